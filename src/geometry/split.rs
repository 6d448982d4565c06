//! The best cut of a cluster across a given direction.

use crate::rows::Rows;
use crate::tuning::SPLIT_SLICES as SLICES;

/// A way to cut a cluster in two.
#[derive(Default)]
pub(crate) struct Split {
    /// The fall in cost, as far as it lies along the direction of the cut.
    pub gain: f64,
    /// The rows of the lighter part, in their order in the cluster.
    pub leaving: Vec<u32>,
}

/// The best of some evenly spaced cuts, given how far each member lies along the direction from the cluster's mean.
pub(crate) fn best_cut(rows: &Rows, along: &[(f32, u32)]) -> Split {
    let (low, high) = along.iter().fold((f32::MAX, f32::MIN), |(low, high), at| (low.min(at.0), high.max(at.0)));
    let scale = SLICES as f32 / (high - low);
    let slice = |along: f32| (((along - low) * scale) as usize).min(SLICES - 1);
    let mut slices = [(0.0, 0.0); SLICES];
    for &(along, row) in along {
        let ((mass, moment), weight) = (&mut slices[slice(along)], rows.weight(row as usize));
        (*mass, *moment) = (*mass + weight, *moment + weight * f64::from(along));
    }
    let mass: f64 = slices.iter().map(|slice| slice.0).sum();
    let (mut below, mut moment, mut best) = (0.0, 0.0, (0.0, 0, 0.0));
    for (at, slice) in slices[..SLICES - 1].iter().enumerate() {
        (below, moment) = (below + slice.0, moment + slice.1);
        let gain = (moment / below) * moment * (mass / (mass - below));
        if gain > best.0 && gain.is_finite() {
            best = (gain, at + 1, below);
        }
    }
    let lighter = along.iter().filter(|&&(along, _)| (slice(along) < best.1) == (2.0 * best.2 < mass));
    Split { gain: best.0, leaving: lighter.map(|&(_, row)| row).collect() }
}
