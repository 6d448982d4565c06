//! Tools on points beside the fit: summaries for data that no one machine holds, and principal axes.

use super::embedding::Embedding;
use crate::fit::units::weighted_rows;
use crate::geometry::PrincipalAxes;
use crate::kmeans::cell_means;
use crate::problem::{Options, Points, Result, require};
use crate::rows::Rows;
use crate::runner::Monitor;

tuned! {
    /// Principal axes for the caller.
    AXES: AxesTuning;
    /// Columns up to which the whole scatter matrix is decomposed, which then takes 2 MB.
    exact_columns: usize = 512,
    /// Above that, the spare axes that speed up the convergence of the wanted ones.
    spare: usize = 8,
    /// The most iterations.
    most_iterations: usize = 50,
}

pub(crate) fn summarize(points: &Points, rows: usize) -> Result<Points<'static>> {
    require(rows > 0, "the size of a summary", "at least 1")?;
    let embedding = Embedding::new(points, &[], &Options::default(), 2.0)?;
    let embedded = embedding.sparse_rows(points)?;
    let (weighted, weight_scale) = weighted_rows(&embedded);
    embedding.export_points(&cell_means(&weighted, rows, 2.0, usize::MAX, &Monitor::silent()), weight_scale)
}

pub(crate) fn principal_axes(points: &Points, count: usize) -> Vec<Vec<f64>> {
    let width = if points.dim() <= AXES.exact_columns {
        points.dim()
    } else {
        count.saturating_mul(2).saturating_add(AXES.spare)
    };
    let rows = Rows::of_points(points).mapped(Embedding::safe_map(points));
    let found = PrincipalAxes::new(&rows, width, AXES.most_iterations, 0, &Monitor::silent());
    found.axes.column_iter().take(count).map(|axis| axis.iter().copied().collect()).collect()
}
