//! Algorithms 1 and 2 of the paper, over every swap set of a finite list of candidates.

use crate::backend::{CostTable, Neighborhood, PartialSet};
use crate::context::Context;
use crate::problem::Stopped;
use crate::tuning;

/// The fewest partial sets in a batch, which two threads need, and the most, which one dispatch of a shader takes.
const BATCH_SETS: (usize, usize) = (2, 4096);

/// The rule by which the exhaustive search accepts a swap set.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Exhaustion {
    pub swap_size: usize,
    /// The share of the cost that a swap set must gain: the paper's delta / 2n.
    pub least_gain: f64,
}

fn choose(from: usize, count: usize) -> f64 {
    if count > from {
        0.0
    } else {
        (0..count.min(from - count)).fold(1.0, |ways, at| ways * (from - at) as f64 / (at + 1) as f64)
    }
}

/// The numbers of removals and insertions that are allowed, smallest sets first.
fn shapes(
    open: usize,
    fixed: usize,
    closed: usize,
    swap_size: usize,
    max_centers: usize,
) -> impl Iterator<Item = (usize, usize)> {
    let all = (1..=swap_size.min(open + closed)).flat_map(|size| (0..=size).map(move |out| (out, size - out)));
    all.filter(move |&(out, into)| {
        out <= open - fixed && into <= closed && (1..=max_centers).contains(&(open + into - out))
    })
}

/// The number of swap sets around a solution with `open` of `candidates` open.
pub(crate) fn neighborhood(candidates: usize, open: usize, fixed: usize, swap_size: usize, max_centers: usize) -> f64 {
    let closed = candidates - open;
    shapes(open, fixed, closed, swap_size, max_centers)
        .map(|(out, into)| choose(open - fixed, out) * choose(closed, into))
        .sum()
}

/// Every way to pick `count` of `0..from`, in rising order.
fn picks(from: usize, count: usize) -> impl Iterator<Item = Vec<usize>> {
    std::iter::successors((count <= from).then(|| (0..count).collect()), move |pick: &Vec<usize>| {
        let at = (0..count).rfind(|&at| pick[at] < from - count + at)?;
        Some(pick[..at].iter().copied().chain(pick[at] + 1..).take(count).collect())
    })
}

/// Moves to a better neighbor for as long as there is one.
pub(crate) fn exhaust(
    costs: &CostTable,
    open: &mut Vec<u32>,
    fixed: usize,
    rule: Exhaustion,
    context: Context,
) -> Stopped {
    loop {
        match better_neighbor(costs, open, fixed, rule, context) {
            Ok(better) => *open = better,
            Err(stopped) => return stopped,
        }
        context.monitor.meter.count_accepted(1);
    }
}

/// One turn of the paper's loop: the best solution in the first batch of swap sets that holds one which gains enough.
fn better_neighbor(
    costs: &CostTable,
    open: &[u32],
    fixed: usize,
    rule: Exhaustion,
    context: Context,
) -> Result<Vec<u32>, Stopped> {
    let (objective, candidates) = (context.objective, costs.candidates());
    let target = (1.0 - rule.least_gain) * objective.total(costs.paid(open).iter().sum(), open.len());
    let closed: &[u32] = &(0..candidates as u32).filter(|site| !open.contains(site)).collect::<Vec<_>>();
    let around = Neighborhood::new(costs, closed, target);
    let mut sets =
        shapes(open.len(), fixed, closed.len(), rule.swap_size, objective.max_centers()).flat_map(|(out, into)| {
            let limit = target - objective.total(0.0, open.len() + into - out);
            picks(open.len() - fixed, out).flat_map(move |removed| {
                let stays = |at: &usize| at.checked_sub(fixed).is_none_or(|free| !removed.contains(&free));
                let kept: Vec<u32> = (0..open.len()).filter(stays).map(|at| open[at]).collect();
                picks(closed.len() - into.min(1), into.saturating_sub(1)).map(move |inserted| PartialSet {
                    open: kept.iter().copied().chain(inserted.iter().map(|&at| closed[at])).collect(),
                    last_from: (into > 0).then(|| inserted.last().map_or(0, |at| at + 1)),
                    limit,
                })
            })
        });
    let (all, mut seen) = (neighborhood(candidates, open.len(), fixed, rule.swap_size, objective.max_centers()), 0);
    let size = (tuning::EXHAUSTIVE_BATCH_ENTRIES / costs.values.len()).clamp(BATCH_SETS.0, BATCH_SETS.1);
    loop {
        context.monitor.report(seen as f64 / all).map_or(Ok(()), Err)?;
        let batch: Vec<PartialSet> = sets.by_ref().take(size).collect();
        if batch.is_empty() || target == 0.0 {
            return Err(Stopped::LocalOptimum);
        }
        seen += batch.iter().map(|set| around.completions(set)).sum::<u64>();
        let completed = batch.iter().zip(context.devices.complete(&around, &batch)).filter_map(|(set, completion)| {
            let (service, last) = completion?;
            Some((objective.total(service, set.open.len() + usize::from(last.is_some())), set, last))
        });
        if let Some((_, set, last)) = completed.filter(|(cost, ..)| *cost <= target).min_by(|a, b| a.0.total_cmp(&b.0))
        {
            return Ok(set.open.iter().copied().chain(last).collect());
        }
    }
}
