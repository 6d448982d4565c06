//! Swapping many centers at once, as in Fritzke's breathing k-means: the clusters that gain most are split, the rows
//! adjust, and as many pairs as cost least are merged.

use crate::backend::{Cut, Partition};
use crate::runner::Monitor;

tuned! {
    /// Split-merge steps.
    pub(super) SPLIT_MERGE: SplitMergeTuning;
    /// The fewest clusters that a step splits. Among few, a better solution often differs in most of them.
    least_splits: usize = 10,
    /// A cluster's rows whose candidates are enough to list its neighbors.
    list_voters: usize = 96,
    /// The same to find a cluster to merge with.
    merge_voters: usize = 32,
    /// A cluster's strongest links among which it looks for one.
    merge_links: usize = 12,
}

#[derive(Default)]
pub(super) struct Splits {
    /// The clusters that were split. Their twins are the last clusters, in the same order.
    pub clusters: Vec<u32>,
    pub gain: f64,
}

/// Splits up to `count` clusters.
pub(super) fn split<'a>(
    partition: &mut impl Partition<'a>,
    count: usize,
    round: u32,
    monitor: &Monitor,
) -> Option<Splits> {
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
pub(super) fn merge<'a>(partition: &mut impl Partition<'a>, splits: &Splits, monitor: &Monitor) -> Option<f64> {
    let (k, count) = (partition.len(), splits.clusters.len());
    if count == 0 {
        return Some(0.0);
    }
    let (links, pairs) =
        (partition.links(SPLIT_MERGE.merge_voters, SPLIT_MERGE.merge_links)?, splits.clusters.iter().zip(k - count..));
    let linked = |own: usize| links.strongest(own, SPLIT_MERGE.merge_links).iter().map(|&(other, _)| other).collect();
    let mut partners: Vec<Vec<u32>> = (0..k).map(linked).collect();
    // With these there is always a pair left to merge.
    pairs.clone().for_each(|(&own, twin)| partners[twin].push(own));
    let merged = partition.merge(&partners, count)?;
    let kept = pairs.filter(|&(&own, twin)| merged.heirs[own as usize] != merged.heirs[twin]);
    monitor.meter.record().swaps.accepted += kept.count() as u64;
    Some(merged.cost)
}
