//! The first rows of a table, from which its shape is worked out.

use std::collections::BTreeMap;

use super::cells::{self, Cells, Dialect};
use crate::io::text::line_at;
use crate::io::{Error, Result, tally};

const ROWS: usize = 400;
const BYTES: usize = 1 << 16;
/// However long rows are, this many are looked at, unless they are huge.
const FEWEST_ROWS: usize = 12;
const MOST_BYTES: usize = 1 << 24;

pub(super) struct Line<'a> {
    pub start: usize,
    pub end: usize,
    pub cells: Cells<'a>,
    /// Whether it starts like a comment.
    pub marked: bool,
    pub after_blank: bool,
    /// The comment right above it, and where that starts.
    pub comment: Option<(usize, &'a str)>,
}

/// The first rows from `start` that are neither empty nor plainly comments.
pub(super) fn take(text: &str, mut start: usize, dialect: Dialect) -> Result<Vec<Line<'_>>> {
    let (mut lines, mut bytes) = (Vec::new(), 0);
    let (mut after_blank, mut comment) = (false, None);
    while start < text.len() && lines.len() < ROWS && bytes < if lines.len() < FEWEST_ROWS { MOST_BYTES } else { BYTES }
    {
        let line_end = cells::line_end(text, start);
        let (line, mut end, mut cells) = (&text[start..line_end], line_end + 1, Cells::new());
        // Above the table, numbers after a mark are its size or its date.
        let opening = cells::opening(line, Dialect { has_words: dialect.has_words && !lines.is_empty(), ..dialect });
        let refused = |cause| Error::on_line(line_at(text, start), cause);
        match opening {
            tally::Line::Row => end = cells::split(text, start, dialect, &mut cells).map_err(refused)?,
            tally::Line::Marked => drop(cells::split(line, 0, dialect, &mut cells).map_err(refused)?),
            _ => {}
        }
        let marked = opening == tally::Line::Marked;
        if opening == tally::Line::Comment {
            comment = Some((start, line));
        } else if cells::is_empty_row(&cells, dialect) {
            after_blank = true;
        } else {
            bytes += end - start;
            lines.push(Line { start, end: end.min(text.len()), cells, marked, after_blank, comment });
            (after_blank, comment) = (false, marked.then_some((start, line)));
        }
        start = end;
    }
    Ok(lines)
}

/// The lines that show best what a row looks like: none that starts like a comment, unless nearly all do.
pub(super) fn telling<'s, 'a>(lines: &'s [Line<'a>]) -> Vec<&'s Line<'a>> {
    let plain: Vec<_> = lines.iter().filter(|line| !line.marked).collect();
    let only_a_header =
        plain.len() == 1 && !lines[0].marked && !plain[0].cells.iter().any(|cell| super::is_number(cell));
    if plain.is_empty() || only_a_header { lines.iter().collect() } else { plain }
}

/// The later half, which no title or header reaches.
pub(super) fn tail<T>(lines: &[T]) -> &[T] {
    &lines[lines.len().div_ceil(2).min(lines.len().saturating_sub(1))..]
}

/// The most common width, the greater on a tie, and how often it occurs.
pub(super) fn usual_width(widths: impl Iterator<Item = usize>) -> Option<(usize, usize)> {
    let mut counts = BTreeMap::new();
    widths.for_each(|width| *counts.entry(width).or_insert(0) += 1);
    counts.into_iter().max_by_key(|&(_, count)| count)
}
