//! Clusters under limits as a space for the search driver.

use std::collections::HashMap;

use fastrand::Rng;

use super::allocation::Allocation;
use super::assign::converge;
use super::geometry::Geometry;
use super::level::Level;
use super::repair::Repair;
use crate::context::Context;
use crate::location::flows::Alternation;
use crate::numeric::parallel;
use crate::objective::{Objective, SizeLimit};
use crate::problem::Stopped;
use crate::search::{self, Annealing, Kind, Move, PricedMove, Request, Slots, Space, updated_total};
use crate::tuning;

#[derive(Clone)]
struct Cluster<C> {
    center: C,
    members: Vec<u32>,
    /// With its site's own, and that of anything forbidden.
    cost: f64,
    price: f64,
}

/// New clusters for some slots, which hold the same clients in all as the old ones. `None` closes a slot.
struct Reallocation<C> {
    slots: Vec<u32>,
    clusters: Vec<Option<Cluster<C>>>,
    priced_at: u64,
}

impl<C> Move for Reallocation<C> {
    fn touched(&self) -> &[u32] {
        &self.slots
    }
}

struct LimitedSpace<'a, G: Geometry> {
    level: &'a Level<'a, G>,
    slots: Slots,
    /// By slot. That of a closed one has no members and no cost.
    clusters: Vec<Cluster<G::Center>>,
    /// The slot on each open site.
    taken: HashMap<u32, u32>,
    cost: f64,
}

/// Improves a whole solution by swap sets, and says why the search ended.
pub(crate) fn search<G: Geometry>(level: &Level<G>, whole: &mut Allocation<G::Center>, plan: &Annealing) -> Stopped {
    let (taken, slots) = (HashMap::new(), Slots::new(0, whole.fixed));
    let mut space = LimitedSpace { level, slots, clusters: Vec::new(), taken, cost: 0.0 };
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
    fn cluster(&self, slot: u32) -> &Cluster<G::Center> {
        &self.clusters[slot as usize]
    }

    fn cost_of(&self, center: &G::Center, members: &[u32]) -> f64 {
        let (level, mut costs) = (self.level, vec![0.0; members.len()]);
        level.geometry.costs(members, std::slice::from_ref(center), &mut costs);
        let load = members.iter().map(|&client| level.demands[client as usize]).sum();
        costs.iter().map(|cost| cost.min(level.forbidden)).sum::<f64>() + level.surcharge(G::site(center), load)
    }

    /// A random cluster and the others nearest to one of its clients, in rising order. `open` has the slots of
    /// `centers`.
    fn draw_region(&self, open: &[u32], centers: &[G::Center], rng: &mut Rng) -> Option<Vec<u32>> {
        // While a limit is broken, most regions are where it is.
        let (entrants, side) = if self.cost < self.level.forbidden { (2, rng.i32(-1..=1)) } else { (open.len(), 1) };
        let first = self.slots.tournament(rng, entrants, false, |slot| f64::from(side) * self.cluster(slot).cost)?;
        let client = rng.choice(&self.cluster(first).members).copied();
        let (client, mut distances) =
            (client.unwrap_or_else(|| rng.u32(..self.level.len() as u32)), vec![0.0; open.len()]);
        self.level.geometry.distances(&[client], centers, &mut distances);
        let (fewest, most) = tuning::LIMITED_REGION_CLUSTERS;
        let size = if self.cost < self.level.forbidden { rng.usize(fewest..=most) } else { fewest << rng.usize(..4) };
        let keyed = open.iter().zip(distances).map(|(&slot, far)| (slot != first, far.to_bits(), slot ^ client, slot));
        let mut ranked = Vec::from_iter(keyed);
        if size < ranked.len() {
            ranked.select_nth_unstable(size);
        }
        let mut slots = Vec::from_iter(ranked.iter().take(size).map(|entry| entry.3));
        slots.sort_unstable();
        Some(slots)
    }

    /// Some clusters as one allocation. Fixed ones must come first.
    fn gather(&self, slots: &[u32]) -> Allocation<G::Center> {
        let clusters = || slots.iter().map(|&slot| self.cluster(slot));
        Allocation {
            centers: clusters().map(|cluster| cluster.center.clone()).collect(),
            fixed: slots.iter().filter(|&&slot| self.slots.is_fixed(slot)).count(),
            prices: clusters().map(|cluster| cluster.price).collect(),
            clients: clusters().map(|cluster| &cluster.members[..]).collect::<Vec<_>>().concat(),
            labels: clusters().zip(0..).flat_map(|(cluster, at)| cluster.members.iter().map(move |_| at)).collect(),
        }
    }

    /// Makes a random swap set of a kind. The slots follow the centers, and one that closes is left at their end.
    fn kick(&self, kind: Kind, region: &mut Allocation<G::Center>, slots: &mut Vec<u32>, rng: &mut Rng) -> Option<()> {
        let (level, movable) = (self.level, region.fixed..region.centers.len());
        let draw_center = |region: &Allocation<G::Center>, rng: &mut Rng| {
            let is_inside = |site: u32| region.centers.iter().any(|center| G::site(center) == Some(site));
            let is_free = |site: u32| !self.taken.contains_key(&site) && !is_inside(site) && level.is_usable(site);
            level.geometry.center_near(*rng.choice(&region.clients)?, &is_free, rng)
        };
        let usual_price = region.prices.iter().sum::<f64>() / region.prices.len() as f64;
        match kind {
            Kind::Open => {
                region.centers.push(draw_center(region, rng)?);
                region.prices.push(usual_price.min(0.0));
                slots.push(Slots::NEW);
            }
            Kind::Close => {
                let size = |at: &usize| self.cluster(slots[*at]).members.len();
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
            Kind::Swap(_) if !level.are_unit && (movable.is_empty() || rng.f64() < tuning::REPACKING_SHARE) => {}
            Kind::Swap(pairs) => {
                // With few centers, all may have to change before any gains, and there is nowhere else to look.
                let starts_over = slots.len() == self.open() && rng.f64() < tuning::STARTING_OVER_SHARE;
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

    fn price_one(
        &self,
        request: Request,
        open: &[u32],
        centers: &[G::Center],
    ) -> Option<PricedMove<Reallocation<G::Center>>> {
        let (level, rng) = (self.level, &mut Rng::with_seed(request.seed));
        let mut slots = self.draw_region(open, centers, rng)?;
        let (mut region, before) =
            (self.gather(&slots), slots.iter().map(|&slot| self.cluster(slot).cost).sum::<f64>());
        self.kick(request.kind, &mut region, &mut slots, rng)?;
        let total = region.clients.iter().map(|&client| level.demands[client as usize]).sum();
        (before >= level.forbidden || SizeLimit::can_hold(region.limits(level).into_iter(), total)).then_some(())?;
        level.context.monitor.meter.count_tried(1, 0);

        let is_taken = |site: u32| self.taken.get(&site).is_some_and(|slot| !slots.contains(slot));
        // A repair that finds no packing is of no use where there was one.
        let target =
            (before + request.target).min(if before < level.forbidden { 0.5 * level.forbidden } else { f64::MAX });
        let mut repair = Repair { level, region, is_taken: &is_taken, target };
        let (costs, region) = match repair.run(rng) {
            Ok(costs) => (costs, repair.region),
            Err(estimate) => return Some(PricedMove::new(request, None, estimate - before)),
        };
        let after = costs.iter().sum::<f64>();
        (before >= level.forbidden || after < level.forbidden).then_some(())?;
        let is_same = matches!(request.kind, Kind::Swap(_)) && (after - before).abs() <= 1e-13 * before;
        let action = (after <= target && !is_same).then(|| {
            let parts = region.members().into_iter().zip(region.centers).zip(costs.into_iter().zip(region.prices));
            let mut clusters = Vec::from_iter(
                parts.map(|((members, center), (cost, price))| Some(Cluster { center, members, cost, price })),
            );
            clusters.resize(slots.len(), None);
            (after - before, Reallocation { slots: slots.clone(), clusters, priced_at: self.slots.now() })
        });
        Some(PricedMove::new(request, action, after - before))
    }
}

impl<G: Geometry> Space for LimitedSpace<'_, G> {
    type Move = Reallocation<G::Center>;
    type Snapshot = Allocation<G::Center>;

    fn service_cost(&self) -> f64 {
        self.cost
    }

    fn recount(&self) -> f64 {
        let clusters = || self.slots.all_open().map(|slot| self.cluster(slot));
        search::assert_partition(clusters().map(|cluster| &cluster.members[..]), self.level.len());
        clusters().map(|cluster| self.cost_of(&cluster.center, &cluster.members)).sum()
    }

    fn clients(&self) -> usize {
        self.level.len()
    }

    fn open(&self) -> usize {
        self.slots.open()
    }

    fn price(&self, requests: &[Request]) -> Vec<PricedMove<Self::Move>> {
        let open = Vec::from_iter(self.slots.all_open());
        let centers = Vec::from_iter(open.iter().map(|&slot| self.cluster(slot).center.clone()));
        let price = |request: &Request| {
            self.level.context.monitor.poll().is_none().then(|| self.price_one(*request, &open, &centers))?
        };
        parallel::flat_map_singly(requests, price)
    }

    fn is_current(&self, action: &Self::Move) -> bool {
        let mut sites = action.clusters.iter().flatten().filter_map(|cluster| G::site(&cluster.center));
        self.slots.unchanged_since(action.priced_at, &action.slots)
            && sites.all(|site| self.taken.get(&site).is_none_or(|slot| action.slots.contains(slot)))
    }

    fn apply(&mut self, action: Self::Move) {
        let old = action.slots.iter().filter(|&&slot| slot != Slots::NEW).map(|&slot| &self.clusters[slot as usize]);
        old.clone().filter_map(|cluster| G::site(&cluster.center)).for_each(|site| _ = self.taken.remove(&site));
        let before = old.map(|cluster| cluster.cost).sum();
        let after = action.clusters.iter().flatten().map(|cluster| cluster.cost).sum();
        for (slot, cluster) in action.slots.into_iter().zip(action.clusters) {
            let Some(cluster) = cluster else {
                self.slots.close(slot);
                (self.clusters[slot as usize].members, self.clusters[slot as usize].cost) = (Vec::new(), 0.0);
                continue;
            };
            let at = self.slots.touch(slot);
            self.taken.extend(G::site(&cluster.center).map(|site| (site, at as u32)));
            if at < self.clusters.len() { self.clusters[at] = cluster } else { self.clusters.push(cluster) }
        }
        self.cost = updated_total(self.cost, before, after, || self.clusters.iter().map(|cluster| cluster.cost).sum());
    }

    fn settle(&mut self) {
        let mut whole = self.snapshot();
        if converge(self.level, &mut whole, Alternation::SETTLING) < self.cost {
            self.restore(&whole);
        }
    }

    fn snapshot(&self) -> Allocation<G::Center> {
        let mut whole = self.gather(&Vec::from_iter(self.slots.all_open()));
        let mut labels = vec![0; whole.labels.len()];
        whole.clients.iter().zip(&whole.labels).for_each(|(&client, &label)| labels[client as usize] = label);
        (whole.clients, whole.labels) = ((0..labels.len() as u32).collect(), labels);
        whole
    }

    fn restore(&mut self, whole: &Allocation<G::Center>) {
        let parts = whole.members().into_iter().zip(&whole.centers).zip(&whole.prices);
        let cluster = |((members, center), &price): ((Vec<u32>, &G::Center), &f64)| Cluster {
            cost: self.cost_of(center, &members),
            center: center.clone(),
            members,
            price,
        };
        self.clusters = parts.map(cluster).collect();
        self.taken =
            whole.centers.iter().zip(0..).filter_map(|(center, slot)| Some((G::site(center)?, slot))).collect();
        self.slots.reset(whole.centers.len());
        self.cost = self.clusters.iter().map(|cluster| cluster.cost).sum();
    }

    fn checkpoint(&self, whole: &Allocation<G::Center>) {
        self.level.context.monitor.checkpoint(|| G::export(&whole.centers));
    }

    /// A region holds so many clusters that in a larger batch most gains would collide.
    fn batch_size(&self, _: usize) -> usize {
        (self.open() / tuning::LIMITED_CENTERS_PER_REQUEST).clamp(tuning::BATCH_SIZES.0, tuning::BATCH_SIZES.2)
    }
}
