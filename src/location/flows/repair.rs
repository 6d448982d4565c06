//! The repair of a swap set: the rows of a region and its centers adjust to each other, within the limits.

use fastrand::Rng;

use super::allocation::Allocation;
use super::geometry::Geometry;
use super::level::Level;
use super::offers::Offers;
use super::packing::Packing;
use super::transport::Transport;
use super::tuning::{LIMITED, PACKING};

pub(super) struct Repair<'a, G: Geometry> {
    pub level: &'a Level<'a, G>,
    pub region: Allocation<G>,
    /// Whether a site is open outside the region.
    pub is_taken: &'a (dyn Fn(u32) -> bool + Sync),
    /// The cost of the region above which the swap set is of no use.
    pub target: f64,
}

impl<G: Geometry> Repair<'_, G> {
    /// Returns the cost of each cluster or, if the repair was given up, an estimate of their sum.
    pub fn run(&mut self, rng: &mut Rng) -> Result<Vec<f64>, f64> {
        let Self { level, region, .. } = self;
        let demands = Vec::from_iter(region.clients.iter().map(|&client| level.demands[client as usize]));
        region.is_stale = vec![true; region.centers.len()];
        let offers = &mut Offers::of_all(&level.geometry, &region.clients, &region.centers);
        if level.are_unit { self.flow(&demands, offers) } else { self.pack(&demands, offers, rng) }?;
        Ok(offers.cluster_costs(self.level, &self.region))
    }

    /// Moves the stale centers, and updates their offers. `penalty` is the price of a unit outside a center's limits.
    fn recenter(&mut self, offers: &mut Offers, penalty: impl Fn(usize) -> f64 + Sync) -> Vec<usize> {
        let Self { level, ref mut region, is_taken, .. } = *self;
        let surcharge = |at: usize, site: u32, load: i64| match is_taken(site) {
            true => f64::INFINITY,
            false => level.own_cost(Some(site)) + penalty(at) * level.limit_at(Some(site)).violation(load) as f64,
        };
        let moved = region.recenter(level, &surcharge, LIMITED.least_gain);
        offers.refresh(&level.geometry, &region.clients, &region.centers, &moved);
        moved
    }

    fn flow(&mut self, demands: &[i64], offers: &mut Offers) -> Result<(), f64> {
        let (level, mut before) = (self.level, f64::INFINITY);
        for _ in 0..LIMITED.repair_steps {
            let region = &mut self.region;
            let (earlier, limits) = (region.labels.clone(), region.limits(level));
            let must_stop = &|| level.context.monitor.must_stop();
            let transport = Transport { offers, measure: None, demands, limits: &limits, must_stop };
            transport.solve(&mut region.prices, &mut region.labels).ok_or(f64::INFINITY)?;
            region.mark_changes(&earlier);
            if self.recenter(offers, |_| level.forbidden).is_empty() {
                break;
            }
            let cost: f64 = offers.cluster_costs(level, &self.region).iter().sum();
            let gain = std::mem::replace(&mut before, cost) - cost;
            // Give up if one more step as good as the last would still miss the target.
            if cost - gain > self.target {
                return Err(cost);
            }
            if gain <= LIMITED.least_gain * cost {
                break;
            }
        }
        Ok(())
    }

    /// Starts from part of the prices and from a low penalty, both of which differ from one repair to the next.
    fn pack(&mut self, demands: &[i64], offers: &mut Offers, rng: &mut Rng) -> Result<(), f64> {
        let (level, trust, mut paid) = (self.level, rng.f64().sqrt(), 0.0);
        let prices = Vec::from_iter(self.region.prices.iter().map(|price| trust * price));
        for (row, label) in self.region.labels.iter_mut().enumerate() {
            let (best, cost) = offers.cheapest(row, demands[row] as f64, &prices);
            (*label, paid) = (best, paid + if cost.is_finite() { cost } else { 0.0 });
        }
        let (lowest, mut highest) = (PACKING.least_penalty, PACKING.most_penalty);
        // With a few large rows, a start from the nearest centers may always end in the same poor packing.
        if rng.f64() * (demands.len() as f64) < PACKING.shaken_repairs {
            for (row, label) in self.region.labels.iter_mut().enumerate() {
                let drawn = rng.u32(..prices.len() as u32);
                *label = if offers.cost(row, drawn).is_finite() { drawn } else { *label };
            }
            highest = PACKING.shaken_penalty;
        }
        let usual = paid.max(1e-12 * self.target.min(level.forbidden)).max(1e-30 * level.forbidden);
        let penalty = (lowest + rng.f64() * (highest - lowest)) * usual / demands.iter().sum::<i64>().max(1) as f64;
        let penalties = Vec::from_iter(prices.iter().map(|price| penalty + price.abs()));
        let mut rows = Vec::from_iter(0..demands.len() as u32);
        rng.shuffle(&mut rows);
        let mut packing = Packing::new(demands, &self.region.limits(level), &penalties, &self.region.labels, &rows);

        let mut before = f64::INFINITY;
        let rounds = if self.target < level.forbidden { LIMITED.repair_steps } else { PACKING.rounds };
        for _ in 0..rounds {
            if level.context.monitor.must_stop_before(demands.len() * demands.len()) {
                return Err(f64::INFINITY);
            }
            let earlier = self.region.labels.clone();
            packing.descend(offers, &mut self.region.labels, || level.context.monitor.must_stop());
            self.region.mark_changes(&earlier);
            let moved = self.recenter(offers, |at| packing.penalty(at));
            moved.iter().for_each(|&at| packing.moved(at, level.limit(&self.region.centers[at])));
            let cost = self.unlimited_cost(offers) + packing.due();
            let gain = std::mem::replace(&mut before, cost) - cost;
            if !moved.is_empty() && gain > LIMITED.least_gain * cost {
                continue;
            }
            if packing.is_within_limits() {
                break;
            }
            // Higher penalties seldom lead to a lower cost.
            if cost > self.target && self.target < level.forbidden {
                return Err(cost);
            }
            packing.tighten();
            before = f64::INFINITY;
        }
        Ok(())
    }

    /// What the rows and the sites cost, whatever their limits.
    fn unlimited_cost(&self, offers: &Offers) -> f64 {
        let Self { level, region, .. } = self;
        let paid = region.labels.iter().enumerate().map(|(row, &label)| offers.cost(row, label).min(level.forbidden));
        paid.chain(region.centers.iter().map(|center| level.own_cost(G::site(center)))).sum()
    }
}
