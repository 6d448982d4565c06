//! What is wrong with a file, and where.

use std::fmt::{self, Display};
use std::path::Path;

/// The result of reading or writing a file.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a file could not be read or written. It displays as the file, the line or row, and the cause.
#[derive(Debug, Clone)]
pub struct Error {
    file: Option<String>,
    /// A word such as "line", and a number from 1.
    place: Option<(&'static str, usize)>,
    cause: String,
}

impl Error {
    pub(super) fn new(cause: impl Display) -> Self {
        Self { file: None, place: None, cause: cause.to_string() }
    }

    pub(super) fn at(unit: &'static str, number: usize, cause: impl Display) -> Self {
        Self { place: Some((unit, number)), ..Self::new(cause) }
    }

    pub(super) fn on_line(line: usize, cause: impl Display) -> Self {
        Self::at("line", line, cause)
    }

    /// Names the part of a file that the cause speaks of.
    pub(super) fn within(self, part: &str) -> Self {
        Self { cause: format!("{part}: {}", self.cause), ..self }
    }

    /// Names the file, unless an inner reader has named another.
    pub(super) fn in_file(mut self, path: &Path) -> Self {
        self.file.get_or_insert_with(|| file_name(path));
        self
    }
}

impl Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.file.as_deref().unwrap_or("the input"))?;
        if let Some((unit, number)) = self.place {
            write!(formatter, ", {unit} {number}")?;
        }
        write!(formatter, ": {}", self.cause)
    }
}

impl std::error::Error for Error {}

pub(super) fn file_name(path: &Path) -> String {
    if path == Path::new("-") { "standard input".into() } else { path.display().to_string() }
}

/// A user's text as a message shows it: in quotes, short, and with no control character to upset a terminal.
pub(super) fn quoted(text: &str) -> String {
    const SHOWN: usize = 40;
    match text.char_indices().nth(SHOWN) {
        Some((cut, _)) => format!("{:?}...", &text[..cut]),
        None => format!("{text:?}"),
    }
}

/// The first few items, with a count of the rest.
pub(super) fn listed(items: impl IntoIterator<Item = String>) -> String {
    let mut items = items.into_iter();
    let shown = items.by_ref().take(12).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// "1 row" or "2 rows".
pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Runs another crate's decoder, whose panic on a damaged file must not become ours.
#[cfg(any(feature = "parquet", feature = "xlsx", feature = "image"))]
pub(super) fn contained<T>(decode: impl FnOnce() -> Result<T>) -> Result<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(decode))
        .unwrap_or_else(|_| Err(Error::new("the file is damaged")))
}
