//! Splits a row of text into cells.

use std::borrow::Cow;

use crate::io::limits;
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
    /// The line is one cell.
    None,
}

impl Separator {
    pub fn is_blank(self) -> bool {
        matches!(self, Self::Spaces | Self::Gaps)
    }

    fn find(self, line: &[u8]) -> Option<usize> {
        match self {
            Self::Char(separator) => line.iter().position(|&byte| byte == separator),
            Self::Spaces => line.iter().position(|&byte| byte == b' ' || byte == b'\t'),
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
pub(super) fn split<'a>(
    text: &'a str,
    start: usize,
    separator: Separator,
    cells: &mut Cells<'a>,
) -> Result<usize, String> {
    let bytes = text.as_bytes();
    let (mut at, mut end) = (start, line_end(text, start));
    cells.clear();
    loop {
        if end - start > limits::LINE_BYTES {
            return Err(format!("the line is longer than the limit of {} MiB", limits::LINE_BYTES >> 20));
        }
        at = separator.skip_padding(bytes, at);
        if separator.is_blank() && (at == end || (!cells.is_empty() && bytes[at..end].starts_with(b"# "))) {
            break;
        }
        let (cell, stop) = in_quotes(text, at, separator).unwrap_or_else(|| {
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

/// The quoted cell at `at` and the offset of what ends it. Quotes that do not enclose a whole cell are plain text.
fn in_quotes(text: &str, at: usize, separator: Separator) -> Option<(Cow<'_, str>, usize)> {
    let bytes = text.as_bytes();
    if bytes.get(at) != Some(&b'"') {
        return None;
    }
    let (mut close, mut doubled) = (at + 1, false);
    loop {
        close += memchr::memchr(b'"', &bytes[close..])?;
        if bytes.get(close + 1) != Some(&b'"') {
            break;
        }
        (close, doubled) = (close + 2, true);
    }
    let after = separator.skip_padding(bytes, close + 1);
    let stop = match bytes.get(after) {
        None | Some(b'\n') => after,
        Some(&byte) if separator == Separator::Char(byte) => after,
        Some(_) if separator.is_blank() && separator.find(&bytes[close + 1..after]) == Some(0) => close + 1,
        Some(_) => return None,
    };
    let inside = &text[at + 1..close];
    Some((if doubled { inside.replace("\"\"", "\"").into() } else { inside.into() }, stop))
}

/// What a line is before it is split.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Opening {
    Row,
    /// Empty, a ruled line or a code fence.
    Blank,
    Comment,
    /// Starts like a comment but may be a row, as `#ff0000,1,2` is.
    Marked,
}

pub(super) fn opening(line: &str) -> Opening {
    match trim(line).as_bytes() {
        [] | [b'`', b'`', b'`', ..] => Opening::Blank,
        [b'#' | b'%'] | [b'#' | b'%', b' ' | b'#' | b'%', ..] | [b'/', b'/', ..] => Opening::Comment,
        [b'#' | b'%', ..] => Opening::Marked,
        [b'-' | b'=' | b'+' | b'|', ..] if is_ruled(line) => Opening::Blank,
        _ => Opening::Row,
    }
}

fn is_ruled(line: &str) -> bool {
    line.bytes().all(|byte| b"-=+|: \t\r".contains(&byte)) && (line.contains("---") || line.contains("==="))
}

/// Whether a row is only separators. A lone `""` is not: that is how a one-column table shows a missing value.
pub(super) fn is_empty_row(cells: &Cells<'_>) -> bool {
    cells.len() != 1 && cells.iter().all(|cell| cell.is_empty())
}
