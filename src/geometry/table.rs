//! Small tables of exact distances.

use crate::numeric::{fixed_dim, squared_distance};
use crate::rows::{Reader, Rows, with_reader};

/// Fills `table`, row after row, with the `entry` for the weight of each chosen row and its squared distance to each of
/// some places.
#[inline(always)]
pub(crate) fn tabulate<'a>(
    rows: &Rows,
    chosen: &[u32],
    places: impl ExactSizeIterator<Item = &'a [f64]> + Clone,
    table: &mut [f64],
    entry: impl Fn(f64, f64) -> f64,
) {
    with_reader!(rows, mut reader => with_dim!(rows.dim(), D => vectorized!({
        let dim = fixed_dim::<D>(rows.dim());
        for (&row, cells) in chosen.iter().zip(table.chunks_exact_mut(places.len())) {
            let (weight, row) = (rows.weight(row as usize), reader.row::<D>(row));
            for (cell, place) in cells.iter_mut().zip(places.clone()) {
                *cell = squared_distance(row, &place[..dim]);
            }
            cells.iter_mut().for_each(|cell| *cell = entry(weight, *cell));
        }
    })));
}
