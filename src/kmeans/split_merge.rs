//! Swapping many centers at once, as in Fritzke's breathing k-means: the clusters that gain most are split, the rows
//! adjust, and as many pairs as cost least are merged.

use super::neighbors::neighbor_lists;
use super::reseed::merger;
use crate::backend::{Clients, Cluster, Cut, Partition};
use crate::runner::Monitor;

tuned! {
    /// Split-merge steps.
    pub(super) SPLIT_MERGE: SplitMergeTuning;
    /// The fewest clusters that a step splits. Among few, a better solution often differs in most of them.
    least_splits: usize = 10,
    /// The nearest centers among which a promise seeks a cluster's cheapest merge.
    partners: usize = 4,
}

#[derive(Default)]
pub(super) struct Splits {
    /// The clusters that were split. Their twins are the last clusters, in the same order.
    pub clusters: Vec<u32>,
    pub gain: f64,
}

/// What the best splits of confirmed dense clusters would gain beyond the cheapest merges, before any row adjusts.
pub(crate) fn promise(clients: &Clients, clusters: &[Cluster]) -> Option<f64> {
    let mut gains = clients.on_cpu(clusters.into()).price_splits(Cut::Best { round: 0 })?;
    // A fixed center is never split, but a new one may take over all its rows.
    gains.iter_mut().zip(&clusters[..clients.fixed]).for_each(|(gain, cluster)| *gain = cluster.cost);
    let merge_cost = |(own, near): (usize, Vec<u32>)| {
        let costs = near.into_iter().filter_map(|other| merger(clients, clusters, own, other as usize));
        costs.min().map(|(cost, ..)| f64::from_bits(cost))
    };
    let near = neighbor_lists(&clients.centers(clusters), clients.dim(), SPLIT_MERGE.partners, clients.context.devices);
    let mut losses = Vec::from_iter(near.into_iter().enumerate().filter_map(merge_cost));
    gains.sort_unstable_by(|a, b| b.total_cmp(a));
    losses.sort_unstable_by(f64::total_cmp);
    // Both sides of a cheap merge name it.
    losses.dedup();
    Some(gains.iter().zip(losses).map(|(gain, loss)| (gain - loss).max(0.0)).sum())
}

/// Splits up to `count` clusters.
pub(super) fn split(partition: &mut dyn Partition, count: usize, round: u32, monitor: &Monitor) -> Option<Splits> {
    if count == 0 {
        return Some(Splits::default());
    }
    let gains = partition.price_splits(Cut::Best { round })?;
    let mut clusters = Vec::from_iter((0..gains.len() as u32).filter(|&cluster| gains[cluster as usize] > 0.0));
    monitor.meter.record().swaps.tried += clusters.len() as u64;
    clusters.sort_by(|&a, &b| gains[b as usize].total_cmp(&gains[a as usize]));
    clusters.truncate(count);
    partition.split(&clusters);
    Some(Splits { gain: clusters.iter().map(|&cluster| gains[cluster as usize]).sum(), clusters })
}

/// Merges as many pairs of clusters as were split, and returns what that costs. This cannot be stopped.
pub(super) fn merge(partition: &mut dyn Partition, splits: &Splits, monitor: &Monitor) -> Option<f64> {
    let (k, count) = (partition.len(), splits.clusters.len());
    if count == 0 {
        return Some(0.0);
    }
    let (merged, pairs) = (partition.merge(&splits.clusters)?, splits.clusters.iter().zip(k - count..));
    let kept = pairs.filter(|&(&own, twin)| merged.heirs[own as usize] != merged.heirs[twin]);
    monitor.meter.record().swaps.accepted += kept.count() as u64;
    Some(merged.cost)
}
