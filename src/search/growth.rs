//! Where to open centers while a solution has too few.

use fastrand::Rng;

tuned! {
    /// Which clusters get new centers in a round.
    pub(crate) GROWTH: GrowthTuning;
    /// Share of the highest cost down to which clusters get a new center in one round of growth.
    round_share: f64 = 0.3,
    /// Opening costs that a cluster must cost for a split to pay: one saves about a third.
    split_pays_at: f64 = 3.0,
    /// Mean cluster costs for which a cluster gets one more center in a round, so that a hub takes few rounds.
    cost_per_extra_center: f64 = 4.0,
}

/// Shares up to `room` new centers among the costliest clusters, as `(cluster, count)`, for one round of growth.
///
/// A cluster that holds much of the cost gets several, so that even a hub takes few rounds.
pub(crate) fn share_openings(costs: &[f64], mut room: usize, opening_cost: f64) -> Vec<(usize, usize)> {
    let (total, highest) = (costs.iter().sum::<f64>(), costs.iter().copied().fold(0.0, f64::max));
    let mut costly: Vec<usize> = (0..costs.len())
        .filter(|&at| costs[at] >= GROWTH.round_share * highest && costs[at] > GROWTH.split_pays_at * opening_cost)
        .collect();
    costly.sort_by(|&a, &b| costs[b].total_cmp(&costs[a]));
    let share = |at: usize| {
        let wanted = (costs[at] / total * costs.len() as f64 / GROWTH.cost_per_extra_center)
            .min(costs[at] / (GROWTH.split_pays_at * opening_cost))
            .min(costs.len() as f64);
        let count = (wanted as usize).max(1).min(room);
        room -= count;
        (count > 0).then_some((at, count))
    };
    costly.into_iter().map_while(share).collect()
}

/// Up to `room` different clients from the costliest clusters, each drawn in proportion to its cost.
pub(crate) fn draw_from_costliest(
    labels: &[u32],
    costs: &[f64],
    clusters: usize,
    room: usize,
    opening_cost: f64,
    rng: &mut Rng,
) -> Vec<usize> {
    let clients = || labels.iter().zip(costs);
    let mut totals = vec![0.0; clusters];
    clients().for_each(|(&label, cost)| totals[label as usize] += cost);
    // For each cluster: the cost to pass before the next draw, the cost between draws, and the draws left.
    let mut strides = vec![(0.0, 0.0, 0); clusters];
    for (cluster, count) in share_openings(&totals, room, opening_cost) {
        let spacing = totals[cluster].min(f64::MAX) / count as f64;
        strides[cluster] = (rng.f64() * spacing, spacing, count);
    }
    let is_drawn = |(client, (&label, &cost)): (usize, (&u32, &f64))| {
        let (ahead, spacing, left) = &mut strides[label as usize];
        *ahead -= cost;
        (*left > 0 && cost > 0.0 && *ahead <= 0.0).then(|| {
            (*ahead, *left) = (ahead.rem_euclid(*spacing), *left - 1);
            client
        })
    };
    clients().enumerate().filter_map(is_drawn).collect()
}
