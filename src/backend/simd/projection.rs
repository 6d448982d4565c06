//! The coordinates on some axes of rows that are no more precise than `f32`.

use std::cell::RefCell;

use bytemuck::Zeroable;

use super::panel::{LANES, Lanes};
use super::products::products;
use crate::geometry::project_blocks;
use crate::rows::{Frame, Rows};
use crate::runner::Monitor;

/// [`project`](crate::geometry::project) in `f32`.
pub(super) fn project_singles(rows: &Rows, axes: &[f64], origin: &[f64], monitor: &Monitor) -> Option<Rows<'static>> {
    thread_local!(static MEMORY: RefCell<(Vec<f32>, Vec<Lanes>)> = RefCell::default());
    // In this frame no sum overflows.
    let (dim, unit) = (rows.dim(), (4 * rows.dim().isqrt()).next_power_of_two() as f32);
    let (frame, tiles, count) =
        (Frame::new(origin, f64::from(unit * unit)), Lanes::of_rows(axes, dim), axes.len() / dim);
    project_blocks(rows, count, monitor, |chosen, values: &mut [f32]| {
        MEMORY.with_borrow_mut(|(block, along)| {
            along.resize(chosen.len(), Lanes::zeroed());
            frame.fill_packed(rows, &Vec::from_iter(chosen.map(|row| row as u32)), block);
            for (tile, first) in tiles.chunks(dim).zip((0..).step_by(LANES)) {
                products(tile, block, along);
                for (row, along) in values.chunks_exact_mut(count).zip(&*along) {
                    let scaled = along.0.map(|value| (value * unit).clamp(f32::MIN, f32::MAX));
                    row[first..].iter_mut().zip(scaled).for_each(|(value, scaled)| *value = scaled);
                }
            }
        });
    })
}
