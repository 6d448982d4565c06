//! Opening sites while a solution has too few.

use std::collections::HashSet;

use fastrand::Rng;

use super::pipeline::{Placement, Task};
use super::{Assignment, Ground, union};
use crate::problem::Stage;
use crate::search::share_openings;

impl<G: Ground> Task<'_, G> {
    /// Opens sites in the costliest clusters for as long as there is room and it pays.
    pub(super) fn grow(&self, mut placed: Placement) -> Placement {
        let (objective, rng) = (self.run.settings.objective, &mut Rng::with_seed(self.run.settings.seed));
        if placed.open.len() >= objective.max_centers {
            return placed;
        }
        let best = self.ground.best_sites();
        while placed.open.len() < objective.max_centers {
            let (Placement { open, assignment }, k) = (&placed, placed.open.len());
            self.run.monitor.report(Stage::Start, k as f64 / objective.max_centers as f64);
            let savings = assignment.costs.iter().zip(&best).map(|(cost, best)| cost - best.cost * (1.0 + 1e-12));
            let avoidable = Assignment {
                labels: assignment.labels.clone(),
                costs: savings.map(|saving| saving.max(0.0)).collect(),
            };
            let drawn = draw_from_costliest(&avoidable, k, objective.max_centers - k, objective.opening_cost, rng);
            let taken: HashSet<u32> = open.iter().copied().collect();
            let wanted = drawn.into_iter().map(|client| best[client].site);
            let added = union(wanted.filter(|site| !taken.contains(site)), &[]);
            if added.is_empty() {
                break;
            }
            let grown = self.place([&open[..], &added].concat());
            if self.total(&grown) > self.total(&placed) {
                break;
            }
            placed = grown;
        }
        placed
    }
}

/// Up to `room` different clients from the costliest clusters, each drawn in proportion to its cost.
pub(super) fn draw_from_costliest(
    Assignment { labels, costs }: &Assignment,
    clusters: usize,
    room: usize,
    opening_cost: f64,
    rng: &mut Rng,
) -> Vec<usize> {
    let clients = || labels.iter().zip(costs);
    let mut totals = vec![0.0; clusters];
    clients().for_each(|(&label, cost)| totals[label as usize] += cost);
    // For each cluster: the cost to pass before the next draw, the cost between draws, and the draws left.
    let mut combs = vec![(0.0, 0.0, 0); clusters];
    for (cluster, count) in share_openings(&totals, room, opening_cost) {
        let spacing = totals[cluster].min(f64::MAX) / count as f64;
        combs[cluster] = (rng.f64() * spacing, spacing, count);
    }
    let is_drawn = |(client, (&label, &cost)): (usize, (&u32, &f64))| {
        let (ahead, spacing, left) = &mut combs[label as usize];
        *ahead -= cost;
        (*left > 0 && cost > 0.0 && *ahead <= 0.0).then(|| {
            (*ahead, *left) = (ahead.rem_euclid(*spacing), *left - 1);
            client
        })
    };
    clients().enumerate().filter_map(is_drawn).collect()
}
