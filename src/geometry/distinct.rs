//! Merging equal rows, of which pixels and rounded measurements have many.

use crate::kernel::{fixed_dim, with_dim};
use crate::problem::{Coordinate, Points, with_rows};

/// Fewer rows than this are quick enough as they are.
const MIN_ROWS: usize = 1 << 15;
const MAX_DISTINCT: usize = 1 << 20;
const SAMPLE_ROWS: usize = 4096;

/// Each distinct row once, with the weight of all its copies; `None` unless that at least halves the rows.
pub(crate) fn distinct(points: &Points) -> Option<Points<'static>> {
    let n = points.rows();
    if n < MIN_ROWS {
        return None;
    }
    with_rows!(points, values => with_dim!(points.dim(), D => {
        merge::<_, D>(points, values, (0..SAMPLE_ROWS).map(|at| at * (n / SAMPLE_ROWS)), SAMPLE_ROWS * 49 / 50)?;
        merge::<_, D>(points, values, 0..n, MAX_DISTINCT.min(n / 2))
    }))
}

/// A hash table of row numbers with linear probing, which is several times quicker here than a map keyed by rows.
fn merge<T: Coordinate, const D: usize>(
    points: &Points,
    values: &[T],
    rows: impl Iterator<Item = usize>,
    most: usize,
) -> Option<Points<'static>> {
    const EMPTY: u32 = u32::MAX;
    let dim = fixed_dim::<D>(points.dim());
    let home = |row: &[T], slots: usize| {
        let mix = |hash: u64, &value: &T| {
            (hash.rotate_left(29) ^ value.into().to_bits().rotate_right(32)).wrapping_mul(0x9E37_79B9_7F4A_7C15)
        };
        (row.iter().fold(0, mix) >> (64 - slots.trailing_zeros())) as usize
    };
    let find = |table: &[u32], kept: &[T], row: &[T]| {
        let mut slot = home(row, table.len());
        while table[slot] != EMPTY && kept[table[slot] as usize * dim..][..dim] != *row {
            slot = (slot + 1) & (table.len() - 1);
        }
        slot
    };
    let mut table = vec![EMPTY; (2 * most).next_power_of_two().min(1 << 19)];
    let (mut kept, mut weights) = (Vec::with_capacity(most * dim), Vec::with_capacity(most));
    for at in rows {
        let row = &values[at * dim..][..dim];
        let slot = find(&table, &kept, row);
        if table[slot] != EMPTY {
            weights[table[slot] as usize] += points.weight(at);
            continue;
        }
        if weights.len() == most {
            return None;
        }
        table[slot] = weights.len() as u32;
        kept.extend_from_slice(row);
        weights.push(points.weight(at));
        if 2 * weights.len() > table.len() {
            table = vec![EMPTY; 4 * table.len()];
            for (row, number) in kept.chunks(dim).zip(0..) {
                let slot = find(&table, &kept, row);
                table[slot] = number;
            }
        }
    }
    Some(Points::derived(kept.into(), dim, Some(weights.into())))
}
