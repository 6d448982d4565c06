//! Tells a wide matrix from a long one, and hands it to its reader.

use std::collections::HashSet;
use std::path::Path;

use super::body::{Body, Costs, own_amounts};
use super::{long, wide};
use crate::io::amounts::set_aside;
use crate::io::columns::{Column, Content, folded, is_among};
use crate::io::names::Names;
use crate::io::points::CostArray;
use crate::io::source::{Kind, Source};
use crate::io::table::{Expect, Table, TableText};
use crate::io::{Amounts, MatrixFormat, Notes, ReadOptions, Result};

/// What the column of clients may be called.
pub(super) const ORIGINS: &str = "origin origins from source src client clients customer input";
const DESTINATIONS: &str = "destination destinations dest dst to target site facility";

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
    let ends = match options.matrix_format {
        Some(MatrixFormat::Wide) => None,
        Some(MatrixFormat::Long) => Some(named_ends(&columns)),
        None => named_ends(&columns).map(Some).or_else(|| looks_long(&table, &columns, notes).then_some(None)),
    };
    match ends {
        Some(ends) => long::read(&table, path, &columns, ends, options, notes, companion_notes),
        None => wide::read(&table, path, &columns, ORIGINS, options, notes, companion_notes),
    }
}

/// Whether a first row that was taken for data starts as a header does. Sites are often named by numbers.
fn starts_with_corner(table: &Table) -> bool {
    let mut is_corner = false;
    let _ = table.for_each_row(|row| {
        let first = folded(row.cell(0));
        is_corner = first.is_empty() || is_among(&first, ORIGINS) || is_among(&first, "id name fromto town city place");
        Err(String::new())
    });
    is_corner && table.columns.len() > 1 && table.columns.iter().all(|column| column.name.is_none())
}

/// The columns of the origin and the destination, if just one is called each.
fn named_ends(columns: &[&Column]) -> Option<[usize; 2]> {
    let only = |words| {
        let candidates = columns.iter().filter(|column| column.content != Content::Numbers);
        let called = Vec::from_iter(candidates.clone().filter(|column| column.is_called(words)));
        let found =
            if called.is_empty() { Vec::from_iter(candidates.filter(|column| column.mentions(words))) } else { called };
        (found.len() == 1).then(|| found[0].position)
    };
    Some([only(ORIGINS)?, only(DESTINATIONS)?])
        .filter(|[origin, destination]| origin != destination && columns.len() > 2)
}

/// Whether a table whose header does not tell has names in two columns and a cost in a third.
fn looks_long(table: &Table, columns: &[&Column], notes: &mut Notes) -> bool {
    let [first, second, _] = Vec::from_iter(columns.iter().filter(|column| !column.is_index()))[..] else {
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
        Ok(())
    });
    let (origins, destinations) = (ends[0].len(), ends[1].len());
    // Costs that happen to be whole numbers hardly fill a grid with no pair twice.
    let is_grid =
        pairs.len() == rows && origins.min(destinations) > 1 && rows > 3 && 4 * rows >= 3 * origins * destinations;
    let is_long = second.content == Content::Text || (first.content == Content::Text && origins < rows) || is_grid;
    if is_long && second.content != Content::Text {
        notes.push("read the columns as origin, destination and cost; --format wide reads each row as a client".into());
    } else if !is_long && origins < rows && rows > 3 {
        notes.push(
            "read each row as a client; if the columns are origin, destination and cost, give --format long".into(),
        );
    }
    is_long
}
