//! Points from Parquet: columns of numbers, or one column of lists.

use rayon::prelude::*;

use super::array::{Array, Values, gather};
use super::select::{Want, weight_column};
use super::{PointFile, Selection};
use crate::io::columns::{self, Column, by_name};
use crate::io::error::listed;
use crate::io::parquet::ParquetFile;
use crate::io::source::Source;
use crate::io::{Error, Notes, ReadOptions, Result, limits};
use crate::problem::{Coordinate, Metric};

pub(super) fn load(source: &Source, options: &ReadOptions, want: Want<'_>, notes: &mut Notes) -> Result<PointFile> {
    let file = ParquetFile::open(source)?;
    let mut columns = file.columns();
    if let Some(list) = chosen_list(&file, &columns, options, want, notes)? {
        let weight =
            options.weights.as_deref().map(|wanted| weight_column(&columns, wanted, notes)).transpose()?.flatten();
        let weights = weight.map(|position| scalars(&file, position, |value| value)).transpose()?;
        let is_single =
            file.is_single(list) && weights.iter().flatten().all(|&weight| f64::from(weight as f32) == weight);
        let array = if is_single {
            lists(&file, list, weights, |value| value as f32)
        } else {
            lists(&file, list, weights, |value| value)
        }?;
        let weights = weight.map(|_| array.columns.len().to_string());
        return array.select(&ReadOptions { columns: Vec::new(), weights, ..options.clone() }, want, notes);
    }
    columns
        .iter_mut()
        .filter(|column| file.is_list(column.position))
        .for_each(|column| column.content = columns::Content::Text);
    let selection = Selection::new(&columns, false, options, want, notes)?;
    let points = if selection.positions().all(|position| file.is_single(position)) {
        interleaved(&file, &selection, |value| value as f32)?
    } else {
        interleaved(&file, &selection, |value| value)?
    };
    Ok(PointFile { columns: selection.labels(&columns), ..points })
}

/// The column of lists that holds the points, if one does.
fn chosen_list(
    file: &ParquetFile,
    columns: &[Column],
    options: &ReadOptions,
    want: Want<'_>,
    notes: &mut Notes,
) -> Result<Option<usize>> {
    if !options.columns.is_empty() {
        let given = columns::find(columns, &options.columns, "--columns", &mut Notes::new())?;
        return Ok(given.first().copied().filter(|&position| given.len() == 1 && file.is_list(position)));
    }
    let wants_scalars = match want {
        Want::Points => options.metric == Some(Metric::Geo),
        Want::Weights => true,
        Want::Like { columns: labels, .. } => labels
            .first()
            .is_some_and(|label| !label.starts_with('#') && matches!(by_name(columns, label), Ok(Some(_)))),
    };
    let lists: Vec<_> =
        columns.iter().filter(|column| file.is_list(column.position) && column.content.is_numeric()).collect();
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

fn scalars<T>(file: &ParquetFile, position: usize, narrow: fn(f64) -> T) -> Result<Vec<T>> {
    if file.is_list(position) {
        return Err(Error::new(format!("column {} holds lists, so it can only be read alone", position + 1)));
    }
    let mut values = Vec::new();
    file.for_each_row(position, |row| {
        values.push(narrow(row[0]));
        file.check_size(values.len())
    })?;
    Ok(values)
}

fn interleaved<T: Coordinate + Default>(
    file: &ParquetFile,
    selection: &Selection,
    narrow: fn(f64) -> T,
) -> Result<PointFile>
where
    Values: From<Vec<T>>,
{
    let positions: Vec<_> = selection.positions().collect();
    let read: Vec<_> = positions.par_iter().map(|&position| scalars(file, position, narrow)).collect();
    let read = read.into_iter().collect::<Result<Vec<_>>>()?;
    let rows = read[0].len();
    if read.iter().any(|values| values.len() != rows) {
        return Err(Error::new("its columns differ in length"));
    }
    let mut by_position = vec![&[][..]; positions.iter().max().map_or(0, |last| last + 1)];
    positions.iter().zip(&read).for_each(|(&position, values)| by_position[position] = values);
    Ok(gather(rows, selection, |row, position| by_position[position][row])?.into())
}

/// The lists as rows, with the weights as a last column. A null or empty list is a row of NaN.
fn lists<T: Copy>(file: &ParquetFile, position: usize, weights: Option<Vec<f64>>, narrow: fn(f64) -> T) -> Result<Array>
where
    Values: From<Vec<T>>,
{
    let (mut values, mut rows, mut length) = (Vec::new(), 0, None);
    let extra = usize::from(weights.is_some());
    file.for_each_row(position, |list| {
        rows += 1;
        if matches!(list, [only] if only.is_nan()) {
            return Ok(());
        }
        let length = *length.get_or_insert(list.len());
        limits::check_columns(length).map_err(Error::new)?;
        if list.len() != length {
            return Err(Error::at(
                "row",
                rows,
                format!("the list has {} values, but earlier ones have {length}", list.len()),
            ));
        }
        file.check_size(rows * length)?;
        values.resize((rows - 1) * (length + extra), narrow(f64::NAN));
        let weight = weights.as_ref().map(|weights| weights.get(rows - 1).unwrap_or(&f64::NAN));
        values.extend(list.iter().chain(weight).map(|&value| narrow(value)));
        Ok(())
    })?;
    let width = length.unwrap_or(1) + extra;
    file.check_size(rows * width)?;
    values.resize(rows * width, narrow(f64::NAN));
    Array::unnamed(values, width)
}
