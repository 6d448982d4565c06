//! Sharing a time limit among the stages of a plan.

use std::time::{Duration, Instant};

use crate::plan::{Claim, Step};
use crate::problem::Stage;
use crate::tuning;

#[derive(Clone, Copy)]
pub(super) struct Clock {
    /// When the steps must end.
    pub end: Instant,
    /// The time to label all rows, in which claims are counted.
    pub pass: Duration,
    /// Until then a first solution may be made, whatever `end` says.
    pub grace: Instant,
}

impl Clock {
    /// The clock for the steps of a call that must end at `limit`, after the claim of its `last` stage.
    pub fn new(limit: Instant, pass: Duration, last: Claim, now: Instant) -> Self {
        let kept = pass.mul_f64(required(last));
        let grace = now + pass.mul_f64(tuning::START_GRACE_SHARE).max(tuning::START_GRACE);
        Self { end: now + limit.saturating_duration_since(now).saturating_sub(kept), pass, grace }
    }

    /// When a step that begins `now` must end, for the `later` ones to get their time.
    pub fn deadline<T>(&self, step: &Step<T>, later: &[Step<T>], now: Instant) -> Instant {
        let seconds =
            |claim: fn(Claim) -> f64| self.pass.as_secs_f64() * later.iter().map(|step| claim(step.claim)).sum::<f64>();
        let until = |time: Instant| time.saturating_duration_since(now).as_secs_f64();
        let left = (until(self.end) - seconds(required)).max(0.0);
        let wanted = (tuning::REFINING_SHARE * left).clamp(seconds(wanted), tuning::CONVERGED_CLAIMS * seconds(wanted));
        let free = match step.progress {
            Stage::Start => left.max(until(self.grace)),
            _ => left - wanted.min(tuning::MOST_REFINING_SHARE * left),
        };
        let span = Duration::try_from_secs_f64(step.share * free).ok();
        span.and_then(|span| now.checked_add(span)).unwrap_or(self.end)
    }
}

fn required(claim: Claim) -> f64 {
    if let Claim::Required(passes) = claim { passes } else { 0.0 }
}

fn wanted(claim: Claim) -> f64 {
    if let Claim::Wanted(passes) = claim { passes } else { 0.0 }
}
