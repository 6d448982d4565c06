//! Parquet files: their columns of numbers read directly, or all of their columns rendered as a table.

use bytes::Bytes;
use parquet::basic::{ConvertedType, LogicalType, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

use super::columns::{Column, Content};
use super::error::contained;
use super::source::Source;
use super::table::{Rendered, TableText};
use super::{Error, Result, limits};

pub(super) struct ParquetFile {
    reader: SerializedFileReader<Bytes>,
    leaves: Vec<ColumnDescPtr>,
    bytes: usize,
}

fn unreadable(error: impl std::fmt::Display) -> Error {
    Error::new(format!("it cannot be read as Parquet: {error}"))
}

impl ParquetFile {
    pub fn open(source: &Source) -> Result<Self> {
        let reader = contained(|| SerializedFileReader::new(Bytes::from_owner(source.clone())).map_err(unreadable))?;
        let leaves = reader.metadata().file_metadata().schema_descr().columns().to_vec();
        limits::check_columns(leaves.len()).map_err(Error::new)?;
        let (bytes, chunks) =
            (source.as_ref().len(), reader.metadata().row_groups().iter().flat_map(|group| group.columns()));
        let declared = chunks.map(|chunk| chunk.uncompressed_size().max(chunk.num_values()));
        limits::check_unpacked(bytes, declared.fold(0, |sum: usize, size| sum.saturating_add(size as usize)))?;
        Ok(Self { reader, leaves, bytes })
    }

    /// One for each leaf of the schema. A list counts as one column.
    pub fn columns(&self) -> Vec<Column> {
        let column = |(position, leaf): (usize, &ColumnDescPtr)| {
            let name = if self.is_list(position) { leaf.path().parts()[0].clone() } else { leaf.path().string() };
            Column { position, name: Some(name), content: content(leaf) }
        };
        self.leaves.iter().enumerate().map(column).collect()
    }

    pub fn is_list(&self, position: usize) -> bool {
        self.leaves[position].max_rep_level() > 0
    }

    /// Whether `f32` holds the column's values exactly.
    pub fn is_single(&self, position: usize) -> bool {
        let leaf = &self.leaves[position];
        leaf.physical_type() == Type::FLOAT || leaf.logical_type_ref() == Some(&LogicalType::Float16)
    }

    /// Fails if that much memory is out of proportion to the file.
    pub fn check_size(&self, values: usize) -> Result<()> {
        limits::check_unpacked(self.bytes, values.saturating_mul(4))
    }

    /// Gives `visit` the values of each row of a column in turn: one for a scalar, and NaN for each null.
    pub fn for_each_row(&self, position: usize, mut visit: impl FnMut(&[f64]) -> Result<()>) -> Result<()> {
        let leaf = &*self.leaves[position];
        let is_decimal = leaf.converted_type() == ConvertedType::DECIMAL;
        let scale = if is_decimal { 10f64.powi(leaf.type_scale()) } else { 1.0 };
        let unsigned = matches!(leaf.converted_type(), ConvertedType::UINT_32 | ConvertedType::UINT_64);
        let of_bytes = |bytes: &[u8]| match *bytes {
            [low, high] if !is_decimal => half::f16::from_le_bytes([low, high]).to_f64(),
            _ => decimal(bytes) / scale,
        };
        contained(|| {
            for group in 0..self.reader.num_row_groups() {
                let column = self.reader.get_row_group(group).and_then(|group| group.get_column_reader(position));
                let visit = &mut visit;
                match column.map_err(unreadable)? {
                    ColumnReader::FloatColumnReader(column) => drain(column, leaf, |&value| value.into(), visit),
                    ColumnReader::DoubleColumnReader(column) => drain(column, leaf, |&value| value, visit),
                    ColumnReader::BoolColumnReader(column) => drain(column, leaf, |&value| value.into(), visit),
                    ColumnReader::Int32ColumnReader(column) if unsigned => {
                        drain(column, leaf, |value| value.cast_unsigned().into(), visit)
                    }
                    ColumnReader::Int64ColumnReader(column) if unsigned => {
                        drain(column, leaf, |value| value.cast_unsigned() as f64, visit)
                    }
                    ColumnReader::Int32ColumnReader(column) => {
                        drain(column, leaf, |&value| f64::from(value) / scale, visit)
                    }
                    ColumnReader::Int64ColumnReader(column) => {
                        drain(column, leaf, |&value| value as f64 / scale, visit)
                    }
                    ColumnReader::FixedLenByteArrayColumnReader(column) if content(leaf).is_numeric() => {
                        drain(column, leaf, |value| of_bytes(value.data()), visit)
                    }
                    ColumnReader::ByteArrayColumnReader(column) if is_decimal => {
                        drain(column, leaf, |value| of_bytes(value.data()), visit)
                    }
                    _ => Err(Error::new(format!("column {} does not hold numbers", leaf.path()))),
                }?;
            }
            Ok(())
        })
    }
}

fn content(leaf: &ColumnDescriptor) -> Content {
    use ConvertedType as C;
    let is_integer = matches!(leaf.logical_type_ref(), None | Some(LogicalType::Integer(_)))
        && matches!(
            leaf.converted_type(),
            C::NONE | C::INT_8 | C::INT_16 | C::INT_32 | C::INT_64 | C::UINT_8 | C::UINT_16 | C::UINT_32 | C::UINT_64
        );
    match leaf.physical_type() {
        _ if leaf.max_rep_level() > 1 => Content::Text,
        Type::FLOAT | Type::DOUBLE => Content::Numbers,
        _ if leaf.converted_type() == C::DECIMAL || leaf.logical_type_ref() == Some(&LogicalType::Float16) => {
            Content::Numbers
        }
        Type::INT32 | Type::INT64 if is_integer => Content::Integers,
        _ => Content::Text,
    }
}

/// A big-endian integer in two's complement.
fn decimal(bytes: &[u8]) -> f64 {
    let sign = if bytes.first().is_some_and(|&byte| byte >= 0x80) { -1.0 } else { 0.0 };
    bytes.iter().fold(sign, |value, &byte| value * 256.0 + f64::from(byte))
}

fn drain<T: DataType>(
    mut column: ColumnReaderImpl<T>,
    leaf: &ColumnDescriptor,
    convert: impl Fn(&T::T) -> f64,
    visit: &mut impl FnMut(&[f64]) -> Result<()>,
) -> Result<()> {
    let (mut values, mut defined, mut repeated, mut row) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    loop {
        let (.., levels) =
            column.read_records(1024, Some(&mut defined), Some(&mut repeated), &mut values).map_err(unreadable)?;
        if levels == 0 {
            return Ok(());
        }
        let mut present = values.drain(..);
        for level in 0..levels {
            let is_null = defined.get(level).is_some_and(|&depth| depth < leaf.max_def_level());
            row.push(if is_null { f64::NAN } else { present.next().map_or(f64::NAN, |value| convert(&value)) });
            if repeated.get(level + 1).is_none_or(|&depth| depth == 0) {
                visit(&row)?;
                row.clear();
            }
        }
        defined.clear();
        repeated.clear();
    }
}

pub(super) fn render(source: &Source) -> Result<TableText<'static>> {
    let file = ParquetFile::open(source)?;
    let mut table = Rendered::default();
    file.reader.metadata().file_metadata().schema().get_fields().iter().for_each(|field| table.text(field.name()));
    table.end_row();
    contained(|| {
        for row in file.reader.get_row_iter(None).map_err(unreadable)? {
            row.map_err(unreadable)?.get_column_iter().for_each(|(_, field)| match field {
                Field::Null => table.missing(),
                Field::Str(text) => table.text(text),
                &Field::Double(value) => table.number(value),
                &Field::Float(value) => table.number(value.into()),
                other => table.text(&other.to_string()),
            });
            table.end_row();
            limits::check_unpacked(file.bytes, table.bytes())?;
        }
        Ok(table.finish("row", Some(true)))
    })
}
