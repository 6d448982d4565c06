//! Tables with a row for each client and a column for each site.

use std::collections::HashSet;

use super::body::Body;
use super::faults::read_cost;
use crate::io::columns::{self, Column, Content, folded, is_among};
use crate::io::error::quoted;
use crate::io::names::{NameList, Names};
use crate::io::points::costs::Costs;
use crate::io::table::{Table, is_number};
use crate::io::{Amounts, Error, Notes, ReadOptions, Result};

/// What the column of clients may be called.
const CLIENTS: &str = "origin origins from source src client clients customer fromto origindestination id geoid name \
    town city village place zone tract block region area district county level0";

/// Whether a cell may stand above the names of the clients.
pub(super) fn is_corner(cell: &str) -> bool {
    let name = folded(cell);
    name.is_empty() || is_among(&name, CLIENTS)
}

/// The columns that hold no costs, and those that do. Ids come first, while pandas puts its index last in Parquet.
fn split_labels<'a>(columns: &[&'a Column]) -> (Vec<&'a Column>, Vec<&'a Column>) {
    let is_numbered = |column: &&Column| column.name.as_deref().is_some_and(is_number);
    let heads_numbers = columns.len() > 1 && !is_numbered(&columns[0]) && columns[1..].iter().all(is_numbered);
    let leads = |column: &&&Column| {
        let is_first = column.position == columns[0].position;
        column.content == Content::Text
            || column.is_identifier()
            || (is_first && (heads_numbers || column.name.as_deref().is_some_and(is_corner)))
    };
    let end = columns.iter().take_while(leads).last().map_or(0, |last| last.position + 1);
    let is_trailing = |column: &Column| {
        column.is_index() || column.is_called("client origin") || (end == 0 && column.content == Content::Text)
    };
    let is_last = |column: &Column| columns.last().is_some_and(|last| last.position == column.position);
    columns
        .iter()
        .partition(|column| column.position < end || column.is_level() || (is_last(column) && is_trailing(column)))
}

/// A note on a first row or column that is read as costs, but looks like names.
fn doubt(first: &Column, has_names: bool, costs: &[f64], sites: usize) -> Option<String> {
    let mut seen = HashSet::new();
    let mut are_ids = || costs.iter().step_by(sites).all(|cost| cost.fract() == 0.0 && seen.insert(cost.to_bits()));
    match (&first.name, has_names) {
        // The table reader tells of a longer such row.
        (None, false) if sites > 2 || !costs.iter().take(sites).copied().eq((0..sites).map(|site| site as f64)) => None,
        (None, _) => Some("the sites are numbered from 0; if the first row names them, give --header".into()),
        (Some(_), false) if first.position == 0 && costs.len() > 2 * sites => are_ids()
            .then(|| format!("took column {} as a site; if it names the clients, call it client", first.shown())),
        (Some(_), _) => None,
    }
}

/// `columns` are those that may hold names or costs.
pub(super) fn read(table: &Table, columns: &[&Column], options: &ReadOptions, notes: &mut Notes) -> Result<Body> {
    let (labels, rest) = split_labels(columns);
    let naming = labels.iter().find(|column| !column.is_index()).or(labels.first()).map(|column| column.position);
    let sites = match columns::find(&table.columns, &options.columns, "--columns", notes)? {
        given if given.is_empty() => {
            // Those that it was not given hold amounts, or nothing.
            let is_unused = |column: &Column| {
                column.is_padding()
                    || (Some(column.position) != naming && labels.iter().any(|label| label.position == column.position))
            };
            let used = table.columns.iter().filter(|column| !is_unused(column)).map(|column| column.position);
            columns::account(&table.columns, used, "no site", true, notes);
            rest.iter().map(|column| column.position).collect()
        }
        given => given,
    };
    if sites.is_empty() {
        return Err(Error::new("no column holds costs; --columns or --delimiter may settle it"));
    }

    let (mut clients, mut values, mut lines) = (NameList::default(), Vec::new(), Vec::new());
    table.for_each_line(|row, line| {
        if let Some(naming) = naming {
            let name = row.name(naming);
            if let Some(first) = lines.get(clients.intern(&name) as usize) {
                let fix = "if the columns are origin, destination and cost, give --format long";
                return Err(format!("the client {} has {} {first} already; {fix}", quoted(&name), table.unit()));
            }
        }
        lines.push(line as u32);
        sites.iter().try_for_each(|&position| read_cost(row, position).map(|cost| values.push(cost)))
    })?;
    notes.extend(doubt(&table.columns[sites[0]], naming.is_some(), &values, sites.len()));
    Ok(Body {
        costs: Costs::Wide { values: values.into(), sites: sites.len() },
        client_names: naming.map_or(Names::Numbered { first: 0, count: lines.len() }, |_| Names::Listed(clients)),
        site_names: site_names(sites.iter().map(|&position| &table.columns[position]))?,
        unit: table.unit(),
        lines,
        amounts: Amounts::default(),
    })
}

fn site_names<'a>(columns: impl ExactSizeIterator<Item = &'a Column>) -> Result<Names> {
    let (count, mut names) = (columns.len(), NameList::default());
    for (at, column) in columns.enumerate() {
        if column.name.is_none() {
            return Ok(Names::Numbered { first: 0, count });
        }
        if names.intern(&column.label()) as usize != at {
            let cause = format!("two columns are called {}, but each site needs a name of its own", column.shown());
            return Err(Error::new(cause));
        }
    }
    Ok(Names::Listed(names))
}
