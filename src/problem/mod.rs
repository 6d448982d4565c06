//! What is asked and what is answered: inputs, options, solutions and errors.

mod costs;
mod csr;
mod error;
mod graph;
mod lloyd;
mod matrix;
mod options;
mod points;
mod progress;
mod solution;
mod sweep;
mod values;

pub use costs::CostMatrix;
pub use error::{Error, Result};
pub(crate) use graph::Adjacency;
pub use graph::Graph;
pub use lloyd::{Baseline, Lloyd, LloydStep};
pub(crate) use matrix::{Matrix, starts_of};
pub use options::{Device, Metric, Options};
pub(crate) use options::{Settings, check_scales, require};
pub use points::Points;
pub use progress::{Progress, Stage};
pub(crate) use solution::{FinalAssignment, GpuWork, Record};
pub use solution::{Solution, StageReport, Stopped, SwapCounts, Traffic};
pub use sweep::{Sweep, SweepEntry};
pub use values::Coordinate;
pub(crate) use values::{Values, with_values};
