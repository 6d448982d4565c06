//! Summaries for data that no one machine holds.

use super::embed::{Embedding, weighted_rows};
use crate::geometry::{Cells, Limit, reduce};
use crate::problem::{Error, Metric, Points, Result};

/// Replaces points by at most `rows` weighted ones: the means of cells that are finest where the points cost most.
///
/// The total weight and the mean are kept, and a summary of several summaries is a summary of all their points.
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
    let embedding = Embedding::new(points, &[], Metric::Euclidean, 2.0)?;
    let embedded = embedding.points("points", points)?;
    let (weighted, weight_scale) = weighted_rows(&embedded);
    let reduced = reduce(&weighted, rows.max(16_384), 1 << 22);
    let means = Cells::new(reduced.as_ref().unwrap_or(&weighted), Limit::count(rows, 2.0)).means;
    let weights: Vec<f64> = (0..means.rows()).map(|row| means.weight(row) / weight_scale).collect();
    Points::from_vec(embedding.export(&means.to_f64()), points.dim())?.with_weights(weights)
}
