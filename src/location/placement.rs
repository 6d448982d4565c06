//! Open sites with the clients that they serve, and the steps that add, move and drop them.

use std::collections::HashSet;

use fastrand::Rng;

use super::distances::{Distances, Pair, union};
use crate::backend::{Assignment, Context};
use crate::objective::Objective;
use crate::search::draw_from_costliest;

/// Passes for which a center is looked at again after it moved. One whose clients changed gets a single pass.
const AWAKE_PASSES: u8 = 2;

pub(crate) struct Placement<'a> {
    pub distances: &'a dyn Distances,
    /// The first `fixed` stay.
    pub open: Vec<u32>,
    pub fixed: usize,
    pub assignment: Assignment,
}

impl<'a> Placement<'a> {
    pub fn new(distances: &'a dyn Distances, open: Vec<u32>, fixed: usize) -> Self {
        Self { distances, assignment: distances.assign(&open), open, fixed }
    }

    pub fn cost(&self, objective: Objective) -> f64 {
        objective.total_on_sites(self.assignment.total(), &self.open)
    }

    /// Opens sites in the costliest clusters for as long as there is room and it pays.
    /// If the monitor stops the work, all the centers that are still owed open at once.
    pub fn grow(&mut self, objective: Objective) {
        let (distances, Context { monitor, seed, .. }) = (self.distances, self.distances.context());
        if objective.room(self.open.len()) == 0 {
            return;
        }
        let (best, opening_cost, rng) = (distances.best_sites(), objective.opening_cost(), &mut Rng::with_seed(seed));
        while let room @ 1.. = objective.room(self.open.len()) {
            let Self { open, assignment, fixed, .. } = &*self;
            let saving = |(cost, best): (&f64, &Pair)| (cost - best.cost * (1.0 + 1e-12)).max(0.0);
            let savings = Vec::from_iter(assignment.costs.iter().zip(&best).map(saving));
            let clients = match monitor.report(open.len() as f64 / objective.max_centers() as f64) {
                None => draw_from_costliest(&assignment.labels, &savings, open.len(), room, opening_cost, rng),
                Some(_) if objective.wants_all_centers() => by_saving(&savings),
                Some(_) => return,
            };
            let mut taken: HashSet<u32> = open.iter().copied().collect();
            let sites = clients.into_iter().map(|client| best[client].site);
            let added = union(sites.filter(|&site| taken.insert(site)).take(room), &[]);
            if added.is_empty() {
                return;
            }
            let open = [&open[..], &added].concat();
            monitor.stand_by(distances.export(&open));
            match Self::new(distances, open, *fixed) {
                grown if grown.cost(objective) <= self.cost(objective) => *self = grown,
                _ => return,
            }
        }
    }

    /// Moves centers to better sites nearby, all at once, until little is gained.
    pub fn relocate(&mut self, passes: usize) {
        let Self { distances, fixed, .. } = *self;
        let (context, objective) = (distances.context(), distances.context().objective.without_opening_cost());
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
            for step in &mut moves {
                step.gain += objective.center_cost(self.open[step.position]) - objective.center_cost(step.site);
            }
            moves.retain(|step| step.gain > 0.0);
            moves.sort_by(|a, b| b.gain.total_cmp(&a.gain));
            awake.iter_mut().for_each(|passes| *passes = passes.saturating_sub(1));
            // Neighbors that move at once can undo each other's gains; the best move alone always pays.
            while !moves.is_empty() && !context.monitor.is_cancelled() {
                let (mut open, mut taken) = (self.open.clone(), self.open.iter().copied().collect::<HashSet<_>>());
                moves.iter().filter(|step| taken.insert(step.site)).for_each(|step| open[step.position] = step.site);
                let moved = Self::new(distances, open, fixed);
                if moved.cost(objective) < self.cost(objective) {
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

    /// Drops the centers that serve nobody, but for the fixed ones.
    pub fn drop_idle(&mut self) {
        let kept = drop_idle_labels(&mut self.assignment.labels, self.open.len(), self.fixed);
        self.open = kept.into_iter().map(|position| self.open[position]).collect();
    }
}

/// Adds to `start` about as many sites as are worth their price. Unless it `is_given` by the user, that is judged as if
/// all were cheap: growth takes no heed of which sites are dear, and a search soon swaps those.
pub(crate) fn first_solution(distances: &dyn Distances, start: Vec<u32>, is_given: bool) -> Vec<u32> {
    let (objective, mut placed) = (distances.context().objective, Placement::new(distances, start, 0));
    placed.grow(if is_given { objective } else { objective.uniform() });
    placed.open
}

/// The clients that would save something, those first that would save most.
fn by_saving(savings: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..savings.len()).filter(|&client| savings[client] > 0.0).collect();
    order.sort_unstable_by_key(|&client| (std::cmp::Reverse(savings[client].to_bits()), client));
    order
}

/// Lists the `centers` that are among the first `fixed` or have a client, and renumbers the labels to match.
pub(super) fn drop_idle_labels(labels: &mut [u32], centers: usize, fixed: usize) -> Vec<usize> {
    let mut is_used = Vec::from_iter((0..centers).map(|center| center < fixed));
    labels.iter().for_each(|&label| is_used[label as usize] = true);
    let (kept, mut renumbered) = (Vec::from_iter((0..centers).filter(|&center| is_used[center])), vec![0; centers]);
    kept.iter().zip(0..).for_each(|(&center, label)| renumbered[center] = label);
    labels.iter_mut().for_each(|label| *label = renumbered[*label as usize]);
    kept
}
