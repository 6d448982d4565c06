//! The weighted points that stand for all batches so far.

use super::plan::STREAM;
use crate::backend::Cells;
use crate::fit::points::embedding::Embedding;
use crate::fit::points::prepare::Job;
use crate::fit::units::weighted_rows;
use crate::kmeans::{Limit, cell_means};
use crate::numeric::squared_length;
use crate::problem::{Options, Points, Result, Settings};
use crate::rows::{Nonzeros, ROWS, Rows};
use crate::runner::Monitor;

/// The summary of an earlier one and a batch.
pub(super) fn bounded(
    earlier: Option<&Points>,
    batch: &Points,
    options: &Options,
    settings: &Settings,
) -> Result<Points<'static>> {
    let each = if batch.dim() >= ROWS.wide_columns { STREAM.wide_cells } else { STREAM.narrow_cells };
    let cells = settings.objective.max_centers().saturating_mul(each).max(STREAM.least_cells);
    let most_rows = (STREAM.slack * cells as f64) as usize;
    let condensed = condense(batch, most_rows.max(STREAM.joined_rows), cells, options)?;
    let joined = join(&Vec::from_iter(earlier.into_iter().chain([condensed.as_ref().unwrap_or(batch)])))?;
    Ok(condense(&joined, most_rows, cells, options)?.unwrap_or(joined))
}

/// The rows of all parts, sparse if any part is.
fn join(parts: &[&Points]) -> Result<Points<'static>> {
    let all = Vec::from_iter(parts.iter().map(|&part| Rows::of_points(part)));
    if !parts.iter().any(|part| part.is_sparse()) {
        return Rows::concat(&all).into_points();
    }
    let rows = || all.iter().flat_map(|part| (0..part.len()).map(move |row| (part, row)));
    let joined = Rows::of_nonzeros(rows().map(|(part, row)| Nonzeros::of_row(part, row)), parts[0].dim());
    joined.with_weights(rows().map(|(part, row)| part.weight(row)).collect()).into_points()
}

/// A summary of `cells` rows for k-means in the metric of the options, if the points have more than `most_rows`.
/// Either way it fails if they do not suit the metric.
fn condense(points: &Points, most_rows: usize, cells: usize, options: &Options) -> Result<Option<Points<'static>>> {
    let embedding = Embedding::new(points, &[], options, 2.0)?;
    if points.rows() <= most_rows {
        return embedding.mapped("points", points).map(|_| None);
    }
    let embedded = embedding.sparse_rows(points)?;
    let (weighted, weight_scale) = weighted_rows(&embedded);
    let mut summary = cell_means(&weighted, cells, 2.0, STREAM.cell_nonzeros, &Monitor::silent());
    if let Some(radius) = embedding.loss.sphere {
        // A cell pulls on a center with its sum. Its mean is put back on the sphere, so the weight takes on its length.
        let pull =
            |cell: usize| summary.weight(cell) * Nonzeros::of_row(&summary, cell).squared_length().sqrt() / radius;
        let (kept, pulls): (Vec<u32>, Vec<f64>) =
            (0..summary.len()).map(|cell| (cell as u32, pull(cell))).filter(|cell| cell.1 > 0.0).unzip();
        summary = summary.select(&kept).with_weights(pulls);
    }
    let exported = embedding.export_points(&summary, weight_scale)?;
    let is_narrow = Rows::of_points(points).is_single() && !exported.is_sparse();
    Ok(Some(if is_narrow { Rows::of_points(&exported).narrowed().into_points()? } else { exported }))
}

/// About what `k` centers from plain cuts cost, in the user's units. `None` for sparse rows, where that says little.
pub(super) fn cut_cost(Job { problem, settings, scale, .. }: &Job, k: usize) -> Option<f64> {
    let (rows, free) = (Some(problem.rows).filter(|rows| !rows.is_sparse())?, k.saturating_sub(problem.fixed_count()));
    let cells = Cells::new(rows, Limit::count(free.max(1), 2.0), &Monitor::silent());
    let cost = |(cell, &scatter)| settings.loss().least_for(scatter, || squared_length(&cells.means.row(cell)).sqrt());
    Some(scale.user_bound(cells.scatters.iter().enumerate().map(cost).sum()))
}
