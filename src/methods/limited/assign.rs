//! Assigning all clients of a level, and letting the centers follow.

use super::allocation::Allocation;
use super::geometry::Geometry;
use super::level::Level;
use super::offers::Offers;
use super::packing::Packing;
use super::transport::{SplitRow, transport};
use crate::plan::limited::{Alternation, offers_per_row};
use crate::tuning;

/// Alternates assignment and new centers, and returns the cost. It ends with an assignment, and makes one even if the
/// monitor stops the work.
pub(crate) fn converge<G: Geometry>(level: &Level<G>, whole: &mut Allocation<G::Center>, plan: Alternation) -> f64 {
    let (monitor, mut is_stale) = (level.context.monitor, vec![true; whole.centers.len()]);
    let (mut before, mut step) = (f64::INFINITY, 0);
    let surcharge = |_, site, load| level.surcharge(Some(site), load);
    loop {
        let earlier = whole.labels.clone();
        let cost = assign_widening(level, whole);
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

/// Assigns the clients to the centers as they are: at the least possible cost, if their demands are equal.
pub(crate) fn assign_exactly<G: Geometry>(level: &Level<G>, whole: &mut Allocation<G::Center>) -> f64 {
    let (mut width, mut round) = (offers_per_row(level.len(), whole.centers.len()), 0);
    // Lists made under some prices hold each row's best offer. So if no row moves, none would with any other offer.
    loop {
        let (earlier, is_dense) = (whole.labels.clone(), width >= whole.centers.len());
        let cost = assign(level, whole, width);
        if is_dense || (cost < level.forbidden && (!level.are_unit || whole.labels == earlier)) {
            return cost;
        }
        round += 1;
        if cost >= level.forbidden || round % tuning::LIMITED_LISTINGS == 0 {
            width *= 2;
        }
        if cost >= level.forbidden && width.saturating_mul(level.len()) > tuning::LIMITED_MOST_OFFERS {
            return cost;
        }
    }
}

/// Takes longer lists if the short ones leave a limit broken, as far as memory allows.
fn assign_widening<G: Geometry>(level: &Level<G>, whole: &mut Allocation<G::Center>) -> f64 {
    let width = offers_per_row(level.len(), whole.centers.len());
    let (cost, wider) = (assign(level, whole, width), (4 * width).min(tuning::LIMITED_MOST_OFFERS / level.len()));
    let may_help = cost >= level.forbidden && width < whole.centers.len().min(wider);
    if may_help && !level.context.monitor.must_stop() { assign(level, whole, wider) } else { cost }
}

/// Assigns each client to one of `width` centers, at no more than the cost of the present labels.
fn assign<G: Geometry>(level: &Level<G>, whole: &mut Allocation<G::Center>, width: usize) -> f64 {
    let offers = &match width < whole.centers.len() {
        true => Offers::of_best(level, &whole.centers, &whole.prices, &whole.labels, width),
        false => Offers::of_all(&level.geometry, &whole.clients, &whole.centers),
    };
    let (earlier, before) = (whole.labels.clone(), whole.cost(level, offers));
    let (limits, keep_alive) = (whole.limits(level), || level.context.monitor.keep_alive());
    let split = transport(offers, &level.demands, &limits, &mut whole.prices, &mut whole.labels, keep_alive);
    if !level.are_unit {
        round(level, whole, offers, split);
        pack(level, whole, offers);
    }
    let after = whole.cost(level, offers);
    // The flow is optimal, so any rise in its cost is rounding.
    if after <= before || (level.are_unit && after < level.forbidden) {
        return after;
    }
    whole.labels = earlier;
    before
}

/// Settles each large row that the flow has split on one of its centers, and lets the other rows flow around it.
fn round<G: Geometry>(level: &Level<G>, whole: &mut Allocation<G::Center>, offers: &Offers, mut split: Vec<SplitRow>) {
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
        split =
            transport(offers, &demands, &limits, &mut prices, &mut whole.labels, || level.context.monitor.keep_alive());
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
        packing.descend(offers, &mut whole.labels);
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
