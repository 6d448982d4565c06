//! Algorithms 1 and 2 of the paper, over every swap set of a finite list of candidates.
//!
//! Swap sets are priced by *stems*: a stem fixes the removals and all insertions but the last, and one pass over the
//! table prices every way to finish it.

use rayon::prelude::*;

use super::Run;
use crate::gpu::Job;
use crate::kernel::interchange::Table;
use crate::kernel::{sum_of_minima, vectorized};
use crate::problem::{Objective, Stage, Stopped, SwapCounts};

/// The cost of each client at each candidate, candidate by candidate.
pub(crate) struct Costs {
    pub values: Vec<f64>,
    pub clients: usize,
}

/// The centers that stay or come in, and the candidates of which one more may join them.
struct Stem {
    open: Vec<u32>,
    /// The closed candidates from this place in their list on; `None` where the stem is priced as it is.
    last_from: Option<usize>,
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

/// Moves to a better neighbor for as long as there is one. `rows` is the paper's n.
pub(crate) fn exhaust(
    costs: &Costs,
    open: &mut Vec<u32>,
    fixed: usize,
    rows: usize,
    run: Run,
    counts: &mut SwapCounts,
) -> Stopped {
    let (settings, objective) = (run.settings, run.settings.objective);
    let candidates = costs.values.len() / costs.clients;
    // With a delta of 0 the paper's rule would accept a tie, and never end.
    let factor = 1.0 - (settings.delta / (2.0 * rows as f64)).max(1e-12);
    'improved: loop {
        let current = open.clone();
        let cost = objective.total(costs.paid(&current).iter().sum(), current.len());
        let closed: Vec<u32> = (0..candidates as u32).filter(|site| !current.contains(site)).collect();
        let step = Step { costs, closed: &closed, objective, target: factor * cost };
        let table = run.offload.uses_gpu(Job::Stems).then(|| step.table());
        let (current, closed) = (&current, &closed);
        let mut stems = shapes(current.len(), fixed, closed.len(), settings.swap_size, objective.max_centers).flat_map(
            |(out, into)| {
                picks(current.len() - fixed, out).flat_map(move |removed| {
                    let stays = |at: &usize| at.checked_sub(fixed).is_none_or(|free| !removed.contains(&free));
                    let kept: Vec<u32> = (0..current.len()).filter(stays).map(|at| current[at]).collect();
                    picks(closed.len() - into.min(1), into.saturating_sub(1)).map(move |inserted| Stem {
                        open: kept.iter().copied().chain(inserted.iter().map(|&at| closed[at])).collect(),
                        last_from: (into > 0).then(|| inserted.last().map_or(0, |at| at + 1)),
                    })
                })
            },
        );
        let (all, mut seen) =
            (neighborhood(candidates, current.len(), fixed, settings.swap_size, objective.max_centers), 0);
        loop {
            if let Some(stopped) = run.monitor.report(Stage::Exhaust, seen as f64 / all) {
                return stopped;
            }
            let batch: Vec<Stem> = stems.by_ref().take(((1 << 26) / costs.values.len()).clamp(2, 4096)).collect();
            if batch.is_empty() || cost == 0.0 {
                break;
            }
            let sets: u64 =
                batch.iter().map(|stem| stem.last_from.map_or(1, |from| (closed.len() - from) as u64)).sum();
            let (better, on_gpu) = run.offload.race(
                Job::Stems,
                || (step.best(batch.par_iter()), false),
                |gpu| {
                    let stems: Vec<_> = batch.iter().map(|stem| (&stem.open[..], stem.last_from)).collect();
                    let screened = match &table {
                        Some(table) => gpu.finish_stems(table, closed, &stems)?,
                        None => None,
                    };
                    let Some(lowest) = screened else { return Ok((step.best(batch.par_iter()), false)) };
                    let close =
                        batch.par_iter().zip(lowest).filter(|(stem, lowest)| step.may_reach_target(stem, *lowest));
                    Ok((step.best(close.map(|(stem, _)| stem)), true))
                },
            );
            seen += sets;
            counts.tried += sets;
            counts.tried_on_gpu += if on_gpu { sets } else { 0 };
            if let Some(better) = better {
                *open = better;
                counts.accepted += 1;
                continue 'improved;
            }
        }
        return Stopped::LocalOptimum;
    }
}

impl Costs {
    #[inline(always)]
    fn at(&self, site: u32) -> &[f64] {
        &self.values[site as usize * self.clients..][..self.clients]
    }

    #[inline(always)]
    fn paid(&self, open: &[u32]) -> Vec<f64> {
        let mut paid = vec![f64::INFINITY; self.clients];
        for &site in open {
            paid.iter_mut()
                .zip(self.at(site))
                .for_each(|(paid, &cost)| *paid = if cost < *paid { cost } else { *paid });
        }
        paid
    }
}

/// One turn of the paper's loop: the search for a solution that costs at most `target`.
struct Step<'a> {
    costs: &'a Costs,
    closed: &'a [u32],
    objective: Objective,
    target: f64,
}

impl Step<'_> {
    fn best<'s>(&self, stems: impl ParallelIterator<Item = &'s Stem>) -> Option<Vec<u32>> {
        let finished = stems
            .map(|stem| {
                vectorized(
                    #[inline(always)]
                    || self.finish(stem),
                )
            })
            .filter(|(cost, ..)| *cost <= self.target);
        let (_, stem, last) = finished.collect::<Vec<_>>().into_iter().min_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(stem.open.iter().copied().chain(last).collect())
    }

    #[inline(always)]
    fn finish<'s>(&self, stem: &'s Stem) -> (f64, &'s Stem, Option<u32>) {
        let paid = self.costs.paid(&stem.open);
        let Some(from) = stem.last_from else {
            return (self.objective.total(paid.iter().sum(), stem.open.len()), stem, None);
        };
        let mut best = (f64::INFINITY, None);
        for &site in &self.closed[from..] {
            let service = sum_of_minima(&paid, self.costs.at(site));
            if service < best.0 {
                best = (service, Some(site));
            }
        }
        (self.objective.total(best.0, stem.open.len() + 1), stem, best.1)
    }

    /// The costs in `f32`, in units of the target.
    fn table(&self) -> Table {
        let (mut table, candidates) = (Table::default(), self.costs.values.len() / self.costs.clients);
        table.reset(self.costs.clients, candidates, 2.0);
        for site in 0..candidates {
            for (row, cost) in table.costs.chunks_exact_mut(table.width).zip(self.costs.at(site as u32)) {
                row[site] = (cost / self.target).min(2.0) as f32;
            }
        }
        table
    }

    /// Whether a stem's lowest service cost in `f32` leaves room for doubt, given all that rounding can do to its sum.
    fn may_reach_target(&self, stem: &Stem, lowest: f32) -> bool {
        let doubt = (self.costs.clients + 16) as f64 * f64::from(f32::EPSILON);
        let service = (f64::from(lowest) * (1.0 - doubt) - 1e-20) * self.target;
        self.objective.total(service, stem.open.len() + usize::from(stem.last_from.is_some())) <= self.target
    }
}
