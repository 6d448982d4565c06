//! Turning a repair into a move, at a price that is exact in `f64`.

use super::propose::Proposal;
use super::slotted::{Repartition, Slotted};
use crate::backend::{Repaired, Repartitioned, SwapRegion};
use crate::kmeans::clusters::Cluster;
use crate::search::{PricedMove, Slots};

/// The most that rounding moves the local cost of a k-means repair.
const ROUNDING: f64 = 1e-7;

/// Confirms a repair that comes near its target, and estimates any other.
pub(super) fn price(
    state: &Slotted,
    region: &SwapRegion,
    proposal: Proposal,
    repaired: Repaired,
) -> PricedMove<Repartition> {
    let (request, estimate) = (proposal.request, (repaired.cost - region.before) * proposal.worth);
    // With other powers the repair leaves the centers short of their best places, so a near miss may still pay.
    let is_near = match state.clients.loss.is_k_means() {
        true => estimate < request.target + ROUNDING * proposal.worth,
        false => repaired.cost < region.bar,
    };
    let confirmed =
        repaired.partition.filter(|_| is_near).and_then(|partition| confirm(state, region, proposal, partition));
    PricedMove::new(request, confirmed, estimate)
}

/// `None` where a center that should close has rows, another has none, or nothing has changed.
fn confirm(
    state: &Slotted,
    region: &SwapRegion,
    proposal: Proposal,
    partition: Repartitioned,
) -> Option<(f64, Repartition)> {
    let dim = state.clients.dim();
    let (mut slots, mut clusters, mut change) = (Vec::new(), Vec::new(), 0.0);
    for (at, (&slot, members)) in proposal.slots.iter().zip(changed_members(region, &partition)).enumerate() {
        let (closes, fixed) = (region.closing == Some(at), state.slots.is_fixed(slot));
        if !fixed && closes != (partition.counts[at] == 0) {
            return None;
        }
        let Some(members) = members else { continue };
        let center = match fixed {
            true => state.cluster(slot).center.clone(),
            false => region.frame.global(&partition.centers[at * dim..][..dim]).collect(),
        };
        let cluster = (!closes).then(|| state.clients.cluster(slot as usize, center, members));
        change += cluster.as_ref().map_or(0.0, |new| new.cost)
            - if slot == Slots::NEW { 0.0 } else { state.cluster(slot).cost };
        slots.push(slot);
        clusters.push(cluster);
    }
    // A swap that its repair undid leaves the same clusters, perhaps under other numbers.
    // Only for a fixed center does it matter which cluster it has.
    let is_old = |new: &Option<Cluster>| new.as_ref().is_some_and(|new| region.clusters.contains(&&new.members[..]));
    if clusters.iter().all(is_old) && !slots.iter().any(|&slot| state.slots.is_fixed(slot)) {
        return None;
    }
    let (jumping, priced_at) = (proposal.jumping, state.slots.now());
    Some((change, Repartition { slots, clusters, jumping, region: proposal.slots, priced_at }))
}

/// The new members of each center that won or lost a row.
fn changed_members(region: &SwapRegion, partition: &Repartitioned) -> Vec<Option<Vec<u32>>> {
    let (mut members, mut labels) = (vec![None; partition.counts.len()], partition.labels);
    for (at, old) in region.clusters.iter().enumerate() {
        let own;
        (own, labels) = labels.split_at(old.len());
        for changed in
            own.iter().map(|&label| usize::from(label)).filter(|&label| label != at).flat_map(|label| [at, label])
        {
            members[changed].get_or_insert_with(|| Vec::with_capacity(partition.counts[changed] as usize));
        }
    }
    let mut labels = partition.labels.iter();
    for old in &region.clusters {
        for (&row, &label) in old.iter().zip(&mut labels) {
            if let Some(members) = &mut members[usize::from(label)] {
                members.push(row);
            }
        }
    }
    members
}
