//! Assigning all clients of a level, and letting the centers follow.

use super::allocation::Allocation;
use super::geometry::Geometry;
use super::level::Level;
use super::offers::Offers;
use super::packing::Packing;
use super::transport::{Measure, SplitRow, Transport};
use crate::location::flows::{Alternation, offers_per_row};
use crate::tuning;

/// Alternates assignment and new centers, and returns the cost. It ends with an assignment, and makes one even if the
/// monitor stops the work.
pub(crate) fn converge<G: Geometry>(level: &Level<G>, whole: &mut Allocation<G::Center>, plan: Alternation) -> f64 {
    let (monitor, mut is_stale) = (level.context.monitor, vec![true; whole.centers.len()]);
    let (mut before, mut step) = (f64::INFINITY, 0);
    let surcharge = |_, site, load| level.surcharge(Some(site), load);
    loop {
        let earlier = whole.labels.clone();
        let cost = assign(level, whole, tuning::SCOUT_SPACING);
        whole.mark_changes(&earlier, &mut is_stale);
        let has_converged = before - cost <= plan.least_gain * cost && cost < level.forbidden;
        if has_converged || step == plan.steps || monitor.must_stop() {
            return cost;
        }
        if whole.recenter(level, &mut is_stale, &surcharge, plan.least_gain).is_empty() {
            return cost;
        }
        monitor.checkpoint(|| G::export(&whole.centers));
        (before, step) = (cost, step + 1);
    }
}

/// Assigns the clients to the centers as they are, and returns the cost: the least possible if their demands are equal.
pub(crate) fn assign_exactly<G: Geometry>(level: &Level<G>, whole: &mut Allocation<G::Center>) -> f64 {
    assign(level, whole, 1)
}

/// The same at no more than the cost of the present labels, where one row in `spacing` looks beyond its best centers.
fn assign<G: Geometry>(level: &Level<G>, whole: &mut Allocation<G::Center>, spacing: u32) -> f64 {
    let (limits, earlier, mut flows) = (whole.limits(level), whole.labels.clone(), 0);
    let width = offers_per_row(level.len(), whole.centers.len(), level.geometry.measures_by_search());
    let (mut offers, split) = loop {
        let mut offers = match width < whole.centers.len() {
            true => Offers::of_best(level, &whole.centers, &whole.prices, &earlier, width),
            false => Offers::of_all(&level.geometry, &whole.clients, &whole.centers),
        };
        let costs = &|row: usize, costs: &mut [f64]| level.geometry.costs(&[row as u32], &whole.centers, costs);
        flows += 1;
        // The listed offers alone hold the earlier labels, so they still lead to an assignment.
        let measure = (flows < tuning::MOST_LISTINGS).then_some(Measure { costs, spacing });
        let transport = Transport {
            offers: &mut offers,
            measure,
            demands: &level.demands,
            limits: &limits,
            monitor: level.context.monitor,
        };
        match transport.solve(&mut whole.prices, &mut whole.labels) {
            Some(split) => break (offers, split),
            None => whole.labels.clone_from(&earlier),
        }
    };
    if flows == tuning::MOST_LISTINGS {
        level
            .context
            .monitor
            .note("too many rows are as near to many centers as to their own for the best labels to be found");
    }
    if !level.are_unit {
        round(level, whole, &mut offers, split);
        pack(level, whole, &offers);
    }
    let after = whole.cost(level, &offers);
    if level.are_unit && after < level.forbidden {
        return after;
    }
    let found = std::mem::replace(&mut whole.labels, earlier);
    let before = whole.cost(level, &offers);
    if after <= before {
        whole.labels = found;
    }
    after.min(before)
}

/// Settles each large row that the flow has split on one of its centers, and lets the other rows flow around it.
fn round<G: Geometry>(
    level: &Level<G>,
    whole: &mut Allocation<G::Center>,
    offers: &mut Offers,
    mut split: Vec<SplitRow>,
) {
    let (mut demands, mut limits, mut settled) = (level.demands.clone(), whole.limits(level), Vec::new());
    let (mut prices, large) = (whole.prices.clone(), tuning::LARGE_DEMAND * (level.total / level.len() as i64));
    for _ in 0..tuning::ROUNDING_FLOWS {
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

/// Mends the limits that whole rows break, and fills the room that they leave.
fn pack<G: Geometry>(level: &Level<G>, whole: &mut Allocation<G::Center>, offers: &Offers) {
    let paid =
        whole.labels.iter().enumerate().map(|(row, &label)| offers.cost(row, label)).filter(|cost| cost.is_finite());
    let usual = (paid.sum::<f64>() / level.total as f64).max(1e-30 * level.forbidden / level.total as f64);
    // A penalty above the price keeps the flow's rows from going back to their nearest centers.
    let penalties = whole.prices.iter().map(|price| price.abs() + tuning::FIRST_PENALTIES.0 * usual);
    let (terms, movable) = (whole.limits(level).into_iter().zip(penalties), borders(level, whole, offers));
    let mut packing = Packing::new(&level.demands, terms, &whole.labels, movable.into_iter());
    for _ in 0..tuning::PACKING_ROUNDS {
        packing.descend(offers, &mut whole.labels, || false);
        if packing.is_within_limits() {
            break;
        }
        packing.tighten();
        level.context.monitor.keep_alive();
    }
}

/// The rows of each cluster that would lose least by leaving it, given the prices. Exchanges take quadratic time.
fn borders<G: Geometry>(level: &Level<G>, whole: &Allocation<G::Center>, offers: &Offers) -> Vec<u32> {
    let loss = |row: u32| {
        let (label, demand) = (whole.labels[row as usize], level.demands[row as usize] as f64);
        let value = |center: u32, cost: f64| cost + demand * whole.prices[center as usize];
        let others = offers.of_row(row as usize).filter(|offer| offer.0 != label);
        let best = others.map(|(center, cost)| value(center, cost)).fold(f64::MAX, f64::min);
        (best - value(label, offers.cost(row as usize, label))) / demand.max(1.0)
    };
    let border = |members: Vec<u32>| {
        let mut ranked = Vec::from_iter(members.into_iter().map(|row| (loss(row), row)));
        if ranked.len() > tuning::BORDER_ROWS {
            ranked.select_nth_unstable_by(tuning::BORDER_ROWS, |a, b| a.0.total_cmp(&b.0));
        }
        ranked.into_iter().take(tuning::BORDER_ROWS).map(|(_, row)| row)
    };
    whole.members().into_iter().flat_map(border).collect()
}
