//! Fitting and predicting on points.

use std::time::{Duration, Instant};

use super::embed::{Embedding, weighted_rows};
use super::on_threads;
use super::tally::tally;
use crate::euclid;
use crate::geometry::Spectrum;
use crate::problem::{Error, Monitor, Options, Points, Result, Settings, Solution, SwapCounts};

/// Finds centers for points.
pub fn fit(points: &Points, options: &Options) -> Result<Solution> {
    let started = Instant::now();
    let settings = options.check_fit(2.0, points.dim())?;
    on_threads(options.threads, || {
        let embedding = Embedding::new(points, &[&options.fixed], options.metric, settings.power)?;
        let monitor = Monitor::new(options, started, |centers| embedding.export(centers));
        let all = embedding.points("points", points)?;
        let (rows, _, weight_scale) = weighted_rows(&all);
        let fixed = embedding.centers("fixed centers", &options.fixed)?;
        let init = options.init.as_ref().map(|init| embedding.centers("starting centers", init)).transpose()?;
        let mut counts = SwapCounts::default();
        let mut scaled: Settings = settings;
        scaled.objective.opening_cost *= weight_scale * embedding.scale.powf(settings.power);
        let task = euclid::Task { points: &rows, loss: embedding.loss, fixed: &fixed, init: init.as_deref(), settings: &scaled, monitor: &monitor };
        let (centers, stopped) = monitor.within(1.0, Duration::ZERO, || euclid::solve(&task, &mut counts));
        let solution = tally(&all, &centers, &embedding, options).into_solution(embedding.export(&centers), settings.objective.opening_cost)?;
        if solution.k() < settings.objective.max_centers && solution.cost == 0.0 {
            monitor.note(format!("the data has only {} distinct points, so fewer centers than k serve them at no cost", solution.k()));
        }
        if crate::knob!("TRACE", 0.0) > 0.0 { eprintln!("done {:?} {:.7e} {counts:?}", monitor.elapsed(), solution.cost) };
        Ok(Solution { stopped, swaps: counts, notes: monitor.notes(), ..solution })
    })
}

/// Labels points with the nearest of the given centers, and totals their cost.
///
/// Of the options, the metric, power, opening cost, threads, device, labels and distances apply.
pub fn predict(points: &Points, centers: &[f64], options: &Options) -> Result<Solution> {
    let settings = options.check(2.0)?;
    if centers.is_empty() {
        return Err(Error::Empty { what: "centers" });
    }
    on_threads(options.threads, || {
        let embedding = Embedding::new(points, &[centers], options.metric, settings.power)?;
        let (all, embedded) = (embedding.points("points", points)?, embedding.centers("centers", centers)?);
        tally(&all, &embedded, &embedding, options).into_solution(centers.to_vec(), settings.objective.opening_cost)
    })
}

/// Up to `count` unit vectors along which the points spread most, the widest first.
pub fn principal_axes(points: &Points, count: usize) -> Vec<Vec<f64>> {
    Spectrum::new(points).axes.into_iter().take(count).collect()
}
