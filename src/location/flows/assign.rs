//! Assigning all clients of a level, and letting the centers follow.

use super::allocation::{Allocation, Alternation};
use super::geometry::Geometry;
use super::level::Level;
use super::offers::{Offers, offers_per_row};
use super::packing::Packing;
use super::transport::{Measure, SplitRow, Transport};
use super::tuning::{FLOWS, PACKING};

/// Alternates assignment and new centers, and returns the cost. It ends with an assignment, and makes one even if the
/// monitor stops the work.
pub(crate) fn converge<G: Geometry>(level: &Level<G>, whole: &mut Allocation<G>, plan: Alternation) -> f64 {
    whole.is_stale = vec![true; whole.centers.len()];
    let (monitor, mut before, mut step) = (level.context.monitor, f64::INFINITY, 0);
    let surcharge = |_, site, load| level.surcharge(Some(site), load);
    loop {
        let earlier = whole.labels.clone();
        let cost = assign(level, whole, FLOWS.scout_spacing);
        whole.mark_changes(&earlier);
        let has_converged = before - cost <= plan.least_gain * cost && cost < level.forbidden;
        if has_converged || step == plan.steps || monitor.must_stop() {
            return cost;
        }
        if whole.recenter(level, &surcharge, plan.least_gain).is_empty() {
            return cost;
        }
        monitor.checkpoint(|| G::export(&whole.centers));
        (before, step) = (cost, step + 1);
    }
}

/// Assigns the clients to the centers as they are, and returns the cost, which is no more than that of the present
/// labels. One row in `spacing` looks beyond its best centers. If all do, equal demands cost the least possible.
pub(crate) fn assign<G: Geometry>(level: &Level<G>, whole: &mut Allocation<G>, spacing: u32) -> f64 {
    let monitor = level.context.monitor;
    let (limits, earlier, mut flows) = (whole.limits(level), whole.labels.clone(), 0);
    let width = offers_per_row(level.len(), whole.centers.len(), level.geometry.measures_by_search());
    let (mut offers, split) = loop {
        let mut offers = match width < whole.centers.len() {
            true => Offers::of_best(level, whole, width),
            false => Offers::of_all(&level.geometry, &whole.clients, &whole.centers),
        };
        let costs = &|row: usize, costs: &mut [f64]| level.geometry.costs(&[row as u32], &whole.centers, costs);
        flows += 1;
        // The listed offers alone hold the earlier labels, so they still lead to an assignment.
        let measure = (flows < FLOWS.most_listings).then_some(Measure { costs, spacing });
        let transport = Transport { offers: &mut offers, measure, demands: &level.demands, limits: &limits, monitor };
        match transport.solve(&mut whole.prices, &mut whole.labels) {
            Some(split) => break (offers, split),
            None => whole.labels.clone_from(&earlier),
        }
    };
    if flows == FLOWS.most_listings {
        monitor.note("too many rows are as near to many centers as to their own for the best labels to be found");
    }
    if !level.are_unit {
        round(level, whole, &mut offers, split);
        pack(level, whole, &offers);
    }
    let after: f64 = offers.cluster_costs(level, whole).iter().sum();
    if level.are_unit && after < level.forbidden {
        return after;
    }
    let found = std::mem::replace(&mut whole.labels, earlier);
    let before = offers.cluster_costs(level, whole).iter().sum();
    if after <= before {
        whole.labels = found;
    }
    after.min(before)
}

/// Settles each large row that the flow has split on one of its centers, and lets the other rows flow around it.
fn round<G: Geometry>(level: &Level<G>, whole: &mut Allocation<G>, offers: &mut Offers, mut split: Vec<SplitRow>) {
    let (mut demands, mut limits, mut settled) = (level.demands.clone(), whole.limits(level), Vec::new());
    let (mut prices, large) = (whole.prices.clone(), FLOWS.large_demand * (level.total / level.len() as i64));
    for _ in 0..FLOWS.rounding_flows {
        split.retain(|split| demands[split.row] > large);
        if split.is_empty() {
            break;
        }
        split.sort_by_key(|split| -demands[split.row]);
        for SplitRow { row, centers } in split {
            let units = std::mem::take(&mut demands[row]);
            let others = offers.of_row(row).filter(|offer| offer.1 < f64::INFINITY).map(|offer| offer.0);
            let fitting = centers.iter().copied().chain(others).find(|&center| limits[center as usize].most >= units);
            let center = fitting.unwrap_or(centers[0]);
            let limit = &mut limits[center as usize];
            (limit.least, limit.most) = ((limit.least - units).max(0), (limit.most - units).max(0));
            settled.push((row, center));
        }
        let transport =
            Transport { offers, measure: None, demands: &demands, limits: &limits, monitor: level.context.monitor };
        split = transport.solve(&mut prices, &mut whole.labels).unwrap_or_default();
        settled.iter().for_each(|&(row, center)| whole.labels[row] = center);
    }
}

/// Repairs the limits that whole rows break, and fills the room that they leave.
fn pack<G: Geometry>(level: &Level<G>, whole: &mut Allocation<G>, offers: &Offers) {
    let paid =
        whole.labels.iter().enumerate().map(|(row, &label)| offers.cost(row, label)).filter(|cost| cost.is_finite());
    let usual = (paid.sum::<f64>() / level.total as f64).max(1e-30 * level.forbidden / level.total as f64);
    // A penalty above the price keeps the flow's rows from going back to their nearest centers.
    let penalties = Vec::from_iter(whole.prices.iter().map(|price| price.abs() + PACKING.least_penalty * usual));
    let movable = borders(level, whole, offers);
    let mut packing = Packing::new(&level.demands, &whole.limits(level), &penalties, &whole.labels, &movable);
    for _ in 0..PACKING.rounds {
        packing.descend(offers, &mut whole.labels, || false);
        if packing.is_within_limits() {
            break;
        }
        packing.tighten();
        level.context.monitor.keep_alive();
    }
}

/// The rows of each cluster that would lose least by leaving it, given the prices. Exchanges take quadratic time.
fn borders<G: Geometry>(level: &Level<G>, whole: &Allocation<G>, offers: &Offers) -> Vec<u32> {
    let loss = |row: u32| {
        let (label, demand) = (whole.labels[row as usize], level.demands[row as usize] as f64);
        let value = |center: u32, cost: f64| cost + demand * whole.prices[center as usize];
        let others = offers.of_row(row as usize).filter(|offer| offer.0 != label);
        let best = others.map(|(center, cost)| value(center, cost)).fold(f64::MAX, f64::min);
        (best - value(label, offers.cost(row as usize, label))) / demand.max(1.0)
    };
    let border = |members: Vec<u32>| {
        let mut ranked = Vec::from_iter(members.into_iter().map(|row| (loss(row), row)));
        if ranked.len() > PACKING.border_rows {
            ranked.select_nth_unstable_by(PACKING.border_rows, |a, b| a.0.total_cmp(&b.0));
        }
        ranked.into_iter().take(PACKING.border_rows).map(|(_, row)| row)
    };
    whole.members().into_iter().flat_map(border).collect()
}
