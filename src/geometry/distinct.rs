//! Telling equal rows apart from distinct ones. Pixels and rounded measurements have many copies.

use std::collections::HashSet;

use fastrand::Rng;

use crate::numeric::fixed_dim;
use crate::objective::Loss;
use crate::rows::{Reader, Rows, with_reader};

tuned! {
    /// Merging equal rows.
    MERGING: MergingTuning;
    /// Rows below which merging saves less time than it takes.
    least_rows: usize = 1 << 15,
    /// Distinct rows above which the hash table leaves the cache, and merging is given up.
    most_distinct: usize = 1 << 20,
    /// Rows that are probed for copies before all are.
    probe_rows: usize = 4096,
    /// Share of the probe that may be distinct. Rows that merge to half their number show more copies than that.
    probe_distinct: f64 = 0.98,
    /// Halvings of very many rows. Their number is fixed, so that sums of weights do not depend on the threads.
    splits: usize = 2,
}

/// Each distinct row once, with the weight of all its copies; `None` unless that at least halves the rows.
pub(crate) fn distinct(rows: &Rows) -> Option<Rows<'static>> {
    let (n, probed) = (rows.len(), MERGING.probe_rows);
    if n < MERGING.least_rows {
        return None;
    }
    let probe = (0..probed).map(|at| at * (n / probed));
    merge(rows, probe, (MERGING.probe_distinct * probed as f64) as usize)?;
    merge_in_halves(rows, MERGING.most_distinct.min(n / 2), MERGING.splits)
}

/// Merges both halves at once, and then their results. Rows stay in the order in which they first appear.
fn merge_in_halves(rows: &Rows, most: usize, splits: usize) -> Option<Rows<'static>> {
    let n = rows.len();
    if splits == 0 || n < MERGING.most_distinct {
        return merge(rows, 0..n, most);
    }
    let half = |range| merge_in_halves(&rows.slice(range), most, splits - 1);
    let (first, second) = rayon::join(|| half(0..n / 2), || half(n / 2..n));
    let both = Rows::concat(&[first?, second?]);
    merge(&both, 0..both.len(), most)
}

/// Adds rows that differ from each other and from `centers`, drawn at random, until there are `count` or no more.
pub(crate) fn add_distinct_rows(rows: &Rows, centers: &mut Vec<f64>, count: usize, loss: Loss, seed: u64) {
    // A center that was put back on a sphere differs from its row in the last bits.
    let blurred =
        |&value: &f64| 0.0 + if let Some(radius) = loss.sphere { f64::from((value / radius) as f32) } else { value };
    let hash = |row: &[f64]| hash(&row.iter().map(blurred).collect::<Vec<_>>());
    let (n, dim, rng) = (rows.len(), rows.dim(), &mut Rng::with_seed(seed));
    let mut seen: HashSet<u64> = centers.chunks(dim).map(hash).collect();
    // Going through all rows after the draws finds even a rare one.
    for row in (0..count.saturating_mul(2)).map(|_| rng.usize(..n)).chain(0..n) {
        if centers.len() / dim >= count {
            return;
        }
        let row = rows.row(row);
        if seen.insert(hash(&row)) {
            centers.extend(row);
        }
    }
}

/// Its high bits are the well mixed ones.
#[inline(always)]
fn hash<T: Copy + Into<f64>>(row: &[T]) -> u64 {
    let mix = |hash: u64, &value: &T| {
        (hash.rotate_left(29) ^ value.into().to_bits().rotate_right(32)).wrapping_mul(0x9E37_79B9_7F4A_7C15)
    };
    row.iter().fold(0, mix)
}

/// The chosen rows, each once; `None` if more than `most` are distinct.
fn merge(rows: &Rows, chosen: impl Iterator<Item = usize>, most: usize) -> Option<Rows<'static>> {
    with_reader!(rows, mut reader => with_dim!(rows.dim(), D => merge_with::<_, D>(rows, &mut reader, chosen, most)))
}

/// A hash table of row numbers with linear probing, which is several times quicker here than a map keyed by rows.
fn merge_with<R: Reader, const D: usize>(
    rows: &Rows,
    reader: &mut R,
    chosen: impl Iterator<Item = usize>,
    most: usize,
) -> Option<Rows<'static>> {
    const EMPTY: u32 = u32::MAX;
    /// A table of this size fits the second-level cache, and most inputs need no more.
    const FIRST_SLOTS: usize = 1 << 19;
    let dim = fixed_dim::<D>(rows.dim());
    let find = |table: &[u32], kept: &[R::Value], row: &[R::Value]| {
        let mut slot = (hash(row) >> (64 - table.len().trailing_zeros())) as usize;
        while table[slot] != EMPTY && kept[table[slot] as usize * dim..][..dim] != *row {
            slot = (slot + 1) & (table.len() - 1);
        }
        slot
    };
    let mut table = vec![EMPTY; (2 * most).next_power_of_two().min(FIRST_SLOTS)];
    let (mut kept, mut weights) = (Vec::new(), Vec::new());
    for at in chosen {
        let row = reader.row::<D>(at as u32);
        let slot = find(&table, &kept, row);
        if table[slot] != EMPTY {
            weights[table[slot] as usize] += rows.weight(at);
            continue;
        }
        if weights.len() == most {
            return None;
        }
        table[slot] = weights.len() as u32;
        kept.extend_from_slice(row);
        weights.push(rows.weight(at));
        if 2 * weights.len() > table.len() {
            table = vec![EMPTY; 4 * table.len()];
            for (row, number) in kept.chunks(dim).zip(0..) {
                let slot = find(&table, &kept, row);
                table[slot] = number;
            }
        }
    }
    Some(Rows::new(kept, dim).with_weights(weights))
}
