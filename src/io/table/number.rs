//! Numbers as people and spreadsheets spell them.

use crate::io::columns::{Content, is_among};
use crate::io::text::trim;

/// Stands for a workbook's formula that has no value. It counts as a quantity, so that its column is not left out.
pub(super) const UNCALCULATED: &str = "#UNCALCULATED!";

/// How a column spells its numbers.
#[derive(Debug, Clone, Default, PartialEq)]
pub(in crate::io) struct Spelling {
    pub decimal_comma: bool,
    /// What stands beside each number, such as `km` or `$`.
    pub unit: Option<String>,
}

impl Spelling {
    pub fn parse(&self, cell: &str) -> Option<f64> {
        parse(cell, self.decimal_comma).or_else(|| {
            let (number, unit) = split_unit(cell)?;
            parse(&number, self.decimal_comma).filter(|_| self.unit.as_deref() == Some(unit))
        })
    }
}

pub(in crate::io) fn is_missing(cell: &str) -> bool {
    const WORDS: [&str; 20] = [
        "", "na", "n/a", "nan", "-nan", "null", "none", "<na>", "\\n", "?", "-", "--", ".", "–", "—", "#n/a",
        "#div/0!", "#value!", "#ref!", "#num!",
    ];
    let cell = trim(cell);
    WORDS.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

/// Whether the cell is a number in some spelling.
pub(in crate::io) fn is_number(cell: &str) -> bool {
    parse(cell, false).is_some() || parse(cell, true).is_some()
}

/// Whether the cell is a number, with or without a unit.
pub(super) fn is_quantity(cell: &str) -> bool {
    is_number(cell) || cell == UNCALCULATED || split_unit(cell).is_some_and(|(number, _)| is_number(&number))
}

/// The number and the currency or unit beside it.
pub(super) fn split_unit(cell: &str) -> Option<(String, &str)> {
    const UNITS: &str = "$ € £ ¥ % ° °C °F km m cm mm mi ft in kg g mg lb t s ms min h l ml kW kWh EUR USD GBP CHF";
    let cell = trim(cell);
    let (sign, unsigned) = cell.strip_prefix('-').map_or(("", cell), |unsigned| ("-", unsigned));
    if let Some(number) = unsigned.strip_prefix(['$', '€', '£', '¥']) {
        return Some((format!("{sign}{}", trim(number)), &unsigned[..unsigned.len() - number.len()]));
    }
    let (number, unit) = cell.split_at(cell.rfind(|c: char| c.is_ascii_digit())? + 1);
    is_among(trim(unit), UNITS).then(|| (number.to_owned(), trim(unit)))
}

/// The value, rounded correctly. It may be infinite, but NaN is a missing value and no number.
pub(in crate::io) fn parse(cell: &str, decimal_comma: bool) -> Option<f64> {
    let plain = if decimal_comma && cell.contains('.') { None } else { fast_float2::parse(cell).ok() };
    plain.or_else(|| fast_float2::parse(respelled(cell, decimal_comma)?).ok()).filter(|value: &f64| !value.is_nan())
}

/// The cell in a programmer's spelling, unless it has letters or misplaced thousands separators.
fn respelled(cell: &str, decimal_comma: bool) -> Option<String> {
    const GROUP: char = '_';
    let cell = trim(cell);
    let negated = cell.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).or_else(|| cell.strip_suffix('-'));
    let mut plain = String::new();
    for c in negated.map(|_| '-').into_iter().chain(negated.unwrap_or(cell).chars()) {
        let c = if ('！'..='～').contains(&c) { char::from_u32(c as u32 - 0xfee0)? } else { c };
        plain.push(match c {
            '0'..='9' | '+' | '-' | 'e' | 'E' => c,
            'D' => 'e',
            '−' | '–' => '-',
            '.' | ',' if (c == ',') == decimal_comma => '.',
            '.' | ',' | ' ' | '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' | '’' => GROUP,
            _ => return None,
        });
    }
    // Fortran's exponent always has a sign, which tells it from a code such as 3D1.
    if cell.contains('D') && !cell.contains("D+") && !cell.contains("D-") {
        return None;
    }
    if plain.contains(GROUP) {
        let unsigned = plain.trim_start_matches(['+', '-']);
        let (whole, rest) = unsigned.split_at(unsigned.find(['.', 'e', 'E']).unwrap_or(unsigned.len()));
        let groups: Vec<usize> = whole.split(GROUP).map(str::len).collect();
        let [first, middle @ .., 3] = &groups[..] else { return None };
        // Indian grouping has pairs in the middle.
        let even = middle.iter().all(|&digits| digits == 3) || (*first < 3 && middle.iter().all(|&digits| digits == 2));
        if !(1..=3).contains(first) || !even || whole.starts_with('0') || rest.contains(GROUP) {
            return None;
        }
        plain.retain(|c| c != GROUP);
    }
    Some(plain)
}

/// Goes by the majority, so that a typo is an error in a column of numbers and does not turn it into text.
pub(super) fn content<'c>(cells: impl Iterator<Item = &'c str>) -> Content {
    let (mut numbers, mut words, mut whole, mut counting, mut next) = (0, 0, true, true, None);
    for cell in cells {
        if let Some(value) = parse(cell, false).or_else(|| parse(cell, true)) {
            whole &= value.fract() == 0.0;
            counting &= next.is_none_or(|next| value == next);
            (numbers, next) = (numbers + 1, Some(value + 1.0));
        } else if is_quantity(cell) {
            (numbers, whole) = (numbers + 1, false);
        } else if !is_missing(cell) {
            words += 1;
        }
    }
    match (numbers, words) {
        (0, 0) => Content::Empty,
        _ if words > numbers => Content::Text,
        _ if whole && counting => Content::Counter,
        _ if whole => Content::Integers,
        _ => Content::Numbers,
    }
}
