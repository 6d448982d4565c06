//! Reads a table's columns of numbers on all cores.

use std::ops::Range;

use rayon::prelude::*;

use super::cells::Separator;
use super::{Row, Table};
use crate::io::Result;
use crate::io::points::{Numbers, Selection};

const CHUNK_BYTES: usize = 1 << 18;

/// What came of the rows that start in a range.
struct Chunk {
    numbers: Numbers<f64>,
    /// Where the next row starts, or else the offset and cause of a fault.
    end: Result<usize, (usize, String)>,
}

impl Table<'_> {
    pub fn numbers(&self, selection: &Selection) -> Result<Numbers<f64>> {
        let mut all = Numbers::default();
        let mut at = self.body.start;
        // Working in waves keeps only a few chunks in memory beside the result.
        while at < self.body.end {
            let cut = |&start: &usize| (start < self.body.end).then(|| self.line_start_from(start + CHUNK_BYTES));
            let cuts: Vec<_> =
                std::iter::successors(Some(at), cut).take(16 * rayon::current_num_threads() + 1).collect();
            let chunks: Vec<_> = cuts.par_windows(2).map(|cut| self.chunk(cut[0]..cut[1], selection)).collect();
            for (cut, chunk) in cuts.windows(2).zip(chunks) {
                // A cut that fell inside quotes shows as a gap, and that chunk is read again from the true start.
                let chunk = if cut[0] == at { chunk } else { self.chunk(at..cut[1], selection) };
                at = chunk.end.map_err(|(offset, cause)| self.error(offset, cause))?;
                all.append(chunk.numbers)?;
            }
        }
        Ok(all)
    }

    fn line_start_from(&self, offset: usize) -> usize {
        let rest = self.text.as_bytes().get(offset..self.body.end).unwrap_or_default();
        memchr::memchr(b'\n', rest).map_or(self.body.end, |length| offset + length + 1)
    }

    fn chunk(&self, range: Range<usize>, selection: &Selection) -> Chunk {
        let is_plain = |at: usize| self.columns[at].content.is_numeric() && !self.spellings[at].decimal_comma;
        let plain = self.separator != Separator::Gaps && (0..self.columns.len()).all(is_plain);
        let (mut numbers, mut row, mut values) = (Numbers::default(), Row::new(self), vec![0.0; self.columns.len()]);
        let mut at = range.start;
        while at < range.end {
            let read = match plain.then(|| self.plain_row(at, &mut values)).flatten() {
                Some(next) => numbers.push(selection, |position| values[position]).map(|()| next),
                None => any_row(&mut row, at, selection, &mut values, &mut numbers),
            };
            match read {
                Ok(next) => at = next,
                Err(cause) => return Chunk { numbers, end: Err((at, cause)) },
            }
        }
        Chunk { numbers, end: Ok(at) }
    }

    /// The fast path: a row of nothing but finite numbers in a programmer's spelling. Returns where the next starts.
    #[inline]
    fn plain_row(&self, start: usize, values: &mut [f64]) -> Option<usize> {
        let (bytes, last) = (self.text.as_bytes(), values.len() - 1);
        let mut at = start;
        for (position, value) in values.iter_mut().enumerate() {
            at = self.separator.skip_padding(bytes, at);
            let (number, length) = fast_float2::parse_partial::<f64, _>(&bytes[at..]).ok()?;
            let end = at + length;
            at = self.separator.skip_padding(bytes, end);
            match bytes.get(at) {
                _ if !number.is_finite() => return None,
                None | Some(b'\n') if position == last => at += 1,
                Some(&byte) if position < last && self.separator == Separator::Char(byte) => at += 1,
                Some(_) if position < last && self.separator == Separator::Spaces && at > end => {}
                _ => return None,
            }
            *value = number;
        }
        (at - start <= crate::io::limits::LINE_BYTES).then_some(at)
    }
}

fn any_row(
    row: &mut Row<'_, '_>,
    start: usize,
    selection: &Selection,
    values: &mut [f64],
    numbers: &mut Numbers<f64>,
) -> Result<usize, String> {
    let (is_data, next) = row.read(start)?;
    if is_data {
        for position in selection.positions() {
            values[position] = match row.number(position)? {
                Some(value) => value,
                None if selection.drop_missing => f64::NAN,
                None => return Err(selection.missing(row.missing(position))),
            };
        }
        numbers.push(selection, |position| values[position])?;
    }
    Ok(next)
}
