//! The note that one column outweighs all others.

use swapmeans::Points;

use crate::plot::spread_over;
use crate::terminal::printable;

/// The share of the variance from which a column decides the clusters alone: ten times the spread of all the others.
const DOMINANT_SHARE: f64 = 0.99;
/// The rows that are looked at, which take far less time than reading them did.
const SAMPLE_ROWS: usize = 512;

/// Advice to standardize, if one column holds nearly all the variance and another has some.
pub fn note(points: &Points<'_>, columns: &[String]) -> Option<String> {
    // Standardizing would blow up the rare columns of sparse rows.
    let size = (!points.is_sparse()).then(|| points.rows().min(SAMPLE_ROWS))?;
    let chosen = || spread_over(points.rows(), size);
    let sample = Points::from_vec(chosen().flat_map(|row| points.row(row)).collect(), points.dim()).ok()?;
    let sample = sample.with_weights(chosen().map(|row| points.weight(row)).collect::<Vec<_>>()).ok()?;
    let deviations = swapmeans::standard_deviations(&sample);
    let (column, widest) = deviations.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1))?;
    let share = deviations.iter().map(|deviation| (deviation / widest).powi(2)).sum::<f64>().recip();
    let varying = deviations.iter().filter(|&&deviation| deviation > 0.0).count();
    (varying > 1 && share >= DOMINANT_SHARE).then(|| {
        let name = &columns[column];
        let name = name.strip_prefix('#').map_or_else(|| format!("\"{name}\""), str::to_owned);
        format!(
            "column {} holds nearly all the variance, so the others hardly count; --standardize weighs them alike",
            printable(&name)
        )
    })
}
