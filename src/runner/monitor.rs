//! The link from a running stage to the runner and the caller: progress, centers and notes go out, and the word to stop
//! comes in. A stage can read its deadline here, but only the runner can set it.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::meter::Meter;
use crate::numeric::parallel::{TASK_VALUES, locked};
use crate::problem::{Options, Progress, Stage, Stopped};

/// Time between two offers of the best centers to the caller.
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(1);

/// Takes centers as the stages hold them (coordinates, or site numbers) and says whether to cancel.
type Listener<'a> = Box<dyn Fn(Progress<'_, f64>) -> bool + Sync + 'a>;

/// The time that a stage was given.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub stage: Stage,
    pub start: Instant,
    pub deadline: Option<Instant>,
    /// Whether the stage's centers are of use to the caller.
    pub offers_centers: bool,
}

struct Shared {
    slot: Slot,
    fraction: f64,
    /// What the caller is told in place of the stage and its fraction, where a call is made of many fits.
    overall: Option<f64>,
    notes: Vec<String>,
    last_checkpoint: Instant,
    /// Centers to hand over at once if the caller cancels during work that must go on.
    standby: Option<Vec<f64>>,
}

pub(crate) struct Monitor<'a> {
    pub meter: Meter,
    listener: Option<Listener<'a>>,
    /// Whether the listener has a use for centers.
    takes_centers: bool,
    cancelled: AtomicBool,
    /// Whether the caller has had centers since it cancelled, or as it did.
    handed_over: AtomicBool,
    timed_out: AtomicBool,
    shared: Mutex<Shared>,
}

impl<'a> Monitor<'a> {
    /// `export` turns the stages' centers into the caller's.
    pub fn new<C>(options: &'a Options<C>, export: impl Fn(&[f64]) -> Vec<C> + Sync + 'a) -> Self {
        let listener = options.callback.as_ref().map(|callback| -> Listener<'a> {
            Box::new(move |Progress { stage, fraction, centers, note }| {
                let centers = centers.map(&export);
                callback(&Progress { stage, fraction, centers: centers.as_deref(), note }).is_break()
            })
        });
        Self { takes_centers: listener.is_some() && options.checkpoints, listener, ..Self::silent() }
    }

    /// A monitor that tells nobody and never stops the work.
    pub fn silent() -> Self {
        let now = Instant::now();
        let slot = Slot { stage: Stage::Start, start: now, deadline: None, offers_centers: true };
        Self {
            meter: Meter::default(),
            listener: None,
            takes_centers: false,
            cancelled: AtomicBool::new(false),
            handed_over: AtomicBool::new(false),
            timed_out: AtomicBool::new(false),
            shared: Mutex::new(Shared {
                slot,
                fraction: 0.0,
                overall: None,
                notes: Vec::new(),
                last_checkpoint: now,
                standby: None,
            }),
        }
    }

    fn tell(&self, centers: Option<&[f64]>, note: Option<&str>) {
        let Some(listener) = &self.listener else { return };
        let (stage, fraction) = {
            let shared = locked(&self.shared);
            shared.overall.map_or((shared.slot.stage, shared.fraction), |overall| (Stage::Search, overall))
        };
        if listener(Progress { stage, fraction, centers, note }) {
            self.cancelled.store(true, Relaxed);
        }
        if centers.is_some() && self.is_cancelled() {
            self.handed_over.store(true, Relaxed);
        }
    }

    /// Gives the caller a chance to cancel, and says why the stage must stop if it must. A stage that asks must obey.
    pub fn poll(&self) -> Option<Stopped> {
        self.poll_at(1.0)
    }

    /// The same for a part of a stage that must end once this share of the stage's time has passed.
    pub fn poll_at(&self, share: f64) -> Option<Stopped> {
        self.tell(None, None);
        if self.is_cancelled() {
            return Some(Stopped::Cancelled);
        }
        (self.time_used() >= share).then(|| {
            self.timed_out.store(true, Relaxed);
            Stopped::Time
        })
    }

    pub fn must_stop(&self) -> bool {
        self.poll().is_some()
    }

    /// Polls before an item of work on a number of `values`, if that is long enough to matter.
    pub fn must_stop_before(&self, values: usize) -> bool {
        values > TASK_VALUES && self.must_stop()
    }

    /// Reports how much of the stage is done, and polls.
    pub fn report(&self, fraction: f64) -> Option<Stopped> {
        self.set_fraction(fraction);
        self.poll()
    }

    pub fn set_fraction(&self, fraction: f64) {
        locked(&self.shared).fraction = fraction.clamp(0.0, 1.0);
    }

    /// From now on the caller hears of one search, of which this `fraction` is done.
    pub fn set_overall_fraction(&self, fraction: f64) {
        locked(&self.shared).overall = Some(fraction);
    }

    /// The poll of work that cannot stop. A caller that cancels gets the latest centers at once.
    pub fn keep_alive(&self) {
        self.tell(None, None);
        if self.is_cancelled() && !self.handed_over.load(Relaxed) {
            let standby = locked(&self.shared).standby.take();
            standby.inspect(|centers| self.tell(Some(centers), None));
        }
    }

    /// The same once the centers are final, which spares copying them.
    pub fn keep_alive_with(&self, centers: &[f64]) {
        self.tell(None, None);
        let is_owed = self.is_cancelled() && !self.handed_over.load(Relaxed);
        if self.wants_centers() && (self.is_checkpoint_due() || is_owed) {
            self.offer(centers);
        }
    }

    fn offer(&self, centers: &[f64]) {
        self.tell(Some(centers), None);
        locked(&self.shared).last_checkpoint = Instant::now();
    }

    /// Offers the best centers so far, if that is due and they can be had.
    pub fn checkpoint<C: Into<Option<Vec<f64>>>>(&self, centers: impl FnOnce() -> C) {
        if self.wants_centers()
            && self.is_checkpoint_due()
            && let Some(centers) = centers().into()
        {
            self.stand_by(centers);
        }
    }

    /// Keeps centers for [`Self::keep_alive`], and offers them now if that is due.
    pub fn stand_by(&self, centers: Vec<f64>) {
        if !self.wants_centers() {
            return;
        }
        if self.is_checkpoint_due() {
            self.offer(&centers);
        }
        locked(&self.shared).standby = Some(centers);
    }

    pub fn wants_centers(&self) -> bool {
        self.takes_centers && locked(&self.shared).slot.offers_centers
    }

    pub(super) fn is_checkpoint_due(&self) -> bool {
        !self.is_cancelled() && locked(&self.shared).last_checkpoint.elapsed() >= CHECKPOINT_INTERVAL
    }

    pub fn is_cancelled(&self) -> bool {
        self.cancelled.load(Relaxed)
    }

    /// Whether a deadline has ended any stage so far.
    pub fn has_timed_out(&self) -> bool {
        self.timed_out.load(Relaxed)
    }

    pub fn has_deadline(&self) -> bool {
        self.slot().deadline.is_some()
    }

    /// The share of the stage's time that has passed; 0 with no time limit.
    pub fn time_used(&self) -> f64 {
        let Slot { start, deadline, .. } = self.slot();
        deadline.map_or(0.0, |end| if end > start { start.elapsed().div_duration_f64(end - start) } else { 1.0 })
    }

    /// Like [`Self::must_stop`], before work of this length that cannot be stopped.
    pub fn must_skip(&self, work: Duration) -> bool {
        let is_late = self.slot().deadline.is_some_and(|end| end.saturating_duration_since(Instant::now()) <= work);
        self.timed_out.fetch_or(is_late, Relaxed);
        is_late || self.must_stop()
    }

    pub fn note(&self, note: impl Into<String>) {
        let note = note.into();
        if !locked(&self.shared).notes.contains(&note) {
            self.tell(None, Some(&note));
            locked(&self.shared).notes.push(note);
        }
    }

    pub fn notes(&self) -> Vec<String> {
        locked(&self.shared).notes.clone()
    }

    pub(super) fn slot(&self) -> Slot {
        locked(&self.shared).slot
    }

    pub(super) fn enter(&self, slot: Slot) {
        let mut shared = locked(&self.shared);
        (shared.slot, shared.fraction) = (slot, 0.0);
    }
}
