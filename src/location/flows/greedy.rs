//! An assignment in a few quick rounds, for a fit that has no time for a flow.

use std::collections::BinaryHeap;

use rayon::prelude::*;

use super::allocation::Allocation;
use super::geometry::Geometry;
use super::level::Level;
use super::tuning::FLOWS;

/// The center that a row asks for, and its place in the queue there. An infinite one stands for no way to any center.
pub(super) type Wish = (u32, f64);

/// Centers admit the rows that ask for them until they are full, and those turned away ask the nearest one that is not.
/// Any first `wishes` of all rows take the place of their nearest centers.
///
/// Returns the cost. Equal demands end within any limits that can hold them, but perhaps at centers out of their reach.
pub(super) fn assign_greedily<G: Geometry>(
    level: &Level<G>,
    whole: &mut Allocation<G>,
    mut wishes: Option<Vec<Wish>>,
) -> f64 {
    let (limits, mut loads) = (whole.limits(level), vec![0; whole.centers.len()]);
    // The demand that no center needs in order to reach its least size.
    let mut spare = i128::from(level.total) - limits.iter().map(|limit| i128::from(limit.least)).sum::<i128>();
    if !level.are_unit && limits.iter().any(|limit| limit.least > 0) {
        // Whole rows overshoot a least size.
        spare = (spare - limits.len() as i128 * i128::from(level.total) / level.len() as i128).max(0);
    }
    let (mut open, mut waiting) = (Vec::from_iter(0..limits.len()), whole.clients.clone());
    let (pass, mut work) = (waiting.len() * open.len(), 0);
    while !waiting.is_empty() && !open.is_empty() && work < FLOWS.greedy_passes * pass {
        // A search visits all clients, however few wait.
        let least = if level.geometry.measures_by_search() { pass / FLOWS.searches_per_pass } else { level.len() };
        work += least.max(waiting.len() * open.len());
        let wishes = wishes.take().unwrap_or_else(|| {
            let nearest =
                level.geometry.nearest(&waiting, &Vec::from_iter(open.iter().map(|&at| whole.centers[at].clone())));
            nearest.into_iter().map(|(at, far)| (open[at as usize] as u32, far)).collect()
        });
        let (mut queue, mut is_full) = (Vec::from_iter(waiting.drain(..).zip(wishes)), vec![false; limits.len()]);
        queue.par_sort_by(|a, b| a.1.1.total_cmp(&b.1.1));
        for (row, (center, place)) in queue {
            let (at, units) = (center as usize, level.demands[row as usize]);
            let surplus = i128::from(units - (limits[at].least - loads[at]).clamp(0, units));
            if place < f64::INFINITY && loads[at] + units <= limits[at].most && surplus <= spare {
                (whole.labels[row as usize], loads[at], spare) = (center, loads[at] + units, spare - surplus);
            } else {
                is_full[at] |= place < f64::INFINITY;
                waiting.push(row);
            }
        }
        open.retain(|&at| !is_full[at] && loads[at] < if spare > 0 { limits[at].most } else { limits[at].least });
    }

    place_rest(level, whole, loads, waiting);
    whole.cost(level)
}

/// Gives the largest of the `waiting` rows to the neediest center, again and again. Where it is too large, the center
/// gives up a smaller row for it.
fn place_rest<G: Geometry>(level: &Level<G>, whole: &mut Allocation<G>, mut loads: Vec<i64>, mut waiting: Vec<u32>) {
    let (limits, mut members, demand) = (whole.limits(level), whole.members(), |row: u32| level.demands[row as usize]);
    waiting.sort_unstable();
    members.iter_mut().for_each(|own| own.retain(|row| waiting.binary_search(row).is_err()));
    let need = |at: usize, load: i64| ((limits[at].least - load).max(0), limits[at].most - load, at);
    let mut neediest = BinaryHeap::from_iter(loads.iter().enumerate().map(|(at, &load)| need(at, load)));
    let mut waiting = BinaryHeap::from_iter(waiting.into_iter().map(|row| (demand(row), row)));
    while let Some(((units, row), (lack, room, at))) = waiting.pop().zip(neediest.pop()) {
        // What a center takes beyond its least size, another may lack.
        let wanted = if lack > 0 { lack } else { room };
        if units > wanted {
            let smaller =
                members[at].iter().enumerate().filter(|(_, other)| (units - room..units).contains(&demand(**other)));
            if let Some((place, _)) = smaller.min_by_key(|(_, other)| (units - demand(**other) - wanted).abs()) {
                let other = members[at].swap_remove(place);
                loads[at] -= demand(other);
                waiting.push((demand(other), other));
            }
        }
        members[at].push(row);
        (whole.labels[row as usize], loads[at]) = (at as u32, loads[at] + units);
        neediest.push(need(at, loads[at]));
    }
}
