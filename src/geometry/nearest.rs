//! The exact nearest center of every row.
//!
//! The `f32` kernel ranks the centers; a row whose ranking is within rounding error is settled in `f64`. In few
//! dimensions the rows are first cut into boxes, each of which needs only a few of the centers.

use rayon::prelude::*;

use super::cells::partition;
use crate::kernel::{Frame, Keys, Panel, Probes, Ranked, fixed_dim, rank, squared_distance, vectorized, with_dim};
use crate::problem::{Points, with_rows};

const MAX_BOX_DIM: usize = 6;
/// A box with so few centers or rows is not cut further.
const FEW_CENTERS: usize = 24;
const FEW_ROWS: usize = 128;
/// Rows packed at once, which keeps a panel in the cache.
const BLOCK: usize = 128;
const PLACES: usize = 3;

/// The nearest center of each row and its squared distance.
pub(crate) fn label_all(points: &Points, centers: &[f64]) -> (Vec<u32>, Vec<f64>) {
    let (mut labels, mut squared) = (vec![0; points.rows()], vec![0.0; points.rows()]);
    let size = Labeller::chunk_rows(points);
    let chunks = labels.par_chunks_mut(size).zip(squared.par_chunks_mut(size)).enumerate();
    chunks.for_each_init(Labeller::default, |labeller, (chunk, (labels, squared))| {
        labeller.label(&points.slice(chunk * size..chunk * size + labels.len()), centers, labels, squared);
    });
    (labels, squared)
}

/// The rows that have each label.
pub(crate) fn group_by_label(labels: &[u32], centers: usize) -> Vec<Vec<u32>> {
    let mut sizes = vec![0; centers];
    labels.iter().for_each(|&label| sizes[label as usize] += 1);
    let mut groups: Vec<Vec<u32>> = sizes.into_iter().map(Vec::with_capacity).collect();
    labels.iter().enumerate().for_each(|(row, &label)| groups[label as usize].push(row as u32));
    groups
}

/// Working memory for labelling one chunk of rows after another.
#[derive(Default)]
pub(crate) struct Labeller {
    order: Vec<u32>,
    panel: Panel,
    probes: Probes,
    keys: Keys<PLACES>,
    ranked: Vec<Ranked<PLACES>>,
}

struct Job<'a> {
    points: &'a Points<'a>,
    centers: &'a [f64],
    labels: &'a mut [u32],
    squared: &'a mut [f64],
}

impl Job<'_> {
    #[inline(always)]
    fn center(&self, index: u32) -> &[f64] {
        &self.centers[index as usize * self.points.dim()..][..self.points.dim()]
    }
}

#[derive(Clone, Copy)]
struct Bounds {
    low: [f64; MAX_BOX_DIM],
    high: [f64; MAX_BOX_DIM],
}

impl Labeller {
    /// The rows in a chunk. It depends on the data alone, so that sums over chunks ignore the thread count.
    pub fn chunk_rows(points: &Points) -> usize {
        if points.dim() <= MAX_BOX_DIM { (points.rows() / 16).clamp(2048, 1 << 16) } else { 1024 }
    }

    pub fn label(&mut self, points: &Points, centers: &[f64], labels: &mut [u32], squared: &mut [f64]) {
        let mut order = std::mem::take(&mut self.order);
        order.clear();
        order.extend(0..points.rows() as u32);
        let candidates: Vec<u32> = (0..(centers.len() / points.dim()) as u32).collect();
        let job = &mut Job { points, centers, labels, squared };
        if points.dim() <= MAX_BOX_DIM && candidates.len() > FEW_CENTERS {
            let bounds = Bounds::around(points, &order);
            self.descend(job, &mut order, bounds, &candidates, 0);
        } else {
            self.scan(job, &order, &candidates);
        }
        self.order = order;
    }

    fn descend(&mut self, job: &mut Job, rows: &mut [u32], bounds: Bounds, candidates: &[u32], depth: usize) {
        let dim = job.points.dim();
        let candidates = with_dim!(dim, D => bounds.contenders::<D>(job, candidates));
        let width = |axis: usize| bounds.high[axis] - bounds.low[axis];
        let axis = (1..dim).fold(0, |best, axis| if width(axis) > width(best) { axis } else { best });
        if candidates.len() <= FEW_CENTERS || rows.len() <= FEW_ROWS || width(axis) == 0.0 || depth > 60 {
            return self.scan(job, rows, &candidates);
        }
        let middle = bounds.low[axis].midpoint(bounds.high[axis]);
        let below = with_rows!(job.points, values => partition(rows, |row, _| f64::from(values[row as usize * dim + axis]) < middle));
        if below == 0 || below == rows.len() {
            return self.descend(job, rows, Bounds::around(job.points, rows), &candidates, depth + 1);
        }
        let (mut lower, mut upper) = (bounds, bounds);
        (lower.high[axis], upper.low[axis]) = (middle, middle);
        let (low_rows, high_rows) = rows.split_at_mut(below);
        self.descend(job, low_rows, lower, &candidates, depth + 1);
        self.descend(job, high_rows, upper, &candidates, depth + 1);
    }

    /// Compares the rows with every candidate. Candidates are in rising order, which settles ties.
    fn scan(&mut self, job: &mut Job, rows: &[u32], candidates: &[u32]) {
        let dim = job.points.dim();
        let frame = Frame::around(candidates.iter().map(|&index| job.center(index)));
        self.probes.clear();
        candidates.iter().for_each(|&index| self.probes.push(frame.local(job.center(index))));
        for rows in rows.chunks(BLOCK) {
            self.panel.pack(job.points, rows, &frame);
            rank(&self.panel, &self.probes, &mut self.keys, &mut self.ranked);
            with_rows!(job.points, values => with_dim!(dim, D => vectorized(
                #[inline(always)]
                || self.settle::<_, D>(job, values, rows, candidates)
            )));
        }
    }

    #[inline(always)]
    fn settle<T: Copy + Into<f64>, const D: usize>(
        &self,
        job: &mut Job,
        values: &[T],
        rows: &[u32],
        candidates: &[u32],
    ) {
        let dim = fixed_dim::<D>(job.points.dim());
        // A sum of dim + 2 rounded terms, each at most (|x| + |c|)^2 <= 8 |x|^2 + 2 distance^2, less the index bits.
        let rounding = (dim + 8) as f32 * f32::EPSILON;
        let (per_length, per_distance) = (8.0 * rounding, 2.0 * rounding + 7e-5);
        for (at, (&row, ranked)) in rows.iter().zip(&self.ranked).enumerate() {
            let point = &values[row as usize * dim..][..dim];
            let distance = |index: u32| squared_distance(point, &job.centers[index as usize * dim..][..dim]);
            let blur = per_length * self.panel.squared_length(at) + 1e-30;
            // Overflow makes this false, which sends the row to the full scan.
            let behind = |place: usize| ranked[place].0 * (1.0 - per_distance) - ranked[0].0 > blur;
            let closest = |best: (f64, u32), index: u32| {
                let entry = (distance(index), index);
                if entry < best { entry } else { best }
            };
            let listed = |place: usize| candidates[ranked[place].1 as usize];
            let (squared, label) = if behind(1) {
                (distance(listed(0)), listed(0))
            } else if behind(2) {
                closest((distance(listed(0)), listed(0)), listed(1))
            } else {
                candidates.iter().copied().fold((f64::INFINITY, candidates[0]), closest)
            };
            (job.labels[row as usize], job.squared[row as usize]) = (label, squared);
        }
    }
}

impl Bounds {
    fn around(points: &Points, rows: &[u32]) -> Self {
        let mut bounds = Self { low: [f64::INFINITY; MAX_BOX_DIM], high: [f64::NEG_INFINITY; MAX_BOX_DIM] };
        with_rows!(points, values => with_dim!(points.dim(), D => {
            let dim = fixed_dim::<D>(points.dim());
            for &row in rows {
                for (axis, &value) in values[row as usize * dim..][..dim].iter().enumerate() {
                    let (value, low, high) = (f64::from(value), &mut bounds.low[axis], &mut bounds.high[axis]);
                    (*low, *high) = (if value < *low { value } else { *low }, if value > *high { value } else { *high });
                }
            }
        }));
        bounds
    }

    /// Drops each candidate that loses, all over the box, to the one nearest its middle.
    fn contenders<const D: usize>(&self, job: &Job, candidates: &[u32]) -> Vec<u32> {
        let dim = fixed_dim::<D>(job.points.dim());
        let center = |index: u32| &job.centers[index as usize * dim..][..dim];
        let middle: [f64; MAX_BOX_DIM] = std::array::from_fn(|axis| self.low[axis].midpoint(self.high[axis]));
        let distances = candidates.iter().map(|&index| (squared_distance(center(index), &middle), index));
        let leader = center(
            distances.fold((f64::INFINITY, candidates[0]), |best, next| if next.0 < best.0 { next } else { best }).1,
        );
        // The margin covers rounding in the distances from any point of the box.
        let margin: f64 = (0..dim).map(|axis| 1e-12 * (self.high[axis] - self.low[axis]).powi(2)).sum();
        let (mut kept, mut count) = (candidates.to_vec(), 0);
        for &index in candidates {
            let (mut own, mut rival) = (0.0, 0.0);
            for (axis, (&value, &lead)) in center(index).iter().zip(leader).enumerate() {
                let corner = if value > lead { self.high[axis] } else { self.low[axis] };
                own += (value - corner) * (value - corner);
                rival += (lead - corner) * (lead - corner);
            }
            kept[count] = index;
            count += usize::from(own <= rival * (1.0 + 1e-12) + margin);
        }
        kept.truncate(count);
        kept
    }
}
