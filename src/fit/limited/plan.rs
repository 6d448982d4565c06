//! The plan under limits on size. It starts from the centers of the problem without them.
//!
//! Centers and their prices are carried through ever larger samples, as good prices leave a flow little to do. The
//! search runs on the first sample that is fine enough.

use std::time::Duration;

use crate::fit::plan::{TIME, around};
use crate::fit::shape::{Shape, View};
use crate::fit::{free, memory};
use crate::kmeans::hartigan::Scans;
use crate::location::flows::{Alternation, LIMITED, offers_per_row};
use crate::location::is_tabulated;
use crate::problem::{Settings, Stage};
use crate::runner::{Claim, Memory, Plan, Step, peak};
use crate::search::{Annealing, SEARCH};

tuned! {
    /// Samples, and the steps on them. Work is in multiply-adds.
    pub(super) LIMITS: LimitThresholds;
    /// Share of a time limit for the fits without limits.
    relaxed_share: f64 = 0.35,
    /// Share of that for a rough one.
    rough_share: f64 = 0.45,
    /// Share of the time left for Hartigan's passes under prices. The rest is for the last flow.
    pricing_share: f64 = 0.5,
    /// Share of the demand that the limits turn away from its nearest center, up to which no sample moves the centers.
    near_overflow: f64 = 0.05,
    /// Rows for each center that the search takes at effort 1, where there are more than twice as many.
    searched_rows_per_center: usize = 64,
    /// The fewest in all.
    least_searched_rows: usize = 2000,
    /// The same for the first sample, on which centers travel far and the flow starts with no prices.
    coarsest_rows_per_center: usize = 12,
    /// The fewest in all.
    least_coarsest_rows: usize = 400,
    /// Rows of one sample for each of the one before. Its prices then leave a few percent of the rows to move.
    growth: usize = 4,
    /// Labelling passes that take as long as listing the offers of all rows and making one flow.
    level_passes: f64 = 8.0,
    /// The time that the paths of the flows on all rows take beside that, for each row.
    row_time: Duration = Duration::from_micros(15),
    /// Labelling passes for a greedy assignment, and for measuring its rows.
    greedy_passes: f64 = 0.15,
    /// Share of the time left for the steps on all rows. The rest is for the last flow.
    refining_share: f64 = 0.8,
    /// The most of a time limit that is kept for all rows, as a share of what the fit without limits leaves.
    kept_share: f64 = 0.7,
    /// The least that is kept for them.
    least_kept_share: f64 = 0.04,
    /// Share of the cost by which the centers without limits may lose on a sample, and still be tried on the next.
    rival_margin: f64 = 0.03,
    /// Rows in a cluster up to which unequal demands get their whole search. With more, each row matters less to a
    /// packing, and the work falls with the square of their number, to that of equal demands.
    packed_rows: f64 = 12.0,
    /// Centers from which they are first moved to where the limits need them. Fewer end better by steps.
    spread_centers: usize = 32,
    /// The work on one pair of a client and a center, beside their distance.
    pair_work: f64 = 72.0,
    /// The same for each vertex of a region's part of a graph and each of its centers.
    vertex_work: f64 = 1200.0,
    /// The work of a row's exchanges with one row of another cluster.
    exchange_work: f64 = 9.0,
    /// The work of the steps on one sample at effort 1.
    adjusting_work: f64 = 1e10,
    /// The effort for which those steps are sized at least.
    least_adjusting_effort: f64 = 0.1,
    /// The fewest of those steps.
    fewest_steps: usize = 3,
    /// The most.
    most_steps: usize = 200,
    /// Share of the cost that such a step must gain.
    rough_gain: f64 = 1e-4,
    /// The same at the end.
    fine_gain: f64 = 1e-5,
    /// Share of a pass over all rows that one step of all repairs may take, where that is more than usual.
    longer_search_share: f64 = 0.4,
    /// The most work for that.
    most_longer_work: f64 = 8e8,
    /// Fewer centers may have as many swap sets in all as these.
    few_centers: f64 = 10.0,
    /// Share of swap sets that open or close a center.
    far_share: f64 = 0.3,
    /// The usual steps of a repair, among which the work of drawing its region is shared.
    steps_per_draw: f64 = 8.0,
    /// The factor on the effort of a search for a packing where none is known.
    mending_effort: f64 = 4.0,
    /// The most swap sets for each center in that search, at effort 1.
    mending_sets: f64 = 100.0,
    /// Share of them that may gain nothing.
    mending_patience: f64 = 0.5,
}

tuned! {
    /// The search where demands are equal.
    EQUAL: DemandThresholds;
    /// The work of one step of all repairs at effort 1.
    work: f64 = 4.5e7,
    /// The most swap sets for each center at effort 1.
    most_sets: f64 = 60.0,
    /// Swap sets for each center between two global passes.
    settle_every: f64 = 4.0,
    /// The first temperature and the slack for pairs, as shares of a cluster's mean cost.
    temperature: f64 = 0.005,
}

/// Packings of unequal demands have far more local optima.
const UNEQUAL: DemandThresholds =
    DemandThresholds { work: 1.7e9, most_sets: 200.0, settle_every: 100.0, temperature: 0.02 };

/// What the plan knows of the limits.
#[derive(Debug, Clone, Copy)]
pub(crate) struct LimitShape {
    pub are_demands_equal: bool,
    /// The number of equal demands that would be as coarse as these.
    pub effective_rows: f64,
    pub is_balanced: bool,
    /// Whether the first centers are so near a solution that a sample would only spoil them.
    pub is_near: bool,
    /// Whether they were refined under the limits, so that only the last flow is left.
    pub is_priced: bool,
}

#[derive(Debug, Clone)]
pub(crate) enum Task {
    /// Goes on with about this number of `clients`, and adjusts the centers to them.
    Adjust {
        clients: usize,
        alternation: Alternation,
        /// Whether centers first move to where the limits need them.
        spreads: bool,
    },
    Search(Annealing),
    /// Searches if a limit is still broken.
    Mend(Annealing),
}

fn is_by_search(shape: &Shape) -> bool {
    shape.vertices > 0 && !is_tabulated(shape.sites, shape.vertices)
}

pub(crate) fn plan(shape: &Shape, limits: LimitShape, settings: &Settings) -> Plan<Task> {
    let (all, k, effort) = (shape.rows, shape.centers, settings.finite_effort());
    let wanted = ((LIMITS.searched_rows_per_center * k).max(LIMITS.least_searched_rows) as f64 * effort.max(1.0).sqrt())
        as usize;
    let searched = if limits.is_near || all <= 2 * wanted { all } else { wanted.next_multiple_of(k) };
    let coarsest = (LIMITS.coarsest_rows_per_center * k).max(LIMITS.least_coarsest_rows);
    let rough = |clients| alternation(shape, clients, LIMITS.rough_gain, effort);
    let adjust = |name, progress, clients, alternation| {
        let (view, task) = (View::of(shape, clients), Task::Adjust { clients, alternation, spreads: false });
        Step::new(name, progress, task, view, held(shape, clients) + flow(shape, view))
    };

    let mut steps = Vec::new();
    for clients in sample_sizes(coarsest, searched, k) {
        // Centers that are near already take only their prices from a sample.
        let moves = if limits.is_near { Alternation::NONE } else { rough(clients) };
        steps.push(adjust("sample", Stage::Start, clients, moves).sharing(TIME.early_search));
    }
    steps.push(adjust("start", Stage::Start, searched, rough(searched)).sharing(TIME.preparation));
    if let Task::Adjust { spreads, .. } = &mut steps[0].task {
        *spreads = !limits.is_near && k >= LIMITS.spread_centers;
    }
    steps[0].claim = Claim::Required(0.0);
    let search = annealing(shape, searched, limits, settings);
    steps.extend(is_worthwhile(&search, k, effort).then(|| searching("search", Task::Search(search), shape, searched)));
    for clients in sample_sizes(searched * 3 / 2, all, k) {
        steps.push(adjust("sample", Stage::Polish, clients, rough(clients)).sharing(TIME.middle));
    }
    steps.push(
        adjust("refine", Stage::Polish, all, alternation(shape, all, LIMITS.fine_gain, effort))
            .sharing(LIMITS.refining_share),
    );
    let mend = mending(shape, limits, settings);
    steps.extend(is_worthwhile(&mend, k, 1.0).then(|| searching("mend", Task::Mend(mend), shape, all)));

    if limits.is_priced {
        steps.clear();
    }
    let (view, claim) = (View::of(shape, all), Claim::Required(LIMITS.greedy_passes));
    let assign = Step::new("assign", Stage::Predict, (), view, held(shape, all) + flow(shape, view)).claiming(claim);
    Plan { assign, ..around(steps, shape, settings) }
}

/// The passes for k-means on many wide rows with many centers, which are those of the fit without limits.
pub(super) fn priced_scans(shape: &Shape, settings: &Settings) -> Option<Scans> {
    let view = View::of(shape, shape.rows);
    let scans = Scans::new(view, &Settings { effort: settings.effort.max(1.0), ..*settings }, true);
    let is_plain = shape.sites == 0 && settings.objective.wants_all_centers() && !settings.loss().arcs;
    scans.filter(|scans| is_plain && scans.codes_rows && scans.neighbors.is_some())
}

/// The stage that makes them, and the steps to their first clusters.
pub(super) fn pricing(shape: &Shape, settings: &Settings, scans: Scans) -> (Step<()>, Vec<Step<free::Task>>) {
    let (view, mut start) = (View::of(shape, shape.rows), free::cutting_steps(shape, settings));
    start.retain(|step| !matches!(step.task, free::Task::Complete));
    let passes = memory::prepared(shape) + memory::hartigan(view, scans.neighbors) + Memory::for_rows(view.rows, 52);
    let memory = Memory::for_rows(view.rows, 20) + std::cmp::max_by_key(passes, peak(&start), Memory::total);
    (Step::new("price", Stage::Search, (), view, memory), start)
}

/// The rising sizes of the samples from `low` on that lead up to `high` rows. Each is a multiple of `k`.
fn sample_sizes(low: usize, high: usize, k: usize) -> impl Iterator<Item = usize> {
    let coarser = |&rows: &usize| Some((rows / LIMITS.growth).next_multiple_of(k));
    let falling = std::iter::successors(coarser(&high), coarser).take_while(|&rows| rows >= low && rows > k);
    Vec::from_iter(falling).into_iter().rev()
}

/// As many steps as are affordable on this number of `clients`.
fn alternation(shape: &Shape, clients: usize, least_gain: f64, effort: f64) -> Alternation {
    let work = LIMITS.adjusting_work * effort.max(LIMITS.least_adjusting_effort);
    let steps = work / (clients as f64 * row_work(shape, shape.centers as f64));
    Alternation { steps: (steps as usize).clamp(LIMITS.fewest_steps, LIMITS.most_steps), least_gain }
}

/// Beside what a flow takes, a search holds its clusters, its best solution, and a region's table for each thread.
fn searching(name: &'static str, task: Task, shape: &Shape, clients: usize) -> Step<Task> {
    let (view, clusters) = (View::of(shape, clients), shape.centers.min(LIMITED.most_region_clusters));
    let tables = Memory::for_rows(shape.threads * clusters * clients.div_ceil(shape.centers), 8 * clusters);
    let memory = held(shape, clients) + flow(shape, view) + Memory::for_rows(clients, 20) + tables;
    Step::new(name, Stage::Search, task, view, memory)
}

/// Whether a search can afford its first batch, or the part of one that a low effort stands for.
fn is_worthwhile(plan: &Annealing, k: usize, effort: f64) -> bool {
    plan.swap_sets * k as f64 > effort.min(1.0) * SEARCH.least_batch as f64
}

/// With no packing there is no result, so this search has some effort however little was asked for.
fn mending(shape: &Shape, limits: LimitShape, settings: &Settings) -> Annealing {
    let (effort, swap_size) = (settings.finite_effort().max(1.0), settings.swap_size.max(2));
    let usual = annealing(
        shape,
        shape.rows,
        LimitShape { effective_rows: 1.0, ..limits },
        &Settings { effort, swap_size, ..*settings },
    );
    let swap_sets = (LIMITS.mending_effort * usual.swap_sets).min(LIMITS.mending_sets * effort);
    Annealing { swap_sets, patience: LIMITS.mending_patience, ..usual }
}

/// The multiply-adds that take as long as measuring one client against a number of `centers` and assigning it.
fn row_work(shape: &Shape, centers: f64) -> f64 {
    centers * (shape.columns as f64 + LIMITS.pair_work)
}

fn annealing(shape: &Shape, clients: usize, limits: LimitShape, settings: &Settings) -> Annealing {
    let (k, fewest, most) = (shape.centers as f64, LIMITED.least_region_clusters, LIMITED.most_region_clusters);
    let clusters = k.min((fewest + most) as f64 / 2.0);
    // A step of a repair measures the region's clients, or searches its part of a graph that is too large to tabulate.
    let visits = if is_by_search(shape) { LIMITS.vertex_work * shape.vertices as f64 * clusters / k } else { 0.0 };
    // A row that has to move looks for an exchange with each row of a cluster.
    let exchanges = if limits.are_demands_equal { 0.0 } else { LIMITS.exchange_work * clients as f64 / k };
    let step = clusters / k * clients as f64 * (row_work(shape, clusters) + exchanges)
        + visits * clusters
        + row_work(shape, k) / LIMITS.steps_per_draw;
    let search = if limits.are_demands_equal { EQUAL } else { UNEQUAL };
    let coarseness = (LIMITS.packed_rows * k / limits.effective_rows).min(1.0).powi(2);
    // A fit of many rows takes a while anyway, and can afford a longer search.
    let least = if is_by_search(shape) { UNEQUAL.work } else { (coarseness * search.work).max(EQUAL.work) };
    let work =
        least.max((LIMITS.longer_search_share * shape.rows as f64 * row_work(shape, k)).min(LIMITS.most_longer_work));
    let swap_sets = settings.effort * (work / step / k).min(search.most_sets * (LIMITS.few_centers / k).max(1.0));
    // Where all clusters are full, none can close.
    let far_share = if limits.is_balanced { 0.0 } else { LIMITS.far_share };
    let usual = Annealing::new(swap_sets, settings.swap_size, search.temperature, far_share);
    Annealing { settle_every: search.settle_every, ..usual }
}

/// The weights and demands of all clients, their near sites, and a level with its labels.
fn held(shape: &Shape, clients: usize) -> Memory {
    let sited = if shape.sites > 0 { 40 } else { 0 };
    let table = if is_tabulated(shape.sites, shape.vertices) { shape.sites * shape.vertices } else { 0 };
    memory::prepared(shape)
        + Memory::for_rows(shape.rows, 20 + sited)
        + Memory::for_rows(clients, 24)
        + Memory::for_rows(table, 8)
        + Memory::for_rows(shape.threads * shape.vertices, 16)
}

/// Each row's offers, its place in a heap, and its earlier labels.
fn flow(shape: &Shape, view: View) -> Memory {
    let width = offers_per_row(view.rows, view.centers, is_by_search(shape));
    Memory::for_rows(view.rows, if width < view.centers { 12 * width + 24 } else { 8 * width } + 28)
        + memory::centers(view, 2)
}
