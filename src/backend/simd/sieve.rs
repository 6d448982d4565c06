//! Exact labels that rule out most centers by a cheap lower bound.
//!
//! A *sketch* is a vector's coordinates on some orthonormal axes and then the length of the rest, or else the vector
//! itself. Two sketches are never further apart than their vectors, and their [codes](super::codes) tell nearly how
//! far.

use bytemuck::{Zeroable, cast_slice};
use fastrand::Rng;

use super::codes::{CodedCenters, CodedRows, Grid, Words};
use super::panel::{LANES, Lanes, Panel};
use super::products::products;
use crate::backend::targets::Guide;
use crate::numeric::{lesser, parallel, prefetch, rounding_f32, squared_distance, squared_distance_f32, vectorized};
use crate::rows::{Frame, Reader, Rows, with_reader};
use crate::tuning;

/// Tiles of centers whose bounds for a tile of rows stay in the second-level cache.
const TILES_AT_ONCE: usize = 128;
/// Parts of those, each of which names the center with its lowest bound. One whose bound has wrapped spoils only one.
const LEADERS: usize = 3;
/// Tiles of centers that set the scale of the codes.
const GRID_TILES: usize = 8;
/// The squared length in the frame beyond which a row could overflow `f32`.
const FAR: f32 = 1e24;

pub(super) struct Sieve {
    centers: Shuffled,
    screen: Screen,
}

/// The centers in random order, so that the nearest of the first few is a fair bar for the rest.
struct Shuffled {
    frame: Frame,
    /// Filled up to whole tiles with repeats.
    order: Vec<u32>,
    /// The centers in the frame, in their own order.
    local: Vec<f32>,
}

/// The codes of the centers' sketches.
struct Screen {
    sketcher: Sketcher,
    grid: Grid,
    codes: CodedCenters,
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
    contests: [Contest; LANES],
}

/// What is known of one row's nearest center.
#[derive(Default)]
struct Contest {
    /// The squared distance in `f32`, and the bound, above which a center cannot be the nearest.
    bars: (f32, u16),
    /// The centers whose bounds passed the bar of their time.
    survivors: Vec<(u32, u16)>,
    /// Those whose distances did.
    finalists: Vec<(u32, f32)>,
}

impl Sieve {
    /// The sieve that labels the pilot rows soonest, unless a plain scan does. It adds its multiply-adds to `work`.
    pub fn quickest(values: &[f64], guide: &Guide, work: &mut usize) -> Option<Self> {
        let (pilot, dim) = (&guide.pilot, guide.pilot.dim());
        let (centers, frame) = (Rows::new(values, dim), Frame::around(values.chunks(dim)));
        let (k, mut order) = (centers.len(), Vec::from_iter(0..centers.len() as u32));
        Rng::with_seed(0).shuffle(&mut order);
        let order = order.into_iter().cycle().take(k.next_multiple_of(LANES)).collect();
        let shuffled = Shuffled { local: frame.narrow(&centers), frame, order };
        let shortened = tuning::SKETCH_SHARES.map(|share| (share * dim as f64) as usize | 1);
        let counts = shortened.into_iter().filter(|count| count * dim <= guide.axes.len()).chain([0]);
        let try_count = |count: usize| {
            let screen = Screen::new(&centers, pilot, &shuffled, &guide.axes[..count * dim]);
            let (mut labels, mut squared) = (vec![0; pilot.len()], vec![0.0; pilot.len()]);
            let pass = Pass { shuffled: &shuffled, screen: &screen, centers: values };
            let measured = pass.label(&mut Scratch::default(), pilot, &mut labels, &mut squared);
            let (of_byte, of_bound, of_lone) = tuning::SIEVE_COSTS;
            let each = (count * dim) as f64 + k as f64 * (of_byte * screen.sketcher.width(dim) as f64 + of_bound);
            let time = each + of_lone * (measured * dim) as f64 / pilot.len() as f64;
            (time, k * count * dim + pass.work(pilot, measured), screen)
        };
        let tried = parallel::map(counts, try_count);
        *work += tried.iter().map(|(_, work, _)| work).sum::<usize>();
        let (time, _, screen) = tried.into_iter().min_by(|a, b| a.0.total_cmp(&b.0))?;
        (time < tuning::SIEVE_MOST_WORK * (k * dim) as f64).then_some(Self { centers: shuffled, screen })
    }

    /// Fills in each row's nearest center and squared distance, and returns the multiply-adds done.
    pub fn label(
        &self,
        scratch: &mut Scratch,
        rows: &Rows,
        centers: &[f64],
        labels: &mut [u32],
        squared: &mut [f64],
    ) -> usize {
        let pass = Pass { shuffled: &self.centers, screen: &self.screen, centers };
        pass.work(rows, pass.label(scratch, rows, labels, squared))
    }
}

impl Screen {
    fn new(centers: &Rows, pilot: &Rows, shuffled: &Shuffled, axes: &[f64]) -> Self {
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
        let codes = vectorized(
            #[inline(always)]
            || CodedCenters::new(&grid, &sketches),
        );
        Self { sketcher, grid, codes }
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
        let (dim, count) = (panel.dim(), self.count);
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

#[derive(Clone, Copy)]
struct Pass<'a> {
    shuffled: &'a Shuffled,
    screen: &'a Screen,
    centers: &'a [f64],
}

impl Pass<'_> {
    /// The multiply-adds of labelling `rows` with so many distances `measured` in full.
    fn work(self, rows: &Rows, measured: usize) -> usize {
        let (dim, sketcher) = (rows.dim(), &self.screen.sketcher);
        rows.len() * (sketcher.count * dim + sketcher.width(dim) * self.centers.len() / dim) + measured * dim
    }

    /// Returns the number of distances measured in full.
    fn label(self, scratch: &mut Scratch, rows: &Rows, labels: &mut [u32], squared: &mut [f64]) -> usize {
        let (dim, mut measured) = (rows.dim(), 0);
        for members in (0..rows.len() as u32).collect::<Vec<_>>().chunks(LANES) {
            scratch.panel.pack(rows, members, &self.shuffled.frame);
            measured += vectorized(
                #[inline(always)]
                || self.sift(scratch),
            );
            with_reader!(rows, mut reader => vectorized(#[inline(always)] || {
                for (&row, contest) in members.iter().zip(&scratch.contests) {
                    let mut best = (f64::INFINITY, u32::MAX);
                    for &(center, _) in contest.finalists.iter().filter(|finalist| finalist.1 <= contest.bars.0) {
                        let exact = squared_distance(reader.row::<0>(row), &self.centers[center as usize * dim..][..dim]);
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
    fn sift(self, Scratch { panel, sketch, codes, bounds, contests }: &mut Scratch) -> usize {
        let (Shuffled { order, local, .. }, contests) = (self.shuffled, &mut contests[..panel.rows()]);
        codes.fill(&self.screen.grid, self.screen.sketcher.sketch(panel, sketch));
        for contest in &mut *contests {
            contest.bars = (f32::INFINITY, u16::MAX);
            contest.survivors.clear();
            contest.finalists.clear();
        }
        // An odd stride spreads the rows' bounds over the cache's sets.
        let (stride, mut measured) = (TILES_AT_ONCE.min(order.len() / LANES) | 1, 0);
        bounds.resize(LANES * stride, Words::zeroed());
        for (order, first) in order.as_chunks::<LANES>().0.chunks(TILES_AT_ONCE).zip((0..).step_by(TILES_AT_ONCE)) {
            self.screen.codes.bound(codes, first..first + order.len(), bounds);
            for (lane, (contest, bounds)) in contests.iter_mut().zip(bounds.chunks_mut(stride)).enumerate() {
                let size = order.len().div_ceil(LEADERS);
                for (bounds, order) in bounds[..order.len()].chunks_mut(size).zip(order.chunks(size)) {
                    if let Some((tile, at)) = leader(bounds, contest.bars.1) {
                        bounds[tile].0[at] = u16::MAX;
                        self.measure(contest, (panel, codes, lane), order[tile][at]);
                        measured += 1;
                    }
                }
                for (bounds, order) in bounds.iter().zip(order) {
                    for at in bounds.at_most(contest.bars.1) {
                        contest.survivors.push((order[at], bounds.0[at]));
                    }
                }
            }
        }
        for (lane, contest) in contests.iter_mut().enumerate() {
            contest.survivors.retain(|&(_, bound)| bound <= contest.bars.1);
            for at in 0..contest.survivors.len() {
                prefetch(local, contest.survivors.get(at + 1).map(|next| &next.0), panel.dim());
                let (center, bound) = contest.survivors[at];
                if bound <= contest.bars.1 {
                    self.measure(contest, (panel, codes, lane), center);
                    measured += 1;
                }
            }
        }
        measured
    }

    /// Enters a center in the contest of the row that is in one lane of a tile.
    #[inline(always)]
    fn measure(self, contest: &mut Contest, (panel, codes, lane): (&Panel, &CodedRows, usize), center: u32) {
        let (dim, length, Screen { sketcher, grid, codes: centers }) =
            (panel.dim(), panel.squared_length(lane), self.screen);
        let row = &panel.by_row()[lane * dim..][..dim];
        let squared = squared_distance_f32(row, &self.shuffled.local[center as usize * dim..][..dim]);
        if squared > contest.bars.0 {
            return;
        }
        contest.finalists.push((center, squared));
        // A center's squared length is at most twice the sum of the row's and of their squared distance.
        let blur = sketcher.rounding * (2.0 * squared + 3.0 * length) + 1e-30;
        if length < FAR && squared + blur < contest.bars.0 {
            // The sketches are off by as much again, and rounding their rests up adds at most twice that.
            let steps = (squared + 4.0 * blur).sqrt() * grid.scale + codes.errors[lane] + centers.error;
            contest.bars = (squared + blur, (0.5 * steps * steps * (1.0 + sketcher.rounding) + 2.0) as u16);
        }
    }
}

/// The tile and the lane of the lowest bound, unless that is above `bar`.
#[inline(always)]
fn leader(bounds: &[Words], bar: u16) -> Option<(usize, usize)> {
    let lowest = cast_slice::<Words, u16>(bounds).iter().fold(u16::MAX, |lowest, &bound| lowest.min(bound));
    for (tile, bounds) in bounds.iter().enumerate().take_while(|_| lowest <= bar) {
        if let Some(at) = bounds.at_most(lowest).next() {
            return Some((tile, at));
        }
    }
    None
}
