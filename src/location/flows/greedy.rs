//! An assignment in a few quick rounds, for a fit that has no time for a flow.

use std::cmp::Reverse;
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
/// Equal demands end within their limits, if anything does.
pub(super) fn assign_greedily<G: Geometry>(level: &Level<G>, whole: &mut Allocation<G>, mut wishes: Option<Vec<Wish>>) {
    let (limits, mut loads) = (whole.limits(level), vec![0; whole.centers.len()]);
    // The demand that no center needs in order to reach its least size.
    let mut spare = i128::from(level.total) - limits.iter().map(|limit| i128::from(limit.least)).sum::<i128>();
    let (mut open, mut waiting) = (Vec::from_iter(0..limits.len()), whole.clients.clone());
    for _ in 0..FLOWS.greedy_rounds {
        if waiting.is_empty() || open.is_empty() {
            break;
        }
        let wishes = wishes.take().unwrap_or_else(|| {
            let nearest =
                level.geometry.nearest(&waiting, &Vec::from_iter(open.iter().map(|&at| whole.centers[at].clone())));
            // Small rows are the easiest to place later.
            let queued = |(&row, (at, far)): (&u32, Wish)| {
                (open[at as usize] as u32, far / level.demands[row as usize].max(1) as f64)
            };
            waiting.iter().zip(nearest).map(queued).collect()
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

    let need = |at: usize, load: i64| ((limits[at].least - load).max(0), limits[at].most - load, at);
    let mut neediest = BinaryHeap::from_iter(loads.iter().enumerate().map(|(at, &load)| need(at, load)));
    waiting.sort_by_key(|&row| Reverse(level.demands[row as usize]));
    for row in waiting {
        let Some((.., at)) = neediest.pop() else { break };
        (whole.labels[row as usize], loads[at]) = (at as u32, loads[at] + level.demands[row as usize]);
        neediest.push(need(at, loads[at]));
    }
}
