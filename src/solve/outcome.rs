//! What a solve is to deliver, how its time is shared, and what it delivered.

use super::tally::Tally;
use crate::problem::{Monitor, Options, Result, Settings, Solution, Stopped, SwapCounts};
use crate::search::Run;

pub(super) struct Goals {
    pub certify: bool,
    pub exhaustive: bool,
    pub bound_memory: usize,
    /// The paper's n.
    pub rows: usize,
}

impl Goals {
    pub fn new<C>(options: &Options<C>, rows: usize) -> Self {
        Self { certify: options.certify, exhaustive: options.exhaustive, bound_memory: options.bound_memory, rows }
    }

    /// Whether a bound proves a cost optimal, up to rounding.
    pub fn meets(bound: f64, cost: f64) -> bool {
        bound >= cost * (1.0 - 1e-9)
    }

    pub fn searching<T>(&self, run: Run, work: impl FnOnce() -> T) -> T {
        run.monitor.within(if self.certify || self.exhaustive { 0.25 } else { 1.0 }, work)
    }

    pub fn proving<T>(&self, run: Run, work: impl FnOnce() -> T) -> T {
        run.monitor.within(if self.exhaustive { 0.5 } else { 0.85 }, work)
    }

    /// Runs a short second search, from the solution to which the prices point, if there is effort and time for one.
    pub fn following_hint<T>(&self, run: Run, search: impl FnOnce(Run) -> T) -> Option<T> {
        let effort = (0.25 * run.settings.effort).min(1.0);
        (effort > 0.0 && run.monitor.poll().is_none())
            .then(|| run.monitor.within(0.5, || search(run.with_effort(effort))))
    }
}

/// The result of the solvers, in their units.
pub(super) struct Outcome<C> {
    pub centers: Vec<C>,
    pub stopped: Stopped,
    pub swaps: SwapCounts,
    pub bound: Option<f64>,
}

/// The base-2 logarithm of the solvers' costs over the user's.
#[derive(Clone, Copy)]
pub(super) struct CostScale(f64);

impl CostScale {
    pub fn new(weight_scale: f64, length_scale: f64, power: f64) -> Self {
        Self(weight_scale.log2() + power * length_scale.log2())
    }

    /// In three parts, as the whole factor may be out of range where the product is not.
    fn times(cost: f64, exponent: f64) -> f64 {
        let third = (exponent / 3.0).round();
        if cost == 0.0 { 0.0 } else { cost * third.exp2() * third.exp2() * (exponent - 2.0 * third).exp2() }
    }

    pub fn settings(self, mut settings: Settings) -> Settings {
        // A price this high closes all that can close, and leaves room to add it up.
        settings.objective.opening_cost = Self::times(settings.objective.opening_cost, self.0).min(1e290);
        settings
    }

    pub fn is_one(self) -> bool {
        self.0 == 0.0
    }
}

impl<C> Outcome<C> {
    /// Joins the true cost of the user's `centers` with what the solvers know.
    pub fn into_solution<U>(
        self,
        centers: Vec<U>,
        tally: Tally,
        settings: &Settings,
        scale: CostScale,
        monitor: &Monitor,
    ) -> Result<Solution<U>> {
        let solution = tally.into_solution(centers, settings.objective.opening_cost)?;
        let (k, objective) = (solution.k(), settings.objective);
        if k < objective.max_centers && objective.opening_cost == 0.0 && !monitor.cancelled() {
            let plural = if k == 1 { "center is" } else { "centers are" };
            monitor.note(format!(
                "only {k} {plural} returned: there are too few distinct places for more to lower the cost"
            ));
        }
        let unscaled =
            |bound: f64| if scale.is_one() { bound } else { CostScale::times(bound, -scale.0) * (1.0 - 1e-12) };
        let lower_bound = self.bound.map(|bound| unscaled(bound).min(solution.cost));
        let stopped = match lower_bound {
            _ if monitor.cancelled() => Stopped::Cancelled,
            Some(bound) if Goals::meets(bound, solution.cost) => Stopped::Optimal,
            _ => self.stopped,
        };
        Ok(Solution { lower_bound, stopped, swaps: self.swaps, notes: monitor.notes(), ..solution })
    }
}
