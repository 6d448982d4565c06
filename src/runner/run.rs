//! Giving each stage its deadline, skipping those for which it is too late, and recording what each did.

use std::time::{Duration, Instant};

use super::clock::Clock;
use super::memory::check_plan;
use super::monitor::{Monitor, Slot};
use super::plan::{Claim, Memory, Plan, Sizes, Step};
use crate::problem::{Result, Stage, Stopped};

/// Share of a time limit that preparing may take.
const PREPARING_SHARE: f64 = 0.5;

/// A fit under way.
pub(crate) trait State {
    type Task;

    /// Does one step, for as long as the monitor lets it. A search says why it ended. Steps that `runner` is given
    /// become part of this one.
    fn perform(&mut self, task: &Self::Task, runner: Runner) -> Option<Stopped>;

    /// The best centers so far, as the monitor takes them; `None` before there are any.
    /// Whenever a fit is stopped, its required steps leave a whole solution.
    fn centers(&self) -> Option<Vec<f64>>;
}

/// Hands out the time of a call, or of one of its stages.
#[derive(Clone, Copy)]
pub(crate) struct Runner<'a> {
    monitor: &'a Monitor<'a>,
    clock: Option<Clock>,
    /// Whether its steps are the call's own stages, and so enter the record.
    is_outermost: bool,
    /// Whether their centers are of use to the caller.
    offers_centers: bool,
}

impl<'a> Runner<'a> {
    pub fn new(monitor: &'a Monitor<'a>, started: Instant, time_limit: Option<Duration>) -> Self {
        let end = time_limit.and_then(|limit| started.checked_add(limit));
        let clock = end.map(|end| Clock::new(end, Duration::ZERO, 0.0, started));
        let deadline = clock.map(|clock| (started + (clock.end - started).mul_f64(PREPARING_SHARE)).max(clock.grace));
        monitor.meter.open_record(started);
        monitor.enter(Slot { stage: Stage::Start, start: started, deadline, offers_centers: true });
        Self { monitor, clock, is_outermost: true, offers_centers: true }
    }

    /// The same, for steps whose centers the caller should hear of only if it `offers` them.
    pub fn offering(self, offers: bool) -> Self {
        Self { offers_centers: self.offers_centers && offers, ..self }
    }

    /// The same with a `share` of the time that is left, less some that is `kept`.
    pub fn part(self, share: f64, kept: Duration) -> Self {
        let now = Instant::now();
        let end = |clock: Clock| now + clock.end.saturating_duration_since(now).mul_f64(share).saturating_sub(kept);
        Self { clock: self.clock.map(|clock| Clock { end: end(clock), ..clock }), ..self }
    }

    pub fn without_deadline(self) -> Self {
        Self { clock: None, ..self }
    }

    /// Ends the first stage of a plan, unless a later one would take too much memory, and keeps time for the last.
    /// Under a time limit, `time_pass` is told the time left and says how long labelling all rows will take.
    pub fn begin<T>(self, plan: &Plan<T>, time_pass: impl FnOnce(Duration) -> Duration) -> Result<Self> {
        check_plan(plan)?;
        let clock = self.clock.map(|Clock { end, .. }| {
            let pass = time_pass(end.saturating_duration_since(Instant::now()));
            Clock::new(end, pass, plan.assign.claim.required(), Instant::now())
        });
        self.record(&plan.prepare);
        Ok(Self { clock, ..self })
    }

    /// Runs steps in order, and says why the last search ended.
    pub fn run<S: State>(self, steps: &[Step<S::Task>], state: &mut S) -> Stopped {
        let (monitor, mut stopped) = (self.monitor, Stopped::Effort);
        for (at, step) in steps.iter().enumerate() {
            let (is_required, outer) = (matches!(step.claim, Claim::Required(_)), monitor.slot());
            let inner = self.enter(step, &steps[at + 1..]);
            if is_required || !monitor.must_stop() {
                // A required step must not keep a caller that cancels waiting for its centers.
                if monitor.wants_centers() && (is_required || monitor.is_checkpoint_due()) {
                    state.centers().into_iter().for_each(|centers| monitor.stand_by(centers));
                }
                stopped = state.perform(&step.task, inner).unwrap_or(stopped);
                self.record(step);
            }
            monitor.enter(outer);
        }
        stopped
    }

    /// Runs a stage that is made of other fits, in a `share` of the time that is left. It is never skipped.
    pub fn stage<R>(self, name: &'static str, progress: Stage, share: f64, work: impl FnOnce(Self) -> R) -> R {
        let (step, outer) = (Step::new(name, progress, (), Sizes::default(), Memory::default()), self.monitor.slot());
        let result = work(self.enter(&step.clone().sharing(share), &[]));
        self.record(&step);
        self.monitor.enter(outer);
        result
    }

    /// Runs the last stage of a plan, which labels the rows and has no deadline.
    pub fn finish<T, R>(self, plan: &Plan<T>, assign: impl FnOnce() -> R) -> R {
        self.without_deadline().stage(plan.assign.stage.name(), plan.assign.progress, 1.0, |_| assign())
    }

    /// Returns the runner for what the step is made of.
    fn enter<T>(self, step: &Step<T>, later: &[Step<T>]) -> Self {
        let (start, offers_centers) = (Instant::now(), self.offers_centers);
        let clock = self.clock.map(|clock| Clock { end: clock.deadline(step, later, start), ..clock });
        self.monitor.enter(Slot { stage: step.progress, start, deadline: clock.map(|it| it.end), offers_centers });
        Self { clock, is_outermost: false, ..self }
    }

    fn record<T>(self, step: &Step<T>) {
        if self.is_outermost {
            self.monitor.meter.close_stage(step.stage.name());
        }
    }
}
