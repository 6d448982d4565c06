//! The formats of results, and the pieces that their writers share.

use std::io::{self, Write};
use std::path::Path;

use super::source::extension;
use super::{Error, Result, Staged, npy};
use crate::problem::Metric;

/// A kind of result, whose format follows the extension of its path.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Output {
    /// Centers of points in a metric: CSV, TSV or `.npy`, and GeoJSON for latitude and longitude.
    Centers(Metric),
    /// CSV, TSV or `.npy`.
    Labels,
    /// Annotated rows, or the centers of a graph: CSV or TSV.
    Rows,
    /// PNG.
    Image,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Format {
    Delimited(char),
    Npy,
    GeoJson,
    Png,
}

impl Output {
    /// Fails if this result cannot be written to `path`, and changes nothing. Call it before the work.
    pub fn check(self, path: impl AsRef<Path>) -> Result<()> {
        self.format(path.as_ref()).and_then(|_| Staged::check(path))
    }

    pub(super) fn format(self, path: &Path) -> Result<Format> {
        const OTHER_FORMATS: &str =
            "npy npz json geojson parquet feather xlsx xls ods png jpg jpeg svg pdf zip zst xz bz2";
        let extension = extension(path);
        let allowed = match (self, extension.as_str()) {
            (Self::Image, "png" | "") => return Ok(Format::Png),
            (Self::Image, _) => ".png",
            (Self::Centers(_) | Self::Labels, "npy") => return Ok(Format::Npy),
            (Self::Centers(Metric::Geo), "geojson" | "json") => return Ok(Format::GeoJson),
            (_, "tsv" | "tab") => return Ok(Format::Delimited('\t')),
            (_, name) if !OTHER_FORMATS.split(' ').any(|other| other == name) => return Ok(Format::Delimited(',')),
            (Self::Centers(_), _) => ".csv, .tsv or .npy, or .geojson with --metric geo",
            (Self::Labels, _) => ".csv, .tsv or .npy",
            (Self::Rows, _) => ".csv or .tsv",
        };
        Err(Error::new(format!("this output cannot be written as .{extension}; use {allowed}")).in_file(path))
    }
}

/// For each input row, its place among those that were kept. `dropped` is sorted.
pub(super) fn lined_up(kept: usize, dropped: &[usize]) -> impl Iterator<Item = Option<usize>> {
    let mut skipped = 0;
    (0..kept + dropped.len()).map(move |row| {
        let is_dropped = dropped.get(skipped) == Some(&row);
        skipped += usize::from(is_dropped);
        (!is_dropped).then(|| row - skipped)
    })
}

/// Fails unless a solution has one of `what` for each row.
pub(super) fn check_count(path: &Path, what: &str, count: usize, rows: usize) -> Result<()> {
    if count == rows {
        Ok(())
    } else {
        Err(Error::new(format!("there are {count} {what} for {rows} rows")).in_file(path))
    }
}

/// One label for each input row: -1 where the row was dropped or has no center.
pub(super) fn write_labels(path: &Path, labels: &[u32], kept: usize, dropped: &[usize]) -> Result<Staged> {
    check_count(path, "labels", labels.len(), kept)?;
    let format = Output::Labels.format(path)?;
    let mut labels = lined_up(kept, dropped).map(|row| row.map_or(-1, |row| labels[row].cast_signed()));
    Staged::write(path, |out| {
        if format == Format::Npy {
            npy::write_header(out, "<i4", &[kept + dropped.len()])?;
            labels.try_for_each(|label| out.write_all(&label.to_le_bytes()))
        } else {
            labels.try_for_each(|label| writeln!(out, "{label}"))
        }
    })
}

/// A column's label in a header, where `#3` would start a comment.
pub(super) fn heading(label: &str) -> String {
    let number = label.strip_prefix('#').filter(|number| number.parse::<usize>().is_ok());
    number.map_or_else(|| label.to_owned(), |number| format!("column_{number}"))
}

fn is_duration(text: &str) -> bool {
    text.contains(':') && text.bytes().all(|byte| byte.is_ascii_digit() || b":.".contains(&byte))
}

/// Writes delimited text, cell by cell.
pub(super) struct RowWriter<'a> {
    out: &'a mut dyn Write,
    delimiter: char,
    started: bool,
}

impl RowWriter<'_> {
    pub fn stage(path: &Path, fill: impl FnOnce(&mut RowWriter<'_>) -> io::Result<()>) -> Result<Staged> {
        let delimiter = if Output::Rows.format(path)? == Format::Delimited('\t') { '\t' } else { ',' };
        Staged::write(path, |out| fill(&mut RowWriter { out, delimiter, started: false }))
    }

    /// A cell of ours, which needs no protection.
    pub fn plain(&mut self, cell: impl std::fmt::Display) -> io::Result<()> {
        if std::mem::replace(&mut self.started, true) {
            self.out.write_all(&[self.delimiter as u8])?;
        }
        write!(self.out, "{cell}")
    }

    /// The shortest digits that read back as the same number.
    pub fn number(&mut self, value: f64) -> io::Result<()> {
        self.plain(format_args!("{value:?}"))
    }

    /// A user's text. An apostrophe goes before anything that a spreadsheet would run as a formula.
    pub fn text(&mut self, cell: &str) -> io::Result<()> {
        let is_formula = cell.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
            && !super::table::is_number(cell)
            && !cell.strip_prefix('-').is_some_and(is_duration);
        let guard = if is_formula { "'" } else { "" };
        if cell.contains([',', ';', '\t', '"', '\n', '\r']) || cell.starts_with(['#', '%', '/', ' ']) {
            self.plain(format_args!("\"{guard}{}\"", cell.replace('"', "\"\"")))
        } else {
            self.plain(format_args!("{guard}{cell}"))
        }
    }

    pub fn end_row(&mut self) -> io::Result<()> {
        self.started = false;
        self.out.write_all(b"\n")
    }
}
