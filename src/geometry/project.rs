//! The shadow of points on their first principal axes.

use fastrand::Rng;
use nalgebra::DMatrix;
use rayon::prelude::*;

use crate::kernel::vectorized;
use crate::problem::{Coordinate, Points, Values, with_rows};

const SAMPLE_ROWS: usize = 1024;
const BLOCK_ROWS: usize = 128;

/// The rows' coordinates along about the `count` widest axes, which must be fewer than the rows and the dimensions.
/// Some `centers` get theirs too.
pub(crate) fn project(points: &Points, centers: &[f64], count: usize, seed: u64) -> (Points<'static>, Vec<f64>) {
    let (n, dim, rng) = (points.rows(), points.dim(), &mut Rng::with_seed(seed));
    let drawn: Vec<usize> = (0..SAMPLE_ROWS).map(|_| rng.usize(..n)).collect();
    let first = points.row(drawn[0]);
    let mut sample = offsets(points, drawn.into_iter(), &first);
    let mean = sample.column_mean();
    sample.column_iter_mut().for_each(|mut row| row -= &mean);
    sample /= sample.amax().max(f64::MIN_POSITIVE);
    // Subspace iteration from random directions. Two turns find the wide axes well enough to steer a search.
    let (transposed, mut axes) = (sample.transpose(), DMatrix::from_fn(dim, count, |_, _| rng.f64() - 0.5));
    for _ in 0..2 {
        axes = (&sample * (&transposed * axes)).qr().q();
    }
    let axes = axes.transpose();
    // The shadow is as precise as the rows are.
    let shadow = match points.values() {
        Values::F32(_) => cast(points, &axes, &first, |value| (value as f32).clamp(f32::MIN, f32::MAX)),
        Values::F64(_) => cast(points, &axes, &first, |value| value),
    };
    (shadow, cast(&Points::of_centers(centers, dim), &axes, &first, |value| value).to_f64())
}

fn cast<T: Coordinate>(
    points: &Points,
    axes: &DMatrix<f64>,
    origin: &[f64],
    narrow: impl Fn(f64) -> T + Sync,
) -> Points<'static> {
    let count = axes.nrows();
    let mut values = vec![narrow(0.0); points.rows() * count];
    values.par_chunks_mut(BLOCK_ROWS * count).enumerate().for_each(|(block, values)| {
        let rows = block * BLOCK_ROWS..block * BLOCK_ROWS + values.len() / count;
        values
            .iter_mut()
            .zip(&(axes * offsets(points, rows, origin)))
            .for_each(|(value, &along)| *value = narrow(along));
    });
    Points::derived(values.into(), count, points.weights().map(|weights| weights.to_vec().into()))
}

/// One column for each chosen row.
fn offsets(points: &Points, chosen: impl ExactSizeIterator<Item = usize>, origin: &[f64]) -> DMatrix<f64> {
    let (dim, count) = (points.dim(), chosen.len());
    let mut offsets = vec![0.0; dim * count];
    with_rows!(points, values => vectorized(#[inline(always)] || for (offsets, row) in offsets.chunks_exact_mut(dim).zip(chosen) {
        for ((offset, &value), origin) in offsets.iter_mut().zip(&values[row * dim..]).zip(origin) {
            *offset = f64::from(value) - origin;
        }
    }));
    DMatrix::from_vec(dim, count, offsets)
}
