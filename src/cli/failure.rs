//! Why a command failed, in the user's terms: files and flags.

use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::Mutex;

use swapmeans::Error;

pub type Result<T> = std::result::Result<T, Failure>;

#[derive(Debug)]
pub struct Failure {
    pub message: String,
    pub status: u8,
}

impl Failure {
    /// Bad input, or something that went wrong.
    pub fn new(message: impl ToString) -> Self {
        Self { message: message.to_string(), status: 1 }
    }

    /// Flags that cannot go together.
    pub fn usage(message: impl ToString) -> Self {
        Self { status: 2, ..Self::new(message) }
    }

    /// Names the file or flag behind a solver's error. The readers have already found those that have a line.
    pub fn of_solver(error: &Error, input: Option<&Path>, fixed: Option<&Path>, init: Option<&Path>) -> Self {
        let file = |path: Option<&Path>| path.map(|path| format!("{}: ", path.display())).unwrap_or_default();
        match error {
            Error::InvalidOption { .. } => Self::usage(error),
            Error::TooManyCenters { what, .. } => {
                let path = if what.contains("fixed") { fixed } else { init };
                Self::new(format!("{}{error}; raise -k", file(path)))
            }
            Error::Unreachable { .. } => {
                Self::new(format!("{}{error}; --largest-component keeps only the largest", file(input)))
            }
            Error::Hopeless { .. } => Self::new(format!("--exhaustive: {error} (see --swap-size, -k and --sites)")),
            Error::NoGpu { .. } => Self::new(format!("--device gpu: {error}")),
            _ => Self::new(format!("{}{error}", file(input))),
        }
    }
}

/// Reports a panic only if it ends `work`: the readers turn a decoder's panic on a damaged file into a plain error.
pub fn catching_panics(work: impl FnOnce() -> Result<()>) -> Result<()> {
    static LAST: Mutex<String> = Mutex::new(String::new());
    if std::env::var_os("RUST_BACKTRACE").is_none() {
        panic::set_hook(Box::new(|panic| LAST.lock().into_iter().for_each(|mut last| *last = panic.to_string())));
    }
    panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| {
        let cause = LAST.lock().map(|last| last.clone()).unwrap_or_default();
        Err(Failure { status: 101, ..Failure::new(format!("this is a bug in swapmeans, which {cause}")) })
    })
}

impl From<swapmeans::io::Error> for Failure {
    fn from(error: swapmeans::io::Error) -> Self {
        Self::new(error)
    }
}
