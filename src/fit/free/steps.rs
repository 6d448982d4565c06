//! The steps from the rows to a solution.
//!
//! The rows are thinned, projected and summarized as far as that pays. The start and the search run on the coarsest
//! view, and the clusters are then carried back through the views and refined.

use super::sizes::{has_few_centers, has_neighbor_lists};
use super::task::Task;
use super::thresholds::{EPOCHS, FEW, SWAPS, VIEWS};
use crate::fit::memory;
use crate::fit::plan::{TIME, reseeds, search_share};
use crate::fit::shape::{Shape, View};
use crate::kmeans::hartigan::Scans;
use crate::kmeans::lloyd::Epochs;
use crate::kmeans::{FreeSearch, PROJECTING, REDUCING, Reduction, neighbor_count};
use crate::problem::{Settings, Stage};
use crate::runner::{Claim, Memory, Step, peak};

pub(in crate::fit) fn search_steps(shape: &Shape, settings: &Settings) -> Vec<Step<Task>> {
    if shape.nonzeros.is_some() {
        return sparse_steps(shape, settings, Scans::of_sparse(shape.centers, settings));
    }
    let mut planner = Planner { shape, settings, held: memory::prepared(shape), steps: Vec::new() };
    let all = View::of(shape, shape.distinct);
    let sample = planner.sample(all);
    let working = sample.unwrap_or_else(|| planner.reduce(all));
    if planner.spans(working) {
        planner.search_in_span(working);
    } else {
        planner.search_and_refine(working);
    }
    if !planner.steps.iter().any(|step| matches!(step.task, Task::Reseed(_))) {
        planner.reseed(working, true);
    }
    let effort = settings.finite_effort();
    planner.onto_sphere(working, effort);
    if sample.is_some() {
        let memory = memory::labels(all) + memory::clusters(all) + memory::centers(all, 2);
        planner.push("extend", Stage::Polish, Task::Extend, all, memory).claim = Claim::Wanted(1.0);
        planner.held = memory::prepared(shape);
        // After a large sample, more steps on all rows gain a few parts in ten thousand, for as much time again.
        if effort > 1.0 || planner.refines_all(all) {
            planner.refine(all, true);
        }
        planner.onto_sphere(all, if effort > 1.0 { effort } else { 0.0 });
    }
    let is_monotone = planner
        .steps
        .iter()
        .all(|step| matches!(step.task, Task::Start { .. } | Task::Search(_) | Task::Refine { .. } | Task::Reseed(_)));
    planner.complete(all);
    if shape.is_warm && !is_monotone {
        let memory = memory::labels(all) + memory::centers(all, 2);
        planner.push("compare", Stage::Polish, Task::Compare, all, memory).claim = Claim::Required(2.0);
    }
    planner.steps
}

/// The quickest steps to centers that are spread as they should be: one cut of the rows.
pub(in crate::fit) fn cutting_steps(shape: &Shape, settings: &Settings) -> Vec<Step<Task>> {
    let mut planner = Planner { shape, settings, held: memory::prepared(shape), steps: Vec::new() };
    let all = View::of(shape, shape.distinct);
    planner.cut(all);
    planner.complete(all);
    planner.steps
}

/// Projections and cells of sparse rows would be dense, so all steps work on the rows themselves. No step completes
/// them: the runner would first copy their centers, which are large, for a caller that cancels.
pub(in crate::fit) fn sparse_steps(shape: &Shape, settings: &Settings, scans: Scans) -> Vec<Step<Task>> {
    let (all, centers, epochs) = (View::of(shape, shape.clients), shape.centers, Epochs::default());
    let held = memory::prepared(shape) + memory::sparse_groups(shape);
    let table = memory::sparse_hartigan(shape, centers + scans.splits(1, centers));
    let start = Step::new("start", Stage::Start, Task::Start { cells: centers, epochs }, all, held);
    let refine = Task::Refine { scans: Some(scans), epochs, is_settled_after_scans: false };
    let refine = Step::new("refine", Stage::Search, refine, all, held + table);
    let reseed = Step::new("reseed", Stage::Polish, Task::Reseed(vec![refine.clone()]), all, held + table);
    [start.claiming(Claim::Required(0.0)), refine]
        .into_iter()
        .chain(reseeds(shape, settings).then_some(reseed))
        .collect()
}

struct Planner<'a> {
    shape: &'a Shape,
    settings: &'a Settings,
    /// The memory of the views that exist.
    held: Memory,
    steps: Vec<Step<Task>>,
}

impl Planner<'_> {
    fn push(&mut self, name: &'static str, progress: Stage, task: Task, view: View, memory: Memory) -> &mut Step<Task> {
        let at = self.steps.len();
        self.steps.push(Step::new(name, progress, task, view, self.held + memory));
        &mut self.steps[at]
    }

    /// A step that makes a view, which then `keeps` some memory.
    fn push_view(&mut self, name: &'static str, task: Task, view: View, scratch: Memory, keeps: Memory) -> View {
        let share = if let Task::Summarize(_) = task { TIME.summary } else { TIME.preparation };
        self.held = self.held + keeps;
        self.push(name, Stage::Start, task, view, scratch).share = share;
        view
    }

    /// The time to label a view, in passes over all rows.
    fn passes(&self, view: View) -> f64 {
        view.rows as f64 / self.shape.rows as f64
    }

    fn sample_size(&self, centers: usize) -> f64 {
        VIEWS.sampled_rows * centers as f64 * self.settings.finite_effort().max(VIEWS.least_detail)
    }

    /// Whether the rows are so few that all are refined, even if a sample is searched.
    fn refines_all(&self, all: View) -> bool {
        all.rows as f64 <= 2.0 * self.sample_size(VIEWS.least_sampled_centers)
    }

    fn sample(&mut self, all: View) -> Option<View> {
        let size =
            self.sample_size(all.centers.max(match has_few_centers(all, self.settings) && self.refines_all(all) {
                true => FEW.least_sampled_centers,
                false => VIEWS.least_sampled_centers,
            }));
        // A sample's noise would spoil a given start.
        if self.shape.is_warm || all.columns < VIEWS.least_sampled_columns || all.rows as f64 <= 2.0 * size {
            return None;
        }
        let drawn = View { rows: size as usize, is_plain_f32: false, ..all };
        let copy = if self.shape.is_single {
            View { value_bytes: 4, is_plain_f32: true, ..drawn }
        } else {
            drawn.summarized(drawn.rows)
        };
        let is_copied = copy.may_copy(copy.value_bytes);
        let (view, row_bytes) = if is_copied { (copy, copy.row_bytes()) } else { (drawn, 12) };
        let task = Task::Sample { size: view.rows, is_copied };
        Some(self.push_view("sample", task, view, memory::labels(all), Memory::for_centers(view.rows, row_bytes)))
    }

    fn reduce(&mut self, mut view: View) -> View {
        if view.is_wide() {
            return view;
        }
        let cells = (REDUCING.cells_per_center * view.centers).max(REDUCING.least_cells);
        let detail = self.settings.finite_effort().clamp(VIEWS.least_detail, Settings::EFFORT_UNDER_CLOCK);
        for (round, left) in Reduction::rounds(view.rows, cells, (detail * REDUCING.working_rows as f64) as usize) {
            let at_once = View { rows: view.rows.min(self.shape.threads * round.chunk_rows), ..view };
            let reduced = view.summarized(left);
            let keeps = Memory::for_rows(left, reduced.row_bytes());
            view =
                self.push_view("reduce", Task::Reduce(round), reduced, memory::cutting(at_once, cells) + keeps, keeps);
        }
        view
    }

    fn projects(&self, view: View) -> bool {
        // A projection would spoil a given start, and understate what a center is worth against its price.
        let is_harmless = !self.shape.is_warm && self.settings.objective.wants_all_centers();
        let least = match has_few_centers(view, self.settings) {
            true => FEW.projected_columns,
            false => VIEWS.projected_columns,
        };
        is_harmless && view.columns > least && view.rows > 2 * PROJECTING.sample_rows
    }

    fn project(&mut self, view: View, is_only_cut: bool) -> Option<View> {
        self.projects(view).then(|| {
            let projected = View { columns: PROJECTING.axes, ..view };
            let scratch = Memory::for_rows(PROJECTING.sample_rows, 24 * view.columns);
            let keeps = Memory::for_rows(view.rows, projected.row_bytes());
            self.push_view("project", Task::Project { is_only_cut }, projected, scratch, keeps)
        })
    }

    /// Whether the rows are so few and wide that their span is far smaller than they are.
    fn spans(&self, view: View) -> bool {
        let is_free = !self.shape.is_warm && !self.shape.has_fixed;
        is_free
            && view.rows <= VIEWS.span_rows
            && view.columns >= VIEWS.span_columns.max(VIEWS.span_columns_per_row * view.rows)
    }

    /// The span loses nothing, so even the refinement is made there.
    fn search_in_span(&mut self, working: View) {
        let (held, span) = (self.held, View { columns: working.rows, ..working.summarized(working.rows) });
        let scratch = memory::span(working, self.shape.threads);
        self.push_view("project", Task::Span, span, scratch, Memory::for_rows(span.rows, 2 * span.row_bytes()));
        self.start(span);
        self.search_once(span, false);
        self.refine(span, true);
        self.reseed(span, true);
        self.expand(working, true, held);
        // Expanding finds only means exactly.
        if !self.settings.loss().is_squared() {
            self.refine(working, true);
        }
    }

    fn summary_cells(&self, view: View) -> usize {
        if has_few_centers(view, self.settings) {
            return match view.is_wide() {
                true => FEW.least_wide_cells.max(FEW.wide_cells * view.centers),
                false => FEW.least_narrow_cells.max(FEW.narrow_cells * view.centers),
            };
        }
        let detail = match self.settings.finite_effort() {
            0.0 => VIEWS.least_detail,
            _ if view.is_wide() => VIEWS.wide_detail,
            effort => effort.max(1.0).sqrt(),
        };
        let k = view.centers as f64;
        let fine = (VIEWS.fine_cells * k).clamp(VIEWS.least_fine_cells, VIEWS.most_fine_cells);
        (detail * fine.max(VIEWS.cells * k)) as usize
    }

    fn summarize(&mut self, view: View, is_searchable: bool) -> Option<View> {
        let cells = self.summary_cells(view);
        // A wide cell straddles clusters, which would spoil a given start.
        let is_harmless = !(view.is_wide() && self.shape.is_warm && is_searchable);
        (is_harmless && view.rows / 2 > cells).then(|| {
            let summary = view.summarized(cells);
            let keeps = Memory::for_rows(view.rows, 4) + Memory::for_centers(cells, summary.row_bytes() + 12);
            self.push_view("summarize", Task::Summarize(cells), summary, memory::cutting(view, cells), keeps)
        })
    }

    fn search_and_refine(&mut self, working: View) {
        let settings = self.settings;
        // Split-merge steps swap centers on the rows themselves, for less than a search would take. But they keep k as
        // it is.
        let splits = has_neighbor_lists(working, settings) && settings.objective.wants_all_centers();
        let wants_second = settings.effort > if splits || has_few_centers(working, self.settings) { 1.0 } else { 0.0 };
        // They also undo whatever more than a cut could be gained in a projection.
        let searches_again = if splits && self.projects(working) {
            self.cut(working);
            wants_second
        } else {
            self.search_coarsely(working, wants_second)
        };
        if searches_again {
            self.refine(working, false);
            self.search(working, FreeSearch::second(working, settings), search_share(settings));
        }
        self.refine(working, true);
    }

    /// A start with no Lloyd steps.
    fn cut(&mut self, working: View) {
        let (held, projected) = (self.held, self.project(working, !self.shape.has_fixed));
        let view = projected.unwrap_or(working);
        let task = Task::Start { cells: view.centers, epochs: Epochs::default() };
        self.push("start", Stage::Start, task, view, memory::cutting(view, view.centers) + memory::clusters(view));
        if projected.is_some() {
            self.expand(working, true, held);
        }
    }

    /// Starts and searches on the coarsest view. Says whether a second search, if wanted, pays on the working rows.
    fn search_coarsely(&mut self, working: View, wants_second: bool) -> bool {
        let (settings, held) = (self.settings, self.held);
        let is_searchable = working.values() / working.centers <= SWAPS.searchable_values;
        let projected = self.project(working, false);
        let coarsest = self.summarize(projected.unwrap_or(working), is_searchable).or(projected);
        let view = coarsest.unwrap_or(working);
        self.start(view);
        let searches_again = wants_second && coarsest.is_some() && working.is_wide() && is_searchable;
        if searches_again {
            let effort = settings.effort.min(Settings::EFFORT_UNDER_CLOCK);
            self.search(view, FreeSearch::first(view, settings, effort, true), TIME.early_search);
        } else {
            self.search_once(view, coarsest.is_some());
        }
        if coarsest.is_some() {
            // Narrow cells are fine enough to show every far group, and spare a pass over the rows.
            if !working.is_wide() {
                self.reseed(view, false);
            }
            self.expand(working, projected.is_some(), held);
        }
        searches_again
    }

    fn start(&mut self, view: View) {
        let epochs = Epochs::new(view, self.settings, 1, EPOCHS.start_steps, EPOCHS.start_gain);
        let cells = view.centers * if has_few_centers(view, self.settings) { FEW.start_cells } else { 1 };
        let memory = memory::lloyd(view, neighbor_count(view.columns), epochs.steps);
        self.push("start", Stage::Start, Task::Start { cells, epochs }, view, memory);
    }

    /// A search that no other follows, unless the effort would pay for too little of it.
    fn search_once(&mut self, view: View, is_coarse: bool) {
        let search = FreeSearch::first(view, self.settings, self.settings.effort, is_coarse);
        if search.annealing.swap_sets * view.centers as f64 >= SWAPS.least_search {
            self.search(view, search, search_share(self.settings));
        }
    }

    /// Returns to the working rows, and to the memory that was `held` with them.
    fn expand(&mut self, working: View, was_projected: bool, held: Memory) {
        let memory = memory::clusters(working) + memory::centers(working, 2);
        let passes = self.passes(working) * (VIEWS.expanding_centers / working.centers as f64).min(1.0);
        let claim = Claim::Required(if was_projected { passes } else { 0.0 });
        self.push("expand", Stage::Polish, Task::Expand, working, memory).claim = claim;
        self.held = held;
    }

    fn complete(&mut self, all: View) {
        self.push("complete", Stage::Polish, Task::Complete, all, memory::centers(all, 3)).claim = Claim::Required(0.0);
    }

    fn search(&mut self, view: View, search: FreeSearch, share: f64) {
        let settles =
            search.annealing.swap_sets * view.centers as f64 > search.annealing.settling_interval(view.centers);
        let memory = memory::lloyd(view, neighbor_count(view.columns), if settles { search.settling_steps } else { 1 })
            + memory::regions(view, search.region_neighbors, self.shape.threads);
        self.push("search", Stage::Search, Task::Search(search), view, memory).share = share;
    }

    /// A refinement that is not the last only prepares for a search, and is shorter.
    fn refine(&mut self, view: View, is_last: bool) {
        let (scans, epochs) = (Scans::new(view, self.settings, is_last), Epochs::of_refinement(view, self.settings));
        let (passes, memory) = match scans {
            Some(scans) => (scans.labelling_passes(view), memory::hartigan(view, scans.neighbors)),
            None => (TIME.lloyd_passes, memory::lloyd(view, neighbor_count(view.columns), epochs.steps)),
        };
        let claim = Claim::Wanted(passes * self.passes(view));
        let task = Task::Refine { scans, epochs, is_settled_after_scans: view.values() <= EPOCHS.settled_values };
        let step = self.push("refine", Stage::Polish, task, view, memory);
        (step.claim, step.share) = (claim, if is_last { 1.0 } else { TIME.middle });
    }

    /// One that `is_last` has its own refinement, in case it gains much.
    fn reseed(&mut self, view: View, is_last: bool) {
        if !reseeds(self.shape, self.settings) {
            return;
        }
        let mut again = Planner { steps: Vec::new(), ..*self };
        if is_last {
            again.refine(view, true);
        }
        let memory = std::cmp::max_by_key(peak(&again.steps), self.held + memory::reseeding(view), Memory::total);
        let step = Step::new("reseed", Stage::Polish, Task::Reseed(again.steps), view, memory);
        self.steps.push(step.claiming(Claim::Wanted(self.passes(view))));
    }

    fn onto_sphere(&mut self, view: View, effort: f64) {
        if self.settings.loss().sphere.is_some() {
            let (task, claim) = (Task::Sphere(Epochs::on_sphere(effort)), Claim::Wanted(self.passes(view)));
            self.push("sphere", Stage::Polish, task, view, memory::lloyd(view, 0, 1)).claim = claim;
        }
    }
}
