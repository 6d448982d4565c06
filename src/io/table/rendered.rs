//! The text of a table, whatever file it came from. Other formats are rendered as CSV, so that one set of rules
//! about headers, names and numbers serves them all.

use std::borrow::Cow;
use std::fmt::{self, Display, Write};

use super::cells::{Dialect, Quotes, Separator};
use super::places::Places;
use crate::io::columns::Kind;
use crate::io::geometry::System;
use crate::io::stamp::Stamp;
use crate::io::{Result, text};

#[derive(Default)]
pub(in crate::io) struct TableText<'a> {
    pub text: Cow<'a, str>,
    /// Where the table starts.
    pub(super) start: usize,
    /// What messages call a line.
    pub(super) unit: &'static str,
    /// If it was rendered, where each line or row of its file starts.
    pub(super) starts: Option<Vec<usize>>,
    pub(super) dialect: Option<Dialect>,
    pub(super) header: Option<bool>,
    pub(super) stamp: Option<Stamp>,
    /// Those that its file declares, column by column.
    pub kinds: Vec<Option<Kind>>,
    /// Whether each column has decimal commas, if that is settled.
    pub(super) decimal_commas: Vec<bool>,
    /// Those that its file declares for columns of geometries.
    pub systems: Vec<Option<System>>,
    /// If its rows are the points of geometries.
    pub places: Option<Places>,
}

impl<'a> TableText<'a> {
    /// Delimited text, whose layout is yet to be worked out.
    pub fn new(text: Cow<'a, str>) -> Result<Self> {
        let start = text.len() - text.trim_start_matches('\n').len();
        Ok(Self { stamp: Stamp::parse(&text)?, text, start, unit: "line", ..Self::default() })
    }

    pub(super) fn is_rendered(&self) -> bool {
        self.starts.is_some()
    }

    /// The number of the line or row in its file that an offset belongs to.
    pub(super) fn line_at(&self, offset: usize) -> usize {
        match &self.starts {
            Some(starts) => starts.partition_point(|&start| start <= offset),
            None => text::line_at(&self.text, offset),
        }
    }
}

/// Shows the shortest digits that read back as the same number, of either precision.
pub(in crate::io) struct Shortest<T>(pub T);

impl<T: Into<f64> + Copy + fmt::Debug> Display for Shortest<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value: f64 = self.0.into();
        if value.fract() == 0.0 && value.abs() < 1e16 {
            write!(formatter, "{value}")
        } else {
            write!(formatter, "{:?}", self.0)
        }
    }
}

/// CSV in the making. Each cell of the open row has a comma after it.
#[derive(Default)]
pub(in crate::io) struct Rendered {
    text: String,
    /// Where the open row starts.
    row: usize,
    starts: Vec<usize>,
}

impl Rendered {
    /// Starts with a row of names, which messages do not count.
    pub fn headed(names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let mut table = Self::default();
        names.into_iter().for_each(|name| table.text(name.as_ref()));
        table.end_row_of(0);
        table
    }

    pub fn text(&mut self, cell: &str) {
        if !cell.is_empty() {
            let _ = write!(self.text, "\"{}\"", cell.replace('"', "\"\""));
        }
        self.text.push(',');
    }

    /// A cell that needs no quotes.
    pub fn plain(&mut self, cell: impl Display) {
        let _ = write!(self.text, "{cell}");
        self.text.push(',');
    }

    pub fn number(&mut self, value: f64) {
        self.plain(Shortest(value));
    }

    /// A number, or an empty cell.
    pub fn optional(&mut self, value: Option<f64>) {
        if let Some(value) = value { self.number(value) } else { self.text("") }
    }

    pub fn end_row(&mut self) {
        self.end_row_of(self.starts.len() + 1);
    }

    /// Ends a row that comes from the line of this number.
    pub fn end_row_of(&mut self, line: usize) {
        self.starts.resize(line.max(self.starts.len()), self.row);
        self.text.truncate(self.text.strip_suffix(',').unwrap_or(&self.text).len());
        self.text.push('\n');
        self.row = self.text.len();
    }

    pub fn bytes(&self) -> usize {
        self.text.len()
    }

    /// `unit` is what messages call a row. With no word on its `header`, it is a sheet that may have titles and gaps.
    pub fn finish(self, unit: &'static str, header: Option<bool>) -> TableText<'static> {
        let dialect = Dialect { quotes: Quotes::Ours, only_rows: header.is_some(), ..Separator::Char(b',').into() };
        let (text, starts, dialect) = (self.text.into(), Some(self.starts), Some(dialect));
        TableText { text, unit, starts, dialect, header, ..TableText::default() }
    }
}
