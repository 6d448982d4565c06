//! The link from a running solve to its caller: progress and notes go out, cancellation and the deadline come in.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::{Options, Progress, Stage, Stopped};

const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(1);

/// Takes centers as the spaces hold them (coordinates, or site numbers) and says whether to cancel.
type Listener<'a> = Box<dyn Fn(Progress<'_, f64>) -> bool + Sync + 'a>;

struct Shared {
    stage: Stage,
    fraction: f64,
    notes: Vec<String>,
    last_checkpoint: Instant,
    /// When the work under way must end, which is before the caller's limit if more work follows.
    deadline: Option<Instant>,
}

pub(crate) struct Monitor<'a> {
    listener: Listener<'a>,
    cancelled: AtomicBool,
    shared: Mutex<Shared>,
}

impl<'a> Monitor<'a> {
    /// `export` turns a space's centers into the caller's.
    pub fn new<C>(options: &'a Options<C>, started: Instant, export: impl Fn(&[f64]) -> Vec<C> + Sync + 'a) -> Self {
        let callback = options.callback.as_ref();
        let listener = move |Progress { stage, fraction, centers, note }: Progress<'_, f64>| {
            callback.is_some_and(|callback| {
                let centers = centers.map(&export);
                callback(&Progress { stage, fraction, centers: centers.as_deref(), note }).is_break()
            })
        };
        let limit = options.time_limit.and_then(|limit| started.checked_add(limit));
        let shared =
            Shared { stage: Stage::Start, fraction: 0.0, notes: Vec::new(), last_checkpoint: started, deadline: limit };
        Self { listener: Box::new(listener), cancelled: AtomicBool::new(false), shared: Mutex::new(shared) }
    }

    fn shared(&self) -> MutexGuard<'_, Shared> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn tell(&self, centers: Option<&[f64]>, note: Option<&str>) {
        let (stage, fraction) = {
            let shared = self.shared();
            (shared.stage, shared.fraction)
        };
        self.cancelled.fetch_or((self.listener)(Progress { stage, fraction, centers, note }), Relaxed);
    }

    /// Reports progress, and says why the work must stop if it must.
    pub fn report(&self, stage: Stage, fraction: f64) -> Option<Stopped> {
        {
            let mut shared = self.shared();
            (shared.stage, shared.fraction) = (stage, fraction.clamp(0.0, 1.0));
        }
        self.poll()
    }

    /// Gives the caller a chance to cancel, and says why the work must stop if it must.
    pub fn poll(&self) -> Option<Stopped> {
        self.tell(None, None);
        if self.cancelled() {
            return Some(Stopped::Cancelled);
        }
        self.deadline().filter(|&deadline| Instant::now() >= deadline).map(|_| Stopped::Time)
    }

    pub fn cancelled(&self) -> bool {
        self.cancelled.load(Relaxed)
    }

    /// Offers the best centers so far, if that is due.
    pub fn checkpoint(&self, centers: impl FnOnce() -> Option<Vec<f64>>) {
        if self.shared().last_checkpoint.elapsed() >= CHECKPOINT_INTERVAL {
            self.tell(centers().as_deref(), None);
            self.shared().last_checkpoint = Instant::now();
        }
    }

    pub fn note(&self, note: impl Into<String>) {
        let note = note.into();
        if !self.shared().notes.contains(&note) {
            self.tell(None, Some(&note));
            self.shared().notes.push(note);
        }
    }

    pub fn notes(&self) -> Vec<String> {
        self.shared().notes.clone()
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.shared().deadline
    }

    /// Runs `work` with a share of the time that is left.
    pub fn within<T>(&self, share: f64, work: impl FnOnce() -> T) -> T {
        self.shortened(|left| left.mul_f64(share), work)
    }

    /// Runs `work` with the time that is left once `reserve` is set aside.
    pub fn reserving<T>(&self, reserve: Duration, work: impl FnOnce() -> T) -> T {
        self.shortened(|left| left.saturating_sub(reserve), work)
    }

    fn shortened<T>(&self, shorten: impl FnOnce(Duration) -> Duration, work: impl FnOnce() -> T) -> T {
        let (outer, now) = (self.deadline(), Instant::now());
        self.shared().deadline = outer.map(|deadline| now + shorten(deadline.saturating_duration_since(now)));
        let result = work();
        self.shared().deadline = outer;
        result
    }
}
