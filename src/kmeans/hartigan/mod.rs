//! Hartigan passes over all rows, for k-means in many dimensions, on dense and on sparse rows.
//!
//! There a row pulls its own center so much that Lloyd's algorithm stops early. A *scan* compares each row with all
//! centers or, among many, with the vicinity of its cluster. The row keeps a few candidates from it, and only rows
//! close to a move are looked at between scans. A *breath* around a scan swaps many centers at once.

mod breath;
mod centroids;
mod dense;
mod partition;
mod passes;
mod sparse;
mod vicinity;

use super::clusters::{Clients, Cluster, centers_of, total_cost};
use super::groups::{Groups, SparseClients};
use super::lloyd::neighbors_of;
use crate::plan::Scans;
use crate::tuning;
use centroids::Centroids;
use dense::DenseMeans;
use partition::Partition;
use passes::{Opening, Pass};
use sparse::SparseMeans;
use vicinity::Links;

/// Returns the better of the result and the start, and whether the passes ran: `f32` may not resolve the clusters.
pub(crate) fn refine(clients: &Clients, start: Vec<Cluster>, scans: Scans) -> (Vec<Cluster>, bool) {
    let Some(means) = DenseMeans::new(clients, &start, scans.copies_rows) else { return (start, false) };
    let links = scans.vicinity.map(|_| Links::to_nearest(neighbors_of(clients, &start)));
    let partition = descend(Partition::new(means, start.iter().map(|cluster| &cluster.members)), scans, links);
    let refined = clients.labelled(&centers_of(&start), &partition.labels);
    (if total_cost(&refined) < total_cost(&start) { refined } else { start }, true)
}

/// Returns the better of the result and the start.
pub(crate) fn refine_sparse(clients: &SparseClients, start: Groups, scans: Scans) -> Groups {
    let means = SparseMeans::new(clients, &start.members, scans.most_splits(start.members.len()));
    let refined = descend(Partition::new(means, start.members.iter()), scans, None).members();
    let refined = clients.grouped(refined);
    if clients.cost(&refined) < clients.cost(&start) { refined } else { start }
}

/// The first vicinities, if there are any, come from `links`.
fn descend<C: Centroids>(mut partition: Partition<C>, scans: Scans, mut links: Option<Links>) -> Partition<C> {
    for scan in 0..scans.count {
        let pass = |partition: &Partition<C>, revisit: usize| {
            let (number, monitor) = (scan * (scans.passes + 1) + revisit, partition.means.context().monitor);
            let by_passes = number as f64 / (scans.count * (scans.passes + 1)) as f64;
            let done = if scans.follows_clock { by_passes.max(monitor.time_used()) } else { by_passes };
            monitor.set_fraction(done);
            Pass::new(
                number,
                scans.temperature * (1.0 - done / tuning::COOLING_SHARE).max(0.0),
                partition.means.spread(),
            )
        };
        let is_cold = scans.follows_clock && partition.means.context().monitor.time_used() >= tuning::COOLING_SHARE;
        let splits = if is_cold { 0 } else { scans.splits(scan, partition.wanted) };
        let mut members = partition.members();
        let (twins, gained) = breath::split(&mut partition, &mut members, splits, scan as u64);
        let vicinities = scans.vicinity.map(|length| {
            let vote = || Links::voted(&members, &partition.candidates, tuning::VOTERS.0, usize::MAX);
            links.take().unwrap_or_else(vote).vicinities(&members, length)
        });
        // The scan is pass 0. Any merges come halfway through the others.
        let middle = 1 + if twins.is_empty() { scans.passes } else { scans.passes / 2 };
        let opening = Opening::Scan {
            members: &members,
            vicinities: vicinities.as_deref(),
            may_settle: is_cold || scans.breaths == 0 || scan > scans.breaths,
        };
        let goes_on = passes::run(&mut partition, opening, 0..middle, pass);
        let spent = breath::merge(&mut partition, &twins);
        let late = middle..1 + scans.passes;
        let goes_on = goes_on && (late.is_empty() || passes::run(&mut partition, Opening::Revisit, late, pass));
        if !goes_on || gained < scans.least_return * spent {
            break;
        }
    }
    partition
}
