//! Points from a table: its columns of numbers, one column of lists, or the points of one column of geometries.

use super::numbering::mark_numbering;
use super::packed::{self, Lists, Request, has_lists};
use super::select::Want;
use super::{Numbers, PointFile, Selection, doubts};
use crate::io::columns;
use crate::io::error::listed;
use crate::io::output::lined_up;
use crate::io::table::{Expect, Places, Row, Table, TableText, is_missing, parse_list};
use crate::io::{Notes, ReadOptions, Result};

/// `geometry` names the column of the points, if that is settled.
pub(super) fn load(text: &TableText, geometry: Option<&str>, request: Request, notes: &mut Notes) -> Result<PointFile> {
    let Request { options, want, .. } = request;
    let expect = if matches!(want, Want::Weights) { Expect::Weights } else { Expect::Points };
    Table::read(text, expect, options, notes, |table, notes| {
        let packed = match geometry {
            _ if text.places.is_some() => None,
            Some(name) => columns::by_name(&table.columns, name)?,
            None => packed::chosen(&table.columns, request)?,
        };
        match packed {
            Some(list) if has_lists(&table.columns[list]) => {
                lists(table, &Lists::new(&table.columns, list, request, notes)?, notes)
            }
            Some(geometry) => {
                let text = table.with_places(geometry)?;
                // Any columns that the table has itself are the geometry, and others are its axes.
                let is_named = columns::find(&table.columns, &options.columns, "", &mut Notes::new()).is_ok();
                let columns = if is_named { Vec::new() } else { options.columns.clone() };
                let request = Request { options: &ReadOptions { columns, ..options.clone() }, ..request };
                let file = numbers(&Table::peek(&text, expect, options)?, text.places.as_ref(), request, notes)?;
                Ok(PointFile { geometry: Some(geometry), ..file })
            }
            None => numbers(table, text.places.as_ref(), request, notes),
        }
    })
}

fn numbers(table: &Table, places: Option<&Places>, request: Request, notes: &mut Notes) -> Result<PointFile> {
    let Request { options, want, .. } = request;
    let mut columns = table.columns.clone();
    if table.stamp.is_none() && !matches!(want, Want::Weights) {
        let value = |row: &Row, at| row.number(at).ok().flatten().unwrap_or(f64::NAN);
        mark_numbering(&mut columns, options, |at, test| Ok(table.any_row(|row| test(value(row, at)))))?;
    }
    let mut selection = Selection::following(places, table.stamp.as_ref(), &columns, options, want, notes)?;
    places.map_or(Ok(()), |places| places.check(options, selection.metric, notes))?;
    if matches!(want, Want::Points) {
        advise(table, &mut selection);
        if options.columns.is_empty() && places.is_none() {
            doubts::note_ends(&table.columns, notes);
        }
    }
    let mut file = table.numbers(&selection)?.finish()?;
    if let Some(places) = places {
        let rows = lined_up(file.weights.len(), &file.dropped).enumerate().filter(|(_, place)| place.is_some());
        file.weights.iter_mut().zip(rows).for_each(|(weight, (row, _))| *weight *= places.share(row));
    }
    Ok(selection.describe(file, &columns))
}

/// Where every row has a gap, dropping rows is no way out, so it names the columns that have none.
fn advise(table: &Table, selection: &mut Selection) {
    let mut complete = selection.coordinates.clone();
    let has_whole_row = table.any_row(|row| {
        complete.retain(|&position| !is_missing(row.cell(position)));
        selection.positions().all(|position| !is_missing(row.cell(position)))
    });
    if !has_whole_row && complete.len() < selection.coordinates.len() {
        let numbers = Vec::from_iter(complete.iter().map(|position| (position + 1).to_string())).join(",");
        selection.drop_missing = false;
        selection.way_out = match listed(complete.iter().map(|&position| table.columns[position].shown())) {
            names if names.is_empty() => "; every row and column has such a gap".into(),
            names => {
                format!("; every row has such a gap, but --columns {numbers} keeps only the complete ones: {names}")
            }
        };
    }
}

fn lists(table: &Table, lists: &Lists, notes: &mut Notes) -> Result<PointFile> {
    let Lists { position: list, weight, request: Request { options, want, .. } } = *lists;
    let parse = |cell: &str| if is_missing(cell) { Ok(Vec::new()) } else { parse_list(cell) };
    let mut length = 0;
    table.any_row(|row| {
        length = parse(row.cell(list)).map_or(0, |values| values.len());
        length > 0
    });
    let (columns, selection) = lists.select(length.max(1), notes)?;
    let mut numbers = Numbers::<f64>::default();
    table.for_each_row(|row| {
        let values = parse(row.cell(list))?;
        if values.is_empty() && !options.drop_missing {
            return Err(row.missing(list) + if want.is_main() { "; --drop-missing skips such rows" } else { "" });
        }
        let weight = weight.map(|position| row.number(position)).transpose()?.flatten().unwrap_or(f64::NAN);
        numbers.push(&selection, packed::list_row(&values, length.max(1), weight)?)?;
        numbers.values.spill().map_err(|error| error.to_string())
    })?;
    Ok(selection.describe(numbers.finish()?, &columns))
}
