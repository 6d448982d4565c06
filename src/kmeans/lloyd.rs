//! Lloyd steps over all rows, in which each cluster is compared only with the centers near it.

use super::neighbors::neighbors_of;
use crate::backend::{Clients, Cluster, Handover, Partition, Scope, total_cost};

/// Lloyd steps, in epochs that each have their own lists of neighbors.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Epochs {
    pub count: usize,
    pub steps: usize,
    /// An epoch that gains less than this share of the cost is the last.
    pub least_gain: f64,
    /// Whether they follow a single step that finds a row to move. That spares packing rows that are at rest already.
    pub probes: bool,
}

/// Runs epochs until one gains little. The cost never rises.
pub(crate) fn converge(clients: &Clients, mut clusters: Vec<Cluster>, epochs: Epochs) -> Vec<Cluster> {
    let steps = epochs.probes.then_some(1).into_iter().chain(std::iter::repeat_n(epochs.steps, epochs.count));
    for (epoch, steps) in steps.enumerate() {
        if clients.context.monitor.report((epoch as f64 / epochs.count as f64).min(1.0)).is_some() {
            break;
        }
        let (before, neighbors) = (total_cost(&clusters), neighbors_of(clients, &clusters));
        clusters = run_epoch(clients, clusters, &neighbors, steps);
        clients.checkpoint(|| clients.centers(&clusters));
        let least_gain = if epochs.probes && epoch == 0 { 0.0 } else { epochs.least_gain };
        if before - total_cost(&clusters) <= least_gain * before {
            break;
        }
    }
    clusters
}

/// Takes up to `steps` steps with one set of neighbor lists. Only k-means can take more than one.
pub(super) fn run_epoch(
    clients: &Clients,
    clusters: Vec<Cluster>,
    neighbors: &[Vec<u32>],
    steps: usize,
) -> Vec<Cluster> {
    if clients.context.monitor.must_stop_before(clients.rows.len() * clients.dim()) {
        return clusters;
    }
    let lists: Vec<Vec<u32>> = neighbors.iter().zip(0..).map(|(near, own)| [&[own], &near[..]].concat()).collect();
    let stepped = {
        let mut partition = Handover::new(*clients, &clusters[..]);
        let moved = partition.lloyd(Scope::Neighbors(&lists), steps).filter(|moved| moved.rows > 0);
        moved.map(|_| partition.take().clusters.into_owned())
    };
    let improved = stepped.map(|stepped| clients.occupied(stepped));
    improved.filter(|improved| total_cost(improved) < total_cost(&clusters)).unwrap_or(clusters)
}
