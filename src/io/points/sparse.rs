//! Sparse rows as readers collect them: row by row, or as entries in any order.

use std::ops::Range;

use super::values::{Number, Pattern, Values};
use super::{PointFile, Selection};
use crate::io::store::Spill;
use crate::io::{Error, Result};
use crate::problem::{Metric, starts_of};

/// The fewest entries that are sorted into their rows at a time, and the most passes over all entries.
const SORTED_AT_ONCE: (usize, usize) = (1 << 22, 16);

pub(super) struct SparseRows<T> {
    starts: Vec<usize>,
    columns: Spill<u32>,
    values: Spill<T>,
}

impl<T: Number> SparseRows<T> {
    pub fn new() -> Self {
        Self { starts: vec![0], columns: Spill::default(), values: Spill::default() }
    }

    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn entries(&self) -> usize {
        self.values.len()
    }

    /// Adds an entry to the row that has not ended.
    #[inline]
    pub fn push(&mut self, column: u32, value: T) {
        if value != T::default() {
            self.columns.tail.push(column);
            self.values.tail.push(value);
        }
    }

    pub fn end_row(&mut self) -> Result<()> {
        self.starts.push(self.values.len());
        self.columns.spill().and_then(|()| self.values.spill())
    }

    pub fn finish(self) -> Result<(Pattern, Values)> {
        Ok((Pattern { starts: self.starts, columns: self.columns.finish()? }, T::stored(self.values.finish()?)))
    }
}

/// Sorts entries, each a row below `rows`, a column and a value, into their rows, and keeps those that are 0.
/// It goes through them a few times.
pub(super) fn sort_into_rows<T: Number>(
    rows: usize,
    entries: impl Iterator<Item = (u32, u32, T)> + Clone,
) -> Result<(Pattern, Values)> {
    let (mut counts, mut sorted) = (vec![0; rows], SparseRows::new());
    entries.clone().for_each(|(row, ..)| counts[row as usize] += 1);
    let starts = starts_of(counts.into_iter());
    let at_once = SORTED_AT_ONCE.0.max(starts[rows] / SORTED_AT_ONCE.1);
    while sorted.rows() < rows {
        let first = sorted.rows();
        let end = (starts.partition_point(|&start| start <= starts[first] + at_once) - 1).max(first + 1);
        let (mut next, mut block) = (starts[first..end].to_vec(), vec![(0, T::default()); starts[end] - starts[first]]);
        entries.clone().for_each(|(row, column, value)| {
            if let Some(place) = next.get_mut((row as usize).wrapping_sub(first)) {
                block[*place - starts[first]] = (column, value);
                *place += 1;
            }
        });
        for row in first..end {
            let entries = &block[starts[row] - starts[first]..starts[row + 1] - starts[first]];
            sorted.columns.tail.extend(entries.iter().map(|entry| entry.0));
            sorted.values.tail.extend(entries.iter().map(|entry| entry.1));
            sorted.end_row()?;
        }
    }
    sorted.finish()
}

/// Whether a selection of all columns keeps every row.
pub(super) fn admits_all(pattern: &Pattern, values: &Values, selection: &Selection) -> bool {
    let has_direction = |mut span: Range<usize>| span.any(|at| values.get(at) != 0.0);
    selection.metric != Metric::Geo
        && (0..values.len()).all(|at| values.get(at).is_finite())
        && (selection.metric != Metric::Cosine || pattern.spans().all(has_direction))
}

/// Applies a selection to rows of `width` columns.
pub(super) fn select<T: Number>(
    pattern: &Pattern,
    values: &[T],
    width: usize,
    selection: &Selection,
) -> Result<PointFile> {
    let mut places = vec![None; width];
    selection.coordinates.iter().zip(0..).for_each(|(&position, place)| places[position] = Some(place));
    let (mut kept, mut file, mut row) = (SparseRows::new(), PointFile::default(), vec![0.0; width]);
    for (at, span) in pattern.spans().enumerate() {
        let entries = || span.clone().map(|at| (pattern.columns[at] as usize, values[at]));
        entries().for_each(|(position, value)| row[position] += value.into());
        let used = entries().map(|entry| entry.0).filter(|&position| places[position].is_some());
        match selection.admits_among(used, |position| row[position]).map_err(|cause| Error::at("row", at + 1, cause))? {
            true => {
                entries()
                    .filter_map(|(position, value)| places[position].zip(Some(value)))
                    .for_each(|(place, value)| kept.push(place, value));
                file.weights.extend(selection.weight.map(|position| row[position]));
                kept.end_row()?;
            }
            false => file.dropped.push(at),
        }
        entries().for_each(|(position, _)| row[position] = 0.0);
    }
    let (pattern, values) = kept.finish()?;
    Ok(PointFile { pattern: Some(pattern), values, ..file })
}

/// The rows that are `kept`.
pub(super) fn only_rows<T: Number>(pattern: &Pattern, values: &[T], kept: &[bool]) -> Result<(Pattern, Values)> {
    let mut rows = SparseRows::new();
    for (span, _) in pattern.spans().zip(kept).filter(|(_, kept)| **kept) {
        span.for_each(|at| rows.push(pattern.columns[at], values[at]));
        rows.end_row()?;
    }
    rows.finish()
}
