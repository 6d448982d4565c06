//! Weighted rows of coordinates, borrowed or owned, dense or sparse, in the precision they came in.

use std::borrow::Cow;

use nalgebra::{Dim, RawStorage};

use super::csr;
use super::matrix::{Matrix, Pattern};
use super::values::{Coordinate, Values};
use super::{Error, Result};

/// Rows and the columns of sparse rows are numbered in 32 bits, and one number stands for none.
const MOST_NUMBERED: usize = u32::MAX as usize - 1;

/// At least one row of finite coordinates, each row with a weight.
#[derive(Debug, Clone)]
pub struct Points<'a> {
    pub(crate) matrix: Matrix<'a>,
    weights: Option<Cow<'a, [f64]>>,
}

impl<'a> Points<'a> {
    /// Borrows `values` as rows of `dim` coordinates, each of weight 1.
    pub fn new<T: Coordinate>(values: &'a [T], dim: usize) -> Result<Self> {
        Self::checked("points", Cow::Borrowed(values), dim)
    }

    /// Takes `values` as rows of `dim` coordinates, each of weight 1.
    pub fn from_vec<T: Coordinate>(values: Vec<T>, dim: usize) -> Result<Self> {
        Self::checked("points", Cow::Owned(values), dim)
    }

    /// Copies a matrix that has one point in each row.
    ///
    /// ```
    /// let matrix = nalgebra::Matrix4x2::new(0.0, 0.0, 0.0, 2.0, 9.0, 0.0, 9.0, 2.0);
    /// let solution = swapmeans::fit(&swapmeans::Points::from_matrix(&matrix)?, &swapmeans::Options::new(2))?;
    /// assert_eq!(solution.cost(), 4.0);
    /// # Ok::<(), swapmeans::Error>(())
    /// ```
    pub fn from_matrix<T: Coordinate, R: Dim, C: Dim, S: RawStorage<T, R, C>>(
        matrix: &nalgebra::Matrix<T, R, C, S>,
    ) -> Result<Self> {
        let (rows, dim) = matrix.shape();
        Self::from_vec((0..rows * dim).map(|at| matrix[(at / dim, at % dim)]).collect(), dim)
    }

    /// Borrows or takes sparse rows of `dim` coordinates in CSR form, each of weight 1.
    ///
    /// The values of row `i`, and their columns from 0, are those from `starts[i]` up to `starts[i + 1]`. The columns
    /// may come in any order, and the values of a repeated one are summed. Such rows, and rows with stored zeros, are
    /// copied.
    ///
    /// ```
    /// use swapmeans::{Options, Points};
    ///
    /// let (starts, columns, counts) = (vec![0, 1, 2, 4], vec![7, 7, 3, 99_999], vec![1.0, 3.0, 9.0, 9.0]);
    /// let documents = Points::from_csr(starts, columns, counts, 100_000)?;
    /// let solution = swapmeans::fit(&documents, &Options::new(2))?;
    /// assert_eq!((solution.cost(), solution.centers().len()), (2.0, 200_000));
    /// # Ok::<(), swapmeans::Error>(())
    /// ```
    pub fn from_csr<T: Coordinate>(
        starts: impl Into<Cow<'a, [usize]>>,
        columns: impl Into<Cow<'a, [u32]>>,
        values: impl Into<Cow<'a, [T]>>,
        dim: usize,
    ) -> Result<Self> {
        let pattern = Pattern { starts: starts.into(), columns: columns.into() };
        if pattern.starts.len() < 2 && dim > 0 {
            return Err(Error::Empty { what: "points" });
        }
        check_count("columns", dim, MOST_NUMBERED)?;
        Self::of_finite("points", csr::checked(pattern, values.into(), dim)?)
    }

    /// Gives each row a weight: finite, not negative, and not all zero.
    pub fn with_weights(mut self, weights: impl Into<Cow<'a, [f64]>>) -> Result<Self> {
        self.weights = Some(check_weights(weights.into(), self.rows())?);
        Ok(self)
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.matrix.len
    }

    /// The number of coordinates in a row.
    pub fn dim(&self) -> usize {
        self.matrix.dim
    }

    /// The coordinates of a row. Panics if there is no such row.
    pub fn row(&self, row: usize) -> Vec<f64> {
        let mut coordinates = vec![0.0; self.dim()];
        self.matrix.read(row, &mut coordinates);
        coordinates
    }

    /// All coordinates, row after row.
    pub fn to_vec(&self) -> Vec<f64> {
        let mut values = vec![0.0; self.rows() * self.dim()];
        values.chunks_exact_mut(self.dim()).enumerate().for_each(|(row, into)| self.matrix.read(row, into));
        values
    }

    /// The same with no copy, if they are held as dense `f32`.
    pub fn as_f32(&self) -> Option<&[f32]> {
        match &self.matrix.values {
            Values::F32(values) if !self.is_sparse() => Some(values),
            _ => None,
        }
    }

    /// Whether the rows are held in CSR form.
    pub fn is_sparse(&self) -> bool {
        self.matrix.pattern.is_some()
    }

    /// The columns in which a row is not zero, in rising order, and its values there. Panics if there is no such row.
    pub fn nonzeros(&self, row: usize) -> (Vec<u32>, Vec<f64>) {
        let (mut columns, mut values) = (Vec::new(), Vec::new());
        self.matrix.read_nonzeros(row, &mut columns, &mut values);
        (columns, values)
    }

    /// The weight of a row. May panic if there is no such row.
    #[inline(always)]
    pub fn weight(&self, row: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[row])
    }

    pub(crate) fn checked<T: Coordinate>(what: &'static str, values: Cow<'a, [T]>, dim: usize) -> Result<Self> {
        if values.is_empty() {
            return Err(Error::Empty { what });
        }
        if dim == 0 || !values.len().is_multiple_of(dim) {
            return Err(Error::Shape { what, values: values.len(), dim });
        }
        Self::of_finite(what, Matrix::dense(values, dim))
    }

    pub(crate) fn of_finite(what: &'static str, matrix: Matrix<'a>) -> Result<Self> {
        if matrix.len > MOST_NUMBERED {
            return Err(Error::TooMany { what, count: matrix.len, limit: MOST_NUMBERED });
        }
        let Some(at) = matrix.values.first_not_finite() else { return Ok(Self { matrix, weights: None }) };
        let (row, column) = match &matrix.pattern {
            Some(Pattern { starts, columns }) => {
                (starts.partition_point(|&start| start <= at) - 1, columns[at] as usize)
            }
            None => (at / matrix.dim, at % matrix.dim),
        };
        Err(Error::NotFinite { what, row, column })
    }

    #[inline(always)]
    pub(crate) fn weights(&self) -> Option<&[f64]> {
        self.weights.as_deref()
    }
}

/// Refuses a `count` of 0, and one above `limit`.
pub(super) fn check_count(what: &'static str, count: usize, limit: usize) -> Result<()> {
    match count {
        0 => Err(Error::Empty { what }),
        _ if count > limit => Err(Error::TooMany { what, count, limit }),
        _ => Ok(()),
    }
}

/// Passes on one weight for each of `rows` rows: finite, not negative, and not all zero.
pub(super) fn check_weights(weights: Cow<'_, [f64]>, rows: usize) -> Result<Cow<'_, [f64]>> {
    if weights.len() != rows {
        return Err(Error::WeightCount { weights: weights.len(), rows });
    }
    if let Some(row) = weights.iter().position(|weight| !(0.0..f64::INFINITY).contains(weight)) {
        return Err(Error::Weight { row, weight: weights[row] });
    }
    if weights.iter().all(|&weight| weight == 0.0) { Err(Error::NoWeight) } else { Ok(weights) }
}
