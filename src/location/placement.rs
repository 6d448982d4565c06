//! Open sites with the clients that they serve.

use std::collections::HashSet;

use super::distances::Distances;
use crate::context::Context;
use crate::geometry::Assignment;

/// Passes for which a center is looked at again after it moved. One whose clients changed gets a single pass.
const AWAKE_PASSES: u8 = 2;

pub(crate) struct Placement {
    /// Fixed ones first.
    pub open: Vec<u32>,
    pub assignment: Assignment,
}

impl Placement {
    pub fn new(distances: &impl Distances, open: Vec<u32>) -> Self {
        Self { assignment: distances.assign(&open), open }
    }

    pub fn cost(&self, context: Context) -> f64 {
        context.objective.total_on_sites(self.assignment.total(), &self.open)
    }

    /// The part of the cost that a swap can change.
    pub fn swapped_cost(&self, context: Context) -> f64 {
        self.assignment.total() + context.objective.site_costs(&self.open)
    }

    /// Moves centers to better sites nearby, all at once, until little is gained. The first `fixed` stay.
    pub fn relocate(&mut self, distances: &impl Distances, fixed: usize, passes: usize) {
        let context = distances.context();
        let mut awake = vec![AWAKE_PASSES; self.open.len()];
        let mut has_moved = false;
        for pass in 0..passes {
            // A neighbor's move can make a step pay though no client changed hands, so all are looked at before the
            // end.
            if awake.iter().skip(fixed).all(|&passes| passes == 0) && std::mem::take(&mut has_moved) {
                awake.fill(1);
            }
            let positions: Vec<usize> = (fixed..self.open.len()).filter(|&position| awake[position] > 0).collect();
            if positions.is_empty() || context.monitor.report(pass as f64 / passes as f64).is_some() {
                break;
            }
            let seed = context.seed.wrapping_add(pass as u64);
            let mut moves = distances.relocations(&self.open, &self.assignment, &positions, seed);
            moves.iter_mut().for_each(|step| {
                step.gain +=
                    context.objective.site_cost(self.open[step.position]) - context.objective.site_cost(step.site)
            });
            moves.retain(|step| step.gain > 0.0);
            moves.sort_by(|a, b| b.gain.total_cmp(&a.gain));
            awake.iter_mut().for_each(|passes| *passes = passes.saturating_sub(1));
            // Neighbors that move at once can undo each other's gains; the best move alone always pays.
            while !moves.is_empty() && !context.monitor.is_cancelled() {
                let (mut open, mut taken) = (self.open.clone(), self.open.iter().copied().collect::<HashSet<_>>());
                moves.iter().filter(|step| taken.insert(step.site)).for_each(|step| open[step.position] = step.site);
                let moved = Self::new(distances, open);
                if moved.swapped_cost(context) < self.swapped_cost(context) {
                    let changes =
                        self.assignment.labels.iter().zip(&moved.assignment.labels).filter(|(old, new)| old != new);
                    for &label in changes.flat_map(|(old, new)| [old, new]) {
                        awake[label as usize] = awake[label as usize].max(1);
                    }
                    moves.iter().for_each(|step| awake[step.position] = AWAKE_PASSES);
                    (*self, has_moved) = (moved, true);
                    break;
                }
                moves.truncate(if context.monitor.must_stop() { 0 } else { moves.len() / 2 });
            }
            context.monitor.checkpoint(|| distances.export(&self.open));
        }
    }

    /// Drops the centers that serve nobody, but for the first `fixed`.
    pub fn drop_idle(&mut self, fixed: usize) {
        let mut used: Vec<bool> = (0..self.open.len()).map(|position| position < fixed).collect();
        self.assignment.labels.iter().for_each(|&label| used[label as usize] = true);
        let (mut kept, mut positions) = (Vec::new(), Vec::new());
        for (&site, used) in self.open.iter().zip(used) {
            positions.push(kept.len() as u32);
            kept.extend(used.then_some(site));
        }
        self.assignment.labels.iter_mut().for_each(|label| *label = positions[*label as usize]);
        self.open = kept;
    }
}
