//! The stages of a fit on sites: summarize, start, search, and relocate on all clients.

use std::time::Duration;

use fastrand::Rng;

use super::space::SiteSpace;
use super::{Assignment, Ground};
use crate::knob;
use crate::problem::{Stage, Stopped, SwapCounts};
use crate::search::{Plan, Run, Space, search};

/// The most client-site pairs that the search keeps.
const MAX_PAIRS: usize = 12 << 20;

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
    let Run { settings, monitor, offload } = task.run;
    let trace = |what: &str, open: &[u32]| {
        if knob!("TRACE", 0.0) > 0.0 {
            eprintln!("{what} {:?} {:.7e}", monitor.elapsed(), task.ground.assign(open).total())
        }
    };
    let mut open = task.grow(task.start.clone());
    trace("start", &open);
    let mut stopped = Stopped::Effort;
    let k = open.len();
    let detail = settings.care().max(1.0).sqrt();
    let per_cluster =
        (knob!("DCELLS", 32.0) * detail).min((MAX_PAIRS as f64 / (LIST_CLUSTERS * k) as f64).sqrt()).max(8.0);
    let cells = (per_cluster * k as f64).max(detail * (2048.0 / task.lookup_work.sqrt()).max(256.0)) as usize;
    let summarized = task.ground.clients() > 2 * cells || task.ground.sites().len() > 4 * cells;
    if settings.effort > 0.0 && monitor.poll().is_none() {
        stopped = monitor.within(if summarized { 0.7 } else { 0.98 }, Duration::ZERO, || {
            let coarse = summarized.then(|| task.ground.coarsen(cells, &open, settings.seed));
            let ground = coarse.as_ref().unwrap_or(task.ground);
            trace("coarse", &open);
            let (clients, sites) = (ground.clients(), ground.sites().len());
            let affordable = if summarized { 0 } else { (2 << 20) / clients };
            let length = (LIST_CLUSTERS * sites / k).max(affordable).min(MAX_PAIRS / clients).max(32);
            let Some(near) = ground.near_sites(length, |_| Some(f64::INFINITY), monitor) else {
                return monitor.poll().unwrap_or(Stopped::Time);
            };
            trace("near", &open);
            let mut space = SiteSpace::new(ground, near, &open, task.fixed, offload);
            let region = (8.0 * clients as f64 / k as f64).max(256.0).min(clients as f64);
            let proposals = (knob!("DBASE", 3e8) / (region * region + 3000.0))
                .min(40.0 * sites as f64)
                .max(knob!("DPER", 16.0) * k as f64);
            let plan = Plan {
                proposals,
                patience: 1.0,
                round: knob!("DROUND", 1.0),
                heat: knob!("DHEAT", 0.02),
                optimism: knob!("DPAIR", 0.02),
                far_share: knob!("DFAR", 0.4),
            };
            let stopped = search(&mut space, &plan, task.run, counts);
            let found = space.snapshot();
            // A gain on a summary need not be one on all clients.
            if !summarized || task.total(&found) < task.total(&open) {
                open = found;
            }
            stopped
        });
        trace("search", &open);
    }
    let open = task.relocate(open);
    trace("relocated", &open);
    (task.without_idle(task.grow(open)), stopped)
}

/// A client's list reaches the sites of about this many clusters.
const LIST_CLUSTERS: usize = 8;

impl<G: Ground> Task<'_, G> {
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
            let Assignment { labels, mut costs } = self.ground.assign(&open);
            let total = objective.total(costs.iter().sum(), open.len());
            if total > last.0 {
                open.truncate(last.1);
                break;
            }
            last = (total, open.len());
            costs.iter_mut().zip(&best).for_each(|(cost, best)| *cost = (*cost - best.cost * (1.0 + 1e-12)).max(0.0));
            let drawn = draw_from_costliest(
                &labels,
                &costs,
                open.len(),
                objective.max_centers - open.len(),
                3.0 * objective.opening_cost,
                rng,
            );
            let taken: std::collections::HashSet<u32> = open.iter().copied().collect();
            open.extend(
                super::union(drawn.into_iter().map(|client| best[client].site), &[])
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
        let passes = (4.0 + knob!("RELOC", 12.0) * settings.care().sqrt()) as u64;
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
            while !moves.is_empty() {
                let (mut moved, mut taken) =
                    (open.clone(), open.iter().copied().collect::<std::collections::HashSet<_>>());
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

/// One client, drawn in proportion to its cost, from each of up to `count` of the costliest clusters above `floor`.
pub(super) fn draw_from_costliest(
    labels: &[u32],
    costs: &[f64],
    clusters: usize,
    count: usize,
    floor: f64,
    rng: &mut Rng,
) -> Vec<usize> {
    let mut totals = vec![0.0; clusters];
    labels.iter().zip(costs).for_each(|(&label, cost)| totals[label as usize] += cost);
    let mut costly: Vec<usize> = (0..clusters).filter(|&cluster| totals[cluster] > floor).collect();
    costly.sort_by(|&a, &b| totals[b].total_cmp(&totals[a]));
    let highest = costly.first().map_or(0.0, |&cluster| totals[cluster]);
    costly.truncate(costly.partition_point(|&cluster| totals[cluster] >= 0.3 * highest).min(count));
    let (mut left, mut drawn) = (vec![-1.0; clusters], vec![None; clusters]);
    costly.iter().for_each(|&cluster| left[cluster] = rng.f64() * totals[cluster].min(f64::MAX));
    for (client, (&label, &cost)) in labels.iter().zip(costs).enumerate() {
        if cost > 0.0 && left[label as usize] >= 0.0 {
            left[label as usize] -= cost;
            drawn[label as usize] = Some(client);
        }
    }
    drawn.into_iter().flatten().collect()
}
