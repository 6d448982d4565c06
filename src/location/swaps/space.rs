//! Centers on sites as a space for the search driver.

use std::sync::Mutex;

use super::region::{REGIONS, Region};
use super::state::{Cluster, State};
use crate::backend::{Assignment, SiteSwaps};
use crate::location::distances::Distances;
use crate::numeric::labels_of_groups;
use crate::numeric::parallel::locked;
use crate::problem::Stopped;
use crate::search::{self, Annealing, Move, NEW_SLOT, PricedMove, Request, Slots, Space};

/// The most that rounding moves the cost of a table, in its own units.
const ROUNDING: f64 = 1e-6;

/// A move, with the clients that it sends to another site and what they pay there.
type Reopening = Move<Cluster, Vec<(u32, f64)>>;

/// A search on sites, with lists of `list_length` sites for each client.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SiteSearch {
    pub list_length: usize,
    pub annealing: Annealing,
}

struct SiteSpace<'a> {
    state: State<'a>,
    /// Regions whose memory can be used again.
    spare: Mutex<Vec<Region>>,
}

/// Leaves the best sites seen in `open`, of which the first `fixed` stay, and says why the search ended.
pub(crate) fn search(distances: &dyn Distances, open: &mut Vec<u32>, fixed: usize, plan: SiteSearch) -> Stopped {
    let (context, slots) = (distances.context(), Slots::new(distances.clients(), fixed));
    let Some(near) = distances.near_sites(plan.list_length, &|_| Some(f64::INFINITY)) else {
        return context.monitor.poll().unwrap_or(Stopped::Time);
    };
    let state = State { distances, objective: context.objective, near, paid: Vec::new(), slots };
    let mut space = SiteSpace { state, spare: Mutex::default() };
    space.restore(open);
    let stopped = search::anneal(&mut space, &plan.annealing, context);
    *open = space.snapshot();
    stopped
}

impl SiteSpace<'_> {
    /// Confirms in `f64` the repairs that come near their targets.
    fn price_kicks(&self, region: Region, costs: Vec<f32>) -> Vec<PricedMove<Self>> {
        let price = |(at, cost): (usize, f32)| {
            let (request, estimate) = (region.requests[at], f64::from(cost) * region.worth - region.before);
            // The table holds the sites' own costs only roughly.
            let is_near = self.state.objective.has_site_costs() || estimate < request.target + ROUNDING * region.worth;
            let confirmed = is_near.then(|| confirm(&self.state, &region, &region.kicks[at].open));
            PricedMove { request, estimate, action: confirmed.flatten() }
        };
        let priced = costs.into_iter().enumerate().map(price).collect();
        locked(&self.spare).push(region);
        priced
    }
}

/// Works out exactly what opening just these columns of a region does.
fn confirm(state: &State, region: &Region, open: &[u32]) -> Option<Reopening> {
    let old = region.slots.len();
    // Positions follow the region's slots. A new site takes over one that is vacated, or else the one past the end.
    let mut vacated: Vec<usize> = (0..old).filter(|&at| !open.contains(&(at as u32))).collect();
    let mut changed: Vec<bool> = (0..=old).map(|at| vacated.contains(&at)).collect();
    let mut position_of = vec![None; region.sites.len()];
    let mut clusters = vec![None; old + 1];
    for column in open.iter().map(|&column| column as usize) {
        let at = if column < old { column } else { vacated.pop().unwrap_or(old) };
        changed[at] |= column >= old;
        position_of[column] = Some(at);
        clusters[at] = Some(state.empty_cluster(region.sites[column]));
    }
    changed.contains(&true).then_some(())?;
    let mut repriced = Vec::new();
    for (home, &slot) in region.slots.iter().enumerate() {
        for &client in &state.slots[slot].members {
            let stay = position_of[home].map(|at| (state.paid[client as usize], at));
            let mut cheaper =
                state.near[client as usize].iter().take_while(|pair| stay.is_none_or(|(paid, _)| { pair.cost } < paid));
            let better = cheaper.find_map(|pair| Some((pair.cost, position_of[region.column(pair.site)?]?)));
            repriced.extend(better.map(|(cost, at)| (at, (client, cost))));
            let (cost, at) = better.or(stay)?;
            if at != home {
                (changed[at], changed[home]) = (true, true);
            }
            let cluster = clusters[at].as_mut()?;
            cluster.members.push(client);
            cluster.cost += cost;
        }
    }
    let repriced = repriced.into_iter().filter_map(|(at, paid)| changed[at].then_some(paid)).collect();
    let all = region.slots.iter().copied().chain([NEW_SLOT]).zip(clusters).zip(changed);
    let changes = Vec::from_iter(all.filter_map(|(change, changed)| changed.then_some(change)));
    let before = state.slots.cost_of(changes.iter().map(|(slot, _)| *slot));
    let after: f64 = changes.iter().flat_map(|(_, cluster)| cluster).map(|cluster| cluster.cost).sum();
    Some(state.slots.new_move(changes, after - before, repriced))
}

impl Space for SiteSpace<'_> {
    type Cluster = Cluster;
    type Detail = Vec<(u32, f64)>;
    type Snapshot = Vec<u32>;

    fn slots(&self) -> &Slots<Cluster> {
        &self.state.slots
    }

    fn recount(&self, Cluster { site, members, .. }: &Cluster) -> f64 {
        // A client whose center is beyond its list still has the cost that the full assignment gave it.
        let paid = |&client: &u32| {
            let listed = self.state.near[client as usize].iter().find(|pair| pair.site == *site);
            listed.map_or(self.state.paid[client as usize], |pair| pair.cost)
        };
        self.state.empty_cluster(*site).cost + members.iter().map(paid).sum::<f64>()
    }

    fn price(&self, requests: &[Request]) -> Vec<PricedMove<Self>> {
        let groups = Vec::from_iter(requests.chunks(REGIONS.swap_sets));
        let propose = |group: usize| {
            let taken = locked(&self.spare).pop();
            taken.unwrap_or_default().rebuilt(&self.state, groups[group])
        };
        let confirm = |region, costs| self.price_kicks(region, costs);
        let swaps = SiteSwaps { count: groups.len(), propose: &propose, confirm: &confirm };
        self.state.distances.context().devices.repair_sites(&swaps)
    }

    fn apply(&mut self, action: Reopening) {
        self.state.slots.apply(action.changes);
        action.detail.into_iter().for_each(|(client, paid)| self.state.paid[client as usize] = paid);
    }

    /// Sends each client to the cheapest open site on its list.
    fn settle(&mut self) {
        let State { slots, paid, near, .. } = &mut self.state;
        // Closing the gaps between the slots makes each slot its cluster's label.
        let (clusters, mut costs) = (slots.take_all(), std::mem::take(paid));
        let mut labels = labels_of_groups(clusters.iter().map(|cluster| &cluster.members), costs.len());
        slots.reset(clusters);
        for ((label, paid), near) in labels.iter_mut().zip(&mut costs).zip(&*near) {
            let mut cheaper = near.iter().take_while(|pair| { pair.cost } < *paid);
            if let Some(better) = cheaper.find_map(|pair| Some((slots.slot_at(pair.site)?, pair.cost))) {
                (*label, *paid) = better;
            }
        }
        self.state.reset(&self.snapshot(), Assignment { labels, costs });
    }

    fn snapshot(&self) -> Vec<u32> {
        self.state.slots.clusters().map(|cluster| cluster.site).collect()
    }

    fn restore(&mut self, open: &Vec<u32>) {
        self.state.reset(open, self.state.distances.assign(open));
    }

    fn checkpoint(&self, open: &Vec<u32>) {
        self.state.distances.context().monitor.checkpoint(|| self.state.distances.export(open));
    }

    /// At least two regions for each of two threads.
    fn batch_size(&self, suggested: usize) -> usize {
        suggested.max(4 * REGIONS.swap_sets).next_multiple_of(2 * REGIONS.swap_sets)
    }
}
