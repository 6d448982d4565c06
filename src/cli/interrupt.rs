//! Ctrl-C: the first asks the search to stop, and the second ends the process.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

pub const STATUS: u8 = 130;

static REQUESTED: AtomicBool = AtomicBool::new(false);
static SOLVING: AtomicBool = AtomicBool::new(false);

/// Until `defer` is called there is no result to save, so Ctrl-C ends the process at once.
pub fn listen() {
    // Without a handler Ctrl-C still ends the process, so failing to set one is no reason to stop.
    let _ = ctrlc::set_handler(|| {
        if REQUESTED.swap(true, SeqCst) || !SOLVING.load(SeqCst) {
            std::process::exit(STATUS.into());
        }
        crate::terminal::aside("\nstopping with the best result so far; Ctrl-C again quits at once\n");
    });
}

pub fn defer() {
    SOLVING.store(true, SeqCst);
}

pub fn requested() -> bool {
    REQUESTED.load(SeqCst)
}
