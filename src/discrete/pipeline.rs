//! The stages of a fit on sites: summarize, start, search, and relocate on all clients.

use std::collections::HashSet;

use super::space::SiteSpace;
use super::{Assignment, Ground};
use crate::problem::{Stage, Stopped, SwapCounts};
use crate::search::{Plan, Run, Space, search};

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

/// Open sites, fixed ones first, with the clients that they serve. On a graph that takes a search of all vertices.
pub(super) struct Placement {
    pub open: Vec<u32>,
    pub assignment: Assignment,
}

/// Returns the open sites, fixed ones first, and why the search ended.
pub(crate) fn solve<G: Ground>(task: &Task<G>, counts: &mut SwapCounts) -> (Vec<u32>, Stopped) {
    let Run { settings, monitor, .. } = task.run;
    let (mut placed, mut stopped) = (task.grow(task.place(task.start.clone())), Stopped::Effort);
    if settings.effort > 0.0 {
        let (open, cells) = (&placed.open, task.summary_cells(placed.open.len()));
        let found;
        (found, stopped) = if task.ground.clients() > 2 * cells || task.ground.sites().len() > 4 * cells {
            // On a large graph the relocations that follow are slow, and gain much.
            let time_share = if task.lookup_work > 50.0 { 0.7 } else { 0.92 };
            let summary = || task.ground.coarsen(cells, open, settings.seed, monitor);
            monitor.within(time_share, || task.search(&summary(), open, 0, counts))
        } else {
            monitor.within(0.98, || task.search(task.ground, open, CHEAP_PAIRS, counts))
        };
        // A gain on a summary need not be one on all clients.
        let searched = (found != *open).then(|| task.place(found));
        placed = searched.filter(|searched| task.total(searched) < task.total(&placed)).unwrap_or(placed);
    }
    placed = task.without_idle(task.relocate(placed));
    if monitor.poll().is_none() || settings.objective.opening_cost == 0.0 {
        placed = task.without_idle(task.grow(placed));
    }
    (placed.open, stopped)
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

    pub(super) fn place(&self, open: Vec<u32>) -> Placement {
        Placement { assignment: self.ground.assign(&open), open }
    }

    pub(super) fn total(&self, placed: &Placement) -> f64 {
        self.run.settings.objective.total(placed.assignment.total(), placed.open.len())
    }

    /// Moves centers to better sites nearby, all at once, until little is gained.
    fn relocate(&self, Placement { mut open, mut assignment }: Placement) -> Placement {
        let Run { settings, monitor, .. } = self.run;
        let passes = (4.0 + 12.0 * settings.care().sqrt()) as u64;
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
        Placement { open, assignment }
    }

    /// Drops the centers that serve nobody, unless they are fixed.
    fn without_idle(&self, Placement { open, mut assignment }: Placement) -> Placement {
        let mut used: Vec<bool> = (0..open.len()).map(|position| position < self.fixed).collect();
        assignment.labels.iter().for_each(|&label| used[label as usize] = true);
        let (mut kept, mut positions) = (Vec::new(), Vec::new());
        for (site, used) in open.into_iter().zip(used) {
            positions.push(kept.len() as u32);
            kept.extend(used.then_some(site));
        }
        assignment.labels.iter_mut().for_each(|label| *label = positions[*label as usize]);
        Placement { open: kept, assignment }
    }
}
