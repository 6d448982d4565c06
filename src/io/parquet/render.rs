//! All columns of Parquet as a table, with one column for each field at the top.

use std::sync::Arc;

use parquet::basic::LogicalType;
use parquet::errors::ParquetError;
use parquet::file::reader::RowGroupReader;
use parquet::record::Field;
use parquet::schema::types::{Type, TypePtr};

use super::cursor::unreadable;
use super::hints::Hints;
use super::{Dataset, cells};
use crate::io::columns::Kind;
use crate::io::geometry::Position;
use crate::io::source::Source;
use crate::io::table::{Rendered, TableText};
use crate::io::{Error, Result, limits};

/// The rows that are held as cells at a time.
const BATCH_ROWS: usize = 1 << 10;

/// Gives the next batch of a field's cells.
type Batches<'a> = Box<dyn FnMut() -> Result<Vec<String>, ParquetError> + 'a>;

/// The cells of a column that a part lacks are empty.
pub(in crate::io) fn render(source: &Source) -> Result<TableText<'static>> {
    let dataset = Dataset::open(source)?;
    let (fields, hints) = (&dataset.schema.fields, &dataset.schema.hints);
    let names = || fields.values().map(|field| field.name());
    let mut table = Rendered::headed(names());
    dataset.for_each_group(|group| {
        let mut columns = batches(&*group.reader, &group.own.hints).map_err(unreadable)?;
        let places = Vec::from_iter(fields.keys().map(|key| group.own.fields.get_index_of(key)));
        loop {
            let batch: Vec<_> = columns.iter_mut().map(|next| next()).collect::<Result<_, _>>().map_err(unreadable)?;
            let Some(rows @ 1..) = batch.iter().map(Vec::len).max() else { return Ok(()) };
            if batch.iter().any(|cells| cells.len() < rows) {
                return Err(Error::new("its columns differ in length"));
            }
            (0..rows).for_each(|row| {
                places.iter().for_each(|place| table.text(place.map_or("", |at| &batch[at][row])));
                table.end_row();
            });
            limits::check_unpacked(dataset.bytes, table.bytes())?;
        }
    })?;
    let mut text = table.finish("row", Some(true));
    text.kinds = names().map(|name| hints.kind(name)).collect();
    text.systems = names().map(|name| hints.systems.get(name).cloned()).collect();
    Ok(text)
}

/// A flat field is read as a column, since the reader of whole rows rounds some times and knows no UUID.
fn batches<'a>(group: &'a dyn RowGroupReader, hints: &Hints) -> Result<Vec<Batches<'a>>, ParquetError> {
    let schema = group.metadata().schema_descr();
    let mut leaves = (0..schema.num_columns()).map(|leaf| (leaf, schema.get_column_root_idx(leaf))).peekable();
    let of_field = |(at, field): (usize, &TypePtr)| -> Result<Batches<'a>, ParquetError> {
        let last_leaf = std::iter::from_fn(|| leaves.next_if(|leaf| leaf.1 == at)).last().map(|leaf| leaf.0);
        if let Some(leaf) = last_leaf.filter(|&leaf| field.is_primitive() && schema.column(leaf).max_rep_level() == 0) {
            let (mut column, leaf) = (group.get_column_reader(leaf)?, schema.column(leaf));
            let duration = hints.durations.get(field.name()).copied();
            return Ok(Box::new(move || cells::flat(&mut column, &leaf, duration, BATCH_ROWS)));
        }
        let zone = if is_utc(field) { "+00:00" } else { "" };
        let alone = Type::group_type_builder(schema.name()).with_fields(vec![Arc::clone(field)]).build()?;
        let (mut rows, is_geometry) =
            (group.get_row_iter(Some(alone))?, hints.kind(field.name()) == Some(Kind::Geometry));
        let cell = move |field: &Field| match field {
            Field::Null => String::new(),
            _ => is_geometry.then(|| point(field)).flatten().unwrap_or_else(|| cells::nested(field, zone)),
        };
        let first = move |row: parquet::record::Row| row.get_column_iter().map(|(_, field)| cell(field)).collect();
        Ok(Box::new(move || rows.by_ref().take(BATCH_ROWS).map(|row| row.map(first)).collect()))
    };
    schema.root_schema().get_fields().iter().enumerate().map(of_field).collect()
}

/// Whether a field has a timestamp in UTC.
fn is_utc(field: &Type) -> bool {
    match field.get_basic_info().logical_type_ref() {
        Some(LogicalType::Timestamp(time)) => time.is_adjusted_to_u_t_c,
        _ => field.is_group() && field.get_fields().iter().any(|inner| is_utc(inner)),
    }
}

/// A point in GeoArrow's layout, as WKT.
fn point(field: &Field) -> Option<String> {
    let Field::Group(axes) = field else { return None };
    let axis = |wanted: &str| {
        axes.get_column_iter().find_map(|(name, value)| match value {
            &Field::Double(value) if name == wanted => Some(value),
            _ => None,
        })
    };
    let position = Position { x: axis("x")?, y: axis("y")?, height: axis("z") };
    Some(if position.x.is_nan() { "POINT EMPTY".into() } else { position.to_string() })
}
