//! The search loop: order a batch, have it priced, accept the best, and decide when to stop.

use std::time::Instant;

use fastrand::Rng;

use super::accept::Market;
use super::{Kind, Request, Run, Space};
use crate::problem::{Stage, Stopped, SwapCounts};

/// The share of the cost that counts as a gain for [`Plan::patience`].
const WORTHWHILE: f64 = 3e-4;

/// How a space likes to be searched.
pub(crate) struct Plan {
    /// The swap sets to try at effort 1.
    pub proposals: f64,
    /// The search ends early once this share of it has passed with no gain worth its while.
    pub patience: f64,
    /// The swap sets between two global passes, for each center.
    pub round: f64,
    /// The first temperature, as a share of the mean cost of a cluster.
    pub heat: f64,
    /// The same for a pair of an opening and a closing, which gains more than its price once the space has settled.
    pub optimism: f64,
    /// The share of requests that open or close a center.
    pub far_share: f64,
}

/// Improves `space` until the effort or the time is spent, and leaves it in the best state seen.
pub(crate) fn search<S: Space>(space: &mut S, plan: &Plan, run: Run, counts: &mut SwapCounts) -> Stopped {
    let (Run { settings, monitor, .. }, objective) = (run, run.settings.objective);
    let total = |space: &S| objective.total(space.service_cost(), space.open());
    let (budget, started, deadline) = (plan.proposals * settings.effort, Instant::now(), monitor.deadline());
    let mut rng = Rng::with_seed(settings.seed);
    let mut market = Market::new(objective, settings.swap_size >= 2);
    let (mut best_cost, mut best) = (total(space), space.snapshot());
    let (mut ordered, mut settled) = (0, 0);
    let mut last_gain = (0, best_cost);
    let stopped = loop {
        let by_time = deadline.map_or(0.0, |end| started.elapsed().as_secs_f64() / (end - started).as_secs_f64());
        let by_effort = ordered as f64 / budget;
        // With a set effort the schedule ignores the clock, so that a limit that is never reached changes nothing.
        let done = if budget.is_finite() { by_effort } else { by_time };
        if let Some(stopped) = monitor.report(Stage::Search, by_effort.max(by_time)) {
            break stopped;
        }
        if ordered as f64 >= budget {
            break Stopped::Effort;
        }
        if best_cost < last_gain.1 * (1.0 - WORTHWHILE) {
            last_gain = (ordered, best_cost);
        }
        if best_cost == 0.0 || (ordered - last_gain.0) as f64 > plan.patience * budget {
            break Stopped::Converged;
        }

        let open = space.open();
        let warmth = (1.0 - done / 0.9).max(0.0) * space.service_cost() / open as f64;
        // A gain must exceed rounding, or moves that change nothing would count.
        let least_gain = 1e-11 * space.service_cost() / open as f64;
        let slack = |rng: &mut Rng, heat: f64| -heat * warmth * (1.0 - rng.f64()).ln() - least_gain;
        let size = space.batch_size((open / 4).clamp((2 * open).clamp(8, 48), 1024));
        let requests: Vec<_> = (0..size)
            .map(|_| {
                let kind = draw_kind(&mut rng, plan.far_share, settings.swap_size);
                Request { kind, seed: rng.u64(..), target: market.break_even(kind, open) + slack(&mut rng, plan.heat) }
            })
            .collect();
        let quotes = space.quote(&requests, counts);
        counts.accepted += market.trade(space, quotes, slack(&mut rng, plan.optimism));
        ordered += size;

        if (ordered - settled) as f64 >= plan.round * open.max(64) as f64 {
            space.settle();
            settled = ordered;
        }
        if total(space) < best_cost {
            (best_cost, best) = (total(space), space.snapshot());
        }
        monitor.checkpoint(|| space.export(&best));
    };
    if total(space) > best_cost {
        space.restore(&best);
    }
    stopped
}

fn draw_kind(rng: &mut Rng, far_share: f64, swap_size: usize) -> Kind {
    if swap_size < 2 || rng.f64() < far_share {
        return if rng.bool() { Kind::Open } else { Kind::Close };
    }
    // Each further pair is half as likely.
    let pairs = 1 + rng.u32(..).trailing_ones() as usize;
    Kind::Swap(pairs.min(swap_size / 2))
}
