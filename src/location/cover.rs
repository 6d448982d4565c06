//! Set cover: a given number of sets that hold every element between them.
//!
//! A step swaps one set for another that holds some element which is left out. Elements grow heavier for as long as they
//! are left out, which leads the search out of local optima.

use fastrand::Rng;

use crate::runner::Monitor;

tuned! {
    /// The search for a cover.
    COVER: CoverTuning;
    /// Pairs of a set and an element that it may visit before it gives up: about a second.
    work: usize = 400_000_000,
    /// The most steps for each set and element. A small problem is solved long before.
    steps_per_item: usize = 1000,
    /// Pairs of a set and an element that are listed.
    pairs: usize = 10_000_000,
}

/// The most holders to list for each of some `elements`.
pub(super) fn most_holders(elements: usize) -> usize {
    (COVER.pairs / elements).max(2)
}

/// Sets of the elements from 0 up, each of which is in some set.
pub(super) struct SetSystem {
    sets: Vec<Vec<u32>>,
    /// The sets that hold each element.
    holders: Vec<Vec<u32>>,
}

/// Some chosen sets.
struct Choice<'a> {
    system: &'a SetSystem,
    chosen: Vec<u32>,
    /// For each element, its weight and the number of chosen sets that hold it.
    weights: Vec<u64>,
    counts: Vec<u32>,
    work: usize,
}

impl SetSystem {
    /// From the rising numbers of the sets that hold each element.
    pub fn new(mut holders: Vec<Vec<u32>>, sets: usize) -> Self {
        // Elements that are in the same sets count as one. Those that are in the fewest come first.
        holders.sort_unstable_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
        holders.dedup();
        let mut sets = vec![Vec::new(); sets];
        for (holders, element) in holders.iter().zip(0..) {
            holders.iter().for_each(|&set| sets[set as usize].push(element));
        }
        Self { sets, holders }
    }

    /// No cover has fewer sets than this, as no set holds two of some elements. Those with the `most` holders
    /// may have more that are not listed.
    pub fn lower_bound(&self, most: usize) -> usize {
        let mut is_used = vec![false; self.sets.len()];
        let is_apart = |holders: &&Vec<u32>| {
            let is_apart = holders.iter().all(|&set| !is_used[set as usize]);
            holders.iter().for_each(|&set| is_used[set as usize] |= is_apart);
            is_apart
        };
        self.holders.iter().filter(|holders| holders.len() < most).filter(is_apart).count()
    }

    /// At most `count` sets that hold every element, if the search finds them. It cannot be stopped by a deadline, as
    /// there is no solution without it.
    pub fn cover(&self, count: usize, rng: &mut Rng, monitor: &Monitor) -> Option<Vec<u32>> {
        let elements = self.holders.len();
        let mut choice =
            Choice { system: self, chosen: Vec::new(), weights: vec![1; elements], counts: vec![0; elements], work: 0 };
        let mut dropped = None;
        for _ in 0..COVER.steps_per_item * (self.sets.len() + elements) {
            let missed = Vec::from_iter((0..elements).filter(|&element| choice.counts[element] == 0));
            let Some(&element) = rng.choice(&missed) else { return Some(choice.chosen) };
            monitor.keep_alive();
            if choice.work > COVER.work || monitor.is_cancelled() {
                break;
            }
            // Neither half of a step is undone at once.
            let holders = self.holders[element].iter().copied();
            let added = holders.max_by_key(|&set| (Some(set) != dropped, choice.weight(set, 0), rng.u32(..)))?;
            choice.chosen.push(added);
            self.sets[added as usize].iter().for_each(|&element| choice.counts[element as usize] += 1);
            if choice.chosen.len() > count {
                let at = (0..count).min_by_key(|&at| (choice.weight(choice.chosen[at], 1), rng.u32(..)))?;
                let set = *dropped.insert(choice.chosen.swap_remove(at));
                self.sets[set as usize].iter().for_each(|&element| choice.counts[element as usize] -= 1);
                missed
                    .into_iter()
                    .for_each(|element| choice.weights[element] += u64::from(choice.counts[element] == 0));
            }
            choice.work += elements;
        }
        None
    }
}

impl Choice<'_> {
    /// That of the elements of a set which are in this `count` of chosen ones.
    fn weight(&mut self, set: u32, count: u32) -> u64 {
        let elements = &self.system.sets[set as usize];
        self.work += elements.len();
        elements.iter().filter(|&&at| self.counts[at as usize] == count).map(|&at| self.weights[at as usize]).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_planted_cover_is_found_among_larger_sets() {
        let (rng, monitor) = (&mut Rng::with_seed(1), Monitor::silent());
        for count in [1, 3, 10, 20] {
            let elements = 10 * count as u32;
            let mut sets = Vec::from_iter((0..count as u32).map(|set| Vec::from_iter(10 * set..10 * set + 10)));
            sets.extend((0..5 * count).map(|_| rng.choose_multiple(0..elements, 12.min(elements as usize - 1))));
            rng.shuffle(&mut sets);
            let holders =
                |element| Vec::from_iter((0..sets.len() as u32).filter(|&set| sets[set as usize].contains(&element)));
            let system = SetSystem::new((0..elements).map(holders).collect(), sets.len());
            let cover = system.cover(count, rng, &monitor).unwrap();
            assert!(cover.len() <= count && system.lower_bound(usize::MAX) <= cover.len());
            assert!((0..elements).all(|element| cover.iter().any(|&set| sets[set as usize].contains(&element))));
        }
    }
}
