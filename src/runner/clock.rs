//! Sharing a time limit among the stages of a plan.

use std::time::{Duration, Instant};

use super::plan::{Claim, Step};
use crate::problem::Stage;

tuned! {
    /// Keeping to a time limit.
    CLOCK: ClockTuning;
    /// Time that a first solution may take however short the limit: most inputs need less, and random centers cost far
    /// more.
    grace: Duration = Duration::from_millis(250),
    /// The same, as a share of the time to label all rows, which no limit can shorten.
    grace_share: f64 = 0.08,
    /// Share of the time left that is kept for refining. If refining ends early, this much of the limit goes unused.
    refining_share: f64 = 0.04,
    /// The most that is kept for refining, as a share of the time left, when the limit is only a few passes long.
    most_refining_share: f64 = 0.33,
    /// The multiple of its claim that a refinement takes at most to converge. No more is kept for it.
    converged_claims: f64 = 10.0,
}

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
    /// The clock for the steps of a call that must end at `limit`, after the `passes` of its last stage.
    pub fn new(limit: Instant, pass: Duration, passes: f64, now: Instant) -> Self {
        let kept = pass.mul_f64(passes);
        let grace = now + pass.mul_f64(CLOCK.grace_share).max(CLOCK.grace);
        Self { end: now + limit.saturating_duration_since(now).saturating_sub(kept), pass, grace }
    }

    /// When a step that begins `now` must end, for the `later` ones to get their time.
    pub fn deadline<T>(&self, step: &Step<T>, later: &[Step<T>], now: Instant) -> Instant {
        let seconds =
            |claim: fn(Claim) -> f64| self.pass.as_secs_f64() * later.iter().map(|step| claim(step.claim)).sum::<f64>();
        let until = |time: Instant| time.saturating_duration_since(now).as_secs_f64();
        let left = (until(self.end) - seconds(Claim::required)).max(0.0);
        let wanted = (CLOCK.refining_share * left)
            .clamp(seconds(Claim::wanted), CLOCK.converged_claims * seconds(Claim::wanted));
        let free = match step.progress {
            Stage::Start | Stage::Lloyd => left.max(until(self.grace)),
            _ => left - wanted.min(CLOCK.most_refining_share * left),
        };
        let span = Duration::try_from_secs_f64(step.share * free).ok();
        span.and_then(|span| now.checked_add(span)).unwrap_or(self.end)
    }
}
