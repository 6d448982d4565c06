//! Choosing from a list: the least items, the middle one, or one by its weight.

/// Keeps the `count` items with the least keys, in no order.
#[inline]
pub(crate) fn keep_least<T, K: Ord>(items: &mut Vec<T>, count: usize, key: impl FnMut(&T) -> K) {
    if count < items.len() {
        items.select_nth_unstable_by_key(count, key);
        items.truncate(count);
    }
}

/// The first position at which the running sum of `weights` passes `mark`. For a uniform `mark` below their total, that
/// is a draw in proportion to weight.
#[inline]
pub(crate) fn position_at_weight(mut weights: impl Iterator<Item = f64>, mut mark: f64) -> Option<usize> {
    weights.position(|weight| {
        mark -= weight;
        mark < 0.0
    })
}

/// The first position of the highest of some `weights`, or 0 where there are none.
pub(crate) fn heaviest(weights: Option<&[f64]>) -> usize {
    weights.map_or(0, |all| (0..all.len()).fold(0, |best, at| if all[at] > all[best] { at } else { best }))
}

/// The middle one of some values, or the higher of two.
pub(crate) fn median(mut values: Vec<f64>) -> Option<f64> {
    let middle = values.len() / 2;
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(middle, f64::total_cmp).1)
}
