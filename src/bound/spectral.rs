//! The principal-axes bound for k-means: k centers lie in a flat of k - 1 dimensions.

use std::time::{Duration, Instant};

use super::was_raised;
use crate::geometry::Spectrum;
use crate::problem::{Monitor, Objective, Points};

/// Above this the scatter matrix takes too long to decompose.
pub(crate) const MAX_SPECTRAL_DIM: usize = 2048;

/// The scatter that the best such flat leaves, plus the opening costs, at the number of centers that makes it least.
pub(crate) fn spectral_bound(points: &Points, objective: Objective, fixed: usize, monitor: &Monitor) -> f64 {
    let (n, dim) = (points.rows() as f64, points.dim() as f64);
    // The decomposition cannot be stopped, so it is not begun unless it can gain something and end in time.
    let needs = Duration::from_secs_f64((n + 10.0 * dim) * dim * dim / 5e9);
    let has_time = needs.as_millis() < 10
        || (!monitor.cancelled() && monitor.deadline().is_none_or(|end| Instant::now() + needs < end));
    let is_zero = objective.max_centers > points.dim() && objective.opening_cost == 0.0;
    if is_zero || !has_time || points.weights().is_some_and(|weights| weights.iter().copied().any(was_raised)) {
        return 0.0;
    }
    let scatters = Spectrum::new(points).scatters;
    let doubt = (n + 16.0 * dim + 64.0) * dim * f64::EPSILON * scatters.iter().sum::<f64>();
    let with =
        |centers: usize| objective.total((scatters.iter().skip(centers - 1).sum::<f64>() - doubt).max(0.0), centers);
    let fewest = fixed.max(1);
    (fewest..=objective.max_centers.min(fewest + points.dim())).map(with).fold(f64::INFINITY, f64::min)
        * (1.0 - 4.0 * f64::EPSILON)
}
