//! Free centers as a space for the search driver.

use std::sync::OnceLock;

use rayon::prelude::*;

use super::clusters::{Clients, Cluster, centers_of, total_cost};
use super::lloyd::relax;
use super::propose::Proposal;
use super::repair::Repair;
use crate::geometry::neighbor_lists;
use crate::gpu::{Job, Resident};
use crate::kernel::squared_distance;
use crate::problem::SwapCounts;
use crate::search::{Move, Quote, Request, Run, Slots, Space, updated_total};

const SETTLING_STEPS: usize = 6;

#[derive(Clone, Copy)]
pub(super) struct Style {
    /// The neighbors that join a center's region.
    pub region_size: usize,
    /// The share of a cluster's cost by which a repair may miss its target and still get Hartigan or Newton steps.
    pub margin: f64,
    /// Whether the clients are a projection, whose centers are of no use to the caller.
    pub is_shadow: bool,
}

pub(super) struct FreeSpace<'a> {
    pub clients: Clients<'a>,
    pub slots: Slots,
    pub style: Style,
    /// The clients on the GPU, once they have been sent.
    pub resident: OnceLock<Option<Resident>>,
    run: Run<'a>,
    clusters: Vec<Cluster>,
    neighbors: Vec<Vec<u32>>,
    cost: f64,
}

/// New clusters for some slots, which hold the same clients in all as the old ones.
pub(super) struct Repartition {
    slots: Vec<u32>,
    /// `None` for a center that closes.
    clusters: Vec<Option<Cluster>>,
    /// The slots whose centers jump, and so get new neighbors.
    jumping: Vec<u32>,
    region: Vec<u32>,
    quoted_at: u64,
}

impl Move for Repartition {
    fn touched(&self) -> &[u32] {
        &self.slots
    }
}

pub(super) fn neighbors_of(clusters: &[Cluster]) -> Vec<Vec<u32>> {
    let dim = clusters[0].center.len();
    neighbor_lists(&centers_of(clusters), dim, neighbor_count(dim))
}

pub(super) fn neighbor_count(dim: usize) -> usize {
    if dim <= 2 { 16 } else { 24 }
}

impl<'a> FreeSpace<'a> {
    pub fn new(clients: Clients<'a>, clusters: Vec<Cluster>, style: Style, run: Run<'a>) -> Self {
        let (slots, neighbors, cost) =
            (Slots::new(clusters.len(), clients.fixed), neighbors_of(&clusters), total_cost(&clusters));
        Self { clients, slots, style, resident: OnceLock::new(), run, clusters, neighbors, cost }
    }

    pub fn into_clusters(mut self) -> Vec<Cluster> {
        self.take_open()
    }

    fn take_open(&mut self) -> Vec<Cluster> {
        self.slots.all_open().map(|slot| std::mem::take(&mut self.clusters[slot as usize])).collect()
    }

    fn replace(&mut self, clusters: Vec<Cluster>, neighbors: Option<Vec<Vec<u32>>>) {
        self.slots.reset(clusters.len());
        self.neighbors =
            neighbors.filter(|lists| lists.len() == clusters.len()).unwrap_or_else(|| neighbors_of(&clusters));
        (self.cost, self.clusters) = (total_cost(&clusters), clusters);
    }

    #[inline]
    pub fn cluster(&self, slot: u32) -> &Cluster {
        &self.clusters[slot as usize]
    }

    pub fn region<'s>(&'s self, proposal: &'s Proposal) -> impl Iterator<Item = &'s Cluster> {
        proposal.slots.iter().filter(|&&slot| slot != Slots::NEW).map(|&slot| self.cluster(slot))
    }

    pub fn open_neighbors(&self, slot: u32) -> impl Iterator<Item = u32> + '_ {
        self.neighbors[slot as usize].iter().copied().filter(|&other| self.slots.is_open(other))
    }

    /// The `count` of `slots` whose centers are nearest to `spot`, with their squared distances, in no order.
    pub fn by_distance(&self, spot: &[f64], slots: impl Iterator<Item = u32>, count: usize) -> Vec<(f64, u32)> {
        let mut near = Vec::with_capacity(32);
        near.extend(slots.map(|slot| (squared_distance(&self.cluster(slot).center, spot), slot)));
        if count < near.len() {
            near.select_nth_unstable_by_key(count, |(squared, _)| squared.to_bits());
            near.truncate(count);
        }
        near
    }

    pub fn quote_on_cpu(&self, requests: &[Request]) -> Vec<Quote<Repartition>> {
        // Where clusters are large, a whole batch takes too long to leave the clock alone.
        let is_slow = self.clients.points.rows() * self.clients.dim() / self.slots.open() > 20_000;
        let quote = |&request: &Request| {
            let proposal = self.propose(request).filter(|_| !is_slow || self.run.monitor.poll().is_none())?;
            Some(Repair::with(|repair| self.price(repair, proposal, None)))
        };
        requests.par_iter().map(quote).collect::<Vec<_>>().into_iter().flatten().collect()
    }

    /// Repairs a swap set, and prices it in `f64` if it comes near its target.
    pub fn price(&self, repair: &mut Repair, proposal: Proposal, start: Option<&[f32]>) -> Quote<Repartition> {
        let (units, request) = (self.units(&proposal), proposal.request);
        let cost = repair.run(self, &proposal, &units, start);
        let lenience = if self.clients.loss.is_k_means() { 1e-7 } else { units.margin };
        let confirmed = if cost < units.target + lenience { self.confirm(repair, proposal) } else { None };
        match confirmed {
            Some((delta, action)) => Quote { request, delta, action: Some(action) },
            None => units.estimate(request, cost),
        }
    }

    fn confirm(&self, repair: &Repair, proposal: Proposal) -> Option<(f64, Repartition)> {
        let (patch, dim) = (&repair.patch, self.clients.dim());
        let mut changed = vec![false; proposal.slots.len()];
        let mut labels = &patch.labels[..];
        for (at, cluster) in self.region(&proposal).enumerate() {
            for &label in labels.split_off(..cluster.members.len())?.iter().filter(|&&label| usize::from(label) != at) {
                (changed[at], changed[usize::from(label)]) = (true, true);
            }
        }
        let mut members: Vec<Vec<u32>> = patch
            .counts
            .iter()
            .zip(&changed)
            .map(|(&count, &changed)| Vec::with_capacity(if changed { count as usize } else { 0 }))
            .collect();
        for (&row, &label) in patch.rows.iter().zip(&patch.labels).filter(|(_, label)| changed[usize::from(**label)]) {
            members[usize::from(label)].push(row);
        }
        let (mut slots, mut clusters, mut delta) = (Vec::new(), Vec::new(), 0.0);
        for (at, (&slot, members)) in proposal.slots.iter().zip(members).enumerate() {
            let (closes, fixed) = (proposal.closing == Some(at), self.slots.is_fixed(slot));
            if !fixed && closes != (patch.counts[at] == 0) {
                return None;
            }
            if changed[at] {
                let center = if fixed {
                    self.cluster(slot).center.clone()
                } else {
                    proposal.frame.global(&repair.centers[at * dim..][..dim]).collect()
                };
                let cluster = (!closes).then(|| self.clients.cluster(slot as usize, center, members));
                delta += cluster.as_ref().map_or(0.0, |new| new.cost)
                    - if slot == Slots::NEW { 0.0 } else { self.cluster(slot).cost };
                slots.push(slot);
                clusters.push(cluster);
            }
        }
        // A swap that its repair undid leaves the same clusters, perhaps under other numbers.
        // Only for a fixed center does it matter which cluster it has.
        let is_old = |new: &Option<Cluster>| {
            let same =
                |new: &Cluster, old: &Cluster| old.members.len() == new.members.len() && old.members == new.members;
            new.as_ref().is_some_and(|new| self.region(&proposal).any(|old| same(new, old)))
        };
        if clusters.iter().all(is_old) && !slots.iter().any(|&slot| self.slots.is_fixed(slot)) {
            return None;
        }
        let jumping = proposal.jumps.iter().map(|(at, _)| proposal.slots[*at]).collect();
        Some((delta, Repartition { slots, clusters, jumping, region: proposal.slots, quoted_at: self.slots.now() }))
    }

    /// Finds a center's neighbors among those of its region, and tells them of it.
    fn introduce(&mut self, slot: u32, region: &[u32]) {
        let known = region.iter().filter(|&&other| other != Slots::NEW);
        let mut candidates: Vec<u32> =
            known.flat_map(|&other| self.neighbors[other as usize].iter().copied().chain([other])).collect();
        candidates.sort_unstable();
        candidates.dedup();
        let others = candidates.into_iter().filter(|&other| other != slot && self.slots.is_open(other));
        let mut near = self.by_distance(&self.cluster(slot).center, others, neighbor_count(self.clients.dim()));
        near.sort_unstable_by_key(|(squared, _)| squared.to_bits());
        self.neighbors[slot as usize] = near.iter().map(|&(_, other)| other).collect();
        for (_, other) in near {
            let list = &mut self.neighbors[other as usize];
            if !list.contains(&slot) {
                list.truncate(2 * neighbor_count(self.clients.dim()));
                list.push(slot);
            }
        }
    }
}

impl Space for FreeSpace<'_> {
    type Move = Repartition;
    type Snapshot = Vec<f64>;

    fn service_cost(&self) -> f64 {
        self.cost
    }

    fn open(&self) -> usize {
        self.slots.open()
    }

    fn quote(&mut self, requests: &[Request], counts: &mut SwapCounts) -> Vec<Quote<Repartition>> {
        let (quotes, on_gpu) =
            self.run.offload.race(Job::Swaps, || (self.quote_on_cpu(requests), 0), |gpu| self.quote_on(gpu, requests));
        counts.tried_on_gpu += on_gpu as u64;
        counts.tried += quotes.len() as u64;
        quotes
    }

    fn is_current(&self, action: &Repartition) -> bool {
        self.slots.unchanged_since(action.quoted_at, &action.slots)
    }

    fn apply(&mut self, action: Repartition) {
        let mut jumped = Vec::new();
        for (slot, cluster) in action.slots.into_iter().zip(action.clusters) {
            let at = self.slots.touch(slot);
            if at == self.clusters.len() {
                self.clusters.push(Cluster::default());
                self.neighbors.push(Vec::new());
            }
            if cluster.is_none() {
                self.slots.close(slot);
            } else if action.jumping.contains(&slot) {
                jumped.push(at as u32);
            }
            let old = std::mem::replace(&mut self.clusters[at], cluster.unwrap_or_default());
            self.cost = updated_total(self.cost, old.cost, self.clusters[at].cost, || total_cost(&self.clusters));
        }
        jumped.into_iter().for_each(|slot| self.introduce(slot, &action.region));
    }

    fn settle(&mut self) {
        let clusters = self.take_open();
        let neighbors = neighbors_of(&clusters);
        let relaxed = relax(&self.clients, clusters, &neighbors, SETTLING_STEPS, self.run.monitor);
        self.replace(relaxed, Some(neighbors));
    }

    fn snapshot(&self) -> Vec<f64> {
        self.slots.all_open().flat_map(|slot| &self.cluster(slot).center).copied().collect()
    }

    fn restore(&mut self, centers: &Vec<f64>) {
        self.replace(self.clients.assigned(centers), None);
    }

    fn batch_size(&self, suggested: usize) -> usize {
        // A GPU needs many workgroups, but the more of a batch collide, the less each is worth.
        if self.run.offload.uses_gpu(Job::Swaps) { self.open().clamp(suggested, 4 * suggested) } else { suggested }
    }

    fn export(&self, centers: &Vec<f64>) -> Option<Vec<f64>> {
        (!self.style.is_shadow).then(|| centers.clone())
    }
}
