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
#[derive(Clone)]
pub struct Watch(Arc<Shared>);

#[derive(Default)]
struct Shared {
    must_stop: AtomicBool,
    is_observed: bool,
    progress: Mutex<Option<(Stage, f64)>>,
    /// A channel would park the calling thread, which on macOS crashes a forked child.
    work: Mutex<Work>,
    has_changed: Condvar,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Work {
    #[default]
    Running,
    /// It waits until the observer has had its report.
    Paused,
    Done,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Shared {
    fn enter(&self, state: Work) {
        *locked(&self.work) = state;
        self.has_changed.notify_all();
    }

    fn resume(&self) {
        let mut work = locked(&self.work);
        if *work == Work::Paused {
            *work = Work::Running;
            self.has_changed.notify_all();
        }
    }

    /// The observer hears of every Lloyd step, so that it can end the fit after any one.
    fn report_step(&self, fraction: f64) {
        let report = Some((Stage::Lloyd, fraction));
        if std::mem::replace(&mut *locked(&self.progress), report) != report && fraction > 0.0 {
            self.enter(Work::Paused);
            let waits = |work: &mut Work| *work == Work::Paused && !self.must_stop.load(Relaxed);
            drop(self.has_changed.wait_while(locked(&self.work), waits));
        }
    }
}

impl Watch {
    pub fn attach<C>(self, options: Options<C>) -> Options<C> {
        options.checkpoints(false).on_progress(move |progress| {
            if self.0.is_observed && progress.stage() == Stage::Lloyd {
                self.0.report_step(progress.fraction());
            } else if let Ok(mut latest) = self.0.progress.try_lock() {
                // A report that finds the lock taken is not worth waiting for.
                *latest = Some((progress.stage(), progress.fraction()));
            }
            if self.0.must_stop.load(Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })
    }

    /// Runs signal handlers, and then the observer, which returns whether to stop.
    fn poll(&self, py: Python<'_>, observer: Option<&Py<PyAny>>) -> PyResult<()> {
        py.check_signals()?;
        let latest = *locked(&self.0.progress);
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
        locked(&IDLE)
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
    let (workers, result) = (Workers::take(py, choices.threads()?)?, Mutex::new(None));
    let shared = Arc::new(Shared { is_observed: observer.is_some(), ..Shared::default() });
    let watch = Watch(Arc::clone(&shared));
    let outcome = py.detach(|| {
        workers.pool.in_place_scope(|scope| {
            scope.spawn(|_| {
                let ended = catch_unwind(AssertUnwindSafe(|| work(watch.clone())));
                *locked(&result) = Some(ended);
                shared.enter(Work::Done);
            });
            loop {
                let runs = |work: &mut Work| *work == Work::Running;
                let waited = shared.has_changed.wait_timeout_while(locked(&shared.work), POLL_INTERVAL, runs);
                let is_paused = *waited.unwrap_or_else(PoisonError::into_inner).0 == Work::Paused;
                if let Some(ended) = locked(&result).take() {
                    return ended.unwrap_or_else(|panic| resume_unwind(panic)).map_err(exception);
                }
                let polled = Python::try_attach(|py| watch.poll(py, observer.as_ref()));
                shared.must_stop.fetch_or(matches!(polled, Some(Err(_))), Relaxed);
                if is_paused || shared.must_stop.load(Relaxed) {
                    shared.resume();
                }
                polled.transpose()?;
            }
        })
    });
    *Workers::idle(py) = Some(workers);
    outcome
}
