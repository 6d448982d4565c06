//! The best cut of a cluster across a given direction.

use crate::rows::Rows;

tuned! {
    /// Splitting a cluster across its principal direction.
    pub(crate) SPLITS: SplitTuning;
    /// Power iterations for the direction. A rough one cuts as well as the true one.
    iterations: usize = 3,
    /// The same for the best cut of dense rows on the CPU, which is priced exactly.
    dense_iterations: usize = 2,
    /// The fewest such rows on which they run.
    dense_sample_rows: usize = 64,
    /// Sparse rows on which they run.
    sparse_sample_rows: usize = 256,
    /// Slices across the direction, between which the best cut is sought. The passes that follow mend the rest.
    slices: usize = 32,
}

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
    let scale = SPLITS.slices as f32 / (high - low);
    let slice = |along: f32| (((along - low) * scale) as usize).min(SPLITS.slices - 1);
    let mut slices = [(0.0, 0.0); SPLITS.slices];
    for &(along, row) in along {
        let ((mass, moment), weight) = (&mut slices[slice(along)], rows.weight(row as usize));
        (*mass, *moment) = (*mass + weight, *moment + weight * f64::from(along));
    }
    let mass: f64 = slices.iter().map(|slice| slice.0).sum();
    let (mut below, mut moment, mut best) = (0.0, 0.0, (0.0, 0, 0.0));
    for (at, slice) in slices[..SPLITS.slices - 1].iter().enumerate() {
        (below, moment) = (below + slice.0, moment + slice.1);
        let gain = (moment / below) * moment * (mass / (mass - below));
        if gain > best.0 && gain.is_finite() {
            best = (gain, at + 1, below);
        }
    }
    let lighter = along.iter().filter(|&&(along, _)| (slice(along) < best.1) == (2.0 * best.2 < mass));
    Split { gain: best.0, leaving: lighter.map(|&(_, row)| row).collect() }
}

/// What rows of this `weight` and `scatter` cost at their best center: roughly, where the power is not 2.
pub(crate) fn rough_cost(weight: f64, scatter: f64, power: f64) -> f64 {
    match power == 2.0 || scatter == 0.0 {
        true => scatter,
        false => (weight * (scatter / weight).powf(power / 2.0)).max(f64::MIN_POSITIVE),
    }
}

/// The reverse of [`rough_cost`].
pub(crate) fn rough_scatter(weight: f64, cost: f64, power: f64) -> f64 {
    if power == 2.0 { cost } else { weight * (cost / weight).powf(2.0 / power) }
}
