//! Lloyd steps, Hartigan passes and principal directions, many [rounds](super::rounds) at a time.

use bytemuck::cast_vec;

use super::Fault;
use super::batch::READ_WORK;
use super::interface::{Buffer, Constant};
use super::kernels::{Adopt, Along, Choose, Follow};
use super::pages::Pages;
use super::rank::Ranker;
use super::rounds::{Addends, Members, Partition, Proposing, Rule};
use super::segments::Lists;
use super::session::GpuBackend;
use crate::backend::blocks::{CANDIDATES, FEW_PLACES};
use crate::backend::clustering::{Census, Choices, Clustering, Pass, Passed, Survey};
use crate::numeric::hartigan::MOST_LEAVING;
use crate::tuning;

/// The threads that share a row, so that they read one line of memory.
fn lanes(pages: &Pages) -> usize {
    if pages.quads < 8 { 1 } else { 8 }
}

impl GpuBackend<'_> {
    /// The labels after up to so many Lloyd steps, in which a cluster's rows meet the centers in its list.
    pub fn lloyd(self, clustering: Clustering, lists: &[&[u32]], steps: usize) -> Result<(Vec<u32>, Census), Fault> {
        let pages = &*self.pages(clustering.rows)?;
        let mut partition = Partition::new(self, pages, clustering)?;
        let Partition { batch, members, summer, .. } = &mut partition;
        members.iter_mut().for_each(|members| summer.sorter.sort(batch, &members.labels, &mut members.segments));
        let (lists, stride) = (&Lists::upload(batch, lists, 0), FEW_PLACES + 1);
        let hits = &mut batch.zeros(members[0].labels.len * stride);
        for left in (0..steps).rev() {
            // The last assignment must see centers that are at their means.
            let step_length = if left > 1 { tuning::LLOYD_RELAXATION as f32 } else { 1.0 };
            partition.round(
                Rule::Lloyd { step_length },
                0,
                |batch, Proposing { page, members, centers, moved, .. }| {
                    let Members { labels, proposed, segments, .. } = members;
                    Ranker { pages, centers, lists, places: FEW_PLACES }.rank_into(batch, page, segments, hits);
                    let (length, order, spans, lists) = (page.len, &segments.order, &lists.spans, &lists.centers);
                    batch.run(length, 0, Follow { length, stride, order, labels, spans, lists, hits, proposed, moved });
                },
            );
            if partition.batch.must_stop() {
                break;
            }
        }
        let labels = partition.download_labels();
        let (done, census) = partition.finish()?;
        Ok((done.read_all(&labels)?, census))
    }

    /// Hartigan passes in which many rows move at once. One at a temperature of zero never raises the cost.
    pub fn hartigan(self, clustering: Clustering, choices: Choices, passes: &[Pass]) -> Result<Passed, Fault> {
        let pages = &*self.pages(clustering.rows)?;
        let mut partition = Partition::new(self, pages, clustering)?;
        partition.measure(passes.first().map_or(0, |pass| !pass.number as usize));
        let (Partition { batch, members, centers, .. }, mut found) = (&mut partition, Vec::new());
        let candidates: Vec<Buffer<u32>> = match choices {
            Choices::Known(known) => pages.ranges().map(|range| batch.upload(known[range].as_flattened())).collect(),
            Choices::Among(lists) => {
                let (lists, hits) =
                    (&Lists::upload(batch, lists, 0), &mut batch.zeros(members[0].labels.len * (CANDIDATES + 1)));
                let scan = |(range, Members { labels, segments, .. }): (_, &Members)| {
                    let page = pages.page(batch, clustering.rows, range);
                    Ranker { pages, centers, lists, places: CANDIDATES }.rank_into(batch, &page, segments, hits);
                    let (length, order, spans, lists) = (page.len, &segments.order, &lists.spans, &lists.centers);
                    let (places, mut candidates) = (Constant(CANDIDATES), batch.zeros(length * CANDIDATES));
                    let kernel =
                        Adopt { places, length, order, labels, spans, lists, hits, candidates: &mut candidates };
                    batch.run(length, 0, kernel);
                    found.push(batch.download(&candidates, candidates.len));
                    candidates
                };
                pages.ranges().zip(&*members).map(scan).collect()
            }
        };
        for &Pass { number, temperature } in passes {
            if partition.batch.must_stop() {
                break;
            }
            let (seed, rule) = (number as usize, Rule::Hartigan { most_rise: tuning::WARM_RISE * temperature });
            partition.round(rule, seed, |batch, Proposing { page, at, members, centers, clusters, .. }| {
                let kernel = Choose {
                    lanes: Constant(lanes(pages)),
                    choices: Constant(CANDIDATES),
                    first_row: page.first,
                    length: page.len,
                    dim: pages.dim,
                    quads: pages.quads,
                    fixed_count: clustering.fixed,
                    seed,
                    temperature,
                    most_leaving: MOST_LEAVING as f32,
                    rows: &page.rows,
                    weights: &members.weights,
                    labels: &members.labels,
                    candidates: &candidates[at],
                    centers,
                    clusters,
                    proposed: &mut members.proposed,
                };
                batch.run(page.len * lanes(pages), 2 * READ_WORK * page.len * pages.dim, kernel);
            });
        }
        let labels = partition.download_labels();
        let (done, census) = partition.finish()?;
        Ok(Passed { labels: done.read_all(&labels)?, candidates: cast_vec(done.read_all(&found)?), census })
    }

    /// Finds the means, and each cluster's principal direction by so many power iterations from a random one.
    pub fn survey(self, clustering: Clustering, iterations: usize, seed: u32) -> Result<Survey, Fault> {
        let (pages, seed) = (&*self.pages(clustering.rows)?, seed as usize);
        let mut partition = Partition::new(self, pages, clustering)?;
        partition.measure(seed);
        let (Partition { batch, members, centers, clusters, summer, .. }, mut offsets) = (&mut partition, Vec::new());
        let (mut directions, leans) = (batch.zeros(summer.totals.len), &mut batch.zeros(members[0].labels.len));
        for iteration in 0..=iterations {
            let (has_direction, is_last) = (iteration > 0, iteration == iterations);
            for (range, Members { weights, labels, segments, .. }) in pages.ranges().zip(&*members) {
                let page = &pages.page(batch, clustering.rows, range);
                let kernel = Along {
                    lanes: Constant(lanes(pages)),
                    first_row: page.first,
                    length: page.len,
                    dim: pages.dim,
                    quads: pages.quads,
                    has_direction,
                    is_last,
                    seed,
                    rows: &page.rows,
                    weights,
                    labels,
                    centers,
                    clusters,
                    directions: &directions,
                    leans,
                };
                batch.run(page.len * lanes(pages), READ_WORK * page.len * pages.dim, kernel);
                if is_last {
                    offsets.push(batch.download(leans, page.len));
                } else {
                    summer.add(batch, pages, page, Addends { weights: leans, centers, segments }, seed);
                }
            }
            std::mem::swap(&mut directions, &mut summer.totals);
        }
        let (done, census) = partition.finish()?;
        Ok(Survey { census, offsets: done.read_all(&offsets)? })
    }
}
