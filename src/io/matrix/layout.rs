//! Tells a wide matrix from a long one, and hands it to its reader.

use std::collections::HashSet;
use std::path::Path;

use super::body::{Body, Costs, own_amounts};
use super::{long, wide};
use crate::io::columns::{self, Column, Content, set_aside};
use crate::io::format::{Input, Purpose};
use crate::io::names::Names;
use crate::io::points::CostArray;
use crate::io::source::Source;
use crate::io::table::{Expect, Table};
use crate::io::{Amounts, FileFormat as F, MatrixFormat, Notes, ReadOptions, Result, tabular};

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
    let is_plain =
        options.columns.is_empty() && !options.drop_missing && options.matrix_format != Some(MatrixFormat::Long);
    let input = Input::open(source, Purpose::Rows, options, notes)?;
    let is_array = is_plain && matches!(input.format, F::Npy | F::Npz | F::Fvecs | F::Bvecs | F::Ivecs);
    if let Some(array) = is_array.then(|| CostArray::read(&input, options)).transpose()?.flatten() {
        let [client_names, site_names] =
            [array.clients(), array.sites].map(|count| Names::Numbered { first: 0, count });
        let (costs, lines, amounts) = (Costs::Wide(array), Vec::new(), Amounts::default());
        return Body { costs, client_names, site_names, unit: "row", lines, amounts }.with_amounts(
            options,
            [None; 2],
            companion_notes,
        );
    }
    let text = tabular::render(input, options, notes)?;
    let has_header = options.header.is_none() && starts_with_corner(&Table::peek(&text, Expect::Points, options)?);
    let reading = if has_header { &options.clone().header(true) } else { options };
    Table::read(&text, Expect::Points, reading, notes, |table, notes| {
        of_table(table, path, options, notes, companion_notes)
    })
}

fn of_table(
    table: &Table,
    path: &Path,
    options: &ReadOptions,
    notes: &mut Notes,
    companion_notes: &mut Notes,
) -> Result<Body> {
    let aside = set_aside(&table.columns, own_amounts(options)[0], options, notes)?;
    let columns =
        Vec::from_iter(table.columns.iter().filter(|column| !aside.contains(&column.position) && !column.is_padding()));
    let chosen = columns::find(&table.columns, &options.columns, "--columns", &mut Notes::new())?;
    let chosen = Vec::from_iter(chosen.into_iter().map(|position| &table.columns[position]));
    let ends = match (options.matrix_format, named_ends(&columns).or_else(|| named_ends(&chosen))) {
        (Some(MatrixFormat::Wide), _) => None,
        (None, None) => looks_long(table, &columns, notes).then_some(None),
        (_, named) => Some(named),
    };
    match ends {
        Some(ends) => long::read(table, path, &columns, ends, options, notes, companion_notes),
        None => wide::read(table, path, &columns, options, notes, companion_notes),
    }
}

/// Whether a first row that was taken for data starts as a header does. Sites are often named by numbers.
fn starts_with_corner(table: &Table) -> bool {
    let mut is_corner = false;
    table.any_row(|row| {
        is_corner = wide::is_corner(row.cell(0));
        true
    });
    is_corner && table.columns.len() > 1 && table.columns.iter().all(|column| column.name.is_none())
}

/// The columns of the origin and the destination, if just one is called each.
fn named_ends(columns: &[&Column]) -> Option<[usize; 2]> {
    let only = |words| {
        let tests: [&dyn Fn(&Column) -> bool; 3] = [
            &|column| column.is_called(words),
            &|column| column.mentions(words) && column.is_identifier(),
            &|column| column.mentions(words),
        ];
        let passing = |test: &dyn Fn(&Column) -> bool| {
            Vec::from_iter(columns.iter().filter(|column| column.content != Content::Numbers && test(column)))
        };
        let found = tests.into_iter().map(passing).find(|found| !found.is_empty())?;
        (found.len() == 1).then(|| found[0].position)
    };
    Some([only(ORIGINS)?, only(DESTINATIONS)?])
        .filter(|[origin, destination]| origin != destination && columns.len() > 2)
}

/// Whether a table whose header does not tell has names in its first two columns.
fn looks_long(table: &Table, columns: &[&Column], notes: &mut Notes) -> bool {
    let [first, second, _, ref more @ ..] = Vec::from_iter(columns.iter().filter(|column| !column.is_index()))[..]
    else {
        return false;
    };
    if [first, second].iter().any(|column| column.content == Content::Numbers) {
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
    // Costs that happen to be whole numbers hardly fill a grid with no pair twice.
    let is_grid =
        pairs.len() == rows && origins.min(destinations) > 1 && rows > 3 && 4 * rows >= 3 * origins * destinations;
    let (repeats, is_narrow) = (origins < rows, more.is_empty());
    let has_two_names = second.content == Content::Text && (is_narrow || repeats);
    let is_long = has_two_names || is_grid || (first.content == Content::Text && repeats && is_narrow);
    if is_long && !has_two_names {
        notes.push(
            "read the first two columns as origin and destination; --format wide reads each row as a client".into(),
        );
    } else if !is_long && repeats && rows > 3 && pairs.len() == rows && more.len() < 3 {
        notes.push(
            "read each row as a client; if the columns are origin, destination and cost, give --format long".into(),
        );
    }
    is_long
}
