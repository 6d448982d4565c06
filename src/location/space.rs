//! Centers on sites as a space for the search driver.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::distances::Distances;
use super::region::Region;
use super::slotted::{Reopening, Slotted};
use crate::problem::Stopped;
use crate::search::{self, Annealing, PricedMove, Request, Slots, Space};
use crate::tuning;

/// The most that rounding moves the cost of a table, in its own units.
const ROUNDING: f64 = 1e-6;

struct SiteSpace<'a, D> {
    distances: &'a D,
    state: Slotted<'a>,
    /// Regions whose memory can be used again.
    spare: Mutex<Vec<Region>>,
}

/// Searches from `open`, of which the first `fixed` stay. Returns the best sites seen, and why the search ended.
pub(crate) fn search(
    distances: &impl Distances,
    open: &[u32],
    fixed: usize,
    list_length: usize,
    plan: &Annealing,
) -> (Vec<u32>, Stopped) {
    let context = distances.context();
    let Some(near) = distances.near_sites(list_length, |_| Some(f64::INFINITY)) else {
        return (open.to_vec(), context.monitor.poll().unwrap_or(Stopped::Time));
    };
    let mut space = SiteSpace {
        distances,
        state: Slotted::new(near, distances.site_bound(), fixed, context),
        spare: Mutex::default(),
    };
    space.state.replace(open, distances.assign(open));
    let stopped = search::anneal(&mut space, plan, context);
    (space.snapshot(), stopped)
}

impl<D: Distances> SiteSpace<'_, D> {
    fn spare(&self) -> MutexGuard<'_, Vec<Region>> {
        self.spare.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Confirms in `f64` the repairs that come near their targets.
    fn price_kicks(&self, region: Region, costs: Vec<f32>) -> Vec<PricedMove<Reopening>> {
        let price = |(at, cost): (usize, f32)| {
            let (request, estimate) = (region.requests[at], f64::from(cost) * region.worth - region.before);
            // A table holds the sites' own costs only roughly.
            let is_near =
                self.state.context.objective.has_site_costs() || estimate < request.target + ROUNDING * region.worth;
            PricedMove::new(
                request,
                is_near.then(|| confirm(&self.state, &region, &region.kicks[at].open)).flatten(),
                estimate,
            )
        };
        let priced = costs.into_iter().enumerate().map(price).collect();
        self.spare().push(region);
        priced
    }
}

/// Works out exactly what opening just these columns of a region does.
fn confirm(state: &Slotted, region: &Region, open: &[u32]) -> Option<(f64, Reopening)> {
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
        clusters[at] = Some((state.empty_cluster(region.sites[column]), Vec::new()));
    }
    changed.contains(&true).then_some(())?;
    for (home, &slot) in region.slots.iter().enumerate() {
        for &client in &state.cluster(slot).members {
            let stay = position_of[home].map(|at| (state.paid[client as usize], at));
            let cheaper =
                state.near[client as usize].iter().take_while(|pair| stay.is_none_or(|(paid, _)| { pair.cost } < paid));
            let (cost, at) = cheaper
                .filter_map(|pair| Some((pair.cost, position_of[region.column(pair.site)?]?)))
                .next()
                .or(stay)?;
            if at != home {
                (changed[at], changed[home]) = (true, true);
            }
            let (cluster, paid) = clusters[at].as_mut()?;
            cluster.members.push(client);
            cluster.cost += cost;
            paid.push(cost);
        }
    }
    let all = region.slots.iter().copied().chain([Slots::NEW]).zip(clusters).zip(changed);
    let (slots, clusters): (Vec<u32>, Vec<_>) = all.filter(|(_, changed)| *changed).map(|(entry, _)| entry).unzip();
    let before: f64 = slots.iter().filter(|&&slot| slot != Slots::NEW).map(|&slot| state.cluster(slot).cost).sum();
    let after: f64 = clusters.iter().flatten().map(|(cluster, _)| cluster.cost).sum();
    let opened =
        open.iter().filter(|&&column| column as usize >= old).map(|&column| region.sites[column as usize]).collect();
    Some((after - before, Reopening { slots, clusters, opened, priced_at: state.slots.now() }))
}

impl<D: Distances> Space for SiteSpace<'_, D> {
    type Move = Reopening;
    type Snapshot = Vec<u32>;

    fn service_cost(&self) -> f64 {
        self.state.cost
    }

    fn recount(&self) -> f64 {
        let state = &self.state;
        let clusters = || state.slots.all_open().map(|slot| state.cluster(slot));
        search::assert_partition(clusters().map(|cluster| &cluster.members[..]), state.paid.len());
        // A client whose center is beyond its list still has the cost that the full assignment gave it.
        let paid = |site: u32, client: usize| {
            state.near[client].iter().find(|pair| pair.site == site).map_or(state.paid[client], |pair| pair.cost)
        };
        let paid = clusters()
            .flat_map(|cluster| cluster.members.iter().map(move |&client| paid(cluster.site, client as usize)));
        paid.sum::<f64>() + state.context.objective.site_costs(&state.open_sites())
    }

    fn clients(&self) -> usize {
        self.state.paid.len()
    }

    fn open(&self) -> usize {
        self.state.slots.open()
    }

    fn price(&self, requests: &[Request]) -> Vec<PricedMove<Reopening>> {
        let (devices, groups) =
            (self.distances.context().devices, requests.chunks(tuning::KICKS_PER_REGION).collect::<Vec<_>>());
        let propose = |group: usize| {
            let taken = self.spare().pop();
            taken.unwrap_or_default().rebuilt(&self.state, self.distances.sites().len(), groups[group])
        };
        devices.repair_sites(groups.len(), propose, |region, costs| self.price_kicks(region, costs))
    }

    fn is_current(&self, action: &Reopening) -> bool {
        self.state.slots.unchanged_since(action.priced_at, &action.slots)
            && action.opened.iter().all(|&site| self.state.slot_at(site).is_none())
    }

    fn apply(&mut self, action: Reopening) {
        self.state.apply(action);
    }

    fn settle(&mut self) {
        self.state.settle();
    }

    fn snapshot(&self) -> Vec<u32> {
        self.state.open_sites()
    }

    fn restore(&mut self, open: &Vec<u32>) {
        self.state.replace(open, self.distances.assign(open));
    }

    fn checkpoint(&self, open: &Vec<u32>) {
        self.distances.context().monitor.checkpoint(|| self.distances.export(open));
    }

    /// At least two regions for each of two threads.
    fn batch_size(&self, suggested: usize) -> usize {
        suggested.max(4 * tuning::KICKS_PER_REGION).next_multiple_of(2 * tuning::KICKS_PER_REGION)
    }
}
