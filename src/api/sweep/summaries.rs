//! Fewer points that stand for the input, made once for all k.

use crate::api::embedding::Embedding;
use crate::api::geometry::cell_means;
use crate::api::units::weighted_rows;
use crate::backend::Devices;
use crate::geometry::sample;
use crate::objective::Loss;
use crate::problem::{Options, Points, Result, Settings};
use crate::rows::{ROWS, Rows};
use crate::runner::{Monitor, is_available};
use crate::tuning;

/// Where one is missing, the input itself serves. Both are in the user's coordinates and weights.
#[derive(Default)]
pub(super) struct Summaries {
    /// Means of cells, on which the searches run.
    pub cells: Option<Points<'static>>,
    /// A sample of very many wide rows, on which the centers from the cells are refined.
    pub sample: Option<Points<'static>>,
}

impl Summaries {
    /// For up to `k` centers.
    pub fn new(points: &Points, k: usize, options: &Options, settings: &Settings, monitor: &Monitor) -> Result<Self> {
        let (is_wide, (narrow, wide)) = (points.dim() >= ROWS.wide_columns, tuning::SWEEP_CELLS_PER_CENTER);
        let cells = (k * if is_wide { wide } else { narrow }).max(tuning::SWEEP_LEAST_CELLS);
        // A search on sites must see them all, and makes its own summary of them.
        if options.medoids || options.sites.is_some() || points.rows() / 2 <= cells {
            return Ok(Self::default());
        }
        let (embedding, power) =
            (Embedding::new(points, &[], options, settings.loss().power())?, settings.loss().power());
        let all = embedding.rows("points", points)?;
        let (rows, weight_scale) = weighted_rows(&all);
        let size = tuning::SWEEP_SAMPLE_ROWS_PER_CENTER * k.max(tuning::SAMPLE_LEAST_CENTERS);
        // The sample is held as drawn, in working coordinates and in the user's.
        let is_sampled = is_wide && rows.len() / 2 > size && is_available(3 * size * rows.dim() * size_of::<f64>());
        let drawn = is_sampled
            .then(|| sample(&rows, k, size, Loss::flat(power), settings.seed, &Devices::cpu(monitor)).copied());
        let means = cell_means(drawn.as_ref().unwrap_or(&rows), cells, power, monitor);
        if monitor.is_cancelled() || monitor.has_timed_out() {
            return Ok(Self::default());
        }
        // A summary only saves time, so one that is no valid input, such as a mean with no direction, is done without.
        let export = |rows: &Rows| {
            let summary = embedding.export_points(rows, weight_scale).ok()?;
            embedding.rows("points", &summary).is_ok().then_some(summary)
        };
        Ok(Self { cells: export(&means), sample: drawn.as_ref().and_then(export) })
    }
}
