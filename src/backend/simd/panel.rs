//! Rows and centers in the layouts that the assignment kernel reads.

use bytemuck::{Pod, Zeroable};

use crate::numeric::{fixed_dim, parallel};
use crate::rows::{Frame, Reader, Rows, with_reader};

/// The rows in one tile of a panel.
pub(crate) const LANES: usize = 32;

/// One coordinate of each row in a tile.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Lanes(pub [f32; LANES]);

impl Lanes {
    /// Tiles of vectors that stand one after another. The last is padded with zeros.
    pub fn of_rows(values: &[f64], dim: usize) -> Vec<Self> {
        let mut tiles = vec![Self::zeroed(); (values.len() / dim).div_ceil(LANES) * dim];
        for (at, vector) in values.chunks(dim).enumerate() {
            let tile = &mut tiles[at / LANES * dim..];
            tile.iter_mut().zip(vector).for_each(|(lanes, &value)| lanes.0[at % LANES] = value as f32);
        }
        tiles
    }
}

/// Rows in tiles. A tile holds each coordinate in turn and then the squared lengths; the last is padded with zeros.
#[derive(Default)]
pub(crate) struct Panel {
    pub(super) tiles: Vec<Lanes>,
    /// The local coordinates of the same rows, one after another.
    pub(super) by_row: Vec<f32>,
    pub(super) dim: usize,
    pub(super) rows: usize,
}

impl Panel {
    /// Replaces the contents by the chosen rows.
    pub fn pack(&mut self, rows: &Rows, chosen: &[u32], frame: &Frame) {
        (self.dim, self.rows) = (rows.dim(), chosen.len());
        self.tiles.resize(chosen.len().div_ceil(LANES) * (self.dim + 1), Lanes::zeroed());
        self.by_row.resize(chosen.len().next_multiple_of(LANES) * self.dim, 0.0);
        with_reader!(rows, reader => with_dim!(self.dim, D => vectorized!(self.fill::<D>(reader, chosen, frame)
        )));
    }

    #[inline(always)]
    fn fill<const D: usize>(&mut self, mut reader: impl Reader, chosen: &[u32], frame: &Frame) {
        const STRIP: usize = 8;
        let dim = fixed_dim::<D>(self.dim);
        let blocks = self.tiles.chunks_exact_mut(dim + 1).zip(self.by_row.chunks_exact_mut(LANES * dim));
        for ((tile, block), first) in blocks.zip((0..).step_by(LANES)) {
            // The rows of later tiles are passed too, so that they load early.
            frame.fill::<D>(&mut reader, &chosen[first..], block);
            block[LANES.min(chosen.len() - first) * dim..].fill(0.0);
            let (axes, norms) = tile.split_at_mut(dim);
            // A few axes at a time stay in the first-level cache while all rows pass.
            let (strips, rest) = axes.as_chunks_mut::<STRIP>();
            for (first, strip) in (0..).step_by(STRIP).zip(strips) {
                for lane in 0..LANES {
                    strip
                        .iter_mut()
                        .zip(&block[lane * dim + first..][..STRIP])
                        .for_each(|(axis, &value)| axis.0[lane] = value);
                }
            }
            for (at, axis) in (dim - dim % STRIP..).zip(rest) {
                axis.0.iter_mut().zip(block.chunks_exact(dim)).for_each(|(value, row)| *value = row[at]);
            }
            let mut sums = [0.0; LANES];
            for axis in axes.iter() {
                for (sum, value) in sums.iter_mut().zip(&axis.0) {
                    *sum += value * value;
                }
            }
            norms[0].0 = sums;
        }
    }

    /// The local coordinates of a row. `D` is the dimension, or 0 where that is not a constant.
    #[inline(always)]
    pub fn row<const D: usize>(&self, row: usize) -> impl Iterator<Item = f64> + '_ {
        let dim = fixed_dim::<D>(self.dim);
        self.by_row[row * dim..][..dim].iter().map(|&value| f64::from(value))
    }

    #[inline(always)]
    pub fn squared_length(&self, row: usize) -> f32 {
        self.tiles[row / LANES * (self.dim + 1) + self.dim].0[row % LANES]
    }
}

/// Centers in local coordinates, each as -2c and then |c|^2, so that a squared distance is one dot product.
#[derive(Default)]
pub(crate) struct PackedCenters {
    pub(super) values: Vec<f32>,
}

impl PackedCenters {
    /// Replaces the contents by centers that are in local coordinates already.
    #[inline(always)]
    pub fn fill<C: Iterator<Item = f64>>(&mut self, dim: usize, centers: impl ExactSizeIterator<Item = C>) {
        self.values.resize(centers.len() * (dim + 1), 0.0);
        for (packed, center) in self.values.chunks_exact_mut(dim + 1).zip(centers) {
            pack_center(center, packed);
        }
    }

    /// Replaces the contents by the listed rows of `centers`, on all threads if they are many.
    pub fn pack(&mut self, centers: &Rows, list: &[u32], frame: &Frame) {
        let (width, size) = (centers.dim() + 1, centers.rows_per_task());
        self.values.resize(list.len() * width, 0.0);
        let pack_part = |(values, list): (&mut [f32], &[u32])| {
            with_reader!(centers, mut reader => with_dim!(centers.dim(), D => vectorized!({
                let places = values.chunks_exact_mut(fixed_dim::<D>(width - 1) + 1);
                for (at, (packed, &center)) in places.zip(list).enumerate() {
                    if D == 0 {
                        reader.prefetch(list.get(at + 2));
                    }
                    pack_center(frame.local(reader.row::<D>(center)), packed);
                }
            })));
        };
        if list.len() <= size {
            pack_part((&mut self.values, list));
        } else {
            parallel::for_each(self.values.chunks_mut(size * width).zip(list.chunks(size)), pack_part);
        }
    }
}

#[inline(always)]
fn pack_center(center: impl Iterator<Item = f64>, packed: &mut [f32]) {
    // A center this far away is never the nearest, and its square stays finite.
    const FAR: f64 = 1e15;
    let (doubled, norm) = packed.split_at_mut(packed.len() - 1);
    doubled.iter_mut().zip(center).for_each(|(doubled, value)| *doubled = -2.0 * value.clamp(-FAR, FAR) as f32);
    let (strips, rest) = doubled.as_chunks::<8>();
    let mut sums = [rest.iter().map(|value| value * value).sum(), 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
    strips.iter().for_each(|strip| sums.iter_mut().zip(strip).for_each(|(sum, value)| *sum += value * value));
    norm[0] = 0.25 * if strips.is_empty() { sums[0] } else { sums.iter().sum::<f32>() };
}
