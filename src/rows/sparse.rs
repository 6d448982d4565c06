//! Rows that are mostly zeros, read in time that grows with their nonzeros.

use super::{ROWS, Rows};
use crate::problem::Matrix;

/// The columns in which a row is not zero, in rising order, and its working coordinates there.
#[derive(Debug, Clone, Default)]
pub(crate) struct Nonzeros {
    pub columns: Vec<u32>,
    pub values: Vec<f64>,
}

impl Nonzeros {
    pub fn of_dense(row: &[f64]) -> Self {
        (0..).zip(row.iter().copied()).collect()
    }

    pub fn of_row(rows: &Rows, row: usize) -> Self {
        let mut nonzeros = Self::default();
        nonzeros.read(rows, row);
        nonzeros
    }

    /// Becomes a row of `rows`, however they are stored.
    pub fn read(&mut self, rows: &Rows, row: usize) -> &Self {
        rows.matrix.read_nonzeros(rows.stored(row), &mut self.columns, &mut self.values);
        if let Some(map) = &rows.map {
            map.apply_to_nonzeros(&self.columns, &mut self.values, rows.dim());
        }
        self
    }

    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = (u32, f64)> + Clone {
        self.columns.iter().copied().zip(self.values.iter().copied())
    }

    pub fn squared_length(&self) -> f64 {
        self.values.iter().map(|value| value * value).sum()
    }

    /// Only the `count` entries that are furthest from zero, and any that tie with the last.
    pub fn largest(self, count: usize) -> Self {
        if self.values.len() <= count {
            return self;
        }
        let mut sizes = Vec::from_iter(self.values.iter().map(|value| -value.abs()));
        let least = -*sizes.select_nth_unstable_by(count - 1, f64::total_cmp).1;
        self.iter().filter(|entry| entry.1.abs() >= least).collect()
    }
}

impl FromIterator<(u32, f64)> for Nonzeros {
    /// The columns must rise. Zeros are left out.
    fn from_iter<I: IntoIterator<Item = (u32, f64)>>(entries: I) -> Self {
        let (columns, values) = entries.into_iter().filter(|entry| entry.1 != 0.0).unzip();
        Self { columns, values }
    }
}

impl<'a> Rows<'a> {
    pub fn of_nonzeros(rows: impl IntoIterator<Item = Nonzeros>, dim: usize) -> Self {
        let rows = rows.into_iter().map(|row| row.columns.into_iter().zip(row.values));
        Self { is_sparse: true, ..Self::of_matrix(Matrix::of_entries(rows, 0, dim)) }
    }

    /// Whether kernels visit only the nonzeros. If not, they get dense rows, however those are stored.
    #[inline(always)]
    pub fn is_sparse(&self) -> bool {
        self.is_sparse
    }

    /// The number of nonzeros, if visiting only those pays. That depends on the values and not on how they are stored,
    /// so that a sparse matrix and its dense twin get the same result.
    pub fn few_nonzeros(&self) -> Option<usize> {
        let values = self.len().saturating_mul(self.dim());
        let is_large = self.dim() >= ROWS.sparse_least_columns && values >= ROWS.sparse_least_values;
        is_large.then(|| self.matrix.count_nonzeros(values / ROWS.sparse_values_per_nonzero)).flatten()
    }

    /// The same rows, for kernels that visit only the nonzeros, whose number is `nonzeros`. Dense rows are compressed.
    pub fn sparse(self, nonzeros: usize) -> Self {
        let matrix = if self.matrix.pattern.is_some() { self.matrix } else { self.matrix.compressed(nonzeros) };
        Self { matrix, is_sparse: true, ..self }
    }
}
