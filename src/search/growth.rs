//! Where to open centers while a solution has too few.

use crate::tuning;

/// Shares up to `room` new centers among the costliest clusters, as `(cluster, count)`, for one round of growth.
///
/// A cluster that holds much of the cost gets several, so that even a hub takes few rounds.
pub(crate) fn share_openings(costs: &[f64], mut room: usize, opening_cost: f64) -> Vec<(usize, usize)> {
    let (total, highest) = (costs.iter().sum::<f64>(), costs.iter().copied().fold(0.0, f64::max));
    let mut costly: Vec<usize> = (0..costs.len())
        .filter(|&at| {
            costs[at] >= tuning::GROWTH_ROUND_SHARE * highest && costs[at] > tuning::SPLIT_PAYS_AT * opening_cost
        })
        .collect();
    costly.sort_by(|&a, &b| costs[b].total_cmp(&costs[a]));
    let share = |at: usize| {
        let wanted = (costs[at] / total * costs.len() as f64 / tuning::COST_PER_EXTRA_CENTER)
            .min(costs[at] / (tuning::SPLIT_PAYS_AT * opening_cost))
            .min(costs.len() as f64);
        let count = (wanted as usize).max(1).min(room);
        room -= count;
        (count > 0).then_some((at, count))
    };
    costly.into_iter().map_while(share).collect()
}
