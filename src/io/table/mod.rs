//! The one reader of tables: delimited text, and the formats that are turned into it.

mod cells;
mod expect;
mod geojson;
mod geometries;
mod header;
mod lists;
mod margins;
mod number;
mod numbers;
mod places;
mod records;
mod rendered;
mod rows;
mod sample;
mod separator;
mod survey;
mod words;
#[cfg(feature = "xlsx")]
mod xlsx;

use std::ops::Range;
use std::sync::OnceLock;

use cells::{Dialect, Separator};
pub(super) use expect::Expect;
pub(super) use geojson::render as render_geojson;
#[cfg(feature = "parquet")]
pub(super) use lists::lists_kind;
pub(super) use lists::parse_list;
pub(super) use number::{is_missing, is_number, parse as parse_number};
pub(super) use places::Places;
pub(super) use records::render as render_records;
#[cfg(feature = "parquet")]
pub(super) use rendered::Shortest;
pub(super) use rendered::{Rendered, TableText};
pub(super) use rows::Row;
pub(super) use separator::is_tabular;
pub(super) use words::{are_word_vectors, open as open_words};
#[cfg(feature = "xlsx")]
pub(super) use xlsx::render as render_workbook;

use super::columns::Column;
use super::stamp::Stamp;
use super::tally::Tally;
use super::text::trim;
use super::{Error, Notes, ReadOptions, Result};

pub(super) struct Table<'a> {
    source: &'a TableText<'a>,
    text: &'a str,
    dialect: Dialect,
    /// The rows of data.
    body: Range<usize>,
    spellings: Vec<number::Spelling>,
    /// The lines of the body that are no plain rows, once all have been walked.
    tally: OnceLock<Tally>,
    pub columns: Vec<Column>,
    pub stamp: Option<Stamp>,
}

impl<'a> Table<'a> {
    /// Opens the table for `read`, and then notes the lines that were no rows.
    pub fn read<T>(
        source: &'a TableText<'_>,
        expect: Expect<'_>,
        options: &ReadOptions,
        notes: &mut Notes,
        read: impl FnOnce(&Self, &mut Notes) -> Result<T>,
    ) -> Result<T> {
        let table = Self::new(source, expect, options, notes)?;
        let result = read(&table, notes)?;
        table.tally.get().copied().unwrap_or_default().note(table.unit(), |start| source.line_at(start), notes);
        Ok(result)
    }

    /// Opens a table whose notes are told where it is [read](Self::read).
    pub fn peek(source: &'a TableText<'_>, expect: Expect<'_>, options: &ReadOptions) -> Result<Self> {
        Self::new(source, expect, options, &mut Notes::new())
    }

    fn new(source: &'a TableText<'_>, expect: Expect<'_>, options: &ReadOptions, notes: &mut Notes) -> Result<Self> {
        let text: &str = &source.text;
        let stamp = source.stamp.clone();
        let first_line = &text[source.start..cells::line_end(text, source.start)];
        let declared = match trim(first_line).trim_matches('"').as_bytes() {
            [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', separator] => Some(*separator),
            b"sep=" => Some(b'\t'),
            _ => None,
        };
        let stamp_is_header = stamp.is_some() && source.header.is_none();
        let has_preamble = stamp_is_header || (declared.is_some() && source.dialect.is_none());
        let start = if has_preamble { text.len().min(source.start + first_line.len() + 1) } else { source.start };
        let given = options.delimiter.or(declared).filter(u8::is_ascii);
        let given = given.map(|byte| if byte == b' ' { Separator::Spaces } else { Separator::Char(byte) });
        let detect = || separator::detect(text, start, given, expect, options.decimal_comma);
        let dialect = source.dialect.map_or_else(detect, Ok)?;
        let sample = sample::take(text, start, dialect)?;
        let header = if stamp_is_header { Some(false) } else { source.header.or(options.header) };
        let top = header::find(&sample, dialect.separator, expect, header, notes);
        let rows = &sample[top.first_row..];
        let (Some(first), Some(last)) = (rows.first(), rows.last()) else {
            return Err(Error::new("there are no rows of data"));
        };
        if rows.len() == 1
            && top.names.is_none()
            && !expect.has_vertices()
            && !first.cells.iter().any(|cell| number::is_quantity(cell) || is_missing(cell) || lists::is_packed(cell))
        {
            return Err(Error::new("there are no rows of data, only a line of text"));
        }
        let names =
            top.names.or(stamp.as_ref().map(|stamp| stamp.columns.clone()).filter(|names| names.len() == top.width));
        let columns = names.map_or_else(|| Column::unnamed(top.width), Column::named);
        let spellings = vec![number::Spelling::default(); columns.len()];
        let (body, tally) = (first.start..text.len(), OnceLock::new());
        let mut table = Self { source, text, dialect, body, spellings, tally, columns, stamp };
        let may_count = matches!(expect, Expect::Points) && source.header.is_none() && top.header.is_empty();
        let rows = if may_count { table.skip_count(rows, options.header.is_none()) } else { rows };
        table.skip_top(start, top.header, notes);
        table.skip_end(notes);
        let rows = &rows[..rows.partition_point(|row| row.start < table.body.end)];
        table.survey_contents(rows, last.end >= text.len());
        // The points in a rendered table are our own.
        let decimal_comma = if source.dialect.is_some() { Some(false) } else { options.decimal_comma };
        table.survey_spellings(rows, decimal_comma, notes)?;
        Ok(table)
    }

    /// An error in the row that starts at `offset`.
    pub fn error(&self, offset: usize, cause: impl std::fmt::Display) -> Error {
        Error::at(self.unit(), self.source.line_at(offset), cause)
    }

    /// The cells of its header, or labels if it has none.
    pub fn names(&self) -> Vec<String> {
        self.columns.iter().map(|column| column.name.clone().unwrap_or_else(|| column.label())).collect()
    }

    /// The number of cells that a row must have: empty cells and remarks at the end may be left off.
    fn needed(&self) -> usize {
        self.columns.iter().rposition(|column| column.content.is_numeric()).map_or(0, |last| last + 1)
    }
}
