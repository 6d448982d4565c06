//! A rectangle of numbers, as the binary formats hold them.

use std::ops::Range;

use super::select::Want;
use super::{Numbers, PointFile, Selection};
use crate::io::columns::Column;
use crate::io::source::Source;
use crate::io::stamp::Stamp;
use crate::io::{Error, Notes, ReadOptions, Result};
use crate::problem::{Coordinate, Metric};

/// Row-major values. The ranges of a source are aligned for their type.
#[derive(Debug)]
pub(super) enum Values {
    F32(Vec<f32>),
    F64(Vec<f64>),
    SourceF32(Source, Range<usize>),
    SourceF64(Source, Range<usize>),
}

/// Evaluates `$body` with `$slice` bound to the values as `&[f32]` or `&[f64]`.
macro_rules! with_values {
    ($values:expr, $slice:ident => $body:expr) => {
        match $values.slice() {
            $crate::io::points::array::Slice::F32($slice) => $body,
            $crate::io::points::array::Slice::F64($slice) => $body,
        }
    };
}
pub(super) use with_values;

pub(super) enum Slice<'a> {
    F32(&'a [f32]),
    F64(&'a [f64]),
}

impl Default for Values {
    fn default() -> Self {
        Self::F64(Vec::new())
    }
}

impl From<Vec<f32>> for Values {
    fn from(values: Vec<f32>) -> Self {
        Self::F32(values)
    }
}

impl From<Vec<f64>> for Values {
    fn from(values: Vec<f64>) -> Self {
        Self::F64(values)
    }
}

impl Values {
    pub fn slice(&self) -> Slice<'_> {
        match self {
            Self::F32(values) => Slice::F32(values),
            Self::F64(values) => Slice::F64(values),
            Self::SourceF32(source, range) => Slice::F32(bytemuck::cast_slice(&source.as_ref()[range.clone()])),
            Self::SourceF64(source, range) => Slice::F64(bytemuck::cast_slice(&source.as_ref()[range.clone()])),
        }
    }

    pub fn only_rows(&self, kept: &[bool], width: usize) -> Self {
        with_values!(self, values => {
            values.chunks(width).zip(kept).filter(|(_, kept)| **kept).flat_map(|(row, _)| row).copied().collect::<Vec<_>>().into()
        })
    }
}

pub(super) struct Array {
    pub values: Values,
    /// At least one.
    pub columns: Vec<Column>,
    pub stamp: Option<Stamp>,
}

impl Array {
    pub fn unnamed(values: impl Into<Values>, width: usize) -> Result<Self> {
        crate::io::limits::check_columns(width).map_err(Error::new)?;
        if width == 0 {
            return Err(Error::new("its rows have no values"));
        }
        Ok(Self { values: values.into(), columns: Column::unnamed(width), stamp: None })
    }

    /// Copies the values only if some columns or rows are left out.
    pub fn select(self, options: &ReadOptions, want: Want<'_>, notes: &mut Notes) -> Result<PointFile> {
        let selection = Selection::new(&self.columns, self.stamp.is_some(), options, want, notes)?;
        let (width, columns) = (self.columns.len(), selection.labels(&self.columns));
        let whole = selection.weight.is_none() && selection.coordinates.iter().copied().eq(0..width);
        // Values that are not finite are found when the points are made, which saves a pass here.
        let unchecked = selection.metric == Metric::Euclidean && !selection.drop_missing;
        let file = if whole && (unchecked || with_values!(self.values, values => admits_all(values, width, &selection)))
        {
            PointFile { values: self.values, ..PointFile::default() }
        } else {
            with_values!(self.values, values => gather(values.len() / width, &selection, |row, at| values[row * width + at])?.into())
        };
        Ok(PointFile { columns, stamp: self.stamp, ..file })
    }
}

fn admits_all<T: Coordinate>(values: &[T], width: usize, selection: &Selection) -> bool {
    values.chunks(width).all(|row| selection.admits(|position| row[position].into()) == Ok(true))
}

/// Applies a selection to the values that `value(row, column)` gives.
pub(super) fn gather<T: Coordinate + Default>(
    rows: usize,
    selection: &Selection,
    value: impl Fn(usize, usize) -> T,
) -> Result<Numbers<T>> {
    let mut numbers = Numbers { values: Vec::with_capacity(rows * selection.coordinates.len()), ..Numbers::default() };
    for row in 0..rows {
        numbers.push(selection, |position| value(row, position)).map_err(|cause| Error::at("row", row + 1, cause))?;
    }
    Ok(numbers)
}

impl<T> From<Numbers<T>> for PointFile
where
    Values: From<Vec<T>>,
{
    fn from(Numbers { values, weights, dropped, .. }: Numbers<T>) -> Self {
        Self { values: values.into(), weights, dropped, ..Self::default() }
    }
}
