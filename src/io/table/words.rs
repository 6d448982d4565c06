//! Word vectors in text: GloVe, and under a line of counts word2vec and fastText. Any text may be a word.

use std::borrow::Cow;

use super::TableText;
use super::cells::{self, Cells, Dialect, Quotes, Separator};
use super::number::{is_missing, is_quantity};
use crate::io::columns::Kind;
use crate::io::tally::Line;
use crate::io::{Error, Result, limits};

/// The lines by which the format is told.
const TELLING_LINES: usize = 200;
/// With this many numbers after each name, and no header, a table is taken for word vectors whatever its words are.
const LONG_VECTOR: usize = 16;

fn dialect(numbers: usize) -> Dialect {
    Dialect { quotes: Quotes::Ours, only_rows: true, ..Separator::Words(numbers).into() }
}

fn lines(text: &str) -> impl Iterator<Item = &str> + Clone {
    text.lines().filter(|line| cells::opening(line, dialect(0)) == Line::Row)
}

fn is_plain(word: &str) -> bool {
    fast_float2::parse::<f64, _>(word).is_ok()
}

/// The numbers at the end of a line, but for its first word.
fn length(line: &str) -> usize {
    // A word that a tab ends may itself end in a number.
    let word = line.trim_end().split_once('\t').map_or("", |(word, _)| word);
    let line = &line[word.rfind(' ').unwrap_or(0)..];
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

/// Names with a few numbers are an ordinary table, unless some are mere punctuation.
pub(in crate::io) fn are_word_vectors(text: &str, is_called_so: bool) -> bool {
    if let Some((words, numbers)) = counts(text) {
        // Many benchmarks give the size of a plain table in its first line, while node2vec has numbers for words.
        let telling = || lines(text).skip(1).take(TELLING_LINES);
        let firsts = || telling().filter_map(|line| line.split_ascii_whitespace().next());
        let are_ids = || firsts().all(|first| first.parse::<u64>().is_ok()) && telling().all(|line| line.contains('.'));
        return is_called_so
            || numbers > 1 && (!firsts().all(is_plain) || (are_ids() && words == lines(text).count() - 1));
    }
    let (numbers, mut cells) = (lines(text).next().map_or(0, length), Cells::new());
    let (mut count, mut names, mut punctuated, mut is_telling) = (0, 0, 0, is_called_so || numbers >= LONG_VECTOR);
    for line in lines(text).take(TELLING_LINES) {
        let is_split = numbers > 1 && cells::split(line, 0, Separator::Words(numbers).into(), &mut cells).is_ok();
        if !is_split || cells.len() != numbers + 1 || !cells[1..].iter().all(|cell| is_plain(cell)) {
            return false;
        }
        let (word, tabs) = (&*cells[0], line.matches('\t').count());
        // Such a first line is a header of years, or a comment with the table's size.
        let rises = cells[1..].is_sorted_by(|a, b| (a.len(), a) < (b.len(), b));
        if count == 0
            && !is_called_so
            && cells[1..].iter().all(|cell| cell.parse::<u32>().is_ok())
            && (rises || word.starts_with(['#', '%']))
        {
            return false;
        }
        let is_quoted = word.len() > 2 && ["\"", "'"].iter().any(|mark| word.starts_with(mark) && word.ends_with(mark));
        names += usize::from(!is_quantity(word) && !is_missing(word) && !is_quoted);
        punctuated += usize::from(tabs > 1 || word.contains([',', ';', '|', ' ']));
        is_telling |= tabs == 1 || !(is_missing(word) || word.contains(char::is_alphanumeric));
        count += 1;
    }
    is_telling && 2 * names > count && 2 * punctuated <= count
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
            let first = lines(&text).next().map_or(0, |line| line.as_ptr().addr() - text.as_ptr().addr());
            (cells::line_end(&text, first) + 1, numbers)
        }
        None => (0, lines(&text).next().map_or(0, length)),
    };
    limits::check_columns(numbers).map_err(|cause| Error::on_line(1, cause))?;
    if numbers == 0 {
        return Err(Error::on_line(1, "a word and its numbers must come here, with spaces between them"));
    }
    let dialect = Some(dialect(numbers));
    let kinds = vec![Some(Kind::Other("the words"))];
    Ok(TableText { text, start, unit: "line", dialect, header: Some(false), kinds, ..TableText::default() })
}
