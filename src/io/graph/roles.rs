//! Works out which columns of an edge list are the ends and the lengths.

use super::ways::Ways;
use crate::io::columns::{self, Column, Content, HEADS, TAILS, with_inventory};
use crate::io::points::is_matrix;
use crate::io::table::Table;
use crate::io::{Error, Notes, ReadOptions, Result};

/// In order of preference.
const LENGTHS: [&str; 3] = ["length len distance dist", "weight w cost", "time duration km meters metres miles"];

/// The positions of an edge's columns.
pub(super) struct Roles {
    pub ends: [usize; 2],
    pub length: Option<usize>,
    pub ways: Ways,
}

/// `has_ids` says that the first column numbers the edges.
pub(super) fn find(table: &Table, has_ids: bool, options: &ReadOptions, notes: &mut Notes) -> Result<Roles> {
    let (columns, has_direction) = (&table.columns, options.directed != Some(false));
    let (given, flag) = (columns::find(columns, &options.columns, "--columns", notes)?, Ways::flag(table));
    let twins = |column| Ways::twins(table, column);
    let costs = columns.iter().filter(|column| column.is_called("cost")).find_map(twins);
    // A plain length says nothing of direction, so where that counts, a cost for each direction comes first.
    let preferred = costs.filter(|_| has_direction).map(|[forth, _]| &columns[forth]);
    let (ends, length, ids) = match given[..] {
        [] => guess(table, has_ids, preferred, flag.map(|flag| flag.0), notes)?,
        [from, to, ref lengths @ ..] if lengths.len() <= 2 => ([from, to], lengths.first().copied(), None),
        _ => return Err(Error::new("--columns takes FROM,TO[,LENGTH[,REVERSE]] for an edge list")),
    };
    let lengths = given.get(2..).and_then(|both| both.try_into().ok()).or_else(|| twins(&columns[length?]));
    let (ways, marks) = match (lengths.or(costs), flag.filter(|_| has_direction)) {
        (Some(both), _) => (Ways::Costs(both, lengths.is_some()), both.to_vec()),
        (None, Some((at, means_one_way))) => (Ways::Flag(at, means_one_way), vec![at]),
        (None, None) => (Ways::Unmarked, Vec::new()),
    };
    if given.is_empty() {
        columns::account(columns, ends.into_iter().chain(length).chain(marks).chain(ids), "no length", true, notes);
    }
    Ok(Roles { ends, length, ways })
}

/// A table of distances has no column of ends, but with three rows it passes for edges.
fn doubt_matrix(table: &Table, notes: &mut Notes) -> Result<()> {
    let numeric =
        Vec::from_iter(columns::of_pairs(&table.columns).into_iter().filter(|column| column.content.is_numeric()));
    let mut rows = Vec::new();
    let is_other = table.any_row(|row| {
        let value = |column: &&Column| row.number(column.position).ok().flatten().unwrap_or(1.0);
        rows.push(Vec::from_iter(numeric.iter().map(value)));
        rows.last().and_then(|last| last.get(rows.len() - 1)) != Some(&0.0)
    });
    if !is_other && is_matrix(rows.len(), numeric.len(), |row, column| rows[row][column]) {
        if table.columns.len() > 3 {
            let fix = "`swapmeans matrix` reads distances, and --columns FROM,TO,LENGTH reads edges";
            return Err(Error::new(format!("it is a square matrix and no list of edges; {fix}")));
        }
        notes.push("took each row for an edge; if the table holds distances, `swapmeans matrix` reads it".into());
    }
    Ok(())
}

/// The positions of the ends, the length and the edges' ids. `flag` is that of a column which is none of them.
fn guess(
    table: &Table,
    has_ids: bool,
    preferred_length: Option<&Column>,
    flag: Option<usize>,
    notes: &mut Notes,
) -> Result<([usize; 2], Option<usize>, Option<usize>)> {
    let columns = &table.columns;
    let unsettled = |cause| with_inventory(&format!("{cause}; give --columns FROM,TO,LENGTH or FROM,TO"), columns);
    let mut rest = columns::of_pairs(columns);
    rest.retain(|column| Some(column.position) != flag);
    let is_length = |column: &Column| LENGTHS.iter().any(|names| column.mentions(names));
    let named = |names| {
        let mentioning = || rest.iter().find(|column| column.mentions(names) && !is_length(column));
        rest.iter().find(|column| column.is_called(names)).or_else(mentioning).map(|column| column.position)
    };
    let mut ids = None;
    let ends = match named(TAILS).zip(named(HEADS)).filter(|(from, to)| from != to) {
        Some((from, to)) => [from, to],
        None => {
            doubt_matrix(table, notes)?;
            let numbers_edges = |first: &Column| {
                (first.name.is_none() && first.content == Content::Counter) || first.is_called("id edge edgeid eid")
            };
            if rest.len() > 3 && (has_ids || numbers_edges(rest[0])) {
                ids = Some(rest.remove(0).position).filter(|_| has_ids);
            }
            let may_be_end = |column: &&&Column| !is_length(column) || (rest.len() < 3 && !column.content.is_numeric());
            match Vec::from_iter(rest.iter().filter(may_be_end))[..] {
                [from, to, ..] if !has_ids || columns.len() > 3 => [from.position, to.position],
                _ => return Err(unsettled("there are too few columns for an edge")),
            }
        }
    };
    rest.retain(|column| !ends.contains(&column.position));
    let measures = Vec::from_iter(rest.iter().copied().filter(|column| column.is_measure()));
    let by_name = LENGTHS.iter().find_map(|names| {
        let mentioning = || measures.iter().find(|column| column.mentions(names));
        rest.iter().find(|column| column.is_called(names)).or_else(mentioning)
    });
    let by_name = preferred_length.as_ref().or(by_name);
    let length = match (by_name, &measures[..], &rest[..]) {
        (Some(&length), ..) | (None, &[length], _) => Some(length),
        (None, [], &[only]) if only.name.is_none() => return Err(unsettled("the third column does not hold lengths")),
        (None, [], _) => None,
        _ => return Err(unsettled("several columns could be the length")),
    };
    match length {
        None => notes.push("there is no column of lengths, so every edge has length 1".into()),
        Some(length) if Ways::twins(table, length).is_some() => {
            notes.push(format!("took column {} and its reverse as the lengths of the two directions", length.shown()));
        }
        Some(length) if measures.len() > 1 || (by_name.is_none() && length.name.is_some()) => {
            notes.push(format!("took column {} as the length; --columns overrides this", length.shown()));
        }
        Some(_) => {}
    }
    if ids.is_none() && !ends.contains(&0) && columns[0].name.is_none() && columns[0].content == Content::Counter {
        notes.push("took column 1 as the edges' ids".into());
        ids = Some(0);
    }
    Ok((ends, length.map(|column| column.position), ids))
}
