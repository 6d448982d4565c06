//! The plan for centers anywhere in space.
//!
//! The rows are thinned, projected and summarized as far as that pays. The start and the search run on the coarsest
//! view, and the clusters are then carried back through the views and refined.

use super::memory::{self, Memory, View};
use super::shape::Shape;
use super::sizes::{self, Epochs, Exhaustion, FreeSearch, Proving, Scans, neighbor_count, plain_search};
use super::step::{Claim, Plan, Step, peak};
use crate::problem::{Settings, Stage};
use crate::tuning;

/// The number of boxes that a proof needs grows exponentially with the columns.
pub(crate) const MAX_BOX_COLUMNS: usize = 4;

#[derive(Debug, Clone)]
pub(crate) enum Task {
    /// Replaces the rows by a weighted sample of about this size.
    Sample {
        size: usize,
        centers: usize,
    },
    /// Replaces each chunk of rows by so many cells.
    Reduce(Reduction),
    /// Goes on in the span of so many principal axes.
    Project {
        axes: usize,
    },
    /// Goes on with the means of so many cells or, if time is short, of at least as many as there will be centers.
    Summarize {
        cells: usize,
        centers: usize,
    },
    /// Finds a first solution, from the given centers or from so many cells.
    Start {
        centers: usize,
        epochs: Epochs,
    },
    Search(FreeSearch),
    /// Carries the clusters back from the summary and the projection.
    Expand,
    /// Lets centers and rows adjust to each other. Hartigan's passes may not suit the data, so there are always epochs.
    Refine {
        scans: Option<Scans>,
        epochs: Epochs,
        is_settled_after_scans: bool,
    },
    /// Carries the clusters from the sample to all rows.
    Extend,
    /// Takes centers that were found for chords to the sphere, and lets them adjust to its distances.
    Sphere(Epochs),
    /// Leaves the centers alone as the solution. If the fit had to stop, drawn rows make up this number.
    Complete {
        centers: usize,
    },
    /// Returns to the given centers if they cost less, as a gain on a view can be a loss on the rows.
    Compare,
    /// Proves a bound from the principal axes, from prices on so many client-box pairs, or from both.
    Certify {
        is_spectral: bool,
        boxes: Option<(Proving, usize)>,
    },
    /// Unless the solution is proved optimal, runs these steps from the proof's hint or from the solution.
    Restart {
        from_hint: bool,
        steps: Vec<Step<Task>>,
    },
    /// Tries every swap set, and runs these steps after each gain.
    Exhaust(Exhaustion, Vec<Step<Task>>),
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Reduction {
    pub chunk_rows: usize,
    pub cells: usize,
}

impl Reduction {
    /// The rounds that bring `rows` down to `most`, or to one chunk of `cells`, each with the rows that it leaves.
    pub fn rounds(rows: usize, cells: usize, most: usize) -> impl Iterator<Item = (Self, usize)> {
        let full_chunk = cells.saturating_mul(tuning::REDUCED_ROWS_PER_CELL);
        let round = move |rows: usize| {
            // An even number of chunks suits two threads.
            let chunks = rows.div_ceil(full_chunk).next_multiple_of(2);
            (rows > full_chunk.max(most)).then(|| (Self { chunk_rows: rows.div_ceil(chunks), cells }, chunks * cells))
        };
        std::iter::successors(round(rows), move |&(_, left)| round(left))
    }
}

pub(crate) fn plan(shape: &Shape, settings: &Settings) -> Plan<Task> {
    let mut steps = search_steps(shape, settings);
    let (all, warm) = (View::of(shape, shape.clients), Shape { is_warm: true, ..*shape });
    let held = memory::prepared(shape) + memory::centers(all, 2);
    let restart = |name, from_hint, effort| {
        let steps = search_steps(&warm, &plain_search(settings, effort));
        let memory = peak(&steps);
        Step::new(name, Stage::Search, Task::Restart { from_hint, steps }, all, memory)
    };
    if settings.certify {
        let (least, per_row) = tuning::BOX_PAIRS;
        let pairs = ((1.0 + settings.finite_effort()).sqrt() * (least + per_row * all.rows as f64)) as usize;
        let boxes = (all.columns <= MAX_BOX_COLUMNS).then(|| (Proving::new(settings), pairs));
        let is_spectral = has_spectral_bound(shape, settings);
        let memory = match boxes {
            Some(_) => {
                Memory::for_rows(all.rows, 400) + Memory::for_proof(settings.bound_memory.min(pairs.saturating_mul(12)))
            }
            None => Memory::for_rows(usize::from(is_spectral) * all.columns, 64 * all.columns),
        };
        let certify = Step::new("certify", Stage::Certify, Task::Certify { is_spectral, boxes }, all, held + memory);
        // Even with no time left there is a bound to report.
        steps.push(certify.claiming(Claim::Required(0.0)).sharing(sizes::proof_share(settings)));
        if boxes.is_some() && settings.effort > 0.0 {
            steps.push(restart("retry", true, sizes::hint_effort(settings)).sharing(tuning::MIDDLE_SHARE));
        }
    }
    if sizes::outlasts_proof(settings) {
        steps.push(restart("resume", false, settings.effort));
    }
    if settings.exhaustive {
        let task =
            Task::Exhaust(Exhaustion::new(settings, shape.rows), search_steps(&warm, &plain_search(settings, 0.0)));
        let entries = (all.rows * shape.distinct).min(tuning::EXHAUSTIVE_MOST_ENTRIES as usize);
        steps.push(Step::new("exhaust", Stage::Exhaust, task, all, held + Memory::for_rows(entries, 8)));
    }
    Plan::around(steps, shape, settings)
}

pub(crate) fn has_spectral_bound(shape: &Shape, settings: &Settings) -> bool {
    settings.power() == 2.0 && shape.columns <= tuning::SPECTRAL_COLUMNS
}

/// The steps from the rows to a solution.
pub(super) fn search_steps(shape: &Shape, settings: &Settings) -> Vec<Step<Task>> {
    let mut planner = Planner { shape, settings, held: memory::prepared(shape), steps: Vec::new() };
    let all = View::of(shape, shape.distinct);
    let sample = planner.sample(all);
    let working = sample.unwrap_or_else(|| planner.reduce(all));
    planner.search_and_refine(working);
    let effort = settings.finite_effort();
    planner.onto_sphere(working, effort);
    if sample.is_some() {
        let memory = memory::labels(all) + memory::clusters(all) + memory::centers(all, 2);
        planner.push("extend", Stage::Polish, Task::Extend, all, memory).claim = Claim::Wanted(1.0);
        // More steps on all rows gain a few parts in ten thousand, for as much time again.
        if effort > 1.0 {
            planner.refine(all, true);
        }
        planner.onto_sphere(all, if effort > 1.0 { effort } else { 0.0 });
    }
    let is_monotone = planner
        .steps
        .iter()
        .all(|step| matches!(step.task, Task::Start { .. } | Task::Search(_) | Task::Refine { .. }));
    let complete = Task::Complete { centers: shape.centers };
    planner.push("complete", Stage::Polish, complete, all, memory::centers(all, 3)).claim = Claim::Required(0.0);
    if shape.is_warm && !is_monotone {
        let memory = memory::labels(all) + memory::centers(all, 2);
        planner.push("compare", Stage::Polish, Task::Compare, all, memory).claim = Claim::Required(2.0);
    }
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

    fn sample(&mut self, all: View) -> Option<View> {
        let centers = all.centers.max(tuning::SAMPLE_LEAST_CENTERS) as f64;
        let size = tuning::SAMPLE_ROWS_PER_CENTER * centers * self.settings.finite_effort().max(tuning::LEAST_DETAIL);
        // A sample's noise would spoil a given start.
        if self.shape.is_warm || all.columns < tuning::SAMPLE_LEAST_COLUMNS || all.rows as f64 <= 2.0 * size {
            return None;
        }
        // A sample of rows that are read through a map is decoded.
        let view = if all.is_plain_f32 { View { rows: size as usize, ..all } } else { all.summarized(size as usize) };
        let task = Task::Sample { size: view.rows, centers: all.centers };
        Some(self.push_view(
            "sample",
            task,
            view,
            memory::labels(all),
            Memory::for_centers(view.rows, view.row_bytes()),
        ))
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

    fn project(&mut self, view: View) -> Option<View> {
        // A projection would spoil a given start, and understate what a center is worth against its price.
        let is_harmless = !self.shape.is_warm && self.settings.objective.wants_all_centers();
        let pays = view.columns > tuning::PROJECTION_LEAST_COLUMNS && view.rows > 2 * tuning::PROJECTION_SAMPLE_ROWS;
        (is_harmless && pays).then(|| {
            let projected = View { columns: tuning::PROJECTION_AXES, ..view };
            let scratch = Memory::for_rows(tuning::PROJECTION_SAMPLE_ROWS, 24 * view.columns);
            let keeps = Memory::for_rows(view.rows, projected.row_bytes());
            self.push_view("project", Task::Project { axes: projected.columns }, projected, scratch, keeps)
        })
    }

    fn summarize(&mut self, view: View, is_searchable: bool) -> Option<View> {
        let detail = match self.settings.finite_effort() {
            0.0 => tuning::LEAST_DETAIL,
            _ if view.is_wide() => tuning::WIDE_DETAIL,
            effort => effort.max(1.0).sqrt(),
        };
        let k = view.centers as f64;
        let fine = (tuning::FINE_CELLS_PER_CENTER * k).clamp(tuning::FINE_CELLS.0, tuning::FINE_CELLS.1);
        let cells = (detail * fine.max(tuning::CELLS_PER_CENTER * k)) as usize;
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
        let (settings, held) = (self.settings, self.held);
        let is_searchable = working.values() / working.centers <= tuning::SEARCHABLE_VALUES;
        let projected = self.project(working);
        let coarsest = self.summarize(projected.unwrap_or(working), is_searchable).or(projected);
        let view = coarsest.unwrap_or(working);
        let epochs = Epochs::of_start(view, settings);
        let memory = memory::lloyd(view, neighbor_count(view.columns), epochs.steps);
        self.push("start", Stage::Start, Task::Start { centers: view.centers, epochs }, view, memory);

        let searches_twice = settings.effort > 0.0 && coarsest.is_some() && working.is_wide() && is_searchable;
        if searches_twice {
            let effort = settings.effort.min(tuning::EFFORT_UNDER_CLOCK);
            self.search(view, FreeSearch::first(view, settings, effort, true), tuning::EARLY_SEARCH_SHARE);
        } else if settings.effort > 0.0 {
            let search = FreeSearch::first(view, settings, settings.effort, coarsest.is_some());
            self.search(view, search, sizes::search_share(settings));
        }
        if coarsest.is_some() {
            let memory = memory::clusters(working) + memory::centers(working, 2);
            // Its means read each row twice, which takes as long as meeting some dozens of centers.
            let passes =
                if projected.is_some() { self.passes(working) * (64.0 / working.centers as f64).min(1.0) } else { 0.0 };
            self.push("expand", Stage::Polish, Task::Expand, working, memory).claim = Claim::Required(passes);
            self.held = held;
        }
        if searches_twice {
            self.refine(working, false);
            self.search(working, FreeSearch::second(working, settings), sizes::search_share(settings));
        }
        self.refine(working, true);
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
            Some(scans) => (scans.count as f64, memory::hartigan(view)),
            None => (tuning::LLOYD_PASSES, memory::lloyd(view, neighbor_count(view.columns), epochs.steps)),
        };
        let claim = Claim::Wanted(passes * self.passes(view));
        let task = Task::Refine { scans, epochs, is_settled_after_scans: view.values() <= tuning::SETTLED_VALUES };
        let step = self.push("refine", Stage::Polish, task, view, memory);
        (step.claim, step.share) = (claim, if is_last { 1.0 } else { tuning::MIDDLE_SHARE });
    }

    fn onto_sphere(&mut self, view: View, effort: f64) {
        if self.settings.objective.loss().sphere.is_some() {
            let (task, claim) = (Task::Sphere(Epochs::on_sphere(effort)), Claim::Wanted(self.passes(view)));
            self.push("sphere", Stage::Polish, task, view, memory::lloyd(view, 0, 1)).claim = claim;
        }
    }
}
