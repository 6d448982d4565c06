//! Checking the three arrays of compressed sparse rows, and bringing them into one form.

use std::borrow::Cow;

use super::matrix::{Matrix, Pattern};
use super::values::Coordinate;
use super::{Error, Result};

/// Borrows the arrays if each row's columns rise and no value is zero. Otherwise it makes a copy in which they do.
pub(super) fn checked<'a, T: Coordinate>(pattern: Pattern<'a>, values: Cow<'a, [T]>, dim: usize) -> Result<Matrix<'a>> {
    let Pattern { starts, columns } = &pattern;
    let malformed = |row, cause: String| Err(Error::Malformed { row, cause });
    let mut is_canonical = true;
    for (row, span) in starts.windows(2).enumerate() {
        let (start, end) = (span[0], span[1]);
        let Some((columns, values)) = columns.get(start..end).zip(values.get(start..end)) else {
            let counts = format!("{} column indices and {} values", columns.len(), values.len());
            return malformed(row, format!("spans the entries {start} to {end}, but there are {counts}"));
        };
        let rises = columns.iter().zip(columns.iter().skip(1)).fold(true, |rises, (one, next)| rises & (one < next));
        let highest = if rises { columns.last() } else { columns.iter().max() };
        if let Some(column) = highest.filter(|&&column| column as usize >= dim) {
            return malformed(row, format!("has the column index {column}, but there are {dim} columns"));
        }
        is_canonical &= rises && values.iter().fold(true, |all, &value| all & (value.into() != 0.0));
    }
    let used = starts[0]..starts[starts.len() - 1];
    if used != (0..values.len()) || columns.len() != values.len() {
        let row = if used.start == 0 { starts.len() - 2 } else { 0 };
        let counts = format!("{} indices and {} values", columns.len(), values.len());
        return malformed(row, format!("leaves entries out: the rows span {used:?} of {counts}"));
    }
    Ok(if is_canonical { Matrix::sparse(pattern, values, dim) } else { canonical(&pattern, &values, dim) })
}

/// Sorts each row, sums its repeated columns in their order, and drops its zeros.
fn canonical<T: Coordinate>(pattern: &Pattern, values: &[T], dim: usize) -> Matrix<'static> {
    let is_double = size_of::<T>() == size_of::<f64>();
    // Narrow types are summed in `f32`, as they would overflow.
    let add =
        |sum: f64, entry: &(u32, f64)| if is_double { sum + entry.1 } else { (sum as f32 + entry.1 as f32).into() };
    let rows = pattern.starts.windows(2).map(|span| {
        let mut entries = Vec::from_iter((span[0]..span[1]).map(|at| (pattern.columns[at], values[at].into())));
        entries.sort_by_key(|entry| entry.0);
        let sums = entries.chunk_by(|one, next| one.0 == next.0).map(|same| (same[0].0, same.iter().fold(0.0, add)));
        Vec::from_iter(sums.filter(|entry| entry.1 != 0.0))
    });
    match is_double {
        true => Matrix::of_entries(rows, 0, dim),
        false => Matrix::of_entries(rows.map(|row| row.into_iter().map(|(at, sum)| (at, sum as f32))), 0, dim),
    }
}
