//! Free centers as a space for the search driver.

use super::confirm;
use super::propose::Proposer;
use super::slotted::{Repartition, Slotted};
use crate::backend::SearchedRows;
use crate::kmeans::FreeSearch;
use crate::kmeans::clusters::{Clients, Cluster};
use crate::kmeans::lloyd::{neighbors_of, run_epoch};
use crate::problem::Stopped;
use crate::search::{self, PricedMove, Request, Space};

struct FreeSpace<'a> {
    state: Slotted<'a>,
    search: FreeSearch,
    searched: SearchedRows<'a>,
}

/// Returns the best clusters seen, and why the search ended.
pub(crate) fn search(clients: Clients, clusters: Vec<Cluster>, search: FreeSearch) -> (Vec<Cluster>, Stopped) {
    let (neighbors, searched) =
        (neighbors_of(&clients, &clusters), SearchedRows { rows: clients.rows, power: clients.loss.power() });
    let mut space = FreeSpace { state: Slotted::new(clients, clusters, neighbors), search, searched };
    let stopped = search::anneal(&mut space, &search.annealing, clients.context);
    (space.state.take_open(), stopped)
}

impl Space for FreeSpace<'_> {
    type Move = Repartition;
    type Snapshot = Vec<f64>;

    fn service_cost(&self) -> f64 {
        self.state.cost
    }

    fn recount(&self) -> f64 {
        let clusters = || self.state.slots.all_open().map(|slot| self.state.cluster(slot));
        let (rows, loss) = (self.state.clients.rows, self.state.clients.loss);
        search::assert_partition(clusters().map(|cluster| &cluster.members[..]), rows.len());
        let mut point = vec![0.0; rows.dim()];
        let charge = |(cluster, &row): (&Cluster, &u32)| {
            rows.read(row as usize, &mut point);
            loss.charge(rows.weight(row as usize), crate::numeric::squared_distance(&point, &cluster.center))
        };
        clusters().flat_map(|cluster| cluster.members.iter().map(move |row| (cluster, row))).map(charge).sum()
    }

    fn clients(&self) -> usize {
        self.state.clients.rows.len()
    }

    fn open(&self) -> usize {
        self.state.slots.open()
    }

    fn price(&self, requests: &[Request]) -> Vec<PricedMove<Repartition>> {
        let (state, context) = (&self.state, self.state.clients.context);
        let proposer = Proposer { state, search: &self.search };
        let cluster_values = state.clients.rows.len() * state.clients.dim() / self.open();
        let propose =
            |at: usize| (!context.monitor.must_stop_before(cluster_values)).then(|| proposer.propose(requests[at]))?;
        context.devices.repair_free(&self.searched, requests.len(), propose, |region, proposal, repaired| {
            confirm::price(state, region, proposal, repaired)
        })
    }

    fn is_current(&self, action: &Repartition) -> bool {
        self.state.slots.unchanged_since(action.priced_at, &action.slots)
    }

    fn apply(&mut self, action: Repartition) {
        self.state.apply(action);
    }

    fn settle(&mut self) {
        let (clients, clusters) = (self.state.clients, self.state.take_open());
        let neighbors = neighbors_of(&clients, &clusters);
        let settled = run_epoch(&clients, clusters, &neighbors, self.search.settling_steps);
        // A center that lost all its rows is gone, which renumbers the rest.
        let neighbors = if settled.len() == neighbors.len() { neighbors } else { neighbors_of(&clients, &settled) };
        self.state.replace(settled, neighbors);
    }

    fn snapshot(&self) -> Vec<f64> {
        self.state.slots.all_open().map(|slot| &self.state.cluster(slot).center[..]).collect::<Vec<_>>().concat()
    }

    fn restore(&mut self, centers: &Vec<f64>) {
        let clusters = self.state.clients.assigned(centers);
        // The search is over, so no neighbors are needed.
        let neighbors = vec![Vec::new(); clusters.len()];
        self.state.replace(clusters, neighbors);
    }

    fn checkpoint(&self, centers: &Vec<f64>) {
        self.state.clients.checkpoint(|| centers.clone());
    }
}
