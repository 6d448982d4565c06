//! Medoids, and listed sites among points.

use super::plan::Task;
use super::stages::{SiteFit, SiteProblem};
use crate::fit::free::{self, FreeFit};
use crate::fit::outcome::Found;
use crate::fit::points::prepare::Job;
use crate::location::{Distances, PointSites, check_neighborhood, first_solution};
use crate::problem::Result;
use crate::runner::{Runner, Step};

fn point_sites<'a>(&Job { problem, listed, all, .. }: &Job<'a>) -> PointSites<'a> {
    PointSites::new(problem.rows, listed.unwrap_or(all), problem.fixed, listed.is_none(), problem.context)
}

/// Refuses a hopeless exhaustive search.
pub(in crate::fit) fn check(job: &Job) -> Result<()> {
    let Some(sites) = job.settings.exhaustive.then(|| point_sites(job)) else { return Ok(()) };
    let candidates = sites.distinct_sites(&sites.extra_sites()).len();
    check_neighborhood(job.shape.clients, candidates, job.problem.fixed_count(), &job.settings)
}

pub(in crate::fit) fn run(job: &Job, runner: Runner, steps: &[Step<Task>], init: &[f64]) -> Found<f64> {
    let (distances, fixed, objective) = (&point_sites(job), job.problem.fixed_count(), job.problem.context.objective);
    let seed = |runner: Runner, steps: &[Step<free::Task>]| {
        distances.snap_start(&FreeFit::run(job.problem, runner.offering(false), steps, &[]).0.centers)
    };
    let problem = SiteProblem { distances, fixed, has_whole_costs: false, seed: &seed, make_reachable: &Some };
    let mut start = Vec::new();
    if !init.is_empty() {
        start = distances.snap_start(&job.problem.starting_centers(init));
    } else if objective.has_site_costs() {
        // Free centers know nothing of the sites' own costs, so they are no place to start from.
        let first = if fixed > 0 { distances.extra_sites() } else { vec![objective.cheapest_site(distances.sites())] };
        start = first_solution(distances, first, false);
    }
    let mut fit = SiteFit::new(&problem, start);
    let stopped = runner.run(steps, &mut fit);
    Found { bound: fit.bound, ..job.found_on_sites(&fit.open, stopped) }
}
