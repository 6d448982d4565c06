//! Numbering new centers after the old ones whose rows they took over, or by their places.

use std::cmp::Ordering;
use std::collections::HashMap;

use rayon::prelude::*;

use crate::numeric::parallel::TASK_VALUES;

/// The share of the largest coordinate below which others tie.
const TIE: f64 = 1e-9;

/// The `count` new centers in the order that keeps the most weight under its old label, found greedily.
/// `shared` has the old label, the new label and the weight of each row. The first `fixed` centers stay first.
pub(crate) fn inherited_order(shared: impl Iterator<Item = (u32, u32, f64)>, count: usize, fixed: usize) -> Vec<usize> {
    let mut overlaps = HashMap::<_, f64>::new();
    shared.for_each(|(old, new, weight)| *overlaps.entry((old as usize, new as usize)).or_default() += weight);
    let mut overlaps = Vec::from_iter(overlaps);
    overlaps.sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
    let (mut heirs, mut is_placed) = (vec![None; count], vec![false; count]);
    for (old, new) in (0..fixed).zip(0..fixed).chain(overlaps.into_iter().map(|overlap| overlap.0)) {
        if heirs.get(old) == Some(&None) && !is_placed[new] {
            (heirs[old], is_placed[new]) = (Some(new), true);
        }
    }
    let mut others = (0..count).filter(|&new| !is_placed[new]);
    heirs.into_iter().filter_map(|heir| heir.or_else(|| others.next())).collect()
}

/// The first `fixed` centers, and then the others by their first coordinate, their second, and so on. The same
/// clusters so get the same numbers, however they were found.
pub(crate) fn rising_order(centers: &[f64], dim: usize, fixed: usize) -> Vec<usize> {
    let (mut order, center) = (Vec::from_iter(0..centers.len() / dim), |at: usize| &centers[at * dim..][..dim]);
    // Equal means can differ by rounding, with the order in which their rows were summed.
    let step = TIE * centers.iter().fold(f64::MIN_POSITIVE, |largest, value| value.abs().max(largest));
    let steps = |at: usize| center(at).iter().map(move |value| (value / step).round() as i64);
    let exactly = |a: usize, b: usize| center(a).partial_cmp(center(b)).unwrap_or(Ordering::Equal);
    order[fixed..].sort_by(|&a, &b| steps(a).cmp(steps(b)).then_with(|| exactly(a, b)));
    order
}

/// Puts centers, which stand one after another, in the `order` of their numbers, which lists them all.
pub(crate) fn reorder(centers: &mut [f64], order: &[usize]) {
    let (dim, mut order) = (centers.len() / order.len(), order.to_vec());
    // Along each cycle, as the centers of sparse rows are too large to copy.
    for first in 0..order.len() {
        let mut at = first;
        loop {
            let next = std::mem::replace(&mut order[at], at);
            if next == first || next == at {
                break;
            }
            (0..dim).for_each(|axis| centers.swap(at * dim + axis, next * dim + axis));
            at = next;
        }
    }
}

/// Makes `labels` follow [`reorder`].
pub(crate) fn relabel(labels: &mut [u32], order: &[usize]) {
    let mut numbers = vec![0; order.len()];
    order.iter().zip(0..).for_each(|(&old, new)| numbers[old] = new);
    labels.par_iter_mut().with_min_len(TASK_VALUES).for_each(|label| *label = numbers[*label as usize]);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_heavier_heir_keeps_the_number_and_the_other_takes_one_that_fell_free() {
        let shared = [(0, 2, 1.0), (0, 1, 5.0), (1, 0, 1.0), (2, 0, 2.0)];
        assert_eq!(inherited_order(shared.into_iter(), 3, 0), [1, 2, 0]);
        assert_eq!(inherited_order(shared.into_iter(), 4, 1), [0, 1, 2, 3]);
    }
}
