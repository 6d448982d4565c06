//! The parts of a plan.

use super::memory::{self, Memory, View};
use super::shape::Shape;
use crate::problem::{Settings, Stage};
use crate::tuning;

/// One stage of a [`plan`](crate::plan()).
#[derive(Debug, Clone, PartialEq)]
pub struct PlannedStage {
    name: &'static str,
    rows: usize,
    columns: usize,
    centers: usize,
    memory: Memory,
}

impl PlannedStage {
    /// The name under which a [`Solution`](crate::Solution) reports it.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The rows or clients that it works on or, if it makes a smaller view of them, that it leaves.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The coordinates of each; 0 on a graph.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The number of centers; an estimate where they have a price.
    pub fn centers(&self) -> usize {
        self.centers
    }

    /// An estimate of the bytes in use while it runs, beside the input.
    pub fn memory(&self) -> usize {
        self.memory.total()
    }

    /// One stage in the place of several, with the sizes of the one that needs the most memory.
    pub(crate) fn merged(name: &'static str, stages: Vec<Self>) -> Option<Self> {
        stages.into_iter().max_by_key(Self::memory).map(|largest| Self { name, ..largest })
    }

    /// What to lower for it to need less memory.
    pub(crate) fn largest_factor(&self) -> &'static str {
        self.memory.largest_factor()
    }
}

/// The time that earlier stages must leave to a stage, in labelling passes over all rows.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Claim {
    /// It takes what it finds, and is skipped once the fit must stop.
    None,
    /// It is worth keeping time for, and is skipped once the fit must stop.
    Wanted(f64),
    /// It always runs.
    Required(f64),
}

/// A stage with its task.
#[derive(Debug, Clone)]
pub(crate) struct Step<T> {
    pub task: T,
    pub stage: PlannedStage,
    /// What the progress callback is told.
    pub progress: Stage,
    pub claim: Claim,
    /// Its share of the time that is left once the claims of later stages are met.
    pub share: f64,
}

impl<T> Step<T> {
    pub(super) fn new(name: &'static str, progress: Stage, task: T, view: View, memory: Memory) -> Self {
        let stage = PlannedStage { name, rows: view.rows, columns: view.columns, centers: view.centers, memory };
        Self { task, stage, progress, claim: Claim::None, share: 1.0 }
    }

    pub(super) fn claiming(self, claim: Claim) -> Self {
        Self { claim, ..self }
    }

    pub(super) fn sharing(self, share: f64) -> Self {
        Self { share, ..self }
    }
}

/// The most memory that any of some steps needs.
pub(super) fn peak<T>(steps: &[Step<T>]) -> Memory {
    steps.iter().map(|step| step.stage.memory).max_by_key(Memory::total).unwrap_or_default()
}

/// Every fit prepares its rows, finds centers by its own steps, and assigns the rows to them.
#[derive(Debug, Clone)]
pub(crate) struct Plan<T> {
    pub prepare: Step<()>,
    pub steps: Vec<Step<T>>,
    pub assign: Step<()>,
}

impl<T> Plan<T> {
    pub fn around(steps: Vec<Step<T>>, shape: &Shape, settings: &Settings) -> Self {
        let (merged, all) = (View::of(shape, shape.distinct), View::of(shape, shape.rows));
        let labelling = memory::prepared(shape) + memory::final_assignment(all, shape, settings);
        Self {
            prepare: Step::new("prepare", Stage::Start, (), merged, memory::prepared(shape)),
            steps,
            assign: Step::new("assign", Stage::Predict, (), all, labelling).claiming(Claim::Required(1.0)),
        }
    }

    /// The stage that needs the most memory.
    pub fn largest(&self) -> &PlannedStage {
        self.stages().max_by_key(|stage| stage.memory()).unwrap_or(&self.prepare.stage)
    }

    /// The multiply-adds of the passes that the stages claim, where those compare every row with every center.
    pub fn scanning_work(&self) -> f64 {
        let PlannedStage { rows, columns, centers, .. } = self.assign.stage;
        let claims = self.steps.iter().map(|step| step.claim).chain([self.assign.claim]);
        let passes =
            claims.map(|claim| if let Claim::Wanted(passes) | Claim::Required(passes) = claim { passes } else { 0.0 });
        if columns > tuning::BOX_COLUMNS { passes.sum::<f64>() * rows as f64 * (columns * centers) as f64 } else { 0.0 }
    }

    pub fn stages(&self) -> impl Iterator<Item = &PlannedStage> {
        let steps = self.steps.iter().map(|step| &step.stage);
        [&self.prepare.stage].into_iter().chain(steps).chain([&self.assign.stage])
    }
}
