//! What is asked and what is answered: inputs, objective, options, solutions and errors.

mod error;
mod graph;
mod loss;
mod monitor;
mod options;
mod points;
mod progress;
mod solution;
mod sum;

pub use error::{Error, Result};
pub(crate) use graph::Adjacency;
pub use graph::Graph;
pub(crate) use loss::{EARTH_RADIUS_KM, LEAST_WEIGHT, Loss, Objective};
pub(crate) use monitor::Monitor;
pub(crate) use options::Settings;
pub use options::{Device, Metric, Options};
pub use points::{Coordinate, Points};
pub(crate) use points::{Values, with_rows};
pub use progress::{Progress, Stage};
pub(crate) use solution::Traffic;
pub use solution::{Solution, Stopped, SwapCounts};
pub(crate) use sum::Sum;
