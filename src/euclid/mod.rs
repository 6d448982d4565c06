//! Centers anywhere in space.

mod clusters;
mod hartigan;
mod lloyd;
mod offload;
mod patch;
mod pipeline;
mod polish;
mod propose;
mod repair;
mod sizing;
mod space;

pub(crate) use pipeline::{Task, solve};

/// From this dimension on, rows are far apart and a summary is poor, so a second search runs on all rows.
const MANY_DIMENSIONS: usize = 9;
