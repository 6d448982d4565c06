//! Rows as they are stored: dense or compressed (CSR), in any number type.

use std::borrow::Cow;
use std::ops::Range;

use bytemuck::Zeroable;

use super::values::{Coordinate, Sealed, Values, with_values};
use crate::numeric::parallel::{self, TASK_VALUES};
use crate::numeric::prefetch;

/// Where the values of sparse rows belong. The columns of a row rise, and no value is zero.
#[derive(Debug, Clone)]
pub(crate) struct Pattern<'a> {
    /// The place of each row's first value, and then the end of the last row.
    pub starts: Cow<'a, [usize]>,
    pub columns: Cow<'a, [u32]>,
}

#[derive(Debug, Clone)]
pub(crate) struct Matrix<'a> {
    pub values: Values<'a>,
    /// `None` for dense rows, which lie one after another.
    pub pattern: Option<Pattern<'a>>,
    pub len: usize,
    pub dim: usize,
}

impl<'a> Matrix<'a> {
    pub fn dense<T: Coordinate>(values: Cow<'a, [T]>, dim: usize) -> Self {
        Self { len: values.len() / dim, values: T::wrap(values), pattern: None, dim }
    }

    pub fn sparse<T: Coordinate>(pattern: Pattern<'a>, values: Cow<'a, [T]>, dim: usize) -> Self {
        Self { len: pattern.starts.len() - 1, values: T::wrap(values), pattern: Some(pattern), dim }
    }

    /// From the entries of each row, by rising column. Room is made for a number of `nonzeros`.
    pub fn of_entries<T: Coordinate>(
        rows: impl Iterator<Item = impl IntoIterator<Item = (u32, T)>>,
        nonzeros: usize,
        dim: usize,
    ) -> Self {
        let (mut starts, mut entries) = (vec![0], (Vec::with_capacity(nonzeros), Vec::with_capacity(nonzeros)));
        for row in rows {
            entries.extend(row);
            starts.push(entries.0.len());
        }
        Self::sparse(Pattern { starts: starts.into(), columns: entries.0.into() }, entries.1.into(), dim)
    }

    /// The places of the values of some rows.
    #[inline(always)]
    pub fn span(&self, rows: Range<usize>) -> Range<usize> {
        match &self.pattern {
            Some(pattern) => pattern.starts[rows.start]..pattern.starts[rows.end],
            None => rows.start * self.dim..rows.end * self.dim,
        }
    }

    /// Puts a row at the front of `into`.
    pub fn read(&self, row: usize, into: &mut [f64]) {
        let span = self.span(row..row + 1);
        let Some(pattern) = &self.pattern else { return self.values.widen(span.start, &mut into[..self.dim]) };
        into[..self.dim].fill(0.0);
        with_values!(&self.values, values => span.for_each(|at| into[pattern.columns[at] as usize] = values[at].into()));
    }

    /// Replaces the lists by a row's columns that are not zero, and their values.
    pub fn read_nonzeros(&self, row: usize, columns: &mut Vec<u32>, values: &mut Vec<f64>) {
        let span = self.span(row..row + 1);
        values.resize(span.len(), 0.0);
        self.values.widen(span.start, values);
        columns.clear();
        match &self.pattern {
            Some(pattern) => columns.extend_from_slice(&pattern.columns[span]),
            None => {
                columns.extend((0..).zip(&*values).filter(|(_, value)| **value != 0.0).map(|(column, _)| column));
                values.retain(|&value| value != 0.0);
            }
        }
    }

    /// Calls `visit` with the column and the value of each entry that a row stores, until it returns true.
    #[inline(always)]
    pub fn any(&self, row: usize, mut visit: impl FnMut(usize, f64) -> bool) -> bool {
        let span = self.span(row..row + 1);
        with_values!(&self.values, values => match &self.pattern {
            Some(pattern) => span.into_iter().any(|at| visit(pattern.columns[at] as usize, values[at].into())),
            None => values[span].iter().enumerate().any(|(column, &value)| visit(column, value.into())),
        })
    }

    /// The number of values that are not zero, unless there are more than `most`.
    pub fn count_nonzeros(&self, most: usize) -> Option<usize> {
        const BLOCK: usize = 1 << 12;
        if self.pattern.is_some() {
            return Some(self.span(0..self.len).len()).filter(|&count| count <= most);
        }
        with_values!(&self.values, values => values.chunks(BLOCK).try_fold(0, |count, block| {
            let more = vectorized!(block.iter().filter(|value| !value.is_zero()).count());
            Some(count + more).filter(|&count| count <= most)
        }))
    }

    /// Starts loading a row that will be needed soon, if there is one.
    pub fn prefetch(&self, row: Option<&u32>) {
        if self.pattern.is_none() {
            with_values!(&self.values, values => prefetch(values, row, self.dim));
        }
    }

    /// The bytes that it does not borrow.
    pub fn owned_bytes(&self) -> usize {
        let pattern = self.pattern.as_ref().filter(|pattern| matches!(pattern.columns, Cow::Owned(_)));
        with_values!(&self.values, values => if let Cow::Owned(values) = values { size_of_val(&values[..]) } else { 0 })
            + pattern.map_or(0, |pattern| size_of_val(&*pattern.starts) + size_of_val(&*pattern.columns))
    }

    pub fn slice(&self, rows: Range<usize>) -> Matrix<'_> {
        let pattern = self.pattern.as_ref().map(|Pattern { starts, columns }| Pattern {
            starts: Cow::Borrowed(&starts[rows.start..=rows.end]),
            columns: Cow::Borrowed(columns),
        });
        // The starts of sparse rows go on counting from the first value of all.
        let span = if pattern.is_some() { 0..self.values.len() } else { self.span(rows.clone()) };
        Matrix { values: self.values.slice(span), pattern, len: rows.len(), dim: self.dim }
    }

    /// A copy of the chosen rows.
    pub fn select(&self, chosen: &[u32]) -> Matrix<'static> {
        fn gather<T: Copy + Send + Sync + Zeroable>(items: &[T], matrix: &Matrix, chosen: &[u32]) -> Cow<'static, [T]> {
            let spans =
                |rows: &'_ [u32]| Vec::from_iter(rows.iter().map(|&row| matrix.span(row as usize..row as usize + 1)));
            let parts =
                parallel::map(chosen.chunks(TASK_VALUES.div_ceil(items.len() / matrix.len.max(1) + 1)), |rows| {
                    (rows, spans(rows).iter().map(Range::len).sum::<usize>())
                });
            let mut copy = bytemuck::zeroed_vec(parts.iter().map(|part| part.1).sum());
            let mut rest = &mut copy[..];
            let places =
                parts.into_iter().map(|(rows, length)| (rows, rest.split_off_mut(..length).unwrap_or_default()));
            parallel::for_each(places, |(rows, place)| {
                spans(rows).into_iter().fold(0, |at, span| {
                    place[at..at + span.len()].copy_from_slice(&items[span.clone()]);
                    at + span.len()
                });
            });
            copy.into()
        }
        let pattern = self.pattern.as_ref().map(|pattern| Pattern {
            starts: starts_of(chosen.iter().map(|&row| self.span(row as usize..row as usize + 1).len())).into(),
            columns: gather(&pattern.columns, self, chosen),
        });
        let values = with_values!(&self.values, values => Sealed::wrap(gather(values, self, chosen)));
        Matrix { values, pattern, len: chosen.len(), dim: self.dim }
    }

    /// A sparse copy of dense rows, of whose values `nonzeros` are not zero.
    pub fn compressed(&self, nonzeros: usize) -> Matrix<'static> {
        with_values!(&self.values, values => {
            let rows = values.chunks(self.dim).map(|row| (0..).zip(row.iter().copied()));
            Matrix::of_entries(rows.map(|row| row.filter(|(_, value)| !value.is_zero())), nonzeros, self.dim)
        })
    }
}

/// The start of each of some runs that follow each other, and the end of the last.
pub(crate) fn starts_of(lengths: impl Iterator<Item = usize>) -> Vec<usize> {
    let ends = lengths.scan(0, |end, length| {
        *end += length;
        Some(*end)
    });
    std::iter::once(0).chain(ends).collect()
}
