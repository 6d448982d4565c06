//! Tells a file's format before any reader sees it. All guessing about formats happens here, by the table in `known`.

mod known;
mod purpose;
mod signs;

use std::borrow::Cow;

use known::{KNOWN, Known, Sign, Verdict};
pub(super) use purpose::Purpose;
use signs::Head;

use super::options::{FileFormat, ReadOptions};
use super::source::Source;
use super::{Error, Notes, Result, json, text};

/// A file whose format is known, and suits its purpose.
pub(super) struct Input<'a> {
    pub format: FileFormat,
    pub source: &'a Source,
    /// Empty for a binary format.
    pub text: Cow<'a, str>,
}

impl<'a> Input<'a> {
    /// Goes by `--format`, then by signs that leave no doubt, then by the extension, and last by what the lines
    /// look like.
    pub fn open(source: &'a Source, purpose: Purpose, options: &ReadOptions, notes: &mut Notes) -> Result<Self> {
        let known = match options.format.filter(|format| !format.is_layout()) {
            Some(format) => Some(format.known()),
            None => KNOWN.iter().find(|known| match known.sign {
                Sign::Magic(pattern) => signs::starts(source, pattern),
                Sign::Bytes(test) => test(source),
                _ => false,
            }),
        };
        // A table may be made to pass for one, whatever it starts with.
        let known = known.filter(|known| known.serves(purpose) || options.format != Some(FileFormat::Table));
        if let Some(known) = known.filter(|known| known.is_binary()) {
            let format = known.format_for(purpose)?;
            if options.skip_lines > 0 && format != FileFormat::Workbook {
                return Err(Error::new(format!("it is {}, which has no lines for --skip-lines", known.title)));
            }
            return Ok(Self { format, source, text: Cow::default() });
        }
        let named = KNOWN.iter().find(|known| known.is_named_by(&source.extension, purpose));
        let named = named.filter(|_| options.format.is_none());
        if named.is_some_and(|named| named.is_binary() && named.serves(purpose)) {
            return Err(Error::new(format!("it does not start as a .{} file does", source.extension)));
        }
        // Text is often saved under the name of another format, such as `.xls`, so that name counts only for bytes.
        let refusal = |error| named.and_then(|named| named.format_for(purpose).err()).unwrap_or(error);
        let text = text::decode(source.as_ref(), options.encoding.as_deref(), notes).map_err(refusal)?;
        let text = text::skip_lines(text, options.skip_lines)?;
        let named = named.filter(|named| !named.is_binary());
        let known = known.map_or_else(|| of_text(&text, &source.extension, named, purpose, options), Ok)?;
        let format = known.format_for(purpose)?;
        if options.format.is_none() && format == FileFormat::OrLibrary {
            notes.push("read the first line as OR-Library's counts; --format edges reads it as an edge".into());
        }
        Ok(Self { format, source, text })
    }

    /// The error for a format that has no reader where it turned up. Three have the names of their Cargo features.
    pub fn unexpected(&self) -> Error {
        Error::new(match self.format.names().next() {
            Some(name @ ("xlsx" | "parquet" | "image")) => format!("it needs a build with the Cargo feature `{name}`"),
            _ => format!("it is {}, which cannot be read here", self.format.known().title),
        })
    }
}

/// `named` is the format that the extension speaks of.
fn of_text(
    text: &str,
    extension: &str,
    named: Option<&'static Known>,
    purpose: Purpose,
    options: &ReadOptions,
) -> Result<&'static Known> {
    let may_be_json = text.trim_start().starts_with(['{', '[', '\u{1e}']);
    let text = if may_be_json { json::strict(text) } else { text.into() };
    let head = Head::new(&text, extension, purpose, options);
    let sure = || KNOWN.iter().find(|known| matches!(known.sign, Sign::Text(test) if test(&head)));
    let guessed = || {
        let mut fitting = KNOWN.iter().filter(|known| known.serves(purpose) || known.is_refused());
        fitting.find(|known| matches!(known.sign, Sign::Guess(test) if test(&head)))
    };
    let told = || sure().or(named).or_else(guessed);
    match options.format {
        Some(layout @ FileFormat::Table) => Ok(layout.known()),
        Some(layout) => Ok(told().filter(|known| known.holds_edge_table()).unwrap_or(layout.known())),
        None => told().ok_or_else(|| {
            let fix = "--format names its format, and --help lists them";
            Error::new(format!(
                "it is not a table, as its lines have no common number of values, nor another known format; {fix}"
            ))
        }),
    }
}

impl Known {
    fn is_binary(&self) -> bool {
        matches!(self.sign, Sign::Magic(_) | Sign::Bytes(_))
    }

    fn is_refused(&self) -> bool {
        matches!(self.verdict, Verdict::Refuse(_))
    }

    fn serves(&self, purpose: Purpose) -> bool {
        matches!(self.verdict, Verdict::Read { purposes, .. } if purposes.contains(&purpose))
    }

    /// Whether its rows are edges, whose columns `--format edges` or `cedge` then describes.
    fn holds_edge_table(&self) -> bool {
        use FileFormat as F;
        matches!(self.verdict, Verdict::Read { format: F::Json | F::Arff | F::NetworkX, .. })
    }

    /// The extension of a format for another purpose says nothing: a table of points may be called `.graph`.
    fn is_named_by(&self, extension: &str, purpose: Purpose) -> bool {
        self.extensions.split_whitespace().any(|known| known == extension)
            && (self.is_refused() || self.serves(purpose))
    }

    fn format_for(&self, purpose: Purpose) -> Result<FileFormat> {
        let title = self.title;
        Err(Error::new(match (self.verdict, purpose) {
            (Verdict::Read { format, .. }, _) if self.serves(purpose) => return Ok(format),
            (Verdict::Refuse(advice), _) => format!("it is {title}, which cannot be read; {advice}"),
            (_, Purpose::Rows) => format!("it is {title}, but a table is needed here; save it as CSV"),
            (_, Purpose::Points) => format!("it is {title}, which holds a graph; `swapmeans graph` reads it"),
            (_, Purpose::Graph) => format!("it is {title}, which holds points; `swapmeans fit` reads it"),
        }))
    }
}

impl FileFormat {
    /// Those that a [`PointFile`](super::PointFile) reads.
    pub fn of_points() -> impl Iterator<Item = Self> {
        Self::serving(Purpose::Points)
    }

    /// Those that a [`GraphFile`](super::GraphFile) reads.
    pub fn of_graphs() -> impl Iterator<Item = Self> {
        Self::serving(Purpose::Graph)
    }

    /// Its name as a value of `--format`, and then any other names.
    pub fn names(self) -> impl Iterator<Item = &'static str> {
        self.known().names.split_whitespace()
    }

    /// What it is and how it is told, in a phrase.
    pub fn description(self) -> String {
        let Known { title, told, extensions, .. } = self.known();
        let named = extensions.split_whitespace().filter(|_| !self.known().is_binary()).map(|name| format!(".{name}"));
        let ways = Vec::from_iter(Some(told.to_string()).filter(|told| !told.is_empty()).into_iter().chain(named));
        format!("{title}, told by {}", ways.join(" or "))
    }

    fn serving(purpose: Purpose) -> impl Iterator<Item = Self> {
        KNOWN.iter().filter_map(move |known| known.format_for(purpose).ok())
    }

    fn known(self) -> &'static Known {
        let is_it = |known: &&Known| matches!(known.verdict, Verdict::Read { format, .. } if format == self);
        KNOWN.iter().find(is_it).expect("every format has its row")
    }

    /// Whether it only says what a table's columns are, so that Parquet or a workbook may hold it too.
    fn is_layout(self) -> bool {
        matches!(self, Self::Table | Self::Edges | Self::Cedge)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manual_lists_every_format() {
        let manual = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/files.md")).unwrap();
        let manual = manual.replace('`', "").replace('\n', " ");
        for known in KNOWN {
            let entry = match known.verdict {
                Verdict::Read { format, .. } => {
                    format!("| {} | {} |", format.names().next().unwrap(), format.description().replace('`', ""))
                }
                Verdict::Refuse(_) => known.title.to_owned(),
            };
            assert!(manual.contains(&entry), "docs/files.md lacks: {entry}");
        }
    }
}
