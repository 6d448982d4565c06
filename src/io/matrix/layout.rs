//! Tells a wide matrix from a long one, and hands it to its reader.

use std::collections::HashSet;
use std::path::Path;

use super::body::{Body, own_amounts};
use super::{faults, long, square, triangle, wide};
use crate::io::amounts::Host;
use crate::io::columns::{self, Column, Content, set_aside};
use crate::io::format::{Input, Purpose};
use crate::io::graph::read_matrix_market;
use crate::io::points::costs::Costs;
use crate::io::source::Source;
use crate::io::table::{Expect, Table, TableText, is_missing};
use crate::io::{Error, FileFormat as F, MatrixFormat, Notes, ReadOptions, Result, npy, tabular, text};

const ORIGINS: &str = "origin origins from source src client clients customer input";
const DESTINATIONS: &str = "destination destinations dest dst to target site facility";
/// The rows that show whether two columns make a grid of pairs.
const TELLING_ROWS: usize = 5000;

/// `companion_notes` gets those about other files.
pub(super) fn read(
    source: &Source,
    path: &Path,
    options: &ReadOptions,
    notes: &mut Notes,
    companion_notes: &mut Notes,
) -> Result<Body> {
    let has_two_axes = npy::read_header(source.as_ref()).is_ok_and(|header| header.shape.len() == 2);
    let mut finish = |body, hosts: [Option<Host>; 2], notes: &mut Notes| {
        let body = if options.matrix_format.is_some() || has_two_axes { body } else { square::unfold(body, notes) };
        let mut body = square::complete(body, notes);
        if body.costs.has_fault() {
            body.costs = faults::mend(&body.costs, options.drop_missing, notes);
        }
        body.with_amounts(options, hosts, companion_notes)
    };
    if source.as_ref().starts_with(b"%%MatrixMarket") {
        let graph = read_matrix_market(&text::decode(source.as_ref(), None, notes)?)?;
        let both_ways = graph.edges.iter().flat_map(|&(u, v, cost)| [(u, v, cost), (v, u, cost)]);
        let costs = Costs::long(both_ways.chain(graph.arcs).collect());
        return finish(Body::numbered(costs, 1, [graph.names.count(); 2]), [None; 2], notes);
    }
    let is_plain = options.columns.is_empty() && options.matrix_format != Some(MatrixFormat::Long);
    let input = Input::open(source, Purpose::Rows, options, notes)?;
    let is_array = is_plain && matches!(input.format, F::Npy | F::Npz | F::Fvecs | F::Bvecs | F::Ivecs);
    if let Some((costs, counts)) = is_array.then(|| Costs::read(&input, options)).transpose()?.flatten() {
        return finish(Body::numbered(costs, 0, counts), [None; 2], notes);
    }
    let is_text = is_plain && input.format == F::Table;
    let padded = is_text.then(|| triangle::pad(&input.text)).flatten();
    if is_text && padded.is_none() {
        triangle::check_stray_rows(&input.text)?;
    }
    let may_be_hollow = is_plain && padded.is_none() && matches!(input.format, F::Table | F::Workbook);
    let (mut text, mut header) = (padded.map_or_else(|| tabular::render(input, options, notes), Ok)?, options.header);
    if may_be_hollow && let Some((filled, has_header)) = triangle::fill_diagonal(&text.text, header, notes)? {
        (text, header) = (TableText::new(filled.into())?, Some(has_header));
    } else if header.is_none() && starts_with_corner(&Table::peek(&text, Expect::Points, options)?, may_be_hollow)? {
        header = Some(true);
    }
    let reading = &ReadOptions { header, ..options.clone() };
    Table::read(&text, Expect::Points, reading, notes, |table, notes| {
        let (body, ends) = of_table(table, options, notes)?;
        let host = |end: usize| Host { table, path, names: ends.map(|ends| ends[end]) };
        finish(body, [Some(host(0)), ends.map(|_| host(1))], notes)
    })
}

/// With the columns of the origin and the destination, if it is long.
fn of_table(table: &Table, options: &ReadOptions, notes: &mut Notes) -> Result<(Body, Option<[usize; 2]>)> {
    let aside = set_aside(&table.columns, own_amounts(options)[0], options, notes)?;
    let columns =
        Vec::from_iter(table.columns.iter().filter(|column| !aside.contains(&column.position) && !column.is_padding()));
    let chosen = columns::find(&table.columns, &options.columns, "--columns", &mut Notes::new())?;
    let chosen = Vec::from_iter(chosen.into_iter().map(|position| &table.columns[position]));
    let is_chosen = chosen.len() == 3;
    let ends = match (options.matrix_format, named_ends(&columns).or_else(|| named_ends(&chosen))) {
        (Some(MatrixFormat::Wide), _) => None,
        (None, None) => looks_long(table, if is_chosen { &chosen } else { &columns }, is_chosen, notes).then_some(None),
        (_, named) => Some(named),
    };
    match ends {
        Some(ends) => long::read(table, &columns, ends, options, notes).map(|(body, ends)| (body, Some(ends))),
        None => wide::read(table, &columns, options, notes).map(|body| (body, None)),
    }
}

/// Whether a first row that was taken for data starts as a header does. Sites are often named by numbers.
/// If the table `may_be_hollow`, a blank corner may as well start a blank diagonal.
fn starts_with_corner(table: &Table, may_be_hollow: bool) -> Result<bool> {
    if table.columns.len() < 2 || table.columns.iter().any(|column| column.name.is_some()) {
        return Ok(false);
    }
    let mut top = Vec::new();
    table.any_row(|row| {
        top.extend([0, 1].map(|position| row.cell(position).to_owned()));
        top.len() == 4
    });
    match &top[..] {
        [corner, site, client, cost] if may_be_hollow && is_missing(corner) && is_missing(cost) && site == client => {
            Err(Error::new(triangle::NAMES_OR_DISTANCES))
        }
        [corner, site, ..] => Ok(wide::is_corner(corner) && !site.is_empty()),
        _ => Ok(false),
    }
}

/// The columns of the origin and the destination, if just one is called each.
fn named_ends(columns: &[&Column]) -> Option<[usize; 2]> {
    let only = |words| {
        let mut found = columns.to_vec();
        found.retain(|column| column.content != Content::Numbers && column.mentions(words));
        if found.iter().any(|column| column.is_called(words)) {
            found.retain(|column| column.is_called(words));
        } else if found.iter().any(|column| column.is_identifier()) {
            found.retain(|column| column.is_identifier());
        }
        (found.len() == 1).then(|| found[0].position)
    };
    Some([only(ORIGINS)?, only(DESTINATIONS)?])
        .filter(|[origin, destination]| origin != destination && columns.len() > 2)
}

/// Whether the first two of some columns hold names. Numbers with decimals may be names only where `is_chosen`.
fn looks_long(table: &Table, columns: &[&Column], is_chosen: bool, notes: &mut Notes) -> bool {
    let usable = if is_chosen { columns.to_vec() } else { long::usable(columns) };
    let [first, second, third, ref more @ ..] = usable[..] else { return false };
    if !is_chosen && [first, second].iter().any(|column| column.content == Content::Numbers) {
        return false;
    }
    let (mut rows, mut pairs, mut ends) = (0, HashSet::new(), [HashSet::new(), HashSet::new()]);
    table.any_row(|row| {
        let pair = [first, second].map(|column| row.name(column.position).into_owned());
        ends.iter_mut().zip(&pair).for_each(|(names, name)| _ = names.insert(name.clone()));
        (rows, _) = (rows + 1, pairs.insert(pair));
        rows == TELLING_ROWS
    });
    let (origins, destinations) = (ends[0].len(), ends[1].len());
    let (repeats, is_narrow, grid) = (origins < rows, more.is_empty(), origins * destinations);
    // Costs that happen to be whole numbers hardly fill a grid, or a triangle of it, with no pair twice.
    let has_three_places = (rows, grid, ends[0].union(&ends[1]).count()) == (3, 4, 3);
    let is_triangle = (rows > 5 && 2 * rows > grid) || (has_three_places && pairs.iter().all(|[u, v]| u != v));
    let is_filled = (rows > 3 && 4 * rows >= 3 * grid) || (is_narrow && is_triangle);
    let has_other_names = table.columns[0].content == Content::Text && first.position > 0 && is_chosen;
    let is_grid = pairs.len() == rows && origins.min(destinations) > 1 && is_filled && !has_other_names;
    let names_cost = [first, second, third].map(|column| column.mentions(long::COSTS)) == [false, false, true]
        || [first, second, third].map(|column| column.is_identifier()) == [true, true, false];
    let has_two_names = second.content == Content::Text && (is_narrow || repeats);
    let is_long =
        has_two_names || is_grid || (is_narrow && (names_cost || (first.content == Content::Text && repeats)));
    let as_long = "read the first two columns as origin and destination; --format wide reads each row as a client";
    let as_wide = "read each row as a client; if the columns are origin, destination and cost, give --format long";
    let is_in_doubt =
        if is_long { !has_two_names } else { repeats && rows > 3 && pairs.len() == rows && more.len() < 3 };
    notes.extend(is_in_doubt.then(|| if is_long { as_long } else { as_wide }.into()));
    is_long
}
