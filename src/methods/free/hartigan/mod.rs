//! Hartigan passes over all rows, for k-means in many dimensions.
//!
//! There a row pulls its own center so much that Lloyd's algorithm stops early. A *scan* compares each row with all
//! centers or, among many, with the vicinity of its cluster. The row keeps a few candidates from it, and only rows close
//! to a move are looked at between scans. A *breath* around a scan swaps many centers at once.

mod breath;
mod partition;
mod passes;
mod vicinity;

use super::clusters::{Clients, Cluster, centers_of, total_cost};
use super::lloyd::neighbors_of;
use crate::plan::sizes::Scans;
use crate::tuning;
use partition::Partition;
use passes::Pass;
use vicinity::Links;

/// Returns the better of the result and the start, and whether the passes ran: `f32` may not resolve the clusters.
pub(crate) fn refine(clients: &Clients, start: Vec<Cluster>, scans: Scans) -> (Vec<Cluster>, bool) {
    let Some(mut partition) = Partition::new(clients, &start) else { return (start, false) };
    let (monitor, mut links) = (clients.context.monitor, None);
    let pass = |scan: usize, revisit: usize| {
        let number = scan * (scans.passes + 1) + revisit;
        let by_passes = number as f64 / (scans.count * (scans.passes + 1)) as f64;
        let done = if scans.follows_clock { by_passes.max(monitor.time_used()) } else { by_passes };
        monitor.set_fraction(done);
        Pass::new(number, scans.temperature * (1.0 - done / tuning::COOLING_SHARE).max(0.0), clients.dim())
    };
    if scans.vicinity.is_some() {
        links = Some(Links::to_nearest(neighbors_of(clients, &start)));
    }
    for scan in 0..scans.count {
        let twins = breath::split(&mut partition, scans.splits(scan, start.len()), scan as u64);
        let moved = match scans.vicinity {
            Some(length) => {
                let links = links.take().unwrap_or_else(|| Links::voted(&partition));
                let vicinities = links.vicinities(&partition, length);
                pass(scan, 0).scan_vicinities(&mut partition, &vicinities)
            }
            None => pass(scan, 0).scan_all(&mut partition),
        };
        let is_done = moved.is_none_or(|moved| moved == 0 && scans.breaths == 0);
        let revisit = |partition: &mut Partition, mut passes: std::ops::Range<usize>| {
            is_done || passes.any(|at| pass(scan, 1 + at).revisit(partition).is_none())
        };
        revisit(&mut partition, 0..scans.passes / 2);
        breath::merge(&mut partition, &twins);
        if revisit(&mut partition, scans.passes / 2..scans.passes) {
            break;
        }
    }
    let refined = clients.labelled(&centers_of(&start), &partition.into_labels());
    (if total_cost(&refined) < total_cost(&start) { refined } else { start }, true)
}
