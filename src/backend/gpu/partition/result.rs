//! What a partition leaves on the device: the members of its clusters.

use std::sync::Arc;

use super::state::{ClusterStats, State, Weights};
use crate::backend::gpu::Fault;
use crate::backend::gpu::batch::READ_WORK;
use crate::backend::gpu::interface::{Buffer, Quad};
use crate::backend::gpu::kernels::{Open, Opened, THREADS};
use crate::backend::gpu::pages::{Groups, Pages};
use crate::backend::gpu::segments::Segments;
use crate::backend::gpu::session::GpuBackend;
use crate::backend::partition::clusters::{Cluster, Opening};
use crate::numeric::parallel::{self, locked};

/// The most by which rounding the centers to `f32` may raise the cost, as a share of it.
const ROUNDING_SHARE: f64 = 1e-9;

/// Nothing changes these buffers any more.
#[derive(Clone)]
pub(in crate::backend) struct GpuLabels {
    pub(super) pages: Arc<Pages>,
    pub(super) labels: Buffer<u32>,
    segments: Segments,
    pub(super) centers: Buffer<Quad>,
    weights: Weights,
    pub sizes: Vec<usize>,
    /// Whether the means and costs in `f32` are as good as those in `f64`.
    pub is_precise: bool,
}

impl State<'_> {
    /// The clusters at their means with no members, and those members. No pass may follow.
    pub fn conclude(&mut self) -> Result<(Vec<Cluster>, GpuLabels), Fault> {
        self.measure(2);
        let (_, stats, places) = self.finish_with_centers()?;
        let cluster = |(center, &ClusterStats { mass, cost, .. })| Cluster { center, mass, cost, ..Cluster::default() };
        let (blur, cost) =
            stats.iter().fold((0.0, 0.0), |(blur, cost), it| (blur + it.mass * it.length, cost + it.cost));
        let (labels, centers) = (self.labels.clone(), self.means.centers.clone());
        *locked(&self.pages.groups) =
            Some(Groups { labels: labels.clone(), centers: centers.clone(), count: self.len() });
        let on_gpu = GpuLabels {
            pages: Arc::clone(&self.pages),
            labels,
            segments: self.segments.clone(),
            centers,
            weights: self.weights.clone(),
            sizes: stats.iter().map(|stats| stats.count as usize).collect(),
            is_precise: blur * f64::from(f32::EPSILON).powi(2) < ROUNDING_SHARE * cost,
        };
        Ok((places.into_iter().zip(&stats).map(cluster).collect(), on_gpu))
    }
}

impl GpuLabels {
    /// The rows of each cluster, in rising order.
    pub fn members(&self, gpu: GpuBackend) -> Result<Vec<Vec<u32>>, Fault> {
        let order = gpu.batch().read(&self.segments.order, self.segments.length)?;
        let mut rest = &order[..];
        Ok(parallel::map(self.sizes.iter().map(|&size| rest.split_off(..size).unwrap_or_default()), <[u32]>::to_vec))
    }

    /// The better of a center on the furthest row and one on the costliest, for each cluster with a row that costs more
    /// than `costly`. `None` where the host would find them sooner, as one workgroup takes a whole cluster.
    pub fn openings(&self, gpu: GpuBackend, costly: f64) -> Result<Option<Vec<Opening>>, Fault> {
        let Self { pages, segments: Segments { order, starts, count, .. }, centers, .. } = self;
        let (Weights { values: weights, is_weighted, heaviest }, lanes) = (&self.weights, pages.lanes());
        let (batch, largest) = (&mut gpu.batch(), self.sizes.iter().copied().max().unwrap_or(0));
        let turns = 2 * largest.div_ceil(THREADS / lanes) * (pages.quads / lanes + lanes + 8);
        let Some(page) = &pages.whole().filter(|_| turns <= batch.limits().turns) else { return Ok(None) };
        let downloads = Vec::from_iter([true, false].into_iter().take(1 + usize::from(*is_weighted)).map(|by_cost| {
            let (is_weighted, openings) = (*is_weighted, &mut batch.zeros(*count));
            let kernel = Open { lanes, by_cost, is_weighted, page, weights, order, starts, centers, openings };
            batch.run(count * THREADS, 2 * READ_WORK * pages.len * pages.dim, kernel);
            batch.download(openings, *count)
        }));
        let (done, unit) = (batch.finish()?, heaviest * pages.frame.zoom.powi(-2));
        let found = downloads.iter().map(|download| done.read(download)).collect::<Result<Vec<Vec<Opened>>, _>>()?;
        let best = |slot: usize| {
            let Opened { row, gain, .. } =
                found.iter().map(|found| found[slot]).max_by(|a, b| a.gain.total_cmp(&b.gain))?;
            (f64::from(found[0][slot].cost) * unit > costly).then(|| Opening {
                slot,
                row,
                gain: f64::from(gain) * unit,
            })
        };
        Ok(Some((0..*count).filter_map(best).collect()))
    }
}
