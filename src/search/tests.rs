//! The store of slots, against a map that is summed and searched in full.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::slots::{Cluster, NEW_SLOT, Slots};

const SITES: u32 = 40;

#[derive(Debug, Clone, Copy, PartialEq)]
struct Sited {
    site: u32,
    cost: f64,
}

impl Cluster for Sited {
    fn members(&self) -> &[u32] {
        &[]
    }

    fn cost(&self) -> f64 {
        self.cost
    }

    fn site(&self) -> Option<u32> {
        Some(self.site)
    }
}

fn on(site: u32, cost: f64) -> Option<Sited> {
    Some(Sited { site, cost })
}

/// Slot `i` is on site `i`.
fn store(costs: &[f64], fixed: usize) -> Slots<Sited> {
    let mut slots = Slots::new(0, fixed);
    slots.reset(costs.iter().zip(0..).map(|(&cost, site)| Sited { site, cost }).collect());
    slots
}

#[test]
fn random_moves_leave_what_a_plain_map_holds() {
    for seed in 0..20 {
        let (rng, mut slots) = (&mut Rng::with_seed(seed), store(&[1.0; 6], 0));
        let mut truth = BTreeMap::from_iter((0..6).map(|site| (site, Sited { site, cost: 1.0 })));
        for _ in 0..200 {
            let mut open = Vec::from_iter(truth.keys().copied());
            rng.shuffle(&mut open);
            let is_free = |site: &u32| truth.values().all(|cluster| cluster.site != *site);
            let free = rng.choice(Vec::from_iter((0..SITES).filter(is_free))).unwrap();
            // Whole costs, whose sums are exact.
            let (first, second, cost) = (open[0], open[1], f64::from(rng.u16(..)));
            let changes = match rng.u8(..4) {
                0 if open.len() < 20 => vec![(first, on(truth[&first].site, 2.0)), (NEW_SLOT, on(free, cost))],
                1 if open.len() > 2 => vec![(first, on(truth[&second].site, cost)), (second, None)],
                2 => vec![(first, on(truth[&second].site, cost)), (second, on(truth[&first].site, 3.0))],
                _ => vec![(first, on(free, cost))],
            };
            assert!(slots.is_current(&slots.new_move(changes.clone(), 0.0, ())));
            for (slot, (asked, cluster)) in slots.apply(changes.clone()).into_iter().zip(changes) {
                assert!(if asked == NEW_SLOT { !truth.contains_key(&slot) } else { slot == asked });
                _ = cluster.map_or(truth.remove(&slot), |cluster| truth.insert(slot, cluster));
            }
            assert_eq!(BTreeMap::from_iter(slots.all_open().map(|slot| (slot, slots[slot]))), truth);
            assert_eq!((slots.open(), slots.cost), (truth.len(), truth.values().map(|cluster| cluster.cost).sum()));
            assert!(truth.keys().all(|&slot| slot < 20), "vacant slots are used again");
            for site in 0..SITES {
                assert_eq!(slots.slot_at(site), truth.keys().copied().find(|slot| truth[slot].site == site));
            }
        }
        assert_eq!(slots.take_all(), Vec::from_iter(truth.into_values()));
        assert!((0..SITES).all(|site| slots.slot_at(site).is_none()));
    }
}

#[test]
fn a_move_is_outdated_by_a_change_to_its_slot_by_the_loss_of_its_site_and_by_a_reset() {
    let mut slots = store(&[1.0; 4], 0);
    let moves = [(0, 10), (1, 11), (2, 12), (NEW_SLOT, 13)]
        .map(|(slot, site)| slots.new_move(vec![(slot, on(site, 1.0))], 0.0, ()));
    slots.apply(vec![(0, on(11, 1.0))]);
    assert_eq!(moves.each_ref().map(|action| slots.is_current(action)), [false, false, true, true]);
    let clusters = slots.take_all();
    slots.reset(clusters);
    assert!(!slots.is_current(&moves[2]));
}

#[test]
fn the_total_keeps_its_digits_when_a_huge_cluster_goes() {
    let mut slots = store(&[1e30, 1.0, 2.0], 0);
    slots.apply(vec![(0, on(0, 4.0))]);
    assert_eq!(slots.cost, 7.0);
}

#[test]
fn draws_reach_just_the_open_slots_that_were_asked_for() {
    let (mut slots, rng) = (store(&[1.0; 5], 2), &mut Rng::with_seed(1));
    slots.apply(vec![(3, None)]);
    for (movable, expected) in [(false, &[0, 1, 2, 4][..]), (true, &[2, 4])] {
        let mut drawn = Vec::from_iter(slots.draw(rng, 100, movable));
        drawn.sort_unstable();
        drawn.dedup();
        assert_eq!(drawn, expected);
    }
}
