//! How many Lloyd steps and swap sets a fit gets.

use super::thresholds::{EPOCHS, FEW, SCANS, SWAPS};
use crate::fit::shape::View;
use crate::kmeans::lloyd::Epochs;
use crate::kmeans::{FreeSearch, NEIGHBORS, neighbor_count};
use crate::problem::Settings;
use crate::rows::ROWS;
use crate::search::Annealing;

/// Whether each center has all others for neighbors, so that Lloyd steps miss no move.
pub(super) fn lists_all_centers(view: View) -> bool {
    view.centers <= neighbor_count(view.columns) + 1
}

/// Whether the fit is an everyday one, from which a user expects an answer in a few passes over the rows.
pub(super) fn has_few_centers(view: View, settings: &Settings) -> bool {
    // Ward's rule and Hartigan's passes, which make up for the short search, exist only for k-means.
    let is_k_means = settings.loss().is_squared() && settings.objective.wants_all_centers();
    is_k_means && view.centers <= FEW.centers && settings.effort <= 1.0
}

/// Whether centers are so many that Hartigan scans compare a cluster's rows only with those around it.
pub(super) fn has_neighbor_lists(view: View, settings: &Settings) -> bool {
    settings.loss().is_squared()
        && view.is_wide()
        && view.centers >= if settings.effort < 1.0 { SCANS.rough_listed_centers } else { SCANS.listed_centers }
}

/// Whether Hartigan passes are so long that they meet the rows as codes, and move many at once.
pub(in crate::fit) fn codes_rows(rows: usize, columns: usize, centers: usize) -> bool {
    columns >= ROWS.wide_columns && centers >= SCANS.coded_centers && rows >= SCANS.coded_rows
}

/// Only k-means can take several steps on one packing of the rows, and only if that fits.
pub(in crate::fit) fn affordable_steps(view: View, settings: &Settings, wanted: usize) -> usize {
    // A cluster also holds sums and packed centers for its neighbors, and padding.
    let fits = (view.rows + 4 * (NEIGHBORS.in_space + 1) * view.centers) * view.columns <= EPOCHS.held_values;
    if settings.loss().is_squared() && fits && !(view.is_frugal && view.is_wide()) { wanted } else { 1 }
}

impl Epochs {
    pub(super) fn new(view: View, settings: &Settings, count: usize, steps: usize, least_gain: f64) -> Self {
        let count = if settings.loss().is_squared() { count } else { EPOCHS.other_powers * count };
        Self { count, steps: affordable_steps(view, settings, steps), least_gain, probes: false }
    }

    pub(super) fn of_refinement(view: View, settings: &Settings) -> Self {
        let effort = settings.finite_effort();
        let count = (EPOCHS.rows * (1.0 + effort) / view.rows as f64 + effort).clamp(1.0, EPOCHS.most);
        let steps = match effort {
            0.0 => EPOCHS.rough_steps,
            _ if view.columns > 3 && lists_all_centers(view) => EPOCHS.complete_steps,
            _ => EPOCHS.steps,
        };
        let epochs = Self::new(view, settings, count as usize, steps, EPOCHS.least_gain / (1.0 + effort));
        Self { probes: has_few_centers(view, settings) && view.values() > EPOCHS.settled_values, ..epochs }
    }

    pub(super) fn on_sphere(effort: f64) -> Self {
        let count = (EPOCHS.on_sphere * effort).min(EPOCHS.most) as usize;
        Self { count, steps: 1, least_gain: EPOCHS.sphere_gain, probes: false }
    }
}

/// The work of one repair. Each row of the region is packed once and then meets each of its centers, in vectors.
fn repair_work(view: View, region_neighbors: usize) -> f64 {
    let clusters = view.centers.min(region_neighbors + 2) as f64;
    let rows = clusters * view.rows as f64 / view.centers as f64;
    SWAPS.overhead
        + rows * (view.columns as f64 + SWAPS.handling_columns) * (clusters + SWAPS.packing_centers)
            / SWAPS.products_per_work
}

impl FreeSearch {
    /// The first search. It is sized by its work, so that small problems get a thorough one and large ones a quick one.
    pub(in crate::fit) fn first(view: View, settings: &Settings, effort: f64, is_coarse: bool) -> Self {
        let k = view.centers as f64;
        let region_neighbors =
            (SWAPS.region_rows * k / view.rows as f64).clamp(SWAPS.fewest_neighbors, SWAPS.most_neighbors) as usize;
        let work = repair_work(view, region_neighbors);
        let (budget, least, near_miss) = match is_coarse {
            true => (SWAPS.coarse_work, SWAPS.least_coarse_sets, 0.0),
            false => (SWAPS.work, SWAPS.least_sets, SWAPS.near_miss),
        };
        let (budget, least, trial) = match has_few_centers(view, settings) {
            true => {
                let share = if view.is_wide() && !is_coarse { FEW.wide_search } else { FEW.narrow_search } * k
                    / FEW.centers as f64;
                let least = (FEW.tiny_swap_sets / (view.rows as f64).powi(2)).min(SWAPS.most_sets);
                (share * budget, least, least.max(FEW.trial_swap_sets * k))
            }
            // Among more centers a gain is rare enough for many tries in a row to miss it.
            false => (budget, least * (SWAPS.costly_repair / work).min(1.0).sqrt(), f64::INFINITY),
        };
        let budget = budget * (k / SWAPS.full_search_centers).min(1.0);
        let swap_sets = effort * (budget / work / k).clamp(least, SWAPS.most_sets);
        let usual = Annealing::new(swap_sets, settings.swap_size, SWAPS.temperature, SWAPS.far_share);
        let annealing = Annealing { trial, settle_every: SWAPS.settle_every, ..usual };
        let settling_steps = affordable_steps(view, settings, SWAPS.settling_steps);
        Self { annealing, region_neighbors, near_miss, is_wide: view.is_wide(), settling_steps }
    }

    /// The search on all wide rows: small regions and mostly far moves, for as long as they gain.
    pub(super) fn second(view: View, settings: &Settings) -> Self {
        let effort = settings.finite_effort().max(1.0);
        let (swap_sets, far_share) = (settings.effort * SWAPS.wide_sets, SWAPS.wide_far_share / effort.min(2.0));
        let warm = Annealing::new(swap_sets, settings.swap_size, SWAPS.temperature, far_share);
        let annealing =
            Annealing { patience: SWAPS.wide_patience, settle_every: SWAPS.wide_sets, temperature: 0.0, ..warm };
        let region_neighbors = (SWAPS.wide_neighbors * effort.sqrt()).min(SWAPS.fewest_neighbors) as usize;
        let settling_steps = affordable_steps(view, settings, SWAPS.settling_steps);
        Self { annealing, region_neighbors, near_miss: 0.0, is_wide: true, settling_steps }
    }
}
