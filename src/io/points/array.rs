//! A rectangle of numbers, dense or sparse, as the formats without a table hold them.

use super::select::Want;
use super::values::{Number, Pattern, Values, with_values};
use super::{Numbers, PointFile, Selection, sparse};
use crate::io::columns::Column;
use crate::io::stamp::Stamp;
use crate::io::table::TableText;
use crate::io::{Error, Notes, ReadOptions, Result, limits};
use crate::numeric::parallel;
use crate::problem::Metric;

/// What a reader makes of a file.
pub(super) enum Contents<'a> {
    Array(Array),
    Table(TableText<'a>),
}

pub(super) struct Array {
    /// Row after row.
    pub values: Values,
    pub pattern: Option<Pattern>,
    /// At least one.
    pub columns: Vec<Column>,
    pub stamp: Option<Stamp>,
}

impl Array {
    pub fn new(values: impl Into<Values>, columns: Vec<Column>) -> Self {
        Self { values: values.into(), pattern: None, columns, stamp: None }
    }

    pub fn unnamed(values: impl Into<Values>, width: usize) -> Result<Self> {
        limits::check_width(width).map_err(Error::new)?;
        if width == 0 {
            return Err(Error::new("its rows have no values"));
        }
        Ok(Self::new(values, Column::unnamed(width)))
    }

    pub fn sparse((pattern, values): (Pattern, Values), width: usize) -> Result<Self> {
        Ok(Self { pattern: Some(pattern), ..Self::unnamed(values, width)? })
    }

    /// Copies the values only if some columns or rows are left out.
    pub fn select(self, options: &ReadOptions, want: Want<'_>, notes: &mut Notes) -> Result<PointFile> {
        let selection = Selection::following(None, self.stamp.as_ref(), &self.columns, options, want, notes)?;
        if let Some(text) =
            selection.positions().map(|at| &self.columns[at]).find(|column| !column.content.is_numeric())
        {
            return Err(Error::new(format!("column {} does not hold numbers", text.shown())));
        }
        let width = self.columns.len();
        let whole = selection.weight.is_none() && selection.coordinates.iter().copied().eq(0..width);
        // Values that are not finite are found when the points are made, which saves a pass here.
        let unchecked = selection.metric == Metric::Euclidean && !selection.drop_missing;
        let is_kept = || match &self.pattern {
            Some(pattern) => sparse::admits_all(pattern, &self.values, &selection),
            None => with_values!(&self.values, values => admits_all(values, width, &selection)),
        };
        let file = match &self.pattern {
            _ if whole && (unchecked || is_kept()) => {
                PointFile { values: self.values, pattern: self.pattern, ..PointFile::default() }
            }
            Some(pattern) => with_values!(&self.values, values => sparse::select(pattern, values, width, &selection)?),
            None => with_values!(&self.values, values => {
                let mut numbers = Numbers::default();
                numbers.gather(values.len() / width, &selection, 0, |row, at| values[row * width + at])?;
                numbers.finish()?
            }),
        };
        Ok(selection.describe(file, &self.columns))
    }
}

/// Values that one thread checks at a time.
const CHECKED_VALUES: usize = 1 << 16;

fn admits_all<T: Number>(values: &[T], width: usize, selection: &Selection) -> bool {
    let admits = |row: &[T]| selection.admits(|position| row[position].into()) == Ok(true);
    let blocks = values.chunks(CHECKED_VALUES.next_multiple_of(width));
    !parallel::map(blocks, |block| block.chunks(width).all(admits)).contains(&false)
}
