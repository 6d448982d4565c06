//! Lloyd steps, Hartigan passes and principal directions, many rounds at a time.
//!
//! In a *round*, rows propose new labels, the rows are sorted by those and summed, and the device judges by the new cost
//! whether the round stands. Only then do the labels and the centers change.

use bytemuck::{cast_slice, cast_vec};

use super::Fault;
use super::batch::{Batch, Done, Download, READ_WORK};
use super::interface::{Atomic, Buffer, Constant, Quad};
use super::kernels::{Adopt, Along, Choose, Cluster, Commit, Follow, Judge, Move, Price, Sum, Sums, Totals, Verdict};
use super::pages::{Page, Pages, RESOLUTION};
use super::rank::Ranker;
use super::segments::{Lists, Segments, Sorter};
use super::session::GpuBackend;
use crate::backend::blocks::{CANDIDATES, FEW_PLACES};
use crate::backend::clustering::{Census, Choices, Clustering, Pass, Passed, Survey};
use crate::numeric::dot_f32;
use crate::numeric::hartigan::MOST_LEAVING;
use crate::rows::Rows;
use crate::tuning;

/// The most rows that one thread sums, which bounds its loop and its rounding.
const PART_ROWS: usize = 128;
/// The lightest weight, as a share of the heaviest, whose products stay far from underflow.
const LIGHTEST: f64 = 1e-20;
/// The squared length from which a center's rows may have been clamped.
const FAR: f64 = 1e20;

/// What is known of the rows of one page.
struct Members {
    weights: Buffer<f32>,
    labels: Buffer<u32>,
    /// The same, but for a round under way.
    proposed: Buffer<u32>,
    /// The rows by their proposed labels.
    segments: Segments,
}

/// The totals of the clusters, and the memory in which they are found.
struct Summer {
    sorter: Sorter,
    parts: Buffer<Sum>,
    totals: Buffer<Sum>,
}

/// A partition on the device.
struct Partition<'a> {
    batch: Batch<'a>,
    rows: &'a Rows<'a>,
    pages: &'a Pages,
    members: Vec<Members>,
    centers: Buffer<Quad>,
    clusters: Buffer<Cluster>,
    costs: Buffer<f32>,
    summer: Summer,
    verdict: Buffer<Verdict>,
    moved: Buffer<Atomic>,
    fixed: usize,
    /// The unit of the weights.
    heaviest: f64,
}

/// How a round ends.
#[derive(Clone, Copy)]
enum Rule {
    /// The centers go so many times the way to their means. The rounds end once no row moves or the cost stops falling.
    Lloyd { step_length: f32 },
    /// The round stands if the cost rises by at most this share.
    Hartigan { most_rise: f32 },
}

/// What a page's proposals are made from.
struct Proposing<'a> {
    page: &'a Page,
    at: usize,
    members: &'a mut Members,
    centers: &'a Buffer<Quad>,
    clusters: &'a Buffer<Cluster>,
    moved: &'a mut Buffer<Atomic>,
}

/// The threads that share a row, so that they read one line of memory.
fn lanes(pages: &Pages) -> usize {
    if pages.quads < 8 { 1 } else { 8 }
}

impl Summer {
    /// Adds the weighted rows of a page to the totals, which the first page resets.
    fn add(&mut self, batch: &mut Batch, pages: &Pages, page: &Page, addends: Addends, seed: usize) {
        let Addends { weights, centers, segments: sorted @ Segments { order, starts } } = addends;
        let (dim, quads, segments, sums) = (pages.dim, pages.quads, sorted.count(), &mut self.parts);
        let (items, part_rows, rows) = (sorted.parts(PART_ROWS) * quads, Constant(PART_ROWS), &page.rows);
        let kernel = Sums { part_rows, items, dim, quads, segments, rows, weights, centers, order, starts, sums };
        batch.run(items, READ_WORK * page.len * dim, kernel);
        let (part_rows, first_row, totals) = (Constant(PART_ROWS), page.first, &mut self.totals);
        batch.run(
            segments * quads,
            0,
            Totals { part_rows, first_row, quads, segments, seed, order, starts, sums, totals },
        );
    }
}

struct Addends<'a> {
    weights: &'a Buffer<f32>,
    centers: &'a Buffer<Quad>,
    segments: &'a Segments,
}

impl<'a> Partition<'a> {
    fn new(gpu: GpuBackend<'a>, pages: &'a Pages, clustering: Clustering<'a>) -> Result<Self, Fault> {
        let (Clustering { rows, labels, centers, fixed }, mut batch) = (clustering, gpu.batch());
        let (k, longest) = (centers.len(), pages.ranges().next().map_or(0, |range| range.len()));
        let heaviest = rows.weights().map_or(1.0, |weights| weights.iter().copied().fold(0.0, f64::max));
        if rows.weights().is_some_and(|weights| weights.iter().any(|&weight| weight < LIGHTEST * heaviest)) {
            return Err(Fault::Uneven);
        }
        assert!(labels.len() == rows.len() && labels.iter().fold(0, |most, &label| most.max(label)) < k as u32);
        let upload = |range: std::ops::Range<usize>| {
            let weights = batch.upload(&Vec::from_iter(range.clone().map(|row| (rows.weight(row) / heaviest) as f32)));
            let (segments, labels) = (Segments::unsorted(&mut batch, range.len(), k), batch.upload(&labels[range]));
            Members { weights, proposed: batch.copy(&labels), labels, segments }
        };
        Ok(Self {
            members: pages.ranges().map(upload).collect(),
            centers: batch.upload(&pages.narrow(centers)),
            clusters: batch.zeros(k),
            costs: batch.zeros(k),
            summer: Summer {
                sorter: Sorter::new(&mut batch, longest),
                parts: batch.zeros((k + longest / PART_ROWS) * pages.quads),
                totals: batch.zeros(k * pages.quads),
            },
            verdict: batch.zeros(1),
            moved: batch.zeros(1),
            batch,
            rows,
            pages,
            fixed,
            heaviest,
        })
    }

    fn round(&mut self, rule: Rule, seed: usize, mut propose: impl FnMut(&mut Batch, Proposing)) {
        let Self { batch, pages, centers, clusters, costs, summer, verdict, moved, .. } = self;
        for (at, (range, members)) in pages.ranges().zip(&mut self.members).enumerate() {
            let page = &pages.page(batch, self.rows, range);
            propose(batch, Proposing { page, at, members, centers, clusters, moved });
            summer.sorter.sort(batch, &members.proposed, &mut members.segments);
            summer.add(
                batch,
                pages,
                page,
                Addends { weights: &members.weights, centers, segments: &members.segments },
                seed,
            );
        }
        let (quads, segments, totals, fixed_count) = (pages.quads, clusters.len, &summer.totals, self.fixed);
        let (priced_in_place, ends_at_rest, most_rise, step_length) = match rule {
            Rule::Lloyd { step_length } => (segments, true, 1.0, step_length),
            Rule::Hartigan { most_rise } => (fixed_count, false, most_rise, 1.0),
        };
        batch.run(segments, 0, Price { quads, segments, fixed_count: priced_in_place, totals, costs });
        batch.run(1, 0, Judge { segments, ends_at_rest, most_rise, costs, moved, verdict });
        batch.run(
            segments * quads,
            0,
            Move { quads, segments, fixed_count, step_length, verdict, totals, costs, centers, clusters },
        );
        for Members { labels, proposed, .. } in &mut self.members {
            batch.run(labels.len, 0, Commit { length: labels.len, verdict, labels, proposed });
        }
        if ends_at_rest {
            batch.halt_if(verdict);
        }
    }

    /// Moves the centers to their means, and totals the clusters.
    fn measure(&mut self, seed: usize) {
        self.round(Rule::Hartigan { most_rise: 0.0 }, seed, |_, _| ());
    }

    fn download_labels(&mut self) -> Vec<Download<u32>> {
        self.members.iter().map(|members| self.batch.download(&members.labels, members.labels.len)).collect()
    }

    /// Waits for the rounds. It fails if `f32` does not resolve some cluster.
    fn finish(mut self) -> Result<(Done<'a>, Census), Fault> {
        let centers = self.batch.download(&self.centers, self.centers.len);
        let clusters = self.batch.download(&self.clusters, self.clusters.len);
        let (done, pages) = (self.batch.finish()?, self.pages);
        let (centers, clusters) = (done.read(&centers)?, done.read(&clusters)?);
        let squared_radius = |cluster: &Cluster| f64::from(cluster.cost) / f64::from(cluster.mass);
        let mut radii = Vec::from_iter(clusters.iter().filter(|cluster| cluster.cost > 0.0).map(squared_radius));
        radii.sort_unstable_by(f64::total_cmp);
        // If no cluster has any size, its rows are equal or are blurred into one, and the sample knows which.
        let usual =
            radii.get(radii.len() / 2).copied().unwrap_or(if pages.require_sharp().is_ok() { FAR } else { 0.0 });
        let is_blurred = |(cluster, center): (&Cluster, &[Quad])| {
            let length = f64::from(dot_f32(cast_slice(center), cast_slice(center)));
            cluster.count > 1 && length > FAR.min(RESOLUTION * usual.max(squared_radius(cluster)))
        };
        if clusters.iter().zip(centers.chunks(pages.quads)).any(is_blurred) {
            return Err(Fault::Blurred);
        }
        let unit = self.heaviest * pages.frame.zoom.powi(-2);
        let census = Census {
            centers: pages.widen(&centers),
            masses: clusters.iter().map(|cluster| f64::from(cluster.mass) * self.heaviest).collect(),
            costs: clusters.iter().map(|cluster| f64::from(cluster.cost) * unit).collect(),
            counts: clusters.iter().map(|cluster| cluster.count).collect(),
        };
        Ok((done, census))
    }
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

    /// Hartigan passes in which many rows move at once. A round at a temperature of zero never raises the cost.
    pub fn hartigan(self, clustering: Clustering, choices: Choices, passes: &[Pass]) -> Result<Passed, Fault> {
        let pages = &*self.pages(clustering.rows)?;
        let mut partition = Partition::new(self, pages, clustering)?;
        partition.measure(passes.first().map_or(0, |pass| pass.number as usize));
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
        let stride = tuning::PARALLEL_ROUNDS;
        for (&Pass { number, temperature }, phase) in
            passes.iter().flat_map(|pass| (0..stride).map(move |phase| (pass, phase)))
        {
            if partition.batch.must_stop() {
                break;
            }
            let (seed, rule) =
                (number as usize * stride + phase, Rule::Hartigan { most_rise: tuning::WARM_RISE * temperature });
            partition.round(rule, seed, |batch, Proposing { page, at, members, centers, clusters, .. }| {
                let taken = page.len.saturating_sub(phase).div_ceil(stride);
                let kernel = Choose {
                    lanes: Constant(lanes(pages)),
                    choices: Constant(CANDIDATES),
                    first_row: page.first,
                    length: page.len,
                    dim: pages.dim,
                    quads: pages.quads,
                    fixed_count: clustering.fixed,
                    stride,
                    phase,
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
                batch.run(taken * lanes(pages), 2 * READ_WORK * taken * pages.dim, kernel);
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
