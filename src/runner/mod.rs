//! Runs a plan. The runner owns the clock and the state: it gives each stage its deadline, skips those for which it is
//! too late, offers checkpoints, and records what each stage did.

mod clock;
mod memory;
mod meter;
mod monitor;

use std::time::{Duration, Instant};

use clock::Clock;
pub(crate) use memory::{check_memory, is_available};
pub(crate) use monitor::Monitor;
use monitor::Slot;

use crate::plan::{Claim, Plan, Step};
use crate::problem::{Result, Stage, StageReport, Stopped};
use crate::tuning;

/// A fit under way.
pub(crate) trait State {
    type Task;

    /// Does one step, for as long as the monitor lets it. A search says why it ended.
    fn perform(&mut self, task: &Self::Task, schedule: &Schedule) -> Option<Stopped>;

    /// The best centers so far, as the monitor takes them; `None` before there are any.
    /// Whenever a fit is stopped, its required steps leave a whole solution.
    fn centers(&self) -> Option<Vec<f64>>;
}

/// Hands out the time of a list of steps.
pub(crate) struct Schedule<'a> {
    monitor: &'a Monitor<'a>,
    clock: Option<Clock>,
}

impl Schedule<'_> {
    /// Runs the steps of another fit within the present step's time. The caller hears of its centers if it
    /// `offers_centers`.
    pub fn run_within<S: State>(&self, steps: &[Step<S::Task>], state: &mut S, offers_centers: bool) -> Stopped {
        let outer = self.monitor.slot();
        let clock = self.clock.zip(outer.deadline).map(|(clock, end)| Clock { end, ..clock });
        let stopped = Schedule { clock, ..*self }.run(steps, state, offers_centers && outer.offers_centers, |_| ());
        self.monitor.enter(outer);
        stopped
    }

    fn run<S: State>(
        &self,
        steps: &[Step<S::Task>],
        state: &mut S,
        offers_centers: bool,
        mut on_end: impl FnMut(&'static str),
    ) -> Stopped {
        let (monitor, mut stopped) = (self.monitor, Stopped::Effort);
        for (at, step) in steps.iter().enumerate() {
            let start = Instant::now();
            let deadline = self.clock.map(|clock| clock.deadline(step, &steps[at + 1..], start));
            monitor.enter(Slot { stage: step.progress, start, deadline, offers_centers });
            let is_required = matches!(step.claim, Claim::Required(_));
            if !is_required && monitor.must_stop() {
                continue;
            }
            // A required step must not keep a caller that cancels waiting for its centers.
            if monitor.wants_centers() && (is_required || monitor.is_checkpoint_due()) {
                state.centers().into_iter().for_each(|centers| monitor.stand_by(centers));
            }
            stopped = state.perform(&step.task, self).unwrap_or(stopped);
            on_end(step.stage.name());
        }
        stopped
    }
}

/// The clock and the record of one call.
pub(crate) struct Runner<'a> {
    monitor: &'a Monitor<'a>,
    limit: Option<Instant>,
    stages: Vec<StageReport>,
    last_end: Instant,
}

impl<'a> Runner<'a> {
    pub fn new(monitor: &'a Monitor<'a>, started: Instant, time_limit: Option<Duration>) -> Self {
        let limit = time_limit.and_then(|limit| started.checked_add(limit));
        let preparing = time_limit.map(|limit| (limit / 2).max(tuning::START_GRACE));
        let deadline = preparing.and_then(|time| started.checked_add(time));
        monitor.enter(Slot { stage: Stage::Start, start: started, deadline, offers_centers: true });
        Self { monitor, limit, stages: Vec::new(), last_end: started }
    }

    /// Runs all of a plan but its last stage, unless that would take too much memory, and says why the search ended.
    /// Under a time limit, `time_pass` is told the time left and says how long labelling all rows will take.
    pub fn run<S: State>(
        &mut self,
        plan: &Plan<S::Task>,
        state: &mut S,
        time_pass: impl FnOnce(Duration) -> Duration,
    ) -> Result<Stopped> {
        memory::check_plan(plan)?;
        let clock = self.limit.map(|limit| {
            let pass = time_pass(limit.saturating_duration_since(Instant::now()));
            Clock::new(limit, pass, plan.assign.claim, Instant::now())
        });
        self.close_stage(plan.prepare.stage.name());
        let schedule = Schedule { monitor: self.monitor, clock };
        let stopped = schedule.run(&plan.steps, state, true, |name| self.close_stage(name));
        Ok(if self.monitor.has_timed_out() && stopped != Stopped::LocalOptimum { Stopped::Time } else { stopped })
    }

    /// Ends the first stage of a plan that has no steps.
    pub fn end_preparation(&mut self, plan: &Plan<()>) -> Result<()> {
        self.close_stage(plan.prepare.stage.name());
        memory::check_plan(plan)
    }

    /// Runs the last stage, which labels the rows.
    pub fn finish<T, R>(mut self, plan: &Plan<T>, assign: impl FnOnce() -> R) -> (R, Vec<StageReport>) {
        let step = &plan.assign;
        self.monitor.enter(Slot { stage: step.progress, start: Instant::now(), deadline: None, offers_centers: true });
        let result = assign();
        self.close_stage(step.stage.name());
        (result, self.stages)
    }

    /// The record of a call that runs no plan of its own.
    pub fn into_stages(self) -> Vec<StageReport> {
        self.stages
    }

    /// Each stage begins where the last ended, so that no time goes unrecorded.
    pub fn close_stage(&mut self, name: &'static str) {
        let now = Instant::now();
        self.stages.extend(self.monitor.meter.close_stage(name, now - std::mem::replace(&mut self.last_end, now)));
    }
}
