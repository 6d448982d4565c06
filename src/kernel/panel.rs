//! Rows and centers as the kernels want them: `f32` offsets from a nearby origin.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use rayon::prelude::*;

use super::{squared_distance, vectorized, with_dim};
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
    dim: usize,
    rows: usize,
}

impl Panel {
    /// Replaces the contents by the chosen rows.
    pub fn pack(&mut self, points: &Points, chosen: &[u32], frame: &Frame) {
        (self.dim, self.rows) = (points.dim(), chosen.len());
        self.tiles.resize(chosen.len().div_ceil(LANES) * (self.dim + 1), Lanes::zeroed());
        with_rows!(points, rows => with_dim!(self.dim, D => vectorized(
            #[inline(always)]
            || self.fill::<_, D>(rows, chosen, frame)
        )));
    }

    #[inline(always)]
    fn fill<T: Copy + Into<f64>, const D: usize>(&mut self, rows: &[T], chosen: &[u32], frame: &Frame) {
        const STRIP: usize = 16;
        let dim = if D > 0 { D } else { self.dim };
        let (origin, zoom) = (&frame.origin[..dim], frame.zoom);
        for (tile, chosen) in self.tiles.chunks_exact_mut(dim + 1).zip(chosen.chunks(LANES)) {
            let (axes, norms) = tile.split_at_mut(dim);
            if chosen.len() < LANES {
                axes.fill(Lanes::zeroed());
            }
            for (lane, &row) in chosen.iter().enumerate().take(LANES) {
                let (strips, rest) = rows[row as usize * dim..][..dim].as_chunks::<STRIP>();
                let (origins, origin_rest) = origin.as_chunks::<STRIP>();
                let (axis_strips, axis_rest) = axes.as_chunks_mut::<STRIP>();
                // Converting a strip at a time vectorizes; only the stores are scattered.
                for ((strip, origin), axes) in strips.iter().zip(origins).zip(axis_strips) {
                    let mut local = [0.0; STRIP];
                    for at in 0..STRIP {
                        local[at] = ((strip[at].into() - origin[at]) * zoom) as f32;
                    }
                    for at in 0..STRIP {
                        axes[at].0[lane] = local[at];
                    }
                }
                for ((&value, origin), axis) in rest.iter().zip(origin_rest).zip(axis_rest) {
                    axis.0[lane] = ((value.into() - origin) * zoom) as f32;
                }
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
        let dim = if D > 0 { D } else { self.dim };
        self.tiles[row / LANES * (dim + 1)..][..dim].iter().map(move |axis| f64::from(axis.0[row % LANES]))
    }

    /// Appends the weighted sum of a range of rows to `sums`, and then their weight.
    pub fn push_sums(&self, rows: Range<usize>, weights: &[f64], sums: &mut Vec<f64>) {
        const STRIP: usize = 8;
        let (start, mut mass) = (sums.len(), 0.0);
        sums.resize(start + self.dim, 0.0);
        vectorized(
            #[inline(always)]
            || {
                for tile in rows.start / LANES..rows.end.div_ceil(LANES) {
                    let within = rows.start.max(tile * LANES)..rows.end.min((tile + 1) * LANES);
                    let mut masked = [0.0; LANES];
                    masked[within.start % LANES..][..within.len()].copy_from_slice(&weights[within]);
                    let total = |values: &[f32; LANES]| {
                        let mut parts = [0.0; STRIP];
                        for lane in 0..LANES {
                            parts[lane % STRIP] += masked[lane] * f64::from(values[lane]);
                        }
                        ((parts[0] + parts[4]) + (parts[2] + parts[6]))
                            + ((parts[1] + parts[5]) + (parts[3] + parts[7]))
                    };
                    mass += total(&[1.0; LANES]);
                    for (sum, axis) in sums[start..].iter_mut().zip(&self.tiles[tile * (self.dim + 1)..]) {
                        *sum += total(&axis.0);
                    }
                }
            },
        );
        sums.push(mass);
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
        let mut squared_length = 0.0;
        self.values.extend(center.map(|value| {
            let value = value.clamp(-FAR, FAR);
            squared_length += value * value;
            -2.0 * value as f32
        }));
        self.values.push(squared_length as f32);
    }
}
