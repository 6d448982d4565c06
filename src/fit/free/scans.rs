//! How many Hartigan passes and split-merge steps a refinement gets.

use super::sizes::{codes_rows, has_few_centers, has_neighbor_lists, lists_all_centers};
use super::thresholds::{FEW, SCANS};
use crate::fit::shape::View;
use crate::kmeans::PROJECTING;
use crate::kmeans::hartigan::Scans;
use crate::problem::Settings;

impl Scans {
    /// The Hartigan passes of a refinement that `is_last` or leads to another search; `None` where Lloyd steps do as
    /// well.
    pub(in crate::fit) fn new(view: View, settings: &Settings, is_last: bool) -> Option<Self> {
        let effort = settings.finite_effort();
        let has_large_clusters = lists_all_centers(view) && view.rows > SCANS.large_cluster_rows * view.centers;
        // Lloyd steps keep a packed copy of the rows, which on wider ones outweighs all other memory.
        let widest = if has_few_centers(view, settings) { FEW.projected_columns } else { PROJECTING.axes };
        if !settings.loss().is_squared() || (has_large_clusters && view.columns <= widest) {
            return None;
        }
        let (passes, temperature) = match effort {
            0.0 => (SCANS.short_passes, 0.0),
            _ => (SCANS.passes, SCANS.temperature),
        };
        let (copies_rows, codes_rows, keeps_codes) =
            (view.may_copy(4), codes_rows(view.rows, view.columns, view.centers), view.may_keep_codes());
        let once = Self { passes, temperature, copies_rows, codes_rows, keeps_codes, ..Self::cold(0.0, settings) };
        let growth = effort.min(SCANS.most_effort).sqrt();
        if has_neighbor_lists(view, settings) {
            let listed = SCANS.listed - usize::from(view.rows >= SCANS.steady_cluster_rows * view.centers);
            let count = SCANS.fewest_listed + ((listed - SCANS.fewest_listed) as f64 * growth) as usize;
            return Some(Self {
                count,
                neighbors: Some(SCANS.neighbors),
                // A split-merge step moves centers, which takes a swap size of two.
                split_merges: if settings.swap_size >= 2 && effort > 0.0 { count - 1 - SCANS.calm } else { 0 },
                passes: SCANS.short_passes,
                temperature: SCANS.listed_heat * temperature,
                ..once
            });
        }
        if effort == 0.0 {
            return view.is_wide().then_some(once);
        }
        // A row shorter than one vector takes as long as a vector.
        let affordable = SCANS.values / (view.rows * view.columns.max(8));
        let count = match view.columns {
            _ if view.is_wide() && is_last => affordable.clamp(SCANS.fewest_wide, SCANS.most_wide),
            _ if view.is_wide() => 1,
            columns if columns >= SCANS.always_columns => affordable.clamp(1, SCANS.most_narrow),
            4.. if affordable >= 2 => affordable.min(SCANS.most_narrow),
            2.. if view.rows <= SCANS.plane_rows => SCANS.most_wide,
            _ => return None,
        };
        let count = if has_few_centers(view, settings) { count.min(FEW.scans) } else { count };
        Some(Self { count: (count as f64 * growth.max(1.0)) as usize, ..once })
    }

    /// Cold passes, in which a number of `split_merges` take the place of a search.
    pub(in crate::fit) fn cold(split_merges: f64, settings: &Settings) -> Self {
        let split_merges = if settings.swap_size >= 2 { split_merges.ceil().min(SCANS.most_steps) as usize } else { 0 };
        Self {
            count: 1 + split_merges,
            neighbors: None,
            split_merges,
            first_depth: SCANS.first_depth,
            last_depth: SCANS.last_depth,
            least_return: 0.0,
            passes: SCANS.short_passes,
            temperature: 0.0,
            copies_rows: true,
            codes_rows: false,
            keeps_codes: true,
            follows_clock: settings.effort.is_infinite(),
        }
    }

    /// The passes over sparse rows.
    pub(super) fn of_sparse(centers: usize, settings: &Settings) -> Self {
        let split_merges = if centers > 1 { settings.effort * SCANS.sparse_steps * (centers as f64).ln() } else { 0.0 };
        let scans = Self::cold(split_merges, settings);
        // Among few centers, measuring a row's candidates takes as long as a scan does.
        let passes = if centers < SCANS.sparse_revisited_centers { SCANS.brief_passes } else { scans.passes };
        Self { count: scans.count + SCANS.sparse_calm, passes, ..scans }
    }

    /// About how many labelling passes over the same rows they take.
    pub(super) fn labelling_passes(&self, view: View) -> f64 {
        let met = self.neighbors.map_or(view.centers, |length| SCANS.listed_slowdown * length);
        (self.count * met) as f64 / view.centers as f64
    }
}
