//! How much work each method gets.

use super::memory::View;
use crate::bounds::Proving;
use crate::kmeans::FreeSearch;
use crate::kmeans::lloyd::{Epochs, neighbor_count};
use crate::problem::Settings;
use crate::search::{Annealing, Exhaustion};
use crate::tuning;

/// Whether each center has all others for neighbors, so that Lloyd steps miss no move.
pub(super) fn lists_all_centers(view: View) -> bool {
    view.centers <= neighbor_count(view.columns) + 1
}

/// Whether the fit is an everyday one, from which a user expects an answer in a few passes over the rows.
pub(super) fn has_few_centers(view: View, settings: &Settings) -> bool {
    // Ward's rule and Hartigan's passes, which make up for the short search, exist only for k-means.
    let is_k_means = settings.loss().is_squared() && settings.objective.wants_all_centers();
    is_k_means && view.centers <= tuning::FEW_CENTERS && settings.effort <= 1.0
}

/// Whether there are so many centers that Hartigan scans compare a cluster's rows only with those around it.
pub(super) fn has_vicinities(view: View, settings: &Settings) -> bool {
    let (rough, usual) = tuning::VICINITY_LEAST_CENTERS;
    settings.loss().is_squared() && view.is_wide() && view.centers >= if settings.effort < 1.0 { rough } else { usual }
}

/// Only k-means can take several steps on one packing of the rows, and only if that fits.
pub(super) fn affordable_steps(view: View, settings: &Settings, wanted: usize) -> usize {
    // A cluster also holds sums and packed centers for its neighbors, and padding.
    let fits = (view.rows + 4 * (tuning::NEIGHBORS.1 + 1) * view.centers) * view.columns <= tuning::LLOYD_HELD_VALUES;
    if settings.loss().is_squared() && fits && !(view.is_frugal && view.is_wide()) { wanted } else { 1 }
}

impl Epochs {
    fn new(view: View, settings: &Settings, count: usize, steps: usize, least_gain: f64) -> Self {
        let count = if settings.loss().is_squared() { count } else { tuning::EPOCHS_PER_STEPPED * count };
        Self { count, steps: affordable_steps(view, settings, steps), least_gain, probes: false }
    }

    pub(super) fn of_start(view: View, settings: &Settings) -> Self {
        Self::new(view, settings, 1, tuning::START_STEPS, tuning::EPOCH_GAINS.0)
    }

    pub(super) fn of_refinement(view: View, settings: &Settings) -> Self {
        let effort = settings.finite_effort();
        let count = (tuning::EPOCH_ROWS * (1.0 + effort) / view.rows as f64 + effort).clamp(1.0, tuning::MOST_EPOCHS);
        let steps = match effort {
            0.0 => tuning::EPOCH_STEPS.0,
            _ if view.columns > 3 && lists_all_centers(view) => tuning::EPOCH_STEPS.2,
            _ => tuning::EPOCH_STEPS.1,
        };
        let epochs = Self::new(view, settings, count as usize, steps, tuning::EPOCH_GAINS.2 / (1.0 + effort));
        Self { probes: has_few_centers(view, settings) && view.values() > tuning::SETTLED_VALUES, ..epochs }
    }

    pub(super) fn on_sphere(effort: f64) -> Self {
        let count = (tuning::SPHERE_EPOCHS * effort).min(tuning::MOST_EPOCHS) as usize;
        Self { count, steps: 1, least_gain: tuning::EPOCH_GAINS.1, probes: false }
    }
}

/// The work of one repair. Each row of the region is packed once and then meets each of its centers, in vectors.
fn repair_work(view: View, region_neighbors: usize) -> f64 {
    let clusters = view.centers.min(region_neighbors + 2) as f64;
    let rows = clusters * view.rows as f64 / view.centers as f64;
    let (handling, packing, lanes) = tuning::REPAIR_MODEL;
    tuning::REPAIR_OVERHEAD + rows * (view.columns as f64 + handling) * (clusters + packing) / lanes
}

impl FreeSearch {
    /// The first search. It is sized by its work, so that small problems get a thorough one and large ones a quick one.
    pub(super) fn first(view: View, settings: &Settings, effort: f64, is_coarse: bool) -> Self {
        let k = view.centers as f64;
        let (fewest, most) = tuning::REGION_NEIGHBORS;
        let region_neighbors = (tuning::REGION_ROWS * k / view.rows as f64).clamp(fewest, most) as usize;
        let work = repair_work(view, region_neighbors);
        let (budget, least, near_miss) = match is_coarse {
            true => (tuning::SEARCH_WORK.0, tuning::LEAST_SWAP_SETS.0, 0.0),
            false => (tuning::SEARCH_WORK.1, tuning::LEAST_SWAP_SETS.1, tuning::NEAR_MISS),
        };
        let (budget, least, trial) = match has_few_centers(view, settings) {
            true => {
                let (narrow, wide) = tuning::FEW_SEARCH_SHARES;
                let share = if view.is_wide() && !is_coarse { wide } else { narrow } * k / tuning::FEW_CENTERS as f64;
                let least = (tuning::TINY_SWAP_SETS / (view.rows as f64).powi(2)).min(tuning::MOST_SWAP_SETS);
                (share * budget, least, least.max(tuning::TRIAL_SWAP_SETS * k))
            }
            // Among more centers a gain is rare enough for many tries in a row to miss it.
            false => (budget, least * (tuning::COSTLY_REPAIR / work).min(1.0).sqrt(), f64::INFINITY),
        };
        let budget = budget * (k / tuning::FULL_SEARCH_CENTERS).min(1.0);
        let annealing = Annealing {
            swap_sets: effort * (budget / work / k).clamp(least, tuning::MOST_SWAP_SETS),
            swap_size: settings.swap_size,
            patience: 1.0,
            trial,
            settle_every: tuning::SETTLE_EVERY,
            temperature: tuning::TEMPERATURE,
            pairing_slack: tuning::TEMPERATURE,
            far_share: tuning::FAR_SHARE,
        };
        let settling_steps = affordable_steps(view, settings, tuning::SETTLING_STEPS);
        Self { annealing, region_neighbors, near_miss, is_wide: view.is_wide(), settling_steps }
    }

    /// The search on the narrow summary of a stream after a batch: mostly far moves, for as long as they gain.
    pub(super) fn of_stream(view: View, settings: &Settings) -> Self {
        let (effort, (each, fewest, patience)) = (settings.finite_effort(), tuning::STREAM_SWAP_SETS);
        let usual = Self::first(view, settings, effort, true);
        let annealing = Annealing {
            swap_sets: (effort * each).max(fewest / view.centers as f64),
            patience,
            trial: f64::INFINITY,
            temperature: 0.0,
            far_share: tuning::STREAM_FAR_SHARE,
            ..usual.annealing
        };
        Self { annealing, ..usual }
    }

    /// The search on all wide rows: small regions and mostly far moves, for as long as they gain.
    pub(super) fn second(view: View, settings: &Settings) -> Self {
        let effort = settings.finite_effort().max(1.0);
        let annealing = Annealing {
            swap_sets: settings.effort * tuning::WIDE_SWAP_SETS,
            swap_size: settings.swap_size,
            patience: tuning::WIDE_PATIENCE,
            trial: f64::INFINITY,
            settle_every: tuning::WIDE_SWAP_SETS,
            temperature: 0.0,
            pairing_slack: tuning::TEMPERATURE,
            far_share: tuning::WIDE_FAR_SHARE / effort.min(2.0),
        };
        let region_neighbors = (tuning::WIDE_REGION_NEIGHBORS * effort.sqrt()).min(tuning::REGION_NEIGHBORS.0) as usize;
        let settling_steps = affordable_steps(view, settings, tuning::SETTLING_STEPS);
        Self { annealing, region_neighbors, near_miss: 0.0, is_wide: true, settling_steps }
    }
}

impl Proving {
    pub(super) fn new(settings: &Settings) -> Self {
        let (effort, (least, growth, most)) = (settings.finite_effort(), tuning::PROOF_ROUNDS);
        Self {
            rounds: (least + growth * (1.0 + effort).log2()).min(most) as usize,
            evaluations: (tuning::PROOF_EVALUATIONS.0 + tuning::PROOF_EVALUATIONS.1 * effort.sqrt()) as usize,
            memory: settings.bound_memory,
        }
    }
}

impl Exhaustion {
    /// `rows` is the paper's n.
    pub(super) fn new(settings: &Settings, rows: usize) -> Self {
        // With a delta of 0 the paper's rule would accept a tie, and never end.
        Self { swap_size: settings.swap_size, least_gain: (settings.delta / (2.0 * rows as f64)).max(1e-12) }
    }
}

/// The same problem at another effort, with no proof and no exhaustive search.
pub(super) fn plain_search(settings: &Settings, effort: f64) -> Settings {
    Settings { effort, certify: false, exhaustive: false, ..*settings }
}

/// The effort of a search from the solution to which a proof's prices point.
pub(super) fn hint_effort(settings: &Settings) -> f64 {
    (tuning::HINT_EFFORT.0 * settings.effort).min(tuning::HINT_EFFORT.1)
}

/// The effort of a sweep's search for `k` centers, which starts from those for one fewer.
pub(crate) fn sweep_effort(settings: &Settings, k: usize) -> f64 {
    let effort = settings.finite_effort();
    // The search for few centers is so short already that a part of it would be none.
    let least = if k <= tuning::FEW_CENTERS && settings.loss().is_squared() { effort.min(1.0) } else { 0.0 };
    least.max(tuning::SWEEP_EFFORT * effort)
}

/// The share of the time left for the last search before any proof.
pub(super) fn search_share(settings: &Settings) -> f64 {
    if settings.certify || settings.exhaustive { tuning::EARLY_SEARCH_SHARE } else { 1.0 }
}

/// The share of the time left for a proof.
pub(super) fn proof_share(settings: &Settings) -> f64 {
    if settings.exhaustive { tuning::MIDDLE_SHARE } else { tuning::PROOF_SHARE }
}

/// Whether the search goes on after the proof, to use up a time limit.
pub(super) fn outlasts_proof(settings: &Settings) -> bool {
    settings.certify && settings.effort.is_infinite() && !settings.exhaustive
}
