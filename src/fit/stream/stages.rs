//! The stages of one batch: it joins the summary, the centers follow that, and its rows are labelled.

use std::time::Instant;

use super::plan::{NARROW, STREAM, Surprise, WIDE};
use super::summary::{bounded, cut_cost};
use crate::backend::{Lift, total_cost};
use crate::fit::call::{on_threads, recorded};
use crate::fit::outcome::Found;
use crate::fit::points::Centers;
use crate::fit::points::dispatch::{Recipe, solve};
use crate::fit::points::prepare::{Input, Job, on_points};
use crate::geometry::{inherited_order, reorder};
use crate::kmeans::{Views, promise};
use crate::problem::{Error, FinalAssignment, Options, Points, Result, Settings, Solution, Stage, Stopped, require};
use crate::rows::ROWS;
use crate::runner::Runner;

fn check(options: &Options, points: &Points) -> Result<Settings> {
    let given = options.check_fit(2.0, points.dim())?;
    let is_k_means = options.is_k_means(&given) && given.objective.max_centers() < usize::MAX;
    let expected = "k-means with free centers, no limits on size and no proof";
    require(is_k_means && !given.certify && !given.exhaustive, "the problem for batches", expected)?;
    require(options.lloyd.is_none(), "Lloyd steps", "left out with batches")?;
    Ok(given)
}

/// The summary with which a stream goes on from any weighted `points`.
pub(crate) fn resumed(points: &Points, centers: &[f64], options: &Options) -> Result<Points<'static>> {
    let given = check(options, points)?;
    Points::checked("centers", centers.into(), points.dim())?;
    on_threads(options.threads, || bounded(None, points, options, &given))
}

/// The new summary, and the new centers with the labels, sizes and cost of the batch.
pub(crate) fn take_in(
    earlier: Option<&Points>,
    centers: &[f64],
    batch: &Points,
    options: &Options,
) -> Result<(Points<'static>, Solution)> {
    if let Some(earlier) = earlier.filter(|earlier| earlier.dim() != batch.dim()) {
        return Err(Error::BatchWidth { columns: batch.dim(), earlier: earlier.dim() });
    }
    let given = check(options, batch)?;
    let run = |input: &Input, runner: Runner| {
        let (devices, on_summary) = (input.devices, Settings { labels: true, distances: true, ..given });
        let found = Input { given: on_summary, ..*input }.prepare(None, |job| {
            runner.stage("prepare", Stage::Start, 1.0, drop);
            runner.stage("search", Stage::Start, 1.0, |runner| match unsurprised(job, centers, batch)? {
                Some(moved) => Ok(moved),
                None => follow(job, centers, runner),
            })
        })?;
        // A batch that was taken in gets its labels, even if the caller has cancelled.
        let moved = Centers::new(found.centers[..].into(), batch.dim(), options, false)?;
        let label = |runner| moved.label(batch, (options, &given), runner, devices, || true);
        let Solution { rows, cost, .. } = runner.stage("assign", Stage::Predict, 1.0, label)?;
        Ok(recorded(Solution { rows, cost, ..found }, devices.monitor))
    };
    on_threads(options.threads, || {
        let summary = bounded(earlier, batch, options, &given)?;
        // Summarizing cannot be stopped, and must not use up the time in which the centers follow.
        let solution = on_points(&summary, options, given, Instant::now(), run)?;
        Ok((summary, solution))
    })
}

/// The `old` centers after a Lloyd step on the summary that a job holds, if no search could gain much.
fn unsurprised(job: &Job, old: &[f64], batch: &Points) -> Result<Option<Solution>> {
    let (Input { points: summary, options, given, embedding, .. }, problem) = (job.input, job.problem);
    let mass = |points: &Points| (0..points.rows()).map(|row| points.weight(row)).sum::<f64>();
    let Surprise { promise: share, growth } = if summary.dim() < ROWS.wide_columns { NARROW } else { WIDE };
    let (k, era) = (given.objective.max_centers(), |mass: f64| mass.log(growth).floor());
    let is_new_era = era(mass(summary)) - era(mass(summary) - mass(batch)) != 0.0;
    if is_new_era || old.len() / summary.dim() != k || !old.starts_with(&options.fixed) || problem.rows.is_sparse() {
        return Ok(None);
    }
    let views = Views::new(problem.merged, problem.fixed, embedding.loss);
    let clients = views.clients(problem.context);
    let clusters = clients.assigned(&embedding.centers("centers", old)?);
    let most = share / given.finite_effort().max(1.0) * total_cost(&clusters);
    if clusters.len() < k || promise(&clients, &clusters).is_none_or(|gain| gain > most) {
        return Ok(None);
    }
    let centers = embedding.export_fitted(views.lift(clients.centers(&clusters)), &options.fixed);
    Found::new(centers, Stopped::Converged).labelled(FinalAssignment::default(), &given).map(Some)
}

/// The centers for the summary that a job holds, numbered after the `old` ones.
fn follow(job: &Job, old: &[f64], runner: Runner) -> Result<Solution> {
    let Input { points: summary, given, embedding, .. } = job.input;
    let afresh = |recipe| {
        let effort = STREAM.first_effort * given.finite_effort();
        solve(&job.asking(Settings { effort, ..given }, job.init), recipe, runner)
    };
    if old.is_empty() {
        return afresh(Recipe::Asked);
    }
    let k = given.objective.max_centers();
    if old.len() / summary.dim() > k {
        return Err(Error::TooManyCenters { what: "starting centers", count: old.len() / summary.dim(), k });
    }
    // The mass tells the batches apart, so that each search tries other swaps.
    let seed = given.seed ^ (0..summary.rows()).map(|row| summary.weight(row)).sum::<f64>().to_bits();
    let (before, start) = (job.label(old.to_vec())?, embedding.centers("centers", old)?);
    let mut after = solve(&job.asking(Settings { seed, ..given }, &start), Recipe::Follow, runner)?;
    if is_doubtful(job, before.cost, &after) {
        after = std::cmp::min_by(after, afresh(Recipe::Search)?, |one, other| one.cost.total_cmp(&other.cost));
    }
    let shared = (0..summary.rows()).map(|row| (before.rows.labels[row], after.rows.labels[row], summary.weight(row)));
    let order = inherited_order(shared, after.k(), job.problem.fixed_count());
    reorder(&mut after.centers, &order);
    Ok(after)
}

/// Whether the short search that led from a cost `before` to `after` may have missed much: an outlier, a new region,
/// or, among few centers, another grouping of all rows.
fn is_doubtful(job: &Job, before: f64, after: &Solution) -> bool {
    let summary = job.input.points;
    let is_outlier =
        |row: usize| summary.weight(row) * after.rows.distances[row].powi(2) > STREAM.outlier_share * after.cost;
    // Split-merge steps make the same cuts, and go on for as long as those gain.
    let has_split = summary.dim() >= ROWS.wide_columns && job.settings.effort > 0.0;
    (after.k() <= STREAM.refitted_centers && after.cost < (1.0 - STREAM.refitting_gain) * before)
        || (0..summary.rows()).any(is_outlier)
        || (!has_split && cut_cost(job, after.k()).is_some_and(|cost| cost < after.cost))
}
