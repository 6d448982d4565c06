//! The stages of a fit on sites: summarize, start, search, and relocate on all clients.

use std::collections::HashSet;
use std::time::Duration;

use fastrand::Rng;

use super::space::SiteSpace;
use super::{Assignment, Ground, union};
use crate::problem::{Stage, Stopped, SwapCounts};
use crate::search::{Plan, Run, Space, search, share_openings};

/// The most client-site pairs that the search keeps.
const MAX_PAIRS: usize = 12 << 20;
/// So many take little time, so a small problem gets them even if it could do with fewer.
const CHEAP_PAIRS: usize = 2 << 20;

/// A client's list reaches the sites of about this many clusters.
const LIST_CLUSTERS: usize = 7;

/// A fit on sites.
pub(crate) struct Task<'a, G> {
    pub ground: &'a G,
    /// Distinct sites to start from, through which every client reaches a center.
    pub start: Vec<u32>,
    /// So many at the front of `start` stay.
    pub fixed: usize,
    /// The work to find one near site for each client, as a multiple of that among points.
    pub lookup_work: f64,
    pub run: Run<'a>,
}

/// Returns the open sites, fixed ones first, and why the search ended.
pub(crate) fn solve<G: Ground>(task: &Task<G>, counts: &mut SwapCounts) -> (Vec<u32>, Stopped) {
    let Run { settings, monitor, .. } = task.run;
    let (mut open, mut stopped) = (task.grow(task.start.clone()), Stopped::Effort);
    if settings.effort > 0.0 {
        let cells = task.summary_cells(open.len());
        if task.ground.clients() > 2 * cells || task.ground.sites().len() > 4 * cells {
            let on_summary =
                || task.search(&task.ground.coarsen(cells, &open, settings.seed, monitor), &open, 0, counts);
            let found;
            // On a large graph the relocations that follow are slow, and gain much.
            let time_share = if task.lookup_work > 50.0 { 0.7 } else { 0.92 };
            (found, stopped) = monitor.within(time_share, Duration::ZERO, on_summary);
            // A gain on a summary need not be one on all clients.
            if found != open && task.total(&found) < task.total(&open) {
                open = found;
            }
        } else {
            (open, stopped) =
                monitor.within(0.98, Duration::ZERO, || task.search(task.ground, &open, CHEAP_PAIRS, counts));
        }
    }
    let open = task.without_idle(task.relocate(open));
    let grown = if monitor.poll().is_none() || settings.objective.opening_cost == 0.0 {
        task.grow(open.clone())
    } else {
        open.clone()
    };
    (if grown.len() > open.len() { task.without_idle(grown) } else { open }, stopped)
}

impl<G: Ground> Task<'_, G> {
    /// About 32 cells for each center, more with effort, and fewer where their lists would take too much memory.
    fn summary_cells(&self, k: usize) -> usize {
        let detail = self.run.settings.care().max(1.0).sqrt();
        let per_cluster = (32.0 * detail).min((MAX_PAIRS as f64 / (LIST_CLUSTERS * k) as f64).sqrt()).max(8.0);
        (per_cluster * k as f64).max(detail * (2048.0 / self.lookup_work.sqrt()).max(256.0)) as usize
    }

    /// Searches from `open`, with lists that hold at least `least_pairs` in all.
    fn search(&self, ground: &G, open: &[u32], least_pairs: usize, counts: &mut SwapCounts) -> (Vec<u32>, Stopped) {
        let (clients, sites, k, monitor) = (ground.clients(), ground.sites().len(), open.len(), self.run.monitor);
        let length = (LIST_CLUSTERS * sites / k).max(least_pairs / clients).min(MAX_PAIRS / clients).max(32);
        let Some(near) = ground.near_sites(length, |_| Some(f64::INFINITY), monitor) else {
            return (open.to_vec(), monitor.poll().unwrap_or(Stopped::Time));
        };
        // A swap set costs about as much as its region's table has entries.
        let region = (8.0 * clients as f64 / k as f64).max(256.0).min(clients as f64);
        let proposals = (3.5e8 / (region * region + 3000.0)).min(40.0 * sites as f64).max(16.0 * k as f64);
        let plan = Plan { proposals, patience: 1.0, round: 1.0, heat: 0.02, optimism: 0.02, far_share: 0.5 };
        let mut space = SiteSpace::new(ground, near, open, self.fixed, self.run.offload);
        let stopped = search(&mut space, &plan, self.run, counts);
        (space.snapshot(), stopped)
    }

    fn total(&self, open: &[u32]) -> f64 {
        self.run.settings.objective.total(self.ground.assign(open).total(), open.len())
    }

    /// Opens sites in the costliest clusters for as long as there is room and it pays.
    fn grow(&self, mut open: Vec<u32>) -> Vec<u32> {
        let (objective, rng) = (self.run.settings.objective, &mut Rng::with_seed(self.run.settings.seed));
        if open.len() >= objective.max_centers {
            return open;
        }
        let best = self.ground.best_sites();
        let mut last = (f64::INFINITY, 0);
        while open.len() < objective.max_centers {
            self.run.monitor.report(Stage::Start, open.len() as f64 / objective.max_centers as f64);
            let mut assignment = self.ground.assign(&open);
            let total = objective.total(assignment.total(), open.len());
            if total > last.0 {
                open.truncate(last.1);
                break;
            }
            last = (total, open.len());
            assignment
                .costs
                .iter_mut()
                .zip(&best)
                .for_each(|(cost, best)| *cost = (*cost - best.cost * (1.0 + 1e-12)).max(0.0));
            let drawn = draw_from_costliest(
                &assignment,
                open.len(),
                objective.max_centers - open.len(),
                objective.opening_cost,
                rng,
            );
            let taken: HashSet<u32> = open.iter().copied().collect();
            open.extend(
                union(drawn.into_iter().map(|client| best[client].site), &[])
                    .into_iter()
                    .filter(|site| !taken.contains(site)),
            );
            if open.len() == last.1 {
                break;
            }
        }
        open
    }

    /// Moves centers to better sites nearby, all at once, until little is gained.
    fn relocate(&self, mut open: Vec<u32>) -> Vec<u32> {
        let Run { settings, monitor, .. } = self.run;
        let passes = (4.0 + 12.0 * settings.care().sqrt()) as u64;
        if monitor.report(Stage::Polish, 0.0).is_some() {
            return open;
        }
        let mut assignment = self.ground.assign(&open);
        let mut restless = vec![2u8; open.len()];
        for pass in 0..passes {
            let positions: Vec<usize> = (self.fixed..open.len()).filter(|&position| restless[position] > 0).collect();
            if positions.is_empty() || monitor.report(Stage::Polish, pass as f64 / passes as f64).is_some() {
                break;
            }
            let mut moves =
                self.ground.relocations(&open, &assignment, &positions, settings.seed.wrapping_add(pass), monitor);
            moves.sort_by(|a, b| b.gain.total_cmp(&a.gain));
            restless.iter_mut().for_each(|passes| *passes = passes.saturating_sub(1));
            // Neighbors that move at once can undo each other's gains; the best move alone always pays.
            while !moves.is_empty() && !monitor.cancelled() {
                let (mut moved, mut taken) = (open.clone(), open.iter().copied().collect::<HashSet<_>>());
                moves.iter().filter(|step| taken.insert(step.site)).for_each(|step| moved[step.position] = step.site);
                let next = self.ground.assign(&moved);
                if next.total() < assignment.total() {
                    moves.iter().for_each(|step| restless[step.position] = 2);
                    for (&old, &new) in assignment.labels.iter().zip(&next.labels).filter(|(old, new)| old != new) {
                        [old, new]
                            .into_iter()
                            .for_each(|label| restless[label as usize] = restless[label as usize].max(1));
                    }
                    (open, assignment) = (moved, next);
                    break;
                }
                moves.truncate(moves.len() / 2);
            }
        }
        open
    }

    /// Drops the centers that serve nobody, unless they are fixed.
    fn without_idle(&self, open: Vec<u32>) -> Vec<u32> {
        let mut used: Vec<bool> = (0..open.len()).map(|position| position < self.fixed).collect();
        self.ground.assign(&open).labels.iter().for_each(|&label| used[label as usize] = true);
        open.into_iter().zip(used).filter_map(|(site, used)| used.then_some(site)).collect()
    }
}

/// Up to `room` different clients from the costliest clusters, each drawn in proportion to its cost.
pub(super) fn draw_from_costliest(
    assignment: &Assignment,
    clusters: usize,
    room: usize,
    opening_cost: f64,
    rng: &mut Rng,
) -> Vec<usize> {
    let clients = || assignment.labels.iter().zip(&assignment.costs);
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
