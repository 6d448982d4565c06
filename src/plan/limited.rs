//! The plan under limits on size. It starts from the centers of the problem without them.
//!
//! Centers and their prices are carried through ever larger samples, as good prices leave a flow little to do. The
//! search runs on the first sample that is fine enough.

use super::memory::{self, Memory, View};
use super::shape::Shape;
use super::sizes::Annealing;
use super::step::{Claim, Plan, Step};
use crate::problem::{Settings, Stage};
use crate::tuning;

/// What the plan knows of the limits.
#[derive(Debug, Clone, Copy)]
pub(crate) struct LimitShape {
    pub are_demands_equal: bool,
    pub is_balanced: bool,
    /// Whether the first centers are so near a solution that a sample would only spoil them.
    pub is_near: bool,
}

/// Assignments and new centers in turn.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Alternation {
    /// The most times that the centers move.
    pub steps: usize,
    /// A step that gains less than this share of the cost is the last.
    pub least_gain: f64,
}

impl Alternation {
    pub const SETTLING: Self = Self { steps: tuning::LIMITED_SETTLING_STEPS, least_gain: tuning::LIMITED_REPAIR_GAIN };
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

/// The centers that a row lists at first in a flow: all of them where they are few. Where it takes a search to list
/// more, it gets as many as there is room for.
pub(crate) fn offers_per_row(rows: usize, centers: usize, is_by_search: bool) -> usize {
    let (usual, few) = tuning::LIMITED_OFFERS;
    let width = if is_by_search { usual.max(tuning::LIMITED_MOST_OFFERS / 2 / rows) } else { usual };
    if centers <= few.max(width) { centers } else { width }
}

fn is_by_search(shape: &Shape) -> bool {
    shape.vertices > 0 && !tuning::is_tabulated(shape.sites, shape.vertices)
}

pub(crate) fn plan(shape: &Shape, limits: LimitShape, settings: &Settings) -> Plan<Task> {
    let (all, k, effort) = (shape.rows, shape.centers, settings.finite_effort());
    let (per_center, least) = tuning::LIMITED_SEARCHED_ROWS;
    let wanted = ((per_center * k).max(least) as f64 * effort.max(1.0).sqrt()) as usize;
    let searched = if limits.is_near || all <= 2 * wanted { all } else { wanted.next_multiple_of(k) };
    let coarser = |&rows: &usize| Some((rows / tuning::LEVEL_GROWTH).next_multiple_of(k));
    let between = |low: usize, high: usize| {
        let mut sizes =
            Vec::from_iter(std::iter::successors(coarser(&high), coarser).take_while(|&rows| rows >= low && rows > k));
        sizes.reverse();
        sizes
    };
    let adjust = |name, progress, clients: usize, steps: usize, least_gain| {
        let (view, task) = (
            View::of(shape, clients),
            Task::Adjust { clients, alternation: Alternation { steps, least_gain }, spreads: false },
        );
        let passes = tuning::LIMITED_LEVEL_PASSES * clients as f64 / all as f64;
        Step::new(name, progress, task, view, held(shape, clients) + flow(shape, view))
            .claiming(Claim::Required(passes))
    };
    let affordable = |clients: usize| {
        let steps = tuning::LIMITED_ADJUSTING_WORK * effort.max(0.1) / (clients as f64 * row_work(shape, k as f64));
        (steps as usize).clamp(tuning::LIMITED_STEPS.0, tuning::LIMITED_STEPS.1)
    };
    let (rough, fine) = tuning::LIMITED_GAINS;
    let mut steps = Vec::new();
    for clients in between((tuning::COARSEST_ROWS.0 * k).max(tuning::COARSEST_ROWS.1), searched) {
        let moves = if limits.is_near { 0 } else { affordable(clients) };
        steps.push(adjust("sample", Stage::Start, clients, moves, rough).sharing(tuning::EARLY_SEARCH_SHARE));
    }
    steps.push(adjust("start", Stage::Start, searched, affordable(searched), rough).sharing(tuning::PREPARATION_SHARE));
    if let Task::Adjust { spreads, .. } = &mut steps[0].task {
        *spreads = !limits.is_near && k >= tuning::SPREAD_LEAST_CENTERS;
    }
    let search = |name, task, clients| {
        let view = View::of(shape, clients);
        let clusters = k.min(tuning::LIMITED_REGION_CLUSTERS.1);
        let tables = Memory::for_rows(shape.threads * clusters * clients.div_ceil(k), 8 * clusters);
        Step::new(
            name,
            Stage::Search,
            task,
            view,
            tables + held(shape, clients) + flow(shape, view) + Memory::for_rows(clients, 20),
        )
    };
    let is_worthwhile =
        |plan: &Annealing| plan.swap_sets * k as f64 >= settings.effort.clamp(0.1, 1.0) * tuning::BATCH_SIZES.0 as f64;
    let annealing = annealing(shape, searched, limits, settings);
    if is_worthwhile(&annealing) {
        steps.push(search("search", Task::Search(annealing), searched));
    }
    for clients in between(searched * 3 / 2, all) {
        steps.push(adjust("sample", Stage::Polish, clients, affordable(clients), rough).sharing(tuning::MIDDLE_SHARE));
    }
    steps.push(adjust("refine", Stage::Polish, all, affordable(all), fine));
    let (most, effort) = (tuning::MENDING_SWAP_SETS, effort.max(1.0));
    let mending =
        self::annealing(shape, all, limits, &Settings { effort, swap_size: settings.swap_size.max(2), ..*settings });
    let mending = Annealing {
        swap_sets: (tuning::MENDING_EFFORT * mending.swap_sets).min(most * effort),
        patience: tuning::MENDING_PATIENCE,
        ..mending
    };
    steps.extend(is_worthwhile(&mending).then(|| search("mend", Task::Mend(mending), all)));

    let mut plan = Plan::around(steps, shape, settings);
    let (view, claim) = (View::of(shape, all), Claim::Required(tuning::LIMITED_LEVEL_PASSES));
    plan.assign = Step::new("assign", Stage::Predict, (), view, held(shape, all) + flow(shape, view)).claiming(claim);
    plan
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
        swap_sets: settings.effort * (work / step / k).min(pick(tuning::LIMITED_SWAP_SETS)),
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
