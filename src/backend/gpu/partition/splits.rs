//! Splitting and merging clusters. The device prices both and relabels the rows, and the host chooses by the prices.

use super::state::{ClusterStats, State};
use crate::backend::blocks::CANDIDATES;
use crate::backend::gpu::Fault;
use crate::backend::gpu::batch::READ_WORK;
use crate::backend::gpu::interface::Constant;
use crate::backend::gpu::kernels::{
    Along, Cuts, Inherit, LINKS, MERGERS, Mergers, Power, Renumber, Split, THREADS, TILE,
};
use crate::backend::gpu::segments::Segments;
use crate::backend::partition::gaps::KnownGaps;
use crate::backend::partition::links::LISTS;
use crate::geometry::SPLITS;

/// The rows of a cluster in a power iteration, as in `power.wgsl`.
const SAMPLED_ROWS: usize = 256;

impl State<'_> {
    /// Finds a cut of each cluster across its principal direction, and returns what it gains in the units of the rows.
    /// For a cut that `is_at_mean`, the gain only says whether there are rows on both sides.
    pub fn price_cuts(&mut self, is_at_mean: bool, seed: usize) -> Result<(Vec<f64>, Vec<ClusterStats>), Fault> {
        self.measure(if is_at_mean { 1 } else { 2 });
        let Self { batch, rows, pages, labels, clusters, scratch, capacity, .. } = self;
        let (Segments { order, starts, count, .. }, centers) = (&self.segments, &self.means.centers);
        let (weights, is_weighted, lanes) = (&self.weights.values, self.weights.is_weighted, pages.lanes());
        batch.require(SAMPLED_ROWS / TILE * (2 * pages.quads + lanes * (lanes + 8)) <= batch.limits().turns);
        let [directions, next] = scratch.directions.get_or_insert_with(|| [(); 2].map(|()| batch.zeros(centers.len)));
        for iteration in 0..=SPLITS.iterations {
            let has_direction = iteration > 0;
            pages.visit(batch, rows, 0..pages.len, |batch, page| {
                let kernel = Power {
                    lanes,
                    has_direction,
                    seed,
                    is_weighted,
                    page,
                    weights,
                    order,
                    starts,
                    centers,
                    clusters,
                    directions,
                    next,
                };
                batch.run(count * TILE, 2 * READ_WORK * pages.len.min(count * SAMPLED_ROWS) * pages.dim, kernel);
            });
            std::mem::swap(directions, next);
        }
        let (offsets, planes, gains) = scratch
            .cuts
            .get_or_insert_with(|| (batch.zeros(pages.len), batch.zeros(*capacity), batch.zeros(*capacity)));
        pages.visit(batch, rows, 0..pages.len, |batch, page| {
            batch.run(
                page.length * lanes,
                READ_WORK * page.length * page.dim,
                Along { lanes, page, labels, centers, directions, offsets },
            );
        });
        let slices = Constant(SPLITS.slices);
        let kernel = Cuts { slices, is_at_mean, is_weighted, weights, order, starts, offsets, clusters, planes, gains };
        batch.run(count * THREADS, READ_WORK * pages.len, kernel);
        let (gains, unit) = (batch.download(gains, *count), self.weights.heaviest * self.squared_unit());
        let (done, stats) = self.finish()?;
        Ok((done.read(&gains)?.into_iter().map(|gain| f64::from(gain) * unit).collect(), stats))
    }

    /// Makes the cuts of some clusters, as they were just priced.
    pub fn split(&mut self, chosen: &[u32]) {
        let (k, length, places) = (self.len(), self.pages.len, Constant(CANDIDATES));
        let mut twins = vec![u32::MAX; k];
        chosen.iter().zip(k as u32..).for_each(|(&cluster, twin)| twins[cluster as usize] = twin);
        let Self { batch, labels, scratch, proposed, .. } = self;
        let (offsets, planes, _) = scratch.cuts.as_ref().expect("cuts are priced first");
        // Without candidates, any other buffer fills their binding.
        let (has_candidates, candidates) =
            (scratch.candidates.is_some(), scratch.candidates.as_mut().unwrap_or(proposed));
        let twins = &batch.upload(&twins);
        batch.run(length, 0, Split { places, length, has_candidates, twins, planes, offsets, labels, candidates });
        self.inherit(&Vec::from_iter((0..k as u32).chain(chosen.iter().copied())));
    }

    /// Starts each cluster's center from that of its source.
    fn inherit(&mut self, sources: &[u32]) {
        let (quads, segments) = (self.pages.quads, sources.len());
        self.relabelled(segments);
        let kernel =
            Inherit { quads, segments, sources: &self.batch.upload(sources), centers: &mut self.means.centers };
        self.batch.run(segments * quads, 0, kernel);
    }

    /// The gaps from each cluster to those that are cheapest to merge with. The last clusters came from `parents`.
    pub fn price_mergers(&mut self, parents: &[u32]) -> Result<KnownGaps, Fault> {
        self.measure(2);
        let (k, links, quads) = (self.len(), &self.vote(LISTS.merge_voters), self.pages.quads);
        let Self { batch, clusters, .. } = self;
        let parents = &batch.upload(&[&vec![u32::MAX; k - parents.len()], parents].concat());
        let (mergers, centers, considered) = (&mut batch.zeros(k * MERGERS), &self.means.centers, LISTS.merge_links);
        let (most_links, most_mergers, fixed_count) = (Constant(LINKS), Constant(MERGERS), self.fixed);
        let kernel = Mergers {
            most_links,
            most_mergers,
            considered,
            quads,
            fixed_count,
            centers,
            clusters,
            links,
            parents,
            mergers,
        };
        batch.run(k * TILE, READ_WORK * k * considered * 4 * quads, kernel);
        let (mergers, unit) = (batch.download(mergers, mergers.len), self.squared_unit());
        let (done, stats) = self.finish()?;
        let mergers = done.read(&mergers)?;
        let gaps = mergers.chunks(MERGERS).map(|offered| {
            offered
                .iter()
                .filter(|it| it.other != u32::MAX)
                .map(|it| (it.other, f64::from(it.squared) * unit))
                .collect()
        });
        Ok(KnownGaps::new(gaps.collect(), stats.iter().map(|stats| stats.mass).collect(), self.fixed))
    }

    /// Gives each cluster's rows to its heir, of which there are `count`.
    pub fn merge(&mut self, heirs: &[u32], count: usize) {
        let Self { batch, labels, scratch, .. } = self;
        let uploaded = &batch.upload(heirs);
        for numbers in std::iter::once(labels).chain(&mut scratch.candidates) {
            batch.run(numbers.len, 0, Renumber { length: numbers.len, heirs: uploaded, numbers });
        }
        // A number whose cluster has gone is filled by one of those beyond the count.
        let mut sources = Vec::from_iter(0..count as u32);
        let filling = heirs.iter().zip(0..).skip(count).filter(|&(&heir, _)| heirs[heir as usize] != heir);
        filling.for_each(|(&heir, cluster)| sources[heir as usize] = cluster);
        self.inherit(&sources);
    }
}
