//! Algorithms 1 and 2 of the paper, over every swap set of a finite list of candidates.

use crate::backend::{Context, CostTable, Neighborhood, PartialSet};
use crate::problem::Stopped;

tuned! {
    /// The batches of the exhaustive search, and what is too much for it.
    pub(crate) EXHAUSTIVE: ExhaustiveTuning;
    /// Table entries in one batch, which takes some tens of milliseconds.
    batch_entries: usize = 1 << 26,
    /// The fewest partial sets in a batch, which two threads need.
    least_batch_sets: usize = 2,
    /// The most, which one dispatch of a shader takes.
    most_batch_sets: usize = 4096,
    /// The most swap sets times clients in one step: about a minute on two cores.
    most_work: f64 = 3e11,
    /// The most entries in the table, at 8 bytes each.
    most_entries: f64 = 4e7,
}

/// The rule by which the exhaustive search accepts a swap set.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Exhaustion {
    pub swap_size: usize,
    /// The share of the cost that a swap set must gain: the paper's delta / 2n.
    pub least_gain: f64,
}

/// The swap sets of up to `swap_size` among some `candidates`, which leave the first `fixed` centers open.
#[derive(Clone, Copy)]
pub(crate) struct SwapSets {
    pub candidates: usize,
    pub fixed: usize,
    pub swap_size: usize,
    pub max_centers: usize,
}

/// `count` is at most `from`.
fn choose(from: usize, count: usize) -> f64 {
    (0..count.min(from - count)).fold(1.0, |ways, at| ways * (from - at) as f64 / (at + 1) as f64)
}

/// Every way to pick `count` of `0..from`, in rising order.
fn picks(from: usize, count: usize) -> impl Iterator<Item = Vec<usize>> {
    std::iter::successors((count <= from).then(|| (0..count).collect()), move |pick: &Vec<usize>| {
        let at = (0..count).rfind(|&at| pick[at] < from - count + at)?;
        Some(pick[..at].iter().copied().chain(pick[at] + 1..).take(count).collect())
    })
}

impl SwapSets {
    /// The numbers of removals and insertions that are allowed, smallest sets first.
    fn shapes(self, open: usize) -> impl Iterator<Item = (usize, usize)> {
        let Self { candidates, fixed, swap_size, max_centers } = self;
        let all = (1..=swap_size.min(candidates)).flat_map(|size| (0..=size).map(move |out| (out, size - out)));
        all.filter(move |&(out, into)| {
            out <= open - fixed && into <= candidates - open && (1..=max_centers).contains(&(open + into - out))
        })
    }

    /// The number of swap sets around a solution with `open` centers.
    pub fn count(self, open: usize) -> f64 {
        self.shapes(open).map(|(out, into)| choose(open - self.fixed, out) * choose(self.candidates - open, into)).sum()
    }

    /// One turn of the paper's loop: the best solution in the first batch of swap sets that holds one within `target`.
    pub fn find(self, costs: &CostTable, open: &[u32], target: f64, context: Context) -> Result<Vec<u32>, Stopped> {
        let (Self { candidates, fixed, .. }, objective) = (self, context.objective);
        let closed: &[u32] = &(0..candidates as u32).filter(|site| !open.contains(site)).collect::<Vec<_>>();
        let around = Neighborhood::new(costs, closed, target);
        let mut sets = self.shapes(open.len()).flat_map(|(out, into)| {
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
        let (all, mut seen) = (self.count(open.len()), 0);
        let size = (EXHAUSTIVE.batch_entries / costs.values.len())
            .clamp(EXHAUSTIVE.least_batch_sets, EXHAUSTIVE.most_batch_sets);
        loop {
            context.monitor.report(seen as f64 / all).map_or(Ok(()), Err)?;
            let batch: Vec<PartialSet> = sets.by_ref().take(size).collect();
            if batch.is_empty() || target == 0.0 {
                return Err(Stopped::LocalOptimum);
            }
            seen += batch.iter().map(|set| around.completions(set)).sum::<u64>();
            let completed =
                batch.iter().zip(context.devices.complete(&around, &batch)).filter_map(|(set, completion)| {
                    let (service, last) = completion?;
                    Some((objective.total(service, set.open.len() + usize::from(last.is_some())), set, last))
                });
            let best = completed.filter(|(cost, ..)| *cost <= target).min_by(|a, b| a.0.total_cmp(&b.0));
            if let Some((_, set, last)) = best {
                return Ok(set.open.iter().copied().chain(last).collect());
            }
        }
    }
}
