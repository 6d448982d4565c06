//! The public calls, with their documentation. All work is done in `fit/`.

mod model;
mod numbered;
mod points;
mod stream;

pub use model::{Model, Prediction};
pub use numbered::{fit_graph, fit_matrix, plan_graph, plan_matrix};
pub use points::{baseline, fit, plan, predict, principal_axes, standard_deviations, summarize, sweep};
pub use stream::MiniBatchKMeans;

use crate::backend::{self, Adapter};
use crate::problem::Device;

/// The adapters that can run the shaders, the one that [`Device::Gpu`] takes first.
pub fn devices() -> Vec<Adapter> {
    backend::adapters()
}

/// Opens the GPU that `device` may come to use, and compiles most kernels, so that a later call finds them ready. Call
/// it on another thread while the input is read. It is never needed, and says nothing if there is no GPU.
pub fn warm_up(device: Device) {
    backend::warm_up(device);
}
