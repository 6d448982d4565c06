//! What is asked and what is answered: inputs, options, solutions and errors.

mod error;
mod graph;
mod options;
mod points;
mod progress;
mod solution;
mod sweep;

pub use error::{Error, Result};
pub(crate) use graph::Adjacency;
pub use graph::Graph;
pub use options::{Device, Metric, Options};
pub(crate) use options::{Settings, check_scales};
pub use points::{Coordinate, Points};
pub(crate) use points::{Values, with_values};
pub use progress::{Progress, Stage};
pub(crate) use solution::Traffic;
pub use solution::{Solution, StageReport, Stopped, SwapCounts};
pub use sweep::{Sweep, SweepEntry};
