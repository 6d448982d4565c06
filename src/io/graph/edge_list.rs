//! Tables with one edge a row.

use super::network::{Network, checked_length};
use crate::io::columns::{self, Column, Content, inventory};
use crate::io::error::counted;
use crate::io::names::NameList;
use crate::io::table::{Expect, Table, TableText};
use crate::io::{Error, GraphFormat, Notes, ReadOptions, Result};

const TAILS: &str = "from source src start origin tail u node1 vertex1 fromnodeid fromnode startnode";
const HEADS: &str = "to target dst dest destination end head v node2 vertex2 tonodeid tonode endnode";
/// In order of preference.
const LENGTHS: [&str; 3] = ["length len distance dist", "weight w cost", "time duration km meters metres miles"];

/// The positions of an edge's columns.
struct Roles {
    ends: [usize; 2],
    length: Option<usize>,
}

pub(super) fn read(
    text: &TableText<'_>,
    format: GraphFormat,
    options: &ReadOptions,
    notes: &mut Notes,
) -> Result<Network> {
    let table = Table::new(text, Expect::Edges, options, notes)?;
    let roles = match columns::find(&table.columns, &options.columns, "--columns", notes)?[..] {
        [] => guess_roles(&table.columns, format, notes)?,
        [from, to] => Roles { ends: [from, to], length: None },
        [from, to, length] => Roles { ends: [from, to], length: Some(length) },
        _ => return Err(Error::new("--columns takes FROM,TO or FROM,TO,LENGTH for an edge list")),
    };
    let (mut names, mut edges, mut dropped) = (NameList::default(), Vec::new(), 0);
    table.for_each_row(|row| {
        let length = roles.length.map_or(Ok(Some(1.0)), |position| row.number(position))?;
        let lacking =
            roles.ends.into_iter().find(|&end| row.lacks_name(end)).or(roles.length.filter(|_| length.is_none()));
        match (lacking, length) {
            (None, Some(length)) => {
                let [u, v] = roles.ends.map(|end| names.intern(&row.name(end)));
                edges.push((u, v, checked_length(length)?));
            }
            (Some(position), _) if !options.drop_missing => {
                return Err(row.missing(position) + "; --drop-missing skips such edges");
            }
            _ => dropped += 1,
        }
        Ok(())
    })?;
    if dropped > 0 {
        notes.push(format!("skipped {} with a missing value", counted(dropped, "edge")));
    }
    notes.extend(names.look_alikes("vertices"));
    let network =
        Network { names: names.in_numeric_order(edges.iter_mut().flat_map(|(u, v, _)| [u, v])), ..Network::default() };
    Ok(if options.directed && format == GraphFormat::Edges {
        Network { arcs: edges, ..network }
    } else {
        Network { edges, ..network }
    })
}

fn guess_roles(columns: &[Column], format: GraphFormat, notes: &mut Notes) -> Result<Roles> {
    let unsettled = |problem: &str| {
        Error::new(format!("{problem}; give --columns FROM,TO,LENGTH or FROM,TO; {}", inventory(columns)))
    };
    let is_padding =
        |column: &Column| column.content == Content::Empty && column.name.as_ref().is_none_or(String::is_empty);
    let mut rest: Vec<_> = columns.iter().filter(|column| !column.is_index() && !is_padding(column)).collect();
    let is_length = |column: &Column| LENGTHS.iter().any(|names| column.mentions(names));
    let named = |names| {
        let mentioning = || rest.iter().find(|column| column.mentions(names) && !is_length(column));
        rest.iter().find(|column| column.is_called(names)).or_else(mentioning).map(|column| column.position)
    };
    let ends = match named(TAILS).zip(named(HEADS)).filter(|(from, to)| from != to) {
        Some((from, to)) => [from, to],
        None => {
            let numbers_edges = |first: &Column| {
                (first.name.is_none() && first.content == Content::Counter) || first.is_called("id edge edgeid eid")
            };
            if rest.len() > 3 && (format == GraphFormat::Cedge || numbers_edges(rest[0])) {
                let first = rest.remove(0);
                notes.extend(
                    (format == GraphFormat::Edges).then(|| format!("took column {} as the edges' ids", first.shown())),
                );
            }
            match rest
                .iter()
                .filter(|column| !is_length(column) || (rest.len() < 3 && !column.content.is_numeric()))
                .collect::<Vec<_>>()[..]
            {
                [from, to, ..] if format == GraphFormat::Edges || columns.len() > 3 => [from.position, to.position],
                _ => return Err(unsettled("there are too few columns for an edge")),
            }
        }
    };
    rest.retain(|column| !ends.contains(&column.position));
    let measures: Vec<_> =
        rest.iter().copied().filter(|column| column.content.is_numeric() && !column.is_identifier()).collect();
    let by_name = LENGTHS.iter().find_map(|names| {
        rest.iter()
            .find(|column| column.is_called(names))
            .or_else(|| measures.iter().find(|column| column.mentions(names)))
    });
    let length = match (by_name, &measures[..], &rest[..]) {
        (Some(&length), ..) | (None, &[length], _) => Some(length),
        (None, [], &[only]) if only.name.is_none() => return Err(unsettled("the third column does not hold lengths")),
        (None, [], _) => None,
        _ => return Err(unsettled("several columns could be the length")),
    };
    match length {
        None => notes.push("there is no column of lengths, so every edge has length 1".into()),
        Some(length) if measures.len() > 1 || (by_name.is_none() && length.name.is_some()) => {
            notes.push(format!("took column {} as the length; --columns overrides this", length.shown()));
        }
        Some(_) => {}
    }
    Ok(Roles { ends, length: length.map(|column| column.position) })
}
