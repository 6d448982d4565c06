//! The principal-axes bound for k-means: k centers lie in a flat of k - 1 dimensions.

use std::time::Duration;

use super::places::was_raised;
use super::tuning::BOUNDS;
use crate::backend::Context;
use crate::geometry::PrincipalAxes;
use crate::rows::Rows;

/// A decomposition this quick is made even after the deadline.
const NEGLIGIBLE: Duration = Duration::from_millis(10);

/// The scatter that the best such flat leaves, plus the opening costs, at the number of centers that makes it least.
pub(crate) fn spectral_bound(rows: &Rows, fixed: usize, Context { objective, monitor, .. }: Context) -> f64 {
    let (n, dim) = (rows.len() as f64, rows.dim() as f64);
    // The decomposition cannot be stopped, so it is not begun unless it can gain something and end in time.
    let needs = Duration::from_secs_f64((n + 10.0 * dim) * dim * dim / BOUNDS.spectral_rate);
    let is_zero = objective.max_centers() > rows.dim() && objective.wants_all_centers();
    let is_inexact = rows.weights().is_some_and(|weights| weights.iter().copied().any(was_raised));
    if is_zero || is_inexact || (needs > NEGLIGIBLE && monitor.must_skip(needs)) {
        return 0.0;
    }
    let scatters = PrincipalAxes::new(rows, rows.dim(), 0, 0, monitor).scatters;
    let doubt = (n + 16.0 * dim + 64.0) * dim * f64::EPSILON * scatters.iter().sum::<f64>();
    let with =
        |centers: usize| objective.total((scatters.iter().skip(centers - 1).sum::<f64>() - doubt).max(0.0), centers);
    let fewest = fixed.max(1);
    (fewest..=objective.max_centers().min(fewest + rows.dim())).map(with).fold(f64::INFINITY, f64::min)
        * (1.0 - 4.0 * f64::EPSILON)
}
