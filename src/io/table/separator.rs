//! Works out what separates a table's cells, and what quotes them.

use super::Expect;
use super::cells::{Dialect, Quotes, Separator};
use super::lists::is_packed;
use super::number::{is_missing, is_number, is_quantity};
use super::sample::{self, Line};
use crate::io::Result;

/// In order of preference.
const CANDIDATES: [Separator; 6] = [
    Separator::Char(b'\t'),
    Separator::Char(b';'),
    Separator::Char(b','),
    Separator::Char(b'|'),
    Separator::Spaces,
    Separator::Gaps,
];

/// How well a separator explains the sample.
struct Trial {
    separator: Separator,
    /// The usual number of cells.
    width: usize,
    /// The rows that have the usual number of cells.
    agreeing: usize,
    /// The digits that end up in numbers.
    digits: usize,
    /// Whether the later rows all have the same number of cells.
    regular: bool,
    only_numbers: bool,
    /// Whether some text still holds what looks like a separator.
    leftovers: bool,
}

/// Lines from which it shows that text is no table. In fewer, the first odd one is reported.
const TELLING_LINES: usize = 12;

/// Whether most lines are one value, or are split by one visible separator, or have one number of words.
pub(in crate::io) fn is_tabular(text: &str) -> bool {
    let explains = |separator: Separator| {
        // A line past a limit is for the reader to report.
        let Ok(lines) = sample::take(text, 0, separator.into()) else { return true };
        let tail = sample::tail(&lines);
        let widths = tail.iter().map(|line| line.cells.len());
        let agreeing = match separator {
            Separator::None => tail
                .iter()
                .filter(|line| [is_quantity, is_missing, is_packed].iter().any(|is| is(&line.cells[0])))
                .count(),
            Separator::Char(_) => widths.filter(|&width| width > 1).count(),
            Separator::Gaps => sample::usual_width(widths.filter(|&width| width > 1)).map_or(0, |usual| usual.1),
            _ => sample::usual_width(widths).map_or(0, |usual| usual.1),
        };
        lines.len() < TELLING_LINES || 2 * agreeing > tail.len()
    };
    [Separator::None].into_iter().chain(CANDIDATES).any(explains)
}

/// `given` is the separator, if a flag or the file names it.
pub(super) fn detect(
    text: &str,
    start: usize,
    given: Option<Separator>,
    expect: Expect<'_>,
    decimal_comma: Option<bool>,
) -> Result<Dialect> {
    let whole = sample::take(text, start, Separator::None.into())?;
    let seen = &text[start..whole.last().map_or(start, |line| line.end)];
    let lines = sample::telling(&whole);
    let given = given.or_else(|| is_one_column(&lines, expect, decimal_comma).then_some(Separator::None));
    let dialect = |quotes| -> Result<Dialect> {
        let separator = given.map_or_else(|| separator(text, start, seen, lines.len(), quotes), Ok)?;
        Ok(Dialect { quotes, has_words: !expect.has_vertices(), ..separator.into() })
    };
    if !seen.contains('\'') {
        return dialect(Quotes::Double);
    }
    let [double, single] = [dialect(Quotes::Double)?, dialect(Quotes::Single)?];
    Ok(if has_apostrophes(text, start, [double, single], expect)? { single } else { double })
}

/// Whether apostrophes are the quotes: they enclose cells of most rows or of the first, or make the rows regular.
fn has_apostrophes(text: &str, start: usize, [double, single]: [Dialect; 2], expect: Expect<'_>) -> Result<bool> {
    let [before, after] = [sample::take(text, start, double)?, sample::take(text, start, single)?];
    let is_enclosed = |cell: &str| cell.len() > 1 && cell.starts_with('"') && cell.ends_with('"');
    let is_name =
        |cell: &str| matches!(expect, Expect::Vertices(is_vertex) if cell.starts_with('\'') && is_vertex(cell));
    let cells = |lines: &'_ [Line<'_>], test: &dyn Fn(&str) -> bool| {
        lines.iter().flat_map(|line| &line.cells).any(|cell| test(cell))
    };
    if cells(&after, &is_enclosed) || cells(&before, &is_name) {
        return Ok(false);
    }
    let changed = Vec::from_iter(before.iter().zip(&after).map(|(before, after)| before.cells != after.cells));
    let agreeing =
        |lines: &[Line<'_>]| sample::usual_width(lines.iter().map(|line| line.cells.len())).map(|usual| usual.1);
    let numbers =
        |lines: &[Line<'_>]| lines.iter().flat_map(|line| &line.cells).filter(|cell| is_quantity(cell)).count();
    // Beside bare numbers, apostrophes mark a code as text.
    let mark_codes = (1..numbers(&after)).contains(&numbers(&before));
    let is_header = changed.first() == Some(&true) && after[0].cells.iter().all(|cell| !is_quantity(cell));
    let is_habit = !mark_codes && (is_header || 2 * changed.iter().filter(|&&changed| changed).count() > changed.len());
    Ok(agreeing(&after) > agreeing(&before) || (is_habit && agreeing(&after) == agreeing(&before)))
}

/// `seen` is the text of the first lines, and `lines` the number of those that tell.
fn separator(text: &str, start: usize, seen: &str, lines: usize, quotes: Quotes) -> Result<Separator> {
    let mut trials = Vec::new();
    for separator in CANDIDATES {
        let (one, other) = if let Separator::Char(byte) = separator { (byte, byte) } else { (b' ', b'\t') };
        if memchr::memchr2(one, other, seen.as_bytes()).is_some() {
            let lines = sample::take(text, start, Dialect { quotes, ..separator.into() })?;
            trials.extend(Trial::of(separator, &sample::telling(&lines)));
        }
    }
    // Spaces also occur inside cells, so they win over a visible separator only where that is a decimal comma, or
    // stands in a few words.
    let is_regular = |trial: &Trial| trial.separator.is_blank() && trial.agreeing + 1 >= lines && trial.digits > 0;
    if trials.iter().any(is_regular) {
        trials.retain(|trial| trial.separator.is_blank() || 2 * trial.agreeing >= lines || trial.only_numbers);
    }
    let visible: Vec<_> = trials.iter().filter(|trial| !trial.separator.is_blank()).collect();
    let eligible = |trial: &&Trial| {
        let yields = |other: &&Trial| {
            let is_decimal =
                other.separator == Separator::Char(b',') && (other.width > 2 || trial.agreeing > other.agreeing);
            trial.only_numbers || !other.regular || is_decimal
        };
        !trial.separator.is_blank() || visible.is_empty() || (!trial.leftovers && visible.iter().all(yields))
    };
    let best = trials.iter().filter(eligible).rev().max_by_key(|trial| (trial.agreeing, trial.digits));
    Ok(best.map_or(Separator::None, |trial| trial.separator))
}

/// Whether each line is one value, although it may hold a comma or a space.
fn is_one_column(lines: &[&Line<'_>], expect: Expect<'_>, decimal_comma: Option<bool>) -> bool {
    if 2 * lines.iter().filter(|line| is_packed(&line.cells[0])).count() >= lines.len().max(1) {
        return true;
    }
    let under_one_word = lines.first().is_some_and(|line| line.cells[0].chars().all(char::is_alphabetic));
    let is_value = |line: &&Line<'_>| match expect {
        Expect::Vertices(is_vertex) => is_vertex(&line.cells[0]),
        _ => is_quantity(&line.cells[0]) && (under_one_word || !line.cells[0].contains(' ')),
    };
    let Some(first) = lines.iter().position(is_value) else { return false };
    let header = first.checked_sub(1).map(|above| &lines[above].cells[0]);
    if header.is_some_and(|name| name.contains([',', ';', '\t'])) {
        return false;
    }
    let values = &lines[first..];
    // A few bad values should be reported as such, and not change how the others are read.
    let mostly = 2 * values.iter().filter(|line| is_value(line)).count() > values.len() && 2 * first <= lines.len() + 4;
    let all = || values.iter().all(|line| is_value(line) || is_missing(&line.cells[0]));
    match expect {
        Expect::Vertices(_) => mostly,
        Expect::Edges => false,
        Expect::Weights => all(),
        Expect::Points => {
            // Several words above rows that all have a comma are more likely a title, or a name for each column.
            let one_name = header
                .is_some_and(|name| !name.contains(' ') || values.iter().any(|line| !line.cells[0].contains(',')));
            let headed = one_name && !values[0].after_blank;
            all() && decimal_comma.unwrap_or(headed)
        }
    }
}

impl Trial {
    fn of(separator: Separator, lines: &[&Line<'_>]) -> Option<Self> {
        let tail = sample::tail(lines);
        let splits = |line: &&Line<'_>| line.cells.len() > 1;
        let numeric = |line: &&Line<'_>| line.cells.iter().all(|cell| is_number(cell));
        if !tail.iter().any(splits) && !lines.iter().any(|line| splits(line) && numeric(line)) {
            return None;
        }
        let (width, agreeing) =
            sample::usual_width(lines.iter().map(|line| line.cells.len()).filter(|&width| width > 1))?;
        let (numbers, text): (Vec<_>, Vec<_>) =
            tail.iter().flat_map(|line| &line.cells).partition(|cell| is_quantity(cell));
        Some(Self {
            separator,
            width,
            agreeing,
            digits: numbers.iter().map(|cell| cell.bytes().filter(u8::is_ascii_digit).count()).sum(),
            regular: tail.iter().all(|line| line.cells.len() == width),
            only_numbers: text.is_empty(),
            leftovers: text.iter().any(|cell| cell.contains([',', ';', '|'])),
        })
    }
}
