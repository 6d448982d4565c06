//! Hartigan passes over all rows, for k-means in many dimensions, on dense and on sparse rows.
//!
//! There a row pulls its own center so much that Lloyd's algorithm stops early. A *scan* compares each row with all
//! centers or, among many, with its cluster's neighbor list. The row keeps a few candidates from it, which are all that
//! it meets between scans. A [split-merge step](super::split_merge) around a scan swaps many centers at once.

use super::islands::by_island;
use super::neighbors::neighbors_of;
use super::split_merge::{SPLIT_MERGE, merge, split};
use crate::backend::{Clients, Cluster, Clustering, Partition, Passes, Scope};
use crate::objective::SizeLimit;
use crate::search::warmth;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Scans {
    pub count: usize,
    /// The centers that a row meets in a scan, on average, where it does not meet all.
    pub neighbors: Option<usize>,
    /// The scans, from the second on, that have a split-merge step around them.
    pub split_merges: usize,
    /// The share of the clusters that the first of them splits, and that the last does.
    pub first_depth: f64,
    pub last_depth: f64,
    /// A step whose splits gain less than this multiple of what its merges cost ends all passes.
    pub least_return: f64,
    /// Passes over the candidates after each scan.
    pub passes: usize,
    /// That of the first pass, in spreads.
    pub temperature: f64,
    /// Whether dense rows that are not plain `f32` are copied to that, and not decoded at each read.
    pub copies_rows: bool,
    /// Whether the CPU may round them to a byte for each coordinate, and whether it may keep those codes.
    pub codes_rows: bool,
    pub keeps_codes: bool,
    /// Whether the temperature also falls with the clock, so that a deadline does not find it high.
    pub follows_clock: bool,
}

impl Scans {
    fn for_clients<'a>(&self, clients: &Clients<'a>, k: usize) -> Clients<'a> {
        let Self { codes_rows, copies_rows, keeps_codes, .. } = *self;
        Clients { codes_rows, copies_rows, keeps_codes, spare_clusters: self.splits(1, k), ..*clients }
    }

    /// How many of `k` clusters are split before a scan. No scan has more than scan 1.
    pub fn splits(&self, scan: usize, k: usize) -> usize {
        let (fall, steps) = (self.last_depth - self.first_depth, self.split_merges);
        let depth = self.first_depth + fall * scan.saturating_sub(1) as f64 / (steps.max(2) - 1) as f64;
        let splits = ((depth * k as f64).ceil() as usize).max(SPLIT_MERGE.least_splits.min(k));
        if (1..=steps).contains(&scan) { splits } else { 0 }
    }
}

/// Replaces the clusters if that lowers their cost, and says whether the passes ran: `f32` may not resolve them.
pub(crate) fn refine(clients: &Clients, clusters: &mut Clustering, scans: Scans) -> bool {
    match clients.rows.is_sparse() {
        true => refine_together(clients, clusters, scans),
        false => by_island(clients, clusters, |clients, island| refine_together(clients, island, scans)),
    }
}

fn refine_together(clients: &Clients, clusters: &mut Clustering, scans: Scans) -> bool {
    let nearest = &|| neighbors_of(clients, clusters);
    let clients = &scans.for_clients(clients, clusters.len());
    let found = clients.partitioned(Some(clusters), |partition| {
        descend(clients, partition, scans, nearest).and_then(|()| partition.take())
    });
    let Some(refined) = found.map(|found| found.confirmed(clients)) else { return false };
    if refined.beats(clusters) {
        *clusters = refined;
    }
    true
}

/// The same passes on the CPU, with prices that keep confirmed clusters of rows with no weights near a `limit`.
/// Returns the centers and the prices, unless `f32` does not resolve the rows.
pub(crate) fn refine_within(
    clients: &Clients,
    clusters: &[Cluster],
    scans: Scans,
    limit: SizeLimit,
) -> Option<(Vec<f64>, Vec<f64>)> {
    let clients = &Clients { limit: Some(limit), ..scans.for_clients(clients, clusters.len()) };
    let mut partition = clients.on_cpu(clusters.into());
    descend(clients, &mut *partition, scans, &|| neighbors_of(clients, clusters))?;
    let prices = partition.prices();
    Some((clients.centers(&clients.confirmed(partition.take()?.groups(clients))), prices))
}

/// The first neighbor lists, if there are any, come from each cluster's `nearest` centers.
pub(super) fn descend(
    clients: &Clients,
    partition: &mut dyn Partition,
    scans: Scans,
    nearest: &dyn Fn() -> Vec<Vec<u32>>,
) -> Option<()> {
    let (monitor, k, each) = (clients.context.monitor, partition.len(), scans.passes + 1);
    let time_used = || if scans.follows_clock { monitor.time_used() } else { 0.0 };
    let temperature = &|number: usize| {
        let done = (number as f64 / (scans.count * each) as f64).max(time_used());
        monitor.set_fraction(done);
        scans.temperature * warmth(done)
    };
    for scan in 0..scans.count {
        let is_cold = warmth(time_used()) == 0.0;
        let splits = split(partition, if is_cold { 0 } else { scans.splits(scan, k) }, scan as u32, monitor)?;
        // The scan is the first pass. Any merges come halfway through the others.
        let (first, end) = (scan * each, (scan + 1) * each);
        let middle = if splits.clusters.is_empty() { end } else { first + 1 + scans.passes / 2 };
        let among = Some(scans.neighbors.map_or(Scope::All, |length| Scope::Linked { nearest, length }));
        let may_settle = is_cold || scans.split_merges == 0 || scan > scans.split_merges;
        let goes_on = partition.hartigan(&Passes { scan: among, may_settle, numbers: first..middle, temperature })?;
        let spent = merge(partition, &splits, monitor)?;
        let late = Passes { scan: None, may_settle: false, numbers: middle..end, temperature };
        if !goes_on || (middle < end && !partition.hartigan(&late)?) || splits.gain < scans.least_return * spent {
            break;
        }
        clients.checkpoint(|| partition.centers());
    }
    Some(())
}
