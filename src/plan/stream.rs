//! How large the summary of a stream is, and the plan by which the centers follow it after a batch.

use super::free::Task;
use super::memory::{self, View};
use super::scans::Scans;
use super::shape::Shape;
use super::sizes::affordable_steps;
use super::sparse;
use super::step::{Claim, Plan, Step};
use crate::kmeans::FreeSearch;
use crate::kmeans::lloyd::{Epochs, neighbor_count};
use crate::problem::{Settings, Stage};
use crate::rows::ROWS;
use crate::tuning;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Summary {
    /// The rows above which it is condensed, and the rows that it then has.
    pub most_rows: usize,
    pub cells: usize,
}

impl Summary {
    pub fn new(columns: usize, settings: &Settings) -> Self {
        let (narrow, wide) = tuning::STREAM_CELLS_PER_CENTER;
        let each = if columns >= ROWS.wide_columns { wide } else { narrow };
        let cells = settings.objective.max_centers().saturating_mul(each).max(tuning::STREAM_LEAST_CELLS);
        Self { most_rows: (tuning::STREAM_SLACK * cells as f64) as usize, cells }
    }
}

/// The centers are good already, and will move again. So each step is short, and goes on only while it gains much.
pub(crate) fn plan(shape: &Shape, settings: &Settings) -> Plan<Task> {
    let (all, held, centers) = (View::of(shape, shape.distinct), memory::prepared(shape), shape.centers);
    let steps = affordable_steps(all, settings, tuning::SETTLING_STEPS);
    let epochs = |count| Epochs { count, steps, least_gain: 0.0, probes: false };
    let scans = all.is_wide().then(|| Scans::of_stream(all, settings));
    let memory = held
        + match scans {
            Some(scans) => memory::hartigan(all, scans.vicinity),
            None => memory::lloyd(all, neighbor_count(all.columns), steps),
        };
    let step = |name, progress, task| Step::new(name, progress, task, all, memory);
    let searches = scans.is_none() && settings.effort > 0.0;
    let is_on_sphere = settings.loss().sphere.is_some();
    let steps = [
        Some(step("start", Stage::Start, Task::Start { cells: centers, centers, epochs: epochs(0) })),
        searches.then(|| step("search", Stage::Search, Task::Search(FreeSearch::of_stream(all, settings)))),
        Some(step("refine", Stage::Polish, Task::Refine { scans, epochs: epochs(1), is_settled_after_scans: false })),
        is_on_sphere.then(|| step("sphere", Stage::Polish, Task::Sphere(Epochs { steps: 1, ..epochs(1) }))),
        Some(step("complete", Stage::Polish, Task::Complete { centers }).claiming(Claim::Required(0.0))),
    ];
    Plan::around(steps.into_iter().flatten().collect(), shape, settings)
}

pub(crate) fn sparse_plan(shape: &Shape, settings: &Settings) -> Plan<sparse::Task> {
    let scans = Scans { vicinity: None, ..Scans::of_stream(View::of(shape, shape.clients), settings) };
    Plan::around(sparse::steps_with(shape, scans), shape, settings)
}
