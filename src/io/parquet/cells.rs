//! The values of Parquet's columns as text that loses nothing.

use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{DataType, Int96};
use parquet::errors::ParquetError;
use parquet::record::Field;
use parquet::schema::types::ColumnDescriptor;

use crate::io::geometry::{Geometry, POINT_BYTES};
use crate::io::moments::{self, DAY};
use crate::io::table::Shortest;

/// Up to so many rows of a column that is not nested. A null is empty. `duration` is the nanoseconds in a unit, if the
/// column holds durations.
pub(super) fn flat(
    column: &mut ColumnReader,
    leaf: &ColumnDescriptor,
    duration: Option<i128>,
    rows: usize,
) -> Result<Vec<String>, ParquetError> {
    let whole = |value: i128| duration.map_or_else(|| integer(value, leaf), |unit| moments::clock(value * unit));
    match column {
        ColumnReader::BoolColumnReader(column) => read(column, rows, bool::to_string),
        ColumnReader::Int32ColumnReader(column) => read(column, rows, |&value| whole(value.into())),
        ColumnReader::Int64ColumnReader(column) => read(column, rows, |&value| whole(value.into())),
        ColumnReader::Int96ColumnReader(column) => read(column, rows, julian),
        ColumnReader::FloatColumnReader(column) => read(column, rows, |&value| Shortest(value).to_string()),
        ColumnReader::DoubleColumnReader(column) => read(column, rows, |&value| Shortest(value).to_string()),
        ColumnReader::ByteArrayColumnReader(column) => read(column, rows, |value| bytes(value.data(), leaf)),
        ColumnReader::FixedLenByteArrayColumnReader(column) => read(column, rows, |value| bytes(value.data(), leaf)),
    }
}

fn read<T: DataType>(
    column: &mut ColumnReaderImpl<T>,
    rows: usize,
    text: impl Fn(&T::T) -> String,
) -> Result<Vec<String>, ParquetError> {
    let (mut values, mut depths) = (Vec::new(), Vec::new());
    let (rows, ..) = column.read_records(rows, Some(&mut depths), None, &mut values)?;
    let (is_full, mut values) = (values.len() == rows, values.iter().map(text));
    let is_there = |row: usize| is_full || depths.get(row).is_some_and(|&depth| depth > 0);
    Ok((0..rows).map(|row| is_there(row).then(|| values.next()).flatten().unwrap_or_default()).collect())
}

fn integer(value: i128, leaf: &ColumnDescriptor) -> String {
    use ConvertedType as C;
    let nanoseconds = |unit: &TimeUnit| match unit {
        TimeUnit::MILLIS => value * 1_000_000,
        TimeUnit::MICROS => value * 1000,
        TimeUnit::NANOS => value,
    };
    let timestamp = |unit, is_utc| moments::timestamp(nanoseconds(unit)) + if is_utc { "+00:00" } else { "" };
    match (leaf.logical_type_ref(), leaf.converted_type()) {
        (Some(LogicalType::Timestamp(time)), _) => timestamp(&time.unit, time.is_adjusted_to_u_t_c),
        (Some(LogicalType::Time(time)), _) => moments::clock(nanoseconds(&time.unit)),
        (_, C::TIMESTAMP_MILLIS) => timestamp(&TimeUnit::MILLIS, true),
        (_, C::TIMESTAMP_MICROS) => timestamp(&TimeUnit::MICROS, true),
        (_, C::TIME_MILLIS) => moments::clock(nanoseconds(&TimeUnit::MILLIS)),
        (_, C::TIME_MICROS) => moments::clock(nanoseconds(&TimeUnit::MICROS)),
        (_, C::DATE) => moments::date(value),
        (_, C::DECIMAL) => decimal(&value.to_be_bytes(), leaf.type_scale()),
        (_, C::UINT_32) => (value as u32).to_string(),
        (_, C::UINT_64) => (value as u64).to_string(),
        _ => value.to_string(),
    }
}

/// Spark's timestamps: the nanoseconds of a day, and its Julian number.
fn julian(value: &Int96) -> String {
    const JULIAN_1970: i128 = 2_440_588;
    let part = |at: usize| i128::from(value.data()[at]);
    moments::timestamp((part(2) - JULIAN_1970) * DAY + (part(1) << 32 | part(0)))
}

/// A big-endian integer in two's complement, with a point so many digits from its end.
fn decimal(bytes: &[u8], scale: i32) -> String {
    Field::Decimal(parquet::data_type::Decimal::from_bytes(bytes.to_vec().into(), scale + 1, scale))
        .to_string()
        .trim_end_matches('.')
        .into()
}

fn bytes(bytes: &[u8], leaf: &ColumnDescriptor) -> String {
    let word = |at: usize| bytes[at..at + 4].iter().rev().fold(0, |word, &byte| word << 8 | i128::from(byte));
    match (leaf.logical_type_ref(), leaf.converted_type(), bytes) {
        (Some(LogicalType::Float16), _, &[low, high]) => {
            Shortest(half::f16::from_le_bytes([low, high]).to_f32()).to_string()
        }
        (Some(LogicalType::Uuid), ..) if bytes.len() == 16 => {
            [0..4, 4..6, 6..8, 8..10, 10..16].map(|part| hex::encode(&bytes[part])).join("-")
        }
        (_, ConvertedType::DECIMAL, _) => decimal(bytes, leaf.type_scale()),
        (_, ConvertedType::INTERVAL, _) if bytes.len() == 12 => {
            format!("{} months {} days {}", word(0), word(4), moments::clock(word(8) * 1_000_000))
        }
        (_, ConvertedType::UTF8 | ConvertedType::JSON | ConvertedType::ENUM, _) => {
            String::from_utf8_lossy(bytes).into()
        }
        _ => unmarked(bytes),
    }
}

/// Bytes of no declared type: text if they are that, a point in WKT, and else in hexadecimal.
fn unmarked(bytes: &[u8]) -> String {
    let text =
        std::str::from_utf8(bytes).ok().filter(|text| !text.contains(|c: char| c.is_control() && !c.is_whitespace()));
    // WKT could not show a code or a measure, of which a plain point with or without a height has none.
    let point = || match Geometry::of_binary(bytes).ok()?.positions[..] {
        [only] if bytes.len() == POINT_BYTES + 8 * usize::from(only.height.is_some()) => Some(only.to_string()),
        _ => None,
    };
    text.map(String::from).or_else(point).unwrap_or_else(|| hex::encode(bytes))
}

/// A nested value as JSON, in which NaN stays NaN. `zone` follows each timestamp.
pub(super) fn nested(field: &Field, zone: &str) -> String {
    let nested = |field: &Field| nested(field, zone);
    let string = |text: &str| serde_json::Value::from(text).to_string();
    let joined = |parts: &mut dyn Iterator<Item = String>| Vec::from_iter(parts).join(", ");
    let member = |name: &str, value| format!("{}: {}", string(name), nested(value));
    match field {
        Field::Group(row) => {
            format!("{{{}}}", joined(&mut row.get_column_iter().map(|(name, value)| member(name, value))))
        }
        Field::ListInternal(list) => format!("[{}]", joined(&mut list.elements().iter().map(nested))),
        Field::MapInternal(map) => {
            let name = |key: &Field| if let Field::Str(name) = key { name.clone() } else { nested(key) };
            format!("{{{}}}", joined(&mut map.entries().iter().map(|(key, value)| member(&name(key), value))))
        }
        Field::Str(text) => string(text),
        Field::Bytes(bytes) => string(&unmarked(bytes.data())),
        Field::Float(value) => format!("{value:?}"),
        Field::Double(value) => format!("{value:?}"),
        &Field::TimestampMillis(count) => string(&(moments::timestamp(i128::from(count) * 1_000_000) + zone)),
        &Field::TimestampMicros(count) => string(&(moments::timestamp(i128::from(count) * 1000) + zone)),
        Field::Date(_) | Field::TimeMillis(_) | Field::TimeMicros(_) => string(&field.to_string()),
        other => other.to_string(),
    }
}
