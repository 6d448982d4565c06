//! The number types that coordinates can have, and lists of them.

use std::borrow::Cow;

use half::slice::HalfFloatSliceExt;
use half::{bf16, f16};

use crate::numeric::parallel;

/// Values that one thread checks at a time. A list of a few such starts no thread.
const CHECKED_VALUES: usize = 1 << 20;

/// Coordinates, borrowed or owned, in the type they came in.
#[derive(Debug, Clone)]
pub enum Values<'a> {
    F64(Cow<'a, [f64]>),
    F32(Cow<'a, [f32]>),
    F16(Cow<'a, [f16]>),
    BF16(Cow<'a, [bf16]>),
    U8(Cow<'a, [u8]>),
    I8(Cow<'a, [i8]>),
}

/// Cannot be named outside the crate, which keeps the list of types ours.
pub trait Sealed: Copy + Default + PartialEq + Into<f64> {
    fn wrap(values: Cow<'_, [Self]>) -> Values<'_>;

    fn finite(&self) -> bool;

    #[inline(always)]
    fn is_zero(&self) -> bool {
        *self == Self::default()
    }

    /// The value in `f32`, which is exact for all types but `f64`.
    fn single(self) -> f32;

    /// Converts as many values as both lists hold.
    #[inline(always)]
    fn widen(values: &[Self], into: &mut [f64]) {
        into.iter_mut().zip(values).for_each(|(to, &from)| *to = from.into());
    }

    /// Converts to a list of the same length.
    #[inline(always)]
    fn to_singles(values: &[Self], into: &mut [f32]) {
        into.iter_mut().zip(values).for_each(|(to, &from)| *to = from.single());
    }
}

/// A number type that points can have: `f64`, `f32`, `u8`, `i8`, or `f16` and `bf16` of the crate `half`.
pub trait Coordinate: Sealed + Copy + Into<f64> + PartialEq + Send + Sync + 'static {}

macro_rules! coordinate {
    ($type:ty, $variant:ident, $finite:expr, $single:expr $(, $more:item)*) => {
        impl Coordinate for $type {}

        impl Sealed for $type {
            fn wrap(values: Cow<'_, [Self]>) -> Values<'_> {
                Values::$variant(values)
            }

            #[inline(always)]
            fn finite(&self) -> bool {
                $finite(*self)
            }

            #[inline(always)]
            fn single(self) -> f32 {
                $single(self)
            }

            $(#[inline(always)] $more)*
        }
    };
}

coordinate!(f64, F64, f64::is_finite, |value| value as f32);
coordinate!(f32, F32, f32::is_finite, std::convert::identity);
coordinate!(u8, U8, |_| true, f32::from);
coordinate!(i8, I8, |_| true, f32::from);
coordinate!(
    bf16,
    BF16,
    bf16::is_finite,
    |value: bf16| f32::from_bits(u32::from(value.to_bits()) << 16),
    fn widen(values: &[Self], into: &mut [f64]) {
        into.iter_mut().zip(values).for_each(|(to, from)| *to = from.single().into());
    }
);
// One value at a time, each conversion would ask which instructions the CPU has.
coordinate!(
    f16,
    F16,
    f16::is_finite,
    f16::to_f32,
    fn widen(values: &[Self], into: &mut [f64]) {
        let mut singles = [0.0; 256];
        for (values, into) in values.chunks(singles.len()).zip(into.chunks_mut(singles.len())) {
            Self::to_singles(values, &mut singles[..values.len()]);
            f32::widen(&singles[..values.len()], into);
        }
    },
    fn to_singles(values: &[Self], into: &mut [f32]) {
        values.convert_to_f32_slice(into);
    }
);

/// Evaluates `$body` with `$list` bound to the `Cow` inside some [`Values`], once for each type.
macro_rules! with_values {
    ($values:expr, $list:ident => $body:expr) => {
        match $values {
            $crate::problem::Values::F64($list) => {
                #[allow(clippy::useless_conversion, reason = "the same body serves the other types")]
                let result = $body;
                result
            }
            $crate::problem::Values::F32($list) => $body,
            $crate::problem::Values::F16($list) => $body,
            $crate::problem::Values::BF16($list) => $body,
            $crate::problem::Values::U8($list) => $body,
            $crate::problem::Values::I8($list) => $body,
        }
    };
}
pub(crate) use with_values;

impl Values<'_> {
    pub(crate) fn len(&self) -> usize {
        with_values!(self, values => values.len())
    }

    /// The bytes of one value.
    pub(crate) fn size(&self) -> usize {
        fn of<T>(_: &[T]) -> usize {
            size_of::<T>()
        }
        with_values!(self, values => of(values))
    }

    pub(crate) fn slice(&self, range: std::ops::Range<usize>) -> Values<'_> {
        with_values!(self, values => Sealed::wrap(Cow::Borrowed(&values[range])))
    }

    /// Fills `into` with the values from `first` on.
    pub(crate) fn widen(&self, first: usize, into: &mut [f64]) {
        let range = first..first + into.len();
        with_values!(self, values => vectorized!(Sealed::widen(&values[range], into)))
    }

    /// The same in `f32`.
    pub(crate) fn to_singles(&self, first: usize, into: &mut [f32]) {
        let range = first..first + into.len();
        with_values!(self, values => vectorized!(Sealed::to_singles(&values[range], into)))
    }

    /// The place of the first value that is NaN or infinite.
    pub(crate) fn first_not_finite(&self) -> Option<usize> {
        with_values!(self, values => {
            // The first scan has no early exit, so that it vectorizes.
            let is_finite = |values: &[_]| vectorized!(values.iter().fold(true, |all, value| all & Sealed::finite(value)));
            let is_sound = match values.len() > 4 * CHECKED_VALUES {
                true => !parallel::map(values.chunks(CHECKED_VALUES), is_finite).contains(&false),
                false => is_finite(values),
            };
            (!is_sound).then(|| values.iter().take_while(|value| value.finite()).count())
        })
    }
}
