//! Shrinking very many rows to a working set, a chunk at a time and with no copy of them all.

use rayon::prelude::*;

use super::{Cells, Limit};
use crate::problem::Points;

/// The rows that one cell stands for, on average.
const RATIO: usize = 32;

/// Summarizes `points` in chunks of `cells` cells, until at most `most` rows or one chunk's worth are left; `None` if
/// they are few enough already. Every row counts, so this misses no outlier.
pub(crate) fn reduce(points: &Points, cells: usize, most: usize) -> Option<Points<'static>> {
    let (n, size) = (points.rows(), cells.saturating_mul(RATIO));
    if n <= size.max(most) {
        return None;
    }
    let size = n.div_ceil(n.div_ceil(size).next_multiple_of(2));
    let summarize = |chunk: usize| {
        Cells::new(&points.slice(chunk * size..n.min((chunk + 1) * size)), Limit::count(cells, 2.0)).means
    };
    let parts: Vec<_> = (0..n.div_ceil(size)).into_par_iter().map(summarize).collect();
    let (mut values, mut weights) = (Vec::new(), Vec::new());
    for part in parts {
        values.extend(part.to_f64());
        weights.extend((0..part.rows()).map(|row| part.weight(row)));
    }
    let reduced = Points::derived(values.into(), points.dim(), Some(weights.into()));
    Some(reduce(&reduced, cells, most).unwrap_or(reduced))
}
