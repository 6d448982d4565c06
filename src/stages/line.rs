//! A fit of one column.

use crate::context::Context;
use crate::geometry::add_distinct_rows;
use crate::line::{Line, Solver};
use crate::plan::line::Task;
use crate::problem::Stopped;
use crate::rows::Rows;
use crate::runner::{Schedule, State};

pub(crate) struct LineFit<'a> {
    /// All of positive weight.
    pub rows: &'a Rows<'a>,
    /// Where centers may lie, unless that is anywhere.
    pub sites: Option<&'a Rows<'a>>,
    pub init: &'a [f64],
    pub context: Context<'a>,
    pub centers: Vec<f64>,
    pub bound: Option<f64>,
}

impl State for LineFit<'_> {
    type Task = Task;

    fn perform(&mut self, task: &Task, _: &Schedule) -> Option<Stopped> {
        let Context { objective, seed, monitor, .. } = self.context;
        let (line, sites) = (Line::new(self.rows, monitor), self.sites.map(|sites| Line::new(sites, monitor)));
        let is_whole = line.is_whole && sites.as_ref().is_none_or(|sites| sites.is_whole);
        let places = sites.map(|sites| sites.places()).unwrap_or_default();
        let solver = Solver::new(&places, objective, monitor);
        let (centers, cuts) = solver.solve(&line, task.centers, self.init);
        let optimal = cuts.filter(|_| is_whole);
        let bound = || optimal.as_ref().map_or(objective.total(0.0, 1), |cuts| solver.bound(&line, cuts));
        (self.centers, self.bound) = (ordered_like(self.init, centers), task.certifies.then(bound));
        if optimal.is_some() {
            return Some(Stopped::Optimal);
        }
        if objective.wants_all_centers() {
            add_distinct_rows(self.sites.unwrap_or(self.rows), &mut self.centers, task.centers, objective.loss(), seed);
        }
        monitor.note(match monitor.is_cancelled() || monitor.has_timed_out() {
            true => "the fit had to stop before it had the exact solution; these centers are from a coarser one",
            false => "at this power the costs are too small to compare, so the centers may not be optimal",
        });
        Some(Stopped::Converged)
    }

    fn centers(&self) -> Option<Vec<f64>> {
        (!self.centers.is_empty()).then(|| self.centers.clone())
    }
}

/// Rising centers in the order of as many starting ones, so that labels keep their meaning from fit to fit.
fn ordered_like(init: &[f64], mut centers: Vec<f64>) -> Vec<f64> {
    if init.len() == centers.len() {
        let mut order: Vec<usize> = (0..init.len()).collect();
        order.sort_by(|&a, &b| init[a].total_cmp(&init[b]));
        order.into_iter().zip(centers.clone()).for_each(|(at, center)| centers[at] = center);
    }
    centers
}
