//! What happens while the solver runs: the progress bar, notes, checkpoints and Ctrl-C.

use std::io::IsTerminal;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use swapmeans::io::{self, Staged};
use swapmeans::{Options, Progress, Stage};

use crate::{interrupt, terminal};

/// A shorter run shows no bar.
const BAR_DELAY: Duration = Duration::from_millis(200);
const BAR_STEPS: f64 = 1000.0;
/// The time between checkpoints doubles up to this.
const LONGEST_CHECKPOINT_GAP: Duration = Duration::from_secs(15);

#[derive(Default)]
struct State {
    bar: Option<(ProgressBar, Option<Stage>)>,
    told: Vec<String>,
    next_checkpoint: Duration,
    checkpointed: bool,
}

#[derive(Clone)]
pub struct Watch {
    started: Instant,
    on_terminal: bool,
    checkpoint: Option<PathBuf>,
    state: Arc<Mutex<State>>,
}

impl Watch {
    pub fn new(checkpoint: Option<PathBuf>) -> Self {
        Self {
            started: Instant::now(),
            on_terminal: std::io::stderr().is_terminal(),
            checkpoint,
            state: Arc::default(),
        }
    }

    pub fn attach<C>(&self, options: Options<C>) -> Options<C> {
        let watch = self.clone();
        options.checkpoints(false).on_progress(move |progress| watch.show(progress, interrupt::requested()))
    }

    /// Also saves checkpoints, with `save`.
    pub fn attach_saving<C>(
        &self,
        options: Options<C>,
        save: impl Fn(&Path, &[C]) -> io::Result<Staged> + Send + Sync + 'static,
    ) -> Options<C> {
        let watch = self.clone();
        options.checkpoints(self.checkpoint.is_some()).on_progress(move |progress| {
            // Read once: the library offers no more centers after a call that held some and broke.
            let interrupted = interrupt::requested();
            if let Some((path, centers)) = watch.checkpoint.as_deref().zip(progress.centers()) {
                watch.save_if_due(path, interrupted, || save(path, centers)?.commit());
            }
            watch.show(progress, interrupted)
        })
    }

    /// Clears the bar, and says whether a checkpoint was written.
    pub fn finish(&self) -> bool {
        let mut state = self.state();
        if let Some((bar, _)) = state.bar.take() {
            bar.finish_and_clear();
        }
        state.checkpointed
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn show<C>(&self, progress: &Progress<'_, C>, interrupted: bool) -> ControlFlow<()> {
        if let Some(note) = progress.note() {
            self.state().tell(note);
        }
        if self.on_terminal && self.started.elapsed() >= BAR_DELAY {
            self.state().draw(progress.stage(), progress.fraction());
        }
        if interrupted { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn save_if_due(&self, path: &Path, interrupted: bool, save: impl FnOnce() -> io::Result<()>) {
        let (mut state, now) = (self.state(), self.started.elapsed());
        if now < state.next_checkpoint && !interrupted {
            return;
        }
        state.next_checkpoint = now + now.min(LONGEST_CHECKPOINT_GAP);
        match save() {
            Ok(()) => {
                state.checkpointed = true;
                state
                    .tell(&format!("the best centers so far are kept in {}; --init resumes from them", path.display()));
            }
            Err(error) => state.tell(&format!("going on without a checkpoint: {error}")),
        }
    }
}

impl State {
    /// Prints a note the first time that it comes up.
    fn tell(&mut self, note: &str) {
        if self.told.iter().any(|told| told == note) {
            return;
        }
        self.told.push(note.to_owned());
        match &self.bar {
            Some((bar, _)) => bar.suspend(|| terminal::tell("note", note)),
            None => terminal::tell("note", note),
        }
    }

    fn draw(&mut self, stage: Stage, fraction: f64) {
        let (bar, shown) = self.bar.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{msg:18} {wide_bar} {percent:>3}% {elapsed}");
            (
                ProgressBar::new(BAR_STEPS as u64).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar())),
                None,
            )
        });
        if shown.replace(stage) != Some(stage) {
            bar.set_message(match stage {
                Stage::Start => "starting",
                Stage::Search => "searching",
                Stage::Polish => "refining",
                Stage::Exhaust => "trying every swap",
                Stage::Certify => "proving a bound",
                Stage::Predict => "labelling",
                Stage::Lloyd => "taking Lloyd steps",
                _ => "working",
            });
        }
        bar.set_position((fraction * BAR_STEPS) as u64);
    }
}
