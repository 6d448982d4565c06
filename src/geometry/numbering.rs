//! Numbering new centers after the old ones whose rows they took over.

use std::collections::HashMap;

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

/// Centers, one after another, in the `order` of their numbers, which lists them all.
pub(crate) fn reordered(centers: &[f64], order: &[usize]) -> Vec<f64> {
    let dim = centers.len() / order.len();
    Vec::from_iter(order.iter().map(|&at| &centers[at * dim..][..dim])).concat()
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
