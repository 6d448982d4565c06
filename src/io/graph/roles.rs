//! Works out which columns of an edge list are the ends and the lengths.

use crate::io::columns::{self, Column, Content, HEADS, TAILS, folded, inventory};
use crate::io::points::is_matrix;
use crate::io::table::Table;
use crate::io::{Error, Notes, ReadOptions, Result};

/// In order of preference.
const LENGTHS: [&str; 3] = ["length len distance dist", "weight w cost", "time duration km meters metres miles"];

/// The positions of an edge's columns.
pub(super) struct Roles {
    pub ends: [usize; 2],
    pub length: Option<usize>,
    /// That of the other direction, as in pgRouting's `reverse_cost`.
    pub back: Option<usize>,
    /// The costs of both directions, which need not be the lengths.
    pub costs: Option<[usize; 2]>,
}

/// `has_ids` says that the first column numbers the edges.
pub(super) fn find(table: &Table, has_ids: bool, options: &ReadOptions, notes: &mut Notes) -> Result<Roles> {
    match columns::find(&table.columns, &options.columns, "--columns", notes)?[..] {
        [] => guess(table, has_ids, options.directed.unwrap_or(false), notes),
        [from, to, ref lengths @ ..] if lengths.len() <= 2 => Ok(Roles {
            ends: [from, to],
            length: lengths.first().copied(),
            back: lengths.get(1).copied(),
            costs: lengths.try_into().ok(),
        }),
        _ => Err(Error::new("--columns takes FROM,TO[,LENGTH[,REVERSE]] for an edge list")),
    }
}

/// A table of distances has no column of ends, but with three rows it passes for edges.
fn doubt_matrix(table: &Table, notes: &mut Notes) -> Result<()> {
    let numeric =
        Vec::from_iter(table.columns.iter().filter(|column| column.content.is_numeric() && !column.is_index()));
    let mut rows = Vec::new();
    let is_other = table.any_row(|row| {
        rows.push(Vec::from_iter(
            numeric.iter().map(|column| row.number(column.position).ok().flatten().unwrap_or(1.0)),
        ));
        rows.last().and_then(|last| last.get(rows.len() - 1)) != Some(&0.0)
    });
    match (!is_other && is_matrix(rows.len(), numeric.len(), |row, column| rows[row][column]), table.columns.len()) {
        (false, _) => {}
        (true, 3) => {
            notes.push("took each row for an edge; if the table holds distances, `swapmeans matrix` reads it".into())
        }
        (true, _) => {
            let fix = "`swapmeans matrix` reads distances, and --columns FROM,TO,LENGTH reads edges";
            return Err(Error::new(format!("it is a square matrix and no list of edges; {fix}")));
        }
    }
    Ok(())
}

fn guess(table: &Table, has_ids: bool, directed: bool, notes: &mut Notes) -> Result<Roles> {
    let columns = &table.columns;
    let unsettled = |problem: &str| {
        Error::new(format!("{problem}; give --columns FROM,TO,LENGTH or FROM,TO; {}", inventory(columns)))
    };
    let mut rest: Vec<_> = columns.iter().filter(|column| !column.is_index() && !column.is_padding()).collect();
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
            match rest
                .iter()
                .filter(|column| !is_length(column) || (rest.len() < 3 && !column.content.is_numeric()))
                .collect::<Vec<_>>()[..]
            {
                [from, to, ..] if !has_ids || columns.len() > 3 => [from.position, to.position],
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
    let back = |length: &Column| {
        let name = format!("reverse{}", folded(length.name.as_deref()?));
        rest.iter().find(|column| column.is_called(&name)).map(|column| column.position)
    };
    // A plain length says nothing of direction, so where that counts, a cost for each direction comes first.
    let cost = rest.iter().find(|column| column.is_called("cost") && back(column).is_some());
    let by_name = cost.filter(|_| directed).or(by_name);
    let length = match (by_name, &measures[..], &rest[..]) {
        (Some(&length), ..) | (None, &[length], _) => Some(length),
        (None, [], &[only]) if only.name.is_none() => return Err(unsettled("the third column does not hold lengths")),
        (None, [], _) => None,
        _ => return Err(unsettled("several columns could be the length")),
    };
    match length {
        None => notes.push("there is no column of lengths, so every edge has length 1".into()),
        Some(length) if back(length).is_some() => {
            notes.push(format!("took column {} and its reverse as the lengths of the two directions", length.shown()));
        }
        Some(length) if measures.len() > 1 || (by_name.is_none() && length.name.is_some()) => {
            notes.push(format!("took column {} as the length; --columns overrides this", length.shown()));
        }
        Some(_) => {}
    }
    let costs = length.into_iter().chain(cost.copied()).find_map(|column| Some([column.position, back(column)?]));
    let (length, back) = (length.map(|column| column.position), length.and_then(back));
    if ids.is_none() && !ends.contains(&0) && columns[0].name.is_none() && columns[0].content == Content::Counter {
        notes.push("took column 1 as the edges' ids".into());
        ids = Some(0);
    }
    columns::account(columns, ends.into_iter().chain(length).chain(back).chain(ids), "no length", true, notes);
    Ok(Roles { ends, length, back, costs })
}
