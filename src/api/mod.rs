//! The public calls. A fit checks its input, measures its shape, plans, and hands the plan to the runner.

mod embedding;
mod geometry;
mod graph;
mod limited;
mod line;
mod matrix;
mod numbered;
mod outcome;
mod points;
mod predict;
mod prepare;
mod scales;
mod sparse;
mod stream;
mod sweep;
mod terms;
mod threads;
mod units;

pub use geometry::{principal_axes, summarize};
pub use graph::{fit_graph, plan_graph};
pub use matrix::{fit_matrix, plan_matrix};
pub use points::{baseline, fit, plan};
pub use predict::predict;
pub use scales::standard_deviations;
pub use stream::MiniBatchKMeans;
pub use sweep::sweep;

use crate::backend::{self, Adapter};
use crate::problem::Device;

/// The adapters that can run the shaders, the one that [`Device::Gpu`] takes first.
pub fn devices() -> Vec<Adapter> {
    backend::adapters()
}

/// Opens the GPU that `device` may come to use, so that a later call finds it open. Call it on another thread while the
/// input is read. It is never needed, and says nothing if there is no GPU.
pub fn warm_up(device: Device) {
    backend::warm_up(device);
}
