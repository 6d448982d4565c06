//! Works out what separates a table's cells.

use super::Expect;
use super::cells::Separator;
use super::number::{is_number, is_quantity};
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

pub(super) fn detect(text: &str, start: usize, expect: Expect<'_>, decimal_comma: Option<bool>) -> Result<Separator> {
    let whole = sample::take(text, start, Separator::None)?;
    if is_one_column(&sample::telling(&whole), expect, decimal_comma) {
        return Ok(Separator::None);
    }
    let seen = &text.as_bytes()[start..whole.last().map_or(start, |line| line.end)];
    let mut trials = Vec::new();
    for separator in CANDIDATES {
        let (one, other) = if let Separator::Char(byte) = separator { (byte, byte) } else { (b' ', b'\t') };
        if memchr::memchr2(one, other, seen).is_some() {
            trials.extend(Trial::of(separator, &sample::telling(&sample::take(text, start, separator)?)));
        }
    }
    // Spaces also occur inside cells, so they win over a visible separator only where that is a decimal comma.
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
    let all = || values.iter().all(|line| is_value(line) || super::is_missing(&line.cells[0]));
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
