//! Hartigan passes over all rows, for k-means in many dimensions.
//!
//! There a row pulls its own center so much that Lloyd's algorithm stops early. A *scan* compares each row with all
//! centers or, among many, with the vicinity of its cluster. The row keeps a few candidates from it, and only rows close
//! to a move are looked at between scans. A *breath* around a scan swaps many centers at once.

mod breath;
mod parallel;
mod partition;
mod passes;
mod vicinity;

use std::ops::Range;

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
        let vicinities = scans.vicinity.map(|length| {
            links
                .take()
                .unwrap_or_else(|| Links::voted(&partition, tuning::VOTERS.0, usize::MAX))
                .vicinities(&partition, length)
        });
        // The scan is pass 0. Any merges come halfway through the others.
        let (middle, pass) =
            (1 + if twins.is_empty() { scans.passes } else { scans.passes / 2 }, |at: usize| pass(scan, at));
        let is_settled = |moved: usize| moved == 0 && scans.breaths == 0;
        let revisit = |partition: &mut Partition, mut passes: Range<usize>| {
            passes.all(|at| pass(at).revisit(partition).is_some())
        };
        let goes_on = match parallel::scan(&mut partition, vicinities.as_deref(), (0..middle).map(pass)) {
            Some(moved) => !is_settled(moved) && !monitor.must_stop(),
            None => {
                let moved = match &vicinities {
                    Some(vicinities) => pass(0).scan_vicinities(&mut partition, vicinities),
                    None => pass(0).scan_all(&mut partition),
                };
                moved.is_some_and(|moved| !is_settled(moved)) && revisit(&mut partition, 1..middle)
            }
        };
        breath::merge(&mut partition, &twins);
        let late = middle..1 + scans.passes;
        let finish = |partition: &mut Partition| match parallel::revisit(partition, late.clone().map(pass)) {
            Some(_) => !monitor.must_stop(),
            None => revisit(partition, late.clone()),
        };
        if !(goes_on && (late.is_empty() || finish(&mut partition))) {
            break;
        }
    }
    let refined = clients.labelled(&centers_of(&start), &partition.labels());
    (if total_cost(&refined) < total_cost(&start) { refined } else { start }, true)
}
