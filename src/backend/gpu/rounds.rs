//! A partition of the rows on the device, which changes round by round.
//!
//! In a *round*, rows propose new labels, the rows are sorted by those and summed, and the device judges by the new
//! cost whether the round stands. Only then do the labels and the centers change.

use bytemuck::cast_slice;

use super::Fault;
use super::batch::{Batch, Done, Download, READ_WORK};
use super::interface::{Atomic, Buffer, Constant, Quad};
use super::kernels::{Cluster, Commit, Judge, Move, Price, Sum, Sums, Totals, Verdict};
use super::pages::{Page, Pages, RESOLUTION};
use super::segments::{Segments, Sorter};
use super::session::GpuBackend;
use crate::backend::clustering::{Census, Clustering};
use crate::numeric::dot_f32;
use crate::rows::Rows;

/// The most rows that one thread sums, which bounds its loop and its rounding.
const PART_ROWS: usize = 128;
/// The lightest weight, as a share of the heaviest, whose products stay far from underflow.
const LIGHTEST: f64 = 1e-20;
/// The squared length from which a center's rows may have been clamped.
const FAR: f64 = 1e20;

/// What is known of the rows of one page.
pub(super) struct Members {
    pub weights: Buffer<f32>,
    pub labels: Buffer<u32>,
    /// The same, but for a round under way.
    pub proposed: Buffer<u32>,
    /// The rows by their proposed labels.
    pub segments: Segments,
}

/// The totals of the clusters, and the memory in which they are found.
pub(super) struct Summer {
    pub sorter: Sorter,
    parts: Buffer<Sum>,
    pub totals: Buffer<Sum>,
}

/// A partition on the device.
pub(super) struct Partition<'a> {
    pub batch: Batch<'a>,
    rows: &'a Rows<'a>,
    pages: &'a Pages,
    pub members: Vec<Members>,
    pub centers: Buffer<Quad>,
    pub clusters: Buffer<Cluster>,
    costs: Buffer<f32>,
    pub summer: Summer,
    verdict: Buffer<Verdict>,
    moved: Buffer<Atomic>,
    fixed: usize,
    /// The unit of the weights.
    heaviest: f64,
}

/// How a round ends.
#[derive(Clone, Copy)]
pub(super) enum Rule {
    /// The centers go so many times the way to their means. The rounds end once no row moves or the cost stops falling.
    Lloyd { step_length: f32 },
    /// The round stands if the cost rises by at most this share.
    Hartigan { most_rise: f32 },
}

/// What a page's proposals are made from.
pub(super) struct Proposing<'a> {
    pub page: &'a Page,
    pub at: usize,
    pub members: &'a mut Members,
    pub centers: &'a Buffer<Quad>,
    pub clusters: &'a Buffer<Cluster>,
    pub moved: &'a mut Buffer<Atomic>,
}

pub(super) struct Addends<'a> {
    pub weights: &'a Buffer<f32>,
    pub centers: &'a Buffer<Quad>,
    pub segments: &'a Segments,
}

impl Summer {
    /// Adds the weighted rows of a page to the totals, which the first page resets.
    pub fn add(&mut self, batch: &mut Batch, pages: &Pages, page: &Page, addends: Addends, seed: usize) {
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

impl<'a> Partition<'a> {
    pub fn new(gpu: GpuBackend<'a>, pages: &'a Pages, clustering: Clustering<'a>) -> Result<Self, Fault> {
        let (Clustering { rows, labels, centers, fixed }, mut batch) = (clustering, gpu.batch());
        let (k, longest) = (centers.len(), pages.ranges().next().map_or(0, |range| range.len()));
        let heaviest = rows.weights().map_or(1.0, |weights| weights.iter().copied().fold(0.0, f64::max));
        if rows.weights().is_some_and(|weights| weights.iter().any(|&weight| weight < LIGHTEST * heaviest)) {
            return Err(Fault::Uneven);
        }
        assert!(labels.len() == rows.len() && labels.iter().fold(0, |most, &label| most.max(label)) < k as u32);
        let upload = |range: std::ops::Range<usize>| {
            let weights = match rows.weights() {
                Some(all) => {
                    batch.upload(&Vec::from_iter(all[range.clone()].iter().map(|weight| (weight / heaviest) as f32)))
                }
                None => pages.ones(&mut batch),
            };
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

    pub fn round(&mut self, rule: Rule, seed: usize, mut propose: impl FnMut(&mut Batch, Proposing)) {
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
    pub fn measure(&mut self, seed: usize) {
        self.round(Rule::Hartigan { most_rise: 0.0 }, seed, |_, _| ());
    }

    pub fn download_labels(&mut self) -> Vec<Download<u32>> {
        self.members.iter().map(|members| self.batch.download(&members.labels, members.labels.len)).collect()
    }

    /// Waits for the rounds. It fails if `f32` does not resolve some cluster.
    pub fn finish(mut self) -> Result<(Done<'a>, Census), Fault> {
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
