//! The operations on a GPU. The shaders work in `f32`, and the SIMD kernels settle what that leaves in doubt.

use rayon::prelude::*;

use super::held::HeldOnGpu;
use super::swaps::{FixedPointRows, Reached};
use super::{Fault, Gpu};
use crate::backend::blocks::Block;
use crate::backend::operations::{Backend, Priced, SearchedRows};
use crate::backend::regions::{Repaired, SwapRegion};
use crate::backend::simd::SimdBackend;
use crate::backend::tables::{Completion, Neighborhood, PartialSet, SiteRegion};
use crate::backend::targets::Targets;
use crate::numeric::squared_distance;
use crate::rows::{Frame, Reader, Rows, with_reader};
use crate::runner::Monitor;

/// Words of working memory for one submission of swap sets, which keeps its buffers small and its run short.
const SWAP_WORDS: usize = 4 << 20;
/// The most that rounding moves the cost of a region in the shader, in its local units.
const REPAIR_ROUNDING: f64 = 1e-5;

#[derive(Clone, Copy)]
pub(crate) struct GpuBackend<'m> {
    pub gpu: &'m Gpu,
    pub monitor: &'m Monitor<'m>,
}

impl<'m> GpuBackend<'m> {
    fn host(self) -> SimdBackend<'m> {
        SimdBackend(self.monitor)
    }

    fn kept<'r>(self, rows: &'r SearchedRows) -> Result<&'r FixedPointRows, Fault> {
        if rows.kept.get().is_none() {
            let uploaded = self.gpu.keep(rows.rows, rows.power)?;
            rows.kept.get_or_init(|| Box::new(uploaded));
        }
        let kept = rows.kept.get().and_then(|kept| kept.downcast_ref());
        kept.ok_or_else(|| Fault::Failed("another backend holds the rows".into()))
    }
}

impl Backend for GpuBackend<'_> {
    type Error = Fault;
    type Held<'a>
        = HeldOnGpu<'a>
    where
        Self: 'a;

    fn hold<'a>(self, rows: &'a Rows<'a>, blocks: &'a [Block<'a>]) -> Result<HeldOnGpu<'a>, Fault>
    where
        Self: 'a,
    {
        HeldOnGpu::new(self.gpu, self.monitor, rows, blocks)
    }

    fn label(self, rows: &Rows, targets: &Targets, labels: &mut [u32], squared: &mut [f64]) -> Result<(), Fault> {
        let centers = targets.centers;
        let (dim, frame) = (rows.dim(), Frame::around(centers.chunks(rows.dim())));
        let offsets = frame.narrow(rows);
        let ranked = self.gpu.rank(&offsets, &frame.narrow(&Rows::new(centers, dim)), dim)?;
        self.monitor.meter.count_on_gpu(rows.len() * centers.len());
        // Rounding moves a distance by a share of itself, and by a share of the row's distance from the origin.
        let rounding = (dim + 8) as f32 * f32::EPSILON;
        let is_sure = |row: usize| {
            let length = offsets[row * dim..][..dim].iter().map(|value| value * value).sum::<f32>().sqrt();
            let (best, second) = (ranked[row].best.sqrt(), ranked[row].second.sqrt());
            length < 1e9 && second * (1.0 - rounding) - best > 4.0 * f32::EPSILON * length + 1e-15
        };
        let doubtful: Vec<u32> = (0..rows.len() as u32).into_par_iter().filter(|&row| !is_sure(row as usize)).collect();
        let mut settled = vec![0; doubtful.len()];
        let Ok(()) = self.host().label(&rows.select(&doubtful), targets, &mut settled, &mut squared[..doubtful.len()]);
        labels.iter_mut().zip(&ranked).for_each(|(label, ranked)| *label = ranked.label);
        doubtful.iter().zip(settled).for_each(|(&row, label)| labels[row as usize] = label);
        with_reader!(rows, reader => squared.par_iter_mut().zip(&*labels).enumerate().for_each_with(reader, |reader, (row, (squared, &label))| {
            *squared = squared_distance(reader.row::<0>(row as u32), &centers[label as usize * dim..][..dim]);
        }));
        self.monitor.meter.count(rows.len() * dim);
        Ok(())
    }

    fn repair_free<'a, P: Send + Sync, T: Send>(
        self,
        rows: &SearchedRows,
        count: usize,
        propose: impl Fn(usize) -> Option<(SwapRegion<'a>, P)> + Sync,
        confirm: impl Fn(&SwapRegion<'a>, P, Repaired) -> T + Sync,
    ) -> Result<Priced<T>, Fault> {
        let kept = self.kept(rows)?;
        let mut proposed: Vec<_> = (0..count).into_par_iter().filter_map(&propose).collect();
        let largest = proposed.iter().map(|(region, _)| kept.words(region)).max().unwrap_or(1);
        let size = (SWAP_WORDS / largest).min(proposed.len().div_ceil(2)).max(1);
        let mut parts = std::iter::from_fn(|| {
            let part: Vec<_> = proposed.drain(..size.min(proposed.len())).collect();
            let regions: Vec<_> = part.iter().map(|(region, _)| region).collect();
            (!part.is_empty()).then(|| self.gpu.start_swaps(kept, &regions)).map(|batch| (part, batch))
        });
        // The host takes up only the swap sets that the shader found near their bar, or could not take.
        let finish = |((region, proposal), reached): ((SwapRegion<'a>, P), Option<Reached>)| {
            self.monitor.meter.count_on_gpu(
                reached.as_ref().map_or(0, |reached| reached.steps * region.rows() * region.centers.len()),
            );
            match reached.filter(|reached| reached.cost.is_finite()) {
                Some(Reached { cost, .. }) if cost > region.bar + REPAIR_ROUNDING => {
                    confirm(&region, proposal, Repaired { cost, partition: None })
                }
                reached => {
                    let start = reached.as_ref().map(|reached| &reached.centers[..]);
                    self.host().repair_region(rows, &region, start, |repaired| confirm(&region, proposal, repaired))
                }
            }
        };
        // The host finishes one part while the device works on the next.
        let (mut priced, mut running) = (Priced::from(Vec::new()), parts.next());
        while let Some((part, batch)) = std::mem::replace(&mut running, parts.next()) {
            let reached = self.gpu.finish_swaps(batch?)?;
            priced.on_gpu += reached.iter().flatten().count();
            priced.results.par_extend(part.into_par_iter().zip(reached).map(finish));
        }
        Ok(priced)
    }

    fn repair_sites<R: SiteRegion, T: Send>(
        self,
        count: usize,
        propose: impl Fn(usize) -> Option<R> + Sync,
        confirm: impl Fn(R, Vec<f32>) -> Vec<T> + Sync,
    ) -> Result<Priced<T>, Fault> {
        let mut regions: Vec<R> = (0..count).into_par_iter().with_max_len(1).filter_map(&propose).collect();
        let costs = self.gpu.repair_sites(regions.iter_mut().map(R::parts).collect())?;
        let on_gpu = costs.iter().flatten().map(Vec::len).sum();
        let finish = |(mut region, costs): (R, Option<Vec<f32>>)| {
            let costs = costs.unwrap_or_else(|| self.host().repair_kicks(&mut region));
            confirm(region, costs)
        };
        Ok(Priced { results: regions.into_par_iter().zip(costs).flat_map_iter(finish).collect(), on_gpu })
    }

    fn complete(self, around: &Neighborhood, sets: &[PartialSet]) -> Result<Priced<Option<Completion>>, Fault> {
        let lowest = self.gpu.lowest_completions(around.narrowed(), around.closed, sets)?;
        // The shader only rules sets out, allowing for all that rounding can do to its sum and to the limit.
        let doubt = (around.costs.clients + 16) as f64 * f64::from(f32::EPSILON);
        let settle = |(set, lowest): (&PartialSet, f32)| {
            let least = (f64::from(lowest) * (1.0 - doubt) - 4.0 * f64::EPSILON) * around.unit;
            (least <= set.limit).then(|| self.host().best_completion(around, set))
        };
        Ok(Priced { results: sets.par_iter().zip(lowest).map(settle).collect(), on_gpu: sets.len() })
    }
}
