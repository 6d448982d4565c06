//! Exact labels that compare most pairs on their first principal axes only.
//!
//! A *sketch* is a vector's coordinates on some orthonormal axes, and then the length of the rest. Two sketches are never
//! further apart than their vectors, so a center whose sketch is further off than the best center so far is ruled out.

use std::hint::select_unpredictable;

use bytemuck::Zeroable;
use pulp::{Arch, Simd, WithSimd};

use super::panel::{LANES, Lanes, Panel};
use super::products::{Pair, Stored, products};
use crate::backend::targets::Guide;
use crate::numeric::{LOOKAHEAD, lesser, positions, prefetch, squared_distance, squared_distance_f32, vectorized};
use crate::rows::{Frame, Reader, Rows, with_reader};
use crate::tuning;

/// Centers whose bounds are first looked at together.
const GROUP: usize = 8;
/// Groups whose sketches stay in the cache while all rows of a tile pass.
const GROUPS_AT_ONCE: usize = 12;
/// The squared length in the frame beyond which a row could overflow `f32`.
const FAR: f32 = 1e24;

pub(super) struct Sieve {
    frame: Frame,
    /// The axes, packed for [`products`].
    axes: Vec<f32>,
    /// For each center, -2 times its sketch and then its squared length.
    sketches: Vec<f32>,
    /// The centers in the frame.
    local: Vec<f32>,
    /// The most that rounding moves a squared distance, as a share of the two squared lengths.
    rounding: f32,
}

/// Working memory for one tile of rows after another.
#[derive(Default)]
pub(super) struct Scratch {
    panel: Panel,
    sketch: Vec<Lanes>,
    /// For each center, the squared distance between the sketches, less the row's squared length.
    bounds: Vec<Lanes>,
    /// The least bound of each [`GROUP`].
    least: Vec<Lanes>,
    /// The centers and lanes that the bounds let through.
    survivors: Vec<(u32, u32)>,
}

/// The nearest centers so far of the rows in a tile.
struct Nearest {
    best: [(f64, u32); LANES],
    /// The bound above which a center cannot be nearer.
    bars: [f32; LANES],
    /// The distances computed in full.
    measured: usize,
}

impl Sieve {
    /// The sieve that labels the pilot rows soonest, unless a plain scan does. It adds its multiply-adds to `work`.
    pub fn quickest(centers: &Rows, guide: &Guide, work: &mut usize) -> Option<Self> {
        let (dim, k, pilot, values) = (centers.dim(), centers.len(), &guide.pilot, centers.to_f64());
        let (mut labels, mut squared) = (vec![0; pilot.len()], vec![0.0; pilot.len()]);
        let (frame, step) = (Frame::around(values.chunks(dim)), dim.div_ceil(tuning::SKETCH_STEPS));
        let mut best = (tuning::SIEVE_MOST_WORK * (pilot.len() * k * dim) as f64, None);
        for count in (step..=guide.axes.len() / dim).step_by(step) {
            let sketching = pilot.len() * (count + 1) * (k + dim);
            if sketching as f64 >= best.0 {
                break;
            }
            let sieve = Self::new(centers, &frame, &guide.axes[..count * dim]);
            let all = sieve.label(&mut Scratch::default(), pilot, &values, &mut labels, &mut squared);
            *work += all + k * count * dim;
            let time = sketching as f64 + tuning::LONE_DISTANCE_COST * (all - sketching) as f64;
            if time < best.0 {
                best = (time, Some(sieve));
            }
        }
        best.1
    }

    fn new(centers: &Rows, frame: &Frame, axes: &[f64]) -> Self {
        let (dim, count) = (centers.dim(), axes.len() / centers.dim());
        let mut sieve = Self {
            frame: frame.clone(),
            axes: axes.chunks(dim).flat_map(|axis| axis.iter().map(|&value| value as f32).chain([0.0])).collect(),
            sketches: Vec::with_capacity(centers.len() * (count + 2)),
            local: frame.narrow(centers),
            // Each coordinate of a sketch is a sum of `dim` rounded terms.
            rounding: ((count as f32).sqrt() + 4.0) * (dim + 8) as f32 * f32::EPSILON,
        };
        let scratch = &mut Scratch::default();
        for members in (0..centers.len() as u32).collect::<Vec<_>>().chunks(LANES) {
            sieve.sketch(scratch, centers, members);
            for lane in 0..members.len() {
                sieve.sketches.extend(scratch.sketch.iter().map(|axis| -2.0 * axis.0[lane]));
                sieve.sketches.push(scratch.panel.squared_length(lane));
            }
        }
        sieve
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
        let (dim, k, mut work) = (rows.dim(), centers.len() / rows.dim(), 0);
        for members in (0..rows.len() as u32).collect::<Vec<_>>().chunks(LANES) {
            self.sketch(scratch, rows, members);
            let leaders = vectorized(
                #[inline(always)]
                || self.bound(scratch, k),
            );
            let nearest = with_reader!(rows, mut reader => vectorized(
                #[inline(always)]
                || self.sift(scratch, &mut reader, members, centers, leaders)
            ));
            for (&row, best) in members.iter().zip(nearest.best) {
                (squared[row as usize], labels[row as usize]) = best;
            }
            work += members.len() * scratch.sketch.len() * (k + dim) + nearest.measured * dim;
        }
        work
    }

    /// Packs and sketches one tile of rows.
    fn sketch(&self, Scratch { panel, sketch, .. }: &mut Scratch, rows: &Rows, members: &[u32]) {
        let (dim, count) = (rows.dim(), self.axes.len() / (rows.dim() + 1));
        panel.pack(rows, members, &self.frame);
        sketch.resize(count + 1, Lanes::zeroed());
        products(&panel.tiles[..dim], &self.axes, &mut sketch[..count]);
        // The rest is rounded up, as a longer one only lowers the bound.
        let mut rest = panel.tiles[dim].0.map(|squared| squared * (1.0 + self.rounding));
        for axis in &sketch[..count] {
            rest.iter_mut().zip(&axis.0).for_each(|(rest, along)| *rest -= along * along);
        }
        sketch[count].0 = rest.map(|squared| squared.max(0.0).sqrt());
    }

    /// Bounds the distances from the sketched rows to all `k` centers, and returns the center with each row's lowest bound.
    #[inline(always)]
    fn bound(&self, Scratch { sketch, bounds, least, .. }: &mut Scratch, k: usize) -> [usize; LANES] {
        // The last group is filled up with bounds that let no center through.
        bounds.resize(k.next_multiple_of(GROUP), Lanes::zeroed());
        bounds[k..].fill(Lanes([f32::INFINITY; LANES]));
        least.resize(k.div_ceil(GROUP), Lanes::zeroed());
        Arch::new().dispatch(Bounding { sketch, sketches: &self.sketches, bounds, least });
        let (mut lowest, mut groups) = ([f32::INFINITY; LANES], [0u32; LANES]);
        for (least, group) in least.iter().zip(0..) {
            for lane in 0..LANES {
                groups[lane] = select_unpredictable(least.0[lane] < lowest[lane], group, groups[lane]);
                lowest[lane] = lesser(least.0[lane], lowest[lane]);
            }
        }
        std::array::from_fn(|lane| {
            let first = GROUP * groups[lane] as usize;
            (first..k.min(first + GROUP)).find(|&center| bounds[center].0[lane] == lowest[lane]).unwrap_or(0)
        })
    }

    /// Measures each row's leader, and then each center that its bound does not rule out.
    #[inline(always)]
    fn sift(
        &self,
        Scratch { panel, bounds, least, survivors, .. }: &mut Scratch,
        reader: &mut impl Reader,
        members: &[u32],
        centers: &[f64],
        leaders: [usize; LANES],
    ) -> Nearest {
        let dim = panel.dim();
        let mut nearest = Nearest { best: [(f64::INFINITY, 0); LANES], bars: [f32::NEG_INFINITY; LANES], measured: 0 };
        for (lane, (&row, leader)) in members.iter().zip(leaders).enumerate() {
            let length = panel.squared_length(lane);
            for center in if length < FAR { leader..leader + 1 } else { 0..centers.len() / dim } {
                self.offer(&mut nearest, lane, length, reader.row::<0>(row), centers, center);
            }
        }
        survivors.clear();
        for (least, first) in least.iter().zip((0..).step_by(GROUP)) {
            for lane in positions::<LANES>(|lane| least.0[lane] < nearest.bars[lane]) {
                let passing = positions::<GROUP>(|at| bounds[first + at].0[lane] < nearest.bars[lane]);
                survivors.extend(passing.map(|at| ((first + at) as u32, lane as u32)));
            }
        }
        for (at, &(center, lane)) in survivors.iter().enumerate() {
            prefetch(&self.local, survivors.get(at + LOOKAHEAD / 2).map(|soon| &soon.0), dim);
            let (center, lane) = (center as usize, lane as usize);
            if bounds[center].0[lane] < nearest.bars[lane] && center != leaders[lane] {
                let (row, length) = (&panel.by_row()[lane * dim..][..dim], panel.squared_length(lane));
                nearest.measured += 1;
                if squared_distance_f32(row, &self.local[center * dim..][..dim]) - length < nearest.bars[lane] {
                    self.offer(&mut nearest, lane, length, reader.row::<0>(members[lane]), centers, center);
                }
            }
        }
        nearest
    }

    /// Measures a center exactly, for a row with this squared `length` in the frame.
    #[inline(always)]
    fn offer<T: Copy + Into<f64>>(
        &self,
        nearest: &mut Nearest,
        lane: usize,
        length: f32,
        row: &[T],
        centers: &[f64],
        center: usize,
    ) {
        let entry = (squared_distance(row, &centers[center * row.len()..][..row.len()]), center as u32);
        nearest.measured += 1;
        if entry < nearest.best[lane] {
            nearest.best[lane] = entry;
            // A center's squared length is at most twice the sum of the row's and of their squared distance.
            let squared = (entry.0 * self.frame.zoom * self.frame.zoom) as f32;
            let bar = squared + self.rounding * (2.0 * squared + 3.0 * length) + 1e-30 - length;
            nearest.bars[lane] = if length < FAR { bar } else { f32::NEG_INFINITY };
        }
    }
}

struct Bounding<'a> {
    sketch: &'a [Lanes],
    sketches: &'a [f32],
    bounds: &'a mut [Lanes],
    least: &'a mut [Lanes],
}

impl WithSimd for Bounding<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let size = GROUP * GROUPS_AT_ONCE;
        let outputs = self.bounds.chunks_mut(size).zip(self.least.chunks_mut(GROUPS_AT_ONCE));
        for ((bounds, least), sketches) in outputs.zip(self.sketches.chunks(size * (self.sketch.len() + 1))) {
            for pair in Pair::all(simd, self.sketch) {
                pair.multiply(sketches, [simd.splat_f32s(0.0); 2], &mut Stored(pair, bounds.iter_mut()));
                for (group, least) in bounds.as_chunks::<GROUP>().0.iter().zip(&mut *least) {
                    let mut lowest = pair.load(&group[0]);
                    for bounds in &group[1..] {
                        let next = pair.load(bounds);
                        lowest = [simd.min_f32s(lowest[0], next[0]), simd.min_f32s(lowest[1], next[1])];
                    }
                    pair.store(lowest, least);
                }
            }
        }
    }
}
