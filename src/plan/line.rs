//! The plan for one column, which has an exact solution.

use super::memory::{self, View};
use super::shape::Shape;
use super::step::{Claim, Plan, Step};
use crate::problem::{Settings, Stage};
use crate::tuning;

/// Sorts the values and finds the best cuts, into about so many runs.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Task {
    pub centers: usize,
    pub certifies: bool,
}

/// `None` where the search is needed instead. It always is if there are fixed centers.
pub(crate) fn plan(shape: &Shape, settings: &Settings) -> Option<Plan<Task>> {
    let is_line = shape.columns == 1 && settings.loss().sphere.is_none();
    (is_line && !settings.exhaustive && !settings.objective.has_site_costs() && is_affordable(shape, settings)).then(
        || {
            let view = View::of(shape, shape.distinct);
            let memory = memory::prepared(shape) + memory::line(view, shape.sites, settings);
            let task = Task { centers: shape.centers, certifies: settings.certify };
            // It makes the first solution too, so it gets the grace of a start.
            let solve = Step::new("solve", Stage::Start, task, view, memory);
            Plan::around(vec![solve.claiming(Claim::Required(0.0))], shape, settings)
        },
    )
}

/// For powers other than 1 and 2, the time for each value grows with the size of its cluster.
fn is_affordable(shape: &Shape, settings: &Settings) -> bool {
    let work = (shape.distinct as f64).powi(2) / shape.centers as f64;
    settings.loss().is_linear()
        || settings.loss().is_squared()
        || settings.objective.max_centers() == 1
        || work <= tuning::LINE_MOST_WORK * settings.finite_effort().max(1.0)
}
