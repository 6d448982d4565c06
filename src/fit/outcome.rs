//! From what the stages found to a solution.

use super::units::CostScale;
use crate::objective::is_proved_optimal;
use crate::problem::{Error, FinalAssignment, LloydStep, Result, Settings, Solution, Stopped};
use crate::runner::Monitor;

/// What a plan's steps found.
pub(super) struct Found<C> {
    /// In the user's terms.
    pub centers: Vec<C>,
    /// The center of each row before the last labelling, if that is known.
    pub hints: Vec<u32>,
    pub stopped: Stopped,
    /// In the solver's units.
    pub bound: Option<f64>,
    /// What the sites of the centers cost of their own, in the user's units.
    pub site_costs: f64,
    /// About these centers, and so of no use to a caller who gets others.
    pub notes: Vec<String>,
    pub lloyd_steps: Vec<LloydStep>,
}

impl<C> Found<C> {
    pub fn new(centers: Vec<C>, stopped: Stopped) -> Self {
        Self {
            centers,
            hints: Vec::new(),
            stopped,
            bound: None,
            site_costs: 0.0,
            notes: Vec::new(),
            lloyd_steps: Vec::new(),
        }
    }

    /// The solution of a fit, whose `settings` are the user's.
    pub fn fitted(
        mut self,
        rows: FinalAssignment,
        settings: &Settings,
        scale: CostScale,
        monitor: &Monitor,
    ) -> Result<Solution<C>> {
        let (k, objective, bound) = (rows.sizes.len(), settings.objective, self.bound);
        if objective.room(k) > 0 && objective.wants_all_centers() && !monitor.is_cancelled() {
            let plural = if k == 1 { "center is" } else { "centers are" };
            let cause = "there are too few distinct places for more to lower the cost";
            self.notes.push(format!("only {k} {plural} returned: {cause}"));
        }
        let solution = self.labelled(rows, settings)?;
        let lower_bound = bound.map(|bound| scale.user_bound(bound).min(solution.cost));
        let stopped = match lower_bound {
            _ if monitor.is_cancelled() => Stopped::Cancelled,
            Some(bound) if is_proved_optimal(solution.cost, bound) => Stopped::Optimal,
            _ if monitor.has_timed_out() && solution.stopped != Stopped::LocalOptimum => Stopped::Time,
            _ => solution.stopped,
        };
        Ok(Solution { lower_bound, stopped, ..solution })
    }

    /// The centers with their true cost, nothing proved, and no record of the call yet.
    pub fn labelled(self, rows: FinalAssignment, settings: &Settings) -> Result<Solution<C>> {
        let Self { centers, stopped, site_costs, notes, lloyd_steps, .. } = self;
        let cost = settings.objective.total(rows.service + site_costs, rows.sizes.len());
        let (loads, lower_bound, record) = Default::default();
        let solution = Solution { centers, rows, loads, cost, lower_bound, stopped, lloyd_steps, notes, record };
        if cost.is_finite() { Ok(solution) } else { Err(Error::Overflow) }
    }
}
