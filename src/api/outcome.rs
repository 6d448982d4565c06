//! From what the stages found to the caller's solution.

use super::units::CostScale;
use crate::backend::Devices;
use crate::objective::{Objective, is_proved_optimal};
use crate::problem::{Error, Result, Settings, Solution, StageReport, Stopped};
use crate::stages::assign::FinalAssignment;

pub(super) struct Outcome<C> {
    /// In the user's terms.
    pub centers: Vec<C>,
    pub assignment: FinalAssignment,
    pub stages: Vec<StageReport>,
    pub stopped: Stopped,
    /// In the solver's units.
    pub bound: Option<f64>,
}

impl<C> Outcome<C> {
    /// The solution of a fit. `settings` are the user's.
    pub fn into_fitted(self, settings: &Settings, scale: CostScale, devices: &Devices) -> Result<Solution<C>> {
        let (k, monitor, bound) = (self.assignment.sizes.len(), devices.monitor(), self.bound);
        let objective = settings.objective;
        if objective.room(k) > 0 && objective.wants_all_centers() && !settings.is_relaxed && !monitor.is_cancelled() {
            let plural = if k == 1 { "center is" } else { "centers are" };
            monitor.note(format!(
                "only {k} {plural} returned: there are too few distinct places for more to lower the cost"
            ));
        }
        let solution = self.into_solution(objective, devices)?;
        let lower_bound = bound.map(|bound| scale.user_bound(bound).min(solution.cost));
        let stopped = match lower_bound {
            _ if monitor.is_cancelled() => Stopped::Cancelled,
            Some(bound) if is_proved_optimal(solution.cost, bound) => Stopped::Optimal,
            _ => solution.stopped,
        };
        Ok(Solution { lower_bound, stopped, ..solution })
    }

    /// The centers with their true cost, and nothing proved.
    pub fn into_solution(self, objective: Objective, devices: &Devices) -> Result<Solution<C>> {
        let Self {
            centers, assignment: FinalAssignment { labels, distances, sizes, service }, stages, stopped, ..
        } = self;
        let (cost, monitor) = (objective.total(service, sizes.len()), devices.monitor());
        if !cost.is_finite() {
            return Err(Error::Overflow);
        }
        let (swaps, gpu, notes) = (monitor.meter.swaps(), devices.report(), monitor.notes());
        let (loads, lower_bound) = (Vec::new(), None);
        Ok(Solution { centers, labels, distances, sizes, loads, cost, lower_bound, stopped, swaps, gpu, notes, stages })
    }
}
