//! The plan for centers on sites, among points or on a graph.

use super::memory::{self, View};
use super::shape::Shape;
use super::sizes::{self, plain_search};
use super::step::{Claim, Plan, Step, peak};
use super::{free, sparse};
use crate::bounds::Proving;
use crate::location::Swapping;
use crate::problem::{Settings, Stage};
use crate::rows::ROWS;
use crate::search::{Annealing, Exhaustion};
use crate::tuning;

/// The steps to some free centers.
#[derive(Debug, Clone)]
pub(crate) enum Seeding {
    Dense(Vec<Step<free::Task>>),
    Sparse(Vec<Step<sparse::Task>>),
}

#[derive(Debug, Clone)]
pub(crate) enum Task {
    /// Finds free centers, and opens the sites nearest to them.
    Seed(Seeding),
    /// Opens sites for as long as there is room and it pays.
    Start,
    /// Goes on with about so many clients and sites.
    Summarize {
        cells: usize,
    },
    /// Searches with lists of so many sites for each client.
    Search {
        list_length: usize,
        annealing: Annealing,
    },
    /// Keeps what the search found if it costs less on all clients.
    Compare,
    /// Moves centers to better sites nearby, in so many passes.
    Refine {
        passes: usize,
    },
    /// Tries every site in the place of every center.
    Swap(Swapping),
    /// Replaces the centers that serve nobody.
    Complete,
    Certify(Proving),
    /// Unless the solution is proved optimal, runs these steps from the proof's hint or from the solution.
    Restart {
        from_hint: bool,
        steps: Vec<Step<Task>>,
    },
    Exhaust(Exhaustion),
}

pub(crate) fn plan(shape: &Shape, settings: &Settings) -> Plan<Task> {
    let (all, held) = (View::of(shape, shape.clients), memory::placement(shape));
    let mut steps = Vec::new();
    if shape.columns > 0 && !shape.is_warm && !settings.objective.has_site_costs() {
        // Free centers are quick to find, and a good place for sites to start.
        let rough = plain_search(settings, 0.0);
        let seeding = match shape.nonzeros {
            Some(_) => Seeding::Sparse(sparse::steps(shape, &rough)),
            None if only_swaps(shape, settings) => Seeding::Dense(free::cutting_steps(shape, &rough)),
            None => Seeding::Dense(free::search_steps(shape, &rough)),
        };
        let memory = match &seeding {
            Seeding::Dense(steps) => peak(steps),
            Seeding::Sparse(steps) => peak(steps),
        };
        let seed = Step::new("seed", Stage::Start, Task::Seed(seeding), all, memory);
        steps.push(seed.claiming(Claim::Required(0.0)).sharing(tuning::PREPARATION_SHARE));
    }
    // A long search waits for the bound, which may show that a short one was enough.
    let waits = settings.certify && settings.effort > 1.0 && settings.effort.is_finite();
    steps.extend(search_steps(shape, &Settings { effort: if waits { 1.0 } else { settings.effort }, ..*settings }));
    let restart = |name, from_hint, effort| {
        let steps = search_steps(shape, &plain_search(settings, effort));
        let memory = peak(&steps);
        Step::new(name, Stage::Search, Task::Restart { from_hint, steps }, all, memory)
    };
    if settings.certify {
        let memory = held + memory::site_proof(shape, settings);
        let affordable = tuning::PRICED_PROOF_EFFORT * (tuning::PRICED_PROOF_CLIENTS / shape.clients as f64).min(1.0);
        let care = if settings.objective.has_site_costs() { affordable.max(1.0) } else { 1.0 };
        let proving = Proving::new(&Settings { effort: care * settings.finite_effort(), ..*settings });
        let certify = Step::new("certify", Stage::Certify, Task::Certify(proving), all, memory);
        // Even with no time left there is a bound to report.
        steps.push(certify.claiming(Claim::Required(0.0)).sharing(sizes::proof_share(settings)));
        if settings.effort > 0.0 {
            steps.push(restart("retry", true, sizes::hint_effort(settings)).sharing(tuning::MIDDLE_SHARE));
        }
    }
    if waits || sizes::outlasts_proof(settings) {
        let share = if settings.exhaustive { tuning::MIDDLE_SHARE } else { 1.0 };
        steps.push(restart("resume", false, settings.effort).sharing(share));
    }
    if settings.exhaustive {
        let task = Task::Exhaust(Exhaustion::new(settings, shape.rows));
        steps.push(Step::new(
            "exhaust",
            Stage::Exhaust,
            task,
            all,
            held + memory::exhaustion(shape.clients, shape.sites),
        ));
    }
    Plan::around(steps, shape, settings)
}

/// The steps from some open sites to a solution.
fn search_steps(shape: &Shape, settings: &Settings) -> Vec<Step<Task>> {
    let (all, assigning) = (View::of(shape, shape.clients), memory::placement(shape) + memory::site_assignment(shape));
    let growing = assigning + memory::growth(shape);
    let mut steps = vec![Step::new("start", Stage::Start, Task::Start, all, growing).claiming(Claim::Required(1.0))];
    let searches = !only_swaps(shape, settings);
    // A summary of sparse rows would be dense.
    if searches && settings.effort > 0.0 && shape.nonzeros.is_none() {
        let (cells, share) = (summary_cells(shape, settings), sizes::search_share(settings));
        let (mut view, mut sites, mut least_pairs) = (all, shape.sites, tuning::CHEAP_PAIRS);
        if shape.clients > 2 * cells || shape.sites > 4 * cells {
            view = all.summarized(cells.min(all.rows));
            (sites, least_pairs) = (if sites <= 2 * cells { sites } else { view.rows + shape.centers }, 0);
            let memory = assigning + memory::site_summary(shape, view.rows);
            let summarize = Step::new("summarize", Stage::Start, Task::Summarize { cells }, view, memory);
            steps.push(summarize.sharing(share * tuning::PREPARATION_SHARE));
        }
        let wanted = (tuning::LIST_CLUSTERS * sites / shape.centers).max(least_pairs / view.rows);
        let list_length = wanted.min(tuning::MOST_PAIRS / view.rows).max(tuning::LEAST_LIST_LENGTH);
        let task = Task::Search { list_length, annealing: annealing(view, sites, settings) };
        let memory = assigning + memory::site_search(shape, view, list_length.min(sites), region_clients(view));
        steps.push(Step::new("search", Stage::Search, task, view, memory).sharing(share));
        steps.push(Step::new("compare", Stage::Polish, Task::Compare, all, assigning).claiming(Claim::Required(1.0)));
    }
    let (least, growth) = tuning::RELOCATION_PASSES;
    let patience =
        if shape.vertices > 0 { (tuning::RELOCATION_PATIENCE / shape.vertices as f64).max(1.0) } else { 1.0 };
    let task = Task::Refine { passes: (least + growth * settings.finite_effort().sqrt() * patience) as usize };
    let passes = if shape.vertices > 0 { tuning::GRAPH_RELOCATION_PASSES } else { tuning::LLOYD_PASSES };
    let refine = Step::new("refine", Stage::Polish, task, all, assigning + memory::relocation(shape));
    steps.extend(searches.then(|| refine.claiming(Claim::Wanted(passes))));
    if let Some(swapping) = swapping(shape, settings) {
        let memory = assigning + memory::catchments(shape, catchment_pairs(shape));
        let claim = Claim::Wanted(shape.sites as f64 / shape.centers as f64);
        steps.push(Step::new("swap", Stage::Search, Task::Swap(swapping), all, memory).claiming(claim));
    }
    steps.push(Step::new("complete", Stage::Polish, Task::Complete, all, assigning).claiming(Claim::Required(1.0)));
    steps
}

/// As high as is affordable. Graphs pay far more for each client.
fn catchment_rank(shape: &Shape) -> usize {
    let (least, most) = tuning::CATCHMENT_RANKS;
    let affordable = tuning::CATCHMENT_PAIRS * shape.centers as f64 / (shape.sites as f64 * shape.clients as f64);
    if shape.vertices > 0 { least } else { (affordable as usize).clamp(least, most) }
}

/// About how many clients all catchments hold.
fn catchment_pairs(shape: &Shape) -> f64 {
    shape.sites as f64 * shape.clients as f64 * (catchment_rank(shape) as f64 / shape.centers as f64).min(1.0)
}

/// `None` where pricing every site on all clients is too slow, or not wanted.
fn swapping(shape: &Shape, settings: &Settings) -> Option<Swapping> {
    let (effort, pairs) = (settings.finite_effort(), shape.sites as f64 * shape.clients as f64);
    // The work of a round, and the most for the first one, in multiply-adds.
    let listing = catchment_pairs(shape) * tuning::CATCHMENT_PAIR_WORK.0;
    let (round, most) = match shape.vertices {
        0 => {
            let width = if shape.nonzeros.is_some() { tuning::SPARSE_PAIR_WORK } else { shape.columns.max(1) };
            (pairs * width as f64 + listing, tuning::SWAPPED_PAIRS * width.max(8) as f64)
        }
        vertices => {
            let visits = catchment_pairs(shape) * vertices as f64 / shape.clients as f64;
            (visits * tuning::CATCHMENT_PAIR_WORK.1, tuning::SWAPPING_WORK)
        }
    };
    let rounds = (effort * tuning::SWAPPING_WORK / round).clamp(1.0, tuning::MOST_SWAP_ROUNDS) as usize;
    let work = (effort * tuning::ANNEALED_PAIRS.0.min(tuning::ANNEALED_PAIRS.1 * catchment_pairs(shape))) as usize;
    let is_unguided = settings.objective.has_site_costs() || shape.columns + shape.vertices == 0;
    let patience = if is_unguided { (tuning::UNGUIDED_PATIENCE * effort) as usize } else { 0 };
    (settings.swap_size >= 2 && round <= effort * most.max(tuning::SWAPPING_WORK)).then_some(Swapping {
        rank: catchment_rank(shape),
        rounds,
        patience,
        work,
    })
}

/// Whether single swaps take the place of the search. A summary of wide rows hides their best sites, and their clusters
/// border on too many others to form regions. But single swaps neither open nor close a center, nor use up a time
/// limit.
fn only_swaps(shape: &Shape, settings: &Settings) -> bool {
    let suffice = settings.objective.wants_all_centers() && settings.effort.is_finite();
    suffice && shape.columns >= ROWS.wide_columns && swapping(shape, settings).is_some()
}

/// More cells with more effort, and fewer where their lists would take too much memory or too long a search.
fn summary_cells(shape: &Shape, settings: &Settings) -> usize {
    let (detail, k) = (settings.finite_effort().max(1.0).sqrt(), shape.centers as f64);
    let affordable = (tuning::MOST_PAIRS as f64 / (tuning::LIST_CLUSTERS as f64 * k)).sqrt();
    let per_center = (tuning::CELLS_PER_CENTER * detail).min(affordable).max(tuning::LEAST_CELLS_PER_SITE);
    let (usual, fewest) = tuning::LEAST_SITE_CELLS;
    let vertices_per_cell = (shape.vertices as f64 / usual).max(1.0);
    let cells = (per_center * k).max(detail * (usual / vertices_per_cell.sqrt()).max(fewest));
    (cells as usize).min(shape.clients.max(shape.sites))
}

/// The clients of a usual region. It has about as many sites.
fn region_clients(view: View) -> f64 {
    let (clients, clusters) = (view.rows as f64, (tuning::REGION_CLUSTERS.0 + tuning::REGION_CLUSTERS.1) as f64 / 2.0);
    (clusters * clients / view.centers as f64).max(tuning::REGION_CLIENTS.1 as f64).min(clients)
}

fn annealing(view: View, sites: usize, settings: &Settings) -> Annealing {
    // A swap set costs about as much as its region's table has entries.
    let (region, k) = (region_clients(view), view.centers as f64);
    let affordable = tuning::SITE_SEARCH_WORK / (region * region + tuning::SITE_REPAIR_OVERHEAD);
    let (per_center, per_site) = tuning::SITE_SWAP_SETS;
    Annealing {
        swap_sets: settings.effort * (affordable.min(per_site * sites as f64) / k).max(per_center),
        swap_size: settings.swap_size,
        patience: 1.0,
        trial: f64::INFINITY,
        settle_every: 1.0,
        temperature: tuning::SITE_TEMPERATURE,
        pairing_slack: tuning::SITE_TEMPERATURE,
        far_share: tuning::FAR_SHARE,
    }
}
