//! Turning a repair into a move, at a price that is exact in `f64`.

use super::propose::Proposal;
use super::state::FreeSpace;
use crate::backend::{Cluster, Repaired, Repartitioned, SwapRegion};
use crate::search::{MoveOf, PricedMove};

/// The most that rounding moves the local cost of a k-means repair.
const ROUNDING: f64 = 1e-7;

impl FreeSpace<'_> {
    /// Confirms a repair that comes near its target, and estimates any other.
    pub fn price_repair(&self, region: &SwapRegion, proposal: Proposal, repaired: Repaired) -> PricedMove<Self> {
        let (request, estimate) = (proposal.request, (repaired.cost - region.before) * proposal.worth);
        // With other powers the repair leaves the centers short of their best places, so a near miss may still pay.
        let is_near = match self.clients.loss.is_k_means() {
            true => estimate < request.target + ROUNDING * proposal.worth,
            false => repaired.cost < region.bar,
        };
        let action = repaired.partition.filter(|_| is_near).and_then(|found| self.confirm(region, proposal, found));
        PricedMove { request, estimate, action }
    }

    /// `None` where a center that should close has rows, another has none, or nothing has changed.
    fn confirm(&self, region: &SwapRegion, proposal: Proposal, partition: Repartitioned) -> Option<MoveOf<Self>> {
        let dim = self.clients.dim();
        let (mut changes, mut change) = (Vec::new(), 0.0);
        for (at, (&slot, members)) in proposal.slots.iter().zip(changed_members(region, &partition)).enumerate() {
            let (closes, fixed) = (region.closing == Some(at), self.slots.is_fixed(slot));
            if !fixed && closes != (partition.counts[at] == 0) {
                return None;
            }
            let Some(members) = members else { continue };
            let center = match fixed {
                true => self.slots[slot].center.clone(),
                false => region.frame.global(&partition.centers[at * dim..][..dim]).collect(),
            };
            let cluster = (!closes).then(|| self.clients.cluster(slot as usize, center, members));
            change += cluster.as_ref().map_or(0.0, |new| new.cost) - self.slots.cost_of([slot]);
            changes.push((slot, cluster));
        }
        // A swap that its repair undid leaves the same clusters, perhaps under other numbers.
        // Only for a fixed center does it matter which cluster it has.
        let is_old =
            |new: &Option<Cluster>| new.as_ref().is_some_and(|new| region.clusters.contains(&&new.members[..]));
        let is_undone = changes.iter().all(|(slot, new)| is_old(new) && !self.slots.is_fixed(*slot));
        (!is_undone).then(|| self.slots.new_move(changes, change, proposal))
    }
}

/// The new members of each center that won or lost a row.
fn changed_members(region: &SwapRegion, partition: &Repartitioned) -> Vec<Option<Vec<u32>>> {
    let (mut members, mut labels) = (vec![None; partition.counts.len()], partition.labels);
    for (at, old) in region.clusters.iter().enumerate() {
        let own;
        (own, labels) = labels.split_at(old.len());
        let left_for = own.iter().map(|&label| usize::from(label)).filter(|&label| label != at);
        for changed in left_for.flat_map(|label| [at, label]) {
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
