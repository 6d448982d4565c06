//! Assigning all clients of a level, and letting the centers follow.

use super::allocation::{Allocation, Alternation, Labelling};
use super::geometry::{Geometry, Stop};
use super::greedy::assign_greedily;
use super::level::Level;
use super::offers::Offers;
use super::packing::Packing;
use super::transport::{Measure, SplitRow, Transport};
use super::tuning::{FLOWS, PACKING};

/// Alternates assignment and new centers, and returns the cost. It ends with an assignment, if only a hasty one.
pub(crate) fn converge<G: Geometry>(level: &Level<G>, whole: &mut Allocation<G>, plan: Alternation) -> f64 {
    whole.is_stale = vec![true; whole.centers.len()];
    let (monitor, mut before, mut step) = (level.context.monitor, f64::INFINITY, 0);
    let surcharge = |_, site, load| level.surcharge(Some(site), load);
    loop {
        let earlier = whole.labels.clone();
        let cost = assign(level, whole, FLOWS.scout_spacing, &|| monitor.must_stop());
        whole.mark_changes(&earlier);
        let has_converged = before - cost <= plan.least_gain * cost && cost < level.forbidden;
        if has_converged || whole.labelling != Labelling::Careful || step == plan.steps || monitor.must_stop() {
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
///
/// If the work must stop, the present labels stay, unless they are arbitrary or break a limit.
pub(crate) fn assign<G: Geometry>(level: &Level<G>, whole: &mut Allocation<G>, spacing: u32, must_stop: Stop) -> f64 {
    let is_long = level.len() * whole.centers.len() > FLOWS.unstopped_pairs || level.geometry.measures_by_search();
    let earlier = whole.labels.clone();
    let offers = match flow(level, whole, spacing, &|| is_long && must_stop()) {
        Ok(offers) => offers,
        // Only the centers and their prices pass from a sample to the next level.
        Err(_) if whole.labelling == Labelling::Arbitrary && level.share < 1.0 => {
            whole.labels = earlier;
            return f64::INFINITY;
        }
        Err(offers) => {
            let cost = match (std::mem::replace(&mut whole.labelling, Labelling::Hasty), offers) {
                (Labelling::Arbitrary, None) => f64::INFINITY,
                (Labelling::Arbitrary, Some(offers)) => {
                    let wish = |&row: &u32| (whole.labels[row as usize], -regret(level, whole, &offers, row));
                    assign_greedily(level, whole, Some(whole.clients.iter().map(wish).collect()))
                }
                _ => {
                    whole.labels = earlier;
                    whole.cost(level)
                }
            };
            return if cost < level.forbidden { cost } else { assign_greedily(level, whole, None) };
        }
    };
    whole.labelling = Labelling::Careful;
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

/// Labels the rows by a flow, packs those of unequal demand, and returns their offers. If it must stop, the labels
/// break limits, and there may be no offers yet.
fn flow<G: Geometry>(
    level: &Level<G>,
    whole: &mut Allocation<G>,
    spacing: u32,
    must_stop: Stop,
) -> Result<Offers, Option<Offers>> {
    let (limits, earlier, mut flows) = (whole.limits(level), whole.labels.clone(), 0);
    let (mut offers, split) = loop {
        let mut offers = Offers::of_level(level, whole, must_stop).ok_or(None)?;
        let costs = &|row: usize, costs: &mut [f64]| level.geometry.costs(&[row as u32], &whole.centers, costs);
        flows += 1;
        // The listed offers alone hold the earlier labels, so they still lead to an assignment.
        let measure = (flows < FLOWS.most_listings).then_some(Measure { costs, spacing });
        let transport = Transport { offers: &mut offers, measure, demands: &level.demands, limits: &limits, must_stop };
        match transport.solve(&mut whole.prices, &mut whole.labels) {
            Some(split) => break (offers, split),
            None if must_stop() => return Err(Some(offers)),
            None => whole.labels.clone_from(&earlier),
        }
    };
    if flows == FLOWS.most_listings {
        level
            .context
            .monitor
            .note("too many rows are as near to many centers as to their own for the best labels to be found");
    }
    if !level.are_unit {
        round(level, whole, &mut offers, split, must_stop);
        if !pack(level, whole, &offers, must_stop) && must_stop() {
            return Err(Some(offers));
        }
    }
    Ok(offers)
}

/// Settles each large row that the flow has split on one of its centers, and lets the other rows flow around it.
fn round<G: Geometry>(
    level: &Level<G>,
    whole: &mut Allocation<G>,
    offers: &mut Offers,
    mut split: Vec<SplitRow>,
    must_stop: Stop,
) {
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
        let transport = Transport { offers, measure: None, demands: &demands, limits: &limits, must_stop };
        split = transport.solve(&mut prices, &mut whole.labels).unwrap_or_default();
        settled.iter().for_each(|&(row, center)| whole.labels[row] = center);
    }
}

/// Repairs the limits that whole rows break, and fills the room that they leave. Says whether all limits hold.
fn pack<G: Geometry>(level: &Level<G>, whole: &mut Allocation<G>, offers: &Offers, must_stop: Stop) -> bool {
    let paid =
        whole.labels.iter().enumerate().map(|(row, &label)| offers.cost(row, label)).filter(|cost| cost.is_finite());
    let usual = (paid.sum::<f64>() / level.total as f64).max(1e-30 * level.forbidden / level.total as f64);
    // A penalty above the price keeps the flow's rows from going back to their nearest centers.
    let penalties = Vec::from_iter(whole.prices.iter().map(|price| price.abs() + PACKING.least_penalty * usual));
    let movable = borders(level, whole, offers);
    let mut packing = Packing::new(&level.demands, &whole.limits(level), &penalties, &whole.labels, &movable);
    for _ in 0..PACKING.rounds {
        packing.descend(offers, &mut whole.labels, must_stop);
        if packing.is_within_limits() || must_stop() {
            break;
        }
        packing.tighten();
    }
    packing.is_within_limits()
}

/// What a row would lose by leaving its center, given the prices, for each unit of its demand.
fn regret<G: Geometry>(level: &Level<G>, whole: &Allocation<G>, offers: &Offers, row: u32) -> f64 {
    let (label, demand) = (whole.labels[row as usize], level.demands[row as usize] as f64);
    let value = |center: u32, cost: f64| cost + demand * whole.prices[center as usize];
    let others = offers.of_row(row as usize).filter(|offer| offer.0 != label);
    let best = others.map(|(center, cost)| value(center, cost)).fold(f64::MAX, f64::min);
    (best - value(label, offers.cost(row as usize, label))) / demand.max(1.0)
}

/// The rows of each cluster that have the least regret. Exchanges take quadratic time.
fn borders<G: Geometry>(level: &Level<G>, whole: &Allocation<G>, offers: &Offers) -> Vec<u32> {
    let border = |members: Vec<u32>| {
        let mut ranked = Vec::from_iter(members.into_iter().map(|row| (regret(level, whole, offers, row), row)));
        if ranked.len() > PACKING.border_rows {
            ranked.select_nth_unstable_by(PACKING.border_rows, |a, b| a.0.total_cmp(&b.0));
        }
        ranked.into_iter().take(PACKING.border_rows).map(|(_, row)| row)
    };
    whole.members().into_iter().flat_map(border).collect()
}
