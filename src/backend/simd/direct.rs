//! The nearest of a few centers to narrow rows, from exact distances to several centers at once.

use pulp::{Arch, Simd, WithSimd};

use crate::backend::targets::Labelled;
use crate::numeric::{WIDTH, fixed_dim};
use crate::problem::Values;
use crate::rows::Rows;

/// Coordinates that are turned into `f64` at a time, and stay in the first-level cache.
const WIDENED_VALUES: usize = 4096;

/// The centers in groups of one vector. A group holds each coordinate in turn, and the last is filled with repeats.
pub(super) struct Columns(Vec<f64>);

/// The centers in a group on this CPU.
pub(super) fn group_size() -> usize {
    struct Lanes;
    impl WithSimd for Lanes {
        type Output = usize;

        fn with_simd<S: Simd>(self, _: S) -> usize {
            S::F64_LANES
        }
    }
    Arch::new().dispatch(Lanes)
}

impl Columns {
    pub fn new(centers: &[f64], dim: usize) -> Self {
        let (size, last) = (group_size(), centers.len() / dim - 1);
        let value = |at: usize| centers[(at / (size * dim) * size + at % size).min(last) * dim + at / size % dim];
        Self((0..(last + 1).next_multiple_of(size) * dim).map(value).collect())
    }

    pub fn label(&self, rows: &Rows, (labels, squared): Labelled) {
        let (columns, dim, size) = (&self.0[..], rows.dim(), WIDENED_VALUES.div_ceil(rows.dim()));
        for (found, first) in labels.chunks_mut(size).zip(squared.chunks_mut(size)).zip((0..).step_by(size)) {
            let widened;
            let part = rows.slice(first..first + found.0.len());
            let values = if let Some(Values::F64(values)) = part.plain() {
                &values[..]
            } else {
                widened = part.to_f64();
                &widened[..]
            };
            with_dim!(dim, D => Arch::new().dispatch(Kernel::<D> { values, columns, dim, found }));
        }
    }
}

struct Kernel<'a, const D: usize> {
    values: &'a [f64],
    columns: &'a [f64],
    dim: usize,
    found: Labelled<'a>,
}

impl<const D: usize> WithSimd for Kernel<'_, D> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (dim, (labels, squared)) = (fixed_dim::<D>(self.dim), self.found);
        let (columns, first) =
            (S::as_simd_f64s(self.columns).0, S::as_simd_f64s(&[0., 1., 2., 3., 4., 5., 6., 7.]).0[0]);
        let (step, none) = (simd.splat_f64s(S::F64_LANES as f64), simd.splat_f64s(f64::INFINITY));
        let groups = columns.len() / dim;
        for (row, (label, squared)) in self.values.chunks_exact(dim).zip(labels.iter_mut().zip(squared)) {
            let (mut least, mut best, mut numbers) = (none, first, first);
            for group in 0..groups {
                let found = squared_distances(simd, row, &columns[group * dim..][..row.len()]);
                best = simd.select_f64s(simd.less_than_f64s(found, least), numbers, best);
                (least, numbers) = (simd.min_f64s(found, least), simd.add_f64s(numbers, step));
            }
            *squared = simd.reduce_min_f64s(least);
            let tied = simd.select_f64s(simd.equal_f64s(least, simd.splat_f64s(*squared)), best, none);
            *label = simd.reduce_min_f64s(tied) as u32;
        }
    }
}

/// [`squared_distance`](crate::numeric::squared_distance) to each center of a group, in its order and so to its last bit.
#[inline(always)]
fn squared_distances<S: Simd>(simd: S, row: &[f64], group: &[S::f64s]) -> S::f64s {
    #[inline(always)]
    fn square<S: Simd>(simd: S, value: f64, column: S::f64s) -> S::f64s {
        let gap = simd.sub_f64s(simd.splat_f64s(value), column);
        simd.mul_f64s(gap, gap)
    }
    let (row, group, mut total) = (row.as_chunks::<WIDTH>(), group.as_chunks::<WIDTH>(), simd.splat_f64s(0.0));
    if !row.0.is_empty() {
        let mut sums = [total; WIDTH];
        for (values, columns) in row.0.iter().zip(group.0) {
            for lane in 0..WIDTH {
                sums[lane] = simd.add_f64s(sums[lane], square(simd, values[lane], columns[lane]));
            }
        }
        for half in [4, 2, 1] {
            for lane in 0..half {
                sums[lane] = simd.add_f64s(sums[lane], sums[lane + half]);
            }
        }
        total = sums[0];
    }
    for (&value, &column) in row.1.iter().zip(group.1) {
        total = simd.add_f64s(total, square(simd, value, column));
    }
    total
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::squared_distance;

    #[test]
    fn labels_and_distances_are_those_of_the_plain_loop_to_the_last_bit() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (dim, k) in [(1, 1), (2, 9), (3, 8), (8, 3), (10, 21), (27, 16)] {
            // Thirds are inexact, and few values make ties.
            let mut draw = |count: usize| Vec::from_iter((0..count * dim).map(|_| f64::from(rng.u8(..4)) / 3.0));
            let (values, centers, mut labels, mut squared) = (draw(200), draw(k), [0; 200], [0.0; 200]);
            Columns::new(&centers, dim).label(&Rows::new(&values[..], dim), (&mut labels, &mut squared));
            for (row, found) in values.chunks(dim).zip(squared.into_iter().zip(labels)) {
                let all = centers.chunks(dim).map(|center| squared_distance(row, center)).zip(0..);
                assert_eq!(Some(found), all.min_by(|a, b| a.0.total_cmp(&b.0)));
            }
        }
    }
}
