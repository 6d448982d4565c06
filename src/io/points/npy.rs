//! NumPy arrays of any common type, byte order and memory order.

use super::array::{Array, Contents};
use super::structured;
use super::values::{Number, Values};
use crate::io::columns::Column;
use crate::io::error::quoted;
use crate::io::source::Source;
use crate::io::stamp::Stamp;
use crate::io::store::Spill;
use crate::io::{Error, Result, limits, npy};
use crate::numeric::parallel;

/// Items that are converted at a time, and those of them that one thread takes.
const BLOCK: usize = 1 << 18;
const PART: usize = 1 << 14;

/// An array of any shape.
pub(super) struct Tensor<'a> {
    /// With the last axis running fastest.
    pub values: Values,
    pub shape: Vec<usize>,
    /// What follows the values in the file.
    trailer: &'a [u8],
}

/// The stored items, and how to reach them in order.
struct Items<'a> {
    source: &'a Source,
    data: &'a [u8],
    start: usize,
    /// The shape, if the first axis runs fastest.
    reversed: Option<&'a [usize]>,
    big_endian: bool,
}

pub(super) fn read(source: &Source) -> Result<Contents<'static>> {
    let header = npy::read_header(source.as_ref())?;
    if header.descr.is_array() {
        return structured::render(source.as_ref(), &header).map(Contents::Table);
    }
    let Tensor { values, shape, trailer } = tensor(source)?;
    let width = match shape[..] {
        [_] => 1,
        [_, width] => width,
        _ => return Err(Error::new(format!("the array has {} axes; reshape it to rows and columns", shape.len()))),
    };
    if trailer.starts_with(npy::MAGIC) {
        return Err(Error::new("it holds several arrays, one after another; save them as one"));
    }
    // A header alone must not be able to ask for much memory.
    if values.len() == 0 {
        limits::check_columns(width).map_err(Error::new)?;
    }
    let mut array = Array::unnamed(values, width)?;
    array.stamp = Stamp::parse(std::str::from_utf8(trailer).unwrap_or_default())?;
    if let Some(stamp) = array.stamp.as_ref().filter(|stamp| stamp.columns.len() == width) {
        array.columns = Column::named(&stamp.columns);
    }
    Ok(Contents::Array(array))
}

pub(super) fn tensor(source: &Source) -> Result<Tensor<'_>> {
    let bytes = source.as_ref();
    let npy::Header { descr, fortran_order, shape, data_start } = npy::read_header(bytes)?;
    let descr = descr.as_str().unwrap_or("records");
    let unsupported =
        || Error::new(format!("its type {} is not an integer or a float of up to 64 bits", quoted(descr)));
    // NumPy has no bfloat16. The one that JAX and ml_dtypes add is the only type that is saved as two ordered bytes.
    let code = if descr == "<V2" { "h2" } else { descr.trim_start_matches(['<', '>', '|', '=']) };
    let size: usize = code.get(1..).and_then(|size| size.parse().ok()).ok_or_else(unsupported)?;
    if !code.starts_with(['b', 'i', 'u', 'f']) && descr != "<V2" {
        return Err(unsupported());
    }
    let length = shape.iter().try_fold(size, |length, &count| length.checked_mul(count));
    let Some((data, trailer)) = length.and_then(|length| bytes[data_start..].split_at_checked(length)) else {
        let sizes = Vec::from_iter(shape.iter().chain(&[1]).take(shape.len().max(2)).map(usize::to_string));
        let sizes = sizes.join(" x ");
        return Err(Error::new(format!("its header declares {sizes} values, but the file is too short for them")));
    };
    let big_endian = descr.starts_with('>') || (descr.starts_with('=') && cfg!(target_endian = "big"));
    let is_reversed = fortran_order && shape.iter().filter(|&&count| count > 1).count() > 1;
    let items = Items { source, data, start: data_start, reversed: is_reversed.then_some(&shape), big_endian };
    let values = match code {
        "b1" | "u1" => items.in_place_or(u8::from_le_bytes),
        "i1" => items.in_place_or(i8::from_le_bytes),
        "f2" => items.in_place_or(half::f16::from_le_bytes),
        "h2" => items.in_place_or(half::bf16::from_le_bytes),
        "f4" => items.in_place_or(f32::from_le_bytes),
        "f8" => items.in_place_or(f64::from_le_bytes),
        "u2" => items.convert(|item| f32::from(u16::from_le_bytes(item))),
        "i2" => items.convert(|item| f32::from(i16::from_le_bytes(item))),
        "u4" => items.convert(|item| f64::from(u32::from_le_bytes(item))),
        "i4" => items.convert(|item| f64::from(i32::from_le_bytes(item))),
        "u8" => items.convert(|item| u64::from_le_bytes(item) as f64),
        "i8" => items.convert(|item| i64::from_le_bytes(item) as f64),
        _ => Err(unsupported()),
    }?;
    Ok(Tensor { values, shape, trailer })
}

impl Items<'_> {
    /// For a type that points can have as it is.
    fn in_place_or<const SIZE: usize, T: Number>(&self, from_little_endian: fn([u8; SIZE]) -> T) -> Result<Values> {
        let is_native = SIZE == 1 || self.big_endian == cfg!(target_endian = "big");
        if is_native && self.reversed.is_none() && self.data.as_ptr().addr().is_multiple_of(SIZE) {
            return Ok(T::stored(self.source.part(self.start..self.start + self.data.len())));
        }
        self.convert(from_little_endian)
    }

    fn convert<const SIZE: usize, T: Number>(
        &self,
        from_little_endian: impl Fn([u8; SIZE]) -> T + Sync,
    ) -> Result<Values> {
        let (items, mut values) = (self.data.as_chunks::<SIZE>().0, Spill::default());
        let value = |at: usize| {
            let unravel = |(rest, place), count: &usize| (rest / count, place * count + rest % count);
            let mut item = items[self.reversed.map_or(at, |shape| shape.iter().rev().fold((at, 0), unravel).1)];
            if self.big_endian {
                item.reverse();
            }
            from_little_endian(item)
        };
        for first in (0..items.len()).step_by(BLOCK) {
            let parts = (first..items.len().min(first + BLOCK)).step_by(PART);
            for part in parallel::map(parts, |start| Vec::from_iter((start..items.len().min(start + PART)).map(value)))
            {
                values.extend(&part)?;
            }
        }
        Ok(T::stored(values.finish()?))
    }
}
