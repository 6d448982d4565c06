//! `.fvecs`, `.bvecs` and `.ivecs`: each vector follows its own length.

use super::array::Array;
use super::values::{Number, Values};
use crate::io::store::Spill;
use crate::io::{Error, FileFormat, Result, limits};

pub(super) fn read(bytes: &[u8], format: FileFormat) -> Result<Array> {
    let declared = bytes.first_chunk().map_or(0, |&length| u32::from_le_bytes(length) as usize);
    if !(1..=limits::COLUMNS).contains(&declared) {
        let cause = format!("it declares {declared} dimensions, but the limit is 1 to {}", limits::COLUMNS);
        return Err(Error::at("vector", 1, cause));
    }
    match format {
        FileFormat::Fvecs => Array::unnamed(unpack(bytes, declared, f32::from_le_bytes)?, declared),
        FileFormat::Bvecs => Array::unnamed(unpack(bytes, declared, u8::from_le_bytes)?, declared),
        _ => Array::unnamed(unpack(bytes, declared, |item| f64::from(i32::from_le_bytes(item)))?, declared),
    }
}

fn unpack<const SIZE: usize, T: Number>(
    bytes: &[u8],
    width: usize,
    convert: impl Fn([u8; SIZE]) -> T,
) -> Result<Values> {
    let record = 4 + width * SIZE;
    let mut values = Spill::default();
    for (index, vector) in bytes.chunks(record).enumerate() {
        if vector.len() < record || vector[..4] != bytes[..4] {
            let cause = format!("it does not have {width} values, as the first declares");
            return Err(Error::at("vector", index + 1, cause));
        }
        values.tail.extend(vector[4..].as_chunks::<SIZE>().0.iter().map(|&item| convert(item)));
        values.spill()?;
    }
    Ok(T::stored(values.finish()?))
}
