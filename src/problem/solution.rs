//! The answer to a problem.

use std::time::Duration;

use super::lloyd::LloydStep;
use super::options::Device;

/// Why the search ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stopped {
    /// The effort was spent.
    Effort,
    /// The time limit ended a stage, or left no time for one.
    Time,
    /// The progress callback asked for it.
    Cancelled,
    /// There was nothing left to try.
    Converged,
    /// No swap set of the exhaustive search improves the solution.
    LocalOptimum,
    /// No solution costs less: the lower bound meets the cost, or one column was solved exactly.
    Optimal,
    /// The [Lloyd steps](crate::Options::lloyd) were all used, so no search followed.
    MaxIter,
}

impl Stopped {
    /// The word that the command line's JSON uses.
    pub fn name(self) -> &'static str {
        match self {
            Self::Effort => "effort",
            Self::Time => "time",
            Self::Cancelled => "interrupted",
            Self::Converged => "converged",
            Self::LocalOptimum => "local-optimum",
            Self::Optimal => "optimal",
            Self::MaxIter => "max_iter",
        }
    }
}

/// How many swap sets a search looked at.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct SwapCounts {
    pub(crate) tried: u64,
    pub(crate) tried_on_gpu: u64,
    pub(crate) accepted: u64,
}

impl SwapCounts {
    /// The swap sets priced on any device.
    pub fn tried(&self) -> u64 {
        self.tried
    }

    /// The swap sets priced by a shader.
    pub fn tried_on_gpu(&self) -> u64 {
        self.tried_on_gpu
    }

    /// The swap sets that were applied.
    pub fn accepted(&self) -> u64 {
        self.accepted
    }
}

/// What one stage of a call did on one device.
#[derive(Debug, Clone, PartialEq)]
pub struct StageReport {
    pub(crate) name: &'static str,
    pub(crate) device: Device,
    pub(crate) duration: Duration,
    pub(crate) multiply_adds: u64,
    /// The time by a GPU's own clock, which only the benchmarks ask it for.
    pub(crate) clocked: Duration,
}

impl StageReport {
    /// The stage's name, as in the [`plan`](crate::plan()).
    pub fn name(&self) -> &str {
        self.name
    }

    /// [`Device::Cpu`] or [`Device::Gpu`].
    pub fn device(&self) -> Device {
        self.device
    }

    /// The time that passed. A GPU's includes feeding it and waiting for it.
    pub fn duration(&self) -> Duration {
        self.duration
    }

    /// One for each coordinate of each distance or projection of a row that was computed. Searches of a kd-tree, a
    /// graph or a table count none.
    pub fn multiply_adds(&self) -> u64 {
        self.multiply_adds
    }
}

/// What passed between the host and a GPU in a whole call.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Traffic {
    pub(crate) up: u64,
    pub(crate) down: u64,
    pub(crate) waits: u64,
}

impl Traffic {
    /// The bytes sent to the GPU.
    pub fn up(&self) -> u64 {
        self.up
    }

    /// The bytes fetched from it.
    pub fn down(&self) -> u64 {
        self.down
    }

    /// The times that the host waited for it.
    pub fn waits(&self) -> u64 {
        self.waits
    }
}

/// What a GPU did in a call.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct GpuWork {
    pub traffic: Traffic,
    /// All the time spent on batches that went to the GPU, and the part of it in which the host only waited.
    pub working: Duration,
    pub waiting: Duration,
    pub clocked: Duration,
    pub multiply_adds: u64,
}

/// What is known of the rows once each has its nearest center.
#[derive(Debug, Clone, Default)]
pub(crate) struct FinalAssignment {
    pub labels: Vec<u32>,
    pub distances: Vec<f64>,
    pub sizes: Vec<usize>,
    /// What the rows pay.
    pub service: f64,
}

/// What a whole call did.
#[derive(Debug, Clone, Default)]
pub(crate) struct Record {
    pub stages: Vec<StageReport>,
    pub swaps: SwapCounts,
    /// The name of the GPU, if it did any work that was kept.
    pub gpu: Option<String>,
    pub gpu_work: GpuWork,
}

/// Centers, with their cost and their clients. `C` is `f64` for points and `usize` for graphs and matrices.
#[derive(Debug, Clone)]
pub struct Solution<C = f64> {
    pub(crate) centers: Vec<C>,
    pub(crate) rows: FinalAssignment,
    pub(crate) loads: Vec<f64>,
    pub(crate) cost: f64,
    pub(crate) lower_bound: Option<f64>,
    pub(crate) stopped: Stopped,
    pub(crate) lloyd_steps: Vec<LloydStep>,
    pub(crate) notes: Vec<String>,
    pub(crate) record: Record,
}

impl<C> Solution<C> {
    /// The centers: coordinates, row after row, or the numbers of vertices or sites.
    pub fn centers(&self) -> &[C] {
        &self.centers
    }

    /// The number of centers.
    pub fn k(&self) -> usize {
        self.rows.sizes.len()
    }

    /// The nearest center of each row, the lower index winning a tie, or its own under limits on size. Empty if
    /// labels were turned off.
    pub fn labels(&self) -> &[u32] {
        &self.rows.labels
    }

    /// The distance from each row to its center. Empty unless distances were asked for.
    pub fn distances(&self) -> &[f64] {
        &self.rows.distances
    }

    /// The number of rows of each center, whatever their weights.
    pub fn sizes(&self) -> &[usize] {
        &self.rows.sizes
    }

    /// The summed demand of each center under limits on size. Empty without them.
    pub fn loads(&self) -> &[f64] {
        &self.loads
    }

    /// The true cost of the centers: over all rows, with weights and opening costs, summed in `f64`.
    pub fn cost(&self) -> f64 {
        self.cost
    }

    /// A cost that no solution can beat, if one was asked for and is offered for the problem.
    pub fn lower_bound(&self) -> Option<f64> {
        self.lower_bound
    }

    /// Why the search ended.
    pub fn stopped(&self) -> Stopped {
        self.stopped
    }

    /// The [Lloyd steps](crate::Options::lloyd) that were asked for, or those of a [baseline](crate::baseline).
    pub fn lloyd_steps(&self) -> &[LloydStep] {
        &self.lloyd_steps
    }

    /// How many swap sets were tried and accepted.
    pub fn swaps(&self) -> SwapCounts {
        self.record.swaps
    }

    /// The name of the GPU that did work, if one did.
    pub fn gpu(&self) -> Option<&str> {
        self.record.gpu.as_deref()
    }

    /// What passed between the host and the GPU, if one did work.
    pub fn traffic(&self) -> Option<Traffic> {
        self.gpu().map(|_| self.record.gpu_work.traffic)
    }

    /// The stages that ran, in order. One that used both devices is listed for each. Their times add up to the call's.
    pub fn stages(&self) -> &[StageReport] {
        &self.record.stages
    }

    /// What the user should know about this solve, in plain sentences.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}
