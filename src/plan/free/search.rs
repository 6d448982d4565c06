//! The steps from the rows to a solution.
//!
//! The rows are thinned, projected and summarized as far as that pays. The start and the search run on the coarsest
//! view, and the clusters are then carried back through the views and refined.

use super::task::{Reduction, Task};
use crate::kmeans::FreeSearch;
use crate::kmeans::lloyd::{Epochs, neighbor_count};
use crate::plan::memory::{self, Memory, View};
use crate::plan::scans::Scans;
use crate::plan::shape::Shape;
use crate::plan::sizes::{self};
use crate::plan::step::{Claim, Step};
use crate::problem::{Settings, Stage};
use crate::tuning;

pub(in crate::plan) fn search_steps(shape: &Shape, settings: &Settings) -> Vec<Step<Task>> {
    let mut planner = Planner { shape, settings, held: memory::prepared(shape), steps: Vec::new() };
    let all = View::of(shape, shape.distinct);
    let sample = planner.sample(all);
    let working = sample.unwrap_or_else(|| planner.reduce(all));
    if planner.spans(working) {
        planner.search_in_span(working);
    } else {
        planner.search_and_refine(working);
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
        .all(|step| matches!(step.task, Task::Start { .. } | Task::Search(_) | Task::Refine { .. }));
    planner.complete(all);
    if shape.is_warm && !is_monotone {
        let memory = memory::labels(all) + memory::centers(all, 2);
        planner.push("compare", Stage::Polish, Task::Compare, all, memory).claim = Claim::Required(2.0);
    }
    planner.steps
}

/// The quickest steps to centers that are spread as they should be: one cut of the rows.
pub(in crate::plan) fn cutting_steps(shape: &Shape, settings: &Settings) -> Vec<Step<Task>> {
    let mut planner = Planner { shape, settings, held: memory::prepared(shape), steps: Vec::new() };
    let all = View::of(shape, shape.distinct);
    planner.cut(all);
    planner.complete(all);
    planner.steps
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
        let share = if let Task::Summarize { .. } = task { tuning::SUMMARY_SHARE } else { tuning::PREPARATION_SHARE };
        self.held = self.held + keeps;
        self.push(name, Stage::Start, task, view, scratch).share = share;
        view
    }

    /// The time to label a view, in passes over all rows.
    fn passes(&self, view: View) -> f64 {
        view.rows as f64 / self.shape.rows as f64
    }

    fn has_few_centers(&self, view: View) -> bool {
        sizes::has_few_centers(view, self.settings)
    }

    fn sample_size(&self, centers: usize) -> f64 {
        tuning::SAMPLE_ROWS_PER_CENTER * centers as f64 * self.settings.finite_effort().max(tuning::LEAST_DETAIL)
    }

    /// Whether the rows are so few that all are refined, even if a sample is searched.
    fn refines_all(&self, all: View) -> bool {
        all.rows as f64 <= 2.0 * self.sample_size(tuning::SAMPLE_LEAST_CENTERS)
    }

    fn sample(&mut self, all: View) -> Option<View> {
        let size = self.sample_size(all.centers.max(match self.has_few_centers(all) && self.refines_all(all) {
            true => tuning::FEW_SAMPLE_LEAST_CENTERS,
            false => tuning::SAMPLE_LEAST_CENTERS,
        }));
        // A sample's noise would spoil a given start.
        if self.shape.is_warm || all.columns < tuning::SAMPLE_LEAST_COLUMNS || all.rows as f64 <= 2.0 * size {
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
        let task = Task::Sample { size: view.rows, centers: all.centers, is_copied };
        Some(self.push_view("sample", task, view, memory::labels(all), Memory::for_centers(view.rows, row_bytes)))
    }

    fn reduce(&mut self, mut view: View) -> View {
        if view.is_wide() {
            return view;
        }
        let cells = (tuning::REDUCED_CELLS_PER_CENTER * view.centers).max(tuning::REDUCED_LEAST_CELLS);
        let detail = self.settings.finite_effort().clamp(tuning::LEAST_DETAIL, tuning::EFFORT_UNDER_CLOCK);
        for (round, left) in Reduction::rounds(view.rows, cells, (detail * tuning::WORKING_ROWS as f64) as usize) {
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
        let least = match self.has_few_centers(view) {
            true => tuning::FEW_PROJECTION_LEAST_COLUMNS,
            false => tuning::PROJECTION_LEAST_COLUMNS,
        };
        is_harmless && view.columns > least && view.rows > 2 * tuning::PROJECTION_SAMPLE_ROWS
    }

    fn project(&mut self, view: View) -> Option<View> {
        self.projects(view).then(|| {
            let projected = View { columns: tuning::PROJECTION_AXES, ..view };
            let scratch = Memory::for_rows(tuning::PROJECTION_SAMPLE_ROWS, 24 * view.columns);
            let keeps = Memory::for_rows(view.rows, projected.row_bytes());
            self.push_view("project", Task::Project { axes: projected.columns }, projected, scratch, keeps)
        })
    }

    /// Whether the rows are so few and wide that their span is far smaller than they are.
    fn spans(&self, view: View) -> bool {
        let is_free = !self.shape.is_warm && !self.shape.has_fixed;
        let (most_rows, least_columns) = tuning::SPAN_SIZES;
        is_free && view.rows <= most_rows && view.columns >= least_columns.max(tuning::SPAN_COLUMNS_PER_ROW * view.rows)
    }

    /// The span loses nothing, so even the refinement is made there.
    fn search_in_span(&mut self, working: View) {
        let (held, span) = (self.held, View { columns: working.rows, ..working.summarized(working.rows) });
        let scratch = memory::span(working, self.shape.threads);
        self.push_view("project", Task::Span, span, scratch, Memory::for_rows(span.rows, 2 * span.row_bytes()));
        self.start(span);
        self.search_once(span, false);
        self.refine(span, true);
        self.expand(working, true, held);
        // Expanding finds only means exactly.
        if !self.settings.loss().is_squared() {
            self.refine(working, true);
        }
    }

    fn summary_cells(&self, view: View) -> usize {
        if self.has_few_centers(view) {
            let (each, fewest) = if view.is_wide() { tuning::FEW_WIDE_CELLS } else { tuning::FEW_NARROW_CELLS };
            return fewest.max(each * view.centers);
        }
        let detail = match self.settings.finite_effort() {
            0.0 => tuning::LEAST_DETAIL,
            _ if view.is_wide() => tuning::WIDE_DETAIL,
            effort => effort.max(1.0).sqrt(),
        };
        let k = view.centers as f64;
        let fine = (tuning::FINE_CELLS_PER_CENTER * k).clamp(tuning::FINE_CELLS.0, tuning::FINE_CELLS.1);
        (detail * fine.max(tuning::CELLS_PER_CENTER * k)) as usize
    }

    fn summarize(&mut self, view: View, is_searchable: bool) -> Option<View> {
        let cells = self.summary_cells(view);
        // A wide cell straddles clusters, which would spoil a given start.
        let is_harmless = !(view.is_wide() && self.shape.is_warm && is_searchable);
        (is_harmless && view.rows / 2 > cells).then(|| {
            let summary = view.summarized(cells);
            let keeps = Memory::for_rows(view.rows, 4) + Memory::for_centers(cells, summary.row_bytes() + 12);
            self.push_view(
                "summarize",
                Task::Summarize { cells, centers: view.centers },
                summary,
                memory::cutting(view, cells),
                keeps,
            )
        })
    }

    fn search_and_refine(&mut self, working: View) {
        let settings = self.settings;
        // Breaths swap centers on the rows themselves, for less than a search would take. But they keep k as it is.
        let breathes = sizes::has_vicinities(working, settings) && settings.objective.wants_all_centers();
        let wants_second = settings.effort > if breathes || self.has_few_centers(working) { 1.0 } else { 0.0 };
        // They also undo whatever more than a cut could be gained in a projection.
        let searches_again = if breathes && self.projects(working) {
            self.cut(working);
            wants_second
        } else {
            self.search_coarsely(working, wants_second)
        };
        if searches_again {
            self.refine(working, false);
            self.search(working, FreeSearch::second(working, settings), sizes::search_share(settings));
        }
        self.refine(working, true);
    }

    /// A start with no Lloyd steps.
    fn cut(&mut self, working: View) {
        let (held, projected) = (self.held, self.project(working));
        let view = projected.unwrap_or(working);
        let task = Task::Start {
            cells: view.centers,
            centers: view.centers,
            epochs: Epochs { count: 0, ..Epochs::of_start(view, self.settings) },
        };
        self.push("start", Stage::Start, task, view, memory::cutting(view, view.centers) + memory::clusters(view));
        if projected.is_some() {
            self.expand(working, true, held);
        }
    }

    /// Starts and searches on the coarsest view. Says whether a second search, if wanted, pays on the working rows.
    fn search_coarsely(&mut self, working: View, wants_second: bool) -> bool {
        let (settings, held) = (self.settings, self.held);
        let is_searchable = working.values() / working.centers <= tuning::SEARCHABLE_VALUES;
        let projected = self.project(working);
        let coarsest = self.summarize(projected.unwrap_or(working), is_searchable).or(projected);
        let view = coarsest.unwrap_or(working);
        self.start(view);
        let searches_again = wants_second && coarsest.is_some() && working.is_wide() && is_searchable;
        if searches_again {
            let effort = settings.effort.min(tuning::EFFORT_UNDER_CLOCK);
            self.search(view, FreeSearch::first(view, settings, effort, true), tuning::EARLY_SEARCH_SHARE);
        } else {
            self.search_once(view, coarsest.is_some());
        }
        if coarsest.is_some() {
            self.expand(working, projected.is_some(), held);
        }
        searches_again
    }

    fn start(&mut self, view: View) {
        let (centers, epochs) = (view.centers, Epochs::of_start(view, self.settings));
        let cells = if self.has_few_centers(view) { tuning::FEW_START_CELLS * centers } else { centers };
        let memory = memory::lloyd(view, neighbor_count(view.columns), epochs.steps);
        self.push("start", Stage::Start, Task::Start { cells, centers, epochs }, view, memory);
    }

    /// A search that no other follows, unless the effort would pay for too little of it.
    fn search_once(&mut self, view: View, is_coarse: bool) {
        let search = FreeSearch::first(view, self.settings, self.settings.effort, is_coarse);
        if search.annealing.swap_sets * view.centers as f64 >= tuning::LEAST_SEARCH {
            self.search(view, search, sizes::search_share(self.settings));
        }
    }

    /// Returns to the working rows, and to the memory that was `held` with them.
    fn expand(&mut self, working: View, was_projected: bool, held: Memory) {
        let memory = memory::clusters(working) + memory::centers(working, 2);
        let passes = self.passes(working) * (tuning::EXPANDING_CENTERS / working.centers as f64).min(1.0);
        let claim = Claim::Required(if was_projected { passes } else { 0.0 });
        self.push("expand", Stage::Polish, Task::Expand, working, memory).claim = claim;
        self.held = held;
    }

    fn complete(&mut self, all: View) {
        let task = Task::Complete { centers: all.centers };
        self.push("complete", Stage::Polish, task, all, memory::centers(all, 3)).claim = Claim::Required(0.0);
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
            Some(scans) => (scans.labelling_passes(view), memory::hartigan(view, scans.vicinity)),
            None => (tuning::LLOYD_PASSES, memory::lloyd(view, neighbor_count(view.columns), epochs.steps)),
        };
        let claim = Claim::Wanted(passes * self.passes(view));
        let task = Task::Refine { scans, epochs, is_settled_after_scans: view.values() <= tuning::SETTLED_VALUES };
        let step = self.push("refine", Stage::Polish, task, view, memory);
        (step.claim, step.share) = (claim, if is_last { 1.0 } else { tuning::MIDDLE_SHARE });
    }

    fn onto_sphere(&mut self, view: View, effort: f64) {
        if self.settings.loss().sphere.is_some() {
            let (task, claim) = (Task::Sphere(Epochs::on_sphere(effort)), Claim::Wanted(self.passes(view)));
            self.push("sphere", Stage::Polish, task, view, memory::lloyd(view, 0, 1)).claim = claim;
        }
    }
}
