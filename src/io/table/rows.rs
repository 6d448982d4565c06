//! Walks a table's rows of data.

use std::borrow::Cow;

use super::cells::{self, Cells, Dialect, Quotes, Separator};
use super::header::is_marked_row;
use super::number::{UNCALCULATED, parse};
use super::{Table, is_missing, is_number};
use crate::io::Result;
use crate::io::error::{counted, quoted};
use crate::io::tally::{Line, Tally};
use crate::io::text::trim;

/// A row with the right number of cells, and the means to move on to the next.
pub(in crate::io) struct Row<'t, 'a> {
    table: &'t Table<'a>,
    needed: usize,
    cells: Cells<'a>,
    /// The offset of the row in the text.
    pub start: usize,
    /// The lines so far that were no plain rows.
    pub(super) tally: Tally,
}

impl<'a> Table<'a> {
    /// Stops at the first cause that `visit` gives, and makes it an error on that row's line.
    pub fn for_each_row(&self, mut visit: impl FnMut(&Row<'_, 'a>) -> Result<(), String>) -> Result<()> {
        let (mut row, mut at) = (Row::new(self), self.body.start);
        while at < self.body.end {
            let visited =
                row.read(at).and_then(|(is_data, next)| if is_data { visit(&row).map(|()| next) } else { Ok(next) });
            at = visited.map_err(|cause| self.error(at, cause))?;
        }
        self.tally.get_or_init(|| row.tally);
        Ok(())
    }

    /// The same, with the number of each row's line.
    pub fn for_each_line(&self, mut visit: impl FnMut(&Row<'_, 'a>, usize) -> Result<(), String>) -> Result<()> {
        let (mut line, mut counted_to) = (1, 0);
        self.for_each_row(|row| {
            line += memchr::memchr_iter(b'\n', &self.text.as_bytes()[counted_to..row.start]).count();
            counted_to = row.start;
            visit(row, if self.source.is_rendered() { self.source.line_at(row.start) } else { line })
        })
    }

    /// Whether some row meets a test. A faulty row ends the search, and is reported when the rows are read.
    pub fn any_row(&self, mut test: impl FnMut(&Row<'_, 'a>) -> bool) -> bool {
        let mut found = false;
        let _ = self.for_each_row(|row| {
            found = test(row);
            if found { Err(String::new()) } else { Ok(()) }
        });
        found
    }

    /// What a line is called in messages.
    pub fn unit(&self) -> &'static str {
        self.source.unit
    }
}

impl<'t, 'a> Row<'t, 'a> {
    pub(super) fn new(table: &'t Table<'a>) -> Self {
        Self { table, needed: table.needed(), cells: Cells::new(), start: 0, tally: Tally::default() }
    }

    /// Moves to the line at `start`. Returns whether it is a row of data, and where the next line starts.
    pub(super) fn read(&mut self, start: usize) -> Result<(bool, usize), String> {
        let &Table { text, dialect, ref columns, .. } = self.table;
        let end = cells::line_end(text, start);
        let is_stray =
            |cell: &Cow<str>| cell.starts_with('"') && matches!(cell, Cow::Borrowed(it) if !it[1..].contains('"'));
        let (line, next) = match cells::opening(&text[start..end], dialect) {
            Line::Marked => {
                cells::split(&text[start..end], 0, dialect, &mut self.cells)?;
                let is_row = is_marked_row(&self.cells, columns.len(), columns[0].content);
                (if is_row { Line::Marked } else { Line::Comment }, end + 1)
            }
            Line::Row => match cells::split(text, start, dialect, &mut self.cells)? {
                next if cells::is_empty_row(&self.cells, dialect) => (Line::Blank, next),
                next if dialect.quotes == Quotes::Double && next > end + 1 => (Line::Continued, next),
                next if dialect.quotes == Quotes::Double && self.cells.iter().any(is_stray) => (Line::StrayQuote, next),
                next => (Line::Row, next),
            },
            other => (other, end + 1),
        };
        self.start = start;
        self.tally.add(line, start);
        if matches!(line, Line::Blank | Line::Comment) {
            return Ok((false, next));
        }
        if !self.fits() && !self.fits_in_apostrophes(&text[start..end]) {
            let narrow = dialect.separator == Separator::Char(b',') && self.cells.len().max(columns.len()) == 2;
            let hint = if narrow && is_number(&self.cells.join(",")) {
                "; for decimal commas give --decimal comma"
            } else if start == self.table.body.start {
                "; --skip-lines ignores lines above the table"
            } else {
                ""
            };
            let (found, expected) = (counted(self.cells.len(), "value"), counted(columns.len(), "column"));
            return Err(format!("the row has {found}, but the table has {expected}{hint}"));
        }
        Ok((true, next))
    }

    fn fits(&self) -> bool {
        self.cells.len() >= self.needed && self.cells.iter().skip(self.table.columns.len()).all(|cell| cell.is_empty())
    }

    /// A writer that quotes only where it must may show its apostrophes long after the first rows.
    fn fits_in_apostrophes(&mut self, line: &'a str) -> bool {
        let (dialect, mut cells) = (self.table.dialect, Cells::new());
        let fits = dialect.quotes == Quotes::Double
            && !line.contains('"')
            && cells::split(line, 0, Dialect { quotes: Quotes::Single, ..dialect }, &mut cells).is_ok()
            && cells.len() == self.table.columns.len();
        if fits {
            self.cells = cells;
        }
        fits
    }

    pub fn cell(&self, position: usize) -> &str {
        self.cells.get(position).map_or("", |cell| cell)
    }

    /// The finite number in a column, or `None` if it is missing.
    pub fn number(&self, position: usize) -> Result<Option<f64>, String> {
        let (cell, spelling) = (self.cell(position), &self.table.spellings[position]);
        let problem = match spelling.parse(cell) {
            Some(value) if value.is_finite() => return Ok(Some(value)),
            Some(_) => "is not a finite number",
            None if is_missing(cell) => return Ok(None),
            None if cell == UNCALCULATED => "is a formula that was never worked out; recalculate and save the workbook",
            None if is_number(cell) && spelling.decimal_comma => "has a decimal point, but the others have a comma",
            None if is_number(cell) => "has a decimal comma, but the others do not",
            None => "is not a number",
        };
        Err(format!("{} in column {} {problem}", quoted(trim(cell)), self.table.columns[position].shown()))
    }

    /// The same, where `inf` is allowed too.
    pub fn number_or_infinity(&self, position: usize) -> Result<Option<f64>, String> {
        let is_infinite =
            || ["inf", "+inf", "infinity", "∞"].iter().any(|word| word.eq_ignore_ascii_case(trim(self.cell(position))));
        self.number(position).or_else(|cause| if is_infinite() { Ok(Some(f64::INFINITY)) } else { Err(cause) })
    }

    /// The name of a vertex, less the thousands separators that a spreadsheet may have put in a number.
    pub fn name(&self, position: usize) -> Cow<'_, str> {
        let cell = trim(self.cell(position));
        let spelling = &self.table.spellings[position];
        let is_plain = cell.bytes().all(|byte| byte.is_ascii_digit() || (byte == b'.' && !spelling.decimal_comma));
        if is_plain || !self.table.columns[position].content.is_numeric() || cell.contains(char::is_alphabetic) {
            return cell.into();
        }
        let whole =
            parse(cell, spelling.decimal_comma).filter(|value| value.fract() == 0.0 && (0.0..9e15).contains(value));
        whole.filter(|_| !cell.starts_with(['+', '-'])).map_or(cell.into(), |value| value.to_string().into())
    }

    /// Whether a cell that should name a vertex is missing. Among names that are words, only an empty one is.
    pub fn lacks_name(&self, position: usize) -> bool {
        let cell = self.cell(position);
        trim(cell).is_empty()
            || cell == UNCALCULATED
            || (self.table.columns[position].content.is_numeric() && is_missing(cell))
    }

    /// The cause to give where a column has no value.
    pub fn missing(&self, position: usize) -> String {
        let seen = match trim(self.cell(position)) {
            "" => String::new(),
            UNCALCULATED => " (a formula that was never worked out)".into(),
            cell => format!(" ({})", quoted(cell)),
        };
        format!("column {} has no value{seen}", self.table.columns[position].shown())
    }
}
