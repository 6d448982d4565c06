//! Access to one row after another, compiled once for each way that rows are stored.

use super::Rows;
use crate::numeric::{fixed_dim, prefetch};
use crate::problem::Coordinate;

pub(crate) trait Reader: Clone + Send + Sync {
    type Value: Coordinate;

    /// A row's working coordinates. `D` is their number, or 0 where that is not a constant.
    fn row<const D: usize>(&mut self, row: u32) -> &[Self::Value];

    /// Starts loading a row that will be needed soon, if there is one.
    fn prefetch(&self, row: Option<&u32>);
}

/// Reads plain floats.
#[derive(Clone)]
pub(crate) struct InPlace<'a, T> {
    pub values: &'a [T],
    pub dim: usize,
}

impl<T: Coordinate> Reader for InPlace<'_, T> {
    type Value = T;

    #[inline(always)]
    fn row<const D: usize>(&mut self, row: u32) -> &[T] {
        let dim = fixed_dim::<D>(self.dim);
        &self.values[row as usize * dim..][..dim]
    }

    #[inline(always)]
    fn prefetch(&self, row: Option<&u32>) {
        prefetch(self.values, row, self.dim);
    }
}

/// Reads any rows through a buffer.
#[derive(Clone)]
pub(crate) struct Decoder<'a> {
    rows: &'a Rows<'a>,
    buffer: Vec<f64>,
}

impl<'a> Decoder<'a> {
    pub fn new(rows: &'a Rows<'a>) -> Self {
        Self { rows, buffer: vec![0.0; rows.dim()] }
    }
}

impl Reader for Decoder<'_> {
    type Value = f64;

    #[inline(always)]
    fn row<const D: usize>(&mut self, row: u32) -> &[f64] {
        self.rows.read(row as usize, &mut self.buffer);
        &self.buffer[..fixed_dim::<D>(self.buffer.len())]
    }

    #[inline(always)]
    fn prefetch(&self, row: Option<&u32>) {
        self.rows.prefetch(row);
    }
}

/// Evaluates `$body` with `$reader` bound to a [`Reader`] of `$rows`.
macro_rules! with_reader {
    ($rows:expr, $reader:pat => $body:expr) => {
        match $rows.plain() {
            Some($crate::problem::Values::F32(values)) => {
                let $reader = $crate::rows::InPlace { values, dim: $rows.dim() };
                $body
            }
            #[allow(clippy::useless_conversion, reason = "the same body serves f32")]
            Some($crate::problem::Values::F64(values)) => {
                let $reader = $crate::rows::InPlace { values, dim: $rows.dim() };
                $body
            }
            #[allow(clippy::useless_conversion, reason = "the same body serves f32")]
            _ => {
                let $reader = $crate::rows::Decoder::new(&$rows);
                $body
            }
        }
    };
}
pub(crate) use with_reader;
