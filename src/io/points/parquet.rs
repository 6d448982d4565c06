//! Points from Parquet: columns of numbers, one column of lists, or one of Spark's vectors.

use rayon::prelude::*;

use super::select::{Want, weight_column};
use super::values::Number;
use super::{Numbers, PointFile, Selection, spark};
use crate::io::columns::{self, Column, by_name};
use crate::io::error::listed;
use crate::io::parquet::{Dataset, RowGroup, Schema};
use crate::io::source::Source;
use crate::io::store::{HELD_BYTES, Spill, Store};
use crate::io::{Error, Notes, ReadOptions, Result, limits};
use crate::problem::Metric;

/// The fewest bytes of a column that stay on the heap, however many columns there are. Each of the others needs a file.
const LEAST_HELD_BYTES: usize = 1 << 17;

pub(super) fn load(source: &Source, options: &ReadOptions, want: Want<'_>, notes: &mut Notes) -> Result<PointFile> {
    let dataset = &Dataset::open(source)?;
    let (schema, mut columns) = (&dataset.schema, dataset.schema.columns());
    if let Some(list) = chosen_list(schema, &columns, options, want, notes)? {
        let weight =
            options.weights.as_deref().map(|wanted| weight_column(&columns, wanted, notes)).transpose()?.flatten();
        check_scalars(schema, weight)?;
        // The weights count as one more column, after those of the lists.
        let options = |width: usize| ReadOptions {
            columns: Vec::new(),
            weights: weight.map(|_| width.to_string()),
            demand: None,
            site_cost: None,
            site_capacity: None,
            ..options.clone()
        };
        if schema.is_vector(list) && spark::has_sparse_vectors(dataset, list)? {
            let array = spark::read(dataset, list, weight, &options(0))?;
            let options = options(array.columns.len());
            return array.select(&options, want, notes);
        }
        let length = list_length(dataset, list)?;
        let columns = Column::unnamed(length + usize::from(weight.is_some()));
        let selection = Selection::new(&columns, false, &options(columns.len()), want, notes)?;
        let points = match schema.is_single(list) {
            true => lists(dataset, (list, length), weight, &selection, |value| value as f32),
            false => lists(dataset, (list, length), weight, &selection, |value| value),
        }?;
        return Ok(PointFile { columns: selection.labels(&columns), ..points });
    }
    columns
        .iter_mut()
        .filter(|column| schema.is_list(column.position))
        .for_each(|column| column.content = columns::Content::Text);
    let selection = Selection::new(&columns, false, options, want, notes)?;
    check_scalars(schema, selection.positions())?;
    let points = if selection.positions().all(|position| schema.is_single(position)) {
        interleaved(dataset, &selection, |value| value as f32)?
    } else {
        interleaved(dataset, &selection, |value| value)?
    };
    Ok(PointFile { columns: selection.labels(&columns), ..points })
}

/// The column of lists that holds the points, if one does.
fn chosen_list(
    schema: &Schema,
    columns: &[Column],
    options: &ReadOptions,
    want: Want<'_>,
    notes: &mut Notes,
) -> Result<Option<usize>> {
    if !options.columns.is_empty() {
        let given = columns::find(columns, &options.columns, "--columns", &mut Notes::new())?;
        return Ok(given.first().copied().filter(|&position| given.len() == 1 && schema.is_list(position)));
    }
    let wants_scalars = match want {
        Want::Points => options.metric == Some(Metric::Geo),
        Want::Weights => true,
        Want::Like { columns: labels, .. } => labels
            .first()
            .is_some_and(|label| !label.starts_with('#') && matches!(by_name(columns, label), Ok(Some(_)))),
    };
    let lists: Vec<_> =
        columns.iter().filter(|column| schema.is_list(column.position) && column.content.is_numeric()).collect();
    match lists[..] {
        _ if wants_scalars => Ok(None),
        [] => Ok(None),
        [only] => {
            if columns.len() > 1 {
                notes.push(format!(
                    "read the lists in column {} and no other column; --columns overrides this",
                    only.shown()
                ));
            }
            Ok(Some(only.position))
        }
        _ => Err(Error::new(format!(
            "several columns hold lists: {}; --columns picks one",
            listed(lists.iter().map(|list| list.shown()))
        ))),
    }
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
        let read: Vec<_> = positions.par_iter().map(|&position| column(group, position)).collect();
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

/// That of the first list that is there.
fn list_length(dataset: &Dataset, position: usize) -> Result<usize> {
    let length = dataset.find(|group| {
        let mut cursor = group.cursor(position)?;
        while let Some(list) = cursor.next_row()? {
            if !is_missing(list) {
                return limits::check_width(list.len()).map(|()| Some(list.len())).map_err(Error::new);
            }
        }
        Ok(None)
    });
    Ok(length?.unwrap_or(1))
}

/// The lists at a position, all of one length, as rows. A null or empty list is a row of NaN.
fn lists<T: Number>(
    dataset: &Dataset,
    (position, length): (usize, usize),
    weight: Option<usize>,
    selection: &Selection,
    narrow: impl Fn(f64) -> T,
) -> Result<PointFile> {
    let (mut numbers, missing) = (Numbers::default(), vec![f64::NAN; length]);
    dataset.for_each_group(|group| {
        let (mut lists, mut weights) =
            (group.cursor(position)?, weight.map(|position| group.cursor(position)).transpose()?);
        let mut row = group.first_row;
        while let Some(list) = lists.next_row()? {
            row += 1;
            let list = if is_missing(list) { &missing } else { list };
            if list.len() != length {
                return Err(Error::at(
                    "row",
                    row,
                    format!("the list has {} values, but earlier ones have {length}", list.len()),
                ));
            }
            let weight = weights
                .as_mut()
                .map(|weights| weights.next_row())
                .transpose()?
                .flatten()
                .map_or(f64::NAN, |row| row[0]);
            let value = |position: usize| list.get(position).copied().unwrap_or(weight);
            numbers.push_as(selection, value, &narrow).map_err(|cause| Error::at("row", row, cause))?;
            numbers.values.spill().and_then(|()| dataset.check_size(numbers.rows * length))?;
        }
        Ok(())
    })?;
    numbers.finish()
}
