//! The clusters of a search, each in a slot that lasts while others open and close, with their neighbors.

use crate::kmeans::clusters::{Clients, Cluster, total_cost};
use crate::kmeans::lloyd::neighbor_count;
use crate::numeric::{fixed_dim, squared_distance, with_dim};
use crate::search::{Move, Slots, updated_total};

pub(super) struct Slotted<'a> {
    pub clients: Clients<'a>,
    pub slots: Slots,
    pub cost: f64,
    clusters: Vec<Cluster>,
    neighbors: Vec<Vec<u32>>,
}

/// New clusters for some slots, which hold the same rows in all as the old ones.
pub(super) struct Repartition {
    pub slots: Vec<u32>,
    /// `None` for a center that closes.
    pub clusters: Vec<Option<Cluster>>,
    /// The slots whose centers jump, and so get new neighbors.
    pub jumping: Vec<u32>,
    pub region: Vec<u32>,
    pub priced_at: u64,
}

impl Move for Repartition {
    fn touched(&self) -> &[u32] {
        &self.slots
    }
}

impl<'a> Slotted<'a> {
    pub fn new(clients: Clients<'a>, clusters: Vec<Cluster>, neighbors: Vec<Vec<u32>>) -> Self {
        Self {
            clients,
            slots: Slots::new(clusters.len(), clients.fixed),
            cost: total_cost(&clusters),
            clusters,
            neighbors,
        }
    }

    pub fn take_open(&mut self) -> Vec<Cluster> {
        self.slots.all_open().map(|slot| std::mem::take(&mut self.clusters[slot as usize])).collect()
    }

    /// Starts over, which outdates every price.
    pub fn replace(&mut self, clusters: Vec<Cluster>, neighbors: Vec<Vec<u32>>) {
        self.slots.reset(clusters.len());
        (self.cost, self.clusters, self.neighbors) = (total_cost(&clusters), clusters, neighbors);
    }

    #[inline]
    pub fn cluster(&self, slot: u32) -> &Cluster {
        &self.clusters[slot as usize]
    }

    /// The clusters in some slots, of which the last may be [`Slots::NEW`].
    pub fn existing<'s>(&'s self, slots: &[u32]) -> impl Iterator<Item = &'s Cluster> {
        slots.iter().filter(|&&slot| slot != Slots::NEW).map(|&slot| self.cluster(slot))
    }

    pub fn open_neighbors(&self, slot: u32) -> impl Iterator<Item = u32> + '_ {
        self.neighbors[slot as usize].iter().copied().filter(|&other| self.slots.is_open(other))
    }

    /// The `count` of `slots` whose centers are nearest to `spot`, with their squared distances, in no order.
    pub fn by_distance(&self, spot: &[f64], slots: impl Iterator<Item = u32>, count: usize) -> Vec<(f64, u32)> {
        let mut near = Vec::with_capacity(2 * neighbor_count(spot.len()));
        with_dim!(spot.len(), D => for slot in slots {
            near.push((squared_distance(&spot[..fixed_dim::<D>(spot.len())], &self.cluster(slot).center), slot));
        });
        self.clients.context.monitor.meter.count(near.len() * spot.len());
        if count < near.len() {
            near.select_nth_unstable_by_key(count, |(squared, _)| squared.to_bits());
            near.truncate(count);
        }
        near
    }

    pub fn apply(&mut self, change: Repartition) {
        let mut jumped = Vec::new();
        for (slot, cluster) in change.slots.into_iter().zip(change.clusters) {
            let at = self.slots.touch(slot);
            if at == self.clusters.len() {
                self.clusters.push(Cluster::default());
                self.neighbors.push(Vec::new());
            }
            if cluster.is_none() {
                self.slots.close(slot);
            } else if change.jumping.contains(&slot) {
                jumped.push(at as u32);
            }
            let old = std::mem::replace(&mut self.clusters[at], cluster.unwrap_or_default());
            self.cost = updated_total(self.cost, old.cost, self.clusters[at].cost, || total_cost(&self.clusters));
        }
        jumped.into_iter().for_each(|slot| self.introduce(slot, &change.region));
    }

    /// Finds a center's neighbors among those of its region, and tells them of it.
    fn introduce(&mut self, slot: u32, region: &[u32]) {
        let (count, known) = (neighbor_count(self.clients.dim()), region.iter().filter(|&&other| other != Slots::NEW));
        let mut candidates: Vec<u32> =
            known.flat_map(|&other| self.neighbors[other as usize].iter().copied().chain([other])).collect();
        candidates.sort_unstable();
        candidates.dedup();
        let others = candidates.into_iter().filter(|&other| other != slot && self.slots.is_open(other));
        let mut near = self.by_distance(&self.cluster(slot).center, others, count);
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
