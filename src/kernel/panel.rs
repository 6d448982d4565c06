//! Rows and centers as the kernels want them: `f32` offsets from a nearby origin.

use bytemuck::{Pod, Zeroable};

use rayon::prelude::*;

use super::{LOOKAHEAD, fixed_dim, prefetch, squared_distance, vectorized, with_dim};
use crate::problem::{Points, with_rows};

/// The rows in one tile of a panel.
pub(crate) const LANES: usize = 32;

/// One coordinate of each row in a tile.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Lanes(pub [f32; LANES]);

/// Local coordinates, in which `f32` keeps the small gaps of data far from zero.
#[derive(Clone, Default)]
pub(crate) struct Frame {
    pub origin: Vec<f64>,
    /// Local units for each unit of the data.
    pub zoom: f64,
}

impl Frame {
    /// A frame in which a squared length of `squared_unit` is 1.
    pub fn new(origin: &[f64], squared_unit: f64) -> Self {
        Self { origin: origin.to_vec(), zoom: if squared_unit.is_normal() { squared_unit.sqrt().recip() } else { 1.0 } }
    }

    /// A frame in which these centers lie within 1 of the origin.
    pub fn around<'a>(centers: impl ExactSizeIterator<Item = &'a [f64]> + Clone) -> Self {
        let (mut origin, share) =
            (vec![0.0; centers.clone().next().map_or(0, <[f64]>::len)], (centers.len() as f64).recip());
        centers.clone().for_each(|center| origin.iter_mut().zip(center).for_each(|(sum, value)| *sum += share * value));
        Self::new(&origin, centers.map(|center| squared_distance(center, &origin)).fold(0.0, f64::max))
    }

    /// All rows in local coordinates.
    pub fn narrow(&self, points: &Points) -> Vec<f32> {
        let mut narrow = vec![0.0; points.rows() * points.dim()];
        with_rows!(points, values => narrow.par_chunks_mut(points.dim()).zip(values.par_chunks(points.dim())).for_each(|(narrow, row)| {
            for ((narrow, &value), origin) in narrow.iter_mut().zip(row).zip(&self.origin) {
                *narrow = ((f64::from(value) - origin) * self.zoom) as f32;
            }
        }));
        narrow
    }

    #[inline(always)]
    pub fn local<'a>(&'a self, row: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        row.iter().zip(&self.origin).map(|(value, origin)| (value - origin) * self.zoom)
    }

    pub fn global<'a>(&'a self, row: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        row.iter().zip(&self.origin).map(|(value, origin)| origin + value / self.zoom)
    }
}

/// Rows in tiles. A tile holds each coordinate in turn and then the squared lengths; the last is padded with zeros.
#[derive(Default)]
pub(crate) struct Panel {
    pub(super) tiles: Vec<Lanes>,
    /// The same rows, one after another.
    by_row: Vec<f32>,
    dim: usize,
    rows: usize,
}

impl Panel {
    /// Replaces the contents by the chosen rows.
    pub fn pack(&mut self, points: &Points, chosen: &[u32], frame: &Frame) {
        (self.dim, self.rows) = (points.dim(), chosen.len());
        self.tiles.resize(chosen.len().div_ceil(LANES) * (self.dim + 1), Lanes::zeroed());
        self.by_row.resize(chosen.len().next_multiple_of(LANES) * self.dim, 0.0);
        with_rows!(points, rows => with_dim!(self.dim, D => vectorized(
            #[inline(always)]
            || self.fill::<_, D>(rows, chosen, frame)
        )));
    }

    #[inline(always)]
    fn fill<T: Copy + Into<f64>, const D: usize>(&mut self, values: &[T], chosen: &[u32], frame: &Frame) {
        const STRIP: usize = 8;
        let dim = fixed_dim::<D>(self.dim);
        let (origin, zoom) = (&frame.origin[..dim], frame.zoom);
        let blocks = self.tiles.chunks_exact_mut(dim + 1).zip(self.by_row.chunks_exact_mut(LANES * dim));
        let mut ahead = chosen.iter().skip(LOOKAHEAD);
        for ((tile, block), chosen) in blocks.zip(chosen.chunks(LANES)) {
            for (local, &row) in block.chunks_exact_mut(dim).zip(chosen) {
                if D == 0 {
                    prefetch(values, ahead.next(), dim);
                }
                for ((local, &value), origin) in local.iter_mut().zip(&values[row as usize * dim..][..dim]).zip(origin)
                {
                    *local = ((value.into() - origin) * zoom) as f32;
                }
            }
            block[chosen.len() * dim..].fill(0.0);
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

    #[inline(always)]
    pub fn dim(&self) -> usize {
        self.dim
    }

    #[inline(always)]
    pub fn rows(&self) -> usize {
        self.rows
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
pub(crate) struct Probes {
    pub(super) values: Vec<f32>,
}

impl Probes {
    pub fn clear(&mut self) {
        self.values.clear();
    }

    #[inline(always)]
    pub fn push(&mut self, center: impl Iterator<Item = f64>) {
        // A center this far away is never the nearest, and its square stays finite.
        const FAR: f64 = 1e15;
        let start = self.values.len();
        self.values.extend(center.map(|value| -2.0 * value.clamp(-FAR, FAR) as f32));
        let doubled = &self.values[start..];
        let (strips, rest) = doubled.as_chunks::<8>();
        let mut sums = [rest.iter().map(|value| value * value).sum(), 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
        strips.iter().for_each(|strip| sums.iter_mut().zip(strip).for_each(|(sum, value)| *sum += value * value));
        self.values.push(0.25 * if strips.is_empty() { sums[0] } else { sums.iter().sum::<f32>() });
    }
}
