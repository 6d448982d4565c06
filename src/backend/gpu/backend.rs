//! The operations that every backend has, on a GPU.

use std::ops::Range;

use super::Fault;
use super::session::GpuBackend;
use super::swaps::{Reached, scratch_words};
use crate::backend::blocks::{Block, Ranking};
use crate::backend::operations::{Backend, Priced, SearchedRows};
use crate::backend::regions::{Repaired, Repartitioned, SwapRegion};
use crate::backend::simd::SimdBackend;
use crate::backend::tables::{Completion, Neighborhood, PartialSet, SiteRegion};
use crate::backend::targets::Targets;
use crate::numeric::parallel;
use crate::rows::Rows;

/// Words of working memory for one batch of swap sets, which keeps its buffers small and its run short.
const SWAP_WORDS: usize = 16 << 20;
/// The most that rounding moves the cost of a region in the shader, in its local units.
const REPAIR_ROUNDING: f64 = 1e-5;

impl<'m> GpuBackend<'m> {
    fn host(self) -> SimdBackend<'m> {
        SimdBackend(self.monitor)
    }

    /// Hands a shader's repair to `confirm`. The host makes any Hartigan sweeps, and a repair that the shader did not.
    fn conclude<T>(
        self,
        rows: &SearchedRows,
        region: &SwapRegion,
        reached: Option<Reached>,
        confirm: impl FnOnce(Repaired) -> T,
    ) -> T {
        let Some(Reached { cost, labels, centers }) = reached.filter(|reached| reached.cost.is_finite()) else {
            return self.host().repair_region(rows, region, &region.centers, confirm);
        };
        if cost > region.bar + REPAIR_ROUNDING {
            return confirm(Repaired { cost, partition: None });
        }
        if region.sweeps && rows.power == 2.0 {
            return self.host().repair_region(rows, region, &centers, confirm);
        }
        let mut counts = vec![0; centers.len() / rows.rows.dim()];
        labels.iter().for_each(|&label| counts[usize::from(label)] += 1);
        confirm(Repaired {
            cost,
            partition: Some(Repartitioned { labels: &labels, counts: &counts, centers: &centers }),
        })
    }
}

impl Backend for GpuBackend<'_> {
    type Error = Fault;

    fn nearest(
        self,
        rows: &Rows,
        blocks: &[Block],
        centers: &Rows,
        lists: &[&[u32]],
        places: usize,
    ) -> Result<Vec<Ranking>, Fault> {
        self.rank_blocks(rows, blocks, centers, lists, places)
    }

    fn label(
        self,
        rows: &Rows,
        range: Range<usize>,
        targets: &Targets,
        labels: &mut [u32],
        squared: &mut [f64],
    ) -> Result<(), Fault> {
        let claims = self.claims(rows, range.clone(), targets)?;
        self.settle(&rows.slice(range), &claims, targets, labels, squared);
        Ok(())
    }

    fn repair_free<'a, P: Send + Sync, T: Send>(
        self,
        rows: &SearchedRows,
        count: usize,
        propose: impl Fn(usize) -> Option<(SwapRegion<'a>, P)> + Sync,
        confirm: impl Fn(&SwapRegion<'a>, P, Repaired) -> T + Sync,
    ) -> Result<Priced<T>, Fault> {
        let pages = self.pages(rows.rows)?;
        let mut proposed = parallel::flat_map(0..count, propose);
        let largest = proposed.iter().map(|(region, _)| scratch_words(region)).max().unwrap_or(1);
        let size = (SWAP_WORDS / largest).min(proposed.len().div_ceil(2)).max(1);
        let mut parts = std::iter::from_fn(|| {
            let part: Vec<_> = proposed.drain(..size.min(proposed.len())).collect();
            let regions: Vec<_> = part.iter().map(|(region, _)| region).collect();
            (!part.is_empty()).then(|| self.start_swaps(&pages, rows, &regions)).map(|batch| (part, batch))
        });
        let finish = |((region, proposal), reached): ((SwapRegion<'a>, P), Option<Reached>)| {
            self.conclude(rows, &region, reached, |repaired| confirm(&region, proposal, repaired))
        };
        // The host finishes one part while the device works on the next.
        let (mut priced, mut running) = (Priced::from(Vec::new()), parts.next());
        while let Some((part, batch)) = std::mem::replace(&mut running, parts.next()) {
            let reached = batch.finish()?;
            priced.on_gpu += reached.iter().flatten().count();
            priced.results.extend(parallel::map(part.into_iter().zip(reached), finish));
        }
        Ok(priced)
    }

    fn repair_sites<R: SiteRegion, T: Send>(
        self,
        count: usize,
        propose: impl Fn(usize) -> Option<R> + Sync,
        confirm: impl Fn(R, Vec<f32>) -> Vec<T> + Sync,
    ) -> Result<Priced<T>, Fault> {
        let mut regions: Vec<R> = parallel::flat_map_singly(0..count, propose);
        let costs = self.repair_kicks(regions.iter_mut().map(R::parts).collect())?;
        let on_gpu = costs.iter().flatten().map(Vec::len).sum();
        let finish = |(mut region, costs): (R, Option<Vec<f32>>)| {
            let costs = costs.unwrap_or_else(|| self.host().repair_kicks(&mut region));
            confirm(region, costs)
        };
        Ok(Priced { results: parallel::flat_map(regions.into_iter().zip(costs), finish), on_gpu })
    }

    fn complete(self, around: &Neighborhood, sets: &[PartialSet]) -> Result<Priced<Option<Completion>>, Fault> {
        let lowest = self.lowest_completions(around, sets)?;
        // The shader only rules sets out, allowing for all that rounding can do to its sum and to the limit.
        let doubt = (around.costs.clients + 16) as f64 * f64::from(f32::EPSILON);
        let settle = |(set, lowest): (&PartialSet, f32)| {
            let least = (f64::from(lowest) * (1.0 - doubt) - 4.0 * f64::EPSILON) * around.unit;
            (least <= set.limit).then(|| self.host().best_completion(around, set))
        };
        Ok(Priced { results: parallel::map(sets.iter().zip(lowest), settle), on_gpu: sets.len() })
    }
}
