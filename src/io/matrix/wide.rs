//! Tables with a row for each client and a column for each site.

use std::path::Path;

use super::body::{Body, CostReader, Costs};
use crate::io::amounts::Host;
use crate::io::columns::{self, Column, Content};
use crate::io::error::{listed, quoted};
use crate::io::names::{NameList, Names};
use crate::io::points::CostArray;
use crate::io::table::Table;
use crate::io::{Amounts, Error, Notes, ReadOptions, Result};

/// `columns` are those that may hold names or costs, and `client_words` what the clients' may be called.
pub(super) fn read(
    table: &Table,
    path: &Path,
    columns: &[&Column],
    client_words: &str,
    options: &ReadOptions,
    notes: &mut Notes,
    companion_notes: &mut Notes,
) -> Result<Body> {
    let is_label = |column: &&&Column| {
        let has_blank_name = column.position == 0 && column.name.as_deref() == Some("");
        column.content == Content::Text || column.is_identifier() || column.is_called(client_words) || has_blank_name
    };
    let (labels, rest) = columns.split_at(columns.iter().take_while(is_label).count());
    let naming = labels.iter().find(|column| !column.is_index()).or(labels.first()).map(|column| column.position);
    let sites = match columns::find(&table.columns, &options.columns, "--columns", notes)? {
        given if given.is_empty() => {
            let unused = labels.iter().filter(|column| Some(column.position) != naming && !column.is_index());
            let left_out = listed(unused.map(|column| column.shown()));
            notes.extend(
                (!left_out.is_empty()).then(|| format!("left out column {left_out}; --columns overrides this")),
            );
            rest.iter().map(|column| column.position).collect()
        }
        given => given,
    };
    if sites.is_empty() {
        return Err(Error::new("no column holds costs; --columns or --delimiter may settle it"));
    }
    if naming.is_some() && table.columns[0].name.is_none() {
        notes.push("the sites are numbered from 0; if the first row names them, give --header".into());
    }

    let (mut reader, mut clients, mut values, mut lines) =
        (CostReader::new(options), NameList::default(), Vec::new(), Vec::new());
    table.for_each_line(|row, line| {
        if let Some(naming) = naming {
            let name = row.name(naming);
            if let Some(first) = lines.get(clients.intern(&name) as usize) {
                let fix = "if the columns are origin, destination and cost, give --format long";
                return Err(format!("the client {} has {} {first} already; {fix}", quoted(&name), table.unit()));
            }
        }
        lines.push(line as u32);
        sites.iter().try_for_each(|&position| reader.read(row, position).map(|cost| values.push(cost)))
    })?;
    reader.finish(notes);
    let body = Body {
        costs: Costs::Wide(CostArray::new(values, sites.len())),
        client_names: if naming.is_some() {
            Names::Listed(clients)
        } else {
            Names::Numbered { first: 0, count: lines.len() }
        },
        site_names: site_names(sites.iter().map(|&position| &table.columns[position]))?,
        unit: table.unit(),
        lines,
        amounts: Amounts::default(),
    };
    body.with_amounts(options, [Some(Host { table, path, names: None }), None], companion_notes)
}

fn site_names<'a>(columns: impl ExactSizeIterator<Item = &'a Column>) -> Result<Names> {
    let (count, mut names) = (columns.len(), NameList::default());
    for (at, column) in columns.enumerate() {
        if column.name.is_none() {
            return Ok(Names::Numbered { first: 0, count });
        }
        if names.intern(&column.label()) as usize != at {
            return Err(Error::new(format!(
                "two columns are called {}, but each site needs a name of its own",
                column.shown()
            )));
        }
    }
    Ok(Names::Listed(names))
}
