//! Tells a wide matrix from a long one, and hands it to its reader.

use std::collections::HashSet;
use std::path::Path;

use super::body::{Body, Costs, own_amounts};
use super::{long, wide};
use crate::io::amounts::set_aside;
use crate::io::columns::{self, Column, Content};
use crate::io::names::Names;
use crate::io::points::CostArray;
use crate::io::source::{Kind, Source};
use crate::io::table::{Expect, Table, TableText};
use crate::io::{Amounts, MatrixFormat, Notes, ReadOptions, Result};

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
    if is_plain && matches!(source.kind()?, Kind::Npy | Kind::Npz | Kind::Vecs) {
        let array = CostArray::read(source)?;
        let [client_names, site_names] =
            [array.clients(), array.sites].map(|count| Names::Numbered { first: 0, count });
        let (costs, lines, amounts) = (Costs::Wide(array), Vec::new(), Amounts::default());
        return Body { costs, client_names, site_names, unit: "row", lines, amounts }.with_amounts(
            options,
            [None; 2],
            companion_notes,
        );
    }
    let text = TableText::open(source, options, notes)?;
    let mut table_notes = Notes::new();
    let mut table = Table::new(&text, Expect::Points, options, &mut table_notes)?;
    if options.header.is_none() && starts_with_corner(&table) {
        table_notes.clear();
        table = Table::new(&text, Expect::Points, &options.clone().header(true), &mut table_notes)?;
    }
    notes.append(&mut table_notes);
    let aside = set_aside(&table.columns, own_amounts(options)[0], options, notes)?;
    let is_padding =
        |column: &Column| column.content == Content::Empty && column.name.as_ref().is_none_or(String::is_empty);
    let columns =
        Vec::from_iter(table.columns.iter().filter(|column| !aside.contains(&column.position) && !is_padding(column)));
    let chosen = columns::find(&table.columns, &options.columns, "--columns", &mut Notes::new())?;
    let chosen = Vec::from_iter(chosen.into_iter().map(|position| &table.columns[position]));
    let ends = match (options.matrix_format, named_ends(&columns).or_else(|| named_ends(&chosen))) {
        (Some(MatrixFormat::Wide), _) => None,
        (None, None) => looks_long(&table, &columns, notes).then_some(None),
        (_, named) => Some(named),
    };
    match ends {
        Some(ends) => long::read(&table, path, &columns, ends, options, notes, companion_notes),
        None => wide::read(&table, path, &columns, options, notes, companion_notes),
    }
}

/// Whether a first row that was taken for data starts as a header does. Sites are often named by numbers.
fn starts_with_corner(table: &Table) -> bool {
    let mut is_corner = false;
    let _ = table.for_each_row(|row| {
        is_corner = wide::is_corner(row.cell(0));
        Err(String::new())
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
    let _ = table.for_each_row(|row| {
        let pair = [first, second].map(|column| row.name(column.position).into_owned());
        ends.iter_mut().zip(&pair).for_each(|(names, name)| _ = names.insert(name.clone()));
        (rows, _) = (rows + 1, pairs.insert(pair));
        if rows < TELLING_ROWS { Ok(()) } else { Err(String::new()) }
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
