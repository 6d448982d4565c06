//! Finds the one column that holds whole points, as lists or as geometries, where a table has such a column.

use super::axes::{named_angles, named_axes};
use super::select::{Selection, Want, weight_column};
use crate::io::columns::{self, Column, Kind, by_name, set_aside, unmeasured};
use crate::io::error::listed;
use crate::io::{Error, FileFormat, Notes, ReadOptions, Result};
use crate::problem::Metric;

#[derive(Clone, Copy)]
pub(super) enum Packed {
    Lists(usize),
    Geometry(usize),
}

pub(super) fn chosen(
    columns: &[Column],
    format: FileFormat,
    options: &ReadOptions,
    want: Want<'_>,
) -> Result<Option<Packed>> {
    let of_kind = |kind| Vec::from_iter(columns.iter().filter(|column| column.kind == Some(kind)));
    let geometry = || only(&of_kind(Kind::Geometry), "geometries").map(|found| found.map(Packed::Geometry));
    if !options.columns.is_empty() {
        return match columns::find(columns, &options.columns, "--columns", &mut Notes::new()).as_deref() {
            Ok(&[given]) => Ok(match columns[given].kind {
                Some(Kind::Lists | Kind::Ragged) => Some(Packed::Lists(given)),
                Some(Kind::Geometry | Kind::Shapes) => Some(Packed::Geometry(given)),
                _ => None,
            }),
            Ok(_) => Ok(None),
            // The names may be those of a geometry's axes.
            Err(_) => geometry(),
        };
    }
    let has_column = |label: &String| !label.starts_with('#') && matches!(by_name(columns, label), Ok(Some(_)));
    match want {
        Want::Weights => return Ok(None),
        Want::Like { columns: [first, ..], .. } if has_column(first) => return Ok(None),
        _ => {}
    }
    let measured = measured(columns, options);
    let (has_axes, is_geo) = (named_axes(&measured).is_some(), options.metric == Some(Metric::Geo));

    let mut lists = of_kind(Kind::Lists);
    // A format that has a type for lists is more often used for them than text is.
    let lists_lead = match format {
        FileFormat::Parquet => true,
        FileFormat::Table | FileFormat::Workbook => false,
        _ => !has_axes,
    };
    let has_rival = !of_kind(Kind::Geometry).is_empty() || !(lists_lead || measured.is_empty());
    if has_rival || lists.iter().any(|list| list.is_embedding()) {
        lists.retain(|list| list.is_embedding());
    }
    if let Some(list) = if is_geo { None } else { only(&lists, "lists")? } {
        return Ok(Some(Packed::Lists(list)));
    }
    if (has_axes && (is_geo || measured.len() == 2)) || (options.metric.is_none() && named_angles(&measured).is_some())
    {
        return Ok(None);
    }
    // With nothing else to read, the reader says what is wrong with these.
    let faulty = |column: &Column| match column.kind? {
        Kind::Ragged => Some(Packed::Lists(column.position)),
        Kind::Shapes => Some(Packed::Geometry(column.position)),
        _ => None,
    };
    Ok(geometry()?.or_else(|| columns.iter().find_map(faulty).filter(|_| measured.is_empty())))
}

fn only(columns: &[&Column], what: &str) -> Result<Option<usize>> {
    if columns.len() > 1 {
        let all = listed(columns.iter().map(|column| column.shown()));
        return Err(Error::new(format!("several columns hold {what}: {all}; --columns picks one")));
    }
    Ok(columns.first().map(|column| column.position))
}

/// The columns of measurements, less those of weights and amounts.
pub(super) fn measured<'c>(columns: &'c [Column], options: &ReadOptions) -> Vec<&'c Column> {
    let aside = aside(columns, options);
    columns
        .iter()
        .filter(|column| unmeasured(columns, column.position).is_none() && !aside.contains(&column.position))
        .collect()
}

/// The columns of weights and amounts. One that is not there is reported where it is read.
fn aside(columns: &[Column], options: &ReadOptions) -> Vec<usize> {
    let notes = &mut Notes::new();
    let weight = options.weights.as_deref().and_then(|wanted| weight_column(columns, wanted, notes).ok()?);
    set_aside(columns, options.amounts_of_points(), options, notes)
        .unwrap_or_default()
        .into_iter()
        .chain(weight)
        .collect()
}

/// Notes the columns beside a `list`, and finds that of the weights.
pub(super) fn beside_lists(
    columns: &[Column],
    list: usize,
    options: &ReadOptions,
    want: Want<'_>,
    notes: &mut Notes,
) -> Result<Option<usize>> {
    if options.columns.is_empty() {
        let otherwise = format!("the points are the lists in column {}", columns[list].shown());
        columns::account(columns, aside(columns, options).into_iter().chain([list]), &otherwise, want.is_main(), notes);
    }
    Ok(options.weights.as_deref().map(|wanted| weight_column(columns, wanted, notes)).transpose()?.flatten())
}

/// The choices for lists as an array of `width` columns, of which the last holds any `weight`.
pub(super) fn list_options(options: &ReadOptions, weight: Option<usize>, width: usize) -> ReadOptions {
    ReadOptions {
        columns: Vec::new(),
        weights: weight.map(|_| width.to_string()),
        demand: None,
        site_cost: None,
        site_capacity: None,
        ..options.clone()
    }
}

/// The columns of lists of `length` values, followed by their weight if there is one, and the choice among them.
pub(super) fn select_in_lists(
    length: usize,
    weight: Option<usize>,
    options: &ReadOptions,
    want: Want<'_>,
    notes: &mut Notes,
) -> Result<(Vec<Column>, Selection)> {
    let columns = Column::unnamed(length + usize::from(weight.is_some()));
    let selection = Selection::new(&columns, &list_options(options, weight, columns.len()), want, notes)?;
    Ok((columns, selection))
}

pub(super) fn unequal(length: usize, earlier: usize) -> String {
    format!("the list has {length} values, but earlier ones have {earlier}; --columns picks other columns")
}
