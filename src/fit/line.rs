//! The fit of one column, which has an exact solution.

use super::memory;
use super::outcome::Found;
use super::plan::around;
use super::points::prepare::Job;
use super::shape::{Shape, View};
use crate::backend::Context;
use crate::geometry::add_distinct_rows;
use crate::line::{Line, Solver};
use crate::problem::{Settings, Stage, Stopped};
use crate::rows::Rows;
use crate::runner::{Claim, Plan, Runner, State, Step};

/// Values, times values in a cluster, up to which powers other than 1 and 2 are solved exactly, for each unit of
/// effort. That many take a few seconds.
const MOST_WORK: f64 = 2e6;

/// Whether the problem is one that is solved exactly. For other powers than 1 and 2, the time for each value grows
/// with the size of its cluster.
pub(super) fn is_exact(shape: &Shape, settings: &Settings) -> bool {
    let (objective, loss, work) =
        (settings.objective, settings.loss(), (shape.distinct as f64).powi(2) / shape.centers as f64);
    let is_line = shape.columns == 1 && loss.sphere.is_none() && !shape.has_fixed && !objective.has_site_costs();
    let is_quick = loss.is_linear() || loss.is_squared() || objective.max_centers() == 1;
    is_line && !settings.exhaustive && (is_quick || work <= MOST_WORK * settings.finite_effort().max(1.0))
}

/// One step sorts the values and finds the best cuts. It makes the first solution too, so it gets the grace of a start.
pub(super) fn plan(shape: &Shape, settings: &Settings) -> Plan<()> {
    let view = View::of(shape, shape.distinct);
    let memory = memory::prepared(shape) + memory::line(view, shape.sites, settings);
    around(vec![Step::new("solve", Stage::Start, (), view, memory).claiming(Claim::Required(0.0))], shape, settings)
}

struct LineFit<'a> {
    job: &'a Job<'a>,
    /// Where centers may lie, unless that is anywhere.
    sites: Option<&'a Rows<'a>>,
    init: &'a [f64],
    found: Found<f64>,
}

pub(super) fn run(job: &Job, runner: Runner, steps: &[Step<()>], init: &[f64]) -> Found<f64> {
    let (medoids, found) = (job.input.options.medoids, Found::new(Vec::new(), Stopped::Optimal));
    let sites = job.listed.or(medoids.then_some(job.all));
    // A median is a medoid already.
    let mut fit = LineFit { job, sites: sites.filter(|_| !(medoids && job.settings.loss().is_linear())), init, found };
    runner.run(steps, &mut fit);
    let centers = match sites {
        Some(sites) => job.found_on_sites(&rows_at(sites, &fit.found.centers), fit.found.stopped).centers,
        None => job.input.embedding.export(&fit.found.centers),
    };
    Found { centers, ..fit.found }
}

impl State for LineFit<'_> {
    type Task = ();

    fn perform(&mut self, (): &(), _: Runner) -> Option<Stopped> {
        let (Job { problem, shape, settings, .. }, found) = (self.job, &mut self.found);
        let Context { objective, seed, monitor, .. } = problem.context;
        let (line, sites) = (Line::new(problem.merged, monitor), self.sites.map(|sites| Line::new(sites, monitor)));
        let is_whole = line.is_whole && sites.as_ref().is_none_or(|sites| sites.is_whole);
        let places = sites.map(|sites| sites.places()).unwrap_or_default();
        let solver = Solver::new(&places, objective, monitor);
        let (centers, cuts) = solver.solve(&line, shape.centers, self.init);
        let optimal = cuts.filter(|_| is_whole);
        let bound = || optimal.as_ref().map_or(objective.total(0.0, 1), |cuts| solver.bound(&line, cuts));
        (found.centers, found.bound) = (ordered_like(self.init, centers), settings.certify.then(bound));
        if optimal.is_none() {
            if objective.wants_all_centers() {
                add_distinct_rows(
                    self.sites.unwrap_or(problem.merged),
                    &mut found.centers,
                    shape.centers,
                    objective.loss(),
                    seed,
                );
            }
            let note = match monitor.is_cancelled() || monitor.has_timed_out() {
                true => "the fit had to stop before it had the exact solution; these centers are from a coarser one",
                false => "at this power the costs are too small to compare, so the centers may not be optimal",
            };
            (found.notes, found.stopped) = (vec![note.into()], Stopped::Converged);
        }
        None
    }

    fn centers(&self) -> Option<Vec<f64>> {
        None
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

/// A row at each of some distinct places, each of which has one.
fn rows_at(rows: &Rows, places: &[f64]) -> Vec<u32> {
    let mut sorted: Vec<(f64, usize)> = places.iter().copied().zip(0..).collect();
    sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let (mut found, mut value) = (vec![0; places.len()], [0.0]);
    for row in 0..rows.len() {
        rows.read(row, &mut value);
        let next = sorted.get(sorted.partition_point(|&(place, _)| place < value[0]));
        if let Some(&(_, at)) = next.filter(|&&(place, _)| place == value[0]) {
            found[at] = row as u32;
        }
    }
    found
}
