//! The search loop: order a batch, have it priced, accept the best, and decide when to stop.

use std::collections::HashSet;

use fastrand::Rng;

use super::accept::Acceptor;
use super::space::{Kind, Request, Space};
use crate::backend::Context;
use crate::problem::Stopped;

/// The share of a cluster's mean cost that a move must gain, or rounding would count as a gain.
const LEAST_GAIN: f64 = 1e-11;

tuned! {
    /// How the driver batches, cools and stops.
    pub(crate) SEARCH: SearchTuning;
    /// Share of the cost that counts as a gain, for a search that ends when it stalls.
    worthwhile_gain: f64 = 3e-4,
    /// Share of the cost by which a solution must beat the best, or rounding would pick among its numberings.
    rounding_gain: f64 = 1e-12,
    /// Share of a search, or of Hartigan passes, after which no worse move is made, so that it ends in a local optimum.
    cooling_share: f64 = 0.9,
    /// Centers for each swap set of a batch. In a denser batch most moves collide.
    centers_per_request: usize = 4,
    /// Swap sets in the smallest batch for one center. With fewer, threads idle.
    least_batch: usize = 8,
    /// The same for many centers.
    usual_least_batch: usize = 48,
    /// Swap sets in the largest batch. In a larger one, prices go stale.
    most_batch: usize = 1024,
    /// Centers below which the search settles no more often, as the fixed cost of settling would dominate.
    settling_least_centers: usize = 64,
}

/// How the search driver spends its swap sets.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Annealing {
    /// The swap sets to try for each center; infinite where only the clock ends the search.
    pub swap_sets: f64,
    /// The most removals plus insertions in one.
    pub swap_size: usize,
    /// The search ends early once this share of it has passed with no worthwhile gain.
    pub patience: f64,
    /// The swap sets for each center that each new solution earns. Where tries keep ending in known ones, the search
    /// ends.
    pub trial: f64,
    /// The swap sets between two global passes, for each center.
    pub settle_every: f64,
    /// The first temperature, as a share of the mean cost of a cluster.
    pub temperature: f64,
    /// The same for an opening paired with a closing.
    pub pairing_slack: f64,
    /// The share of swap sets that open or close a center.
    pub far_share: f64,
}

impl Annealing {
    /// A search that uses all its swap sets, settles after one for each center, and gives pairs its temperature.
    pub fn new(swap_sets: f64, swap_size: usize, temperature: f64, far_share: f64) -> Self {
        let (patience, trial, settle_every, pairing_slack) = (1.0, f64::INFINITY, 1.0, temperature);
        Self { swap_sets, swap_size, patience, trial, settle_every, temperature, pairing_slack, far_share }
    }

    /// The swap sets between two global passes. None follows the last swap set, as a refinement does.
    pub fn settling_interval(&self, centers: usize) -> f64 {
        self.settle_every * centers.max(SEARCH.settling_least_centers) as f64
    }
}

/// Improves `space` until the effort or the time is spent, and leaves it in the best state seen.
pub(crate) fn anneal<S: Space>(space: &mut S, plan: &Annealing, context: Context) -> Stopped {
    let Context { objective, monitor, .. } = context;
    let total = |space: &S| objective.total(space.slots().cost, space.slots().open());
    let (budget, mut rng) = (plan.swap_sets * space.slots().open() as f64, Rng::with_seed(context.seed));
    let mut acceptor = Acceptor::new(objective, plan.swap_size >= 2);
    let (mut best_cost, mut best) = (total(space), space.snapshot());
    let (mut ordered, mut settled) = (0, 0);
    let (mut gained_at, mut gained_to) = (0, best_cost);
    // The solutions that the search has been in, told apart by their costs.
    let mut seen = HashSet::from([signature(best_cost)]);
    // The swap sets that it may try once it has visited that many.
    let earned = |seen: &HashSet<u64>, centers: usize| plan.trial * (centers * seen.len()) as f64;
    let mut is_best = true;
    let stopped = loop {
        let (by_effort, by_time) = (ordered as f64 / budget, monitor.time_used());
        if by_effort >= 1.0 {
            break Stopped::Effort;
        }
        if let Some(stopped) = monitor.report(by_effort.max(by_time)) {
            break stopped;
        }
        if best_cost < gained_to * (1.0 - SEARCH.worthwhile_gain) {
            (gained_at, gained_to) = (ordered, best_cost);
        }
        let has_stalled = (ordered - gained_at) as f64 > plan.patience * budget;
        if best_cost == 0.0 || has_stalled || ordered as f64 >= earned(&seen, space.slots().open()) {
            break Stopped::Converged;
        }

        // With a set effort the schedule ignores the clock, so that a limit that is never reached changes nothing.
        let done = if budget.is_finite() { by_effort } else { by_time };
        let (open, warmth) = (space.slots().open(), warmth(done));
        let mean_cost = space.slots().cost / open as f64;
        let slack =
            |rng: &mut Rng, temperature: f64| (-temperature * warmth * (1.0 - rng.f64()).ln() - LEAST_GAIN) * mean_cost;
        let least = (2 * open).clamp(SEARCH.least_batch, SEARCH.usual_least_batch);
        let usual = (open / SEARCH.centers_per_request).clamp(least, SEARCH.most_batch);
        let size = space.batch_size(context.devices.swap_batch(usual, budget));
        let request = |_| {
            let kind = draw_kind(&mut rng, plan);
            let seed = rng.u64(..);
            Request { kind, seed, target: acceptor.break_even(kind, open) + slack(&mut rng, plan.temperature) }
        };
        let moves = space.price(&(0..size).map(request).collect::<Vec<_>>());
        monitor.meter.record().swaps.accepted += acceptor.accept(space, moves, slack(&mut rng, plan.pairing_slack));
        ordered += size;

        if (ordered - settled) as f64 >= plan.settling_interval(open) && (ordered as f64) < budget {
            space.settle();
            settled = ordered;
        }
        if earned(&seen, open) < budget {
            seen.insert(signature(total(space)));
        }
        is_best = total(space) < best_cost * (1.0 - SEARCH.rounding_gain);
        if is_best {
            (best_cost, best) = (total(space), space.snapshot());
        }
        space.checkpoint(&best);
    };
    if !is_best {
        space.restore(&best);
    }
    stopped
}

/// The share of the first temperature that is left once a share of the work is `done`.
pub(crate) fn warmth(done: f64) -> f64 {
    (1.0 - done / SEARCH.cooling_share).max(0.0)
}

/// The leading bits of a cost, which rounding seldom changes.
fn signature(cost: f64) -> u64 {
    cost.to_bits() >> 28
}

fn draw_kind(rng: &mut Rng, plan: &Annealing) -> Kind {
    if plan.swap_size < 2 || rng.f64() < plan.far_share {
        return if rng.bool() { Kind::Open } else { Kind::Close };
    }
    // Each further pair is half as likely.
    let pairs = 1 + rng.u32(..).trailing_ones() as usize;
    Kind::Swap(pairs.min(plan.swap_size / 2))
}
