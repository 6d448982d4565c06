//! Tools on points beside the fit: summaries for data that no one machine holds, and principal axes.

use super::embedding::Embedding;
use super::units::weighted_rows;
use crate::geometry::{Cells, Limit, PrincipalAxes, cut_groups, means_of, reduce};
use crate::plan::free::Reduction;
use crate::problem::{Error, Options, Points, Result};
use crate::rows::{Rows, SparseOffsets};
use crate::runner::Monitor;
use crate::tuning;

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
    if rows == 0 {
        return Err(Error::InvalidOption { name: "the size of a summary", expected: "at least 1" });
    }
    let embedding = Embedding::new(points, &[], &Options::default(), 2.0)?;
    let embedded = embedding.sparse_rows(points)?;
    let (weighted, weight_scale) = weighted_rows(&embedded);
    embedding.export_points(&means(&weighted, rows, usize::MAX), weight_scale)
}

/// The means of up to `count` cells. Those of sparse rows are sparse, and keep their largest `nonzeros`.
pub(super) fn means(rows: &Rows, count: usize, nonzeros: usize) -> Rows<'static> {
    let monitor = &Monitor::silent();
    if !rows.is_sparse() {
        return cell_means(rows, count, 2.0, monitor);
    }
    let cells =
        cut_groups(&SparseOffsets::new(rows, true), vec![Vec::from_iter(0..rows.len() as u32)], count, 0, monitor);
    let nonzeros = nonzeros.max(rows.width());
    let (places, masses): (Vec<_>, _) =
        means_of(rows, &cells, monitor).into_iter().map(|mean| (mean.place.largest(nonzeros), mean.mass)).unzip();
    Rows::of_nonzeros(places, rows.dim()).with_weights(masses)
}

/// The weighted means of up to `count` cells, which are finest where the rows cost most at this power.
pub(super) fn cell_means(rows: &Rows, count: usize, power: f64, monitor: &Monitor) -> Rows<'static> {
    let mut working = rows.view();
    for (round, _) in Reduction::rounds(working.len(), count.max(tuning::REDUCED_LEAST_CELLS), tuning::WORKING_ROWS) {
        working = reduce(&working, round, monitor);
    }
    Cells::new(&working, Limit::count(count, power), monitor).means
}

/// Up to `count` unit vectors along which the points spread most, the widest first.
///
/// A few axes of rows with more than 512 columns are found by iteration, in memory that grows only in step with the
/// columns. Axes whose spreads are nearly equal may then come out mixed.
pub fn principal_axes(points: &Points, count: usize) -> Vec<Vec<f64>> {
    let (spare, most_iterations) = tuning::AXES_ITERATION;
    let width = if points.dim() <= tuning::EXACT_AXES_COLUMNS {
        points.dim()
    } else {
        count.saturating_mul(2).saturating_add(spare)
    };
    let rows = Rows::of_points(points).mapped(Embedding::safe_map(points));
    let found = PrincipalAxes::new(&rows, width, most_iterations, 0, &Monitor::silent());
    found.axes.column_iter().take(count).map(|axis| axis.iter().copied().collect()).collect()
}
