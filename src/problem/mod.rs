//! What is asked and what is answered: inputs, options, solutions and errors.

mod costs;
mod csr;
mod error;
mod graph;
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
pub(crate) use matrix::{Matrix, Pattern, starts_of};
pub use options::{Device, Metric, Options};
pub(crate) use options::{Settings, check_scales};
pub use points::Points;
pub use progress::{Progress, Stage};
pub(crate) use solution::Traffic;
pub use solution::{Solution, StageReport, Stopped, SwapCounts};
pub use sweep::{Sweep, SweepEntry};
pub use values::Coordinate;
pub(crate) use values::{Values, with_values};
