//! Exact labels that rule out most centers by a cheap lower bound.
//!
//! A *sketch* is a vector's coordinates on some orthonormal axes and then the length of the rest, or else the vector
//! itself. Two sketches are never further apart than their vectors, and their [codes](super::codes) tell nearly how
//! far.

use std::sync::Arc;

use bytemuck::{Zeroable, cast_slice};
use fastrand::Rng;

use super::codes::{CodedCenters, CodedRows, Grid, Words};
use super::panel::{LANES, Lanes, Panel};
use super::products::products;
use crate::backend::targets::{Guide, Labelled};
use crate::numeric::{lesser, parallel, prefetch, rounding_f32, squared_distance, squared_distance_f32};
use crate::rows::{Frame, Reader, Rows, with_reader};

tuned! {
    /// Choosing a filter. Times are in multiply-adds of an `f32` matrix product.
    FILTER: FilterTuning;
    /// The lengths of a sketch that are tried, as shares of the columns. A longer one saves less than it takes.
    sketch_shares: [f64; 4] = [0.12, 0.24, 0.37, 0.49],
    /// The time of one multiply-add of bytes.
    byte_time: f64 = 0.33,
    /// The time of reading one bound.
    bound_time: f64 = 5.0,
    /// The time of one multiply-add in a distance that is measured on its own.
    measuring_time: f64 = 5.0,
    /// Share of a plain scan's time above which a filter is not worth the risk that the pilot rows are atypical.
    most_time_share: f64 = 0.85,
}

/// Tiles of centers whose bounds for a tile of rows stay in the second-level cache.
const TILES_AT_ONCE: usize = 128;
/// Parts of those tiles. The lowest bound of each is measured first, so one that has wrapped misleads only one part.
const PARTS: usize = 3;
/// Tiles of centers that set the scale of the codes.
const GRID_TILES: usize = 8;
/// The squared length in the frame beyond which a row could overflow `f32`.
const FAR: f32 = 1e24;

/// The codes of the centers' sketches.
pub(super) struct LowerBoundFilter {
    /// Shared by the filters that are tried.
    shuffled: Arc<Shuffled>,
    sketcher: Sketcher,
    grid: Grid,
    codes: CodedCenters,
}

/// The centers in random order, so that the nearest of the first few gives a tight upper bound for the rest.
struct Shuffled {
    frame: Frame,
    /// Filled up to whole tiles with repeats.
    order: Vec<u32>,
    /// The centers in the frame, in their own order.
    local: Vec<f32>,
}

struct Sketcher {
    /// Packed for [`products`]. With none, a vector is its own sketch.
    axes: Vec<f32>,
    count: usize,
    /// The most that rounding moves a squared distance, as a share of the two squared lengths.
    rounding: f32,
}

/// Working memory for one tile of rows after another.
#[derive(Default)]
pub(super) struct Scratch {
    panel: Panel,
    sketch: Vec<Lanes>,
    codes: CodedRows,
    bounds: Vec<Words>,
    searches: [RowSearch; LANES],
}

/// What is known of one row's nearest center.
#[derive(Default)]
struct RowSearch {
    /// The squared distance in `f32` above which a center cannot be the nearest.
    most_squared: f32,
    /// The same for a center's lower bound.
    most_bound: u16,
    /// The centers whose lower bounds were at most `most_bound` when they were read, with those bounds.
    survivors: Vec<(u32, u16)>,
    /// Those that were then measured and found within `most_squared`, with their squared distances.
    finalists: Vec<(u32, f32)>,
}

impl LowerBoundFilter {
    /// The filter that labels the pilot rows soonest, unless a plain scan does. It adds its multiply-adds to `work`.
    pub fn quickest(values: &[f64], guide: &Guide, work: &mut usize) -> Option<Self> {
        let (pilot, dim) = (&guide.pilot, guide.pilot.dim());
        let (centers, frame) = (Rows::new(values, dim), Frame::around(values.chunks(dim)));
        let (k, mut order) = (centers.len(), Vec::from_iter(0..centers.len() as u32));
        Rng::with_seed(0).shuffle(&mut order);
        let order = order.into_iter().cycle().take(k.next_multiple_of(LANES)).collect();
        let shuffled = Arc::new(Shuffled { local: frame.narrow(&centers), frame, order });
        let shortened = FILTER.sketch_shares.map(|share| (share * dim as f64) as usize | 1);
        let counts = shortened.into_iter().filter(|count| count * dim <= guide.axes.len()).chain([0]);
        let try_count = |count: usize| {
            let filter = Self::new(&centers, pilot, Arc::clone(&shuffled), &guide.axes[..count * dim]);
            let (mut labels, mut squared) = (vec![0; pilot.len()], vec![0.0; pilot.len()]);
            let measured = filter.label(&mut Scratch::default(), pilot, values, (&mut labels, &mut squared));
            let per_center = FILTER.byte_time * filter.sketcher.width(dim) as f64 + FILTER.bound_time;
            let measuring = FILTER.measuring_time * (measured * dim) as f64 / pilot.len() as f64;
            let time = (count * dim) as f64 + k as f64 * per_center + measuring;
            (time, k * count * dim + filter.work(pilot, measured), filter)
        };
        let tried = parallel::map(counts, try_count);
        *work += tried.iter().map(|(_, work, _)| work).sum::<usize>();
        let (time, _, filter) = tried.into_iter().min_by(|a, b| a.0.total_cmp(&b.0))?;
        (time < FILTER.most_time_share * (k * dim) as f64).then_some(filter)
    }

    fn new(centers: &Rows, pilot: &Rows, shuffled: Arc<Shuffled>, axes: &[f64]) -> Self {
        let sketcher = Sketcher::new(axes, centers.dim());
        let sketch_all = |rows: &Rows, order: &[u32]| {
            let (mut panel, mut sketch, mut all) = (Panel::default(), Vec::new(), Vec::new());
            for members in order.chunks(LANES) {
                panel.pack(rows, members, &shuffled.frame);
                all.extend_from_slice(sketcher.sketch(&panel, &mut sketch));
            }
            all
        };
        let (sketches, width) = (sketch_all(centers, &shuffled.order), sketcher.width(centers.dim()));
        let of_rows = sketch_all(pilot, &Vec::from_iter(0..pilot.len() as u32));
        let grid = Grid::around([&sketches[..sketches.len().min(GRID_TILES * width)], &of_rows], width);
        let codes = vectorized!(CodedCenters::new(&grid, &sketches));
        Self { shuffled, sketcher, grid, codes }
    }

    /// The multiply-adds of labelling `rows`, where `measured` distances were measured in full.
    pub fn work(&self, rows: &Rows, measured: usize) -> usize {
        let (dim, sketcher) = (rows.dim(), &self.sketcher);
        rows.len() * (sketcher.count * dim + sketcher.width(dim) * self.shuffled.local.len() / dim) + measured * dim
    }

    /// Fills in each row's nearest center and squared distance, and returns the number of distances measured in full.
    pub fn label(&self, scratch: &mut Scratch, rows: &Rows, centers: &[f64], (labels, squared): Labelled) -> usize {
        let (dim, mut measured) = (rows.dim(), 0);
        for members in (0..rows.len() as u32).collect::<Vec<_>>().chunks(LANES) {
            scratch.panel.pack(rows, members, &self.shuffled.frame);
            measured += vectorized!(self.find_finalists(scratch));
            with_reader!(rows, mut reader => vectorized!({
                for (&row, search) in members.iter().zip(&scratch.searches) {
                    let mut best = (f64::INFINITY, u32::MAX);
                    for &(center, _) in search.finalists.iter().filter(|(_, rough)| *rough <= search.most_squared) {
                        let exact = squared_distance(reader.row::<0>(row), &centers[center as usize * dim..][..dim]);
                        best = lesser((exact, center), best);
                        measured += 1;
                    }
                    (squared[row as usize], labels[row as usize]) = best;
                }
            }));
        }
        measured
    }

    /// Finds the finalists of each row in the panel, and counts the distances that it measures.
    #[inline(always)]
    fn find_finalists(&self, Scratch { panel, sketch, codes, bounds, searches }: &mut Scratch) -> usize {
        let (Shuffled { order, local, .. }, searches) = (&*self.shuffled, &mut searches[..panel.rows]);
        codes.fill(&self.grid, self.sketcher.sketch(panel, sketch));
        for search in &mut *searches {
            (search.most_squared, search.most_bound) = (f32::INFINITY, u16::MAX);
            search.survivors.clear();
            search.finalists.clear();
        }
        // An odd stride spreads the rows' bounds over the cache's sets.
        let (stride, mut measured) = (TILES_AT_ONCE.min(order.len() / LANES) | 1, 0);
        bounds.resize(LANES * stride, Words::zeroed());
        for (order, first) in order.as_chunks::<LANES>().0.chunks(TILES_AT_ONCE).zip((0..).step_by(TILES_AT_ONCE)) {
            self.codes.bound(codes, first..first + order.len(), bounds);
            for (lane, (search, bounds)) in searches.iter_mut().zip(bounds.chunks_mut(stride)).enumerate() {
                let size = order.len().div_ceil(PARTS);
                for (bounds, order) in bounds[..order.len()].chunks_mut(size).zip(order.chunks(size)) {
                    if let Some((tile, at)) = lowest_bound(bounds, search.most_bound) {
                        bounds[tile].0[at] = u16::MAX;
                        self.measure(search, (panel, codes, lane), order[tile][at]);
                        measured += 1;
                    }
                }
                for (bounds, order) in bounds.iter().zip(order) {
                    for at in bounds.at_most(search.most_bound) {
                        search.survivors.push((order[at], bounds.0[at]));
                    }
                }
            }
        }
        for (lane, search) in searches.iter_mut().enumerate() {
            search.survivors.retain(|&(_, bound)| bound <= search.most_bound);
            for at in 0..search.survivors.len() {
                prefetch(local, search.survivors.get(at + 1).map(|next| &next.0), panel.dim);
                let (center, bound) = search.survivors[at];
                if bound <= search.most_bound {
                    self.measure(search, (panel, codes, lane), center);
                    measured += 1;
                }
            }
        }
        measured
    }

    /// Measures a center in `f32` against the row in `lane`, and tightens that row's upper bounds if it is nearer.
    #[inline(always)]
    fn measure(&self, search: &mut RowSearch, (panel, codes, lane): (&Panel, &CodedRows, usize), center: u32) {
        let (dim, length, rounding) = (panel.dim, panel.squared_length(lane), self.sketcher.rounding);
        let row = &panel.by_row[lane * dim..][..dim];
        let squared = squared_distance_f32(row, &self.shuffled.local[center as usize * dim..][..dim]);
        if squared > search.most_squared {
            return;
        }
        search.finalists.push((center, squared));
        // A center's squared length is at most twice the sum of the row's and of their squared distance.
        let error = rounding * (2.0 * squared + 3.0 * length) + 1e-30;
        if length < FAR && squared + error < search.most_squared {
            // The sketches are off by as much again, and rounding their rests up adds at most twice that.
            let steps = (squared + 4.0 * error).sqrt() * self.grid.scale + codes.errors[lane] + self.codes.error;
            search.most_squared = squared + error;
            search.most_bound = (0.5 * steps * steps * (1.0 + rounding) + 2.0) as u16;
        }
    }
}

impl Sketcher {
    fn new(axes: &[f64], dim: usize) -> Self {
        let count = axes.len() / dim;
        let axes = axes.chunks(dim).flat_map(|axis| axis.iter().map(|&value| value as f32).chain([0.0])).collect();
        // Each coordinate of a sketch is a sum of `dim` rounded terms.
        Self { axes, count, rounding: ((count as f32).sqrt() + 4.0) * rounding_f32(dim) }
    }

    fn width(&self, dim: usize) -> usize {
        if self.count == 0 { dim } else { self.count + 1 }
    }

    /// The sketches of a panel of one tile.
    #[inline(always)]
    fn sketch<'a>(&self, panel: &'a Panel, sketch: &'a mut Vec<Lanes>) -> &'a [Lanes] {
        let (dim, count) = (panel.dim, self.count);
        if count == 0 {
            return &panel.tiles[..dim];
        }
        sketch.resize(count + 1, Lanes::zeroed());
        products(&panel.tiles[..dim], &self.axes, &mut sketch[..count]);
        // The rest is rounded up, as one that is too short could put the sketches far further apart.
        let mut rest = panel.tiles[dim].0.map(|squared| squared * (1.0 + self.rounding));
        for axis in &sketch[..count] {
            rest.iter_mut().zip(&axis.0).for_each(|(rest, along)| *rest -= along * along);
        }
        sketch[count].0 = rest.map(|squared| squared.max(0.0).sqrt());
        sketch
    }
}

/// The tile and the lane of the lowest bound, unless that is above `bar`.
#[inline(always)]
fn lowest_bound(bounds: &[Words], bar: u16) -> Option<(usize, usize)> {
    let lowest = cast_slice::<Words, u16>(bounds).iter().fold(u16::MAX, |lowest, &bound| lowest.min(bound));
    for (tile, bounds) in bounds.iter().enumerate().take_while(|_| lowest <= bar) {
        if let Some(at) = bounds.at_most(lowest).next() {
            return Some((tile, at));
        }
    }
    None
}
