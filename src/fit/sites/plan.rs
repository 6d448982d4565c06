//! The plan for centers on sites, among points or on a graph.

use crate::bounds::Proving;
use crate::fit::free::thresholds::{SWAPS, VIEWS};
use crate::fit::plan::{
    PROOF, TIME, around, hint_effort, outlasts_proof, plain_search, proof_share, reseeds, search_share,
};
use crate::fit::shape::{Shape, View};
use crate::fit::{free, memory};
use crate::location::{REGIONS, SiteSearch, Swapping};
use crate::problem::{Settings, Stage};
use crate::rows::ROWS;
use crate::runner::{Claim, Plan, Step, peak};
use crate::search::{Annealing, Exhaustion};

tuned! {
    /// The search in regions, on a summary.
    SITES: SiteThresholds;
    /// Clusters whose sites a client's list reaches: its own and the ring around it.
    list_clusters: usize = 7,
    /// The most client-site pairs in all lists, at 12 bytes each.
    most_pairs: usize = 12 << 20,
    /// Pairs that take so little time that a small problem gets them even if it could do with fewer.
    cheap_pairs: usize = 2 << 20,
    /// The fewest cells for each center, where `most_pairs` would allow fewer.
    least_cells_per_center: f64 = 8.0,
    /// The fewest cells in a summary.
    least_cells: f64 = 2048.0,
    /// The same for a graph so large that each list needs a long search.
    least_graph_cells: f64 = 256.0,
    /// Table entries that a search visits at effort 1.
    work: f64 = 3.5e8,
    /// The work of a swap set beside its table, in entries.
    overhead: f64 = 3000.0,
    /// The fewest swap sets for each center.
    least_sets: f64 = 16.0,
    /// The most for each site.
    most_sets_per_site: f64 = 40.0,
    /// The first temperature and the slack for pairs, as shares of a cluster's mean cost.
    temperature: f64 = 0.02,
    /// Relocation passes at effort 0.
    least_relocations: f64 = 4.0,
    /// Further ones at effort 1. They grow with the root of the effort.
    more_relocations: f64 = 12.0,
    /// Vertices below which those grow in inverse proportion. Along a chain, centers are slow to even out.
    patient_vertices: f64 = 300_000.0,
    /// Labelling passes that relocating takes at least on a graph, where each candidate needs a search.
    graph_relocation_passes: f64 = 20.0,
}

tuned! {
    /// Single swaps on all clients. Work is in multiply-adds.
    SINGLE: SingleSwapThresholds;
    /// The least `Swapping::rank`. The second nearest site would price one swap; more leave room for more.
    least_rank: usize = 3,
    /// The highest. Wide rows need it most, and can best afford it, as few are near each other.
    most_rank: usize = 16,
    /// Pairs in all catchments up to which that rank is raised.
    ranked_pairs: f64 = 1.2e7,
    /// The work of listing one client in a catchment, among points.
    listing_work: f64 = 400.0,
    /// The same on a graph.
    graph_listing_work: f64 = 2500.0,
    /// The work of the distance between two sparse rows.
    sparse_pair_work: usize = 128,
    /// The work of all rounds at effort 1: under a second.
    work: f64 = 5e10,
    /// Client-site pairs up to which points get one round however wide they are. A table of these would take 4 GB.
    swapped_pairs: f64 = 1e9,
    /// The most rounds. From a plain cut, the fifth seldom gains.
    most_rounds: f64 = 6.0,
    /// Pairs that annealing reads in a round at effort 1.
    annealed_pairs: f64 = 1e7,
    /// The most of those for each pair in a catchment.
    reads_per_pair: f64 = 100.0,
    /// Rounds in a row that may gain nothing where there is no geometry to guide a search, at effort 1.
    unguided_patience: f64 = 2.0,
}

#[derive(Debug, Clone)]
pub(crate) enum Task {
    /// Finds free centers, and opens the sites nearest to them.
    Seed(Vec<Step<free::Task>>),
    /// Opens sites for as long as there is room and it pays.
    Start,
    /// Goes on with about this many clients and sites.
    Summarize {
        cells: usize,
    },
    Search(SiteSearch),
    /// Keeps what the search found if it costs less on all clients.
    Compare,
    /// Moves centers to better sites nearby, in a number of `passes`.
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
        let is_cut = shape.nonzeros.is_none() && only_swaps(shape, settings);
        let seeding = if is_cut { free::cutting_steps(shape, &rough) } else { free::search_steps(shape, &rough) };
        let memory = peak(&seeding);
        let seed = Step::new("seed", Stage::Start, Task::Seed(seeding), all, memory);
        steps.push(seed.claiming(Claim::Required(0.0)).sharing(TIME.preparation));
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
        let affordable = PROOF.priced_effort * (PROOF.priced_clients / shape.clients as f64).min(1.0);
        let care = if settings.objective.has_site_costs() { affordable.max(1.0) } else { 1.0 };
        let proving = Proving::new(&Settings { effort: care * settings.finite_effort(), ..*settings });
        let certify = Step::new("certify", Stage::Certify, Task::Certify(proving), all, memory);
        // Even with no time left there is a bound to report.
        steps.push(certify.claiming(Claim::Required(0.0)).sharing(proof_share(settings)));
        if settings.effort > 0.0 {
            steps.push(restart("retry", true, hint_effort(settings)).sharing(TIME.middle));
        }
    }
    if waits || outlasts_proof(settings) {
        let share = if settings.exhaustive { TIME.middle } else { 1.0 };
        steps.push(restart("resume", false, settings.effort).sharing(share));
    }
    if settings.exhaustive {
        let task = Task::Exhaust(Exhaustion::new(settings, shape.rows));
        let memory = held + memory::exhaustion(shape.clients, shape.sites);
        steps.push(Step::new("exhaust", Stage::Exhaust, task, all, memory));
    }
    around(steps, shape, settings)
}

/// The steps from some open sites to a solution.
fn search_steps(shape: &Shape, settings: &Settings) -> Vec<Step<Task>> {
    let (all, assigning) = (View::of(shape, shape.clients), memory::placement(shape) + memory::site_assignment(shape));
    let growing = assigning + memory::growth(shape);
    let mut steps = vec![Step::new("start", Stage::Start, Task::Start, all, growing).claiming(Claim::Required(1.0))];
    let searches = !only_swaps(shape, settings);
    // A summary of sparse rows would be dense.
    if searches && settings.effort > 0.0 && shape.nonzeros.is_none() {
        let (cells, share) = (summary_cells(shape, settings), search_share(settings));
        let (mut view, mut sites, mut least_pairs) = (all, shape.sites, SITES.cheap_pairs);
        if shape.clients > 2 * cells || shape.sites > 4 * cells {
            view = all.summarized(cells.min(all.rows));
            (sites, least_pairs) = (if sites <= 2 * cells { sites } else { view.rows + shape.centers }, 0);
            let memory = assigning + memory::site_summary(shape, view.rows);
            let summarize = Step::new("summarize", Stage::Start, Task::Summarize { cells }, view, memory);
            steps.push(summarize.sharing(share * TIME.preparation));
        }
        let wanted = (SITES.list_clusters * sites / shape.centers).max(least_pairs / view.rows);
        let list_length = wanted.min(SITES.most_pairs / view.rows).max(REGIONS.least_list_length);
        let task = Task::Search(SiteSearch { list_length, annealing: annealing(view, sites, settings) });
        let memory = assigning + memory::site_search(shape, view, list_length.min(sites), region_clients(view));
        steps.push(Step::new("search", Stage::Search, task, view, memory).sharing(share));
        steps.push(Step::new("compare", Stage::Polish, Task::Compare, all, assigning).claiming(Claim::Required(1.0)));
    }
    let swapping = swapping(shape, settings);
    // Free centers have seen to the far clients among points.
    if swapping.is_none() && shape.columns == 0 && reseeds(shape, settings) {
        let (rank, rounds) = (SINGLE.least_rank, SINGLE.most_rounds as usize);
        // Far clients are rare, so a fit is not refused for want of the memory for them.
        let reseeding = Some(memory::catchments(shape, (2 * rank * shape.clients) as f64).total());
        let task = Task::Swap(Swapping { rank, rounds, patience: 0, work: 0, reseeding });
        steps.push(Step::new("reseed", Stage::Polish, task, all, assigning).sharing(TIME.middle));
    }
    let patience = if shape.vertices > 0 { (SITES.patient_vertices / shape.vertices as f64).max(1.0) } else { 1.0 };
    let relocations = SITES.least_relocations + SITES.more_relocations * settings.finite_effort().sqrt() * patience;
    let task = Task::Refine { passes: relocations as usize };
    let passes = if shape.vertices > 0 { SITES.graph_relocation_passes } else { TIME.lloyd_passes };
    let refine = Step::new("refine", Stage::Polish, task, all, assigning + memory::relocation(shape));
    steps.extend(searches.then(|| refine.claiming(Claim::Wanted(passes))));
    if let Some(swapping) = swapping {
        let memory = assigning + memory::catchments(shape, catchment_pairs(shape));
        let claim = Claim::Wanted(shape.sites as f64 / shape.centers as f64);
        steps.push(Step::new("swap", Stage::Search, Task::Swap(swapping), all, memory).claiming(claim));
    }
    steps.push(Step::new("complete", Stage::Polish, Task::Complete, all, assigning).claiming(Claim::Required(1.0)));
    steps
}

/// As high as is affordable. Graphs pay far more for each client.
fn catchment_rank(shape: &Shape) -> usize {
    let affordable = SINGLE.ranked_pairs * shape.centers as f64 / (shape.sites as f64 * shape.clients as f64);
    let most = if shape.vertices > 0 { SINGLE.least_rank } else { SINGLE.most_rank };
    (affordable as usize).clamp(SINGLE.least_rank, most)
}

/// About how many clients all catchments hold.
fn catchment_pairs(shape: &Shape) -> f64 {
    shape.sites as f64 * shape.clients as f64 * (catchment_rank(shape) as f64 / shape.centers as f64).min(1.0)
}

/// `None` where pricing every site on all clients is too slow, or not wanted.
fn swapping(shape: &Shape, settings: &Settings) -> Option<Swapping> {
    let (effort, pairs) = (settings.finite_effort(), shape.sites as f64 * shape.clients as f64);
    // The work of a round, and the most for the first one, in multiply-adds.
    let listing = catchment_pairs(shape) * SINGLE.listing_work;
    let (round, most) = match shape.vertices {
        0 => {
            let width = if shape.nonzeros.is_some() { SINGLE.sparse_pair_work } else { shape.columns.max(1) };
            (pairs * width as f64 + listing, SINGLE.swapped_pairs * width.max(8) as f64)
        }
        vertices => {
            let visits = catchment_pairs(shape) * vertices as f64 / shape.clients as f64;
            (visits * SINGLE.graph_listing_work, SINGLE.work)
        }
    };
    let rounds = (effort * SINGLE.work / round).clamp(1.0, SINGLE.most_rounds) as usize;
    let work = (effort * SINGLE.annealed_pairs.min(SINGLE.reads_per_pair * catchment_pairs(shape))) as usize;
    let is_unguided = settings.objective.has_site_costs() || shape.columns + shape.vertices == 0;
    let patience = if is_unguided { (SINGLE.unguided_patience * effort) as usize } else { 0 };
    let swapping = Swapping { rank: catchment_rank(shape), rounds, patience, work, reseeding: None };
    (settings.swap_size >= 2 && round <= effort * most.max(SINGLE.work)).then_some(swapping)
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
    let affordable = (SITES.most_pairs as f64 / (SITES.list_clusters as f64 * k)).sqrt();
    let per_center = (VIEWS.cells * detail).min(affordable).max(SITES.least_cells_per_center);
    let vertices_per_cell = (shape.vertices as f64 / SITES.least_cells).max(1.0);
    let cells =
        (per_center * k).max(detail * (SITES.least_cells / vertices_per_cell.sqrt()).max(SITES.least_graph_cells));
    (cells as usize).min(shape.clients.max(shape.sites))
}

/// The clients of a usual region. It has about as many sites.
fn region_clients(view: View) -> f64 {
    let (clients, clusters) = (view.rows as f64, (REGIONS.least_clusters + REGIONS.most_clusters) as f64 / 2.0);
    (clusters * clients / view.centers as f64).max(REGIONS.most_clients as f64).min(clients)
}

fn annealing(view: View, sites: usize, settings: &Settings) -> Annealing {
    // A swap set costs about as much as its region's table has entries.
    let (region, k) = (region_clients(view), view.centers as f64);
    let affordable = SITES.work / (region * region + SITES.overhead);
    let swap_sets = (affordable.min(SITES.most_sets_per_site * sites as f64) / k).max(SITES.least_sets);
    Annealing::new(settings.effort * swap_sets, settings.swap_size, SITES.temperature, SWAPS.far_share)
}
