//! The coordinates of rows on some axes, as a matrix product.

use std::ops::Range;

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::axes::offsets;
use crate::numeric::prefer_huge_pages;
use crate::problem::Coordinate;
use crate::rows::Rows;
use crate::runner::Monitor;

/// Rows in one matrix product, which then stays in the cache.
const BLOCK_ROWS: usize = 128;

/// The offsets from `origin` along `axes`, which are given one after another. `None` if the monitor stops the work.
pub(crate) fn project(rows: &Rows, axes: &[f64], origin: &[f64], monitor: &Monitor) -> Option<Rows<'static>> {
    let axes = &DMatrix::from_row_slice(axes.len() / rows.dim(), rows.dim(), axes);
    project_blocks(rows, axes.nrows(), monitor, |chosen, values: &mut [f64]| {
        values.copy_from_slice((axes * offsets(rows, chosen, origin)).as_slice());
    })
}

/// Lets `multiply` fill in `count` coordinates for one block of the rows after another.
pub(crate) fn project_blocks<T: Coordinate + Default>(
    rows: &Rows,
    count: usize,
    monitor: &Monitor,
    multiply: impl Fn(Range<usize>, &mut [T]) + Sync,
) -> Option<Rows<'static>> {
    let mut values = vec![T::default(); rows.len() * count];
    prefer_huge_pages(&mut values);
    values.par_chunks_mut(BLOCK_ROWS * count).enumerate().try_for_each(|(block, values)| {
        monitor.poll().is_none().then(|| {
            monitor.meter.count(values.len() * rows.dim());
            multiply(block * BLOCK_ROWS..block * BLOCK_ROWS + values.len() / count, values);
        })
    })?;
    Some(Rows::new(values, count))
}
