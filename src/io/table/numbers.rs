//! Reads a table's columns of numbers on all cores.

use std::ops::Range;

use super::cells::Separator;
use super::{Row, Table};
use crate::io::Result;
use crate::io::columns::Column;
use crate::io::points::{Numbers, Selection};
use crate::io::tally::Tally;
use crate::numeric::parallel;

const CHUNK_BYTES: usize = 1 << 18;

/// What came of the rows that start in a range.
struct Chunk {
    numbers: Numbers<f64>,
    tally: Tally,
    /// Where the next row starts.
    end: usize,
}

impl Table<'_> {
    pub fn numbers(&self, selection: &Selection) -> Result<Numbers<f64>> {
        let (mut all, mut tally) = (Numbers::default(), Tally::default());
        let (mut at, mut ready) = (self.body.start, Vec::new());
        // Working in waves keeps only a few chunks in memory beside the result.
        while at < self.body.end {
            let cut = |&start: &usize| (start < self.body.end).then(|| self.line_start_from(start + CHUNK_BYTES));
            let cuts: Vec<_> =
                std::iter::successors(Some(at), cut).take(16 * rayon::current_num_threads() + 1).collect();
            let parse = || parallel::map(cuts.windows(2), |cut| self.chunk(cut[0]..cut[1], selection));
            // Storing the last wave takes one thread, so the others go on parsing.
            let (stored, chunks) = rayon::join(|| ready.drain(..).try_for_each(|numbers| all.append(numbers)), parse);
            stored?;
            for (cut, chunk) in cuts.windows(2).zip(chunks) {
                // A cut that fell inside quotes shows as a gap, and that chunk is read again from the true start.
                let chunk = if cut[0] == at { chunk } else { self.chunk(at..cut[1], selection) };
                let chunk = chunk.map_err(|(offset, cause)| self.error(offset, cause))?;
                at = chunk.end;
                ready.push(chunk.numbers);
                tally.append(chunk.tally);
            }
        }
        ready.into_iter().try_for_each(|numbers| all.append(numbers))?;
        self.tally.get_or_init(|| tally);
        Ok(all)
    }

    fn line_start_from(&self, offset: usize) -> usize {
        let rest = self.text.as_bytes().get(offset..self.body.end).unwrap_or_default();
        memchr::memchr(b'\n', rest).map_or(self.body.end, |length| offset + length + 1)
    }

    /// An error is the offset of a faulty row, and the cause.
    fn chunk(&self, range: Range<usize>, selection: &Selection) -> Result<Chunk, (usize, String)> {
        let separator = self.dialect.separator;
        // Text is passed over quickly only where its end is plain to see.
        let is_text = |column: &Column| match separator {
            Separator::Words(_) => column.position == 0,
            _ => matches!(separator, Separator::Char(_)) && !column.content.is_numeric(),
        };
        let texts = Vec::from_iter(self.columns.iter().map(is_text));
        let is_plain =
            |at: usize| texts[at] || (self.columns[at].content.is_numeric() && !self.spellings[at].decimal_comma);
        let plain = separator != Separator::Gaps
            && (0..texts.len()).all(is_plain)
            && !selection.positions().any(|at| texts[at]);
        let (mut numbers, mut row, mut values) = (Numbers::default(), Row::new(self), vec![0.0; self.columns.len()]);
        let mut at = range.start;
        while at < range.end {
            let plain = plain.then(|| self.plain_row(at, &texts, &mut values)).flatten();
            let read = plain.map_or_else(|| any_row(&mut row, at, selection, &mut values), |next| Ok((true, next)));
            let (is_data, next) = read.map_err(|cause| (at, cause))?;
            if is_data {
                numbers.push(selection, |position| values[position]).map_err(|cause| (at, cause))?;
            }
            at = next;
        }
        Ok(Chunk { numbers, tally: row.tally, end: at })
    }

    /// The fast path: finite numbers in a programmer's spelling, and `texts` with no quotes. Returns where the next
    /// row starts.
    #[inline]
    fn plain_row(&self, start: usize, texts: &[bool], values: &mut [f64]) -> Option<usize> {
        let (bytes, last, mut at) = (self.text.as_bytes(), values.len() - 1, start);
        let has_words = matches!(self.dialect.separator, Separator::Words(_));
        let separator = if has_words { Separator::Spaces } else { self.dialect.separator };
        for (position, (value, &is_text)) in values.iter_mut().zip(texts).enumerate() {
            at = separator.skip_padding(bytes, at);
            let (number, length) = match (is_text, separator) {
                (false, _) => {
                    short_decimal(&bytes[at..]).or_else(|| fast_float2::parse_partial::<f64, _>(&bytes[at..]).ok())?
                }
                (true, Separator::Char(end)) => (0.0, bare_text(&bytes[at..], end, position == 0)?),
                (true, _) => (0.0, memchr::memchr3(b' ', b'\t', b'\n', &bytes[at..]).filter(|_| at == start)?),
            };
            let end = at + length;
            at = separator.skip_padding(bytes, end);
            match bytes.get(at) {
                _ if !number.is_finite() => return None,
                None | Some(b'\n') if position == last => at += 1,
                Some(&byte) if position < last && separator == Separator::Char(byte) => at += 1,
                Some(_) if position < last && separator == Separator::Spaces && at > end => {}
                _ => return None,
            }
            *value = number;
        }
        (at - start <= crate::io::limits::LINE_BYTES).then_some(at)
    }
}

/// The length of a cell that opens no quote, and if it is the `first` no comment either.
#[inline]
fn bare_text(bytes: &[u8], separator: u8, first: bool) -> Option<usize> {
    let is_bare = |byte: &u8| if first { byte.is_ascii_alphanumeric() } else { !matches!(byte, b'"' | b'\'') };
    bytes
        .first()
        .filter(|byte| is_bare(byte))
        .and_then(|_| bytes.iter().position(|&byte| byte == separator || byte == b'\n'))
}

/// A number of up to 15 digits with no exponent, and its length. Its digits and its power of ten are both exact in
/// `f64`, so their quotient is correctly rounded.
#[inline(always)]
fn short_decimal(bytes: &[u8]) -> Option<(f64, usize)> {
    const TENS: [f64; 16] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
    let window = bytes.first_chunk::<20>()?;
    let (start, mut digits) = (usize::from(window[0] == b'-'), 0i64);
    let mut read_from = |mut at: usize| {
        while at < 18 && window[at].is_ascii_digit() {
            (digits, at) = (digits * 10 + i64::from(window[at] - b'0'), at + 1);
        }
        at
    };
    let point = read_from(start);
    let end = if window[point] == b'.' { read_from(point + 1) } else { point };
    let decimals = (end - point).saturating_sub(1);
    let is_short = point > start && point - start + decimals < TENS.len() && !matches!(window[end], b'e' | b'E');
    is_short.then(|| (f64::from_bits((digits as f64 / TENS[decimals]).to_bits() | (start as u64) << 63), end))
}

/// Returns whether the line at `start` is a row of data, and where the next line starts.
fn any_row(row: &mut Row, start: usize, selection: &Selection, values: &mut [f64]) -> Result<(bool, usize), String> {
    let (is_data, next) = row.read(start)?;
    for position in selection.positions().filter(|_| is_data) {
        let value = row.number(position)?.or(selection.drop_missing.then_some(f64::NAN));
        values[position] = value.ok_or_else(|| selection.missing(row.missing(position)))?;
    }
    Ok((is_data, next))
}

#[cfg(test)]
mod tests {
    #[test]
    fn short_decimals_agree_with_the_standard_parser() {
        let (mut rng, mut taken) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..50_000 {
            let symbols = b"-01234567890123456789012345678901234567890123456789...e";
            let number: String =
                (0..rng.usize(1..22)).map(|_| char::from(symbols[rng.usize(..symbols.len())])).collect();
            let text = format!("{number},{:20}", "");
            if let Some((value, length)) = super::short_decimal(text.as_bytes()) {
                assert_eq!(value.to_bits(), text[..length].parse::<f64>().unwrap().to_bits(), "{text}");
                assert!(!text[length..].starts_with(|next: char| next.is_ascii_digit() || next == 'e'), "{text}");
                taken += 1;
            }
        }
        assert!(taken > 10_000);
    }
}
