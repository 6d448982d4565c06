//! Coordinates for a few very wide rows that keep all their distances: n rows span fewer than n dimensions.

use nalgebra::{DMatrix, DMatrixView};

use crate::numeric::parallel;
use crate::rows::{Reader, Rows, with_reader};
use crate::runner::Monitor;

/// The share of a row's squared length that is lost in rounding its products.
const ROUNDING: f64 = 1e-14;
/// The share of their squared lengths below which the squared distance between two rows has under three sure digits.
const RESOLUTION: f64 = 1e3 * ROUNDING;
/// The most centers that share a pass over the rows. They should stay in the cache.
const LIFTED_TOGETHER: usize = 4;

tuned! {
    /// Finding the products of all pairs of rows.
    GRAM: GramTuning;
    /// Bands of columns whose products are found apart, so that only a part of the rows is held in `f64` at a time.
    bands: usize = 16,
    /// Rows whose products with all earlier ones are found at once. The others follow by symmetry.
    strip_rows: usize = 48,
}

/// The columns whose products are found together, for the span of `rows` rows.
pub(crate) fn span_band(rows: usize, columns: usize) -> usize {
    columns.div_ceil(GRAM.bands).max(rows)
}

/// An orthonormal basis, made from the offsets of some rows from one of them.
pub(crate) struct Span {
    origin: u32,
    pivots: Vec<u32>,
    /// The coordinates of the pivots, one in each column.
    triangle: DMatrix<f64>,
}

impl Span {
    /// The span, and the coordinates of the rows in it, one in each column. `None` if the monitor stops the work, or if
    /// rounding would run distinct rows together.
    pub fn of(rows: &Rows, monitor: &Monitor) -> Option<(Self, DMatrix<f64>)> {
        let origin = rows.len() / 2;
        let gram = gram_matrix(rows, &rows.row(origin), monitor)?;
        let is_blurred = |own: usize| {
            let is_twin = |&other: &usize| {
                let lengths = gram[(own, own)] + gram[(other, other)];
                lengths - 2.0 * gram[(own, other)] <= RESOLUTION * lengths
            };
            (0..own).find(is_twin).is_some_and(|twin| rows.row(twin) != rows.row(own))
        };
        if (0..rows.len()).any(is_blurred) {
            return None;
        }
        let (pivots, coordinates) = factorize(&gram);
        let triangle = coordinates.select_columns(&pivots);
        let pivots: Vec<u32> = pivots.into_iter().map(|pivot| pivot as u32).collect();
        (!pivots.is_empty()).then_some((Self { origin: origin as u32, pivots, triangle }, coordinates))
    }

    /// The points that have these coordinates, among the same `rows`.
    pub fn lift(&self, rows: &Rows, centers: &[f64]) -> Vec<f64> {
        let (rank, origin) = (self.pivots.len(), rows.row(self.origin as usize));
        let centers = DMatrixView::<f64>::from_slice(centers, rank, centers.len() / rank);
        let shares = self.triangle.solve_upper_triangular_unchecked(&centers);
        let mut lifted = origin.repeat(centers.ncols());
        // Each thread takes some centers, and reads each row once for them all.
        let together = centers.ncols().div_ceil(rayon::current_num_threads()).min(LIFTED_TOGETHER);
        let groups = lifted.chunks_mut(together * origin.len()).zip(shares.as_slice().chunks(together * rank));
        parallel::for_each(groups, |(centers, shares)| {
            with_reader!(rows, mut reader => vectorized!({
                for (at, &pivot) in self.pivots.iter().enumerate() {
                    let row = reader.row::<0>(pivot);
                    for (center, shares) in centers.chunks_mut(origin.len()).zip(shares.chunks(rank)) {
                        let share = shares[at];
                        for ((sum, &value), origin) in center.iter_mut().zip(row).zip(&origin) {
                            *sum += share * (f64::from(value) - origin);
                        }
                    }
                }
            }));
        });
        lifted
    }
}

/// The products of all pairs of offsets from `origin`, summed over bands of columns in a fixed order.
fn gram_matrix(rows: &Rows, origin: &[f64], monitor: &Monitor) -> Option<DMatrix<f64>> {
    let size = rows.len();
    let width = span_band(size, origin.len());
    let of_band = |(band, origin): (usize, &[f64])| {
        monitor.poll().is_none().then_some(())?;
        let mut offsets = Vec::with_capacity(size * origin.len());
        with_reader!(rows, mut reader => for row in 0..size as u32 {
            let values = &reader.row::<0>(row)[band * width..];
            offsets.extend(values.iter().zip(origin).map(|(&value, origin)| f64::from(value) - origin));
        });
        let mut gram = DMatrix::zeros(size, size);
        for (strip, first) in offsets.chunks(GRAM.strip_rows * origin.len()).zip((0..).step_by(GRAM.strip_rows)) {
            monitor.poll().is_none().then_some(())?;
            let (dim, count) = (origin.len(), strip.len() / origin.len());
            let earlier = DMatrixView::<f64>::from_slice(&offsets, dim, first + count);
            // A transposed view would spare this copy, but nalgebra 0.35 overruns such a left factor in small products.
            let strip = DMatrixView::<f64>::from_slice(strip, dim, count).transpose();
            gram.view_mut((first, 0), (count, first + count)).gemm(1.0, &strip, &earlier, 0.0);
            monitor.meter.count((first + count) * count * dim);
        }
        Some(gram)
    };
    let bands: Option<Vec<DMatrix<f64>>> =
        parallel::map(origin.chunks(width).enumerate(), of_band).into_iter().collect();
    let mut gram = bands?.into_iter().reduce(|sum, band| sum + band)?;
    gram.fill_upper_triangle_with_lower_triangle();
    Some(gram)
}

/// Cholesky's method with pivots: the row furthest from the span so far gives the next axis. Returns those rows, and
/// the coordinates of all.
fn factorize(gram: &DMatrix<f64>) -> (Vec<usize>, DMatrix<f64>) {
    let (size, mut pivots) = (gram.ncols(), Vec::new());
    let (mut along, mut rests) = (DMatrix::zeros(size, size), gram.diagonal());
    loop {
        let outside = (0..size).filter(|&row| rests[row] > ROUNDING * gram[(row, row)]);
        let Some(pivot) = outside.max_by(|&a, &b| rests[a].total_cmp(&rests[b])) else {
            let coordinates = along.columns(0, pivots.len()).transpose();
            return (pivots, coordinates);
        };
        let (known, height) = (along.columns(0, pivots.len()), rests[pivot].sqrt());
        let mut axis = (gram.column(pivot) - known * known.row(pivot).transpose()) / height;
        // What is left of a row inside the span is rounding, which a low pivot would magnify.
        (0..size).filter(|&row| rests[row] <= ROUNDING * gram[(row, row)]).for_each(|row| axis[row] = 0.0);
        axis[pivot] = height;
        rests -= axis.component_mul(&axis);
        rests[pivot] = 0.0;
        along.set_column(pivots.len(), &axis);
        pivots.push(pivot);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::squared_distance;

    /// 70 rows, of which the last ten repeat the first ten. `shift` moves a row along every axis.
    fn wide_rows(shift: impl Fn(usize) -> f64) -> Rows<'static> {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut values: Vec<f64> = (0..60 * 333).map(|at| rng.f64() + shift(at / 333)).collect();
        values.extend_from_within(..10 * 333);
        Rows::new(values, 333)
    }

    #[test]
    fn distances_are_kept_and_rows_lift_to_themselves() {
        for rows in [wide_rows(|_| 1e7), wide_rows(|row| if row == 20 { 1e9 } else { 0.0 })] {
            let (span, coordinates) = Span::of(&rows, &Monitor::silent()).unwrap();
            assert_eq!(coordinates.shape(), (59, 70));
            for (one, other) in (0..70).flat_map(|one| (0..one).map(move |other| (one, other))) {
                let truth = squared_distance(&rows.row(one), &rows.row(other));
                let found = (coordinates.column(one) - coordinates.column(other)).norm_squared();
                assert!((found - truth).abs() <= 1e-9 * (1.0 + truth), "{found} against {truth}");
            }
            let lifted = span.lift(&rows, coordinates.as_slice());
            assert!(squared_distance(&lifted, &rows.to_f64()) < 1e-6);
        }
    }

    #[test]
    fn products_are_right_however_short_the_last_strip_and_band_are() {
        let mut rng = fastrand::Rng::with_seed(2);
        for (size, dim) in [(1, 9), (2, 256), (20, 262), (49, 300), (53, 400), (100, 602)] {
            let rows = Rows::new((0..size * dim).map(|_| rng.f64()).collect::<Vec<_>>(), dim);
            let gram = gram_matrix(&rows, &vec![0.0; dim], &Monitor::silent()).unwrap();
            let product = |a, b| rows.row(a).iter().zip(rows.row(b)).map(|(a, b)| a * b).sum::<f64>();
            assert!((gram - DMatrix::from_fn(size, size, product)).amax() < 1e-10, "{size} x {dim}");
        }
    }

    #[test]
    fn groups_too_far_apart_to_resolve_get_no_span() {
        assert!(Span::of(&wide_rows(|row| 1e8 * (row % 2) as f64), &Monitor::silent()).is_none());
    }
}
