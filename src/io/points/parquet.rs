//! Points from Parquet: columns of numbers, one column of lists, or one of Spark's vectors.

use super::numbering::mark_numbering;
use super::packed::{self, Lists, Request, has_lists};
use super::select::Want;
use super::values::Number;
use super::{Numbers, PointFile, Selection, doubts, spark, table};
use crate::io::columns::{Column, Content, Kind};
use crate::io::parquet::{Cursor, Dataset, RowGroup, Schema, render};
use crate::io::source::Source;
use crate::io::store::{HELD_BYTES, Spill, Store};
use crate::io::table::lists_kind;
use crate::io::{Error, Notes, Result};
use crate::numeric::parallel;

/// The fewest bytes of a column that stay on the heap, however many columns there are. Each of the others needs a file.
const LEAST_HELD_BYTES: usize = 1 << 17;

/// The rows by which lists are told to be of equal length.
const TELLING_ROWS: usize = 1000;

pub(super) fn load(source: &Source, request: Request, notes: &mut Notes) -> Result<PointFile> {
    let (Request { options, want, .. }, dataset) = (request, &Dataset::open(source)?);
    let (schema, mut columns) = (&dataset.schema, surveyed(dataset, !options.columns.is_empty())?);
    if let Some(primary) = schema.primary_geometry().filter(|_| options.columns.is_empty()) {
        let is_other = |column: &&mut Column| column.kind == Some(Kind::Geometry) && column.label() != primary;
        columns.iter_mut().filter(is_other).for_each(|column| column.kind = Some(Kind::Other("another geometry")));
    }
    if let Some(packed) = packed::chosen(&columns, request)? {
        return match has_lists(&columns[packed]) {
            true => of_lists(dataset, &Lists::new(&columns, packed, request, notes)?, notes),
            false => table::load(&render(source)?, Some(&columns[packed].label()), request, notes),
        };
    }
    if !matches!(want, Want::Weights) {
        mark_numbering(&mut columns, options, |at, test| {
            Ok(dataset.find_row(at, |row| test(row[0]).then_some(()))?.is_some())
        })?;
    }
    let selection = Selection::new(&columns, options, want, notes)?;
    check_scalars(schema, selection.positions())?;
    if options.columns.is_empty() && matches!(want, Want::Points) {
        doubts::note_ends(&columns, notes);
    }
    let points = if selection.positions().all(|position| schema.is_single(position)) {
        interleaved(dataset, &selection, |value| value as f32)?
    } else {
        interleaved(dataset, &selection, |value| value)?
    };
    Ok(selection.describe(points, &columns))
}

/// The columns, with the kinds that only their first values show. If columns `are_named`, any numbers that repeat in a
/// row may be asked for as lists.
fn surveyed(dataset: &Dataset, are_named: bool) -> Result<Vec<Column>> {
    let (schema, mut columns) = (&dataset.schema, dataset.schema.columns());
    for column in &mut columns {
        let position = column.position;
        column.kind = match (column.kind, schema.is_list(position), column.content) {
            (None | Some(Kind::Geometry), false, Content::Text) => dataset.first_shape(position)?.or(column.kind),
            (Some(Kind::Geometry), ..) | (_, false, _) | (_, _, Content::Text) => column.kind,
            _ if are_named || schema.is_vector(position) => Some(Kind::Lists),
            (Some(kind), ..) => Some(kind),
            (None, true, content) => {
                // An empty list of tags is common, while one of floats is a gap.
                let (mut lengths, counts_empty) = (Vec::new(), content == Content::Integers);
                dataset.find_row(position, |list| {
                    lengths.extend(if is_missing(list) { counts_empty.then_some(0) } else { Some(list.len()) });
                    (lengths.len() == TELLING_ROWS).then_some(())
                })?;
                Some(lists_kind(column, &lengths))
            }
        };
    }
    Ok(columns)
}

fn of_lists(dataset: &Dataset, lists: &Lists, notes: &mut Notes) -> Result<PointFile> {
    let Lists { position: list, weight, request } = *lists;
    check_scalars(&dataset.schema, weight)?;
    dataset.require(&Vec::from_iter(weight.into_iter().chain([list])))?;
    if dataset.schema.is_vector(list) && spark::has_sparse_vectors(dataset, list)? {
        let array = spark::read(dataset, list, weight, request.options)?;
        let options = lists.options(array.columns.len());
        return array.select(&options, request.want, notes);
    }
    let length = dataset.find_row(list, |list| (!is_missing(list)).then_some(list.len()))?.unwrap_or(1);
    let (columns, selection) = lists.select(length, notes)?;
    let points = match dataset.schema.is_single(list) {
        true => dense(dataset, lists, length, &selection, |value| value as f32),
        false => dense(dataset, lists, length, &selection, |value| value),
    }?;
    Ok(selection.describe(points, &columns))
}

fn check_scalars(schema: &Schema, positions: impl IntoIterator<Item = usize>) -> Result<()> {
    match positions.into_iter().find(|&position| schema.is_list(position)) {
        Some(list) => Err(Error::new(format!("column {} holds lists, so it can only be read alone", list + 1))),
        None => Ok(()),
    }
}

/// Reads one column after another of each row group, as open columns would each hold their pages.
fn interleaved<T: Number>(dataset: &Dataset, selection: &Selection, narrow: fn(f64) -> T) -> Result<PointFile> {
    let (positions, mut numbers) = (Vec::from_iter(selection.positions()), Numbers::default());
    dataset.require(&positions)?;
    let column = |group: &RowGroup, position: usize| -> Result<Store<T>> {
        let (mut cursor, mut values) =
            (group.cursor(position)?, Spill::holding(LEAST_HELD_BYTES.max(HELD_BYTES / positions.len())));
        while let Some(row) = cursor.next_row()? {
            values.tail.push(narrow(row[0]));
            values.spill().and_then(|()| dataset.check_size(values.len()))?;
        }
        values.finish()
    };
    dataset.for_each_group(|group| {
        let read = parallel::map(&positions, |&position| column(group, position));
        let read = read.into_iter().collect::<Result<Vec<_>>>()?;
        if read.iter().any(|values| values.len() != read[0].len()) {
            return Err(Error::new("its columns differ in length"));
        }
        let mut by_position = vec![&[][..]; positions.iter().max().map_or(0, |last| last + 1)];
        positions.iter().zip(&read).for_each(|(&position, values)| by_position[position] = values);
        numbers.gather(read[0].len(), selection, group.first_row, |row, position| by_position[position][row])?;
        dataset.check_size(numbers.rows)
    })?;
    numbers.finish()
}

/// Whether a list is null or empty.
fn is_missing(list: &[f64]) -> bool {
    matches!(list, [only] if only.is_nan())
}

/// The lists, all of one length, as rows. A null or empty list is a row of NaN.
fn dense<T: Number>(
    dataset: &Dataset,
    lists: &Lists,
    length: usize,
    selection: &Selection,
    narrow: impl Fn(f64) -> T,
) -> Result<PointFile> {
    let mut numbers = Numbers::default();
    dataset.for_each_group(|group| {
        let mut weights = lists.weight.map(|position| group.cursor(position)).transpose()?;
        let (mut lists, mut row) = (group.cursor(lists.position)?, group.first_row);
        while let Some(list) = lists.next_row()? {
            row += 1;
            let weight = weights.as_mut().map(Cursor::next_needed).transpose()?.map_or(f64::NAN, |row| row[0]);
            let value = packed::list_row(if is_missing(list) { &[] } else { list }, length, weight);
            let pushed = value.and_then(|value| numbers.push_as(selection, value, &narrow));
            pushed.map_err(|cause| Error::at("row", row, cause))?;
            numbers.values.spill().and_then(|()| dataset.check_size(numbers.rows * length))?;
        }
        Ok(())
    })?;
    numbers.finish()
}
