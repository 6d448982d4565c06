//! Parquet files and folders of them: columns of numbers read a row group at a time, or all columns rendered as a
//! table.

mod cells;
mod cursor;
mod hints;
mod render;
mod schema;

use bytes::Bytes;
use parquet::basic::Type;
use parquet::file::reader::{FileReader, RowGroupReader, SerializedFileReader};

pub(super) use cursor::Cursor;
use cursor::unreadable;
pub(super) use render::render;
pub(super) use schema::Schema;

use super::columns::Kind;
use super::error::contained;
use super::geometry::Geometry;
use super::source::Source;
use super::{Error, Result, limits};

type Reader = SerializedFileReader<Bytes>;

/// One file, or the parts in a folder.
pub(super) struct Dataset<'a> {
    source: &'a Source,
    pub schema: Schema,
    bytes: usize,
}

pub(super) struct RowGroup<'a> {
    reader: Box<dyn RowGroupReader + 'a>,
    /// That of the dataset, by which columns are asked for.
    schema: &'a Schema,
    /// That of its own file.
    own: &'a Schema,
    /// The rows before it in its own file.
    pub first_row: usize,
}

impl RowGroup<'_> {
    pub fn cursor(&self, position: usize) -> Result<Cursor> {
        let position = self.schema.position_in(self.own, position)?;
        Cursor::new(self.reader.get_column_reader(position).map_err(unreadable)?, &self.own.leaves[position])
    }
}

fn open(source: &Source) -> Result<(Reader, Schema)> {
    let reader = SerializedFileReader::new(Bytes::from_owner(source.clone())).map_err(unreadable)?;
    limits::check_columns(reader.metadata().file_metadata().schema_descr().num_columns()).map_err(Error::new)?;
    let chunks = reader.metadata().row_groups().iter().flat_map(|group| group.columns());
    let declared = chunks.map(|chunk| chunk.uncompressed_size().max(chunk.num_values()));
    let unpacked = declared.fold(0, |sum: usize, size| sum.saturating_add(size as usize));
    limits::check_unpacked(source.as_ref().len(), unpacked)?;
    let schema = Schema::of(reader.metadata().file_metadata());
    Ok((reader, schema))
}

/// The numbers of the row groups that have rows.
fn filled_groups(file: &Reader) -> impl Iterator<Item = usize> {
    (0..file.num_row_groups()).filter(|&group| file.metadata().row_group(group).num_rows() != 0)
}

/// The first thing that `visit` finds in a file. Only one is open at a time, and an error names it.
fn find_in_files<T>(source: &Source, mut visit: impl FnMut(&Source) -> Result<Option<T>>) -> Result<Option<T>> {
    if source.parts.is_empty() {
        return contained(|| visit(source));
    }
    let visited = source.parts.iter().map(|path| {
        Source::of_file(path).and_then(|part| contained(|| visit(&part))).map_err(|error| error.in_file(path))
    });
    visited.filter_map(Result::transpose).next().transpose()
}

impl<'a> Dataset<'a> {
    /// Has the columns of all parts that have rows.
    pub fn open(source: &'a Source) -> Result<Self> {
        let (mut schema, mut bytes) = (Schema::default(), 0);
        find_in_files::<()>(source, |part| {
            let (file, own) = open(part)?;
            bytes += part.as_ref().len();
            if source.parts.is_empty() || filled_groups(&file).next().is_some() {
                schema.merge(own);
            }
            limits::check_columns(schema.leaves.len()).map(|()| None).map_err(Error::new)
        })?;
        if schema.leaves.is_empty() {
            return Err(Error::new("there are no rows of data"));
        }
        Ok(Self { source, schema, bytes })
    }

    /// Fails if so many values are out of proportion to the files.
    pub fn check_size(&self, values: usize) -> Result<()> {
        limits::check_unpacked(self.bytes, values.saturating_mul(4))
    }

    /// The first thing that `visit` finds in a row group.
    pub fn find<T>(&self, mut visit: impl FnMut(&RowGroup) -> Result<Option<T>>) -> Result<Option<T>> {
        find_in_files(self.source, |part| {
            let ((file, own), mut first_row) = (open(part)?, 0);
            for group in filled_groups(&file) {
                let reader = file.get_row_group(group).map_err(unreadable)?;
                let group = RowGroup { reader, schema: &self.schema, own: &own, first_row };
                if let Some(found) = visit(&group)? {
                    return Ok(Some(found));
                }
                first_row = first_row.saturating_add(group.reader.metadata().num_rows() as usize);
            }
            Ok(None)
        })
    }

    /// The first thing that `visit` finds in a row of one column, among the parts that have it.
    pub fn find_row<T>(&self, position: usize, mut visit: impl FnMut(&[f64]) -> Option<T>) -> Result<Option<T>> {
        self.find(|group| {
            let Ok(mut cursor) = group.cursor(position) else { return Ok(None) };
            while let Some(row) = cursor.next_row()? {
                if let Some(found) = visit(row) {
                    return Ok(Some(found));
                }
            }
            Ok(None)
        })
    }

    /// The kind of the first value of a column that is not nested, if that is a geometry. It need not be declared.
    pub fn first_shape(&self, position: usize) -> Result<Option<Kind>> {
        const TELLING_ROWS: usize = 64;
        let leaf = &self.schema.leaves[position];
        if leaf.physical_type() != Type::BYTE_ARRAY || leaf.path().parts().len() > 1 {
            return Ok(None);
        }
        let found = self.find(|group| {
            let Ok(at) = self.schema.position_in(group.own, position) else { return Ok(None) };
            let mut column = group.reader.get_column_reader(at).map_err(unreadable)?;
            let cells = cells::flat(&mut column, &group.own.leaves[at], None, TELLING_ROWS).map_err(unreadable)?;
            Ok(cells.iter().find(|cell| !cell.is_empty()).map(|cell| Geometry::kind_of(cell)))
        });
        Ok(found?.flatten())
    }

    /// Fails if a part lacks one of these columns, so that this shows before the long work of reading.
    pub fn require(&self, positions: &[usize]) -> Result<()> {
        self.for_each_group(|group| {
            positions.iter().try_for_each(|&at| self.schema.position_in(group.own, at).map(drop))
        })
    }

    pub fn for_each_group(&self, mut visit: impl FnMut(&RowGroup) -> Result<()>) -> Result<()> {
        self.find(|group| visit(group).map(|()| None::<()>)).map(drop)
    }
}
