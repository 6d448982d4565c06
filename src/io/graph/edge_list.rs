//! Tables with one edge a row.

use super::network::{Network, checked_length};
use super::roles;
use crate::io::error::counted;
use crate::io::names::NameList;
use crate::io::table::{Expect, Table, TableText};
use crate::io::{Notes, ReadOptions, Result};

/// `has_ids` says that the rows are those of `.cedge`, which start with a number and go both ways.
pub(super) fn read(text: &TableText<'_>, has_ids: bool, options: &ReadOptions, notes: &mut Notes) -> Result<Network> {
    Table::read(text, Expect::Edges, options, notes, |table, notes| {
        let roles = roles::find(table, has_ids, options, notes)?;
        let (mut names, mut edges, mut dropped, mut closed) = (NameList::default(), Vec::new(), 0, 0);
        table.for_each_row(|row| {
            let read = |position: Option<usize>, otherwise| position.map_or(Ok(Some(otherwise)), |at| row.number(at));
            // Where each direction has its cost, a negative one closes it, and so does none for the way back.
            let (length, back) = (read(roles.length, 1.0)?, read(roles.back, -1.0)?.unwrap_or(-1.0));
            let is_open = |at: usize| row.number(at).map(|cost| cost.is_some_and(|cost| cost >= 0.0));
            let is_closed =
                roles.costs.map_or(Ok(false), |[forth, back]| Ok::<_, String>(!is_open(forth)? && !is_open(back)?))?;
            let lacking = roles.ends.into_iter().find(|&end| row.lacks_name(end));
            match (lacking.or(roles.length.filter(|_| length.is_none())), length) {
                (None, Some(_)) if is_closed => closed += 1,
                (None, Some(length)) => {
                    let [u, v] = roles.ends.map(|end| names.intern(&row.name(end)));
                    if length >= 0.0 || roles.back.is_none() {
                        edges.push((u, v, checked_length(length)?));
                    }
                    edges.extend((back >= 0.0).then_some((v, u, back)));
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
        let names = names.in_numeric_order(edges.iter_mut().flat_map(|(u, v, _)| [u, v]));
        let (network, are_arcs) = (
            Network { names, ..Network::default() },
            roles.back.is_some() || (options.directed.unwrap_or(false) && !has_ids),
        );
        Ok(if are_arcs { Network { arcs: edges, ..network } } else { Network { edges, ..network } })
    })
}
