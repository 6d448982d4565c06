//! Centers that can hold all demand, and a first way to share it among them.

use std::collections::HashSet;

use fastrand::Rng;

use super::allocation::{Allocation, Labelling};
use super::geometry::Geometry;
use super::level::Level;
use super::tuning::PACKING;
use crate::objective::SizeLimit;

/// Opens, closes and replaces centers until there are as many as are owed and their limits can hold the demand in all,
/// as far as that is possible. Then it gives the rows an initial assignment.
pub(crate) fn make_room<G: Geometry>(level: &Level<G>, whole: &mut Allocation<G>) {
    let is_usable = |center: &G::Center| G::site(center).is_none_or(|site| level.is_usable(site));
    let kept =
        whole.centers.iter().zip(&whole.prices).enumerate().filter(|(at, pair)| *at < whole.fixed || is_usable(pair.0));
    (whole.centers, whole.prices) = kept.map(|(_, (center, price))| (center.clone(), *price)).unzip();

    // No more clusters than clients are of use, and no more than can reach their least size.
    let fitting = level.limit_at(None).most_clusters(level.total);
    let most =
        level.context.objective.max_centers().min(whole.fixed + level.len()).min(fitting).max(whole.fixed).max(1);
    whole.centers.truncate(most);
    open_more(level, &mut whole.centers, most);
    enlarge(level, &mut whole.centers, whole.fixed);
    whole.prices.resize(whole.centers.len(), 0.0);
    initial_assignment(level, whole);
}

fn room<G: Geometry>(level: &Level<G>, centers: &[G::Center]) -> i128 {
    centers.iter().map(|center| i128::from(level.limit(center).most)).sum()
}

/// Opens centers near random clients, which puts them where the demand is.
fn open_more<G: Geometry>(level: &Level<G>, centers: &mut Vec<G::Center>, most: usize) {
    let (rng, mut taken) =
        (&mut Rng::with_seed(level.context.seed), HashSet::<u32>::from_iter(centers.iter().filter_map(G::site)));
    // Whole rows leave some of each cluster empty.
    let packed = if level.are_unit { 0 } else { level.total };
    let waste = i128::from(packed) / (PACKING.clusters_per_wasted_row * level.len()) as i128;
    let (mut held, mut listed) = (room(level, centers), level.geometry.places().iter().cloned());
    while centers.len() < most {
        let is_enough = !centers.is_empty() && held >= i128::from(level.total) + waste * (centers.len() as i128 - 1);
        if is_enough && !level.owes_all_centers() {
            break;
        }
        let is_free = |site: u32| !taken.contains(&site) && level.is_usable(site);
        let drawn = level.geometry.center_near(rng.u32(..level.len() as u32), &is_free, rng);
        let Some(center) = drawn.or_else(|| listed.find(|place| G::site(place).is_some_and(is_free))) else { break };
        taken.extend(G::site(&center));
        held += i128::from(level.limit(&center).most);
        centers.push(center);
    }
}

/// Trades the smallest sites for the largest closed ones, until they hold all demand and the largest client.
fn enlarge<G: Geometry>(level: &Level<G>, centers: &mut [G::Center], fixed: usize) {
    let (largest, most) =
        (level.demands.iter().copied().max().unwrap_or(0), |center: &G::Center| level.limit(center).most);
    let (mut held, mut has_large) = (room(level, centers), centers.iter().any(|center| most(center) >= largest));
    if held >= level.total.into() && has_large {
        return;
    }
    let taken = HashSet::<u32>::from_iter(centers.iter().filter_map(G::site));
    let is_closed = |place: &&G::Center| G::site(place).is_some_and(|site| !taken.contains(&site));
    let mut closed = Vec::from_iter(level.geometry.places().iter().filter(is_closed));
    closed.sort_by_key(|place| -most(place));
    let mut open = Vec::from_iter(&mut centers[fixed..]);
    open.sort_by_key(|center| most(center));
    for (small, large) in open.into_iter().zip(closed) {
        if (held >= level.total.into() && has_large) || most(large) <= most(small) {
            break;
        }
        (held, has_large) = (held + i128::from(most(large) - most(small)), has_large || most(large) >= largest);
        small.clone_from(large);
    }
}

/// Assigns the clients of a level with no regard to cost. Where demands are equal this keeps to the limits if
/// anything can, so a flow that may leave each row where it is always has a solution.
fn initial_assignment<G: Geometry>(level: &Level<G>, whole: &mut Allocation<G>) {
    let limits = whole.limits(level);
    let mut lack = i128::from(level.total) - limits.iter().map(|limit| i128::from(limit.least)).sum::<i128>();
    let mut spare: i128 = limits.iter().map(|limit| i128::from((limit.most - limit.least).max(0))).sum();
    let mut quota = |limit: &SizeLimit| {
        let range = i128::from((limit.most - limit.least).max(0));
        let more = (range * lack.max(0) / spare.max(1)).min(range);
        (lack, spare) = (lack - more, spare - range);
        limit.least + more as i64
    };
    let mut left = Vec::from_iter(limits.iter().map(&mut quota));
    // In turns, so that each center gets rows from everywhere, however they are ordered.
    let (mut unfilled, mut turn) = (Vec::from_iter((0..left.len()).filter(|&at| left[at] > 0)), 0);
    let label = |&units: &i64| {
        turn = if turn + 1 < unfilled.len() { turn + 1 } else { 0 };
        let Some(&center) = unfilled.get(turn) else { return 0 };
        left[center] -= units;
        if left[center] <= 0 {
            unfilled.swap_remove(turn);
        }
        center as u32
    };
    (whole.labels, whole.clients) = (level.demands.iter().map(label).collect(), (0..level.len() as u32).collect());
    whole.labelling = Labelling::Arbitrary;
}
