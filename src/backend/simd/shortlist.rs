//! The assignment kernel: the few nearest centers of each row of a panel, at the speed of a matrix product.
//!
//! A *key* is a squared distance whose lowest eight bits are replaced by the center's index, so that one `min`
//! carries both.

use std::ops::Range;

use bytemuck::{Zeroable, cast};
use pulp::{Arch, Simd, WithSimd};

use super::bytes::{ByteArch, Bytes, Vectors, WithBytes};
use super::codes::{Codes, Tiles};
use super::panel::{LANES, Lanes, PackedCenters, Panel};
use super::products::{Pair, Sink};

/// The most centers that a key can tell apart.
pub(crate) const MAX_KEYED: usize = 256;
const INDEX_BITS: u32 = MAX_KEYED as u32 - 1;
const NO_KEY: f32 = f32::from_bits(f32::MAX.to_bits() & !INDEX_BITS);

/// For each tile of a panel, the `C` lowest keys of its rows.
#[derive(Default)]
pub(crate) struct Keys<const C: usize>(Vec<Lanes>);

impl<const C: usize> Keys<C> {
    /// The squared distance and index of the center at `place` in a row's list; near `f32::MAX` if there is none.
    #[inline(always)]
    pub fn get(&self, row: usize, place: usize) -> (f32, usize) {
        let key = self.0[row / LANES * C + place].0[row % LANES];
        (key, (key.to_bits() & INDEX_BITS) as usize)
    }

    /// For each tile, the index of each row's nearest center.
    #[inline(always)]
    pub fn nearest(&self) -> impl Iterator<Item = [u8; LANES]> + '_ {
        self.0.chunks_exact(C).map(
            #[inline(always)]
            |keys| {
                let mut labels = [0; LANES];
                for (label, key) in labels.iter_mut().zip(&keys[0].0) {
                    *label = key.to_bits() as u8;
                }
                labels
            },
        )
    }
}

/// Finds the `C` nearest of at most [`MAX_KEYED`] centers.
pub(crate) fn shortlist<const C: usize>(panel: &Panel, packed: &PackedCenters, keys: &mut Keys<C>) {
    shortlist_on(Arch::new(), panel, &packed.values, keys);
}

/// Squared distances with the indices of their centers, nearest first. Unused places hold `f32::MAX`.
pub(crate) type Ranked<const C: usize> = [(f32, u32); C];

/// Finds the `C` nearest of any number of centers.
pub(crate) fn rank<const C: usize>(
    panel: &Panel,
    packed: &PackedCenters,
    keys: &mut Keys<C>,
    ranked: &mut Vec<Ranked<C>>,
) {
    let (width, rows) = (panel.dim + 1, panel.rows);
    rank_by(rows, packed.values.len() / width, keys, ranked, |block, keys| {
        shortlist_on(Arch::new(), panel, &packed.values[block.start * width..block.end * width], keys);
    });
}

/// The same for the `rows` in some tiles of codes, among the `listed` codes of centers.
pub(crate) fn rank_codes<const C: usize>(
    (tiles, rows): (&Tiles, usize),
    (centers, listed): (&Codes, &[u32]),
    keys: &mut Keys<C>,
    ranked: &mut Vec<Ranked<C>>,
) {
    rank_by(rows, listed.len(), keys, ranked, |block, keys| {
        keys.0.resize(rows.div_ceil(LANES) * C, Lanes::zeroed());
        ByteArch::new().dispatch(CodeKernel::<C> { tiles, centers, listed: &listed[block], keys: &mut keys.0 });
    });
}

/// Merges the keys that `find` gives for one block of the centers after another.
#[inline(always)]
fn rank_by<const C: usize>(
    rows: usize,
    centers: usize,
    keys: &mut Keys<C>,
    ranked: &mut Vec<Ranked<C>>,
    find: impl Fn(Range<usize>, &mut Keys<C>),
) {
    ranked.clear();
    ranked.resize(rows, [(f32::MAX, 0); C]);
    for first in (0..centers).step_by(MAX_KEYED) {
        find(first..centers.min(first + MAX_KEYED), keys);
        let places = C.min(centers - first);
        for (row, list) in ranked.iter_mut().enumerate() {
            for place in 0..places {
                let (squared, index) = keys.get(row, place);
                let entry = (squared, (first + index) as u32);
                if first == 0 {
                    list[place] = entry;
                } else if let Some(at) = list.iter().position(|listed| squared < listed.0) {
                    list.copy_within(at..C - 1, at + 1);
                    list[at] = entry;
                } else {
                    break;
                }
            }
        }
    }
}

fn shortlist_on<const C: usize>(arch: Arch, panel: &Panel, packed: &[f32], keys: &mut Keys<C>) {
    debug_assert!(packed.len() <= MAX_KEYED * (panel.dim + 1));
    keys.0.resize(panel.rows.div_ceil(LANES) * C, Lanes::zeroed());
    arch.dispatch(Kernel::<C> { panel, packed, keys: &mut keys.0 });
}

struct Kernel<'a, const C: usize> {
    panel: &'a Panel,
    packed: &'a [f32],
    keys: &'a mut [Lanes],
}

impl<const C: usize> WithSimd for Kernel<'_, C> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (dim, tiles) = (self.panel.dim, self.panel.tiles.chunks_exact(self.panel.dim + 1));
        for ((tile, keys), first_row) in tiles.zip(self.keys.chunks_exact_mut(C)).zip((0..).step_by(LANES)) {
            for pair in Pair::all(simd, &tile[..dim]) {
                let mut lowest = Lowest::<S, C>::new(simd);
                if first_row + pair.first * S::F32_LANES < self.panel.rows {
                    pair.multiply(self.packed, pair.load(&tile[dim]), &mut lowest);
                }
                lowest.store(pair, keys);
            }
        }
    }
}

struct CodeKernel<'a, const C: usize> {
    tiles: &'a Tiles,
    centers: &'a Codes,
    listed: &'a [u32],
    keys: &'a mut [Lanes],
}

impl<const C: usize> WithBytes for CodeKernel<'_, C> {
    type Output = ();

    #[inline(always)]
    fn with_bytes<S: Vectors, const FUSED: bool>(self, bytes: Bytes<S, FUSED>) {
        for (tile, keys) in self.tiles.iter().zip(self.keys.chunks_exact_mut(C)) {
            for pair in Pair::all(bytes.simd(), tile) {
                let mut lowest = Lowest::<S, C>::new(bytes.simd());
                pair.multiply_codes(bytes, self.centers, self.listed, &mut lowest);
                lowest.store(pair, keys);
            }
        }
    }
}

/// The lowest keys so far of two vectors of rows, in order.
struct Lowest<S: Simd, const C: usize> {
    simd: S,
    keys: [[S::f32s; 2]; C],
    seen: u32,
}

impl<S: Simd, const C: usize> Lowest<S, C> {
    #[inline(always)]
    fn new(simd: S) -> Self {
        Self { simd, keys: [[simd.splat_f32s(NO_KEY); 2]; C], seen: 0 }
    }

    #[inline(always)]
    fn store(self, pair: Pair<S>, keys: &mut [Lanes]) {
        keys.iter_mut().zip(self.keys).for_each(|(keys, lowest)| pair.store(lowest, keys));
    }
}

impl<S: Simd, const C: usize> Sink<S> for Lowest<S, C> {
    #[inline(always)]
    fn take(&mut self, squared: [S::f32s; 2]) {
        let simd = self.simd;
        for (half, squared) in squared.into_iter().enumerate() {
            let cleared = simd.and_u32s(cast(squared), simd.splat_u32s(!INDEX_BITS));
            let mut key: S::f32s = cast(simd.or_u32s(cleared, simd.splat_u32s(self.seen)));
            for lowest in &mut self.keys {
                (lowest[half], key) = (simd.min_f32s(lowest[half], key), simd.max_f32s(lowest[half], key));
            }
        }
        self.seen += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::simd::tests::every_arch;
    use crate::numeric::squared_distance;
    use crate::rows::{Frame, Rows};

    fn random(dim: usize, k: usize) -> (Panel, PackedCenters, Vec<Vec<f64>>) {
        let mut rng = fastrand::Rng::with_seed((dim * k) as u64);
        let mut draw = |rows: usize| (0..rows * dim).map(|_| 1e9 + rng.f64()).collect::<Vec<_>>();
        let (values, centers) = (draw(70), draw(k));
        let frame = Frame::new(&centers[..dim], 1.0);
        let (mut panel, mut packed) = (Panel::default(), PackedCenters::default());
        panel.pack(&Rows::new(&values[..], dim), &(0..70).collect::<Vec<_>>(), &frame);
        packed.fill(dim, centers.chunks(dim).map(|center| frame.local(center)));
        let twin = values.chunks(dim).map(|row| centers.chunks(dim).map(|c| squared_distance(row, c)).collect());
        (panel, packed, twin.collect())
    }

    fn assert_place(truth: &[f64], place: usize, (squared, index): (f32, usize)) {
        let mut sorted = truth.to_vec();
        sorted.sort_by(f64::total_cmp);
        let tolerance = 1e-5 + 1e-4 * sorted[place];
        assert!((f64::from(squared) - sorted[place]).abs() < tolerance, "{squared} against {}", sorted[place]);
        assert!((truth[index] - sorted[place]).abs() < tolerance, "center {index} is not at place {place}");
    }

    #[test]
    fn every_instruction_set_matches_the_scalar_twin() {
        for (dim, k) in [(1, 3), (2, 11), (3, 256), (5, 15), (37, 23)] {
            let (panel, packed, truth) = random(dim, k);
            for arch in every_arch() {
                let mut keys = Keys::<3>::default();
                shortlist_on(arch, &panel, &packed.values, &mut keys);
                for (row, truth) in truth.iter().enumerate() {
                    (0..3).for_each(|place| assert_place(truth, place, keys.get(row, place)));
                }
            }
        }
    }

    #[test]
    fn lists_merge_across_blocks_of_centers() {
        let (panel, packed, truth) = random(6, 2 * MAX_KEYED + 2);
        let mut ranked = Vec::new();
        rank::<4>(&panel, &packed, &mut Keys::default(), &mut ranked);
        for (list, truth) in ranked.iter().zip(&truth) {
            (0..4).for_each(|place| assert_place(truth, place, (list[place].0, list[place].1 as usize)));
        }
    }
}
