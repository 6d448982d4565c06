//! The operations that every backend has, on a GPU.

use std::ops::Range;

use super::Fault;
use super::session::GpuBackend;
use super::swaps::{Reached, scratch_words};
use crate::backend::blocks::{Query, Ranking};
use crate::backend::operations::{Backend, FreeSwaps, Projected, SiteSwaps};
use crate::backend::regions::{Repaired, Repartitioned, SwapRegion};
use crate::backend::simd::{SimdBackend, repair};
use crate::backend::tables::{Completion, Neighborhood, PartialSet, SiteRegion};
use crate::backend::targets::{Labelled, Targets};
use crate::numeric::parallel;
use crate::rows::Rows;

/// Words of working memory for one batch of swap sets, which keeps its buffers small and its run short.
const SWAP_WORDS: usize = 16 << 20;
/// The most that rounding moves the cost of a region in the shader, in its local units.
const REPAIR_ROUNDING: f64 = 1e-5;

impl GpuBackend<'_> {
    /// Hands a shader's repair to `confirm`. The host makes any Hartigan sweeps, and a repair that the shader did not.
    fn conclude<T>(self, region: &SwapRegion, reached: Option<Reached>, confirm: impl FnOnce(Repaired) -> T) -> T {
        let Some(Reached { cost, labels, centers }) = reached.filter(|reached| reached.cost.is_finite()) else {
            return repair(region, &region.centers, self.monitor, confirm);
        };
        if cost > region.bar + REPAIR_ROUNDING {
            return confirm(Repaired { cost, partition: None });
        }
        if region.sweeps && region.power == 2.0 {
            return repair(region, &centers, self.monitor, confirm);
        }
        let mut counts = vec![0; centers.len() / region.rows.dim()];
        labels.iter().for_each(|&label| counts[usize::from(label)] += 1);
        confirm(Repaired {
            cost,
            partition: Some(Repartitioned { labels: &labels, counts: &counts, centers: &centers }),
        })
    }
}

impl Backend for GpuBackend<'_> {
    type Error = Fault;

    fn nearest(self, query: Query) -> Result<Vec<Ranking>, Fault> {
        self.rank_blocks(query)
    }

    fn label(self, rows: &Rows, range: Range<usize>, targets: &Targets, found: Labelled) -> Result<(), Fault> {
        let claims = self.claims(rows, range.clone(), targets)?;
        self.settle(&rows.slice(range), &claims, self.pages(rows)?.frame.zoom.powi(-2), targets, found);
        Ok(())
    }

    fn project(self, rows: &Rows, axes: &[f64], _: &[f64]) -> Result<Option<Projected>, Fault> {
        self.project_and_fetch(rows, axes).map(Some)
    }

    fn repair_free<P: Send + Sync, T: Send>(self, swaps: &FreeSwaps<P, T>) -> Result<Vec<T>, Fault> {
        let mut proposed = parallel::flat_map(0..swaps.count, swaps.propose);
        let Some((first, _)) = proposed.first() else { return Ok(Vec::new()) };
        let pages = self.pages(first.rows)?;
        let largest = proposed.iter().map(|(region, _)| scratch_words(region)).max().unwrap_or(1);
        let size = (SWAP_WORDS / largest).min(proposed.len().div_ceil(2)).max(1);
        let mut parts = std::iter::from_fn(|| {
            let part: Vec<_> = proposed.drain(..size.min(proposed.len())).collect();
            let regions: Vec<_> = part.iter().map(|(region, _)| region).collect();
            (!part.is_empty()).then(|| self.start_swaps(&pages, &regions)).map(|batch| (part, batch))
        });
        // The host finishes one part while the device works on the next.
        let (mut results, mut priced, mut running) = (Vec::new(), 0, parts.next());
        while let Some((part, batch)) = std::mem::replace(&mut running, parts.next()) {
            let reached = batch.finish()?;
            priced += reached.iter().flatten().count();
            results.extend(parallel::map(part.into_iter().zip(reached), |((region, proposal), reached)| {
                self.conclude(&region, reached, |repaired| (swaps.confirm)(&region, proposal, repaired))
            }));
        }
        self.monitor.meter.record().swaps.tried_on_gpu += priced as u64;
        Ok(results)
    }

    fn repair_sites<R: SiteRegion, T: Send>(self, swaps: &SiteSwaps<R, T>) -> Result<Vec<T>, Fault> {
        let mut regions: Vec<R> = parallel::map_singly(0..swaps.count, swaps.propose).into_iter().flatten().collect();
        let costs = self.repair_kicks(regions.iter_mut().map(R::parts).collect())?;
        self.monitor.meter.record().swaps.tried_on_gpu += costs.iter().flatten().flatten().count() as u64;
        let finish = |(mut region, costs): (R, Option<Vec<f32>>)| {
            let costs = costs.unwrap_or_else(|| SimdBackend(self.monitor).repair_kicks(&mut region));
            (swaps.confirm)(region, costs)
        };
        Ok(parallel::flat_map(regions.into_iter().zip(costs), finish))
    }

    fn complete(self, around: &Neighborhood, sets: &[PartialSet]) -> Result<Vec<Option<Completion>>, Fault> {
        let lowest = self.lowest_completions(around, sets)?;
        self.monitor.meter.record().swaps.tried_on_gpu += sets.iter().map(|set| around.completions(set)).sum::<u64>();
        // The shader only rules sets out, allowing for all that rounding can do to its sum and to the limit.
        let doubt = (around.costs.clients + 16) as f64 * f64::from(f32::EPSILON);
        let settle = |(set, lowest): (&PartialSet, f32)| {
            let least = (f64::from(lowest) * (1.0 - doubt) - 4.0 * f64::EPSILON) * around.unit;
            (least <= set.limit).then(|| SimdBackend(self.monitor).best_completion(around, set))
        };
        Ok(parallel::map(sets.iter().zip(lowest), settle))
    }
}
