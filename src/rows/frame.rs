//! Local coordinates, in which `f32` keeps the small gaps of data far from zero.

use super::{Reader, Rows, with_reader};
use crate::numeric::{LOOKAHEAD, fixed_dim, median, parallel, squared_distance};

/// The multiple of the centers' mean squared offset from which one of them counts as far.
const OUTLYING: f64 = 20.0;
/// The most centers of which a median is taken.
const MEDIAN_CENTERS: usize = 31;
/// The squared offset, in units of a squared distance, at which `f32` products lose a few percent of that distance.
const RESOLUTION: f64 = 1e5;
/// The least squared length in a frame that is safe from underflow, with that margin.
const LEAST_SQUARED: f64 = 1e-22;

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

    /// A frame in which these centers lie within 1 of the origin, and most of them near it.
    #[inline(always)]
    pub fn around<'a>(centers: impl ExactSizeIterator<Item = &'a [f64]> + Clone) -> Self {
        let (mut origin, share) =
            (vec![0.0; centers.clone().next().map_or(0, <[f64]>::len)], (centers.len() as f64).recip());
        centers.clone().for_each(|center| origin.iter_mut().zip(center).for_each(|(sum, value)| *sum += share * value));
        let (mut usual, mut furthest) = (0.0, 0.0f64);
        for squared in centers.clone().map(|center| squared_distance(center, &origin)) {
            (usual, furthest) = (usual + share * squared, furthest.max(squared));
        }
        if furthest > OUTLYING * usual {
            Self::amid(&centers.collect::<Vec<_>>())
        } else {
            Self::new(&origin, furthest)
        }
    }

    /// The same, from the median of some of the centers, which no far one can drag away from the others.
    #[cold]
    fn amid(centers: &[&[f64]]) -> Self {
        let some = centers.iter().step_by(centers.len().div_ceil(MEDIAN_CENTERS));
        let middle = |axis: usize| median(some.clone().map(|center| center[axis]).collect());
        let origin = Vec::from_iter((0..centers[0].len()).filter_map(middle));
        Self::new(&origin, centers.iter().map(|center| squared_distance(center, &origin)).fold(0.0, f64::max))
    }

    /// Whether `f32` products in this frame tell squared distances of about `squared` near a `place` apart.
    pub fn resolves(&self, place: &[f64], squared: f64) -> bool {
        let offset = squared_distance(place, &self.origin).max(LEAST_SQUARED / (self.zoom * self.zoom));
        offset < RESOLUTION * squared
    }

    #[inline(always)]
    pub fn local<'a, T: Copy + Into<f64>>(&'a self, row: &'a [T]) -> impl Iterator<Item = f64> + 'a {
        row.iter().zip(&self.origin).map(|(&value, origin)| (value.into() - origin) * self.zoom)
    }

    pub fn global<'a, T: Copy + Into<f64>>(&'a self, row: &'a [T]) -> impl Iterator<Item = f64> + 'a {
        row.iter().zip(&self.origin).map(|(&value, origin)| origin + value.into() / self.zoom)
    }

    /// Fills `block` with as many of the chosen rows as it holds, as `f32` offsets. Every backend gets its rows so.
    #[inline(always)]
    pub fn fill<const D: usize>(&self, reader: &mut impl Reader, chosen: &[u32], block: &mut [f32]) {
        let dim = fixed_dim::<D>(self.origin.len());
        // A copy on the stack stays in registers, as no store to the block can change it.
        let short: [f64; D] = std::array::from_fn(|axis| self.origin[axis]);
        let (origin, zoom) = (if D == 0 { &self.origin[..] } else { &short[..] }, self.zoom);
        for at in 0..chosen.len().min(block.len() / dim) {
            if D == 0 {
                reader.prefetch(chosen.get(at + LOOKAHEAD));
            }
            let (row, offsets) = (&reader.row::<D>(chosen[at])[..dim], &mut block[at * dim..][..dim]);
            for axis in 0..dim {
                offsets[axis] = ((row[axis].into() - origin[axis]) * zoom) as f32;
            }
        }
    }

    /// Replaces the contents of `block` by the chosen rows, each followed by a zero, as a matrix product takes them.
    pub fn fill_packed(&self, rows: &Rows, chosen: &[u32], block: &mut Vec<f32>) {
        let dim = self.origin.len();
        block.resize(chosen.len() * (dim + 1), 0.0);
        with_reader!(rows, mut reader => vectorized!({
            for (at, packed) in block.chunks_exact_mut(dim + 1).enumerate() {
                self.fill::<0>(&mut reader, &chosen[at..], &mut packed[..dim]);
                packed[dim] = 0.0;
            }
        }));
    }

    /// All rows as `f32` offsets.
    pub fn narrow(&self, rows: &Rows) -> Vec<f32> {
        let mut block = vec![0.0; rows.len() * rows.dim()];
        self.narrow_into(rows, &mut block);
        block
    }

    pub fn narrow_into(&self, rows: &Rows, block: &mut [f32]) {
        let (all, size) = (Vec::from_iter(0..rows.len() as u32), rows.rows_per_task());
        parallel::for_each(block.chunks_mut(size * rows.dim()).zip(all.chunks(size)), |(block, chosen)| {
            with_reader!(rows, mut reader => vectorized!(self.fill::<0>(&mut reader, chosen, block)));
        });
    }

    /// Whether it leaves coordinates as they are.
    pub fn is_neutral(&self) -> bool {
        self.zoom == 1.0 && self.origin.iter().all(|&value| value == 0.0)
    }

    /// Rows of offsets, each `stride` long, back in the units of the data.
    pub fn widen(&self, offsets: &[f32], stride: usize) -> Vec<f64> {
        let mut rows = Vec::with_capacity(offsets.len() / stride * self.origin.len());
        offsets.chunks(stride).for_each(|row| rows.extend(self.global(row)));
        rows
    }
}
