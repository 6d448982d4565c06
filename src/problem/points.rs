//! Weighted rows of coordinates, borrowed or owned, in the precision they came in.

use std::borrow::Cow;

use nalgebra::{Dim, Matrix, RawStorage};

use super::{Error, Result};
use crate::numeric::vectorized;

mod sealed {
    use std::borrow::Cow;

    /// Row-major coordinates.
    #[derive(Debug, Clone)]
    pub enum Values<'a> {
        F32(Cow<'a, [f32]>),
        F64(Cow<'a, [f64]>),
    }

    pub trait Sealed: Clone {
        fn wrap(values: Cow<'_, [Self]>) -> Values<'_>;
        fn finite(&self) -> bool;
    }

    impl Sealed for f32 {
        fn wrap(values: Cow<'_, [Self]>) -> Values<'_> {
            Values::F32(values)
        }
        #[inline]
        fn finite(&self) -> bool {
            self.is_finite()
        }
    }

    impl Sealed for f64 {
        fn wrap(values: Cow<'_, [Self]>) -> Values<'_> {
            Values::F64(values)
        }
        #[inline]
        fn finite(&self) -> bool {
            self.is_finite()
        }
    }
}
pub(crate) use sealed::Values;

/// A number type that points can have: `f32` or `f64`.
pub trait Coordinate: sealed::Sealed + Copy + Into<f64> + PartialEq + Send + Sync + 'static {}
impl Coordinate for f32 {}
impl Coordinate for f64 {}

/// Evaluates `$body` with `$slice` bound to some [`Values`] as `&[f32]` or `&[f64]`.
macro_rules! with_values {
    ($values:expr, $slice:ident => $body:expr) => {
        match $values {
            $crate::problem::Values::F32(values) => {
                let $slice: &[f32] = values;
                $body
            }
            $crate::problem::Values::F64(values) => {
                let $slice: &[f64] = values;
                #[allow(clippy::useless_conversion, reason = "the same body serves f32")]
                let result = $body;
                result
            }
        }
    };
}
pub(crate) use with_values;

/// At least one row of finite coordinates, each row with a weight.
#[derive(Debug, Clone)]
pub struct Points<'a> {
    values: Values<'a>,
    dim: usize,
    rows: usize,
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
        matrix: &Matrix<T, R, C, S>,
    ) -> Result<Self> {
        let (rows, dim) = matrix.shape();
        Self::from_vec((0..rows * dim).map(|at| matrix[(at / dim, at % dim)]).collect(), dim)
    }

    /// Gives each row a weight: finite, not negative, and not all zero.
    pub fn with_weights(mut self, weights: impl Into<Cow<'a, [f64]>>) -> Result<Self> {
        let weights = weights.into();
        if weights.len() != self.rows {
            return Err(Error::WeightCount { weights: weights.len(), rows: self.rows });
        }
        check_weights(&weights)?;
        self.weights = Some(weights);
        Ok(self)
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of coordinates in a row.
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// The coordinates of a row. Panics if there is no such row.
    pub fn row(&self, row: usize) -> Vec<f64> {
        with_values!(&self.values, values => values[row * self.dim..][..self.dim].iter().map(|&value| value.into()).collect())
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
        let (count, limit) = (values.len() / dim, u32::MAX as usize - 1);
        if count > limit {
            return Err(Error::TooMany { what, count, limit });
        }
        // The first scan has no early exit, so that it vectorizes.
        if !vectorized(
            #[inline(always)]
            || values.iter().map(|value| u64::from(!value.finite())).sum::<u64>() == 0,
        ) {
            let at = values.iter().take_while(|value| value.finite()).count();
            return Err(Error::NotFinite { what, row: at / dim, column: at % dim });
        }
        Ok(Self { rows: count, values: T::wrap(values), dim, weights: None })
    }

    #[inline(always)]
    pub(crate) fn values(&self) -> &Values<'a> {
        &self.values
    }

    #[inline(always)]
    pub(crate) fn weights(&self) -> Option<&[f64]> {
        self.weights.as_deref()
    }
}

pub(super) fn check_weights(weights: &[f64]) -> Result<()> {
    if let Some(row) = weights.iter().position(|weight| !(0.0..f64::INFINITY).contains(weight)) {
        return Err(Error::Weight { row, weight: weights[row] });
    }
    if weights.iter().all(|&weight| weight == 0.0) { Err(Error::NoWeight) } else { Ok(()) }
}
