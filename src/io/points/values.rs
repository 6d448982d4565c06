//! The numbers of a file, in the narrowest type that holds them, and their places in sparse rows.

use std::ops::Range;

use bytemuck::Pod;
use half::{bf16, f16};

use crate::io::store::Store;
use crate::problem::Coordinate;

#[derive(Debug)]
pub(in crate::io) enum Values {
    F64(Store<f64>),
    F32(Store<f32>),
    F16(Store<f16>),
    BF16(Store<bf16>),
    U8(Store<u8>),
    I8(Store<i8>),
}

/// Where the values of sparse rows belong. All columns are in range, but those of a row may repeat and be in any order.
#[derive(Debug)]
pub(super) struct Pattern {
    pub starts: Vec<usize>,
    pub columns: Store<u32>,
}

impl Pattern {
    pub fn spans(&self) -> impl Iterator<Item = Range<usize>> {
        self.starts.windows(2).map(|ends| ends[0]..ends[1])
    }
}

/// Evaluates `$body` with `$slice` bound to the values, once for each type.
macro_rules! with_values {
    ($values:expr, $slice:ident => $body:expr) => {
        with_values!($values, $slice => $body; F64 F32 F16 BF16 U8 I8)
    };
    ($values:expr, $slice:ident => $body:expr; $($variant:ident)*) => {
        match $values {
            $($crate::io::points::values::Values::$variant(values) => {
                let $slice: &[_] = values;
                $body
            })*
        }
    };
}
pub(super) use with_values;

/// A type that [`Values`] can have.
pub(in crate::io) trait Number: Coordinate + Pod + Default {
    fn stored(values: Store<Self>) -> Values;
}

macro_rules! numbers {
    ($($type:ty: $variant:ident),*) => {
        $(impl Number for $type {
            fn stored(values: Store<Self>) -> Values {
                Values::$variant(values)
            }
        })*
    };
}
numbers!(f64: F64, f32: F32, f16: F16, bf16: BF16, u8: U8, i8: I8);

impl<T: Number> From<Vec<T>> for Values {
    fn from(values: Vec<T>) -> Self {
        T::stored(Store::Owned(values))
    }
}

impl Default for Values {
    fn default() -> Self {
        Vec::<f64>::new().into()
    }
}

impl Values {
    pub fn len(&self) -> usize {
        with_values!(self, values => values.len())
    }

    pub fn get(&self, at: usize) -> f64 {
        with_values!(self, values => Into::<f64>::into(values[at]))
    }

    /// Whether `f32` holds them all.
    pub fn is_single(&self) -> bool {
        !matches!(self, Self::F64(_))
    }
}
