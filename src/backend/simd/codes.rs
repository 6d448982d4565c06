//! Vectors in one byte for each coordinate, and their squared distances at up to four times the speed of `f32`.
//!
//! A *code* is a vector in whole steps of its own length, which its largest coordinate sets. Rounding moves it by about
//! a hundredth of its length. Products of codes are exact.

use std::array::from_fn;

use bytemuck::{Zeroable, cast, cast_slice, cast_slice_mut};

use super::bytes::{Bytes, EDGE, RAISE, Vectors, raised};
use super::panel::{LANES, Lanes};
use super::products::{Pair, Sink};
use crate::numeric::{Aligned, LOOKAHEAD, prefer_huge_pages, prefetch};

/// The most coordinates for which no sum overflows.
pub(crate) const MAX_CODED: usize = 1 << 16;
/// The words of four coordinates in a cache line. Each code is filled up to whole lines with zeros.
const LINE_WORDS: usize = 16;

/// What turns the product of two codes into a squared distance.
#[derive(Clone, Copy, Default, Zeroable)]
pub(crate) struct Terms {
    pub step: f32,
    /// The squared length, unless the owner puts something else in its place.
    pub bias: f32,
    /// What a sum of products starts from, to undo the raising of the other side.
    start: i32,
}

/// One code after another.
#[derive(Default)]
pub(crate) struct Codes {
    words: Aligned,
    pub terms: Vec<Terms>,
    dim: usize,
}

/// The room for one code.
pub(crate) struct Slot<'a>(&'a mut [f32], pub &'a mut Terms);

/// The bytes of a code with `dim` coordinates.
pub(crate) fn code_bytes(dim: usize) -> usize {
    4 * stride(dim) + size_of::<Terms>()
}

#[inline(always)]
fn stride(dim: usize) -> usize {
    dim.div_ceil(4).next_multiple_of(LINE_WORDS)
}

impl Slot<'_> {
    /// Codes the offset of a `vector` from an `origin`.
    #[inline(always)]
    pub fn fill(&mut self, vector: &[f32], origin: &[f32]) {
        /// Adding this rounds a small number, and leaves it in the lowest bits.
        const ROUNDER: f32 = (3 << 22) as f32;
        let offsets = || vector.iter().zip(origin).map(|(value, origin)| value - origin);
        let largest = f32::from_bits(offsets().fold(1e-18f32.to_bits(), |most, it| most.max(it.abs().to_bits())));
        let (step, steps, mut sum, mut squares) = (largest / EDGE as f32, EDGE as f32 / largest, 0i32, 0i32);
        for (code, offset) in cast_slice_mut::<f32, i8>(self.0).iter_mut().zip(offsets()) {
            let whole = (offset * steps + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as i32;
            (*code, sum, squares) =
                (whole as i8, sum.wrapping_add(whole), squares.wrapping_add(whole.wrapping_mul(whole)));
        }
        *self.1 = Terms { step, bias: step * step * squares as f32, start: sum.wrapping_mul(-RAISE) };
    }
}

impl Codes {
    /// Makes room for `count` codes, and keeps those that there are if they have the same width.
    pub fn resize(&mut self, count: usize, dim: usize) {
        if std::mem::replace(&mut self.dim, dim) != dim {
            self.words = Aligned::default();
            self.terms = bytemuck::zeroed_vec(count);
            prefer_huge_pages(&mut self.terms);
        }
        self.words.resize(count * stride(dim));
        self.terms.resize(count, Terms::default());
    }

    /// The slots in runs of this `length`.
    pub fn runs(&mut self, length: usize) -> impl Iterator<Item = Run<'_>> {
        let stride = stride(self.dim);
        let both = self.words.chunks_mut(length * stride).zip(self.terms.chunks_mut(length));
        both.map(move |(words, terms)| Run { words, terms, stride })
    }

    #[inline(always)]
    pub fn slot(&mut self, at: usize) -> Slot<'_> {
        let stride = stride(self.dim);
        Slot(&mut self.words[at * stride..][..stride], &mut self.terms[at])
    }

    #[inline(always)]
    fn words(&self, at: u32) -> &[u32] {
        cast_slice(&self.words[at as usize * stride(self.dim)..][..stride(self.dim)])
    }

    #[inline(always)]
    pub fn prefetch(&self, at: Option<&u32>) {
        prefetch(&self.words, at, stride(self.dim));
        prefetch(&self.terms, at, 1);
    }

    /// The point for which a code stands.
    #[inline(always)]
    pub fn values<'a>(&'a self, at: u32, origin: &'a [f32]) -> impl Iterator<Item = f32> + 'a {
        let (step, codes) = (self.terms[at as usize].step, cast_slice::<u32, i8>(self.words(at)));
        origin.iter().zip(codes).map(move |(origin, &code)| origin + step * f32::from(code))
    }

    #[inline(always)]
    pub fn decode(&self, at: u32, origin: &[f32], into: &mut [f32]) {
        into.iter_mut().zip(self.values(at, origin)).for_each(|(place, value)| *place = value);
    }

    /// The squared distances from one code to a `group` of `others`.
    #[inline(always)]
    pub(super) fn measure<S: Vectors, const FUSED: bool, const N: usize>(
        &self,
        bytes: Bytes<S, FUSED>,
        at: u32,
        others: &Self,
        group: [u32; N],
    ) -> [f32; N] {
        let (simd, own, Terms { step, bias, .. }) =
            (bytes.simd(), cast_slice::<u32, S::u32s>(self.words(at)), self.terms[at as usize]);
        let (mut sums, mut lines, mut squared) = ([simd.splat_u32s(0); N], [own; N], [0.0; N]);
        for place in 0..N {
            lines[place] = &cast_slice(others.words(group[place]))[..own.len()];
        }
        for (line, &words) in own.iter().enumerate() {
            let words = raised(simd, words);
            for place in 0..N {
                sums[place] = bytes.add_products(sums[place], words, lines[place][line]);
            }
        }
        for place in 0..N {
            let other = others.terms[group[place] as usize];
            let lanes = cast_slice::<S::u32s, i32>(std::slice::from_ref(&sums[place]));
            let product = lanes.iter().fold(other.start, |sum, &lane| sum.wrapping_add(lane));
            squared[place] = bias + other.bias - 2.0 * step * other.step * product as f32;
        }
        squared
    }
}

/// Some slots in a row.
pub(crate) struct Run<'a> {
    words: &'a mut [f32],
    terms: &'a mut [Terms],
    stride: usize,
}

impl Run<'_> {
    #[inline(always)]
    pub fn slot(&mut self, at: usize) -> Slot<'_> {
        Slot(&mut self.words[at * self.stride..][..self.stride], &mut self.terms[at])
    }
}

/// Codes side by side. A tile holds each raised word of [`LANES`] codes, then -2 times their steps, then their biases.
#[derive(Default)]
pub(crate) struct Tiles {
    lanes: Vec<Lanes>,
    words: usize,
}

impl Tiles {
    /// Replaces the contents by the first `count` of the `chosen` codes. Lanes that are left over hold any numbers.
    #[inline(always)]
    pub fn pack(&mut self, codes: &Codes, chosen: &[u32], count: usize) {
        let words = codes.dim.div_ceil(4);
        self.words = words;
        self.lanes.resize(count.div_ceil(LANES) * (words + 2), Lanes::zeroed());
        chosen.iter().take(LOOKAHEAD).for_each(|first| codes.prefetch(Some(first)));
        for (tile, first) in self.lanes.chunks_exact_mut(words + 2).zip((0..).step_by(LANES)) {
            for (lane, &at) in chosen[first..count].iter().enumerate().take(LANES) {
                codes.prefetch(chosen.get(first + lane + LOOKAHEAD));
                tile[..words]
                    .iter_mut()
                    .zip(codes.words(at))
                    .for_each(|(lanes, &word)| lanes.0[lane] = cast(raised(pulp::Scalar, word)));
                let Terms { step, bias, .. } = codes.terms[at as usize];
                (tile[words].0[lane], tile[words + 1].0[lane]) = (-2.0 * step, bias);
            }
        }
    }

    #[inline(always)]
    pub fn iter(&self) -> std::slice::ChunksExact<'_, Lanes> {
        self.lanes.chunks_exact(self.words + 2)
    }
}

impl FromIterator<Self> for Tiles {
    fn from_iter<I: IntoIterator<Item = Self>>(parts: I) -> Self {
        let parts = Vec::from_iter(parts);
        let lanes = Vec::from_iter(parts.iter().map(|part| &part.lanes[..])).concat();
        Self { lanes, words: parts.first().map_or(0, |part| part.words) }
    }
}

impl<S: Vectors> Pair<'_, S> {
    /// For a pair from one of the [`Tiles`]: gives `sink` the squared distances to each `listed` code.
    #[inline(always)]
    pub fn multiply_codes<const FUSED: bool>(
        &self,
        bytes: Bytes<S, FUSED>,
        codes: &Codes,
        listed: &[u32],
        sink: &mut impl Sink<S>,
    ) {
        let (eights, rest) = listed.split_at(if S::REGISTER_COUNT < 32 { 0 } else { listed.len() / 8 * 8 });
        for group in eights.chunks_exact(8) {
            self.multiply_group::<FUSED, 8>(bytes, codes, group, sink);
        }
        for group in rest.chunks(4) {
            self.multiply_group::<FUSED, 4>(bytes, codes, group, sink);
        }
    }

    /// Keeps the sums for up to `J` codes in registers.
    #[inline(always)]
    fn multiply_group<const FUSED: bool, const J: usize>(
        &self,
        bytes: Bytes<S, FUSED>,
        codes: &Codes,
        group: &[u32],
        sink: &mut impl Sink<S>,
    ) {
        let (simd, (tile, ends)) = (bytes.simd(), self.axes.split_at(self.axes.len() - 2));
        let others: [(&[u32], &Terms); J] = from_fn(
            #[inline(always)]
            |j| {
                let at = group[j.min(group.len() - 1)];
                (&codes.words(at)[..tile.len()], &codes.terms[at as usize])
            },
        );
        let mut sums = [[simd.splat_u32s(0); 2]; J];
        for j in 0..J {
            sums[j] = [simd.splat_u32s(others[j].1.start as u32); 2];
        }
        for (at, lanes) in tile.iter().enumerate() {
            let [low, high] = self.load(lanes);
            for j in 0..J {
                let word = simd.splat_u32s(others[j].0[at]);
                sums[j][0] = bytes.add_products(sums[j][0], cast(low), word);
                sums[j][1] = bytes.add_products(sums[j][1], cast(high), word);
            }
        }
        let (steps, biases) = (self.load(&ends[0]), self.load(&ends[1]));
        // As a loop, this may be left rolled up, which keeps the sums out of the registers.
        macro_rules! finish {
            ($($j:literal)*) => {$(
                if $j < J && $j < group.len() {
                    let (sums, terms, mut squared) = (sums[$j % J], others[$j % J].1, steps);
                    for half in 0..2 {
                        let product = simd.mul_f32s(simd.to_floats(sums[half]), simd.splat_f32s(terms.step));
                        let bias = simd.add_f32s(biases[half], simd.splat_f32s(terms.bias));
                        squared[half] = simd.mul_add_e_f32s(product, steps[half], bias);
                    }
                    sink.take(squared);
                }
            )*};
        }
        finish!(0 1 2 3 4 5 6 7);
    }
}

#[cfg(test)]
mod tests {
    use super::super::bytes::{ByteArch, WithBytes};
    use super::super::products::Stored;
    use super::*;

    /// The squared distances between all codes, by tiles and one by one.
    struct Both<'a>(&'a Codes);

    impl WithBytes for Both<'_> {
        type Output = [Vec<f32>; 2];

        fn with_bytes<S: Vectors, const FUSED: bool>(self, bytes: Bytes<S, FUSED>) -> Self::Output {
            let (all, mut tiles) = (Vec::from_iter(0..self.0.terms.len() as u32), Tiles::default());
            tiles.pack(self.0, &all, all.len());
            let mut sums = vec![Lanes::zeroed(); all.len()];
            for pair in Pair::all(bytes.simd(), tiles.iter().next().unwrap()) {
                pair.multiply_codes(bytes, self.0, &all, &mut Stored(pair, sums.iter_mut()));
            }
            let singly = |&one: &u32| all.iter().map(move |&other| self.0.measure(bytes, one, self.0, [other])[0]);
            [
                sums.iter().flat_map(|sums| &sums.0[..all.len()]).copied().collect(),
                all.iter().flat_map(singly).collect(),
            ]
        }
    }

    #[test]
    fn every_instruction_set_gives_the_distances_of_the_rounded_vectors() {
        let (mut rng, count) = (fastrand::Rng::with_seed(1), 23);
        for dim in [1, 3, 37, 64, 401] {
            let (origin, mut codes, mut rounded) = (&vec![5.0; dim], Codes::default(), vec![vec![0.0; dim]; count]);
            codes.resize(count, dim);
            for (at, rounded) in rounded.iter_mut().enumerate() {
                // The first lie on the corners of their boxes, where products are greatest.
                let draw = |_| 5.0 + (at + 1) as f32 * [1.0, 1.0, -1.0].get(at).unwrap_or(&(rng.f32() - 0.5));
                let vector = Vec::from_iter((0..dim).map(draw));
                codes.slot(at).fill(&vector, origin);
                codes.decode(at as u32, origin, rounded);
                assert!(vector.iter().zip(&*rounded).all(|(a, b)| (a - b).abs() < 0.0056 * (at + 1) as f32));
            }
            let apart = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| f64::from(a - b).powi(2)).sum::<f64>();
            for found in ByteArch::all().flat_map(|arch| arch.dispatch(Both(&codes))) {
                for (at, found) in found.into_iter().enumerate() {
                    let (one, other) = (&rounded[at / count], &rounded[at % count]);
                    let tolerance = 1e-5 * (apart(one, origin) + apart(other, origin));
                    assert!((f64::from(found) - apart(one, other)).abs() <= tolerance, "{found} in {dim} columns");
                }
            }
        }
    }
}
