//! Runs a call on worker threads while the calling thread, without the GIL, listens for Ctrl-C and reports progress.
//!
//! Rayon's global pool is never used: a forked child inherits it without its threads, and would wait for ever.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use swapmeans::{Error, Options, Stage};

use crate::options::Choices;
use crate::words::in_python;

const POLL_INTERVAL: Duration = Duration::from_millis(50);

/// What the calling thread and the workers tell each other.
#[derive(Clone, Default)]
pub struct Watch(Arc<Shared>);

#[derive(Default)]
struct Shared {
    must_stop: AtomicBool,
    progress: Mutex<Option<(Stage, f64)>>,
}

impl Watch {
    pub fn attach<C>(self, options: Options<C>) -> Options<C> {
        options.on_progress(move |progress| {
            // A report that finds the lock taken is not worth waiting for.
            if let Ok(mut latest) = self.0.progress.try_lock() {
                *latest = Some((progress.stage(), progress.fraction()));
            }
            if self.0.must_stop.load(Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })
    }

    /// Runs signal handlers, and then the observer, which returns whether to stop.
    fn poll(&self, py: Python<'_>, observer: Option<&Py<PyAny>>) -> PyResult<()> {
        py.check_signals()?;
        let latest = *self.0.progress.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((observer, (stage, fraction))) = observer.zip(latest)
            && observer.bind(py).call1((format!("{stage:?}").to_lowercase(), fraction))?.is_truthy()?
        {
            self.0.must_stop.store(true, Relaxed);
        }
        Ok(())
    }
}

/// A pool serves one call at a time, so that a short call never queues behind another thread's long one.
struct Workers {
    pool: ThreadPool,
    threads: usize,
    process: u32,
}

impl Workers {
    /// The pool of the last call. It is locked only under the GIL, so no fork finds it locked.
    fn idle(_: Python<'_>) -> MutexGuard<'static, Option<Self>> {
        static IDLE: Mutex<Option<Workers>> = Mutex::new(None);
        IDLE.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take(py: Python<'_>, threads: usize) -> PyResult<Self> {
        let (idle, process) = (Self::idle(py).take(), std::process::id());
        match idle {
            // Dropping the parent's pool would take locks that its lost threads may hold.
            Some(inherited) if inherited.process != process => std::mem::forget(inherited),
            Some(workers) if workers.threads == threads => return Ok(workers),
            _ => {}
        }
        let pool = ThreadPoolBuilder::new().num_threads(threads).build();
        let pool =
            pool.map_err(|cause| PyValueError::new_err(format!("could not start {threads} threads: {cause}")))?;
        Ok(Self { pool, threads, process })
    }
}

fn exception(error: Error) -> PyErr {
    match error {
        Error::Memory { .. } => PyMemoryError::new_err(in_python(&error.to_string())),
        _ => PyValueError::new_err(in_python(&error.to_string())),
    }
}

/// Returns as soon as `work` does. If a signal handler or the observer throws, `work` is told to stop and that
/// exception is raised.
pub fn run<T: Send>(choices: &Choices<'_>, work: impl FnOnce(Watch) -> swapmeans::Result<T> + Send) -> PyResult<T> {
    let (py, observer) = (choices.py(), choices.observer()?);
    let (workers, watch) = (Workers::take(py, choices.threads()?)?, Watch::default());
    // A channel would park this thread, which on macOS crashes a forked child.
    let (result, is_done) = (Mutex::new(None), Condvar::new());
    let locked = || result.lock().unwrap_or_else(PoisonError::into_inner);
    let outcome = py.detach(|| {
        workers.pool.in_place_scope(|scope| {
            scope.spawn(|_| {
                let ended = catch_unwind(AssertUnwindSafe(|| work(watch.clone())));
                *locked() = Some(ended);
                is_done.notify_one();
            });
            loop {
                let waited = is_done.wait_timeout_while(locked(), POLL_INTERVAL, |result| result.is_none());
                let ended = waited.unwrap_or_else(PoisonError::into_inner).0.take();
                if let Some(ended) = ended {
                    return ended.unwrap_or_else(|panic| resume_unwind(panic)).map_err(exception);
                }
                if let Some(Err(thrown)) = Python::try_attach(|py| watch.poll(py, observer.as_ref())) {
                    watch.0.must_stop.store(true, Relaxed);
                    return Err(thrown);
                }
            }
        })
    });
    *Workers::idle(py) = Some(workers);
    outcome
}
