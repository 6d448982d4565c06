//! The threads on which a call runs.

use crate::problem::{Error, Result};

/// Runs `work` on a pool of that many threads, or on the current one.
pub(super) fn on_threads<T: Send>(threads: Option<usize>, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    match threads.filter(|&threads| threads != rayon::current_num_threads()) {
        // Entering the pool once saves waking it for every batch.
        None => rayon::scope(|_| work()),
        Some(threads) => {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
            pool.map_err(|error| Error::Threads { cause: error.to_string() })?.install(work)
        }
    }
}
