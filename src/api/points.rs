//! The calls on points.

use std::ops::RangeInclusive;

use crate::fit::{self, points};
use crate::problem::{Baseline, Options, Points, Result, Solution, Sweep};
use crate::runner::PlannedStage;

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
    points::fit(points, options)
}

/// The stages that [`fit`] would run, with their sizes. It measures the points, which takes a few passes at most.
///
/// ```
/// let points = swapmeans::Points::new(&[0.0, 1.0, 2.0, 10.0, 11.0, 40.0], 2)?;
/// let stages = swapmeans::plan(&points, &swapmeans::Options::new(2))?;
/// let names: Vec<_> = stages.iter().map(|stage| stage.name()).collect();
/// assert_eq!(names, ["prepare", "start", "search", "refine", "reseed", "complete", "assign"]);
/// # Ok::<(), swapmeans::Error>(())
/// ```
pub fn plan(points: &Points, options: &Options) -> Result<Vec<PlannedStage>> {
    points::plan(points, options)
}

/// Labels points with the nearest of the given centers, and totals their cost.
///
/// Of the options, the metric, scales, power, opening cost, threads, device, labels, distances and the progress
/// callback apply. For more than one call, a [`Model`](crate::Model) is quicker.
///
/// ```
/// let points = swapmeans::Points::new(&[1.0, 2.0, 7.0], 1)?;
/// let solution = swapmeans::predict(&points, &[0.0, 10.0], &swapmeans::Options::default())?;
/// assert_eq!((solution.labels(), solution.cost()), (&[0, 0, 1][..], 14.0));
/// # Ok::<(), swapmeans::Error>(())
/// ```
pub fn predict(points: &Points, centers: &[f64], options: &Options) -> Result<Solution> {
    let solution = points::Centers::new(centers.into(), points.dim(), options, false)?.predict(points, options)?;
    Ok(Solution { centers: centers.to_vec(), ..solution })
}

/// Fits every k of a range, in a part of the time that separate fits take, and chooses the best by its silhouette.
///
/// Costs never rise with k. Above some thousands of rows the silhouettes are those of a seeded sample.
/// The range takes the place of the options' k, and there can be no opening cost, limit on size or starting center.
/// A proof or an exhaustive search is made for the chosen k only. The time limit is for the whole call, and the
/// progress callback is offered no centers.
///
/// ```
/// let points = swapmeans::Points::new(&[0.0, 2.0, 50.0, 52.0, 100.0, 102.0], 1)?;
/// let sweep = swapmeans::sweep(&points, 2..=5, &swapmeans::Options::default())?;
/// let costs: Vec<f64> = sweep.entries().iter().map(|entry| entry.cost()).collect();
/// assert_eq!((sweep.best().k(), costs), (3, vec![2506.0, 6.0, 4.0, 2.0]));
/// # Ok::<(), swapmeans::Error>(())
/// ```
pub fn sweep(points: &Points, ks: RangeInclusive<usize>, options: &Options) -> Result<Sweep> {
    fit::sweep::sweep(points, ks, options)
}

/// Runs Lloyd's algorithm for k-means, to compare with [`fit`].
///
/// Of the options, k, the scales, seed, threads, device, time limit, labels, distances and the progress callback apply.
/// Options that would make it another problem than k-means are an error.
pub fn baseline(points: &Points, method: Baseline, options: &Options) -> Result<Solution> {
    points::baseline(points, method, options)
}

/// The weighted population standard deviation of each column, which is exactly 0 for a constant one.
///
/// As [`Options::scales`](crate::Options::scales) they standardize the columns. Keep them beside the centers, to
/// predict in the same units.
///
/// ```
/// use swapmeans::{Options, Points};
///
/// let ages_and_incomes = Points::new(&[20.0, 3e4, 20.0, 4e4, 20.0, 5e4, 60.0, 3e4, 60.0, 4e4, 60.0, 5e4], 2)?;
/// let options = Options::new(2).scales(swapmeans::standard_deviations(&ages_and_incomes));
/// let solution = swapmeans::fit(&ages_and_incomes, &options)?;
/// assert_eq!((solution.sizes(), solution.cost().round()), (&[3, 3][..], 6.0));
///
/// let newcomer = swapmeans::predict(&Points::new(&[25.0, 9e4], 2)?, solution.centers(), &options)?;
/// assert_eq!(newcomer.labels()[0], solution.labels()[0]);
/// # Ok::<(), swapmeans::Error>(())
/// ```
pub fn standard_deviations(points: &Points) -> Vec<f64> {
    points::standard_deviations(points)
}

/// Replaces points by at most `rows` weighted ones: the means of cells that are finest where the points cost most.
///
/// The total weight and the mean are kept, and a summary of several summaries is a summary of all their points.
/// The summary of large sparse points is sparse.
///
/// ```
/// let points = swapmeans::Points::new(&[0.0, 2.0, 100.0], 1)?;
/// let summary = swapmeans::summarize(&points, 2)?;
/// assert_eq!((summary.row(0), summary.weight(0)), (vec![1.0], 2.0));
/// # Ok::<(), swapmeans::Error>(())
/// ```
pub fn summarize(points: &Points, rows: usize) -> Result<Points<'static>> {
    points::summarize(points, rows)
}

/// Up to `count` unit vectors along which the points spread most, the widest first.
///
/// A few axes of rows with more than 512 columns are found by iteration, in memory that grows only in step with the
/// columns. Axes whose spreads are nearly equal may then come out mixed.
pub fn principal_axes(points: &Points, count: usize) -> Vec<Vec<f64>> {
    points::principal_axes(points, count)
}
