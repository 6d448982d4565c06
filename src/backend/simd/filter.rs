//! The exact nearest centers, of which a cheap lower bound rules most out.
//!
//! A *sketch* is a vector's coordinates on some orthonormal axes and then the length of the rest, or else the vector
//! itself. Two sketches are never further apart than their vectors, and their [codes](super::codes) tell nearly how
//! far. If rounding moved them by a and b, and the codes lie d apart, then for any t the sketches' squared distance is
//! at least (1 - t) d² - 2 (a² + b²) / t. All of that goes into the terms of the codes, so a bound is one product.

use std::array::from_fn;
use std::sync::Arc;

use bytemuck::{Zeroable, cast, cast_slice};
use fastrand::Rng;

use super::bytes::{ByteArch, Bytes, Vectors, WithBytes};
use super::candidates::measure_group;
use super::codes::{Codes, MAX_CODED, Tiles};
use super::panel::{LANES, Lanes};
use super::products::{Pair, Sink, products};
use crate::backend::targets::{Guide, Labelled};
use crate::numeric::{
    Aligned, dot_f32, lesser, parallel, positions, rounding_f32, set_bits, squared_distance, squared_distance_f32,
};
use crate::rows::{Frame, Reader, Rows, with_reader};

tuned! {
    /// Choosing a filter. Times are in multiply-adds of an `f32` matrix product.
    FILTER: FilterTuning;
    /// The lengths of a sketch that are tried, as shares of the columns. A longer one saves less than it takes.
    sketch_shares: [f64; 4] = [0.125, 0.25, 0.375, 0.5],
    /// The time of storing and reading one bound.
    bound_time: f64 = 6.0,
    /// The time of one multiply-add in a distance that is measured on its own.
    measuring_time: f64 = 8.0,
    /// Share of a plain scan's time above which a filter is not worth the risk that the pilot rows are atypical.
    most_time_share: f64 = 0.85,
    /// The t of the bounds. They are tightest where it is the rounding of two codes over their distance.
    slack: f32 = 1.0 / 48.0,
}

/// Rows that meet a tile of centers while it is in the first-level cache.
const ROWS_AT_ONCE: usize = 32;
/// Tiles of centers whose bounds for those rows stay in the second-level cache. A key's last bits name one.
const TILES_AT_ONCE: usize = 32;
const TILE_BITS: u32 = TILES_AT_ONCE as u32 - 1;
/// The squared length in the frame beyond which a row could overflow `f32`.
const FAR: f32 = 1e24;

/// The codes of the centers' sketches.
pub(in crate::backend) struct LowerBoundFilter {
    /// Shared by the filters that are tried.
    shuffled: Arc<Shuffled>,
    sketcher: Sketcher,
    tiles: Tiles,
}

/// The centers in random order, so that the nearest of the first few gives a tight upper bound for the rest.
struct Shuffled {
    frame: Frame,
    order: Vec<u32>,
    /// The centers in the frame, in their own order.
    local: Aligned,
}

struct Sketcher {
    /// Tiles of axes, for [`products`]. With none, a vector is its own sketch.
    axes: Vec<Lanes>,
    count: usize,
    /// As many zeros as a sketch has coordinates.
    origin: Vec<f32>,
    /// The most that rounding moves a squared distance, as a share of the two squared lengths.
    rounding: f32,
}

/// Some vectors in the frame, with the codes of their sketches.
#[derive(Default)]
struct Sketched {
    /// Each is followed by a zero.
    local: Vec<f32>,
    lengths: Vec<f32>,
    along: Vec<Lanes>,
    sketch: Vec<f32>,
    rounded: Vec<f32>,
    codes: Codes,
}

/// Working memory for one group of rows after another.
#[derive(Default)]
pub(in crate::backend) struct Scratch {
    rows: Sketched,
    /// Tile after tile, those of each row.
    bounds: Vec<Lanes>,
    /// For each of those, 0 if none was within the row's upper bound when they were found.
    masks: Vec<[u32; ROWS_AT_ONCE]>,
    /// For each row, the key of the lowest bound in each lane.
    lowest: Vec<Lanes>,
    searches: [RowSearch; ROWS_AT_ONCE],
    exact: Vec<(f64, u32)>,
}

/// What is known of one row's nearest centers.
#[derive(Default)]
struct RowSearch {
    /// The lowest squared distances so far, rising. There is one for each center that is wanted.
    least: Vec<f32>,
    /// The squared distance in `f32` above which a center cannot be one of those.
    most_squared: f32,
    /// The same for a center's lower bound.
    most_bound: f32,
    /// The centers whose lower bounds were at most `most_bound` when they were read, with those bounds.
    survivors: Vec<(u32, f32)>,
    /// Those that were then measured and found within `most_squared`, with their squared distances.
    finalists: Vec<(u32, f32)>,
}

impl LowerBoundFilter {
    /// The filter that finds the nearest `places` of the pilot rows soonest, and whether it beats a plain scan. It adds
    /// its multiply-adds to `work`.
    pub fn quickest(values: &[f64], guide: &Guide, places: usize, work: &mut usize) -> Option<(Self, bool)> {
        let (pilot, dim) = (&guide.pilot, Some(guide.pilot.dim()).filter(|&dim| dim <= MAX_CODED)?);
        let (centers, frame) = (Rows::new(values, dim), vectorized!(Frame::around(values.chunks(dim))));
        let (k, mut order) = (centers.len(), Vec::from_iter(0..centers.len() as u32));
        Rng::with_seed(0).shuffle(&mut order);
        let mut local = Aligned::zeros(values.len());
        frame.narrow_into(&centers, &mut local);
        let shuffled = Arc::new(Shuffled { local, frame, order });
        let shortened =
            FILTER.sketch_shares.map(|share| ((share * dim as f64) as usize).max(1).next_multiple_of(4) - 1);
        let counts = shortened.into_iter().filter(|count| count * dim <= guide.axes.len()).chain([0]);
        let try_count = |count: usize| {
            let filter = Self::new(&centers, Arc::clone(&shuffled), &guide.axes[..count * dim]);
            let (mut labels, mut squared) = (vec![0; places * pilot.len()], vec![0.0; places * pilot.len()]);
            let measured = filter.label(&mut Scratch::default(), (pilot, &[]), values, (&mut labels, &mut squared));
            let per_center = ByteArch::new().time() * filter.sketcher.origin.len() as f64 + FILTER.bound_time;
            let measuring = FILTER.measuring_time * (measured * dim) as f64 / pilot.len() as f64;
            let time = (count.next_multiple_of(LANES) * dim) as f64 + k as f64 * per_center + measuring;
            (time, k * count * dim + filter.work(pilot, measured), filter)
        };
        let tried = parallel::map_singly(counts, try_count);
        *work += tried.iter().map(|(_, work, _)| work).sum::<usize>();
        let (time, _, filter) = tried.into_iter().min_by(|a, b| a.0.total_cmp(&b.0))?;
        // A scan takes as long for one row as for a tile of them.
        let scan = (k * dim * LANES / pilot.len().min(LANES)) as f64;
        Some((filter, time < FILTER.most_time_share * scan))
    }

    fn new(centers: &Rows, shuffled: Arc<Shuffled>, axes: &[f64]) -> Self {
        let sketcher = Sketcher::new(axes, centers.dim());
        let pack = |chosen: &[u32]| {
            let (mut sketched, mut tile) = (Sketched::default(), Tiles::default());
            sketcher.sketch(centers, chosen, &shuffled.frame, &mut sketched);
            sketched.codes.terms.iter_mut().for_each(|terms| terms.step *= 1.0 - FILTER.slack);
            // No bound of a lane that is left over is ever low.
            sketched.codes.resize(LANES, sketcher.origin.len());
            sketched.codes.terms[chosen.len()..].iter_mut().for_each(|terms| terms.bias = 1e38);
            vectorized!(tile.pack(&sketched.codes, &Vec::from_iter(0..LANES as u32), LANES));
            tile
        };
        let tiles = parallel::map(shuffled.order.chunks(LANES), pack).into_iter().collect();
        Self { shuffled, sketcher, tiles }
    }

    /// The multiply-adds of labelling `rows`, where `measured` distances were measured in full.
    pub fn work(&self, rows: &Rows, measured: usize) -> usize {
        let (dim, sketcher) = (rows.dim(), &self.sketcher);
        rows.len() * (sketcher.count * dim + sketcher.origin.len() * self.shuffled.order.len()) + measured * dim
    }

    /// Fills in as many of each row's nearest centers as there is room for, with their squared distances. Returns the
    /// number of distances measured in full. `hints` holds a near center for each row, or is empty.
    pub fn label(
        &self,
        scratch: &mut Scratch,
        (rows, hints): (&Rows, &[u32]),
        centers: &[f64],
        (labels, squared): Labelled,
    ) -> usize {
        let (dim, places, mut measured) = (rows.dim(), labels.len() / rows.len().max(1), 0);
        for members in Vec::from_iter(0..rows.len() as u32).chunks(ROWS_AT_ONCE) {
            self.sketcher.sketch(rows, members, &self.shuffled.frame, &mut scratch.rows);
            let hints = hints.get(members[0] as usize..).unwrap_or_default();
            measured += ByteArch::new().dispatch(Finalists { filter: self, scratch, places, hints });
            let Scratch { searches, exact, .. } = scratch;
            with_reader!(rows, mut reader => vectorized!({
                for (&row, search) in members.iter().zip(&*searches) {
                    exact.clear();
                    for &(center, _) in search.finalists.iter().filter(|(_, rough)| *rough <= search.most_squared) {
                        let place = &centers[center as usize * dim..][..dim];
                        exact.push((squared_distance(reader.row::<0>(row), place), center));
                    }
                    exact.sort_unstable_by_key(|&(squared, center)| (squared.to_bits(), center));
                    for (at, &entry) in (row as usize * places..).zip(&exact[..places]) {
                        (squared[at], labels[at]) = entry;
                    }
                    measured += exact.len();
                }
            }));
        }
        measured
    }

    /// Measures some centers in `f32` against the row `at` some place.
    #[inline(always)]
    fn measure<S: Vectors, const N: usize>(
        &self,
        simd: S,
        search: &mut RowSearch,
        (rows, at): (&Sketched, usize),
        centers: [u32; N],
    ) {
        let dim = self.shuffled.frame.origin.len();
        let squared = measure_group(simd, &rows.local[at * (dim + 1)..][..dim], &self.shuffled.local, centers);
        for place in 0..N {
            self.consider(search, rows.lengths[at], centers[place], squared[place]);
        }
    }

    /// Tightens the upper bounds of a row with this squared `length`, if a center is near it.
    #[inline(always)]
    fn consider(&self, search: &mut RowSearch, length: f32, center: u32, mut squared: f32) {
        if squared > search.most_squared {
            return;
        }
        search.finalists.push((center, squared));
        let mut last = 0.0;
        for least in &mut search.least {
            (*least, squared) = (least.min(squared), least.max(squared));
            last = *least;
        }
        // A center's squared length is at most twice the sum of the row's and of their squared distance.
        let error = self.sketcher.rounding * (2.0 * last + 3.0 * length) + 1e-30;
        // The sketches are off by as much again, and rounding their rests up adds at most twice that.
        (search.most_squared, search.most_bound) = (last + error, last + 4.0 * error);
    }
}

/// Finds the finalists of each row in the scratch, and counts the distances that it measures.
struct Finalists<'a> {
    filter: &'a LowerBoundFilter,
    scratch: &'a mut Scratch,
    places: usize,
    hints: &'a [u32],
}

impl WithBytes for Finalists<'_> {
    type Output = usize;

    #[inline(always)]
    fn with_bytes<S: Vectors, const FUSED: bool>(self, bytes: Bytes<S, FUSED>) -> usize {
        let Self { filter, scratch: Scratch { rows, bounds, masks, lowest, searches, .. }, places, hints } = self;
        let (simd, count, order) = (bytes.simd(), rows.lengths.len(), &filter.shuffled.order);
        let (searches, listed, mut measured) = (&mut searches[..count], &Vec::from_iter(0..count as u32), 0);
        for (at, (search, &length)) in searches.iter_mut().zip(&rows.lengths).enumerate() {
            search.reset(places, if length < FAR { &[] } else { order });
            if let Some(&hint) = hints.get(at).filter(|_| length < FAR) {
                filter.measure(simd, search, (rows, at), [hint]);
            }
        }
        bounds.resize(TILES_AT_ONCE * count, Lanes::zeroed());
        let mut tiles = filter.tiles.iter();
        for order in order.chunks(TILES_AT_ONCE * LANES) {
            let bars = &from_fn(|at| searches.get(at).map_or(0.0, |search| search.most_bound));
            masks.clear();
            masks.resize(order.len().div_ceil(LANES), [0; ROWS_AT_ONCE]);
            lowest.clear();
            lowest.resize(if hints.is_empty() { count } else { 0 }, Lanes([f32::INFINITY; LANES]));
            let room = bounds.chunks_exact_mut(count).zip(&mut *masks).zip(0..);
            for (((bounds, masks), number), tile) in room.zip(tiles.by_ref()) {
                for pair in Pair::all(simd, tile) {
                    let sink = &mut Bounds { simd, pair, bounds, bars, masks, lowest, number, at: 0 };
                    pair.multiply_codes(bytes, &rows.codes, listed, sink);
                }
            }
            // With no hints, the centers with the lowest bounds are measured first.
            for (at, (search, lowest)) in searches.iter_mut().zip(&mut *lowest).enumerate() {
                for _ in 0..places.min(LANES) {
                    let vectors = cast_slice::<f32, S::f32s>(&lowest.0);
                    let key = simd.reduce_min_f32s(vectors.iter().fold(vectors[0], |a, &b| simd.min_f32s(a, b)));
                    let Some(lane) = set_bits(at_most(simd, lowest, lesser(key, search.most_bound))).next() else {
                        break;
                    };
                    let tile = (key.to_bits() & TILE_BITS) as usize;
                    let Some(&center) = order.get(tile * LANES + lane) else { break };
                    (lowest.0[lane], bounds[tile * count + at].0[lane]) = (f32::INFINITY, f32::NAN);
                    filter.measure(simd, search, (rows, at), [center]);
                    measured += 1;
                }
            }
            for ((bounds, masks), order) in bounds.chunks_exact(count).zip(&*masks).zip(order.chunks(LANES)) {
                for at in positions::<ROWS_AT_ONCE>(|at| masks[at] != 0) {
                    let (search, bounds) = (&mut searches[at], &bounds[at]);
                    for lane in set_bits(at_most(simd, bounds, search.most_bound) & u32::MAX >> (LANES - order.len())) {
                        search.survivors.push((order[lane], bounds.0[lane]));
                    }
                }
            }
        }
        for (at, search) in searches.iter_mut().enumerate() {
            let (mut survivors, mut count, hint) = (std::mem::take(&mut search.survivors), 0, hints.get(at));
            for next in 0..survivors.len() {
                survivors[count] = survivors[next];
                count += usize::from((survivors[next].1 <= search.most_bound) & (Some(&survivors[next].0) != hint));
            }
            let (groups, rest) = survivors[..count].as_chunks::<4>();
            for &[(a, _), (b, _), (c, _), (d, _)] in groups {
                filter.measure(simd, search, (rows, at), [a, b, c, d]);
            }
            for &(center, _) in rest {
                filter.measure(simd, search, (rows, at), [center]);
            }
            (search.survivors, measured) = (survivors, measured + count);
        }
        measured
    }
}

/// A bit for each lane that is at most the `bar`.
#[inline(always)]
fn at_most<S: Vectors>(simd: S, lanes: &Lanes, bar: f32) -> u32 {
    let mut bits = 0;
    for (at, &vector) in cast_slice::<f32, S::f32s>(&lanes.0).iter().enumerate() {
        bits |= simd.at_most(vector, simd.splat_f32s(bar)) << (at * S::F32_LANES);
    }
    bits
}

/// Takes the bounds of one row after another for the tile with this `number`.
struct Bounds<'a, S: Vectors> {
    simd: S,
    pair: Pair<'a, S>,
    bounds: &'a mut [Lanes],
    bars: &'a [f32; ROWS_AT_ONCE],
    masks: &'a mut [u32; ROWS_AT_ONCE],
    /// Empty where the lowest bounds are not wanted.
    lowest: &'a mut [Lanes],
    number: u32,
    at: usize,
}

impl<S: Vectors> Sink<S> for Bounds<'_, S> {
    #[inline(always)]
    fn take(&mut self, found: [S::f32s; 2]) {
        let (simd, at) = (self.simd, self.at % ROWS_AT_ONCE);
        self.at += 1;
        self.pair.store(found, &mut self.bounds[at]);
        self.masks[at] |= simd.at_most(simd.min_f32s(found[0], found[1]), simd.splat_f32s(self.bars[at]));
        let Some(lowest) = self.lowest.get_mut(at) else { return };
        let mut keys = self.pair.load(lowest);
        for half in 0..2 {
            let cleared = simd.and_u32s(cast(found[half]), simd.splat_u32s(!TILE_BITS));
            keys[half] = simd.min_f32s(cast(simd.or_u32s(cleared, simd.splat_u32s(self.number))), keys[half]);
        }
        self.pair.store(keys, lowest);
    }
}

impl RowSearch {
    /// A row that `f32` cannot hold is not searched: `all` centers are its finalists.
    #[inline(always)]
    fn reset(&mut self, places: usize, all: &[u32]) {
        self.least.clear();
        self.least.resize(places, f32::INFINITY);
        self.survivors.clear();
        self.finalists.clear();
        self.finalists.extend(all.iter().map(|&center| (center, 0.0)));
        (self.most_squared, self.most_bound) = (f32::INFINITY, if all.is_empty() { f32::INFINITY } else { f32::NAN });
    }
}

impl Sketcher {
    fn new(axes: &[f64], dim: usize) -> Self {
        let (count, width) = (axes.len() / dim, if axes.is_empty() { dim } else { axes.len() / dim + 1 });
        // Each coordinate of a sketch is a sum of `dim` rounded terms.
        let rounding = ((count as f32).sqrt() + 4.0) * rounding_f32(dim);
        Self { axes: Lanes::of_rows(axes, dim), count, origin: vec![0.0; width], rounding }
    }

    /// Replaces the contents of `into` by the `chosen` rows. The biases of their codes are those of the bounds.
    fn sketch(&self, rows: &Rows, chosen: &[u32], frame: &Frame, into: &mut Sketched) {
        let (Sketched { local, lengths, along, sketch, rounded, codes }, dim) = (into, rows.dim());
        let (count, width) = (self.count, self.origin.len());
        frame.fill_packed(rows, chosen, local);
        along.resize(self.axes.len() / dim * chosen.len(), Lanes::zeroed());
        for (axes, along) in self.axes.chunks(dim).zip(along.chunks_mut(chosen.len())) {
            products(axes, local, along);
        }
        codes.resize(chosen.len(), width);
        sketch.resize(count.next_multiple_of(LANES) + 1, 0.0);
        rounded.resize(width, 0.0);
        lengths.clear();
        vectorized!({
            for (at, row) in local.chunks_exact(dim + 1).enumerate() {
                let (mut vector, length) = (&row[..dim], dot_f32(&row[..dim], &row[..dim]));
                if count > 0 {
                    for (part, along) in
                        sketch.as_chunks_mut().0.iter_mut().zip(along[at..].iter().step_by(chosen.len()))
                    {
                        *part = along.0;
                    }
                    // The rest is rounded up, as one that is too short could put the sketches far further apart.
                    let rest = length * (1.0 + self.rounding) - dot_f32(&sketch[..count], &sketch[..count]);
                    sketch[count] = rest.max(0.0).sqrt();
                    vector = &sketch[..width];
                }
                codes.slot(at).fill(vector, &self.origin);
                codes.decode(at as u32, &self.origin, rounded);
                let (moved, bias) = (squared_distance_f32(vector, rounded), &mut codes.terms[at].bias);
                // The margins cover the rounding of these sums, and of the bound itself.
                *bias = (1.0 - FILTER.slack - 1e-5) * *bias - 2.02 / FILTER.slack * moved;
                lengths.push(length);
            }
        });
    }
}
