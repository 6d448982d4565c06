//! The numbers in one column of one row group, a row at a time.

use parquet::basic::ConvertedType;
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::schema::types::ColumnDescPtr;

use super::schema::content;
use crate::io::{Error, Result};

/// About how many values are decoded at a time.
const BATCH_VALUES: usize = 1 << 15;

/// Some rows: their values, and where each row ends among them.
#[derive(Default)]
struct Batch {
    values: Vec<f64>,
    ends: Vec<usize>,
}

/// Fills a batch with up to so many rows.
type Decoder = Box<dyn FnMut(usize, &mut Batch) -> Result<(), ParquetError> + Send>;

pub(in crate::io) struct Cursor {
    decode: Decoder,
    batch: Batch,
    next: usize,
}

pub(super) fn unreadable(error: impl std::fmt::Display) -> Error {
    Error::new(format!("it cannot be read as Parquet: {error}"))
}

impl Cursor {
    pub(super) fn new(column: ColumnReader, leaf: &ColumnDescPtr) -> Result<Self> {
        let is_decimal = leaf.converted_type() == ConvertedType::DECIMAL;
        let scale = if is_decimal { 10f64.powi(leaf.type_scale()) } else { 1.0 };
        let unsigned = matches!(leaf.converted_type(), ConvertedType::UINT_32 | ConvertedType::UINT_64);
        let of_bytes = move |bytes: &[u8]| match *bytes {
            [low, high] if !is_decimal => half::f16::from_le_bytes([low, high]).to_f64(),
            _ => decimal(bytes) / scale,
        };
        let defined = leaf.max_def_level();
        let decode = match column {
            ColumnReader::FloatColumnReader(column) => decoder(column, defined, |&value| value.into()),
            ColumnReader::DoubleColumnReader(column) => decoder(column, defined, |&value| value),
            ColumnReader::BoolColumnReader(column) => decoder(column, defined, |&value| value.into()),
            ColumnReader::Int32ColumnReader(column) if unsigned => {
                decoder(column, defined, |value| value.cast_unsigned().into())
            }
            ColumnReader::Int64ColumnReader(column) if unsigned => {
                decoder(column, defined, |value| value.cast_unsigned() as f64)
            }
            ColumnReader::Int32ColumnReader(column) => decoder(column, defined, move |&value| f64::from(value) / scale),
            ColumnReader::Int64ColumnReader(column) => decoder(column, defined, move |&value| value as f64 / scale),
            ColumnReader::FixedLenByteArrayColumnReader(column) if content(leaf).is_numeric() => {
                decoder(column, defined, move |value| of_bytes(value.data()))
            }
            ColumnReader::ByteArrayColumnReader(column) if is_decimal => {
                decoder(column, defined, move |value| of_bytes(value.data()))
            }
            _ => return Err(Error::new(format!("column {} does not hold numbers", leaf.path()))),
        };
        Ok(Self { decode, batch: Batch::default(), next: 0 })
    }

    /// The values of the next row: one for a scalar. A null is NaN, and so is a list that is null or empty.
    pub fn next_row(&mut self) -> Result<Option<&[f64]>> {
        let Self { decode, batch, next } = self;
        if *next == batch.ends.len() {
            let rows = BATCH_VALUES * batch.ends.len() / batch.values.len().max(1);
            decode(rows.clamp(1, 2 * batch.ends.len() + 1), batch).map_err(unreadable)?;
            *next = 0;
        }
        let Some(&end) = batch.ends.get(*next) else { return Ok(None) };
        let start = next.checked_sub(1).map_or(0, |before| batch.ends[before]);
        *next += 1;
        Ok(Some(&batch.values[start..end]))
    }

    /// The same, for a row that another column has.
    pub fn next_needed(&mut self) -> Result<&[f64]> {
        self.next_row()?.ok_or_else(|| Error::new("its columns differ in length"))
    }
}

/// A value that is there has the definition level `defined`.
fn decoder<T: DataType>(
    mut column: ColumnReaderImpl<T>,
    defined: i16,
    convert: impl Fn(&T::T) -> f64 + Send + 'static,
) -> Decoder {
    let (mut present, mut depths, mut repeats) = (Vec::new(), Vec::new(), Vec::new());
    Box::new(move |rows, Batch { values, ends }| {
        let (.., levels) = column.read_records(rows, Some(&mut depths), Some(&mut repeats), &mut present)?;
        values.clear();
        ends.clear();
        if present.len() == levels {
            values.extend(present.iter().map(&convert));
        } else {
            let mut next = present.iter().map(&convert);
            values.extend(
                depths.iter().map(|&depth| (depth >= defined).then(|| next.next()).flatten().unwrap_or(f64::NAN)),
            );
        }
        ends.extend((1..=values.len()).filter(|&end| repeats.get(end).is_none_or(|&depth| depth == 0)));
        present.clear();
        depths.clear();
        repeats.clear();
        Ok(())
    })
}

/// A big-endian integer in two's complement.
fn decimal(bytes: &[u8]) -> f64 {
    let sign = if bytes.first().is_some_and(|&byte| byte >= 0x80) { -1.0 } else { 0.0 };
    bytes.iter().fold(sign, |value, &byte| value * 256.0 + f64::from(byte))
}
