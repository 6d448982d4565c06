//! The clusters of a search on sites, each in a slot that lasts while others open and close.

use super::distances::Pair;
use crate::context::Context;
use crate::geometry::Assignment;
use crate::search::{Move, Slots, updated_total};

const CLOSED: u32 = u32::MAX;

#[derive(Clone, Default)]
pub(super) struct Cluster {
    pub site: u32,
    pub members: Vec<u32>,
    /// With the site's own.
    pub cost: f64,
}

pub(super) struct Slotted<'a> {
    pub context: Context<'a>,
    /// Each client's cheapest sites. A move that would need any other is priced as too dear, which is safe.
    pub near: Vec<Vec<Pair>>,
    /// What each client pays now.
    pub paid: Vec<f64>,
    pub slots: Slots,
    pub cost: f64,
    slot_of: Vec<u32>,
    clusters: Vec<Cluster>,
}

/// New clusters for some slots, which hold the same clients in all as the old ones.
pub(super) struct Reopening {
    pub slots: Vec<u32>,
    /// Each with what its members pay; `None` for a center that closes.
    pub clusters: Vec<Option<(Cluster, Vec<f64>)>>,
    pub opened: Vec<u32>,
    pub priced_at: u64,
}

impl Move for Reopening {
    fn touched(&self) -> &[u32] {
        &self.slots
    }
}

impl<'a> Slotted<'a> {
    /// With no site open yet.
    pub fn new(near: Vec<Vec<Pair>>, site_bound: usize, fixed: usize, context: Context<'a>) -> Self {
        let (slots, slot_of) = (Slots::new(0, fixed), vec![CLOSED; site_bound]);
        Self { context, near, paid: Vec::new(), slots, cost: 0.0, slot_of, clusters: Vec::new() }
    }

    /// One more than the highest site number.
    pub fn site_bound(&self) -> usize {
        self.slot_of.len()
    }

    pub fn open_sites(&self) -> Vec<u32> {
        self.slots.all_open().map(|slot| self.cluster(slot).site).collect()
    }

    /// Starts over, which outdates every price.
    pub fn replace(&mut self, open: &[u32], assignment: Assignment) {
        self.paid = assignment.costs;
        self.rebuild(open, &assignment.labels);
    }

    #[inline]
    pub fn cluster(&self, slot: u32) -> &Cluster {
        &self.clusters[slot as usize]
    }

    #[inline]
    pub fn slot_at(&self, site: u32) -> Option<u32> {
        Some(self.slot_of[site as usize]).filter(|&slot| slot != CLOSED)
    }

    pub fn empty_cluster(&self, site: u32) -> Cluster {
        Cluster { site, members: Vec::new(), cost: self.context.objective.site_cost(site) }
    }

    fn rebuild(&mut self, open: &[u32], labels: &[u32]) {
        self.clusters
            .iter()
            .filter(|cluster| cluster.site != CLOSED)
            .for_each(|cluster| self.slot_of[cluster.site as usize] = CLOSED);
        self.clusters = open.iter().map(|&site| self.empty_cluster(site)).collect();
        open.iter().zip(0..).for_each(|(&site, slot)| self.slot_of[site as usize] = slot);
        for (client, (&label, paid)) in labels.iter().zip(&self.paid).enumerate() {
            self.clusters[label as usize].members.push(client as u32);
            self.clusters[label as usize].cost += paid;
        }
        self.slots.reset(open.len());
        self.cost = self.paid.iter().sum::<f64>() + self.context.objective.site_costs(open);
    }

    pub fn apply(&mut self, action: Reopening) {
        for (slot, entry) in action.slots.into_iter().zip(action.clusters) {
            let at = self.slots.touch(slot);
            let vacant = || Cluster { site: CLOSED, ..Cluster::default() };
            self.clusters.resize_with(self.clusters.len().max(at + 1), vacant);
            let (cluster, paid) = entry.unwrap_or_else(|| (vacant(), Vec::new()));
            cluster.members.iter().zip(paid).for_each(|(&client, paid)| self.paid[client as usize] = paid);
            let old = std::mem::replace(&mut self.clusters[at], cluster);
            if old.site != CLOSED {
                self.slot_of[old.site as usize] = CLOSED;
            }
            match self.clusters[at].site {
                CLOSED => self.slots.close(slot),
                site => self.slot_of[site as usize] = at as u32,
            }
            self.cost = updated_total(self.cost, old.cost, self.clusters[at].cost, || {
                self.clusters.iter().map(|cluster| cluster.cost).sum()
            });
        }
    }

    /// Sends each client to the cheapest open site on its list.
    pub fn settle(&mut self) {
        let (open, mut labels) = (self.open_sites(), vec![0; self.paid.len()]);
        let mut positions = vec![0; self.clusters.len()];
        for (slot, position) in self.slots.all_open().zip(0..) {
            positions[slot as usize] = position;
            self.cluster(slot).members.iter().for_each(|&client| labels[client as usize] = position);
        }
        for ((label, paid), near) in labels.iter_mut().zip(&mut self.paid).zip(&self.near) {
            let mut cheaper = near.iter().take_while(|pair| { pair.cost } < *paid);
            if let Some(pair) = cheaper.find(|pair| self.slot_of[pair.site as usize] != CLOSED) {
                (*label, *paid) = (positions[self.slot_of[pair.site as usize] as usize], pair.cost);
            }
        }
        self.rebuild(&open, &labels);
    }
}
