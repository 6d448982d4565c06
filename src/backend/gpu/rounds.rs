//! A partition of the rows on the device, which changes round by round.
//!
//! In a *round*, rows propose new labels, the rows are sorted by those and summed, and the device judges by the new
//! cost whether the round stands. Only then do the labels and the centers change.

use bytemuck::{cast_slice, cast_vec};

use super::Fault;
use super::batch::{Batch, Download, READ_WORK};
use super::interface::{Atomic, Buffer, Constant, Page, Quad};
use super::kernels::{Cluster, Commit, Judge, Move, Price, Sum, Sums, Totals, Verdict};
use super::pages::{Pages, RESOLUTION};
use super::segments::{Segments, Sorter};
use crate::backend::blocks::CANDIDATES;
use crate::numeric::{dot_f32, median};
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

/// The buffers of a partition, which stay on the device from one pass to the next.
pub(super) struct Buffers {
    pub members: Vec<Members>,
    /// For each page, or empty until a pass needs them.
    pub candidates: Vec<Buffer<u32>>,
    pub centers: Buffer<Quad>,
    pub clusters: Buffer<Cluster>,
    costs: Buffer<f32>,
    /// The totals of the clusters, and the memory in which they are found.
    pub totals: Buffer<Sum>,
    parts: Buffer<Sum>,
    pub sorter: Sorter,
    /// The unit of the weights.
    heaviest: f64,
}

/// The rounds of one pass, with what they send back to the host.
pub(super) struct Rounds<'a> {
    pub batch: Batch<'a>,
    pub rows: &'a Rows<'a>,
    pub pages: &'a Pages,
    pub fixed: usize,
    pub held: Buffers,
    verdict: Buffer<Verdict>,
    pub moved: Buffer<Atomic>,
    labels: Vec<Download<u32>>,
    pub candidates: Vec<Download<u32>>,
    pub offsets: Vec<Download<f32>>,
}

/// A cluster's totals, in the units of the rows.
#[derive(Clone, Copy)]
pub(super) struct ClusterStats {
    pub mass: f64,
    pub cost: f64,
    pub count: u32,
}

/// What some rounds reached. A list of the rows is empty unless they sent it back.
pub(super) struct Reached {
    pub held: Buffers,
    /// In the units of the rows. They come from `f32`, and the mean of a lone far row may be well off.
    pub centers: Vec<f64>,
    pub stats: Vec<ClusterStats>,
    pub labels: Vec<u32>,
    pub candidates: Vec<[u32; CANDIDATES]>,
    /// How far each row lies from its mean along its cluster's principal direction, in the pages' frame.
    pub offsets: Vec<f32>,
}

/// How a round ends.
#[derive(Clone, Copy)]
pub(super) enum Rule {
    /// The centers go so many times the way to their means. The rounds end once no row moves or the cost stops falling.
    Lloyd { step_length: f32 },
    /// The round stands if the cost rises by at most this share.
    Hartigan { most_rise: f32 },
}

impl Buffers {
    pub fn upload(
        batch: &mut Batch,
        pages: &Pages,
        rows: &Rows,
        labels: &[u32],
        centers: &Rows,
    ) -> Result<Self, Fault> {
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
                None => pages.ones(batch),
            };
            let (segments, labels) = (Segments::unsorted(batch, range.len(), k), batch.upload(&labels[range]));
            Members { weights, proposed: batch.copy(&labels), labels, segments }
        };
        Ok(Self {
            members: pages.ranges().map(upload).collect(),
            candidates: Vec::new(),
            centers: batch.upload(&pages.narrow(centers)),
            clusters: batch.zeros(k),
            costs: batch.zeros(k),
            totals: batch.zeros(k * pages.quads),
            parts: batch.zeros((k + longest / PART_ROWS) * pages.quads),
            sorter: Sorter::new(batch, longest),
            heaviest,
        })
    }

    /// Adds the rows of the page `at` to the totals, which the first page resets. Any `weights` replace their own.
    pub fn add(&mut self, batch: &mut Batch, page: &Page, at: usize, weights: Option<&Buffer<f32>>, seed: usize) {
        let Self { members, centers, totals, parts: sums, .. } = self;
        let Members { weights: own, segments: sorted @ Segments { order, starts }, .. } = &members[at];
        let (first_row, quads, weights) = (page.first_row, page.quads, weights.unwrap_or(own));
        let (segments, items, part_rows) = (sorted.count(), sorted.parts(PART_ROWS) * quads, Constant(PART_ROWS));
        let kernel = Sums { part_rows, items, segments, page, weights, centers, order, starts, sums };
        batch.run(items, READ_WORK * page.length * page.dim, kernel);
        let kernel = Totals { part_rows, first_row, quads, segments, seed, order, starts, sums, totals };
        batch.run(segments * quads, 0, kernel);
    }
}

impl<'a> Rounds<'a> {
    pub fn new(mut batch: Batch<'a>, rows: &'a Rows<'a>, pages: &'a Pages, fixed: usize, held: Buffers) -> Self {
        let (verdict, moved, (labels, candidates, offsets)) = (batch.zeros(1), batch.zeros(1), Default::default());
        Self { batch, rows, pages, fixed, held, verdict, moved, labels, candidates, offsets }
    }

    /// `propose` makes the proposals of one page, which it is given with its number.
    pub fn round(&mut self, rule: Rule, seed: usize, mut propose: impl FnMut(&mut Self, &Page, usize)) {
        for (at, range) in self.pages.ranges().enumerate() {
            let page = &self.pages.page(&mut self.batch, self.rows, range);
            propose(self, page, at);
            let Members { proposed, segments, .. } = &mut self.held.members[at];
            self.held.sorter.sort(&mut self.batch, proposed, segments);
            self.held.add(&mut self.batch, page, at, None, seed);
        }
        let Self { batch, verdict, moved, .. } = self;
        let Buffers { members, centers, clusters, costs, totals, .. } = &mut self.held;
        let (quads, segments, fixed_count) = (self.pages.quads, clusters.len, self.fixed);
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
        for Members { labels, proposed, .. } in members {
            batch.run(labels.len, 0, Commit { length: labels.len, verdict, labels, proposed });
        }
        if ends_at_rest {
            batch.halt_if(verdict);
        }
    }

    /// Moves the centers to their means, and totals the clusters.
    pub fn measure(&mut self, seed: usize) {
        self.round(Rule::Hartigan { most_rise: 0.0 }, seed, |_, _, _| ());
    }

    pub fn download_labels(&mut self) {
        self.labels = self.held.members.iter().map(|page| self.batch.download(&page.labels, page.labels.len)).collect();
    }

    /// Waits for the rounds. It fails if `f32` does not resolve some cluster.
    pub fn finish(self) -> Result<Reached, Fault> {
        let Self { mut batch, pages, held, .. } = self;
        let centers = batch.download(&held.centers, held.centers.len);
        let (clusters, done) = (batch.download(&held.clusters, held.clusters.len), batch.finish()?);
        let (centers, clusters) = (done.read(&centers)?, done.read(&clusters)?);
        let squared_radius = |cluster: &Cluster| f64::from(cluster.cost) / f64::from(cluster.mass);
        let radii = clusters.iter().filter(|cluster| cluster.cost > 0.0).map(squared_radius).collect();
        // If no cluster has any size, its rows are equal or are blurred into one, and the sample knows which.
        let usual = median(radii).unwrap_or(if pages.require_sharp().is_ok() { FAR } else { 0.0 });
        let is_blurred = |(cluster, center): (&Cluster, &[Quad])| {
            let length = f64::from(dot_f32(cast_slice(center), cast_slice(center)));
            cluster.count > 1 && length > FAR.min(RESOLUTION * usual.max(squared_radius(cluster)))
        };
        if clusters.iter().zip(centers.chunks(pages.quads)).any(is_blurred) {
            return Err(Fault::Blurred);
        }
        let (heaviest, unit) = (held.heaviest, held.heaviest * pages.frame.zoom.powi(-2));
        let stats = |&Cluster { mass, cost, count, .. }: &Cluster| ClusterStats {
            mass: f64::from(mass) * heaviest,
            cost: f64::from(cost) * unit,
            count,
        };
        Ok(Reached {
            held,
            centers: pages.frame.widen(cast_slice(&centers), 4 * pages.quads),
            stats: clusters.iter().map(stats).collect(),
            labels: done.read_all(&self.labels)?,
            candidates: cast_vec(done.read_all(&self.candidates)?),
            offsets: done.read_all(&self.offsets)?,
        })
    }
}
