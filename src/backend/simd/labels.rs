//! The exact nearest center of every row.
//!
//! The `f32` kernel ranks the centers; a row whose ranking is within rounding error is settled in `f64`. In few
//! dimensions the rows are first cut into boxes, each of which needs only a few of the centers. In many, a
//! [`LowerBoundFilter`] may rule most centers out.

use std::cell::RefCell;

use rayon::prelude::*;

use super::direct::{Columns, group_size};
use super::filter::{LowerBoundFilter, Scratch};
use super::panel::{PackedCenters, Panel};
use super::shortlist::{Keys, Ranked, rank};
use crate::backend::blocks::FEW_PLACES;
use crate::backend::sparse::Inverted;
use crate::backend::targets::{Labelled, Targets};
use crate::numeric::{fixed_dim, lesser, partition, rounding_f32, squared_distance};
use crate::rows::{Frame, Reader, Rows, with_reader};

tuned! {
    /// Which method labels the rows on the CPU, and in what pieces.
    pub(crate) LABELLING: LabellingTuning;
    /// Columns up to which the rows are cut into boxes, each of which needs few of the centers.
    box_columns: usize = 6,
    /// Centers at which a box is not cut further, as scanning it is quicker.
    leaf_centers: usize = 24,
    /// Rows at which a box is not cut further, for the same reason.
    leaf_rows: usize = 128,
    /// The fewest rows that one thread cuts into boxes. More rows make finer boxes.
    least_boxed_rows: usize = 2048,
    /// The most such rows, beyond which they leave the cache.
    most_boxed_rows: usize = 1 << 16,
    /// Chunks of such rows for each thread, so that the threads end together.
    chunks_per_thread: usize = 8,
    /// Centers up to which wide rows are measured as they are, with no packing.
    few_centers: usize = 12,
    /// Columns from which packing a row takes longer than measuring it against `few_centers`.
    unpacked_columns: usize = 64,
    /// Groups of centers up to which narrower rows are measured exactly, against a group at a time.
    direct_groups: usize = 3,
    /// Rows packed at once, which keeps a panel in the cache.
    panel_rows: usize = 128,
}

/// More halvings than this leave a box as narrow as `f64` can tell.
const MAX_DEPTH: usize = 60;

/// How the rows meet the centers, with the centers in the layout that it needs.
enum Method {
    /// Each distance in `f64`, with no packing.
    Direct,
    /// The same for narrow rows.
    Columns(Columns),
    Boxes,
    Scan(Scanned),
    Filter(LowerBoundFilter),
}

impl Method {
    fn new(targets: &Targets, dim: usize, work: &mut usize) -> Self {
        let centers = Rows::new(targets.centers, dim);
        if dim <= LABELLING.box_columns && centers.len() > LABELLING.leaf_centers {
            return Self::Boxes;
        }
        if dim < LABELLING.unpacked_columns && centers.len() <= LABELLING.direct_groups * group_size() {
            return Self::Columns(Columns::new(targets.centers, dim));
        }
        if dim >= LABELLING.unpacked_columns && centers.len() <= LABELLING.few_centers {
            return Self::Direct;
        }
        let scan = || Scanned::new(targets.centers, dim, (0..centers.len() as u32).collect(), PackedCenters::default());
        let tried =
            targets.guide.as_ref().and_then(|guide| LowerBoundFilter::quickest(targets.centers, guide, 1, work));
        tried.filter(|tried| tried.1).map_or_else(|| Self::Scan(scan()), |tried| Self::Filter(tried.0))
    }
}

/// Fills in each row's nearest center and squared distance, and returns the multiply-adds done.
pub(super) fn label((rows, hints): (&Rows, &[u32]), targets: &Targets, (labels, squared): Labelled) -> usize {
    if rows.is_sparse() {
        let inverted = targets.on_cpu.get_or_init(|| Inverted::of_dense(targets.centers, rows.dim()));
        return inverted.label(rows, labels, squared);
    }
    let (centers, k, mut preparing) = (targets.centers, targets.centers.len() / rows.dim(), 0);
    let method = targets.on_cpu.get_or_init(|| Method::new(targets, rows.dim(), &mut preparing));
    let size = match method {
        Method::Boxes => (rows.len() / (LABELLING.chunks_per_thread * rayon::current_num_threads()))
            .clamp(LABELLING.least_boxed_rows, LABELLING.most_boxed_rows),
        Method::Direct | Method::Columns(_) => rows.rows_per_task(),
        _ => rows.rows_per_task().div_ceil(k).next_multiple_of(LABELLING.panel_rows),
    };
    let label_chunk = |labeller: &mut Labeller, (chunk, (labels, squared)): (usize, Labelled)| {
        let rows = rows.slice(chunk * size..chunk * size + labels.len()).decoded();
        let order = || Vec::from_iter(0..rows.len() as u32);
        let job = &mut Job { rows: &rows, centers, labels, squared, distances: 0 };
        match method {
            Method::Filter(filter) => {
                thread_local!(static MEMORY: RefCell<Scratch> = RefCell::default());
                let mut scratch = MEMORY.take();
                let measured = filter.label(
                    &mut scratch,
                    (&rows, hints.get(chunk * size..).unwrap_or_default()),
                    centers,
                    (job.labels, job.squared),
                );
                MEMORY.set(scratch);
                return filter.work(&rows, measured);
            }
            Method::Direct => job.measure_all(),
            Method::Columns(columns) => {
                columns.label(&rows, (job.labels, job.squared));
                job.distances = rows.len() * k;
            }
            Method::Scan(scanned) => labeller.scan(job, &order(), scanned),
            Method::Boxes => {
                let mut order = order();
                let bounds = Bounds::around(&rows, &order);
                labeller.descend(job, &mut order, bounds, &(0..k as u32).collect::<Vec<_>>(), 0);
            }
        }
        job.distances * rows.dim()
    };
    let chunks = labels.par_chunks_mut(size).zip(squared.par_chunks_mut(size)).enumerate();
    preparing + chunks.with_max_len(1).map_init(Labeller::default, label_chunk).sum::<usize>()
}

/// Working memory for labelling one chunk of rows after another.
#[derive(Default)]
struct Labeller {
    panel: Panel,
    spare: PackedCenters,
    keys: Keys<FEW_PLACES>,
    ranked: Vec<Ranked<FEW_PLACES>>,
}

struct Job<'a> {
    rows: &'a Rows<'a>,
    centers: &'a [f64],
    labels: &'a mut [u32],
    squared: &'a mut [f64],
    /// The number of distances computed so far.
    distances: usize,
}

impl Job<'_> {
    fn measure_all(&mut self) {
        let dim = self.rows.dim();
        self.distances += self.rows.len() * self.centers.len() / dim;
        with_reader!(self.rows, mut reader => vectorized!({
            for row in 0..self.rows.len() {
                let (point, mut best) = (reader.row::<0>(row as u32), (f64::INFINITY, 0));
                for (center, label) in self.centers.chunks_exact(dim).zip(0..) {
                    best = lesser((squared_distance(point, center), label), best);
                }
                (self.squared[row], self.labels[row]) = best;
            }
        }));
    }
}

/// Candidates in rising order, which settles ties, packed in a frame around them.
struct Scanned {
    candidates: Vec<u32>,
    frame: Frame,
    packed: PackedCenters,
}

impl Scanned {
    fn new(centers: &[f64], dim: usize, candidates: Vec<u32>, mut packed: PackedCenters) -> Self {
        let listed = candidates.iter().map(|&center| &centers[center as usize * dim..][..dim]);
        let frame = vectorized!(Frame::around(listed));
        packed.pack(&Rows::new(centers, dim), &candidates, &frame);
        Self { candidates, frame, packed }
    }
}

#[derive(Clone, Copy)]
struct Bounds {
    low: [f64; LABELLING.box_columns],
    high: [f64; LABELLING.box_columns],
}

impl Labeller {
    fn descend(&mut self, job: &mut Job, members: &mut [u32], bounds: Bounds, candidates: &[u32], depth: usize) {
        let dim = job.rows.dim();
        job.distances += 3 * candidates.len();
        let candidates = with_dim!(dim, D => bounds.prune::<D>(job, candidates));
        let width = |axis: usize| bounds.high[axis] - bounds.low[axis];
        let axis = (1..dim).fold(0, |best, axis| if width(axis) > width(best) { axis } else { best });
        let is_small = candidates.len() <= LABELLING.leaf_centers || members.len() <= LABELLING.leaf_rows;
        if is_small || width(axis) == 0.0 || depth > MAX_DEPTH {
            let scanned = Scanned::new(job.centers, dim, candidates, std::mem::take(&mut self.spare));
            self.scan(job, members, &scanned);
            self.spare = scanned.packed;
            return;
        }
        let middle = bounds.low[axis].midpoint(bounds.high[axis]);
        let below = with_reader!(job.rows, mut reader => with_dim!(dim, D => {
            partition(members, |row, _| f64::from(reader.row::<D>(row)[axis]) < middle)
        }));
        if below == 0 || below == members.len() {
            return self.descend(job, members, Bounds::around(job.rows, members), &candidates, depth + 1);
        }
        let (mut lower, mut upper) = (bounds, bounds);
        (lower.high[axis], upper.low[axis]) = (middle, middle);
        let (low_members, high_members) = members.split_at_mut(below);
        self.descend(job, low_members, lower, &candidates, depth + 1);
        self.descend(job, high_members, upper, &candidates, depth + 1);
    }

    /// Compares the members with every candidate.
    fn scan(&mut self, job: &mut Job, members: &[u32], scanned: &Scanned) {
        let rows = job.rows;
        job.distances += members.len() * scanned.candidates.len();
        for members in members.chunks(LABELLING.panel_rows) {
            self.panel.pack(rows, members, &scanned.frame);
            rank(&self.panel, &scanned.packed, &mut self.keys, &mut self.ranked);
            with_reader!(rows, mut reader => with_dim!(rows.dim(), D => vectorized!(self.settle::<D>(job, &mut reader, members, &scanned.candidates)
            )));
        }
    }

    #[inline(always)]
    fn settle<const D: usize>(&self, job: &mut Job, reader: &mut impl Reader, members: &[u32], candidates: &[u32]) {
        let dim = fixed_dim::<D>(job.rows.dim());
        // A sum of dim + 2 rounded terms, each at most (|x| + |c|)^2 <= 8 |x|^2 + 2 distance^2, less the index bits.
        let rounding = rounding_f32(dim);
        let (per_length, per_distance) = (8.0 * rounding, 2.0 * rounding + 7e-5);
        job.distances += members.len();
        for (at, (&row, ranked)) in members.iter().zip(&self.ranked).enumerate() {
            let point = reader.row::<D>(row);
            let center = |index: u32| &job.centers[index as usize * dim..][..dim];
            let error = per_length * self.panel.squared_length(at) + 1e-30;
            // Overflow makes this false, which sends the row to the full scan.
            let behind = |place: usize| ranked[place].0 * (1.0 - per_distance) - ranked[0].0 > error;
            // A row that overflowed f32 can name a candidate that is not there.
            let listed = [0, 1].map(|place| *candidates.get(ranked[place].1 as usize).unwrap_or(&candidates[0]));
            let (mut squared, mut label) = (squared_distance(point, center(listed[0])), listed[0]);
            if !behind(1) {
                let others = if behind(2) { &listed[1..] } else { candidates };
                job.distances += others.len();
                for &other in others {
                    let entry = (squared_distance(point, center(other)), other);
                    (squared, label) = if entry < (squared, label) { entry } else { (squared, label) };
                }
            }
            (job.labels[row as usize], job.squared[row as usize]) = (label, squared);
        }
    }
}

impl Bounds {
    fn around(rows: &Rows, members: &[u32]) -> Self {
        let mut bounds =
            Self { low: [f64::INFINITY; LABELLING.box_columns], high: [f64::NEG_INFINITY; LABELLING.box_columns] };
        with_reader!(rows, mut reader => with_dim!(rows.dim(), D => {
            for &row in members {
                for (axis, &value) in reader.row::<D>(row).iter().enumerate() {
                    let (value, low, high) = (f64::from(value), &mut bounds.low[axis], &mut bounds.high[axis]);
                    (*low, *high) = (if value < *low { value } else { *low }, if value > *high { value } else { *high });
                }
            }
        }));
        bounds
    }

    /// Drops each candidate that loses, all over the box, to the one nearest its middle.
    fn prune<const D: usize>(&self, job: &Job, candidates: &[u32]) -> Vec<u32> {
        let dim = fixed_dim::<D>(job.rows.dim());
        let center = |index: u32| &job.centers[index as usize * dim..][..dim];
        let middle: [f64; LABELLING.box_columns] = std::array::from_fn(|axis| self.low[axis].midpoint(self.high[axis]));
        let distances = candidates.iter().map(|&index| (squared_distance(center(index), &middle), index));
        let leader = center(
            distances.fold((f64::INFINITY, candidates[0]), |best, next| if next.0 < best.0 { next } else { best }).1,
        );
        // The margin covers rounding in the distances from any point of the box.
        let margin: f64 = (0..dim).map(|axis| 1e-12 * (self.high[axis] - self.low[axis]).powi(2)).sum();
        let (mut kept, mut count) = (candidates.to_vec(), 0);
        for &index in candidates {
            let (mut own, mut leading) = (0.0, 0.0);
            for (axis, (&value, &lead)) in center(index).iter().zip(leader).enumerate() {
                let corner = if value > lead { self.high[axis] } else { self.low[axis] };
                own += (value - corner) * (value - corner);
                leading += (lead - corner) * (lead - corner);
            }
            kept[count] = index;
            count += usize::from(own <= leading * (1.0 + 1e-12) + margin);
        }
        kept.truncate(count);
        kept
    }
}
