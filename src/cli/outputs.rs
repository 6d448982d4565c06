//! The files that a command will write: checked before the work, and put in place together after it.

use std::path::{Path, PathBuf};
use std::time::Duration;

use swapmeans::Options;
use swapmeans::io::{self, Output, Staged};

use crate::failure::{Failure, Result};
use crate::flags::{Reporting, RowOutputs, Saving};
use crate::{plot, terminal};

/// One path for each output that was asked for.
#[derive(Default)]
pub struct Outputs<'a> {
    pub centers: Option<&'a Path>,
    pub checkpoint: Option<PathBuf>,
    pub labels: Option<&'a Path>,
    pub annotate: Option<&'a Path>,
    pub quantized: Option<&'a Path>,
    pub plot: Option<&'a Path>,
    pub json: bool,
    /// Whether the centers are saved without their stamp.
    pub plain_header: bool,
    /// Whether the checkpoint's name is ours, so that it goes once the centers are safe.
    own_checkpoint: bool,
}

impl<'a> Outputs<'a> {
    pub fn new(reporting: &'a Reporting) -> Self {
        Self { plot: reporting.plot.as_deref(), ..Self::of_json(reporting.json) }
    }

    pub fn of_json(json: bool) -> Self {
        Self { json, ..Self::default() }
    }

    pub fn with_rows(self, rows: &'a RowOutputs, quantized: Option<&'a Path>) -> Self {
        Self { labels: rows.labels.as_deref(), annotate: rows.annotate.as_deref(), quantized, ..self }
    }

    pub fn with_saving(self, saving: &'a Saving) -> Self {
        let centers = saving.centers.as_deref();
        let checkpoint = saving.checkpoint.clone().or_else(|| checkpoint_beside(centers?));
        Self {
            centers,
            checkpoint,
            plain_header: saving.plain_header,
            own_checkpoint: saving.checkpoint.is_none(),
            ..self
        }
    }

    fn flags(&self) -> Vec<(&'static str, &Path)> {
        let all = [
            ("--centers", self.centers),
            ("--checkpoint", self.checkpoint.as_deref()),
            ("--labels", self.labels),
            ("--annotate", self.annotate),
            ("--quantized", self.quantized),
            ("--plot", self.plot),
        ];
        all.into_iter().filter_map(|(flag, path)| Some((flag, path?))).collect()
    }

    /// Fails if an output cannot be written, or would overwrite an input or another output.
    /// Centers may replace those of `init`: that is how a run is continued.
    pub fn check(&self, centers: Output, inputs: &[Option<&Path>], init: Option<&Path>) -> Result<()> {
        let inputs: Vec<_> = inputs.iter().flatten().copied().collect();
        if inputs.iter().chain(&init).filter(|path| is_standard(path)).count() > 1 {
            return Err(Failure::usage("only one input can be standard input"));
        }
        let flags = self.flags();
        for (at, &(flag, path)) in flags.iter().enumerate() {
            let is_centers = matches!(flag, "--centers" | "--checkpoint");
            if is_standard(path) && (self.json || flag == "--checkpoint") {
                return Err(Failure::usage(format!("{flag} needs a file here: standard output is for the result")));
            }
            if let Some((other, _)) = flags[..at].iter().find(|(_, other)| is_same_output(path, other)) {
                return Err(Failure::usage(format!("{other} and {flag} would both write {}", path.display())));
            }
            if inputs.iter().chain(init.iter().filter(|_| !is_centers)).any(|input| overwrites(path, input)) {
                return Err(Failure::new(format!(
                    "{flag} would overwrite the input {}; choose another name",
                    path.display()
                )));
            }
            match flag {
                "--plot" => plot::check(path)?,
                "--labels" => Output::Labels.check(path)?,
                "--annotate" => Output::Rows.check(path)?,
                "--quantized" => Output::Image.check(path)?,
                "--centers" if self.plain_header => Output::Rows.check(path)?,
                _ => centers.check(path)?,
            }
        }
        Ok(())
    }

    /// Asks the solver for no more than these outputs need.
    pub fn apply<C>(&self, options: Options<C>) -> Options<C> {
        let labels = [self.labels, self.annotate, self.quantized, self.plot].iter().any(Option::is_some);
        options.labels(labels).distances(self.annotate.is_some())
    }

    /// A guess at the time that writing will take, from rates measured on one core.
    pub fn allowance(&self, rows: usize, columns: usize, k: Option<usize>) -> Duration {
        let nanoseconds = |path: Option<&Path>, each: usize| {
            path.map_or(0, |path| {
                each * if path.extension().is_some_and(|extension| extension == "gz") { 2 } else { 1 }
            })
        };
        let per_row = nanoseconds(self.labels, 50)
            + nanoseconds(self.annotate, 150 + 120 * columns)
            + nanoseconds(self.quantized, 60);
        let is_binary = self.centers.is_some_and(|path| path.extension().is_some_and(|extension| extension == "npy"));
        let per_coordinate =
            nanoseconds(self.centers, if is_binary { 15 } else { 130 }) + if self.json { 70 } else { 0 };
        let plotting = nanoseconds(self.plot, 30_000_000 + 700 * rows.min(plot::MOST_DOTS));
        Duration::from_nanos((rows * per_row + k.unwrap_or(0).min(rows) * columns * per_coordinate + plotting) as u64)
    }

    /// Puts all the files in place or none, so that they never mix two runs. If none, it tries to leave at least the
    /// centers, as a checkpoint.
    pub fn commit(
        &self,
        staged: Result<Vec<Option<Staged>>>,
        save: impl FnOnce(&Path) -> io::Result<Staged>,
    ) -> Result<()> {
        staged.and_then(|files| Ok(Staged::commit_all(files.into_iter().flatten())?)).map_err(|failure| {
            match self.checkpoint.as_deref().filter(|path| save(path).and_then(Staged::commit).is_ok()) {
                Some(path) => Failure::new(format!("{}; the centers are kept in {}", failure.message, path.display())),
                None => failure,
            }
        })
    }

    /// Prints the report, even if the files were not written.
    pub fn finish(&self, written: Result<()>, report: &str, checkpointed: bool) -> Result<()> {
        if let Some(checkpoint) =
            self.checkpoint.as_ref().filter(|_| written.is_ok() && self.own_checkpoint && checkpointed)
        {
            // A checkpoint that stays behind does no harm.
            let _ = std::fs::remove_file(checkpoint);
        }
        if !self.json && self.flags().iter().any(|(_, path)| is_standard(path)) {
            terminal::aside(report);
            return written;
        }
        written.and(terminal::print(report))
    }
}

fn is_standard(path: &Path) -> bool {
    path == Path::new("-") || path == Path::new("/dev/stdout")
}

/// `centers.checkpoint.csv` for `centers.csv`, and none for a pipe or a device.
fn checkpoint_beside(centers: &Path) -> Option<PathBuf> {
    if Staged::is_stream(centers) {
        return None;
    }
    let name = centers.file_name()?.to_string_lossy();
    let dot = name.trim_end_matches(".gz").rfind('.').unwrap_or(name.len());
    Some(centers.with_file_name(format!("{}.checkpoint{}", &name[..dot], &name[dot..])))
}

fn overwrites(output: &Path, input: &Path) -> bool {
    if is_standard(output) || !output.is_file() {
        return false;
    }
    let input = match input {
        _ if input == Path::new("-") => same_file::Handle::stdin(),
        // Opening a named pipe would take its data.
        _ if !input.is_file() => return false,
        _ => same_file::Handle::from_path(input),
    };
    input.is_ok_and(|input| same_file::Handle::from_path(output).is_ok_and(|output| output == input))
}

fn is_same_output(a: &Path, b: &Path) -> bool {
    let resolved = |path: &Path| {
        let in_folder = || Some(std::path::absolute(path).ok()?.parent()?.canonicalize().ok()?.join(path.file_name()?));
        let path = path.canonicalize().ok().or_else(in_folder).unwrap_or_else(|| path.to_owned());
        // There, names that differ only in case are one file by default.
        if cfg!(any(windows, target_os = "macos")) { path.to_string_lossy().to_lowercase().into() } else { path }
    };
    let null = if cfg!(windows) { "NUL" } else { "/dev/null" };
    !a.as_os_str().eq_ignore_ascii_case(null) && resolved(a) == resolved(b)
}
