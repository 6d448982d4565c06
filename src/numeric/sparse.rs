//! Sums over the nonzeros of rows.

use super::vector::{WIDTH, sum_of_lanes};

/// Tables have lines of a multiple of this many values.
pub(crate) const LINE_STEP: usize = 8;

/// Adds terms, each given with its column in rising order, exactly as the sums over dense rows of `dim` columns would.
pub(crate) fn sum_by_column(dim: usize, terms: impl Iterator<Item = (u32, f64)>) -> f64 {
    let (mut lanes, mut terms) = ([0.0; WIDTH], terms.peekable());
    while let Some((column, term)) = terms.next_if(|&(column, _)| (column as usize) < dim / WIDTH * WIDTH) {
        lanes[column as usize % WIDTH] += term;
    }
    terms.fold(sum_of_lanes(lanes), |total, (_, term)| total + term)
}

/// [`squared_distance`](super::squared_distance) of the dense twins of two rows, to the last bit.
pub(crate) fn sparse_squared_distance(
    dim: usize,
    row: impl Iterator<Item = (u32, f64)>,
    center: impl Iterator<Item = (u32, f64)>,
) -> f64 {
    let (mut row, mut center) = (row.peekable(), center.peekable());
    let gaps = std::iter::from_fn(|| {
        let column = row.peek().into_iter().chain(center.peek()).map(|entry| entry.0).min()?;
        let value = |entry: Option<(u32, f64)>| entry.map_or(0.0, |entry| entry.1);
        let gap = value(row.next_if(|entry| entry.0 == column)) - value(center.next_if(|entry| entry.0 == column));
        Some((column, gap * gap))
    });
    sum_by_column(dim, gaps)
}

/// The products of a row with the first columns of a table, whose lines are `stride` long: each nonzero adds a multiple
/// of its line. `products` has room for a multiple of [`LINE_STEP`].
#[inline(always)]
pub(crate) fn line_products(row: &[(u32, f32)], table: &[f32], stride: usize, products: &mut [f32]) {
    /// Sums `N` columns in registers.
    #[inline(always)]
    fn tile<const N: usize>(row: &[(u32, f32)], table: &[f32], stride: usize, products: &mut [f32]) -> usize {
        let mut sums = [0.0; N];
        for &(line, value) in row {
            let line = &table[line as usize * stride..][..N];
            for at in 0..N {
                sums[at] += value * line[at];
            }
        }
        products[..N].copy_from_slice(&sums);
        N
    }
    let mut done = 0;
    while done < products.len() {
        let (table, rest) = (table.get(done..).unwrap_or_default(), &mut products[done..]);
        done += match rest.len() / LINE_STEP {
            1 => tile::<8>(row, table, stride, rest),
            2 => tile::<16>(row, table, stride, rest),
            3 => tile::<24>(row, table, stride, rest),
            4 => tile::<32>(row, table, stride, rest),
            5 => tile::<40>(row, table, stride, rest),
            6 => tile::<48>(row, table, stride, rest),
            7 => tile::<56>(row, table, stride, rest),
            8 | 9 => tile::<64>(row, table, stride, rest),
            _ => tile::<80>(row, table, stride, rest),
        };
    }
}

/// The same for a few chosen columns.
#[inline(always)]
pub(crate) fn chosen_products<const N: usize>(
    row: &[(u32, f32)],
    table: &[f32],
    stride: usize,
    chosen: [u32; N],
) -> [f32; N] {
    let mut sums = [0.0; N];
    assert!(chosen.iter().all(|&column| (column as usize) < stride), "checked once, and not for each nonzero");
    for &(line, value) in row {
        let line = &table[line as usize * stride..][..stride];
        for at in 0..N {
            sums[at] += value * line[chosen[at] as usize];
        }
    }
    sums
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::squared_distance;

    #[test]
    fn a_sparse_distance_has_the_bits_of_the_dense_one() {
        let mut rng = fastrand::Rng::with_seed(1);
        for dim in (1..40).chain([300]) {
            let [row, center] =
                [(); 2].map(|()| Vec::from_iter((0..dim).map(|_| if rng.bool() { rng.f64() - 0.3 } else { 0.0 })));
            let nonzeros =
                |dense: &[f64]| Vec::from_iter((0..).zip(dense.iter().copied()).filter(|entry| entry.1 != 0.0));
            let found = sparse_squared_distance(dim, nonzeros(&row).into_iter(), nonzeros(&center).into_iter());
            assert_eq!(found.to_bits(), squared_distance(&row, &center).to_bits());
        }
    }

    #[test]
    fn products_match_a_plain_loop_at_every_width() {
        let mut rng = fastrand::Rng::with_seed(1);
        for width in (1..25).map(|steps| steps * LINE_STEP) {
            let (stride, mut products) = (width + LINE_STEP, vec![f32::NAN; width]);
            let table = Vec::from_iter((0..9 * stride).map(|_| f32::from(rng.i8(..))));
            let row = [8, 0, 3, 5].map(|line| (line, f32::from(rng.i8(..))));
            vectorized!(line_products(&row, &table, stride, &mut products));
            let plain = |column: usize| {
                row.iter().map(|&(line, value)| value * table[line as usize * stride + column]).sum::<f32>()
            };
            assert_eq!(products, Vec::from_iter((0..width).map(plain)));
            assert_eq!(chosen_products(&row, &table, stride, [7, 2]), [plain(7), plain(2)]);
        }
    }
}
