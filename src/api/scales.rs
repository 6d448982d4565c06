//! The sizes and spreads of columns.

use rayon::prelude::*;

use crate::problem::{Points, with_values};
use crate::tuning;

/// The weighted population standard deviation of each column, which is exactly 0 for a constant one.
///
/// As [`Options::scales`](crate::Options::scales) they standardize the columns. Keep them beside the centers, to
/// predict in the same units.
///
/// ```
/// use swapmeans::{Options, Points};
///
/// let ages_and_incomes = Points::new(&[20.0, 3e4, 20.0, 4e4, 20.0, 5e4, 60.0, 3e4, 60.0, 4e4, 60.0, 5e4], 2)?;
/// let options = Options::new(2).scales(swapmeans::standard_deviations(&ages_and_incomes));
/// let solution = swapmeans::fit(&ages_and_incomes, &options)?;
/// assert_eq!((solution.sizes(), solution.cost().round()), (&[3, 3][..], 6.0));
///
/// let newcomer = swapmeans::predict(&Points::new(&[25.0, 9e4], 2)?, solution.centers(), &options)?;
/// assert_eq!(newcomer.labels()[0], solution.labels()[0]);
/// # Ok::<(), swapmeans::Error>(())
/// ```
pub fn standard_deviations(points: &Points) -> Vec<f64> {
    // Exact factors that bring each column near 1, so that no square overflows or underflows.
    let zoom = |largest: f64| (-largest.log2().ceil()).clamp(-1022.0, 1023.0).exp2();
    let zooms: Vec<f64> = largest_by_column(points, |row| points.weight(row) > 0.0).into_iter().map(zoom).collect();
    // The heaviest row lies within the root of n deviations of the mean, so moments about it cancel little.
    let heaviest = heaviest_row(points);
    let origin: Vec<f64> = points.row(heaviest).iter().zip(&zooms).map(|(value, zoom)| value * zoom).collect();
    let share = |row: usize| points.weight(row) / points.weight(heaviest);
    let add = |[first, second]: [f64; 2], row: usize, column: usize, value: f64| {
        let (share, offset) = (share(row), value * zooms[column] - origin[column]);
        [first + share * offset, second + share * offset * offset]
    };
    let moments = fold_columns(points, |row| points.weight(row) > 0.0, add, |a, b| [a[0] + b[0], a[1] + b[1]]);
    let mass: f64 = (0..points.rows()).map(share).sum();
    let deviation = |[first, second]: [f64; 2]| (second / mass - (first / mass).powi(2)).max(0.0).sqrt();
    moments.into_iter().zip(&zooms).map(|(moments, zoom)| deviation(moments) / zoom).collect()
}

/// The first row of the highest weight.
pub(super) fn heaviest_row(points: &Points) -> usize {
    let weights = points.weights().unwrap_or_default();
    (0..weights.len()).fold(0, |best, row| if weights[row] > weights[best] { row } else { best })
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
    let (dim, block_rows) = (points.dim(), tuning::MEASURED_BLOCK_ROWS);
    let blocks: Vec<Vec<T>> = with_values!(points.values(), values => {
        let blocks = values.par_chunks(block_rows * dim).enumerate().map(|(block, values)| {
            let mut totals = vec![T::default(); dim];
            for (row, values) in (block * block_rows..).zip(values.chunks(dim)).filter(|&(row, _)| counts(row)) {
                for (column, (total, &value)) in totals.iter_mut().zip(values).enumerate() {
                    *total = add(*total, row, column, value.into());
                }
            }
            totals
        });
        blocks.collect()
    });
    (0..dim).map(|column| blocks.iter().map(|totals| totals[column]).fold(T::default(), &merge)).collect()
}
