//! The plan by which the centers follow a stream's summary after a batch.

use crate::fit::free::sizes::affordable_steps;
use crate::fit::free::thresholds::{SCANS, SWAPS};
use crate::fit::free::{Task, sparse_steps};
use crate::fit::memory;
use crate::fit::plan::{around, reseeds};
use crate::fit::shape::{Shape, View};
use crate::kmeans::hartigan::Scans;
use crate::kmeans::lloyd::Epochs;
use crate::kmeans::{FreeSearch, neighbor_count};
use crate::problem::{Settings, Stage};
use crate::runner::{Claim, Plan, Step};
use crate::search::Annealing;

tuned! {
    /// The summary of a stream, and the search after each batch.
    pub(super) STREAM: StreamThresholds;
    /// Cells of narrow rows for each center.
    narrow_cells: usize = 24,
    /// The same for wide rows. With 16, patches of images cost 1.4% more than one fit.
    wide_cells: usize = 32,
    /// The fewest cells. With half as many, 64 colors cost 1.5% more than one fit, and not 0.8%.
    least_cells: usize = 2048,
    /// The factor by which a summary grows before it is condensed again, which blurs it a little each time.
    slack: f64 = 1.5,
    /// Rows above which a batch is condensed on its own, so that it is not copied.
    joined_rows: usize = 1 << 14,
    /// Nonzeros that a cell of sparse rows keeps. Without a limit each would come to use all columns.
    cell_nonzeros: usize = 1024,
    /// Share of the effort for a fit of the summary from scratch, whose centers will move again.
    first_effort: f64 = 0.1,
    /// Centers up to which such a fit is quick.
    refitted_centers: usize = 32,
    /// Share of the cost that a batch's search must then gain for one to be tried.
    refitting_gain: f64 = 0.05,
    /// Share of the cost from one row of the summary at which one is tried for any number of centers.
    outlier_share: f64 = 0.1,
    /// Swap sets for each center after a batch of narrow rows.
    swap_sets: f64 = 3.0,
    /// The fewest in all.
    least_swap_sets: f64 = 200.0,
    /// Share of them that may gain nothing.
    patience: f64 = 0.2,
    /// Share of far moves among them, as a batch from a new region needs centers from all the others.
    far_share: f64 = 0.8,
    /// The most split-merge steps after a batch of wide rows. Each can only double the centers of a new region.
    split_merges: f64 = 16.0,
    /// Share of the clusters that each splits.
    depth: f64 = 0.2,
    /// The multiple of its merges' cost that one must gain for another to follow.
    least_return: f64 = 1.5,
    /// Centers in a usual neighbor list. Twice as many gain nothing, as each batch brings new lists.
    neighbors: usize = 32,
}

tuned! {
    /// When a batch of narrow rows gets a search.
    pub(super) NARROW: Surprise;
    /// Share of the summary's cost that splits and merges must promise.
    promise: f64 = 0.01,
    /// The factor by which the weight of all rows grows between two searches that are made in any case.
    growth: f64 = 1.4,
}

/// A split of wide rows gains most once the rows around it adjust, which no promise shows.
pub(super) const WIDE: Surprise = Surprise { promise: 3e-4, growth: 1.06 };

/// The centers are good already, and will move again. So each step is short, and goes on only while it gains much.
pub(in crate::fit) fn plan(shape: &Shape, settings: &Settings) -> Plan<Task> {
    if shape.nonzeros.is_some() {
        return around(sparse_steps(shape, settings, scans(settings)), shape, settings);
    }
    let (all, held, centers) = (View::of(shape, shape.distinct), memory::prepared(shape), shape.centers);
    let steps = affordable_steps(all, settings, SWAPS.settling_steps);
    let epochs = |count| Epochs { count, steps, ..Epochs::default() };
    let neighbors = (centers >= SCANS.listed_centers).then_some(STREAM.neighbors);
    let scans = all.is_wide().then(|| Scans { neighbors, codes_rows: neighbors.is_some(), ..scans(settings) });
    let working = match scans {
        Some(_) => memory::hartigan(all, neighbors),
        None => memory::lloyd(all, neighbor_count(all.columns), steps),
    };
    let step = |name, progress, task| Step::new(name, progress, task, all, held + working);
    let (searches, is_on_sphere) = (scans.is_none() && settings.effort > 0.0, settings.loss().sphere.is_some());
    let steps = [
        Some(step("start", Stage::Start, Task::Start { cells: centers, epochs: epochs(0) })),
        searches.then(|| step("search", Stage::Search, Task::Search(search(all, settings)))),
        Some(step("refine", Stage::Polish, Task::Refine { scans, epochs: epochs(1), is_settled_after_scans: false })),
        reseeds(shape, settings).then(|| step("reseed", Stage::Polish, Task::Reseed(Vec::new()))),
        is_on_sphere.then(|| step("sphere", Stage::Polish, Task::Sphere(Epochs { steps: 1, ..epochs(1) }))),
        Some(step("complete", Stage::Polish, Task::Complete).claiming(Claim::Required(0.0))),
    ];
    around(steps.into_iter().flatten().collect(), shape, settings)
}

/// On narrow rows: mostly far moves, for as long as they gain.
fn search(view: View, settings: &Settings) -> FreeSearch {
    let swap_sets = (settings.finite_effort() * STREAM.swap_sets).max(STREAM.least_swap_sets / view.centers as f64);
    let warm = Annealing::new(swap_sets, settings.swap_size, SWAPS.temperature, STREAM.far_share);
    let annealing = Annealing { patience: STREAM.patience, settle_every: SWAPS.settle_every, temperature: 0.0, ..warm };
    FreeSearch { annealing, ..FreeSearch::first(view, settings, settings.finite_effort(), true) }
}

/// On wide rows.
fn scans(settings: &Settings) -> Scans {
    Scans {
        first_depth: STREAM.depth,
        last_depth: STREAM.depth,
        passes: SCANS.brief_passes,
        least_return: STREAM.least_return / settings.finite_effort().max(1.0),
        ..Scans::cold(if settings.effort > 0.0 { STREAM.split_merges } else { 0.0 }, settings)
    }
}
