//! NumPy arrays of any common type, byte order and memory order.

use rayon::prelude::*;

use super::array::{Array, Values};
use crate::io::columns::Column;
use crate::io::error::quoted;
use crate::io::source::Source;
use crate::io::stamp::Stamp;
use crate::io::{Error, Result, npy};

/// The stored items, and how to reach them in row-major order.
struct Items<'a> {
    data: &'a [u8],
    rows: usize,
    width: usize,
    by_column: bool,
    big_endian: bool,
}

pub(super) fn read(source: &Source) -> Result<Array> {
    let bytes = source.as_ref();
    let header = npy::read_header(bytes)?;
    let (rows, width) = match header.shape[..] {
        [rows] => (rows, 1),
        [rows, width] => (rows, width),
        ref shape => {
            return Err(Error::new(format!("the array has {} axes; reshape it to rows and columns", shape.len())));
        }
    };
    let unsupported =
        || Error::new(format!("its type {} is not an integer or a float of up to 64 bits", quoted(header.descr)));
    let code = header.descr.trim_start_matches(['<', '>', '|', '=']);
    let size: usize = code.get(1..).and_then(|size| size.parse().ok()).ok_or_else(unsupported)?;
    if !code.starts_with(['b', 'i', 'u', 'f']) {
        return Err(unsupported());
    }
    let rest = &bytes[header.data_start..];
    let Some((data, trailer)) =
        rows.checked_mul(width).and_then(|count| rest.split_at_checked(count.checked_mul(size)?))
    else {
        return Err(Error::new(format!(
            "its header declares {rows} x {width} values, but the file is too short for them"
        )));
    };
    if trailer.starts_with(b"\x93NUMPY") {
        return Err(Error::new("it holds several arrays, one after another; save them as one"));
    }
    let big_endian = header.descr.starts_with('>') || (header.descr.starts_with('=') && cfg!(target_endian = "big"));
    let items = Items { data, rows, width, by_column: header.fortran_order && rows.min(width) > 1, big_endian };
    let in_place =
        !items.by_column && big_endian == cfg!(target_endian = "big") && data.as_ptr().addr().is_multiple_of(size);
    let range = header.data_start..header.data_start + data.len();
    let values = match code {
        "f4" if in_place => Values::SourceF32(source.clone(), range),
        "f8" if in_place => Values::SourceF64(source.clone(), range),
        "b1" | "u1" => items.convert(|[byte]| f32::from(byte)).into(),
        "i1" => items.convert(|item| f32::from(i8::from_le_bytes(item))).into(),
        "u2" => items.convert(|item| f32::from(u16::from_le_bytes(item))).into(),
        "i2" => items.convert(|item| f32::from(i16::from_le_bytes(item))).into(),
        "u4" => items.convert(|item| f64::from(u32::from_le_bytes(item))).into(),
        "i4" => items.convert(|item| f64::from(i32::from_le_bytes(item))).into(),
        "u8" => items.convert(|item| u64::from_le_bytes(item) as f64).into(),
        "i8" => items.convert(|item| i64::from_le_bytes(item) as f64).into(),
        "f2" => items.convert(|item| half::f16::from_le_bytes(item).to_f32()).into(),
        "f4" => items.convert(f32::from_le_bytes).into(),
        "f8" => items.convert(f64::from_le_bytes).into(),
        _ => return Err(unsupported()),
    };
    let mut array = Array::unnamed(values, width)?;
    array.stamp = Stamp::parse(std::str::from_utf8(trailer).unwrap_or_default())?;
    if let Some(stamp) = array.stamp.as_ref().filter(|stamp| stamp.columns.len() == width) {
        array.columns = Column::named(&stamp.columns);
    }
    Ok(array)
}

impl Items<'_> {
    fn convert<const SIZE: usize, T: Send>(&self, from_little_endian: impl Fn([u8; SIZE]) -> T + Sync) -> Vec<T> {
        let (items, _) = self.data.as_chunks::<SIZE>();
        let value = |at: usize| {
            let mut item = items[if self.by_column { at % self.width * self.rows + at / self.width } else { at }];
            if self.big_endian {
                item.reverse();
            }
            from_little_endian(item)
        };
        (0..items.len()).into_par_iter().with_min_len(1 << 14).map(value).collect()
    }
}
