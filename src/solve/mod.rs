//! The public calls: each checks its input, picks a space and a device, and totals the true cost.

mod embed;
mod free;
mod graph;
mod outcome;
mod points;
mod sites;
mod summary;
mod tally;

pub use graph::fit_graph;
pub use points::{baseline, fit, predict, principal_axes};
pub use summary::summarize;

use crate::gpu::{self, Adapter};
use crate::problem::{Error, Result};

/// The adapters that can run the shaders, the one that [`Device::Gpu`](crate::Device::Gpu) takes first.
pub fn devices() -> Vec<Adapter> {
    gpu::adapters()
}

/// Runs `work` on a pool of that many threads, or on the current one.
fn on_threads<T: Send>(threads: Option<usize>, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    match threads.filter(|&threads| threads != rayon::current_num_threads()) {
        // Entering the pool once saves waking it for every batch.
        None => rayon::scope(|_| work()),
        Some(threads) => {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
            pool.map_err(|error| Error::Threads { cause: error.to_string() })?.install(work)
        }
    }
}
