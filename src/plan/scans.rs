//! How many Hartigan passes and breaths a refinement gets.

use super::memory::View;
use super::sizes::{has_few_centers, has_vicinities, lists_all_centers};
use crate::problem::Settings;
use crate::tuning;

/// Hartigan passes over all rows.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Scans {
    pub count: usize,
    /// The centers that a row meets in a scan, on average, where it does not meet all.
    pub vicinity: Option<usize>,
    /// The scans, from the second on, that have a breath around them.
    pub breaths: usize,
    /// The share of the clusters that the first and the last of them split.
    pub depths: (f64, f64),
    /// A breath whose splits gain less than this multiple of what its merges cost ends all passes.
    pub least_return: f64,
    /// Passes over the candidate lists after each scan.
    pub passes: usize,
    pub temperature: f64,
    /// Whether dense rows that are not plain `f32` are copied to that, and not decoded at each read.
    pub copies_rows: bool,
    /// Whether the temperature also falls with the clock, so that a deadline does not find it high.
    pub follows_clock: bool,
}

impl Scans {
    /// The Hartigan passes of a refinement that `is_last` or leads to another search; `None` where Lloyd steps do as
    /// well.
    pub(super) fn new(view: View, settings: &Settings, is_last: bool) -> Option<Self> {
        let (effort, follows_clock) = (settings.finite_effort(), settings.effort.is_infinite());
        let has_large_clusters = lists_all_centers(view) && view.rows > tuning::LARGE_CLUSTER_ROWS * view.centers;
        // Lloyd steps keep a packed copy of the rows, which on wider ones outweighs all other memory.
        let widest = if has_few_centers(view, settings) {
            tuning::FEW_PROJECTION_LEAST_COLUMNS
        } else {
            tuning::PROJECTION_AXES
        };
        if !settings.loss().is_squared() || (has_large_clusters && view.columns <= widest) {
            return None;
        }
        let (passes, temperature) = match effort {
            0.0 => (tuning::HARTIGAN_PASSES.0, 0.0),
            _ => (tuning::HARTIGAN_PASSES.1, tuning::HARTIGAN_TEMPERATURE),
        };
        let once = Self {
            count: 1,
            vicinity: None,
            breaths: 0,
            depths: tuning::BREATH_DEPTHS,
            least_return: 0.0,
            passes,
            temperature,
            copies_rows: view.may_copy(4),
            follows_clock,
        };
        let growth = effort.min(tuning::MOST_SCANNED_EFFORT).sqrt();
        if has_vicinities(view, settings) {
            let (fewest, usual) = tuning::VICINITY_SCANS;
            let count = fewest + ((usual - fewest) as f64 * growth) as usize;
            return Some(Self {
                count,
                vicinity: Some(tuning::VICINITY_CENTERS),
                // A breath moves centers, which takes a swap size of two.
                breaths: if settings.swap_size >= 2 { count.saturating_sub(1 + tuning::CALM_SCANS) } else { 0 },
                passes: tuning::HARTIGAN_PASSES.0,
                ..once
            });
        }
        if effort == 0.0 {
            return view.is_wide().then_some(once);
        }
        // A row shorter than one vector takes as long as a vector.
        let affordable = tuning::HARTIGAN_VALUES / (view.rows * view.columns.max(8));
        let count = match view.columns {
            _ if view.is_wide() && is_last => affordable.clamp(tuning::WIDE_SCANS.0, tuning::WIDE_SCANS.1),
            _ if view.is_wide() => 1,
            columns if columns >= tuning::ALWAYS_SCANNED_COLUMNS => affordable.clamp(1, tuning::NARROW_SCANS),
            4.. if affordable >= 2 => affordable.min(tuning::NARROW_SCANS),
            2.. if view.rows <= tuning::SCANNED_PLANE_ROWS => tuning::WIDE_SCANS.1,
            _ => return None,
        };
        let count = if has_few_centers(view, settings) { count.min(tuning::FEW_SCANS) } else { count };
        Some(Self { count: (count as f64 * growth.max(1.0)) as usize, ..once })
    }

    /// Cold passes, in which so many breaths take the place of a search.
    fn breathing(breaths: f64, settings: &Settings) -> Self {
        let breaths = if settings.swap_size >= 2 { breaths.ceil().min(tuning::MOST_BREATHS) as usize } else { 0 };
        Self {
            count: 1 + breaths,
            vicinity: None,
            breaths,
            depths: tuning::BREATH_DEPTHS,
            least_return: 0.0,
            passes: tuning::HARTIGAN_PASSES.0,
            temperature: 0.0,
            copies_rows: true,
            follows_clock: settings.effort.is_infinite(),
        }
    }

    /// The passes over sparse rows.
    pub(super) fn of_sparse(centers: usize, settings: &Settings) -> Self {
        let breaths = if centers > 1 { settings.effort * tuning::SPARSE_BREATHS * (centers as f64).ln() } else { 0.0 };
        let scans = Self::breathing(breaths, settings);
        // Among few centers, measuring a row's candidates takes as long as a scan does.
        let passes = if centers < tuning::SPARSE_REVISITED_CENTERS { tuning::BRIEF_PASSES } else { scans.passes };
        Self { count: scans.count + tuning::SPARSE_CALM_SCANS, passes, ..scans }
    }

    /// The passes over the wide summary of a stream after a batch.
    pub(super) fn of_stream(view: View, settings: &Settings) -> Self {
        let (effort, (most, depth, least_return)) = (settings.finite_effort(), tuning::STREAM_BREATHS);
        Self {
            vicinity: (view.centers >= tuning::VICINITY_LEAST_CENTERS.1).then_some(tuning::STREAM_VICINITY_CENTERS),
            depths: (depth, depth),
            passes: tuning::BRIEF_PASSES,
            least_return: least_return / effort.max(1.0),
            ..Self::breathing(if effort > 0.0 { most } else { 0.0 }, settings)
        }
    }

    pub fn most_splits(&self, k: usize) -> usize {
        self.splits(1, k)
    }

    /// How many of `k` clusters are split before a scan. The breaths grow shallower.
    pub fn splits(&self, scan: usize, k: usize) -> usize {
        let (first, last) = self.depths;
        let depth = first + (last - first) * scan.saturating_sub(1) as f64 / (self.breaths.max(2) - 1) as f64;
        if (1..=self.breaths).contains(&scan) {
            ((depth * k as f64).ceil() as usize).max(tuning::LEAST_SPLITS.min(k))
        } else {
            0
        }
    }

    /// About how many labelling passes over the same rows they take.
    pub(super) fn labelling_passes(&self, view: View) -> f64 {
        let met = self.vicinity.map_or(view.centers, |length| tuning::VICINITY_SLOWDOWN * length);
        (self.count * met) as f64 / view.centers as f64
    }
}
