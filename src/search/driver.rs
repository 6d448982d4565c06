//! The search loop: order a batch, have it priced, accept the best, and decide when to stop.

use std::collections::HashSet;

use fastrand::Rng;

use super::accept::Acceptor;
use super::space::{Kind, Request, Space};
use crate::context::Context;
use crate::problem::Stopped;
use crate::tuning;

/// The share of a cluster's mean cost that a move must gain, or rounding would count as a gain.
const LEAST_GAIN: f64 = 1e-11;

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
    /// The swap sets that a search may try once it has been in so many different solutions.
    pub fn earned(&self, solutions: usize, centers: usize) -> f64 {
        self.trial * (centers * solutions) as f64
    }

    /// The swap sets between two global passes. None follows the last swap set, as a refinement does.
    pub fn settling_interval(&self, centers: usize) -> f64 {
        self.settle_every * centers.max(tuning::SETTLING_LEAST_CENTERS) as f64
    }
}

/// Improves `space` until the effort or the time is spent, and leaves it in the best state seen.
pub(crate) fn anneal<S: Space>(space: &mut S, plan: &Annealing, context: Context) -> Stopped {
    let Context { objective, monitor, .. } = context;
    let total = |space: &S| objective.total(space.service_cost(), space.open());
    let (budget, mut rng) = (plan.swap_sets * space.open() as f64, Rng::with_seed(context.seed));
    let mut acceptor = Acceptor::new(objective, plan.swap_size >= 2);
    let (mut best_cost, mut best) = (total(space), space.snapshot());
    let (mut ordered, mut settled) = (0, 0);
    let mut last_gain = (0, best_cost);
    // The solutions that the search has been in, told apart by their costs.
    let mut seen = HashSet::from([signature(best_cost)]);
    let mut is_best = true;
    let stopped = loop {
        let (by_effort, by_time) = (ordered as f64 / budget, monitor.time_used());
        if by_effort >= 1.0 {
            break Stopped::Effort;
        }
        if let Some(stopped) = monitor.report(by_effort.max(by_time)) {
            break stopped;
        }
        if best_cost < last_gain.1 * (1.0 - tuning::WORTHWHILE_GAIN) {
            last_gain = (ordered, best_cost);
        }
        let has_stalled = (ordered - last_gain.0) as f64 > plan.patience * budget;
        if best_cost == 0.0 || has_stalled || ordered as f64 >= plan.earned(seen.len(), space.open()) {
            break Stopped::Converged;
        }

        // With a set effort the schedule ignores the clock, so that a limit that is never reached changes nothing.
        let done = if budget.is_finite() { by_effort } else { by_time };
        let (open, warmth) = (space.open(), (1.0 - done / tuning::COOLING_SHARE).max(0.0));
        let mean_cost = space.service_cost() / open as f64;
        let slack =
            |rng: &mut Rng, temperature: f64| (-temperature * warmth * (1.0 - rng.f64()).ln() - LEAST_GAIN) * mean_cost;
        let (fewest, usual, most) = tuning::BATCH_SIZES;
        let size = space.batch_size((open / tuning::CENTERS_PER_REQUEST).clamp((2 * open).clamp(fewest, usual), most));
        let request = |_| {
            let kind = draw_kind(&mut rng, plan);
            Request {
                kind,
                seed: rng.u64(..),
                target: acceptor.break_even(kind, open) + slack(&mut rng, plan.temperature),
            }
        };
        let moves = space.price(&(0..size).map(request).collect::<Vec<_>>());
        monitor.meter.count_accepted(acceptor.accept(space, moves, slack(&mut rng, plan.pairing_slack)));
        ordered += size;

        if (ordered - settled) as f64 >= plan.settling_interval(open) && (ordered as f64) < budget {
            space.settle();
            settled = ordered;
        }
        if plan.earned(seen.len(), open) < budget {
            seen.insert(signature(total(space)));
        }
        is_best = total(space) < best_cost * (1.0 - tuning::ROUNDING_GAIN);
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
