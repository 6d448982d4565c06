//! The lines above and below a table's rows. Each is counted in a note, unless it is empty.

use std::ops::Range;

use super::number::{is_missing, is_quantity};
use super::sample::{self, Line};
use super::{Table, cells};
use crate::io::Notes;
use crate::io::columns::{folded, is_among};
use crate::io::error::{counted, quoted};
use crate::io::text::{is_invisible, trim};

impl Table<'_> {
    /// Leaves out a first line with the number of rows, alone or before that of the columns. With `may_be_full`, it may
    /// be as wide as the rows if those have fractions.
    pub(super) fn skip_count<'r, 'l>(&mut self, rows: &'r [Line<'l>], may_be_full: bool) -> &'r [Line<'l>] {
        let ([first, second, ..], width @ 2..) = (rows, self.columns.len()) else { return rows };
        let words = first.cells.iter().flat_map(|cell| cell.split([' ', ','])).filter(|word| !word.is_empty());
        let is_apart = first.cells.len() < width || (may_be_full && second.cells.iter().all(|cell| cell.contains('.')));
        let count = match words.take(3).map(str::parse).collect::<Result<Vec<usize>, _>>().as_deref() {
            Ok(&[count]) if is_apart || width > 2 => count,
            Ok(&[count, columns]) if is_apart && columns == width => count,
            _ => return rows,
        };
        if self.filled_lines(second.start..self.body.end).count() != count {
            return rows;
        }
        self.body.start = second.start;
        &rows[1..]
    }

    /// Notes the titles, comments and units between `start` and the body.
    pub(super) fn skip_top(&self, start: usize, header: Range<usize>, notes: &mut Notes) {
        let lines = self.filled_lines(start..self.body.start).filter(|(at, _)| !header.contains(at));
        self.note(lines, "above the data", notes);
    }

    /// Leaves out empty lines at the end, a last row of totals, and remarks set off from the data by an empty line.
    pub(super) fn skip_end(&mut self, notes: &mut Notes) {
        if let Some(footer) = self.footer().filter(|_| self.source.header.is_none()) {
            self.note(self.filled_lines(footer..self.body.end), "below the data", notes);
            self.body.end = footer;
        }
        if self.dialect.separator.is_blank() || !self.dialect.only_rows {
            let filled = self.text[self.body.clone()].trim_end_matches(is_invisible).len();
            self.body.end = self.body.end.min(cells::line_end(self.text, self.body.start + filled) + 1);
        }
    }

    fn filled_lines(&self, range: Range<usize>) -> impl Iterator<Item = (usize, &str)> {
        let lines = self.text[range.clone()].split_inclusive('\n');
        let placed = lines.scan(range.start, |at, line| Some((std::mem::replace(at, *at + line.len()), trim(line))));
        placed.filter(|(_, line)| !line.is_empty())
    }

    fn note<'t>(&self, mut lines: impl Iterator<Item = (usize, &'t str)>, place: &str, notes: &mut Notes) {
        if let Some((_, first)) = lines.next() {
            notes.push(format!("skipped {} {place}, from {}", counted(1 + lines.count(), self.unit()), quoted(first)));
        }
    }

    /// Where the totals or remarks start.
    fn footer(&self) -> Option<usize> {
        const TOTALS: &str = "total totals grandtotal sum summe gesamt totale totaal";
        const REACH: usize = 1 << 12;
        let near_end = self.text.len().saturating_sub(REACH).max(self.body.start);
        let skip = memchr::memchr(b'\n', &self.text.as_bytes()[near_end..])?;
        let lines = sample::take(self.text, near_end + skip + 1, self.dialect).ok()?;
        let words = |line: &Line<'_>| -> Vec<String> {
            line.cells.iter().filter(|cell| !is_missing(cell) && !is_quantity(cell)).map(|cell| folded(cell)).collect()
        };
        let is_remark =
            |line: &&Line<'_>| line.cells.len() < self.columns.len() && words(line).len() == line.cells.len();
        let remarks = lines.len() - lines.iter().rev().take_while(is_remark).count();
        let mut cut = if lines.get(remarks).is_some_and(|line| line.after_blank) { remarks } else { lines.len() };
        if cut > 0 && self.columns.len() > 1 && matches!(&words(&lines[cut - 1])[..], [word] if is_among(word, TOTALS))
        {
            cut -= 1;
        }
        let reached_end = lines.last().is_some_and(|line| trim(&self.text[line.end..]).len() < 64);
        lines.get(cut).filter(|_| reached_end).map(|line| line.start)
    }
}
