//! Tells a table's title and header from its first row of data.

use std::borrow::Cow;
use std::ops::Range;

use super::Expect;
use super::cells::{self, Cells, Separator};
use super::lists::is_packed;
use super::number::{content, is_missing, is_quantity, parse};
use super::sample::{self, Line};
use crate::io::Notes;
use crate::io::columns::{Content, folded, is_among};
use crate::io::text::trim;

/// What a table of vertices or edges may call its columns. With no numbers below, only these show a header.
const VERTEX_WORDS: &str = "from to source target src dst start end origin destination u v tail head node1 node2 \
    fromnodeid vertex vertices node nodes id name site sites client clients center centers centre facility location \
    city town osmid";

/// The top of a table.
pub(super) struct Top {
    pub names: Option<Vec<String>>,
    pub width: usize,
    /// The index in the sample of the first row of data.
    pub first_row: usize,
    /// Where in the text the names are.
    pub header: Range<usize>,
}

struct Shape<'s, 'a> {
    /// The sample without its comments, each line with its index there.
    lines: Vec<(usize, &'s Line<'a>)>,
    width: usize,
    contents: Vec<Content>,
    expect: Expect<'s>,
    separator: Separator,
}

pub(super) fn find(
    sample: &[Line<'_>],
    separator: Separator,
    expect: Expect<'_>,
    header: Option<bool>,
    notes: &mut Notes,
) -> Top {
    let shape = Shape::of(sample, separator, expect);
    let lines = &shape.lines;
    let (header_at, first_row) = match header {
        Some(false) => (None, 0),
        Some(true) => {
            let at = lines.iter().position(|(_, line)| shape.could_be_header(line)).unwrap_or(0);
            (Some(at), at + 1)
        }
        None => shape.guess(notes),
    };
    let header_line = header_at.and_then(|at| lines.get(at));
    let mut names = header_line.map(|(_, line)| (shape.names(&line.cells), line.start..line.end));
    if header.is_none() && names.is_none() {
        let comment = lines.get(first_row).and_then(|(_, line)| line.comment);
        names = comment.and_then(|(start, text)| Some((shape.names_in_comment(text)?, start..start + text.len())));
    }
    let (names, header) = names.unzip();
    Top {
        width: names.as_ref().map_or(shape.width, Vec::len),
        names,
        first_row: lines.get(first_row).map_or(sample.len(), |line| line.0),
        header: header.unwrap_or_default(),
    }
}

/// Whether a line that starts like a comment is a row of a table with these columns.
pub(super) fn is_marked_row(cells: &Cells<'_>, width: usize, first: Content) -> bool {
    cells.len() == width && (is_missing(&cells[0]) || (first == Content::Text && width > 1))
}

fn is_word(cell: &str) -> bool {
    !is_missing(cell)
        && !is_quantity(cell)
        && !trim(cell).starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c))
}

fn filled(line: &Line<'_>) -> usize {
    line.cells.iter().filter(|cell| !cell.is_empty()).count()
}

impl<'s, 'a> Shape<'s, 'a> {
    fn of(sample: &'s [Line<'a>], separator: Separator, expect: Expect<'s>) -> Self {
        let telling = sample::telling(sample);
        let has_number = |line: &&Line<'_>| line.cells.iter().any(|cell| is_quantity(cell));
        let rows = &telling[telling.iter().position(has_number).unwrap_or(0)..];
        let width = sample::usual_width(rows.iter().map(|line| line.cells.len())).map_or(1, |(width, _)| width);
        let typical: Vec<_> = rows.iter().filter(|line| line.cells.len() == width).collect();
        let typical = if typical.len() > 6 { sample::tail(&typical) } else { &typical };
        let contents: Vec<_> = (0..width).map(|at| content(typical.iter().map(|line| &*line.cells[at]))).collect();
        let is_row = |(_, line): &(usize, &Line<'_>)| !line.marked || is_marked_row(&line.cells, width, contents[0]);
        Self { lines: sample.iter().enumerate().filter(is_row).collect(), width, contents, expect, separator }
    }

    /// The line's cells in the columns that hold numbers.
    fn numeric<'l>(&'l self, line: &'l Line<'_>) -> impl Iterator<Item = &'l str> + Clone {
        line.cells.iter().zip(&self.contents).filter(|(_, content)| content.is_numeric()).map(|(cell, _)| &**cell)
    }

    fn fits(&self, line: &Line<'_>) -> bool {
        let needed = self.contents.iter().rposition(|&content| content != Content::Empty).map_or(0, |last| last + 1);
        line.cells.len() >= needed && line.cells.iter().skip(self.width).all(|cell| cell.is_empty())
    }

    /// R leaves the column of row names out of the header.
    fn lacks_index(&self, cells: &Cells<'_>) -> bool {
        let first = self.contents[0];
        cells.len() + 1 == self.width
            && self.contents[self.width - 1] != Content::Empty
            && (first == Content::Counter || (self.width > 2 && first != Content::Numbers))
    }

    fn could_be_header(&self, line: &Line<'_>) -> bool {
        // Rows may leave off their last cells.
        let wider = line.cells.len() > self.width
            && self.width > 1
            && !self.separator.is_blank()
            && line.cells.iter().all(|cell| is_word(cell));
        wider || (self.fits(line) && 2 * filled(line) >= self.width.min(3)) || self.lacks_index(&line.cells)
    }

    fn names(&self, cells: &Cells<'_>) -> Vec<String> {
        let index = self.lacks_index(cells).then_some("");
        let mut names: Vec<_> =
            index.into_iter().chain(cells.iter().map(|cell| trim(cell))).map(str::to_owned).collect();
        names.resize(names.len().max(self.width), String::new());
        names
    }

    /// NumPy and many loggers write the header as a comment.
    fn names_in_comment(&self, comment: &str) -> Option<Vec<String>> {
        let comment = comment.trim_start().trim_start_matches(['#', '%', '/']);
        [self.separator, Separator::Char(b','), Separator::Spaces].into_iter().find_map(|separator| {
            let mut cells = Cells::new();
            cells::split(comment, 0, separator.into(), &mut cells).ok()?;
            let named = cells.len() == self.width && !cells.iter().any(|cell| is_quantity(cell) || cell.ends_with(':'));
            ((!self.expect.has_vertices() || is_among(&folded(cells.first()?), VERTEX_WORDS))
                && named
                && self.width > 1)
                .then(|| self.names(&cells))
        })
    }

    /// Whether the line starts with a vertex, however much it looks like a header.
    fn starts_with_vertex(&self, at: usize) -> bool {
        let line = self.lines[at].1;
        match self.expect {
            Expect::Vertices(is_vertex) => line.cells.iter().any(|cell| is_vertex(cell)),
            Expect::Edges if self.width < 3 || !self.numeric(line).last().is_some_and(is_word) => {
                let later = self.lines[at + 1..].iter();
                let recurs = |cell: &Cow<'_, str>| !cell.is_empty() && line.cells.iter().take(2).any(|end| end == cell);
                later.flat_map(|(_, line)| line.cells.iter().take(2)).any(recurs)
            }
            _ => false,
        }
    }

    fn is_header(&self, at: usize) -> bool {
        let line = self.lines[at].1;
        if !self.could_be_header(line) || self.starts_with_vertex(at) {
            return false;
        }
        if self.lacks_index(&line.cells) {
            return line.cells.iter().all(|cell| is_word(cell))
                && self.lines.get(at + 1).is_some_and(|next| !next.1.after_blank);
        }
        // A geometry or a list tells as much as a number does.
        let below = self.lines.get(at + 1).map_or(&[][..], |next| &next.1.cells);
        if line.cells.iter().zip(below).any(|(name, cell)| is_packed(cell) && is_word(name) && !is_packed(name))
            && !line.cells.iter().any(|cell| is_quantity(cell))
        {
            return true;
        }
        let numeric = self.numeric(line);
        let only_counts = self.contents.iter().all(|&content| content == Content::Counter || !content.is_numeric());
        if self.expect.has_vertices() && only_counts && numeric.clone().all(str::is_empty) {
            let is_known = |cell: &str| {
                let first_word = cell.split(|c: char| !c.is_alphabetic()).next().unwrap_or_default();
                cell.is_empty()
                    || is_among(&folded(cell), VERTEX_WORDS)
                    || (self.width > 1 && first_word.len() > 1 && is_among(&folded(first_word), VERTEX_WORDS))
            };
            return line.cells.iter().take(2).all(|cell| is_known(cell))
                || is_among(&folded(&line.cells[0]), VERTEX_WORDS);
        }
        // A value such as "about 5" right under a header is a bad row, and not the header proper.
        let has_number = |cell: &str| cell.split_whitespace().any(is_quantity);
        let under_names = at > 0 && !line.after_blank && self.could_be_header(self.lines[at - 1].1);
        let ordinals = numeric.clone().count() > 1
            && numeric.clone().all(|cell| cell.contains(char::is_alphabetic) && !is_missing(cell));
        (ordinals || numeric.clone().any(is_word))
            && !numeric.clone().any(is_quantity)
            && !(under_names && numeric.clone().all(has_number))
    }

    fn is_data(&self, at: usize) -> bool {
        let line = self.lines[at].1;
        let mut numeric = self.numeric(line);
        let clean = numeric.clone().all(|cell| is_quantity(cell) || is_missing(cell)) && numeric.any(is_quantity);
        self.fits(line) && (clean || self.starts_with_vertex(at) || line.cells.iter().any(|cell| is_packed(cell)))
    }

    /// The header's place in `lines`, and that of the first row of data.
    fn guess(&self, notes: &mut Notes) -> (Option<usize>, usize) {
        const DEEPEST_HEADER: usize = 100;
        let reach = self.lines.len().min(DEEPEST_HEADER);
        // Details of an export, such as "Version,3", may pass for data, but an empty line sets the header off from
        // them.
        let is_detail = |&at: &usize| filled(self.lines[at].1) <= 2 && is_word(&self.lines[at].1.cells[0]);
        let details = (0..reach.min(20)).take_while(|at| self.width > 2 && is_detail(at)).count();
        let set_off = (1..reach.min(details + 1)).find(|&at| self.lines[at].1.after_blank && self.is_header(at));
        let clean = (set_off.unwrap_or(0)..reach).find(|&at| self.is_data(at));
        if let Some(last) = (0..clean.unwrap_or(reach)).rev().find(|&at| self.is_header(at)) {
            let above_units = last > 0 && is_units(self.lines[last].1) && self.is_header(last - 1);
            let dashes = self
                .lines
                .get(last + 1)
                .is_some_and(|(_, line)| line.cells.iter().all(|cell| matches!(&**cell, "" | "-")));
            let header = last - usize::from(above_units && !self.lines[last].1.after_blank);
            // Dashes right under the names stand where units would.
            return (
                Some(header),
                last + 1 + usize::from(dashes && self.lines[last + 1].1.cells.iter().any(|cell| cell == "-")),
            );
        }
        // A title has the wrong width, or nothing beside it, and starts with a word.
        let is_title = |&at: &usize| {
            let line = self.lines[at].1;
            let apart = !self.fits(line) || (filled(line) == 1 && self.width > 1 && self.lines[at + 1].1.after_blank);
            apart && is_word(&line.cells[0]) && !self.starts_with_vertex(at)
        };
        let first = (0..reach.saturating_sub(1)).take_while(is_title).count();
        if self.expect.has_vertices() || first >= self.lines.len() || !self.has_numbers_for_names(first, notes) {
            return (None, first);
        }
        notes.push("took the first row for a header although it holds numbers; --no-header reads it as data".into());
        (Some(first), first + 1)
    }

    /// Headers such as `x,2020`, `town,2019,2020`, and pandas' `0,1,2`.
    fn has_numbers_for_names(&self, at: usize, notes: &mut Notes) -> bool {
        let (line, below) = (self.lines[at].1, &self.lines[at + 1..]);
        let whole = |cell: &str| cell.parse::<u32>().ok();
        let numeric = self.numeric(line);
        if below.is_empty() || !self.fits(line) {
            return false;
        }
        if numeric.clone().any(|cell| is_word(cell) && !cell.contains(|c: char| c.is_ascii_digit())) {
            return numeric.clone().all(|cell| !is_quantity(cell) || whole(cell).is_some());
        }
        let indexed = line.cells[0].is_empty() && self.contents[0] != Content::Numbers;
        let names = numeric.skip(usize::from(indexed && self.contents[0].is_numeric()));
        let Some(names) = names.map(whole).collect::<Option<Vec<_>>>().filter(|names| !names.is_empty()) else {
            return false;
        };
        let mut values = below.iter().flat_map(|(_, line)| self.numeric(line));
        let floats = below.len() > 1 && values.clone().all(|cell| whole(cell.trim_start_matches('-')).is_none());
        let doubt = "read the first row as data; if its numbers name the columns, give --header";
        if names.iter().copied().eq(0..names.len() as u32) {
            // pandas writes every float with a point, so whole numbers above such rows are names.
            let is_header = indexed || (floats && names.len() > 1);
            if !is_header && (names.len() > 2 || floats) {
                notes.push(doubt.into());
            }
            return is_header;
        }
        let is_year = |value: f64| (1800.0..2200.0).contains(&value);
        let rising = names.len() > 1 && names.is_sorted_by(|a, b| a < b);
        let years = rising && names.iter().all(|&name| is_year(name.into()));
        let is_header = years && below.len() > 1 && !values.any(|cell| parse(cell, false).is_some_and(is_year));
        notes.extend((!is_header && rising && floats).then(|| doubt.into()));
        is_header
    }
}

/// Whether the line gives units, as `(km),(km)` or `m,m,kg` does.
fn is_units(line: &Line<'_>) -> bool {
    let is_unit = |cell: &str| {
        is_missing(cell)
            || cell.starts_with(['(', '['])
            || is_quantity(&format!("1 {cell}"))
            || is_among(cell, "deg degrees unit units")
    };
    let repeats = (1..line.cells.len()).any(|at| !line.cells[at].is_empty() && line.cells[at] == line.cells[at - 1]);
    repeats || line.cells.iter().all(|cell| is_unit(cell))
}
