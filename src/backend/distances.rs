//! The table of distances from every row to every center.

use std::ops::Range;

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::sparse::Inverted;
use super::targets::Layouts;
use crate::geometry::offsets;
use crate::numeric::{squared_distance, squared_length};
use crate::rows::{Frame, Rows};
use crate::runner::Monitor;

/// The share of the squared lengths below which a squared distance that comes from a product is measured again.
const CANCELLED: f64 = 1e-3;
/// Entries of the table that a thread fills at a time, which then stay in the second-level cache.
const BLOCK_ENTRIES: usize = 1 << 14;
/// The fewest rows in such a block, which share one packing of the centers.
const LEAST_BLOCK_ROWS: usize = 128;

/// Centers as offsets from a place amid them, as a product loses the digits that its factors share.
struct Centered {
    origin: Vec<f64>,
    /// One in each row.
    offsets: DMatrix<f64>,
    squared_lengths: Vec<f64>,
}

impl Centered {
    fn new(centers: &[f64], dim: usize) -> Self {
        let origin = Frame::around(centers.chunks(dim)).origin;
        let offsets = offsets(&Rows::new(centers, dim), 0..centers.len() / dim, &origin);
        let squared_lengths = offsets.as_slice().chunks(dim).map(squared_length).collect();
        Self { origin, offsets: offsets.transpose(), squared_lengths }
    }

    /// The squared distances of one of the `chosen` rows after another.
    fn tabulate(&self, rows: &Rows, chosen: Range<usize>, centers: &[f64]) -> Vec<f64> {
        let (block, dim) = (offsets(rows, chosen.clone(), &self.origin), rows.dim());
        let (mut table, point) = (Vec::from((&self.offsets * &block).data), &mut vec![0.0; dim]);
        let lines = table.chunks_exact_mut(self.squared_lengths.len()).zip(block.as_slice().chunks_exact(dim));
        vectorized!({
            for ((line, offset), row) in lines.zip(chosen) {
                let (own, mut is_doubtful) = (squared_length(offset), false);
                for (entry, length) in line.iter_mut().zip(&self.squared_lengths) {
                    *entry = own + length - 2.0 * *entry;
                    is_doubtful |= *entry < CANCELLED * (own + length);
                }
                if is_doubtful {
                    rows.read(row, point);
                    for ((entry, length), center) in line.iter_mut().zip(&self.squared_lengths).zip(centers.chunks(dim))
                    {
                        if *entry < CANCELLED * (own + length) {
                            *entry = squared_distance(point, center);
                        }
                    }
                }
            }
        });
        table
    }
}

impl Layouts {
    /// Has `finish` turn the squared distances of some rows into their part of the `table`, until that is full.
    /// `None` if the monitor stops the work.
    pub fn tabulate<T: Send>(
        &self,
        (rows, centers): (&Rows, &[f64]),
        table: &mut [T],
        monitor: &Monitor,
        finish: impl Fn(&[f64], &mut [T]) + Sync,
    ) -> Option<()> {
        let (dim, k) = (rows.dim(), centers.len() / rows.dim());
        let fill = |table: &mut [T], squared: &(dyn Fn(Range<usize>) -> Vec<f64> + Sync)| {
            let size = (BLOCK_ENTRIES / k.max(rows.width())).max(LEAST_BLOCK_ROWS);
            table.par_chunks_mut(size * k).enumerate().try_for_each(|(block, part)| {
                (!monitor.must_stop()).then(|| finish(&squared(block * size..block * size + part.len() / k), part))
            })
        };
        if rows.is_sparse() {
            let inverted = self.sparse.get_or_init(|| Inverted::of_dense(centers, dim));
            return fill(table, &|chosen| inverted.tabulate(rows, chosen));
        }
        let centered = self.table.get_or_init(|| Centered::new(centers, dim));
        fill(table, &|chosen| centered.tabulate(rows, chosen, centers))
    }
}
