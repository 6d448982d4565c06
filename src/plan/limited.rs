//! The plan under limits on size. It starts from the centers of the problem without them.
//!
//! Centers and their prices are carried through ever larger samples, as good prices leave a flow little to do. The
//! search runs on the first sample that is fine enough.

use super::memory::{self, Memory, View};
use super::shape::Shape;
use super::step::{Claim, Plan, Step};
use crate::location::flows::{Alternation, offers_per_row};
use crate::problem::{Settings, Stage};
use crate::search::Annealing;
use crate::tuning;

/// What the plan knows of the limits.
#[derive(Debug, Clone, Copy)]
pub(crate) struct LimitShape {
    pub are_demands_equal: bool,
    pub is_balanced: bool,
    /// Whether the first centers are so near a solution that a sample would only spoil them.
    pub is_near: bool,
}

#[derive(Debug, Clone)]
pub(crate) enum Task {
    /// Goes on with about so many clients, and adjusts the centers to them.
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
    shape.vertices > 0 && !tuning::is_tabulated(shape.sites, shape.vertices)
}

/// Whether a careful fit without limits is a better start than a rough one, where the limits hardly bind. On few rows
/// of unequal demand, the search under limits is long enough to make up for it.
pub(crate) fn needs_careful_start(rows: usize, are_demands_equal: bool) -> bool {
    are_demands_equal || rows > 2 * tuning::LIMITED_SEARCHED_ROWS.1
}

pub(crate) fn plan(shape: &Shape, limits: LimitShape, settings: &Settings) -> Plan<Task> {
    let (all, k, effort) = (shape.rows, shape.centers, settings.finite_effort());
    let (per_center, least) = tuning::LIMITED_SEARCHED_ROWS;
    let wanted = ((per_center * k).max(least) as f64 * effort.max(1.0).sqrt()) as usize;
    let searched = if limits.is_near || all <= 2 * wanted { all } else { wanted.next_multiple_of(k) };
    let coarsest = (tuning::COARSEST_ROWS.0 * k).max(tuning::COARSEST_ROWS.1);
    let (rough, fine) = tuning::LIMITED_GAINS;
    let adjust = |name, progress, clients, least_gain| {
        adjusting(name, progress, shape, clients, alternation(shape, clients, least_gain, effort))
    };

    let mut steps = Vec::new();
    for clients in sample_sizes(coarsest, searched, k) {
        // Centers that are near already take only their prices from a sample.
        let moves = if limits.is_near { Alternation::NONE } else { alternation(shape, clients, rough, effort) };
        steps.push(adjusting("sample", Stage::Start, shape, clients, moves).sharing(tuning::EARLY_SEARCH_SHARE));
    }
    steps.push(adjust("start", Stage::Start, searched, rough).sharing(tuning::PREPARATION_SHARE));
    if let Task::Adjust { spreads, .. } = &mut steps[0].task {
        *spreads = !limits.is_near && k >= tuning::SPREAD_LEAST_CENTERS;
    }
    let search = annealing(shape, searched, limits, settings);
    steps.extend(is_worthwhile(&search, k, effort).then(|| searching("search", Task::Search(search), shape, searched)));
    for clients in sample_sizes(searched * 3 / 2, all, k) {
        steps.push(adjust("sample", Stage::Polish, clients, rough).sharing(tuning::MIDDLE_SHARE));
    }
    steps.push(adjust("refine", Stage::Polish, all, fine));
    let mend = mending(shape, limits, settings);
    steps.extend(is_worthwhile(&mend, k, 1.0).then(|| searching("mend", Task::Mend(mend), shape, all)));

    let (view, claim) = (View::of(shape, all), Claim::Required(tuning::LIMITED_LEVEL_PASSES));
    let assign = Step::new("assign", Stage::Predict, (), view, held(shape, all) + flow(shape, view)).claiming(claim);
    Plan { assign, ..Plan::around(steps, shape, settings) }
}

/// The rising sizes of the samples from `low` on that lead up to `high` rows. Each is a multiple of `k`.
fn sample_sizes(low: usize, high: usize, k: usize) -> impl Iterator<Item = usize> {
    let coarser = |&rows: &usize| Some((rows / tuning::LEVEL_GROWTH).next_multiple_of(k));
    let falling = std::iter::successors(coarser(&high), coarser).take_while(|&rows| rows >= low && rows > k);
    Vec::from_iter(falling).into_iter().rev()
}

/// As many steps as are affordable on so many clients.
fn alternation(shape: &Shape, clients: usize, least_gain: f64, effort: f64) -> Alternation {
    let (work, (fewest, most)) =
        (tuning::LIMITED_ADJUSTING_WORK * effort.max(tuning::LEAST_ADJUSTING_EFFORT), tuning::LIMITED_STEPS);
    let steps = work / (clients as f64 * row_work(shape, shape.centers as f64));
    Alternation { steps: (steps as usize).clamp(fewest, most), least_gain }
}

fn adjusting(
    name: &'static str,
    progress: Stage,
    shape: &Shape,
    clients: usize,
    alternation: Alternation,
) -> Step<Task> {
    let (view, task) = (View::of(shape, clients), Task::Adjust { clients, alternation, spreads: false });
    let claim = Claim::Required(tuning::LIMITED_LEVEL_PASSES * clients as f64 / shape.rows as f64);
    Step::new(name, progress, task, view, held(shape, clients) + flow(shape, view)).claiming(claim)
}

/// Beside what a flow takes, a search holds its clusters, its best solution, and a region's table for each thread.
fn searching(name: &'static str, task: Task, shape: &Shape, clients: usize) -> Step<Task> {
    let (view, clusters) = (View::of(shape, clients), shape.centers.min(tuning::LIMITED_REGION_CLUSTERS.1));
    let tables = Memory::for_rows(shape.threads * clusters * clients.div_ceil(shape.centers), 8 * clusters);
    let memory = held(shape, clients) + flow(shape, view) + Memory::for_rows(clients, 20) + tables;
    Step::new(name, Stage::Search, task, view, memory)
}

/// Whether a search can afford its first batch, or the part of one that a low effort stands for.
fn is_worthwhile(plan: &Annealing, k: usize, effort: f64) -> bool {
    plan.swap_sets * k as f64 > effort.min(1.0) * tuning::BATCH_SIZES.0 as f64
}

/// With no packing there is no result, so this search has some effort however little was asked for.
fn mending(shape: &Shape, limits: LimitShape, settings: &Settings) -> Annealing {
    let (effort, swap_size) = (settings.finite_effort().max(1.0), settings.swap_size.max(2));
    let usual = annealing(shape, shape.rows, limits, &Settings { effort, swap_size, ..*settings });
    let swap_sets = (tuning::MENDING_EFFORT * usual.swap_sets).min(tuning::MENDING_SWAP_SETS * effort);
    Annealing { swap_sets, patience: tuning::MENDING_PATIENCE, ..usual }
}

/// The multiply-adds that take as long as measuring one client against so many centers and assigning it.
fn row_work(shape: &Shape, centers: f64) -> f64 {
    centers * (shape.columns as f64 + tuning::LIMITED_PAIR_WORK)
}

fn annealing(shape: &Shape, clients: usize, limits: LimitShape, settings: &Settings) -> Annealing {
    let (k, (fewest, most)) = (shape.centers as f64, tuning::LIMITED_REGION_CLUSTERS);
    let clusters = k.min((fewest + most) as f64 / 2.0);
    // A step of a repair measures the region's clients, or searches its part of a graph that is too large to tabulate.
    let visits =
        if is_by_search(shape) { tuning::LIMITED_VERTEX_WORK * shape.vertices as f64 * clusters / k } else { 0.0 };
    // A row that has to move looks for an exchange with each row of a cluster.
    let exchanges = if limits.are_demands_equal { 0.0 } else { tuning::EXCHANGE_WORK * clients as f64 / k };
    let step = clusters / k * clients as f64 * (row_work(shape, clusters) + exchanges)
        + visits * clusters
        + row_work(shape, k) / tuning::REPAIR_STEPS_PER_DRAW;
    let pick = |(equal, unequal): (f64, f64)| if limits.are_demands_equal { equal } else { unequal };
    // A fit of many rows takes a while anyway, and can afford a longer search.
    let (pass_share, most_work) = tuning::LIMITED_LONGER_SEARCH;
    let least = if is_by_search(shape) { tuning::LIMITED_SEARCH_WORK.1 } else { pick(tuning::LIMITED_SEARCH_WORK) };
    let work = least.max((pass_share * shape.rows as f64 * row_work(shape, k)).min(most_work));
    Annealing {
        swap_sets: settings.effort
            * (work / step / k).min(pick(tuning::LIMITED_SWAP_SETS) * (tuning::LIMITED_FEW_CENTERS / k).max(1.0)),
        swap_size: settings.swap_size,
        patience: 1.0,
        trial: f64::INFINITY,
        settle_every: pick(tuning::LIMITED_SETTLING),
        temperature: pick(tuning::LIMITED_TEMPERATURES),
        pairing_slack: pick(tuning::LIMITED_TEMPERATURES),
        // Where all clusters are full, none can close.
        far_share: if limits.is_balanced { 0.0 } else { tuning::LIMITED_FAR_SHARE },
    }
}

/// The weights and demands of all clients, their near sites, and a level with its labels.
fn held(shape: &Shape, clients: usize) -> Memory {
    let sited = if shape.sites > 0 { 40 } else { 0 };
    let table = if tuning::is_tabulated(shape.sites, shape.vertices) { shape.sites * shape.vertices } else { 0 };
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
