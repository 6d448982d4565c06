//! Parquet files and folders of them: columns of numbers read a row group at a time, or all columns rendered as a
//! table.

mod cells;
mod cursor;
mod hints;
mod render;
mod schema;

use std::ops::ControlFlow;

use bytes::Bytes;
use parquet::basic::Type;
use parquet::file::reader::{FileReader, RowGroupReader, SerializedFileReader};

pub(super) use cursor::Cursor;
use cursor::unreadable;
use hints::Hints;
pub(super) use render::render;
pub(super) use schema::Schema;

use super::columns::Kind;
use super::error::{contained, file_name};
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
    /// The rows before it in its own file.
    pub first_row: usize,
}

impl RowGroup<'_> {
    pub fn cursor(&self, position: usize) -> Result<Cursor> {
        let leaf = self.reader.metadata().schema_descr().column(position);
        Cursor::new(self.reader.get_column_reader(position).map_err(unreadable)?, &leaf)
    }
}

fn open(source: &Source) -> Result<(Reader, Schema)> {
    let reader = SerializedFileReader::new(Bytes::from_owner(source.clone())).map_err(unreadable)?;
    let leaves = reader.metadata().file_metadata().schema_descr().columns().to_vec();
    limits::check_columns(leaves.len()).map_err(Error::new)?;
    let chunks = reader.metadata().row_groups().iter().flat_map(|group| group.columns());
    let declared = chunks.map(|chunk| chunk.uncompressed_size().max(chunk.num_values()));
    limits::check_unpacked(
        source.as_ref().len(),
        declared.fold(0, |sum: usize, size| sum.saturating_add(size as usize)),
    )?;
    let hints = Hints::of(reader.metadata().file_metadata());
    Ok((reader, Schema { leaves, hints }))
}

/// Visits the files in order until told to stop. Only one is open at a time, and an error names it.
fn for_each_file<T>(source: &Source, mut visit: impl FnMut(&Source) -> Result<ControlFlow<T>>) -> Result<Option<T>> {
    if source.parts.is_empty() {
        return Ok(contained(|| visit(source))?.break_value());
    }
    for path in source.parts.iter() {
        let visited = Source::of_file(path).and_then(|part| contained(|| visit(&part)));
        if let ControlFlow::Break(found) = visited.map_err(|error| error.in_file(path))? {
            return Ok(Some(found));
        }
    }
    Ok(None)
}

impl<'a> Dataset<'a> {
    /// Looks at the schema of every part, so that a fault shows before the long work of reading.
    pub fn open(source: &'a Source) -> Result<Self> {
        let (mut first, mut bytes) = (None, 0);
        for_each_file::<()>(source, |part| {
            let schema = open(part)?.1;
            bytes += part.as_ref().len();
            if let Some((at, own, other)) = first.as_ref().and_then(|first| schema.difference(first)) {
                let first = file_name(&source.parts[0]);
                return Err(Error::new(format!(
                    "the schemas disagree: column {} is {own} here, but {other} in {first}",
                    at + 1
                )));
            }
            first.get_or_insert(schema);
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(Self { source, schema: first.unwrap_or_default(), bytes })
    }

    /// Fails if so many values are out of proportion to the files.
    pub fn check_size(&self, values: usize) -> Result<()> {
        limits::check_unpacked(self.bytes, values.saturating_mul(4))
    }

    /// The first thing that `visit` finds in a row group.
    pub fn find<T>(&self, mut visit: impl FnMut(&RowGroup) -> Result<Option<T>>) -> Result<Option<T>> {
        for_each_file(self.source, |part| {
            let (file, mut first_row) = (open(part)?.0, 0);
            for group in 0..file.num_row_groups() {
                let group = RowGroup { reader: file.get_row_group(group).map_err(unreadable)?, first_row };
                if let Some(found) = visit(&group)? {
                    return Ok(ControlFlow::Break(found));
                }
                first_row = first_row.saturating_add(group.reader.metadata().num_rows() as usize);
            }
            Ok(ControlFlow::Continue(()))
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
            let column = group.reader.get_column_reader(position);
            let cells =
                column.and_then(|mut column| cells::flat(&mut column, leaf, None, TELLING_ROWS)).map_err(unreadable)?;
            Ok(cells.iter().find(|cell| !cell.is_empty()).map(|cell| Geometry::kind_of(cell)))
        });
        Ok(found?.flatten())
    }

    pub fn for_each_group(&self, mut visit: impl FnMut(&RowGroup) -> Result<()>) -> Result<()> {
        self.find(|group| visit(group).map(|()| None::<()>)).map(drop)
    }
}
