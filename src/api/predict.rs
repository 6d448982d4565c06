//! Labelling points with given centers.

use std::time::Instant;

use super::embedding::Embedding;
use super::outcome::Outcome;
use super::threads::on_threads;
use crate::backend::Devices;
use crate::plan::{Plan, Shape};
use crate::problem::{Error, Options, Points, Result, Solution, Stopped};
use crate::runner::{Monitor, Runner};
use crate::stages::assign::Assigner;

/// Labels points with the nearest of the given centers, and totals their cost.
///
/// Of the options, the metric, scales, power, opening cost, threads, device, labels, distances and the progress
/// callback apply.
///
/// ```
/// let points = swapmeans::Points::new(&[1.0, 2.0, 7.0], 1)?;
/// let solution = swapmeans::predict(&points, &[0.0, 10.0], &swapmeans::Options::default())?;
/// assert_eq!((solution.labels(), solution.cost()), (&[0, 0, 1][..], 14.0));
/// # Ok::<(), swapmeans::Error>(())
/// ```
pub fn predict(points: &Points, centers: &[f64], options: &Options) -> Result<Solution> {
    let (settings, started) = (options.check(2.0)?, Instant::now());
    if centers.is_empty() {
        return Err(Error::Empty { what: "centers" });
    }
    on_threads(options.threads, || {
        let embedding = Embedding::new(points, &[centers], options, settings.loss().power())?;
        let monitor = &Monitor::new(options, <[f64]>::to_vec);
        let (rows, embedded) = (&embedding.sparse_rows(points)?, embedding.centers("centers", centers)?);
        let (mut runner, devices) =
            (Runner::new(monitor, started, None), &Devices::for_rows(rows, options.device, monitor)?);
        let shape =
            Shape { rows: rows.len(), columns: rows.dim(), centers: centers.len() / points.dim(), ..Shape::default() };
        let plan = Plan::<()>::around(Vec::new(), &shape, &settings);
        devices.expect(plan.scanning_work());
        runner.end_preparation(&plan)?;
        let assigner = Assigner { rows, loss: embedding.loss, scale: embedding.scale, settings: &settings, devices };
        let (assignment, stages) = runner.finish(&plan, || assigner.assign(&embedded, || !monitor.must_stop()));
        let assignment = assignment.ok_or(Error::Cancelled)?;
        Outcome { centers: centers.to_vec(), assignment, stages, stopped: Stopped::Converged, bound: None }
            .into_solution(settings.objective, devices)
    })
}
