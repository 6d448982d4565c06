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

/// The first position of the highest of some `values`, or 0 where there are none.
pub(crate) fn first_highest(values: &[f64]) -> usize {
    (0..values.len()).fold(0, |best, at| if values[at] > values[best] { at } else { best })
}

/// The middle one of some values, or the higher of two.
pub(crate) fn median(mut values: Vec<f64>) -> Option<f64> {
    let middle = values.len() / 2;
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(middle, f64::total_cmp).1)
}
