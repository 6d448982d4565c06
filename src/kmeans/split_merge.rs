//! Swapping many centers at once, as in Fritzke's breathing k-means: the clusters that gain most are split, the rows
//! adjust, and as many pairs as cost least are merged.

use crate::backend::{Cut, Partition};
use crate::runner::Monitor;

tuned! {
    /// Split-merge steps.
    pub(super) SPLIT_MERGE: SplitMergeTuning;
    /// The fewest clusters that a step splits. Among few, a better solution often differs in most of them.
    least_splits: usize = 10,
}

#[derive(Default)]
pub(super) struct Splits {
    /// The clusters that were split. Their twins are the last clusters, in the same order.
    pub clusters: Vec<u32>,
    pub gain: f64,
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
