//! Fits with centers anywhere in space, of dense and of sparse rows.

mod plan;
mod scans;
pub(super) mod sizes;
mod stages;
mod steps;
mod task;
pub(super) mod thresholds;

pub(super) use plan::plan;
pub(super) use stages::{FreeFit, check, refilled, run};
pub(super) use steps::{cutting_steps, search_steps, sparse_steps};
pub(super) use task::Task;
