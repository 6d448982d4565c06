//! Fits on points.

use std::time::Instant;

use super::limited;
use super::line::{fit_line, plan_line};
use super::prepare::{Found, Prepared, prepare};
use super::terms::given_sites;
use crate::location::{Distances, PointSites, check_neighborhood, first_solution};
use crate::plan::free::MAX_BOX_COLUMNS;
use crate::plan::sites::Seeding;
use crate::plan::{self, Plan, PlannedStage};
use crate::problem::{Error, Metric, Options, Points, Result, Solution};
use crate::runner::{Monitor, Schedule};
use crate::stages::{Baseline, BaselineFit, FreeFit, SiteFit, SiteProblem, SparseFit};

/// Finds centers for points: k-means by default, and k-median, medoids or facility location by the options.
///
/// ```
/// use swapmeans::{Options, Points};
///
/// let points = Points::new(&[0.0, 1.0, 2.0, 10.0, 11.0, 40.0], 1)?;
/// let medians = swapmeans::fit(&points, &Options::new(2).power(1.0).medoids(true))?;
/// assert_eq!((medians.cost(), medians.sizes().iter().max()), (20.0, Some(&5)));
///
/// let depots = swapmeans::fit(&points, &Options::default().opening_cost(5.0))?;
/// assert_eq!((depots.k(), depots.cost()), (3, 17.5));
/// # Ok::<(), swapmeans::Error>(())
/// ```
pub fn fit(points: &Points, options: &Options) -> Result<Solution> {
    if options.has_limits() {
        return limited::fit_points(points, options, fit);
    }
    prepare_fit(points, options, |prepared| match plan_line(&prepared) {
        Some(plan) => fit_line(prepared, &plan, points, options),
        None if prepared.shape.sites > 0 => fit_sites(prepared, points, options),
        None if prepared.all.is_sparse() => fit_sparse(&prepared.plan(plan::sparse::plan), prepared, options),
        None => fit_free(&plan_free(&prepared)?, prepared, options),
    })
}

/// A short fit of k-means from starting centers that suited nearly the same points.
pub(super) fn follow(points: &Points, options: &Options) -> Result<Solution> {
    prepare_fit(points, options, |prepared| match plan_line(&prepared) {
        Some(plan) => fit_line(prepared, &plan, points, options),
        None if prepared.all.is_sparse() => fit_sparse(&prepared.plan(plan::stream::sparse_plan), prepared, options),
        None => fit_free(&prepared.plan(plan::stream::plan), prepared, options),
    })
}

/// The stages that [`fit`] would run, with their sizes. It measures the points, which takes a few passes at most.
///
/// ```
/// let points = swapmeans::Points::new(&[0.0, 1.0, 2.0, 10.0, 11.0, 40.0], 2)?;
/// let stages = swapmeans::plan(&points, &swapmeans::Options::new(2))?;
/// let names: Vec<_> = stages.iter().map(|stage| stage.name()).collect();
/// assert_eq!(names, ["prepare", "start", "search", "refine", "complete", "assign"]);
/// # Ok::<(), swapmeans::Error>(())
/// ```
pub fn plan(points: &Points, options: &Options) -> Result<Vec<PlannedStage>> {
    if options.has_limits() {
        return limited::plan_points(points, options, plan);
    }
    prepare_fit(points, options, |prepared| match plan_line(&prepared) {
        Some(plan) => Ok(plan.stages().cloned().collect()),
        None if prepared.shape.sites > 0 => Ok(plan_sites(&prepared)?.stages().cloned().collect()),
        None if prepared.all.is_sparse() => Ok(prepared.plan(plan::sparse::plan).stages().cloned().collect()),
        None => Ok(plan_free(&prepared)?.stages().cloned().collect()),
    })
}

fn prepare_fit<T: Send>(
    points: &Points,
    options: &Options,
    work: impl FnOnce(Prepared) -> Result<T> + Send,
) -> Result<T> {
    prepare(points, options, options.check_fit(2.0, points.dim())?, None, Instant::now(), work)
}

fn plan_free(prepared @ Prepared { problem, shape, settings, .. }: &Prepared) -> Result<Plan<plan::free::Task>> {
    let (rows, fixed, dim) = (problem.rows, problem.fixed.len() / shape.columns, shape.columns);
    if settings.exhaustive {
        let distinct = PointSites::new(rows, rows, &[], true, problem.context).distinct_sites(&[]).len();
        check_neighborhood(
            rows.len(),
            distinct + settings.objective.max_centers().min(distinct + fixed),
            fixed,
            settings,
        )?;
    }
    if settings.certify && dim > MAX_BOX_COLUMNS {
        problem.context.monitor.note(match plan::free::has_spectral_bound(shape, settings) {
            true => {
                format!("above {MAX_BOX_COLUMNS} dimensions the lower bound comes from principal axes, and is loose")
            }
            false => format!(
                "no lower bound is offered for this power with free centers in {dim} dimensions; \
                 medoids and sites have one"
            ),
        });
    }
    Ok(prepared.plan(plan::free::plan))
}

fn fit_free(plan: &Plan<plan::free::Task>, prepared: Prepared, options: &Options) -> Result<Solution> {
    let (embedding, problem) = (prepared.embedding, prepared.problem);
    let fit = FreeFit::new(problem, prepared.init);
    prepared.run(plan, fit, |FreeFit { centers, drawn, bound, .. }| {
        note_drawn(drawn, problem.context.monitor);
        Found::new(embedding.export_fitted(centers, &options.fixed), bound)
    })
}

fn fit_sparse(plan: &Plan<plan::sparse::Task>, prepared: Prepared, options: &Options) -> Result<Solution> {
    let (embedding, problem) = (prepared.embedding, prepared.problem);
    let (fit, count) = (SparseFit::new(problem, prepared.init), prepared.shape.centers);
    prepared.run(plan, fit, |fit| {
        let (centers, drawn) = fit.complete(count);
        note_drawn(drawn, problem.context.monitor);
        Found::new(embedding.export_fitted(centers, &options.fixed), None)
    })
}

fn note_drawn(drawn: usize, monitor: &Monitor) {
    if drawn > 0 {
        monitor.note(format!(
            "the fit had to stop before it had placed all centers; rows drawn at random make up {drawn} of them"
        ));
    }
}

fn point_sites<'a>(prepared: &Prepared<'a>) -> PointSites<'a> {
    let (problem, listed) = (prepared.problem, prepared.listed);
    PointSites::new(problem.rows, listed.unwrap_or(prepared.all), problem.fixed, listed.is_none(), problem.context)
}

fn plan_sites(prepared: &Prepared) -> Result<Plan<plan::sites::Task>> {
    if prepared.settings.exhaustive {
        let sites = point_sites(prepared);
        let fixed = sites.extra_sites();
        check_neighborhood(
            prepared.shape.clients,
            sites.distinct_sites(&fixed).len(),
            fixed.len(),
            &prepared.settings,
        )?;
    }
    Ok(prepared.plan(plan::sites::plan))
}

fn fit_sites(prepared: Prepared, points: &Points, options: &Options) -> Result<Solution> {
    let (plan, distances, free) = (plan_sites(&prepared)?, point_sites(&prepared), prepared.problem);
    let snapped = |centers: &[f64]| distances.snap_start(centers);
    let seed = |schedule: &Schedule, seeding: &Seeding| match seeding {
        Seeding::Dense(steps) => snapped(&free.fit_within(schedule, steps, &[], false).0),
        Seeding::Sparse(steps) => {
            let mut fit = SparseFit::new(free, &[]);
            schedule.run_within(steps, &mut fit, false);
            snapped(&fit.complete(0).0)
        }
    };
    let fixed = free.fixed.len() / prepared.shape.columns;
    let problem =
        SiteProblem { distances: &distances, fixed, has_whole_costs: false, seed: &seed, make_reachable: &Some };
    let (is_warm, terms) = (prepared.shape.is_warm, prepared.terms);
    let mut start = if is_warm { snapped(&free.starting_centers(prepared.init)) } else { Vec::new() };
    // Free centers know nothing of the sites' own costs, so they are no place to start from.
    if !terms.costs.is_empty() && !is_warm {
        let first = if fixed > 0 {
            distances.extra_sites()
        } else {
            vec![distances.context().objective.cheapest_site(distances.sites())]
        };
        start = first_solution(&distances, first, false);
    }
    prepared.run(&plan, SiteFit::new(&problem, start), |fit| Found {
        centers: PointSites::places(&given_sites(points, options), &options.fixed, &fit.open),
        bound: fit.bound,
        site_costs: terms.cost_of(&fit.open),
    })
}

/// Runs Lloyd's algorithm for k-means, to compare with [`fit`].
///
/// Of the options, k, the scales, seed, threads, device, time limit, labels, distances and the progress callback apply.
/// Options that would make it another problem than k-means are an error.
pub fn baseline(points: &Points, method: Baseline, options: &Options) -> Result<Solution> {
    let settings = options.check_fit(2.0, points.dim())?;
    let restricted = options.medoids || options.sites.is_some() || !options.fixed.is_empty() || options.has_limits();
    if restricted
        || !settings.loss().is_squared()
        || options.metric != Metric::Euclidean
        || !settings.objective.wants_all_centers()
    {
        return Err(Error::InvalidOption { name: "the problem for a baseline", expected: "plain k-means" });
    }
    prepare(points, options, settings, Some("a baseline"), Instant::now(), |prepared| {
        let (plan, embedding) = (plan::lloyd::plan(&prepared.shape, &prepared.settings), prepared.embedding);
        let fit =
            BaselineFit { rows: prepared.problem.rows, method, context: prepared.problem.context, centers: Vec::new() };
        prepared.run(&plan, fit, |fit| Found::new(embedding.export(&fit.centers), None))
    })
}
