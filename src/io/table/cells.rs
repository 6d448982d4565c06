//! Splits a row of text into cells.

use std::borrow::Cow;

use super::number::{is_missing, is_number, is_quantity};
use crate::io::limits;
use crate::io::tally::Line;
use crate::io::text::trim;

pub(in crate::io) type Cells<'a> = Vec<Cow<'a, str>>;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::io) enum Separator {
    /// An ASCII character.
    Char(u8),
    /// Any run of spaces and tabs.
    Spaces,
    /// A tab or at least two spaces, so that a cell may hold several words.
    Gaps,
    /// Spaces between this many numbers, before which all else is one word.
    Words(usize),
    /// The line is one cell.
    None,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::io) enum Quotes {
    Double,
    /// Apostrophes, which reach over no line break.
    Single,
    /// Double quotes that we wrote, of which none is stray.
    Ours,
}

/// How lines are made into rows.
#[derive(Debug, Clone, Copy)]
pub(in crate::io) struct Dialect {
    pub separator: Separator,
    pub quotes: Quotes,
    /// Whether there are no comments, ruled lines or empty rows to skip.
    pub only_rows: bool,
    /// Whether a comment's mark with only numbers after it may be a word.
    pub has_words: bool,
}

impl From<Separator> for Dialect {
    fn from(separator: Separator) -> Self {
        Self { separator, quotes: Quotes::Double, only_rows: false, has_words: true }
    }
}

impl Separator {
    pub fn is_blank(self) -> bool {
        matches!(self, Self::Spaces | Self::Gaps | Self::Words(_))
    }

    fn find(self, line: &[u8]) -> Option<usize> {
        match self {
            Self::Char(separator) => line.iter().position(|&byte| byte == separator),
            Self::Spaces | Self::Words(_) => line.iter().position(|&byte| byte == b' ' || byte == b'\t'),
            Self::Gaps => (0..line.len()).find(|&at| matches!(line[at..], [b'\t', ..] | [b' ', b' ' | b'\t', ..])),
            Self::None => None,
        }
    }

    /// The first offset from `at` that is not padding.
    #[inline]
    pub fn skip_padding(self, bytes: &[u8], mut at: usize) -> usize {
        while bytes.get(at).is_some_and(|&byte| matches!(byte, b' ' | b'\t' | b'\r') && self != Self::Char(byte)) {
            at += 1;
        }
        at
    }
}

/// The offset of the `\n` that ends the line at `at`, or of the end of the text.
pub(super) fn line_end(text: &str, at: usize) -> usize {
    memchr::memchr(b'\n', &text.as_bytes()[at..]).map_or(text.len(), |length| at + length)
}

/// Fills `cells` from the row at `start`, which quotes may carry over several lines. Returns where the next starts.
pub(super) fn split<'a>(text: &'a str, start: usize, dialect: Dialect, cells: &mut Cells<'a>) -> Result<usize, String> {
    let (bytes, separator) = (text.as_bytes(), dialect.separator);
    let (mut at, mut end) = (start, line_end(text, start));
    let first_end = end;
    cells.clear();
    if let Separator::Words(numbers) = separator {
        limits::check_line(end - start)?;
        split_word(&text[start..end], numbers, cells);
        return Ok(text.len().min(end + 1));
    }
    loop {
        limits::check_line(end - start)?;
        at = separator.skip_padding(bytes, at);
        if separator.is_blank() && (at == end || (!cells.is_empty() && bytes[at..end].starts_with(b"# "))) {
            break;
        }
        let quoted = match dialect.quotes {
            Quotes::Single => in_quotes(&text[..end], at, separator, b'\''),
            Quotes::Ours => in_quotes(text, at, separator, b'"'),
            Quotes::Double => in_quotes(text, at, separator, b'"').filter(|&(_, stop)| {
                stop <= end || end > first_end || !are_rows(&text[start..line_end(text, stop)], separator)
            }),
        };
        let (cell, stop) = quoted.unwrap_or_else(|| {
            let stop = separator.find(&bytes[at..end]).map_or(end, |length| at + length);
            (trim(&text[at..stop]).into(), stop)
        });
        cells.push(cell);
        if cells.len() > limits::COLUMNS {
            let check =
                if text.starts_with(crate::io::stamp::MARK) { limits::check_width } else { limits::check_columns };
            check(cells.len())?;
        }
        if stop > end {
            end = line_end(text, stop);
        }
        if stop == end {
            break;
        }
        at = stop + 1;
    }
    Ok(text.len().min(end + 1))
}

/// A word may be any text, even with spaces or none at all, so unless a tab ends it, the numbers are counted
/// from the end of the line. One number too many stays a cell of its own, and so an error.
fn split_word<'a>(line: &'a str, numbers: usize, cells: &mut Cells<'a>) {
    if let Some((word, rest)) = line.split_once('\t').filter(|(word, _)| !word.is_empty()) {
        return cells.extend([word].into_iter().chain(rest.split_ascii_whitespace().take(numbers + 1)).map(Cow::from));
    }
    let mut word = line.trim_end_matches([' ', '\t', '\r']);
    while let Some((rest, last)) = word.rsplit_once([' ', '\t'])
        && (cells.len() < numbers || (cells.len() == numbers && is_number(last)))
    {
        cells.push(last.into());
        word = rest.trim_end_matches([' ', '\t']);
    }
    cells.push(word.into());
    cells.reverse();
}

/// Whether the lines that quotes would join are whole rows, so that the quotes belong to their words.
fn are_rows(lines: &str, separator: Separator) -> bool {
    let cells = |line| {
        let mut cells = Cells::new();
        split(line, 0, separator.into(), &mut cells).map_or_else(|_| Cells::new(), |_| cells)
    };
    let mut lines = lines.lines();
    let (first, last) = (cells(lines.next().unwrap_or_default()), lines.next_back().unwrap_or_default());
    let are_values = |(one, other): (&Cow<str>, &Cow<str>)| {
        [one, other].iter().all(|cell| is_quantity(cell) || is_missing(cell)) && !(one.is_empty() && other.is_empty())
    };
    let is_alike = |line| {
        let row = cells(line);
        let are_names = separator.is_blank() && !first.iter().chain(&row).any(|cell| is_quantity(cell));
        row.len() == first.len() && row.len() > 1 && (are_names || first.iter().zip(&row).any(are_values))
    };
    // Prose has commas, so two of its lines may well look like rows, but it seldom has tabs.
    let is_telling =
        separator.is_blank() || separator == Separator::Char(b'\t') || first.iter().any(|cell| cell == "\"");
    is_alike(last) && (is_telling || lines.any(is_alike))
}

/// The quoted cell at `at` and the offset of what ends it. Quotes that do not enclose a whole cell are plain text.
pub(super) fn in_quotes(text: &str, at: usize, separator: Separator, quote: u8) -> Option<(Cow<'_, str>, usize)> {
    let bytes = text.as_bytes();
    if bytes.get(at) != Some(&quote) {
        return None;
    }
    let (mut close, mut escaped) = (at + 1, false);
    loop {
        close += memchr::memchr(quote, &bytes[close..])?;
        close += match (bytes[close - 1], bytes.get(close + 1)) {
            (b'\\', _) if quote == b'\'' => 1,
            (_, Some(&next)) if next == quote => 2,
            _ => break,
        };
        escaped = true;
    }
    let after = separator.skip_padding(bytes, close + 1);
    let stop = match bytes.get(after) {
        None | Some(b'\n') => after,
        Some(&byte) if separator == Separator::Char(byte) => after,
        Some(_) if separator.is_blank() && separator.find(&bytes[close + 1..after]) == Some(0) => close + 1,
        Some(_) => return None,
    };
    let inside = &text[at + 1..close];
    let unescaped = || match quote {
        b'"' => inside.replace("\"\"", "\""),
        _ => inside.replace("''", "'").replace("\\'", "'"),
    };
    Some((if escaped { unescaped().into() } else { inside.into() }, stop))
}

/// What a line is before it is split.
pub(super) fn opening(line: &str, dialect: Dialect) -> Line {
    if dialect.only_rows {
        return match trim(line) {
            _ if !dialect.separator.is_blank() => Line::Row,
            "" => Line::Blank,
            line if line.starts_with(['#', '%']) && !line.ends_with(|last: char| last.is_ascii_digit()) => {
                Line::Comment
            }
            _ => Line::Row,
        };
    }
    let mark = match trim(line).as_bytes() {
        [] => return Line::Blank,
        [b'`', b'`', b'`', ..] => Line::Blank,
        [b'#' | b'%'] | [b'#' | b'%', b' ' | b'#' | b'%', ..] | [b'/', b'/', ..] => Line::Comment,
        [b'#' | b'%', ..] => return Line::Marked,
        [b'-' | b'=' | b'+' | b'|', ..] if is_ruled(line) => return Line::Blank,
        _ => return Line::Row,
    };
    if dialect.has_words && is_word_with_numbers(line, dialect) { Line::Marked } else { mark }
}

/// Whether what looks like a comment is a word such as `#` or `##ing` with nothing but numbers after it.
fn is_word_with_numbers(line: &str, dialect: Dialect) -> bool {
    let mut cells = Cells::new();
    let is_word = |word: &str| !word.contains(' ') && (!word.starts_with("//") || word == "//");
    split(line, 0, dialect, &mut cells).is_ok()
        && matches!(&cells[..], [word, numbers @ ..]
            if is_word(word) && !numbers.is_empty() && numbers.iter().all(|cell| is_number(cell)))
}

fn is_ruled(line: &str) -> bool {
    line.bytes().all(|byte| b"-=+|: \t\r".contains(&byte)) && (line.contains("---") || line.contains("==="))
}

/// Whether a row is only separators. A lone `""` is not: that is how a one-column table shows a missing value.
pub(super) fn is_empty_row(cells: &Cells<'_>, dialect: Dialect) -> bool {
    cells.is_empty() || !dialect.only_rows && cells.len() != 1 && cells.iter().all(|cell| cell.is_empty())
}
