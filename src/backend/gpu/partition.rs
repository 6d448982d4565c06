//! A partition on a GPU. Its buffers stay on the device from pass to pass, until the host splits or merges clusters.
//!
//! Each pass sends back the labels and the totals that it changed, so a fault loses that pass alone.

use std::sync::Arc;

use bytemuck::cast_slice;

use super::pages::Pages;
use super::rounds::{Buffers, ClusterStats, Reached, Rounds};
use crate::backend::partition::clusters::{Cells, Clients, Cluster, Moved};
use crate::backend::partition::interface::{Cut, Merged, Partition, Passes, Scope, Snapshot};
use crate::backend::partition::links::Links;
use crate::backend::partition::membership::Membership;
use crate::backend::partition::merge::merge_cheapest;
use crate::backend::simd::Cutter;
use crate::geometry::{SPLITS, Split, best_cut, rough_cost};
use crate::numeric::hartigan::Means;
use crate::numeric::parallel;
use crate::rows::Rows;

/// For notes.
const WORK: &str = "moving rows between clusters";

pub(in crate::backend) struct GpuPartition<'a> {
    clients: Clients<'a>,
    pages: Arc<Pages>,
    membership: Membership,
    /// They need only be near the means.
    centers: Vec<f64>,
    /// The buffers and the totals after the last pass, unless the host has changed the clusters since.
    held: Option<(Buffers, Vec<ClusterStats>)>,
    splits: Vec<Split>,
}

impl<'a> GpuPartition<'a> {
    /// `None` unless a GPU is in use and takes the rows, which are dense.
    pub fn new(clients: Clients<'a>, clusters: &[Cluster]) -> Option<Self> {
        let pages = clients.context.devices.on_gpu(WORK, |gpu| gpu.pages(clients.rows))?;
        let membership = Membership::new(clusters, clients.rows.len(), Vec::new());
        Some(Self { clients, pages, membership, centers: clients.centers(clusters), held: None, splits: Vec::new() })
    }

    /// What some rounds would reach. Nothing changes until that is kept.
    fn run(&mut self, work: impl FnOnce(&mut Rounds, &Membership)) -> Option<Reached> {
        let (Clients { rows, fixed, context, .. }, pages, held) = (self.clients, &*self.pages, self.held.take());
        context.devices.on_gpu(WORK, |gpu| {
            let (mut batch, centers) = (gpu.batch(), &Rows::new(&self.centers[..], rows.dim()));
            let upload = || Buffers::upload(&mut batch, pages, rows, &self.membership.labels, centers);
            let held = held.map_or_else(upload, |(held, _)| Ok(held))?;
            let mut rounds = Rounds::new(batch, rows, pages, fixed, held);
            work(&mut rounds, &self.membership);
            rounds.finish()
        })
    }

    /// Returns the rows that have another label.
    fn keep(&mut self, Reached { held, centers, stats, labels, candidates, .. }: Reached) -> usize {
        let moved = labels.iter().zip(&self.membership.labels).filter(|(new, old)| new != old).count();
        if moved > 0 {
            *self.membership.labels_mut() = labels;
        }
        if !candidates.is_empty() {
            self.membership.candidates = candidates;
        }
        (self.centers, self.held) = (centers, Some((held, stats)));
        moved
    }

    fn take_clusters(&mut self) -> Vec<Cluster> {
        let groups = self.centers.chunks(self.clients.dim()).zip(self.membership.take_groups());
        groups.map(|(center, members)| Cluster::rough(center, members)).collect()
    }

    /// A step among all centers measures each row from its own. The first, and one that leaves a center idle, is taken
    /// with exact labels instead.
    fn step_among_all(&mut self) -> Option<Moved> {
        let has_labels = self.membership.labels[0] != u32::MAX;
        let stepped = if has_labels { Some(self.run(|rounds, _| rounds.lloyd(Scope::All, 1))?) } else { None };
        if let Some(reached) = stepped.filter(|reached| reached.stats.iter().all(|stats| stats.count > 0)) {
            let cost = reached.stats.iter().map(|stats| stats.cost).sum();
            return Some(Moved { rows: self.keep(reached), cost: Some(cost) });
        }
        let (clients, old) = (self.clients, self.take_clusters());
        let (clusters, moved) = clients.lloyd_step(&old)?;
        self.membership = Membership::new(&clusters, clients.rows.len(), Vec::new());
        self.centers = clients.centers(&clusters);
        Some(moved)
    }
}

impl<'a> Partition<'a> for GpuPartition<'a> {
    fn len(&self) -> usize {
        self.membership.clusters
    }

    fn centers(&mut self) -> Vec<f64> {
        self.centers.clone()
    }

    fn lloyd(&mut self, among: Scope, steps: usize) -> Option<Moved> {
        let Scope::Neighbors(_) = among else { return self.step_among_all() };
        let reached = self.run(|rounds, _| rounds.lloyd(among, steps))?;
        Some(Moved { rows: self.keep(reached), cost: None })
    }

    fn hartigan(&mut self, passes: &Passes) -> Option<bool> {
        let each = Vec::from_iter(passes.over(self.clients.rows));
        let reached = self.run(|rounds, membership| {
            rounds.measure(each.first().map_or(0, |pass| !pass.number as usize));
            passes.scan.inspect(|&among| rounds.scan(among));
            rounds.hartigan(&each, &membership.candidates);
        })?;
        let has_settled = self.keep(reached) == 0 && passes.may_settle;
        Some(!has_settled && !self.clients.context.monitor.must_stop())
    }

    fn links(&mut self, voters: usize, most: usize) -> Option<Links> {
        Some(Links::voted(self.membership.groups(), &self.membership.candidates, voters, most))
    }

    /// Bisecting is declined once no cell has rows on both sides, as `f64` may still tell them apart.
    fn price_splits(&mut self, rule: Cut) -> Option<Vec<f64>> {
        let Clients { rows, fixed, loss, context, .. } = self.clients;
        let seed = if let Cut::Best { round } = rule { context.seed as u32 ^ round } else { self.len() as u32 };
        let mut reached = self.run(|rounds, _| rounds.principal_directions(SPLITS.iterations + 1, seed as usize))?;
        let offsets = std::mem::take(&mut reached.offsets);
        if let Cut::Best { .. } = rule {
            let along = |members: &Vec<u32>| Vec::from_iter(members.iter().map(|&row| (offsets[row as usize], row)));
            self.splits = parallel::map(self.membership.groups(), |members| best_cut(rows, &along(members)));
        } else {
            self.splits = (0..self.len()).map(|_| Split::default()).collect();
            for ((&label, _), row) in self.membership.labels.iter().zip(offsets).zip(0..).filter(|row| row.0.1 < 0.0) {
                self.splits[label as usize].leaving.push(row);
            }
            for (split, &ClusterStats { mass, cost, count }) in self.splits.iter_mut().zip(&reached.stats) {
                let has_two_sides = (1..count as usize).contains(&split.leaving.len());
                split.gain = if has_two_sides { rough_cost(mass, cost, loss.power()) } else { 0.0 };
            }
            self.splits.iter().any(|split| split.gain > 0.0).then_some(())?;
        }
        self.keep(reached);
        Some(self.splits.iter().enumerate().map(|(at, split)| if at < fixed { 0.0 } else { split.gain }).collect())
    }

    fn split(&mut self, clusters: &[u32]) {
        let dim = self.clients.dim();
        for &cluster in clusters {
            self.membership.split(cluster, std::mem::take(&mut self.splits[cluster as usize].leaving));
            self.centers.extend_from_within(cluster as usize * dim..(cluster as usize + 1) * dim);
            self.held = None;
        }
    }

    fn merge(&mut self, partners: &[Vec<u32>], count: usize) -> Option<Merged> {
        let stats = match self.held.take() {
            Some((_, stats)) => stats,
            None => {
                self.run(|rounds, _| rounds.measure(0))
                    .inspect(|reached| self.centers.clone_from(&reached.centers))?
                    .stats
            }
        };
        let (narrow, mut means) = (self.pages.narrow(&Rows::new(&self.centers[..], self.pages.dim)), Means::default());
        means.reset(4 * self.pages.quads);
        for (at, (center, stats)) in narrow.chunks(self.pages.quads).zip(stats).enumerate() {
            let center = cast_slice::<_, f32>(center).iter().map(|&value| value.into());
            means.push(center, stats.mass, stats.count, at < self.clients.fixed);
        }
        let merged = merge_cheapest(&self.clients, &mut means, &mut self.membership, partners, count);
        self.centers = self.pages.frame.widen(&means.centers, means.dim);
        Some(merged)
    }

    fn take(&mut self) -> Snapshot<'a> {
        Snapshot { clusters: self.take_clusters().into(), candidates: std::mem::take(&mut self.membership.candidates) }
    }

    fn take_cells(&mut self) -> Cells {
        Cutter::new(self.clients, self.take_clusters()).into_cells()
    }
}
