//! Which problems keep sparse rows sparse. The others read them as dense rows, if they are not too large for that.

use crate::problem::{Error, Metric, Options, Points, Result, Settings};
use crate::rows::Rows;
use crate::tuning;

/// What a problem asks for that only the methods for dense rows can do, if anything.
pub(super) fn needs_dense_rows(options: &Options, settings: &Settings) -> Option<&'static str> {
    let reasons = [
        (options.metric == Metric::Geo, "the geo metric"),
        (options.sites.is_some(), "a list of sites"),
        (!settings.objective.wants_all_centers(), "an opening cost"),
        (!settings.loss().is_squared() && !options.medoids, "a power other than 2 with free centers"),
        (settings.certify, "a lower bound"),
        (settings.exhaustive, "an exhaustive search"),
    ];
    reasons.into_iter().find_map(|(applies, what)| applies.then_some(what))
}

/// Fails if the points are sparse, and `what` would take far longer than their size suggests.
pub(super) fn check_dense(points: &Points, what: &'static str) -> Result<()> {
    let (rows, columns, all) = (points.rows(), points.dim(), Rows::of_points(points));
    let bytes = rows.saturating_mul(columns).saturating_mul(all.value_bytes().max(size_of::<f32>()));
    let is_too_large = points.is_sparse() && bytes > tuning::MOST_DENSE_BYTES && all.few_nonzeros().is_some();
    if is_too_large { Err(Error::TooSparse { what, rows, columns }) } else { Ok(()) }
}
