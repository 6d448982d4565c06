//! What all parts of one public call share: its threads, its clock, its devices and its record.

use std::time::Instant;

use crate::backend::Devices;
use crate::problem::{Error, Options, Result, Solution};
use crate::runner::{Monitor, Runner};

/// Runs the `work` of a call that `started` earlier. `export` turns the stages' centers into the caller's.
pub(super) fn monitored<C, T>(
    options: &Options<C>,
    started: Instant,
    export: impl Fn(&[f64]) -> Vec<C> + Sync,
    work: impl for<'a> FnOnce(Runner<'a>, &'a Devices<'a>) -> Result<T>,
) -> Result<T> {
    let monitor = &Monitor::new(options, export);
    work(Runner::new(monitor, started, options.time_limit), &Devices::new(options.device, monitor))
}

/// The solution that a call returns, with the record of the whole call. Only now is the caller told its own notes.
pub(super) fn recorded<C>(solution: Solution<C>, monitor: &Monitor) -> Solution<C> {
    solution.notes.iter().for_each(|note| monitor.note(note));
    Solution { record: monitor.meter.record().clone(), notes: monitor.notes(), ..solution }
}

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
