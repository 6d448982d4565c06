//! The matrix product that every wide kernel uses: a tile of rows times packed centers.

use std::array::from_fn;

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Arch, Simd, WithSimd};

use super::panel::{LANES, Lanes};

/// Takes the sums of one center after another.
pub(super) trait Sink<S: Simd> {
    fn take(&mut self, sums: [S::f32s; 2]);
}

/// Two vectors of rows from one tile.
#[derive(Clone, Copy)]
pub(super) struct Pair<'a, S: Simd> {
    simd: S,
    /// One coordinate of the tile's rows after another.
    pub axes: &'a [Lanes],
    /// The position of the first vector in a [`Lanes`].
    pub first: usize,
}

impl<'a, S: Simd> Pair<'a, S> {
    /// The pairs that make up a tile.
    #[inline(always)]
    pub fn all(simd: S, axes: &'a [Lanes]) -> impl Iterator<Item = Self> {
        (0..LANES / S::F32_LANES).step_by(2).map(move |first| Self { simd, axes, first })
    }

    #[inline(always)]
    pub fn load(&self, lanes: &Lanes) -> [S::f32s; 2] {
        let vectors = cast_slice::<f32, S::f32s>(&lanes.0);
        [vectors[self.first], vectors[self.first + 1]]
    }

    #[inline(always)]
    pub fn store(&self, pair: [S::f32s; 2], lanes: &mut Lanes) {
        cast_slice_mut::<f32, S::f32s>(&mut lanes.0)[self.first..self.first + 2].copy_from_slice(&pair);
    }

    /// For each packed center, gives `sink` the sum of `base`, its last value, and the products of the others with the
    /// rows.
    #[inline(always)]
    pub fn multiply(&self, packed: &[f32], base: [S::f32s; 2], sink: &mut impl Sink<S>) {
        match self.axes.len() {
            2 => self.multiply_narrow::<2>(packed, base, sink),
            3 => self.multiply_narrow::<3>(packed, base, sink),
            _ => {
                // Fewer than four centers at a time take as long as four, as each sum waits for its last step.
                let (dozens, rest) = packed.split_at(packed.len() - packed.len() % (12 * (self.axes.len() + 1)));
                self.multiply_wide::<6>(dozens, base, sink);
                let rest = self.multiply_wide::<4>(rest, base, sink);
                let rest = self.multiply_wide::<3>(rest, base, sink);
                self.multiply_wide::<1>(rest, base, sink);
            }
        }
    }

    #[inline(always)]
    fn start(&self, base: [S::f32s; 2], bias: f32) -> [S::f32s; 2] {
        let bias = self.simd.splat_f32s(bias);
        [self.simd.add_f32s(base[0], bias), self.simd.add_f32s(base[1], bias)]
    }

    #[inline(always)]
    fn accumulate(&self, sums: &mut [S::f32s; 2], axis: [S::f32s; 2], factor: f32) {
        let factor = self.simd.splat_f32s(factor);
        sums[0] = self.simd.mul_add_e_f32s(axis[0], factor, sums[0]);
        sums[1] = self.simd.mul_add_e_f32s(axis[1], factor, sums[1]);
    }

    /// Keeps the rows in registers and takes the centers one by one.
    #[inline(always)]
    fn multiply_narrow<const D: usize>(&self, packed: &[f32], base: [S::f32s; 2], sink: &mut impl Sink<S>) {
        let mut axes = [base; D];
        for (axis, stored) in axes.iter_mut().zip(self.axes) {
            *axis = self.load(stored);
        }
        for center in packed.chunks_exact(D + 1) {
            let mut sums = self.start(base, center[D]);
            for at in 0..D {
                self.accumulate(&mut sums, axes[at], center[at]);
            }
            sink.take(sums);
        }
    }

    /// Takes the centers `J` at a time, keeping their sums in registers, and returns those left over.
    #[inline(always)]
    fn multiply_wide<'p, const J: usize>(
        &self,
        packed: &'p [f32],
        base: [S::f32s; 2],
        sink: &mut impl Sink<S>,
    ) -> &'p [f32] {
        let (axes, dim) = (self.axes, self.axes.len());
        let mut blocks = packed.chunks_exact(J * (dim + 1));
        for block in &mut blocks {
            let centers: [&[f32]; J] = from_fn(
                #[inline(always)]
                |j| &block[j * (dim + 1)..][..dim],
            );
            let mut sums = [base; J];
            for j in 0..J {
                sums[j] = self.start(base, block[j * (dim + 1) + dim]);
            }
            for at in 0..dim {
                let axis = self.load(&axes[at]);
                for j in 0..J {
                    self.accumulate(&mut sums[j], axis, centers[j][at]);
                }
            }
            for sums in sums {
                sink.take(sums);
            }
        }
        blocks.remainder()
    }
}

/// Fills one of `sums` for each packed center, as [`Pair::multiply`] does from a base of zero.
pub(crate) fn products(axes: &[Lanes], packed: &[f32], sums: &mut [Lanes]) {
    Arch::new().dispatch(Products { axes, packed, sums });
}

struct Products<'a> {
    axes: &'a [Lanes],
    packed: &'a [f32],
    sums: &'a mut [Lanes],
}

/// Stores the sums of each center in the next lanes.
pub(super) struct Stored<'a, S: Simd>(pub Pair<'a, S>, pub std::slice::IterMut<'a, Lanes>);

impl<S: Simd> Sink<S> for Stored<'_, S> {
    #[inline(always)]
    fn take(&mut self, sums: [S::f32s; 2]) {
        if let Some(lanes) = self.1.next() {
            self.0.store(sums, lanes);
        }
    }
}

impl WithSimd for Products<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for pair in Pair::all(simd, self.axes) {
            pair.multiply(self.packed, [simd.splat_f32s(0.0); 2], &mut Stored(pair, self.sums.iter_mut()));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::simd::tests::every_arch;

    #[test]
    fn every_instruction_set_matches_the_scalar_twin() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (dim, k) in [(1, 1), (2, 5), (3, 9), (37, 23)] {
            let axes: Vec<Lanes> = (0..dim).map(|_| Lanes(from_fn(|_| rng.f32()))).collect();
            let packed: Vec<f32> = (0..k * (dim + 1)).map(|_| rng.f32()).collect();
            for arch in every_arch() {
                let mut sums = vec![Lanes([0.0; LANES]); k];
                arch.dispatch(Products { axes: &axes, packed: &packed, sums: &mut sums });
                for (center, sums) in packed.chunks(dim + 1).zip(sums) {
                    for (lane, found) in sums.0.into_iter().enumerate() {
                        let twin = center[dim] + (0..dim).map(|at| center[at] * axes[at].0[lane]).sum::<f32>();
                        assert!((found - twin).abs() <= 1e-5 * twin, "{found} against {twin}");
                    }
                }
            }
        }
    }
}
