//! Fewer points that stand for the input, made once for all k.

use crate::backend::Devices;
use crate::fit::free::thresholds::VIEWS;
use crate::fit::points::prepare::Input;
use crate::fit::units::weighted_rows;
use crate::kmeans::{cell_means, sample};
use crate::problem::{Points, Result};
use crate::rows::{ROWS, Rows};
use crate::runner::is_available;

tuned! {
    /// A sweep over k.
    pub(super) SWEEP: SweepTuning;
    /// Share of the effort for each k but the first. The search goes on from the k before, so its work adds up.
    effort_share: f64 = 0.1,
    /// Cells of narrow rows for each center of the highest k. They lose about 0.1%.
    narrow_cells: usize = 64,
    /// The same for wide rows, where a refinement follows.
    wide_cells: usize = 24,
    /// The fewest cells, as a search on fewer is hardly quicker.
    least_cells: usize = 1024,
    /// Sampled rows for each center of the highest k, on which it refines. Their means lose at most 0.2%.
    sample_rows: usize = 512,
    /// Share of a time limit for those summaries.
    summary_share: f64 = 0.5,
    /// Share of the time left in which every k must get centers.
    climb_share: f64 = 0.7,
    /// The same for the whole fit of the best k. The rest is for a second, should that change which k is the best.
    finish_share: f64 = 0.95,
}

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
    pub fn new(&Input { points, options, given, embedding, devices }: &Input, k: usize) -> Result<Self> {
        let (is_wide, monitor) = (points.dim() >= ROWS.wide_columns, devices.monitor);
        let cells = (k * if is_wide { SWEEP.wide_cells } else { SWEEP.narrow_cells }).max(SWEEP.least_cells);
        // A search on sites must see them all, and makes its own summary of them.
        if options.medoids || options.sites.is_some() || points.rows() / 2 <= cells {
            return Ok(Self::default());
        }
        let all = embedding.rows("points", points)?;
        let (rows, weight_scale) = weighted_rows(&all);
        let size = SWEEP.sample_rows * k.max(VIEWS.least_sampled_centers);
        // The sample is held as drawn, in working coordinates and in the user's.
        let is_sampled = is_wide && rows.len() / 2 > size && is_available(3 * size * rows.dim() * size_of::<f64>());
        let drawn =
            is_sampled.then(|| sample(&rows, k, size, given.loss(), given.seed, &Devices::local(monitor)).copied());
        let means = cell_means(drawn.as_ref().unwrap_or(&rows), cells, given.loss().power(), usize::MAX, monitor);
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
