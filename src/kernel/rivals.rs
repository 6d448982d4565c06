//! Squared distances in `f32` from scattered rows to a short list of centers each, for steps that only steer.

use pulp::{Arch, Simd, WithSimd};

use super::prefetch;

/// The centers that share each load of a row.
pub(crate) const GROUP: usize = 3;
/// The centers in a list.
pub(crate) const RIVALS: usize = 2 * GROUP;

/// A row and its list.
#[derive(Clone, Copy, Default)]
pub(crate) struct Contest {
    pub row: u32,
    pub rivals: [u32; RIVALS],
    /// Whether the second group is measured too. If not, it gets `f32::MAX`.
    pub in_full: bool,
}

/// `rows` and `centers` have `dim` values each.
pub(crate) struct Contests<'a> {
    pub rows: &'a [f32],
    pub centers: &'a [f32],
    pub dim: usize,
    pub contests: &'a [Contest],
    pub squared: &'a mut [[f32; RIVALS]],
}

impl Contests<'_> {
    /// Fills `squared`, one entry for each contest.
    pub fn measure(self) {
        Arch::new().dispatch(self);
    }
}

impl WithSimd for Contests<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { rows, centers, dim, contests, squared } = self;
        for (at, (contest, squared)) in contests.iter().zip(squared).enumerate() {
            prefetch(rows, contests.get(at + 2).map(|soon| &soon.row), dim);
            let (row, rivals) = (&rows[contest.row as usize * dim..][..dim], contest.rivals.as_chunks().0);
            let places = squared.as_chunks_mut().0;
            places[0] = measure_group(simd, row, centers, rivals[0]);
            places[1] = if contest.in_full { measure_group(simd, row, centers, rivals[1]) } else { [f32::MAX; GROUP] };
        }
    }
}

#[inline(always)]
fn measure_group<S: Simd>(simd: S, row: &[f32], centers: &[f32], group: [u32; GROUP]) -> [f32; GROUP] {
    let (strips, rest) = S::as_simd_f32s(row);
    let (mut center_strips, mut sums) = ([strips; GROUP], [simd.splat_f32s(0.0); GROUP]);
    for at in 0..GROUP {
        let (whole, center_rest) = S::as_simd_f32s(&centers[group[at] as usize * row.len()..][..row.len()]);
        center_strips[at] = &whole[..strips.len()];
        if !rest.is_empty() {
            let gap = simd.sub_f32s(simd.partial_load_f32s(rest), simd.partial_load_f32s(center_rest));
            sums[at] = simd.mul_f32s(gap, gap);
        }
    }
    for (strip, &values) in strips.iter().enumerate() {
        for at in 0..GROUP {
            let gap = simd.sub_f32s(values, center_strips[at][strip]);
            sums[at] = simd.mul_add_e_f32s(gap, gap, sums[at]);
        }
    }
    [simd.reduce_sum_f32s(sums[0]), simd.reduce_sum_f32s(sums[1]), simd.reduce_sum_f32s(sums[2])]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::every_arch;

    #[test]
    fn every_instruction_set_matches_the_scalar_twin() {
        let mut rng = fastrand::Rng::with_seed(1);
        for dim in [1, 5, 8, 16, 37] {
            let [rows, centers] = [9, 7].map(|count| (0..count * dim).map(|_| rng.f32()).collect::<Vec<_>>());
            let draw = |row| Contest { row, rivals: [0; RIVALS].map(|_| rng.u32(..7)), in_full: row % 2 == 0 };
            let contests = [8, 0, 3, 5].map(draw);
            for arch in every_arch() {
                let mut squared = [[0.0; RIVALS]; 4];
                arch.dispatch(Contests {
                    rows: &rows,
                    centers: &centers,
                    dim,
                    contests: &contests,
                    squared: &mut squared,
                });
                for (contest, squared) in contests.iter().zip(squared) {
                    for (place, (rival, found)) in contest.rivals.into_iter().zip(squared).enumerate() {
                        let gap = |at| rows[contest.row as usize * dim + at] - centers[rival as usize * dim + at];
                        let twin: f32 = (0..dim).map(|at| gap(at).powi(2)).sum();
                        let expected = if place < GROUP || contest.in_full { twin } else { f32::MAX };
                        assert!((found - expected).abs() <= 1e-5 * twin, "{found} against {expected}");
                    }
                }
            }
        }
    }
}
