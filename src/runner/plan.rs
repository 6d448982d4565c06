//! The parts of a plan.

use std::ops::Add;

use crate::problem::Stage;

/// Bytes, by what they grow with.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Memory {
    rows: f64,
    centers: f64,
    proof: f64,
}

impl Memory {
    pub fn for_rows(count: usize, bytes_each: usize) -> Self {
        Self { rows: count as f64 * bytes_each as f64, ..Self::default() }
    }

    pub fn for_centers(count: usize, bytes_each: usize) -> Self {
        Self { centers: count as f64 * bytes_each as f64, ..Self::default() }
    }

    pub fn for_proof(bytes: usize) -> Self {
        Self { proof: bytes as f64, ..Self::default() }
    }

    pub fn total(&self) -> usize {
        (self.rows + self.centers + self.proof) as usize
    }

    /// What to lower for it to be less.
    pub fn largest_factor(&self) -> &'static str {
        if self.proof > self.rows.max(self.centers) {
            "the memory allowed for the lower bound"
        } else if self.centers > self.rows {
            "k"
        } else {
            "the number of rows or columns"
        }
    }
}

impl Add for Memory {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { rows: self.rows + other.rows, centers: self.centers + other.centers, proof: self.proof + other.proof }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Sizes {
    pub rows: usize,
    pub columns: usize,
    pub centers: usize,
}

/// One stage of a [`plan`](crate::plan()).
#[derive(Debug, Clone, PartialEq)]
pub struct PlannedStage {
    pub(crate) name: &'static str,
    pub(crate) sizes: Sizes,
    pub(crate) memory: Memory,
}

impl PlannedStage {
    /// The name under which a [`Solution`](crate::Solution) reports it.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The rows or clients that it works on or, if it makes a smaller view of them, that it leaves.
    pub fn rows(&self) -> usize {
        self.sizes.rows
    }

    /// The coordinates of each; 0 on a graph.
    pub fn columns(&self) -> usize {
        self.sizes.columns
    }

    /// The number of centers; an estimate where they have a price.
    pub fn centers(&self) -> usize {
        self.sizes.centers
    }

    /// An estimate of the bytes in use while it runs, beside the input.
    pub fn memory(&self) -> usize {
        self.memory.total()
    }
}

/// The time that earlier stages must leave to a stage, in labelling passes over all rows.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Claim {
    /// It is skipped once the fit must stop. With a claim of 0 it takes what it finds.
    Wanted(f64),
    /// It always runs.
    Required(f64),
}

impl Claim {
    pub fn required(self) -> f64 {
        if let Self::Required(passes) = self { passes } else { 0.0 }
    }

    pub fn wanted(self) -> f64 {
        if let Self::Wanted(passes) = self { passes } else { 0.0 }
    }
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
    pub fn new(name: &'static str, progress: Stage, task: T, sizes: impl Into<Sizes>, memory: Memory) -> Self {
        let stage = PlannedStage { name, sizes: sizes.into(), memory };
        Self { task, stage, progress, claim: Claim::Wanted(0.0), share: 1.0 }
    }

    pub fn outline(&self) -> Step<()> {
        Step { task: (), stage: self.stage.clone(), progress: self.progress, claim: self.claim, share: self.share }
    }

    pub fn claiming(self, claim: Claim) -> Self {
        Self { claim, ..self }
    }

    pub fn sharing(self, share: f64) -> Self {
        Self { share, ..self }
    }
}

/// The most memory that any of some steps needs.
pub(crate) fn peak<T>(steps: &[Step<T>]) -> Memory {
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
    /// The stage that needs the most memory.
    pub fn largest(&self) -> &PlannedStage {
        self.stages().max_by_key(|stage| stage.memory()).unwrap_or(&self.prepare.stage)
    }

    /// The same plan with no tasks.
    pub fn outline(&self) -> Plan<()> {
        let steps = self.steps.iter().map(Step::outline).collect();
        Plan { prepare: self.prepare.clone(), steps, assign: self.assign.clone() }
    }

    pub fn stages(&self) -> impl Iterator<Item = &PlannedStage> {
        let steps = self.steps.iter().map(|step| &step.stage);
        [&self.prepare.stage].into_iter().chain(steps).chain([&self.assign.stage])
    }
}
