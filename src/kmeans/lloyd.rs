//! Lloyd steps over all rows, in which each cluster is compared only with the centers near it.

use super::neighbors::neighbors_of;
use crate::backend::{Clients, Clustering, Scope, total_cost};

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
pub(crate) fn converge(clients: &Clients, mut clusters: Clustering, epochs: Epochs) -> Clustering {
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
pub(super) fn run_epoch(clients: &Clients, clusters: Clustering, neighbors: &[Vec<u32>], steps: usize) -> Clustering {
    if clients.context.monitor.must_stop_before(clients.rows.len() * clients.dim()) {
        return clusters;
    }
    let lists: Vec<Vec<u32>> = neighbors.iter().zip(0..).map(|(near, own)| [&[own], &near[..]].concat()).collect();
    let stepped = clients.partitioned(Some(&clusters), |partition| {
        match partition.lloyd(Scope::Neighbors(&lists), steps)?.rows {
            0 => Some(None),
            _ => partition.take().map(Some),
        }
    });
    let improved = stepped.flatten().map(|stepped| stepped.confirmed(clients));
    improved.filter(|improved| improved.beats(&clusters)).unwrap_or(clusters)
}
