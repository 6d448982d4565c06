//! The coordinates of rows on some axes, as a matrix product.

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::axes::offsets;
use crate::problem::Coordinate;
use crate::rows::Rows;
use crate::runner::Monitor;

/// Rows in one matrix product, which then stays in the cache.
const BLOCK_ROWS: usize = 128;

/// The offsets from `origin` along `axes`, which are given one after another. They are as precise as the rows are.
/// `None` if the monitor stops the work.
pub(crate) fn project(rows: &Rows, axes: &[f64], origin: &[f64], monitor: &Monitor) -> Option<Rows<'static>> {
    let axes = &DMatrix::from_row_slice(axes.len() / rows.dim(), rows.dim(), axes);
    match rows.is_single() {
        true => multiply(rows, axes, origin, monitor, |value| (value as f32).clamp(f32::MIN, f32::MAX)),
        false => multiply(rows, axes, origin, monitor, |value| value),
    }
}

fn multiply<T: Coordinate>(
    rows: &Rows,
    axes: &DMatrix<f64>,
    origin: &[f64],
    monitor: &Monitor,
    narrow: impl Fn(f64) -> T + Sync,
) -> Option<Rows<'static>> {
    let (count, mut values) = (axes.nrows(), vec![narrow(0.0); rows.len() * axes.nrows()]);
    values.par_chunks_mut(BLOCK_ROWS * count).enumerate().try_for_each(|(block, values)| {
        let chosen = block * BLOCK_ROWS..block * BLOCK_ROWS + values.len() / count;
        monitor.poll().is_none().then(|| {
            monitor.meter.count(values.len() * rows.dim());
            let along = axes * offsets(rows, chosen, origin);
            values.iter_mut().zip(&along).for_each(|(value, &along)| *value = narrow(along));
        })
    })?;
    Some(Rows::new(values, count))
}
