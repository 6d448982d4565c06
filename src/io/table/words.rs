//! Word vectors in text: GloVe, and under a line of counts word2vec and fastText. Any text may be a word.

use std::borrow::Cow;

use super::TableText;
use super::cells::{self, Cells, Dialect, Quotes, Separator};
use super::number::{is_missing, is_quantity};
use crate::io::columns::Kind;
use crate::io::text::trim;
use crate::io::{Error, Result, limits};

/// The lines by which the format is told.
const TELLING_LINES: usize = 200;
/// With this many numbers after each name, and no header, a table is taken for word vectors whatever its words are.
const LONG_VECTOR: usize = 16;

fn lines(text: &str) -> impl Iterator<Item = &str> + Clone {
    text.lines().filter(|line| !trim(line).is_empty())
}

fn is_plain(word: &str) -> bool {
    fast_float2::parse::<f64, _>(word).is_ok()
}

/// The numbers at the end of a line, but for its first word.
fn length(line: &str) -> usize {
    let numbers =
        line.split_ascii_whitespace().rev().take(limits::COLUMNS + 1).take_while(|word| is_plain(word)).count();
    numbers.min(line.split_ascii_whitespace().take(numbers + 1).count().saturating_sub(1))
}

/// The words and their length that a first line declares, if the second bears that out.
fn counts(text: &str) -> Option<(usize, usize)> {
    let mut lines = lines(text);
    let counts: Option<Vec<usize>> =
        lines.next()?.split_ascii_whitespace().take(3).map(|word| word.parse().ok()).collect();
    let &[words, numbers] = &counts?[..] else { return None };
    let second = lines.next()?;
    let is_word_first = second.split_ascii_whitespace().next().is_some_and(|word| !is_plain(word));
    (numbers == length(second) && (numbers > 1 || is_word_first)).then_some((words, numbers))
}

/// Names with a few numbers are an ordinary table, unless some name would upset the reader of those.
pub(in crate::io) fn are_word_vectors(text: &str, is_called_so: bool) -> bool {
    if let Some((words, numbers)) = counts(text) {
        // Many benchmarks give the size of a plain table in its first line, and some number its rows.
        let has_word = lines(text).take(TELLING_LINES).any(|line| !line.split_ascii_whitespace().take(1).all(is_plain));
        return (numbers > 1 && (has_word || words == lines(text).count() - 1)) || is_called_so;
    }
    let (numbers, mut cells) = (lines(text).next().map_or(0, length), Cells::new());
    let (mut count, mut names, mut odd, mut punctuated, mut is_header) = (0, 0, false, 0, false);
    for line in lines(text).take(TELLING_LINES) {
        let is_split = numbers > 1 && cells::split(line, 0, Separator::Words(numbers).into(), &mut cells).is_ok();
        if !is_split || cells.len() != numbers + 1 || !cells[1..].iter().all(|cell| is_plain(cell)) {
            return false;
        }
        let word = &*cells[0];
        let is_quoted = word.len() > 2 && ["\"", "'"].iter().any(|mark| word.starts_with(mark) && word.ends_with(mark));
        names += usize::from(!is_quantity(word) && !is_missing(word) && !is_quoted);
        odd |= !is_quoted && word.contains(|c| "\"'`,;|#%/{[<".contains(c));
        punctuated += usize::from(word.contains([',', ';', '|', ' ', '\t']));
        let are_whole = cells[1..].iter().all(|cell| cell.parse::<u32>().is_ok());
        is_header = if count == 0 {
            are_whole && cells[1..].is_sorted_by(|a, b| (a.len(), a) < (b.len(), b))
        } else {
            is_header
        };
        count += 1;
    }
    let are_words = 2 * names > count && 2 * punctuated <= count && !is_header;
    are_words && (odd || is_called_so || numbers >= LONG_VECTOR)
}

pub(in crate::io) fn open(text: Cow<'_, str>) -> Result<TableText<'_>> {
    let (start, numbers) = match counts(&text) {
        Some((declared, numbers)) => {
            let words = lines(&text).count() - 1;
            if words != declared {
                let fix = "if it was cut on purpose, delete this line";
                return Err(Error::on_line(
                    1,
                    format!("it declares {declared} words, but the file has {words}; {fix}"),
                ));
            }
            (cells::line_end(&text, text.len() - text.trim_start().len()) + 1, numbers)
        }
        None => (0, lines(&text).next().map_or(0, length)),
    };
    limits::check_columns(numbers).map_err(|cause| Error::on_line(1, cause))?;
    if numbers == 0 {
        return Err(Error::on_line(1, "a word and its numbers must come here, with spaces between them"));
    }
    let dialect = Some(Dialect { separator: Separator::Words(numbers), quotes: Quotes::Ours, only_rows: true });
    let kinds = vec![Some(Kind::Other("the words"))];
    Ok(TableText { text, start, unit: "line", dialect, header: Some(false), kinds, ..TableText::default() })
}
