//! Clusters under limits as a space for the search driver.

use fastrand::Rng;

use super::allocation::{Allocation, Alternation, Labelling};
use super::assign::converge;
use super::geometry::Geometry;
use super::level::Level;
use super::repair::Repair;
use super::tuning::LIMITED;
use crate::backend::Context;
use crate::numeric::{keep_least, labels_of_groups, parallel};
use crate::objective::{Objective, SizeLimit};
use crate::problem::Stopped;
use crate::search::{self, Annealing, Kind, MoveOf, NEW_SLOT, PricedMove, Request, SEARCH, Slots, Space};

struct Cluster<G: Geometry> {
    center: G::Center,
    members: Vec<u32>,
    /// With its site's own, and that of anything forbidden.
    cost: f64,
    price: f64,
}

impl<G: Geometry> search::Cluster for Cluster<G> {
    fn members(&self) -> &[u32] {
        &self.members
    }

    fn cost(&self) -> f64 {
        self.cost
    }

    fn site(&self) -> Option<u32> {
        G::site(&self.center)
    }
}

/// The clusters of an allocation, each still at no cost.
fn clusters_of<G: Geometry>(allocation: &Allocation<G>) -> impl Iterator<Item = Cluster<G>> {
    let parts = allocation.members().into_iter().zip(&allocation.centers).zip(&allocation.prices);
    parts.map(|((members, center), &price)| Cluster { center: center.clone(), members, cost: 0.0, price })
}

struct LimitedSpace<'a, G: Geometry> {
    level: &'a Level<'a, G>,
    slots: Slots<Cluster<G>>,
}

/// Improves a whole solution by swap sets, and says why the search ended.
pub(crate) fn search<G: Geometry>(level: &Level<G>, whole: &mut Allocation<G>, plan: &Annealing) -> Stopped {
    let mut space = LimitedSpace { level, slots: Slots::new(level.len(), whole.fixed) };
    space.restore(whole);
    let objective = match level.owes_all_centers() {
        true => Objective::new(level.context.objective.loss(), whole.centers.len(), 0.0),
        false => level.context.objective,
    };
    let stopped = search::anneal(&mut space, plan, Context { objective, ..level.context });
    let found = space.snapshot();
    // The driver may end between a closing and its opening, and under a least size fewer centers can cost less.
    if !level.owes_all_centers() || found.centers.len() == whole.centers.len() {
        *whole = found;
    }
    stopped
}

impl<G: Geometry> LimitedSpace<'_, G> {
    /// A random cluster and the others nearest to one of its clients, in rising order. `open` has the slots of
    /// `centers`.
    fn draw_region(&self, open: &[u32], centers: &[G::Center], rng: &mut Rng) -> Option<Vec<u32>> {
        // While a limit is broken, most regions are where it is.
        let is_feasible = self.slots.cost < self.level.forbidden;
        let (entrants, side) = if is_feasible { (2, rng.i32(-1..=1)) } else { (open.len(), 1) };
        let first = self.slots.tournament(rng, entrants, false, |slot| f64::from(side) * self.slots[slot].cost)?;
        let client = rng.choice(&self.slots[first].members).copied();
        let (client, mut distances) =
            (client.unwrap_or_else(|| rng.u32(..self.level.len() as u32)), vec![0.0; open.len()]);
        self.level.geometry.distances(&[client], centers, &mut distances);
        let (fewest, most) = (LIMITED.least_region_clusters, LIMITED.most_region_clusters);
        let size = if is_feasible { rng.usize(fewest..=most) } else { fewest << rng.usize(..4) };
        let keyed = open.iter().zip(distances).map(|(&slot, far)| (slot != first, far.to_bits(), slot ^ client, slot));
        let mut ranked = Vec::from_iter(keyed);
        keep_least(&mut ranked, size, |&entry| entry);
        let mut slots = Vec::from_iter(ranked.into_iter().map(|(.., slot)| slot));
        slots.sort_unstable();
        Some(slots)
    }

    /// Some clusters as one allocation. Fixed ones must come first.
    fn gather(&self, slots: &[u32]) -> Allocation<G> {
        let clusters = || slots.iter().map(|&slot| &self.slots[slot]);
        Allocation {
            centers: clusters().map(|cluster| cluster.center.clone()).collect(),
            fixed: slots.iter().filter(|&&slot| self.slots.is_fixed(slot)).count(),
            prices: clusters().map(|cluster| cluster.price).collect(),
            clients: clusters().map(|cluster| &cluster.members[..]).collect::<Vec<_>>().concat(),
            labels: clusters().zip(0..).flat_map(|(cluster, at)| cluster.members.iter().map(move |_| at)).collect(),
            labelling: Labelling::Careful,
            is_stale: Vec::new(),
        }
    }

    /// Makes a random swap set of a kind. The slots follow the centers, and one that closes is left at their end.
    fn kick(&self, kind: Kind, region: &mut Allocation<G>, slots: &mut Vec<u32>, rng: &mut Rng) -> Option<()> {
        let (level, movable) = (self.level, region.fixed..region.centers.len());
        let draw_center = |region: &Allocation<G>, rng: &mut Rng| {
            let is_inside = |site: u32| region.centers.iter().any(|center| G::site(center) == Some(site));
            let is_free = |site: u32| self.slots.slot_at(site).is_none() && !is_inside(site) && level.is_usable(site);
            level.geometry.center_near(*rng.choice(&region.clients)?, &is_free, rng)
        };
        let usual_price = region.prices.iter().sum::<f64>() / region.prices.len() as f64;
        match kind {
            Kind::Open => {
                region.centers.push(draw_center(region, rng)?);
                region.prices.push(usual_price.min(0.0));
                slots.push(NEW_SLOT);
            }
            Kind::Close => {
                let size = |at: &usize| self.slots[slots[*at]].members.len();
                let at = [rng.choice(movable.clone())?, rng.choice(movable)?].into_iter().min_by_key(size)?;
                let last = region.centers.len() as u32 - 1;
                (last > 0).then_some(())?;
                region.centers.swap_remove(at);
                region.prices.swap_remove(at);
                slots.swap(at, last as usize);
                region
                    .labels
                    .iter_mut()
                    .filter(|label| **label == last)
                    .for_each(|label| *label = (at as u32).min(last - 1));
            }
            // With no new center, it is the random penalty that leads to another packing.
            Kind::Swap(_) if !level.are_unit && (movable.is_empty() || rng.f64() < LIMITED.repacking_share) => {}
            Kind::Swap(pairs) => {
                // With few centers, all may have to change before any gains, and there is nowhere else to look.
                let starts_over = slots.len() == self.slots.open() && rng.f64() < LIMITED.starting_over_share;
                for _ in 0..if starts_over { 2 * movable.len() } else { pairs } {
                    let at = rng.choice(movable.clone())?;
                    if let Some(center) = draw_center(region, rng) {
                        (region.centers[at], region.prices[at]) = (center, usual_price);
                    }
                }
            }
        }
        Some(())
    }

    fn price_one(&self, request: Request, open: &[u32], centers: &[G::Center]) -> Option<PricedMove<Self>> {
        let (level, rng) = (self.level, &mut Rng::with_seed(request.seed));
        let mut slots = self.draw_region(open, centers, rng)?;
        let (mut region, before) = (self.gather(&slots), self.slots.cost_of(slots.iter().copied()));
        self.kick(request.kind, &mut region, &mut slots, rng)?;
        let total = region.clients.iter().map(|&client| level.demands[client as usize]).sum();
        (before >= level.forbidden || SizeLimit::can_hold(region.limits(level).into_iter(), total)).then_some(())?;
        level.context.monitor.meter.record().swaps.tried += 1;

        let is_taken = |site: u32| self.slots.slot_at(site).is_some_and(|slot| !slots.contains(&slot));
        // A repair that finds no packing is of no use where there was one.
        let target =
            (before + request.target).min(if before < level.forbidden { 0.5 * level.forbidden } else { f64::MAX });
        let mut repair = Repair { level, region, is_taken: &is_taken, target };
        let (costs, region) = match repair.run(rng) {
            Ok(costs) => (costs, repair.region),
            Err(after) => return Some(PricedMove { request, estimate: after - before, action: None }),
        };
        let after = costs.iter().sum::<f64>();
        (before >= level.forbidden || after < level.forbidden).then_some(())?;
        let is_same = matches!(request.kind, Kind::Swap(_)) && (after - before).abs() <= 1e-13 * before;
        let action = (after <= target && !is_same).then(|| {
            let mut clusters = clusters_of(&region).zip(costs).map(|(cluster, cost)| Cluster { cost, ..cluster });
            self.slots.new_move(slots.iter().map(|&slot| (slot, clusters.next())).collect(), after - before, ())
        });
        Some(PricedMove { request, estimate: after - before, action })
    }
}

impl<G: Geometry> Space for LimitedSpace<'_, G> {
    type Cluster = Cluster<G>;
    type Detail = ();
    type Snapshot = Allocation<G>;

    fn slots(&self) -> &Slots<Cluster<G>> {
        &self.slots
    }

    fn recount(&self, Cluster { center, members, .. }: &Cluster<G>) -> f64 {
        self.level.cluster_cost(center, members)
    }

    fn price(&self, requests: &[Request]) -> Vec<PricedMove<Self>> {
        let open = Vec::from_iter(self.slots.all_open());
        let centers = Vec::from_iter(self.slots.clusters().map(|cluster| cluster.center.clone()));
        let price = |request: &Request| {
            self.level.context.monitor.poll().is_none().then(|| self.price_one(*request, &open, &centers))?
        };
        parallel::map_singly(requests.iter(), price).into_iter().flatten().collect()
    }

    fn apply(&mut self, action: MoveOf<Self>) {
        self.slots.apply(action.changes);
    }

    fn settle(&mut self) {
        let mut whole = self.snapshot();
        let plan = Alternation { steps: LIMITED.settling_steps, least_gain: LIMITED.least_gain };
        if converge(self.level, &mut whole, plan) < self.slots.cost {
            self.restore(&whole);
        }
    }

    fn snapshot(&self) -> Allocation<G> {
        let labels = labels_of_groups(self.slots.clusters().map(|cluster| &cluster.members), self.level.len());
        let whole = self.gather(&Vec::from_iter(self.slots.all_open()));
        Allocation { clients: (0..labels.len() as u32).collect(), labels, ..whole }
    }

    fn restore(&mut self, whole: &Allocation<G>) {
        let clusters = clusters_of(whole).map(|cluster| Cluster { cost: self.recount(&cluster), ..cluster });
        self.slots.reset(clusters.collect());
    }

    fn checkpoint(&self, whole: &Allocation<G>) {
        self.level.context.monitor.checkpoint(|| G::export(&whole.centers));
    }

    /// Regions are large, so in a batch of the usual least size most gains would collide.
    fn batch_size(&self, _: usize) -> usize {
        (self.slots.open() / SEARCH.centers_per_request).clamp(SEARCH.least_batch, SEARCH.most_batch)
    }
}
