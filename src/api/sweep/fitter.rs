//! The many fits of a sweep, which the caller sees as one: they share a callback, a time limit and a record of work.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use crate::api::points::fit;
use crate::api::predict::predict;
use crate::problem::{Options, Points, Progress, Result, Solution, Stage, StageReport, Stopped, Traffic};
use crate::runner::Monitor;

pub(super) struct Fitter<'a> {
    options: &'a Options,
    monitor: &'a Monitor<'a>,
    started: Instant,
    /// How much of the sweep is done.
    pub fraction: f64,
    is_cancelled: bool,
    /// Whether the time limit has cut any work short.
    has_timed_out: bool,
    gpu: Option<(String, Traffic)>,
}

impl<'a> Fitter<'a> {
    pub fn new(options: &'a Options, monitor: &'a Monitor<'a>, started: Instant) -> Self {
        let (is_cancelled, has_timed_out) = (monitor.is_cancelled(), monitor.has_timed_out());
        Self { options, monitor, started, fraction: 0.0, is_cancelled, has_timed_out, gpu: None }
    }

    pub fn is_cancelled(&self) -> bool {
        self.is_cancelled || self.monitor.is_cancelled()
    }

    /// The time until this share of the limit has passed, if there is a limit.
    pub fn time_left(&self, share: f64) -> Option<Duration> {
        Some(self.options.time_limit?.mul_f64(share).saturating_sub(self.started.elapsed()))
    }

    /// Whether no more work may begin, as the caller has cancelled or this share of the time has passed.
    pub fn must_stop(&mut self, share: f64) -> bool {
        let is_late = self.time_left(share).is_some_and(|left| left.is_zero());
        self.has_timed_out |= is_late;
        is_late || self.is_cancelled()
    }

    /// A fit within `time`. The caller hears of its progress, but not of its centers, whose k may not be the best.
    pub fn fit(&mut self, points: &Points, mut options: Options, time: Option<Duration>) -> Result<Solution> {
        let (caller, fraction, is_cancelled) = (self.options.callback.clone(), self.fraction, self.is_cancelled());
        options.time_limit = time;
        if let Some(caller) = caller {
            let progress = Progress { stage: Stage::Search, fraction, centers: None, note: None };
            options =
                options.on_progress(move |_| if is_cancelled { ControlFlow::Break(()) } else { caller(&progress) });
        }
        let solution = self.record(fit(points, &options)?);
        self.is_cancelled |= solution.stopped == Stopped::Cancelled;
        self.has_timed_out |= solution.stopped == Stopped::Time;
        Ok(solution)
    }

    /// A pass that cannot be cancelled.
    pub fn predict(&mut self, points: &Points, centers: &[f64], mut options: Options) -> Result<Solution> {
        options.callback = None;
        Ok(self.record(predict(points, centers, &options)?))
    }

    pub fn pass_on_notes(&self, solution: &Solution) {
        solution.notes.iter().for_each(|note| self.monitor.note(note));
    }

    /// The chosen solution, with the record of the whole sweep in place of its own.
    pub fn conclude(self, best: Solution, stages: Vec<StageReport>) -> Solution {
        self.pass_on_notes(&best);
        let stopped = match best.stopped {
            _ if self.is_cancelled() => Stopped::Cancelled,
            Stopped::Effort | Stopped::Converged if self.has_timed_out => Stopped::Time,
            stopped => stopped,
        };
        Solution {
            stopped,
            stages,
            swaps: self.monitor.meter.swaps(),
            gpu: self.gpu,
            notes: self.monitor.notes(),
            ..best
        }
    }

    fn record(&mut self, solution: Solution) -> Solution {
        self.monitor.meter.count_all(&solution);
        self.gpu = self.gpu.take().or_else(|| solution.gpu.clone());
        solution
    }
}
