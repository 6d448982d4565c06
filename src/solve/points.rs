//! The calls on points.

use std::time::{Duration, Instant};

use super::embed::{Embedding, weighted_rows};
use super::outcome::{CostScale, Goals, Outcome};
use super::tally::Teller;
use super::{free, on_threads, sites};
use crate::baseline::{self, Baseline};
use crate::discrete::{self, Ground, Scatter};
use crate::euclid;
use crate::geometry::Spectrum;
use crate::gpu::Offload;
use crate::problem::{Error, Metric, Monitor, Options, Points, Result, Settings, Solution, Stage, Stopped, SwapCounts};
use crate::search::Run;

/// A problem in the solvers' units.
struct Prepared<'a> {
    embedding: &'a Embedding,
    /// Every row, and those that have weight.
    all: &'a Points<'a>,
    weighted: &'a Points<'a>,
    run: Run<'a>,
}

/// Prepares the points, lets `solve` find centers in the user's coordinates, and totals their true cost.
fn solve_with(
    points: &Points,
    options: &Options,
    settings: Settings,
    solve: impl FnOnce(&Prepared) -> Result<Outcome<f64>> + Send,
) -> Result<Solution> {
    let started = Instant::now();
    on_threads(options.threads, || {
        let given = [&options.fixed[..], options.sites.as_deref().unwrap_or_default()];
        let embedding = Embedding::new(points, &given, options.metric, settings.power)?;
        let monitor = Monitor::new(options, started, |centers| embedding.export(centers));
        let offload = Offload::new(options.device, &monitor)?;
        let all = embedding.points("points", points)?;
        let (weighted, weight_scale) = weighted_rows(&all);
        let scale = CostScale::new(weight_scale, embedding.scale, settings.power);
        let teller =
            Teller { embedding: &embedding, offload: &offload, labels: options.labels, distances: options.distances };
        let reserve = if monitor.deadline().is_some() {
            time_after_search(&teller, &all, options, &settings)
        } else {
            Duration::ZERO
        };
        let run = Run { settings: scale.settings(settings), monitor: &monitor, offload: &offload };
        let mut outcome = monitor
            .reserving(reserve, || solve(&Prepared { embedding: &embedding, all: &all, weighted: &weighted, run }))?;
        let centers = std::mem::take(&mut outcome.centers);
        let tally = teller.tally(&all, &embedding.centers("centers", &centers)?, |_| true)?;
        Ok(Solution { gpu: offload.report(), ..outcome.into_solution(centers, tally, &settings, scale, &monitor)? })
    })
}

/// The time to set aside for the passes over all rows that follow the search.
fn time_after_search(teller: &Teller, points: &Points, options: &Options, settings: &Settings) -> Duration {
    // With an opening cost the number of centers is not known yet.
    let usual = if settings.objective.opening_cost > 0.0 { points.rows().isqrt() } else { usize::MAX };
    let passes = 1
        + 2 * u32::from(options.init.is_some())
        + 2 * u32::from(options.medoids || options.sites.is_some())
        + u32::from(options.metric != Metric::Euclidean);
    passes * teller.estimate(points, settings.objective.max_centers.min(usual))
}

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
    let settings = options.check_fit(2.0, points.dim())?;
    solve_with(points, options, settings, |problem| {
        let (embedding, goals) = (problem.embedding, Goals::new(options, points.rows()));
        let fixed = embedding.centers("fixed centers", &options.fixed)?;
        let init = options
            .init
            .as_ref()
            .filter(|init| !init.is_empty())
            .map(|init| embedding.centers("starting centers", init))
            .transpose()?;
        let task = euclid::Task {
            points: problem.weighted,
            loss: embedding.loss,
            fixed: &fixed,
            init: init.as_deref(),
            run: problem.run,
        };
        let listed =
            options.sites.as_ref().map(|sites| Points::checked("sites", sites[..].into(), points.dim())).transpose()?;
        if listed.is_none() && !options.medoids {
            let mut outcome = free::solve(task, &goals)?;
            outcome.centers = [&options.fixed[..], &embedding.export(&outcome.centers[fixed.len()..])].concat();
            return Ok(outcome);
        }
        let embedded = listed.as_ref().map(|listed| embedding.points("sites", listed)).transpose()?;
        let Outcome { centers, stopped, swaps, bound } =
            fit_on_sites(&task, embedded.as_ref().unwrap_or(problem.all), &goals)?;
        // Sites go back as they came in, with no round trip through the embedding.
        let as_given = Scatter::new(points, listed.as_ref().unwrap_or(points), &options.fixed, embedding.loss);
        Ok(Outcome { centers: as_given.export(&centers), stopped, swaps, bound })
    })
}

fn fit_on_sites(task: &euclid::Task, listed: &Points, goals: &Goals) -> Result<Outcome<u32>> {
    let (run, new_ground) = (task.run, || Scatter::new(task.points, listed, task.fixed, task.loss));
    let (ground, clients) = (new_ground(), task.points.rows());
    let mut start = ground.extra_sites();
    let fixed = start.len();
    if goals.exhaustive {
        discrete::check_neighborhood(clients, new_ground().distinct(&start).sites().len(), fixed, &run.settings)?;
    }
    // Free centers are quick to find, and a good place for sites to start.
    let places = match task.given_centers().filter(|_| task.init.is_some()) {
        Some(given) => given,
        None => euclid::solve(&euclid::Task { run: run.with_effort(0.0), ..*task }, &mut SwapCounts::default()).0,
    };
    let mut taken: std::collections::HashSet<u32> = start.iter().copied().collect();
    start.extend(ground.snap(&places[task.fixed.len()..]).into_iter().filter(|&site| taken.insert(site)));
    let mut outcome =
        sites::solve(discrete::Task { ground: &ground, start, fixed, lookup_work: 1.0, run }, goals, 0.0, Some);
    if goals.exhaustive {
        let ground = ground.distinct(&outcome.centers);
        outcome.stopped = discrete::exhaust(&ground, &mut outcome.centers, fixed, goals.rows, run, &mut outcome.swaps);
    }
    Ok(outcome)
}

/// Runs Lloyd's algorithm for k-means, to compare with [`fit`].
///
/// Of the options, k, the seed, threads, time limit, labels, distances and the progress callback apply.
/// Options that would make it another problem than k-means are an error.
pub fn baseline(points: &Points, method: Baseline, options: &Options) -> Result<Solution> {
    let settings = options.check_fit(2.0, points.dim())?;
    let restricted = options.medoids || options.sites.is_some() || !options.fixed.is_empty();
    if restricted
        || settings.power != 2.0
        || options.metric != Metric::Euclidean
        || settings.objective.opening_cost > 0.0
    {
        return Err(Error::InvalidOption { name: "the problem for a baseline", expected: "plain k-means" });
    }
    solve_with(points, options, settings, |problem| {
        let (centers, stopped) = baseline::solve(
            problem.weighted,
            method,
            settings.objective.max_centers,
            settings.seed,
            problem.run.monitor,
        );
        Ok(Outcome { centers: problem.embedding.export(&centers), stopped, swaps: SwapCounts::default(), bound: None })
    })
}

/// Labels points with the nearest of the given centers, and totals their cost.
///
/// Of the options, the metric, power, opening cost, threads, device, labels, distances and the progress callback apply.
///
/// ```
/// let points = swapmeans::Points::new(&[1.0, 2.0, 7.0], 1)?;
/// let solution = swapmeans::predict(&points, &[0.0, 10.0], &swapmeans::Options::default())?;
/// assert_eq!((solution.labels(), solution.cost()), (&[0, 0, 1][..], 14.0));
/// # Ok::<(), swapmeans::Error>(())
/// ```
pub fn predict(points: &Points, centers: &[f64], options: &Options) -> Result<Solution> {
    let settings = options.check(2.0)?;
    if centers.is_empty() {
        return Err(Error::Empty { what: "centers" });
    }
    on_threads(options.threads, || {
        let embedding = Embedding::new(points, &[centers], options.metric, settings.power)?;
        let monitor = Monitor::new(options, Instant::now(), <[f64]>::to_vec);
        let offload = Offload::new(options.device, &monitor)?;
        let teller =
            Teller { embedding: &embedding, offload: &offload, labels: options.labels, distances: options.distances };
        let go_on = |done| monitor.report(Stage::Predict, done) != Some(Stopped::Cancelled);
        let (rows, embedded) = (embedding.points("points", points)?, embedding.centers("centers", centers)?);
        let tally = teller.tally(&rows, &embedded, go_on)?;
        Ok(Solution {
            gpu: offload.report(),
            notes: monitor.notes(),
            ..tally.into_solution(centers.to_vec(), settings.objective.opening_cost)?
        })
    })
}

/// Up to `count` unit vectors along which the points spread most, the widest first.
pub fn principal_axes(points: &Points, count: usize) -> Vec<Vec<f64>> {
    Spectrum::new(points).axes.into_iter().take(count).collect()
}
