//! Tables with one edge a row.

use super::network::Network;
use super::roles;
use crate::io::error::counted;
use crate::io::names::NameList;
use crate::io::table::{Expect, Table, TableText};
use crate::io::{Notes, ReadOptions, Result};

/// `has_ids` says that the rows are those of `.cedge`, which start with a number. `are_arcs` says that they are
/// one-way, unless a column tells.
pub(super) fn read(
    text: &TableText<'_>,
    has_ids: bool,
    are_arcs: bool,
    options: &ReadOptions,
    notes: &mut Notes,
) -> Result<Network> {
    Table::read(text, Expect::Edges, options, notes, |table, notes| {
        let roles = roles::find(table, has_ids, options, notes)?;
        let (mut names, mut edges, mut arcs) = (NameList::default(), Vec::new(), Vec::new());
        let (mut dropped, mut closed) = (0, 0);
        table.for_each_row(|row| {
            let length = roles.length.map_or(Ok(Some(1.0)), |at| row.number(at))?;
            let lacking = roles.ends.into_iter().find(|&end| row.lacks_name(end));
            match (lacking.or(roles.length.filter(|_| length.is_none())), length) {
                (None, Some(length)) => {
                    let [forth, back] = roles.ways.lengths(row, length, are_arcs)?;
                    if forth.or(back).is_none() {
                        closed += 1;
                        return Ok(());
                    }
                    let [u, v] = roles.ends.map(|end| names.intern(&row.name(end)));
                    let both = [forth.map(|length| (u, v, length)), back.map(|length| (v, u, length))];
                    if forth == back { edges.extend(both[0]) } else { arcs.extend(both.into_iter().flatten()) }
                }
                (Some(position), _) if !options.drop_missing => {
                    return Err(row.missing(position) + "; --drop-missing skips such edges");
                }
                _ => dropped += 1,
            }
            Ok(())
        })?;
        for (count, why) in [(dropped, "with a missing value"), (closed, "closed in both directions")] {
            notes.extend((count > 0).then(|| format!("skipped {} {why}", counted(count, "edge"))));
        }
        notes.extend(names.look_alikes("vertices"));
        let names = names.in_numeric_order(edges.iter_mut().chain(&mut arcs).flat_map(|(u, v, _)| [u, v]));
        Ok(Network { names, edges, arcs, ..Network::default() })
    })
}
