//! The state of a search with free centers: its clusters, each with a list of its neighbors.

use crate::backend::{Clients, Cluster};
use crate::kmeans::neighbor_count;
use crate::kmeans::neighbors::neighbors_of;
use crate::numeric::{fixed_dim, keep_least, squared_distance};
use crate::search::{self, Annealing, NEW_SLOT, Slots};

/// A search with free centers.
#[derive(Debug, Clone, Copy)]
pub(crate) struct FreeSearch {
    pub annealing: Annealing,
    /// The neighbors that join a center's region.
    pub region_neighbors: usize,
    /// The share of a cluster's cost by which a repair may miss its target and still get Hartigan or Newton steps.
    pub near_miss: f64,
    /// Whether the rows are all far apart, so that a new center on one of them would win no other.
    pub is_wide: bool,
    /// The Lloyd steps of a global pass.
    pub settling_steps: usize,
}

pub(super) struct FreeSpace<'a> {
    pub clients: Clients<'a>,
    pub search: FreeSearch,
    pub slots: Slots<Cluster>,
    /// By slot. A list may name slots that have closed since.
    pub neighbors: Vec<Vec<u32>>,
}

impl search::Cluster for Cluster {
    fn members(&self) -> &[u32] {
        &self.members
    }

    fn cost(&self) -> f64 {
        self.cost
    }
}

impl<'a> FreeSpace<'a> {
    pub fn new(clients: Clients<'a>, clusters: Vec<Cluster>, search: FreeSearch) -> Self {
        let (neighbors, mut slots) = (neighbors_of(&clients, &clusters), Slots::new(clients.rows.len(), clients.fixed));
        slots.reset(clusters);
        Self { clients, search, slots, neighbors }
    }

    pub fn open_neighbors(&self, slot: u32) -> impl Iterator<Item = u32> + '_ {
        self.neighbors[slot as usize].iter().copied().filter(|&other| self.slots.is_open(other))
    }

    /// The `count` of `slots` whose centers are nearest to `spot`, with their squared distances, in no order.
    pub fn by_distance(&self, spot: &[f64], slots: impl Iterator<Item = u32>, count: usize) -> Vec<(f64, u32)> {
        let mut near = Vec::with_capacity(2 * neighbor_count(spot.len()));
        with_dim!(spot.len(), D => for slot in slots {
            near.push((squared_distance(&spot[..fixed_dim::<D>(spot.len())], &self.slots[slot].center), slot));
        });
        self.clients.context.monitor.meter.count(near.len() * spot.len());
        keep_least(&mut near, count, |(squared, _)| squared.to_bits());
        near
    }

    /// Finds a center's neighbors among those of its region, and tells them of it.
    pub fn introduce(&mut self, slot: u32, region: &[u32]) {
        let (count, known) = (neighbor_count(self.clients.dim()), region.iter().filter(|&&other| other != NEW_SLOT));
        let mut candidates: Vec<u32> =
            known.flat_map(|&other| self.neighbors[other as usize].iter().copied().chain([other])).collect();
        candidates.sort_unstable();
        candidates.dedup();
        let others = candidates.into_iter().filter(|&other| other != slot && self.slots.is_open(other));
        let mut near = self.by_distance(&self.slots[slot].center, others, count);
        near.sort_unstable_by_key(|(squared, _)| squared.to_bits());
        self.neighbors[slot as usize] = near.iter().map(|&(_, other)| other).collect();
        for (_, other) in near {
            let list = &mut self.neighbors[other as usize];
            if !list.contains(&slot) {
                list.truncate(2 * count);
                list.push(slot);
            }
        }
    }
}
