//! A Parquet column of Spark's vectors, some of which are sparse. Dense ones alone are read as plain lists.

use super::array::Array;
use super::sparse::SparseRows;
use crate::io::parquet::{Cursor, Dataset};
use crate::io::{Error, ReadOptions, Result, limits};
use crate::problem::Metric;

const SPARSE: f64 = 0.0;
const DENSE: f64 = 1.0;

/// `values` is the position of the vectors' last field.
pub(super) fn has_sparse_vectors(dataset: &Dataset, values: usize) -> Result<bool> {
    Ok(dataset.find_row(values - 3, |kind| (kind[0] == SPARSE).then_some(()))?.is_some())
}

/// The vectors as rows, with any weights as one more column. A null vector is a row with a NaN.
pub(super) fn read(dataset: &Dataset, values: usize, weight: Option<usize>, options: &ReadOptions) -> Result<Array> {
    let (mut rows, mut length) = (SparseRows::new(), None);
    dataset.for_each_group(|group| {
        let [mut kinds, mut sizes, mut indices, mut values] =
            [group.cursor(values - 3)?, group.cursor(values - 2)?, group.cursor(values - 1)?, group.cursor(values)?];
        let (mut weights, mut row) = (weight.map(|position| group.cursor(position)).transpose()?, group.first_row);
        while let Some(kind) = kinds.next_row()? {
            row += 1;
            let size = sizes.next_needed()?[0];
            let vector = Vector { kind: kind[0], size, indices: indices.next_needed()?, values: values.next_needed()? };
            vector.add(&mut rows, &mut length, options).map_err(|cause| Error::at("row", row, cause))?;
            if let Some((weight, length)) = weights.as_mut().map(Cursor::next_needed).transpose()?.zip(length) {
                rows.push(length as u32, weight[0]);
            }
            rows.end_row().and_then(|()| dataset.check_size(rows.rows() + rows.entries()))?;
        }
        Ok(())
    })?;
    Array::sparse(rows.finish()?, length.unwrap_or(1) + usize::from(weight.is_some()))
}

struct Vector<'a> {
    kind: f64,
    size: f64,
    indices: &'a [f64],
    values: &'a [f64],
}

impl Vector<'_> {
    /// The first vector sets the `length` that all must have.
    fn add(self, rows: &mut SparseRows<f64>, length: &mut Option<usize>, options: &ReadOptions) -> Result<(), String> {
        let (indices, values) = match (self.kind, self.indices, self.values) {
            // An empty list reads as one NaN.
            (SPARSE, [index], [value]) if index.is_nan() && value.is_nan() => Default::default(),
            (_, indices, values) => (indices, values),
        };
        // These two faults would otherwise show only once the parts are joined, and could not name their own.
        if values.iter().any(|value| value.is_infinite() || (value.is_nan() && !options.drop_missing)) {
            return Err(
                "the vector is null, or has a value that is NaN or infinite; --drop-missing skips rows with NaN".into(),
            );
        }
        if options.metric == Some(Metric::Cosine) && !options.drop_missing && values.iter().all(|&value| value == 0.0) {
            return Err(super::numbers::NO_DIRECTION.into());
        }
        let size = match self.kind {
            SPARSE if self.size >= 1.0 => self.size as usize,
            DENSE => values.len(),
            kind if kind.is_nan() => {
                rows.push(0, f64::NAN);
                return Ok(());
            }
            kind => return Err(format!("a vector of type {kind} and size {} is not one of Spark's", self.size)),
        };
        limits::check_width(size)?;
        let length = *length.get_or_insert(size);
        if size != length {
            return Err(format!("the vector has {size} values, but earlier ones have {length}"));
        }
        if self.kind == SPARSE && indices.len() != values.len() {
            return Err(format!("the vector has {} indices and {} values", indices.len(), values.len()));
        }
        for (at, &value) in values.iter().enumerate() {
            let index = if self.kind == SPARSE { indices[at] } else { at as f64 };
            if !(0.0..size as f64).contains(&index) {
                return Err(format!("the index {index} is outside a vector of {size} values"));
            }
            rows.push(index as u32, value);
        }
        Ok(())
    }
}
