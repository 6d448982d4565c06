//! Finds the one column that holds whole points, as lists or as geometries, where a table has such a column.

use super::axes::{named_angles, named_axes};
use super::select::{Selection, Want, weight_column};
use crate::io::columns::{self, Column, Kind, by_name, set_aside, unmeasured};
use crate::io::error::listed;
use crate::io::{Error, FileFormat, Notes, ReadOptions, Result, limits};
use crate::problem::Metric;

/// A file of points, and how it is to be read.
#[derive(Clone, Copy)]
pub(super) struct Request<'a> {
    pub format: FileFormat,
    pub options: &'a ReadOptions,
    pub want: Want<'a>,
}

pub(super) fn has_lists(column: &Column) -> bool {
    matches!(column.kind, Some(Kind::Lists | Kind::Ragged))
}

/// The position of the column. It holds geometries unless it [has lists](has_lists).
pub(super) fn chosen(columns: &[Column], Request { format, options, want }: Request) -> Result<Option<usize>> {
    let of_kind = |kind| Vec::from_iter(columns.iter().filter(|column| column.kind == Some(kind)));
    let geometry = || only(&of_kind(Kind::Geometry), "geometries");
    if !options.columns.is_empty() {
        let is_packed =
            |column: &Column| has_lists(column) || matches!(column.kind, Some(Kind::Geometry | Kind::Shapes));
        return match columns::find(columns, &options.columns, "--columns", &mut Notes::new()).as_deref() {
            Ok(&[given]) if is_packed(&columns[given]) => Ok(Some(given)),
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
        return Ok(Some(list));
    }
    if (has_axes && (is_geo || measured.len() == 2)) || (options.metric.is_none() && named_angles(&measured).is_some())
    {
        return Ok(None);
    }
    // With nothing else to read, the reader says what is wrong with these.
    let faulty = columns.iter().position(|column| matches!(column.kind, Some(Kind::Ragged | Kind::Shapes)));
    Ok(geometry()?.or(faulty.filter(|_| measured.is_empty())))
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
    let amounts = set_aside(columns, options.amounts_of_points(), options, notes).unwrap_or_default();
    amounts.into_iter().chain(weight).collect()
}

/// A column of lists that holds the points, as an array whose last column holds any weights.
pub(super) struct Lists<'a> {
    pub position: usize,
    /// The column of the weights in its table.
    pub weight: Option<usize>,
    pub request: Request<'a>,
}

impl<'a> Lists<'a> {
    /// Notes the columns beside it.
    pub fn new(columns: &[Column], position: usize, request: Request<'a>, notes: &mut Notes) -> Result<Self> {
        let Request { options, want, .. } = request;
        if options.columns.is_empty() {
            let otherwise = format!("the points are the lists in column {}", columns[position].shown());
            let used = aside(columns, options).into_iter().chain([position]);
            columns::account(columns, used, &otherwise, want.is_main(), notes);
        }
        let weight = options.weights.as_deref().map(|wanted| weight_column(columns, wanted, notes));
        Ok(Self { position, weight: weight.transpose()?.flatten(), request })
    }

    /// The choices for the array, which has `width` columns.
    pub fn options(&self, width: usize) -> ReadOptions {
        let (weights, options) = (self.weight.map(|_| width.to_string()), self.request.options.clone());
        ReadOptions { columns: Vec::new(), weights, demand: None, site_cost: None, site_capacity: None, ..options }
    }

    /// The columns of the array for lists of `length` values, and the choice among them.
    pub fn select(&self, length: usize, notes: &mut Notes) -> Result<(Vec<Column>, Selection)> {
        limits::check_width(length).map_err(Error::new)?;
        let columns = Column::unnamed(length + usize::from(self.weight.is_some()));
        let selection = Selection::new(&columns, &self.options(columns.len()), self.request.want, notes)?;
        Ok((columns, selection))
    }
}

/// The value in each column of the array, for a `list` of that `length`, or an empty one that is missing.
pub(super) fn list_row(list: &[f64], length: usize, weight: f64) -> Result<impl Fn(usize) -> f64, String> {
    if !list.is_empty() && list.len() != length {
        let fix = "--columns picks other columns";
        return Err(format!("the list has {} values, but earlier ones have {length}; {fix}", list.len()));
    }
    Ok(move |at: usize| list.get(at).copied().unwrap_or(if at < length { f64::NAN } else { weight }))
}
