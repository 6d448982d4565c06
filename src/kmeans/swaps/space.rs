//! Free centers as a space for the search driver.

use super::propose::Proposal;
use super::state::{FreeSearch, FreeSpace};
use crate::backend::{Clients, Cluster, FreeSwaps};
use crate::kmeans::lloyd::run_epoch;
use crate::kmeans::neighbors::neighbors_of;
use crate::numeric::squared_distance;
use crate::problem::Stopped;
use crate::search::{self, Move, MoveOf, PricedMove, Request, Slots, Space};

/// Returns the best clusters seen, and why the search ended.
pub(crate) fn search(clients: Clients, clusters: Vec<Cluster>, search: FreeSearch) -> (Vec<Cluster>, Stopped) {
    let mut space = FreeSpace::new(clients, clusters, search);
    let stopped = search::anneal(&mut space, &search.annealing, clients.context);
    (space.slots.take_all(), stopped)
}

impl Space for FreeSpace<'_> {
    type Cluster = Cluster;
    type Detail = Proposal;
    type Snapshot = Vec<f64>;

    fn slots(&self) -> &Slots<Cluster> {
        &self.slots
    }

    fn recount(&self, cluster: &Cluster) -> f64 {
        let (Clients { rows, loss, .. }, mut point) = (self.clients, cluster.center.clone());
        let charge = |&row: &u32| {
            rows.read(row as usize, &mut point);
            loss.charge(rows.weight(row as usize), squared_distance(&point, &cluster.center))
        };
        cluster.members.iter().map(charge).sum()
    }

    fn price(&self, requests: &[Request]) -> Vec<PricedMove<Self>> {
        let Clients { rows, context, .. } = self.clients;
        let cluster_values = rows.len() * rows.dim() / self.slots.open();
        let propose =
            |at: usize| (!context.monitor.must_stop_before(cluster_values)).then(|| self.propose(requests[at]))?;
        context.devices.repair_free(&FreeSwaps {
            count: requests.len(),
            propose: &propose,
            confirm: &|region, proposal, repaired| self.price_repair(region, proposal, repaired),
        })
    }

    /// The centers that jump get new neighbors.
    fn apply(&mut self, Move { changes, detail: proposal, .. }: MoveOf<Self>) {
        let jumps = Vec::from_iter(changes.iter().map(|(slot, _)| proposal.jumping.contains(slot)));
        for (slot, _) in self.slots.apply(changes).into_iter().zip(jumps).filter(|(_, jumps)| *jumps) {
            self.neighbors.resize(self.neighbors.len().max(slot as usize + 1), Vec::new());
            self.introduce(slot, &proposal.slots);
        }
    }

    fn settle(&mut self) {
        let (clients, clusters) = (&self.clients, self.slots.take_all());
        self.neighbors = neighbors_of(clients, &clusters);
        let settled = run_epoch(clients, clusters.into(), &self.neighbors, self.search.settling_steps).exact(clients);
        // A center that lost all its rows is gone, which renumbers the rest.
        if settled.len() != self.neighbors.len() {
            self.neighbors = neighbors_of(clients, &settled);
        }
        self.slots.reset(settled);
    }

    fn snapshot(&self) -> Vec<f64> {
        self.slots.clusters().map(|cluster| &cluster.center[..]).collect::<Vec<_>>().concat()
    }

    /// The search is over, so the neighbors are left as they are.
    fn restore(&mut self, centers: &Vec<f64>) {
        self.slots.reset(self.clients.assigned(centers));
    }

    fn checkpoint(&self, centers: &Vec<f64>) {
        self.clients.checkpoint(|| centers.clone());
    }
}
