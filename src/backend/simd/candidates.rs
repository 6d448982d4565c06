//! Squared distances in `f32` from scattered rows to a short list of centers each, for steps that only steer.

use pulp::{Simd, WithSimd};

use crate::backend::blocks::{CANDIDATE_GROUP as GROUP, CANDIDATES, Candidates};
use crate::numeric::hartigan::SingleRows;

pub(super) struct Measurement<'a, R> {
    pub rows: R,
    pub centers: &'a [f32],
    pub lists: &'a [Candidates],
    /// One entry for each list.
    pub squared: &'a mut [[f32; CANDIDATES]],
}

impl<R: SingleRows> WithSimd for Measurement<'_, R> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { mut rows, centers, lists, squared } = self;
        for (at, (list, squared)) in lists.iter().zip(squared).enumerate() {
            rows.prefetch(lists.get(at + 2).map(|soon| &soon.row));
            let (row, groups) = (rows.row(list.row), list.centers.as_chunks().0);
            let places = squared.as_chunks_mut().0;
            places[0] = measure_group(simd, row, centers, groups[0]);
            places[1] = if list.in_full { measure_group(simd, row, centers, groups[1]) } else { [f32::MAX; GROUP] };
        }
    }
}

/// From a row to a `group` of the centers, which share each load of it.
#[inline(always)]
pub(super) fn measure_group<S: Simd, const N: usize>(
    simd: S,
    row: &[f32],
    centers: &[f32],
    group: [u32; N],
) -> [f32; N] {
    let (strips, rest) = S::as_simd_f32s(row);
    let (mut center_strips, mut sums) = ([strips; N], [simd.splat_f32s(0.0); N]);
    for at in 0..N {
        let (whole, center_rest) = S::as_simd_f32s(&centers[group[at] as usize * row.len()..][..row.len()]);
        center_strips[at] = &whole[..strips.len()];
        if !rest.is_empty() {
            let gap = simd.sub_f32s(simd.partial_load_f32s(rest), simd.partial_load_f32s(center_rest));
            sums[at] = simd.mul_f32s(gap, gap);
        }
    }
    for (strip, &values) in strips.iter().enumerate() {
        for at in 0..N {
            let gap = simd.sub_f32s(values, center_strips[at][strip]);
            sums[at] = simd.mul_add_e_f32s(gap, gap, sums[at]);
        }
    }
    let mut squared = [0.0; N];
    for at in 0..N {
        squared[at] = simd.reduce_sum_f32s(sums[at]);
    }
    squared
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::simd::tests::every_arch;

    #[test]
    fn every_instruction_set_matches_the_scalar_twin() {
        let mut rng = fastrand::Rng::with_seed(1);
        for dim in [1, 5, 8, 16, 37] {
            let [rows, centers] = [9, 7].map(|count| (0..count * dim).map(|_| rng.f32()).collect::<Vec<_>>());
            let draw = |row| Candidates { row, centers: [0; CANDIDATES].map(|_| rng.u32(..7)), in_full: row % 2 == 0 };
            let lists = [8, 0, 3, 5].map(draw);
            for arch in every_arch() {
                let mut squared = [[0.0; CANDIDATES]; 4];
                arch.dispatch(Measurement {
                    rows: (&rows[..], dim),
                    centers: &centers,
                    lists: &lists,
                    squared: &mut squared,
                });
                for (list, squared) in lists.iter().zip(squared) {
                    for (place, (center, found)) in list.centers.into_iter().zip(squared).enumerate() {
                        let gap = |at| rows[list.row as usize * dim + at] - centers[center as usize * dim + at];
                        let twin: f32 = (0..dim).map(|at| gap(at).powi(2)).sum();
                        let expected = if place < GROUP || list.in_full { twin } else { f32::MAX };
                        assert!((found - expected).abs() <= 1e-5 * twin, "{found} against {expected}");
                    }
                }
            }
        }
    }
}
