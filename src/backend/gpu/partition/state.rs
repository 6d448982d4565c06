//! The buffers of a partition, and the rounds in which it changes.
//!
//! In a *round*, rows propose new labels, the rows are sorted by those and summed, and the device judges by the new
//! cost whether the round stands. Only then do the labels and the centers change.

use std::sync::Arc;

use bytemuck::cast_slice;

use crate::backend::gpu::Fault;
use crate::backend::gpu::batch::{Batch, Done, READ_WORK};
use crate::backend::gpu::interface::{Atomic, Buffer, Quad};
use crate::backend::gpu::kernels::{
    Cluster, Commit, Hit, Judge, Link, Move, Plane, Price, Priced, Sum, Sums, THREADS, Totals, Verdict,
};
use crate::backend::gpu::pages::{Pages, RESOLUTION};
use crate::backend::gpu::segments::{Lists, Segments, Sorter};
use crate::numeric::{median, parallel};
use crate::rows::Rows;

/// The rows that one thread sums, which bounds its loop and its rounding, unless those sums would not fit a binding.
const PART_ROWS: usize = 128;
/// The lightest weight, as a share of the heaviest, whose products stay far from underflow.
const LIGHTEST: f64 = 1e-20;
/// The squared length from which a center's rows may have been clamped.
const FAR: f64 = 1e20;

/// Every buffer has room for `capacity` clusters, and is allocated once: at the start, or when a pass first needs it.
pub(in crate::backend::gpu) struct State<'a> {
    pub batch: Batch<'a>,
    pub rows: &'a Rows<'a>,
    pub pages: Arc<Pages>,
    pub fixed: usize,
    pub capacity: usize,
    /// The cluster that had the most rows at the start, and so lies amid the others.
    pub largest: usize,
    pub weights: Weights,
    pub labels: Buffer<u32>,
    /// The labels of a round under way.
    pub proposed: Buffer<u32>,
    /// The rows by the labels that were last summed. It has a segment for each cluster.
    pub segments: Segments,
    pub sorter: Sorter,
    pub means: Means,
    pub clusters: Buffer<Cluster>,
    prices: Buffer<Priced>,
    pub verdict: Buffer<Verdict>,
    pub moved: Buffer<Atomic>,
    /// Whether `segments` follow the labels, and whether the centers and `clusters` do.
    pub is_sorted: bool,
    pub is_measured: bool,
    pub scratch: Scratch,
}

#[derive(Clone)]
pub(in crate::backend::gpu) struct Weights {
    /// One for all, if the rows have none.
    pub values: Buffer<f32>,
    pub is_weighted: bool,
    /// Their unit.
    pub heaviest: f64,
}

/// The buffers whose size follows the columns.
pub(in crate::backend::gpu) struct Means {
    pub centers: Buffer<Quad>,
    totals: Buffer<Sum>,
    parts: Buffer<Sum>,
    part_rows: usize,
}

/// The buffers that only some passes need.
#[derive(Default)]
pub(in crate::backend::gpu) struct Scratch {
    pub earlier: Option<Buffer<u32>>,
    pub hits: Option<Buffer<Hit>>,
    pub candidates: Option<Buffer<u32>>,
    pub links: Option<Buffer<Link>>,
    /// Where the strongest links lead, with their order by that.
    pub ends: Option<(Buffer<u32>, Segments, Sorter)>,
    pub lists: Option<Lists>,
    pub directions: Option<[Buffer<Quad>; 2]>,
    /// Each row's offset along its cluster's direction, and each cluster's cut with its gain.
    pub cuts: Option<(Buffer<f32>, Buffer<Plane>, Buffer<f32>)>,
}

/// A cluster's totals, in the units of the rows.
#[derive(Clone, Copy)]
pub(in crate::backend::gpu) struct ClusterStats {
    pub mass: f64,
    pub cost: f64,
    pub count: u32,
    /// The center's squared distance from the origin of the frame.
    pub length: f64,
}

type Centers = Vec<Vec<f64>>;

/// How a round ends.
#[derive(Clone, Copy)]
pub(in crate::backend::gpu) enum Rule {
    /// The labels stand as they are.
    Measure,
    /// The centers go `step_length` times the way to their means. The rounds end once no row moves or the cost stops
    /// falling.
    Lloyd { step_length: f32 },
    /// The round stands if the cost rises by at most this share.
    Hartigan { most_rise: f32 },
}

impl Weights {
    fn upload(batch: &mut Batch, rows: &Rows) -> Result<Self, Fault> {
        let all = rows.weights().unwrap_or(&[1.0]);
        let heaviest = all.iter().copied().fold(0.0, f64::max);
        if all.iter().any(|&weight| weight < LIGHTEST * heaviest) {
            return Err(Fault::Uneven);
        }
        let values = batch.upload(&Vec::from_iter(all.iter().map(|weight| (weight / heaviest) as f32)));
        Ok(Self { values, is_weighted: rows.weights().is_some(), heaviest })
    }
}

impl Means {
    /// Every center is at the origin of the frame.
    pub fn new(batch: &mut Batch, pages: &Pages, capacity: usize) -> Self {
        let (limits, quads) = (batch.limits(), pages.quads);
        let part_rows = PART_ROWS.max((pages.len * quads * size_of::<Sum>()).div_ceil(limits.binding / 2));
        batch.require(part_rows <= limits.turns);
        let parts = batch.zeros((capacity + pages.len / part_rows) * quads);
        Self { centers: batch.zeros(capacity * quads), totals: batch.zeros(capacity * quads), parts, part_rows }
    }
}

impl<'a> State<'a> {
    /// All rows in one cluster. `pages` hold the rows or a sketch of them.
    pub fn new(
        mut batch: Batch<'a>,
        rows: &'a Rows<'a>,
        pages: Arc<Pages>,
        fixed: usize,
        capacity: usize,
    ) -> Result<Self, Fault> {
        let length = rows.len();
        batch.require(length.max(capacity) / THREADS <= batch.limits().turns);
        Ok(Self {
            weights: Weights::upload(&mut batch, rows)?,
            labels: batch.zeros(length),
            proposed: batch.zeros(length),
            segments: Segments { count: 1, ..Segments::unsorted(&mut batch, length, capacity) },
            sorter: Sorter::new(&mut batch, length),
            means: Means::new(&mut batch, &pages, capacity),
            clusters: batch.zeros(capacity),
            prices: batch.zeros(capacity),
            verdict: batch.zeros(1),
            moved: batch.zeros(1),
            is_sorted: false,
            is_measured: false,
            scratch: Scratch::default(),
            batch,
            rows,
            pages,
            fixed,
            capacity,
            largest: 0,
        })
    }

    pub fn len(&self) -> usize {
        self.segments.count
    }

    /// The labels have changed, and there are now `count` clusters.
    pub fn relabelled(&mut self, count: usize) {
        assert!(count <= self.capacity, "a schedule says how many clusters it adds");
        (self.segments.count, self.is_sorted, self.is_measured) = (count, false, false);
    }

    /// Goes on from some labels, with `count` centers that need only be near their means.
    pub fn load(&mut self, labels: &Buffer<u32>, centers: &Buffer<Quad>, count: usize) {
        self.batch.copy(centers, 0..count * self.pages.quads, &mut self.means.centers, 0);
        self.batch.copy(labels, 0..labels.len, &mut self.labels, 0);
        self.relabelled(count);
    }

    pub fn upload_centers(&mut self, centers: &[f64]) -> Buffer<Quad> {
        self.batch.upload(&self.pages.narrow(&Rows::new(centers, self.pages.dim)))
    }

    /// Carries the clusters from a sketch to the rows.
    pub fn rebase(&mut self, pages: Arc<Pages>) {
        self.means = Means::new(&mut self.batch, &pages, self.capacity);
        (self.pages, self.is_measured, self.scratch) = (pages, false, Scratch::default());
    }

    pub fn sort(&mut self) {
        if !std::mem::replace(&mut self.is_sorted, true) {
            self.sorter.sort(&mut self.batch, &self.labels, &mut self.segments);
        }
    }

    /// Moves the centers to their means, and totals the clusters. A cost loses digits if its center was far off, and
    /// each of the `times` mends that.
    pub fn measure(&mut self, times: usize) {
        self.sort();
        if !std::mem::replace(&mut self.is_measured, true) {
            (0..times).for_each(|time| self.end_round(Rule::Measure, time));
        }
    }

    /// Sums and judges the proposed labels. `seed` draws the rows that must stay in the next round.
    pub fn end_round(&mut self, rule: Rule, seed: usize) {
        let Self { batch, pages, weights, segments: sorted, clusters, prices, verdict, moved, .. } = self;
        match rule {
            Rule::Measure => batch.clear(verdict),
            _ => self.sorter.sort(batch, &self.proposed, sorted),
        }
        let Means { centers, totals, parts: sums, part_rows } = &mut self.means;
        let (Segments { order, starts, .. }, Weights { values: weights, is_weighted, .. }) = (&*sorted, &*weights);
        let (quads, segments, part_rows, is_weighted) = (pages.quads, sorted.count, *part_rows, *is_weighted);
        let items = sorted.parts(part_rows) * quads;
        pages.visit(batch, self.rows, 0..pages.len, |batch, page| {
            let kernel = Sums { part_rows, items, segments, is_weighted, page, weights, centers, order, starts, sums };
            batch.run(items, READ_WORK * page.length * page.dim, kernel);
        });
        // A thread adds a few parts of a usual cluster, and not too many if one cluster has all rows.
        let parts = pages.len / part_rows;
        let lanes =
            (parts / segments / 8).max(parts.div_ceil(batch.limits().turns / 2)).next_power_of_two().min(THREADS);
        batch.run(
            segments * quads * lanes,
            0,
            Totals { lanes, part_rows, quads, segments, seed, order, starts, sums, totals },
        );
        let (fixed_count, lanes) = (self.fixed, pages.lanes());
        let (priced_in_place, ends_at_rest, most_rise, step_length) = match rule {
            Rule::Measure => (fixed_count, false, 0.0, 1.0),
            Rule::Lloyd { step_length } => (segments, true, 1.0, step_length),
            Rule::Hartigan { most_rise } => (fixed_count, false, most_rise, 1.0),
        };
        batch.run(
            segments * lanes,
            0,
            Price { lanes, quads, segments, fixed_count: priced_in_place, totals, centers, prices },
        );
        batch.run(1, 0, Judge { segments, ends_at_rest, most_rise, prices, moved, verdict });
        let kernel = Move { quads, segments, fixed_count, step_length, verdict, totals, prices, centers, clusters };
        batch.run(segments * quads, 0, kernel);
        if !matches!(rule, Rule::Measure) {
            batch.run(
                pages.len,
                0,
                Commit { length: pages.len, verdict, proposed: &self.proposed, labels: &mut self.labels },
            );
        }
        if ends_at_rest {
            batch.halt_if(verdict);
        }
    }

    /// Waits for the device, and returns the totals of the last round. It fails if `f32` does not resolve some cluster.
    pub fn finish(&mut self) -> Result<(Done<'a>, Vec<ClusterStats>), Fault> {
        let (clusters, done) = (self.batch.download(&self.clusters, self.segments.count), self.batch.finish()?);
        let clusters = done.read(&clusters)?;
        let squared_radius = |cluster: &Cluster| f64::from(cluster.cost) / f64::from(cluster.mass);
        let radii = clusters.iter().filter(|cluster| cluster.cost > 0.0).map(squared_radius).collect();
        // If no cluster has any size, its rows are equal or are blurred into one, and the sample knows which.
        let usual = median(radii).unwrap_or(if self.pages.require_sharp().is_ok() { FAR } else { 0.0 });
        let is_blurred = |cluster: &Cluster| {
            cluster.count > 1 && f64::from(cluster.length) > FAR.min(RESOLUTION * usual.max(squared_radius(cluster)))
        };
        if clusters.iter().any(is_blurred) {
            return Err(Fault::Blurred);
        }
        let (heaviest, unit) = (self.weights.heaviest, self.squared_unit());
        let stats = |&Cluster { mass, cost, count, length, .. }: &Cluster| ClusterStats {
            mass: f64::from(mass) * heaviest,
            cost: f64::from(cost) * heaviest * unit,
            count,
            length: f64::from(length) * unit,
        };
        Ok((done, clusters.iter().map(stats).collect()))
    }

    /// The same, with the centers in the units of the rows. The mean of a lone far row may be well off.
    pub fn finish_with_centers(&mut self) -> Result<(Done<'a>, Vec<ClusterStats>, Centers), Fault> {
        let centers = self.batch.download(&self.means.centers, self.segments.count * self.pages.quads);
        let (done, stats) = self.finish()?;
        let (narrow, Pages { frame, quads, .. }) = (done.read(&centers)?, &*self.pages);
        let centers = parallel::map(narrow.chunks(*quads), |center| frame.global::<f32>(cast_slice(center)).collect());
        Ok((done, stats, centers))
    }

    /// The squared units of the rows in one of the device's.
    pub fn squared_unit(&self) -> f64 {
        self.pages.frame.zoom.powi(-2)
    }
}
