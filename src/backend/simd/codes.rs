//! Lower bounds on distances from one byte for each coordinate, at two to four times the speed of `f32`.
//!
//! A *code* is a vector clamped to a box and rounded. Clamping brings no two vectors further apart, and rounding moves
//! each by a length that is measured. Half the squared distance of two codes is summed in 16 bits, which may wrap: that
//! only lowers it.

use std::array::from_fn;
use std::hint::black_box;

use bytemuck::{Pod, Zeroable, cast, cast_mut, cast_ref};
use pulp::Arch;

use super::panel::{LANES, Lanes};
use crate::numeric::{lesser, set_bits};

/// Half the side of the box. Two products of a coordinate and a coordinate raised by this much fit an `i16`.
const EDGE: f32 = 90.0;
/// The distance between two codes up to which half its square fits a `u16`.
const REACH: f32 = 362.0;
/// The share of the vectors that the scale provides for. The others must not blur them.
const USUAL_SHARE: f32 = 0.98;
/// Rows whose sums stay in registers.
const ROWS_AT_ONCE: usize = 4;

/// A word for each of [`LANES`] centers: a pair of its coordinates, or a bound.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Words(pub [u16; LANES]);

impl Words {
    /// The lanes whose bounds are at most `bar`.
    #[inline(always)]
    pub fn at_most(&self, bar: u16) -> impl Iterator<Item = usize> + use<> {
        let mut bits = 0;
        if self.0.iter().fold(false, |any, &bound| any | (bound <= bar)) {
            let mut flags = [0u8; LANES];
            flags.iter_mut().zip(&self.0).for_each(|(flag, &bound)| *flag = u8::from(bound <= bar));
            // The product gathers the lowest bit of each byte. Without the barrier the lanes are compared one by one.
            for (flags, first) in black_box(flags).as_chunks().0.iter().zip((0..).step_by(8)) {
                bits |= ((u64::from_le_bytes(*flags).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u32) << first;
            }
        }
        set_bits(bits)
    }
}

/// The box in which vectors are coded.
pub(crate) struct Grid {
    middle: Vec<f32>,
    /// Steps for each unit of length.
    pub scale: f32,
}

/// The codes of a tile of rows.
#[derive(Default)]
pub(crate) struct CodedRows {
    /// For each group of rows and each pair of coordinates: the pair as unsigned bytes, twice over.
    pairs: Vec<[u32; ROWS_AT_ONCE]>,
    half_squares: [u16; LANES],
    /// How many steps rounding moved each row.
    pub errors: [f32; LANES],
}

/// The codes of the centers, tile by tile: each pair of negated coordinates, and then what the sums start from.
pub(crate) struct CodedCenters {
    words: Vec<Words>,
    pairs: usize,
    /// The most steps that rounding moved a center.
    pub error: f32,
}

/// A tile's sums over its coordinates.
#[derive(Default)]
struct Totals {
    sums: [i32; LANES],
    squares: [u32; LANES],
    squared_errors: [f32; LANES],
}

impl Totals {
    /// Rounded up, so that no bound falls below zero, from where it would wrap upward.
    #[inline(always)]
    fn half_square(&self, lane: usize) -> u16 {
        self.squares[lane].div_ceil(2) as u16
    }
}

impl Grid {
    /// For centers and rows like those in two samples of tiles, which have `width` coordinates.
    pub fn around(samples: [&[Lanes]; 2], width: usize) -> Self {
        let quantile = |values: &mut [f32], share: f32| {
            *values.select_nth_unstable_by((share * (values.len() - 1) as f32) as usize, f32::total_cmp).1
        };
        let (mut middle, mut widest) = (Vec::new(), 0.0f32);
        let mut squares = samples.map(|tiles| vec![0.0; tiles.len() / width * LANES]);
        for axis in 0..width {
            let mut columns =
                samples.map(|tiles| Vec::from_iter(tiles[axis..].iter().step_by(width).flat_map(|lanes| lanes.0)));
            let (median, mut low, mut high) = (quantile(&mut columns[0].clone(), 0.5), f32::MAX, f32::MIN);
            for (values, squares) in columns.iter_mut().zip(&mut squares) {
                squares.iter_mut().zip(&*values).for_each(|(square, value)| *square += (value - median).powi(2));
                (low, high) = (low.min(quantile(values, 1.0 - USUAL_SHARE)), high.max(quantile(values, USUAL_SHARE)));
            }
            middle.push(low.midpoint(high));
            widest = widest.max(high - low);
        }
        let furthest: f32 = squares.iter_mut().map(|squares| quantile(squares, USUAL_SHARE).sqrt()).sum();
        Self { middle, scale: (2.0 * EDGE / widest).min(REACH / furthest).min(1e15) }
    }

    /// Shows `take` the codes of one pair of coordinates after another.
    #[inline(always)]
    fn code(&self, tile: &[Lanes], mut take: impl FnMut(usize, [[i32; LANES]; 2])) -> Totals {
        /// Adding this rounds a small number, and leaves it in the lowest bits.
        const ROUNDER: f32 = (3 << 22) as f32;
        let mut totals = Totals::default();
        for (pair, (axes, middles)) in tile.chunks(2).zip(self.middle.chunks(2)).enumerate() {
            let mut codes = [[0; LANES]; 2];
            for ((axis, middle), codes) in axes.iter().zip(middles).zip(&mut codes) {
                for (lane, code) in codes.iter_mut().enumerate() {
                    let steps = -lesser(-lesser((axis.0[lane] - middle) * self.scale, EDGE), EDGE);
                    *code = (steps + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as i32;
                    totals.sums[lane] = totals.sums[lane].wrapping_add(*code);
                    totals.squares[lane] = totals.squares[lane].wrapping_add(code.wrapping_mul(*code) as u32);
                    totals.squared_errors[lane] += (steps - *code as f32).powi(2);
                }
            }
            take(pair, codes);
        }
        totals
    }
}

impl CodedRows {
    #[inline(always)]
    pub fn fill(&mut self, grid: &Grid, tile: &[Lanes]) {
        let count = tile.len().div_ceil(2);
        self.pairs.resize(LANES / ROWS_AT_ONCE * count, [0; ROWS_AT_ONCE]);
        let totals = grid.code(
            tile,
            #[inline(always)]
            |pair, [low, high]| {
                let raised = |code: i32| (code + EDGE as i32) as u32;
                let words: [u32; LANES] = from_fn(|lane| (raised(low[lane]) | raised(high[lane]) << 8) * 0x1_0001);
                for (group, words) in words.as_chunks().0.iter().enumerate() {
                    self.pairs[group * count + pair] = *words;
                }
            },
        );
        self.half_squares = from_fn(|lane| totals.half_square(lane));
        self.errors = totals.squared_errors.map(f32::sqrt);
    }
}

impl CodedCenters {
    #[inline(always)]
    pub fn new(grid: &Grid, tiles: &[Lanes]) -> Self {
        let (width, mut words, mut squared_error) = (grid.middle.len(), Vec::new(), 0.0);
        for tile in tiles.chunks(width) {
            let totals = grid.code(
                tile,
                #[inline(always)]
                |_, [low, high]| {
                    words.push(Words(from_fn(|lane| u16::from_le_bytes([-low[lane] as u8, -high[lane] as u8]))));
                },
            );
            // This undoes the raising of the rows.
            let lift = |lane: usize| totals.sums[lane].wrapping_mul(EDGE as i32) as u16;
            words.push(Words(from_fn(|lane| totals.half_square(lane).wrapping_add(lift(lane)))));
            squared_error = totals.squared_errors.into_iter().fold(squared_error, f32::max);
        }
        Self { words, pairs: width.div_ceil(2), error: squared_error.sqrt() }
    }

    /// Bounds the distances to some `tiles` of centers. Each row gets an equal part of `bounds`, which starts with a
    /// number for each center: at most 1 more than half the squared distance between the codes.
    pub fn bound(&self, rows: &CodedRows, tiles: std::ops::Range<usize>, bounds: &mut [Words]) {
        self.bound_on(Arch::new(), rows, tiles, bounds);
    }

    fn bound_on(&self, arch: Arch, rows: &CodedRows, tiles: std::ops::Range<usize>, bounds: &mut [Words]) {
        let centers = &self.words[tiles.start * (self.pairs + 1)..tiles.end * (self.pairs + 1)];
        match arch {
            #[cfg(target_arch = "x86_64")]
            Arch::V4(simd) => simd.vectorize(
                #[inline(always)]
                || multiply(simd, rows, centers, bounds),
            ),
            #[cfg(target_arch = "x86_64")]
            Arch::V3(simd) => simd.vectorize(
                #[inline(always)]
                || multiply(simd, rows, centers, bounds),
            ),
            _ => multiply(pulp::Scalar, rows, centers, bounds),
        }
    }
}

#[inline(always)]
fn multiply<S: ByteProducts>(simd: S, rows: &CodedRows, centers: &[Words], bounds: &mut [Words]) {
    let (count, stride) = (rows.pairs.len() / (LANES / ROWS_AT_ONCE), bounds.len() / LANES);
    for (at, tile) in centers.chunks_exact(count + 1).enumerate() {
        for (pairs, first) in rows.pairs.chunks_exact(count).zip((0..).step_by(ROWS_AT_ONCE)) {
            let mut sums = [S::Sums::zeroed(); ROWS_AT_ONCE];
            for (row, sums) in sums.iter_mut().enumerate() {
                *sums = simd.add(*cast_ref(&tile[count]), cast([rows.half_squares[first + row]; LANES]));
            }
            for (pairs, centers) in pairs.iter().zip(tile) {
                for row in 0..ROWS_AT_ONCE {
                    sums[row] = simd.add(sums[row], simd.products(pairs[row], *cast_ref(centers)));
                }
            }
            for (row, sums) in sums.into_iter().enumerate() {
                *cast_mut(&mut bounds[(first + row) * stride + at]) = sums;
            }
        }
    }
}

/// The two instructions of the kernel, of which `pulp` has no portable form.
trait ByteProducts: Copy {
    /// [`Words`], as registers hold them.
    type Sums: Pod;

    /// The dot product of one pair of unsigned bytes with each pair of signed ones.
    fn products(self, row: u32, centers: Self::Sums) -> Self::Sums;
    /// Wrapping.
    fn add(self, a: Self::Sums, b: Self::Sums) -> Self::Sums;
}

impl ByteProducts for pulp::Scalar {
    type Sums = [i16; LANES];

    #[inline(always)]
    fn products(self, row: u32, centers: Self::Sums) -> Self::Sums {
        let (low, high) = (i16::from(row as u8), i16::from((row >> 8) as u8));
        centers.map(|pair| low.wrapping_mul(pair << 8 >> 8).wrapping_add(high.wrapping_mul(pair >> 8)))
    }

    #[inline(always)]
    fn add(self, a: Self::Sums, b: Self::Sums) -> Self::Sums {
        from_fn(|lane| a[lane].wrapping_add(b[lane]))
    }
}

#[cfg(target_arch = "x86_64")]
impl ByteProducts for pulp::x86::V3 {
    type Sums = [std::arch::x86_64::__m256i; 2];

    #[inline(always)]
    fn products(self, row: u32, [low, high]: Self::Sums) -> Self::Sums {
        let row = self.avx._mm256_set1_epi32(row as i32);
        [self.avx2._mm256_maddubs_epi16(row, low), self.avx2._mm256_maddubs_epi16(row, high)]
    }

    #[inline(always)]
    fn add(self, a: Self::Sums, b: Self::Sums) -> Self::Sums {
        [self.avx2._mm256_add_epi16(a[0], b[0]), self.avx2._mm256_add_epi16(a[1], b[1])]
    }
}

#[cfg(target_arch = "x86_64")]
impl ByteProducts for pulp::x86::V4 {
    type Sums = std::arch::x86_64::__m512i;

    #[inline(always)]
    fn products(self, row: u32, centers: Self::Sums) -> Self::Sums {
        self.avx512bw._mm512_maddubs_epi16(self.avx512f._mm512_set1_epi32(row as i32), centers)
    }

    #[inline(always)]
    fn add(self, a: Self::Sums, b: Self::Sums) -> Self::Sums {
        self.avx512bw._mm512_add_epi16(a, b)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::simd::tests::every_arch;

    /// For each pair of a row and a center: the distance in steps, that of the codes, and the error allowed for.
    fn distances(arch: Arch, width: usize, spread: f32) -> Vec<[f32; 3]> {
        let mut rng = fastrand::Rng::with_seed(width as u64);
        let mut draw = |tiles: usize, spread: f32| -> Vec<Lanes> {
            (0..tiles * width).map(|_| Lanes(from_fn(|_| 5.0 + spread * (rng.f32() - 0.5)))).collect()
        };
        let (grid, centers, rows) =
            (Grid::around([&draw(2, 1.0), &draw(1, 1.0)], width), draw(3, spread), draw(1, spread));
        let (coded, mut coded_rows) = (CodedCenters::new(&grid, &centers), CodedRows::default());
        coded_rows.fill(&grid, &rows);
        let mut bounds = vec![Words::zeroed(); 2 * LANES];
        coded.bound_on(arch, &coded_rows, 1..3, &mut bounds);
        let measure = |(at, &bound): (usize, &u16)| {
            let (row, tile, lane) = (at / (2 * LANES), &centers[(1 + at / LANES % 2) * width..], at % LANES);
            let squared: f32 = rows.iter().zip(tile).map(|(a, b)| (a.0[row] - b.0[lane]).powi(2)).sum();
            let of_codes = (2.0 * f32::from(bound.saturating_sub(1))).sqrt();
            [grid.scale * squared.sqrt(), of_codes, coded.error + coded_rows.errors[row] + 1e-3]
        };
        bytemuck::cast_slice(&bounds).iter().enumerate().map(measure).collect()
    }

    #[test]
    fn bounds_are_tight_inside_the_box_and_hold_far_outside_it() {
        for (arch, width) in every_arch().into_iter().flat_map(|arch| [1, 2, 37, 400].map(|width| (arch, width))) {
            for [truth, bound, error] in distances(arch, width, 0.8) {
                assert!(bound <= truth + error && truth - error - 2.0 <= bound, "{bound} for {truth}, width {width}");
            }
            for [truth, bound, error] in [3.0, 1e6].into_iter().flat_map(|spread| distances(arch, width, spread)) {
                assert!(bound <= truth + error, "{bound} for {truth}, width {width}");
            }
        }
    }
}
