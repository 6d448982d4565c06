//! The sizes and spreads of columns.

use std::ops::Range;

use crate::numeric::{first_highest, parallel};
use crate::problem::Points;

/// Rows whose columns are summed on their own: enough to be worth a thread, and few enough to keep rounding small.
const BLOCK_ROWS: usize = 4096;

/// The weighted population standard deviation of each column.
pub(crate) fn standard_deviations(points: &Points) -> Vec<f64> {
    // Exact factors that bring each column near 1, so that no square overflows or underflows.
    let zoom = |largest: f64| (-largest.log2().ceil()).clamp(-1022.0, 1023.0).exp2();
    let zooms: Vec<f64> = largest_by_column(points, |row| points.weight(row) > 0.0).into_iter().map(zoom).collect();
    // The heaviest row lies within the root of n deviations of the mean, so moments about it cancel little.
    let heaviest = first_highest(points.weights().unwrap_or_default());
    let origin: Vec<f64> = points.row(heaviest).iter().zip(&zooms).map(|(value, zoom)| value * zoom).collect();
    let share = |row: usize| points.weight(row) / points.weight(heaviest);
    let add = |[present, first, second]: [f64; 3], row: usize, column: usize, value: f64| {
        let (share, offset) = (share(row), value * zooms[column] - origin[column]);
        [present + share, first + share * offset, second + share * offset * offset]
    };
    let merge = |a: [f64; 3], b: [f64; 3]| std::array::from_fn(|at| a[at] + b[at]);
    let moments = fold_columns(points, |row| points.weight(row) > 0.0, add, merge);
    // Sparse rows leave out their zeros. Summed in the same order, a column that has none lacks no mass at all.
    let mass: f64 = parallel::map(blocks(points), |rows| rows.map(share).sum::<f64>()).iter().sum();
    let moments = moments.into_iter().zip(&origin).map(|([present, first, second], origin)| {
        let absent = (mass - present).max(0.0);
        [first - absent * origin, second + absent * origin * origin]
    });
    let deviation = |[first, second]: [f64; 2]| (second / mass - (first / mass).powi(2)).max(0.0).sqrt();
    moments.zip(&zooms).map(|(moments, zoom)| deviation(moments) / zoom).collect()
}

/// The largest magnitude in each column, over the rows that count.
pub(super) fn largest_by_column(points: &Points, counts: impl Fn(usize) -> bool + Sync) -> Vec<f64> {
    fold_columns(points, counts, |largest: f64, _, _, value| largest.max(value.abs()), f64::max)
}

/// Folds `add(total, row, column, value)` down each column. Blocks are merged in order, so threads change no result.
fn fold_columns<T: Copy + Default + Send>(
    points: &Points,
    counts: impl Fn(usize) -> bool + Sync,
    add: impl Fn(T, usize, usize, f64) -> T + Sync,
    merge: impl Fn(T, T) -> T,
) -> Vec<T> {
    let fold = |rows: Range<usize>| {
        let mut totals = vec![T::default(); points.dim()];
        for row in rows.filter(|&row| counts(row)) {
            points.matrix.any(row, |column, value| {
                totals[column] = add(totals[column], row, column, value);
                false
            });
        }
        totals
    };
    let blocks = parallel::map(blocks(points), fold);
    (0..points.dim()).map(|column| blocks.iter().map(|totals| totals[column]).fold(T::default(), &merge)).collect()
}

/// Each block of rows has totals for all columns, so sparse rows make fewer.
fn blocks(points: &Points) -> impl Iterator<Item = Range<usize>> {
    let (rows, stored) = (points.rows(), points.matrix.values.len().max(1));
    let size = BLOCK_ROWS.saturating_mul((rows.saturating_mul(points.dim()) / stored).max(1));
    (0..rows.div_ceil(size)).map(move |block| block * size..rows.min((block + 1) * size))
}
