//! The one reader of tables: delimited text, and the formats that are turned into it.

mod cells;
mod geojson;
mod header;
mod number;
mod numbers;
mod open;
mod rendered;
mod rows;
mod sample;
mod separator;
mod survey;
#[cfg(feature = "xlsx")]
mod xlsx;

use std::ops::Range;

use cells::Separator;
pub(super) use number::{is_missing, is_number, parse as parse_number};
pub(super) use rendered::{Rendered, TableText};
pub(super) use rows::Row;

use super::columns::{Column, folded, is_among};
use super::error::{counted, quoted};
use super::stamp::Stamp;
use super::text::{line_at, trim};
use super::{Error, Notes, ReadOptions, Result};

/// What the table should hold, which settles some doubts about its shape.
#[derive(Clone, Copy)]
pub(super) enum Expect<'a> {
    Points,
    Weights,
    Edges,
    /// Rows about vertices, with a test for a vertex's name.
    Vertices(&'a dyn Fn(&str) -> bool),
}

impl Expect<'_> {
    fn has_vertices(self) -> bool {
        matches!(self, Self::Edges | Self::Vertices(_))
    }
}

pub(super) struct Table<'a> {
    text: &'a str,
    /// What a line is called in messages, and how many lines come before the first of those.
    unit: (&'static str, usize),
    separator: Separator,
    /// The rows of data.
    body: Range<usize>,
    spellings: Vec<number::Spelling>,
    pub columns: Vec<Column>,
    pub stamp: Option<Stamp>,
}

impl<'a> Table<'a> {
    pub fn new(
        source: &'a TableText<'_>,
        expect: Expect<'_>,
        options: &ReadOptions,
        notes: &mut Notes,
    ) -> Result<Self> {
        let text: &str = &source.text;
        let stamp = source.stamp.clone();
        let first_line = &text[..cells::line_end(text, 0)];
        let declared = match trim(first_line).trim_matches('"').as_bytes() {
            [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', separator] => Some(*separator),
            b"sep=" => Some(b'\t'),
            _ => None,
        };
        let stamp_is_header = stamp.is_some() && source.header.is_none();
        let start = if stamp_is_header || declared.is_some() { text.len().min(first_line.len() + 1) } else { 0 };
        let separator = match source.delimiter.or(options.delimiter).or(declared).filter(u8::is_ascii) {
            Some(b' ') => Separator::Spaces,
            Some(delimiter) => Separator::Char(delimiter),
            None => separator::detect(text, start, expect, options.decimal_comma)?,
        };
        let sample = sample::take(text, start, separator)?;
        let header = if stamp_is_header { Some(false) } else { source.header.or(options.header) };
        let top = header::find(&sample, separator, expect, header, notes);
        let rows = &sample[top.first_row..];
        let (Some(first), Some(last)) = (rows.first(), rows.last()) else {
            return Err(Error::new("there are no rows of data"));
        };
        if rows.len() == 1
            && top.names.is_none()
            && !expect.has_vertices()
            && !first.cells.iter().any(|cell| number::is_quantity(cell) || is_missing(cell))
        {
            return Err(Error::new("there are no rows of data, only a line of text"));
        }
        let names =
            top.names.or(stamp.as_ref().map(|stamp| stamp.columns.clone()).filter(|names| names.len() == top.width));
        let columns = names.map_or_else(|| Column::unnamed(top.width), Column::named);
        let spellings = vec![number::Spelling::default(); columns.len()];
        let mut table =
            Self { text, unit: source.unit, separator, body: first.start..text.len(), spellings, columns, stamp };
        if let Some(&title) = top.skipped.first() {
            let (count, title) = (counted(top.skipped.len(), table.unit.0), &sample[title]);
            notes.push(format!("skipped {count} above the data, from {}", quoted(trim(&text[title.start..title.end]))));
        }
        if source.header.is_none() {
            table.cut_footer(notes);
        }
        let rows = &rows[..rows.partition_point(|row| row.start < table.body.end)];
        table.survey_contents(rows, last.end >= text.len());
        // The points in a rendered table are our own.
        let decimal_comma = if source.delimiter.is_some() { Some(false) } else { options.decimal_comma };
        table.survey_spellings(rows, decimal_comma, notes)?;
        Ok(table)
    }

    /// An error in the row that starts at `offset`.
    pub fn error(&self, offset: usize, cause: impl std::fmt::Display) -> Error {
        Error::at(self.unit.0, line_at(self.text, offset).saturating_sub(self.unit.1), cause)
    }

    /// Leaves out a last row of totals, and remarks set off from the data by an empty line.
    fn cut_footer(&mut self, notes: &mut Notes) {
        const TOTALS: &str = "total totals grandtotal sum summe gesamt totale totaal";
        const REACH: usize = 1 << 12;
        let near_end = self.text.len().saturating_sub(REACH).max(self.body.start);
        let Some(skip) = memchr::memchr(b'\n', &self.text.as_bytes()[near_end..]) else { return };
        let Ok(lines) = sample::take(self.text, near_end + skip + 1, self.separator) else { return };
        let words = |line: &sample::Line<'_>| -> Vec<String> {
            line.cells
                .iter()
                .filter(|cell| !is_missing(cell) && !number::is_quantity(cell))
                .map(|cell| folded(cell))
                .collect()
        };
        let is_remark =
            |line: &&sample::Line<'_>| line.cells.len() < self.columns.len() && words(line).len() == line.cells.len();
        let remarks = lines.len() - lines.iter().rev().take_while(is_remark).count();
        let mut cut = if lines.get(remarks).is_some_and(|line| line.after_blank) { remarks } else { lines.len() };
        if cut > 0 && self.columns.len() > 1 && matches!(&words(&lines[cut - 1])[..], [word] if is_among(word, TOTALS))
        {
            cut -= 1;
        }
        let reached_end = lines.last().is_some_and(|line| trim(&self.text[line.end..]).len() < 64);
        if let Some(line) = lines.get(cut).filter(|_| reached_end) {
            self.body.end = line.start;
            notes
                .push(format!("skipped the end of the table, from {}", quoted(trim(&self.text[line.start..line.end]))));
        }
    }

    /// The number of cells that a row must have: empty cells and remarks at the end may be left off.
    fn needed(&self) -> usize {
        self.columns.iter().rposition(|column| column.content.is_numeric()).map_or(0, |last| last + 1)
    }
}
