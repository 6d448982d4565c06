//! Tables with a row for each pair of a client and a site.

use super::body::{Body, own_amounts};
use super::faults::{UNUSABLE, read_cost};
use crate::io::columns::{self, Column, of_pairs, set_aside, with_inventory};
use crate::io::error::quoted;
use crate::io::names::NameList;
use crate::io::points::costs::Costs;
use crate::io::table::Table;
use crate::io::{Amounts, Error, Notes, ReadOptions, Result};

/// What the column of costs may be called.
pub(super) const COSTS: &str = "cost time minutes seconds hours duration distance dist length km meters metres miles";

/// `columns` are those that may hold names or costs, and `ends` those of the names if the header tells.
/// Those that held the names come back with the costs.
pub(super) fn read(
    table: &Table,
    columns: &[&Column],
    ends: Option<[usize; 2]>,
    options: &ReadOptions,
    notes: &mut Notes,
) -> Result<(Body, [usize; 2])> {
    let [origin, destination, cost] = match columns::find(&table.columns, &options.columns, "--columns", notes)?[..] {
        [] => guess_roles(table, columns, ends, options, notes)?,
        [origin, destination, cost] => [origin, destination, cost],
        _ => return Err(Error::new("--columns takes ORIGIN,DESTINATION,COST for a long table")),
    };
    let (mut clients, mut sites, mut pairs) = (NameList::default(), NameList::default(), Vec::new());
    table.for_each_line(|row, line| {
        if let Some(end) = [origin, destination].into_iter().find(|&end| row.lacks_name(end)) {
            return Err(row.missing(end));
        }
        let (client, site, value) = (row.name(origin), row.name(destination), read_cost(row, cost)?);
        if value.is_nan() && !options.drop_missing && client != site {
            return Err(format!("{}; {UNUSABLE}", row.missing(cost)));
        }
        pairs.push((clients.intern(&client), sites.intern(&site), line as u32, value));
        Ok(())
    })?;
    notes.extend(clients.look_alikes("clients").into_iter().chain(sites.look_alikes("sites")));
    let client_names = clients.in_numeric_order(pairs.iter_mut().map(|pair| &mut pair.0));
    let site_names = sites.in_numeric_order(pairs.iter_mut().map(|pair| &mut pair.1));
    pairs.sort_unstable_by_key(|&(client, site, line, _)| (client, site, line));
    let unit = table.unit();
    let repeats = pairs.windows(2).filter(|two| (two[0].0, two[0].1) == (two[1].0, two[1].1));
    let conflicts = repeats.filter(|two| two[0].3.to_bits() != two[1].3.to_bits());
    if let Some(&[(client, site, earlier, first), (.., line, second)]) = conflicts.min_by_key(|two| two[1].2) {
        let (client, site) = (quoted(&client_names.name(client as usize)), quoted(&site_names.name(site as usize)));
        let cause =
            format!("{client} to {site} is listed twice: it costs {second} here, but {first} on {unit} {earlier}");
        return Err(Error::at(unit, line as usize, cause));
    }
    let lines = pairs.chunk_by(|a, b| a.0 == b.0).filter_map(|own| own.iter().map(|pair| pair.2).min()).collect();
    let costs = Costs::long(pairs.into_iter().map(|(client, site, _, cost)| (client, site, cost)).collect());
    Ok((Body { costs, client_names, site_names, unit, lines, amounts: Amounts::default() }, [origin, destination]))
}

/// Those that may hold the ends and the cost. A row index does only if there are too few others.
pub(super) fn usable<'a>(columns: &[&'a Column]) -> Vec<&'a Column> {
    Some(of_pairs(columns.iter().copied())).filter(|usable| usable.len() > 2).unwrap_or_else(|| columns.to_vec())
}

/// The columns of the origin, the destination and the cost.
fn guess_roles(
    table: &Table,
    columns: &[&Column],
    ends: Option<[usize; 2]>,
    options: &ReadOptions,
    notes: &mut Notes,
) -> Result<[usize; 3]> {
    let unsettled = |cause| with_inventory(&format!("{cause}; give --columns ORIGIN,DESTINATION,COST"), &table.columns);
    let aside = set_aside(&table.columns, &own_amounts(options).concat(), options, &mut Notes::new())?;
    let mut free = usable(columns).into_iter().filter(|column| !aside.contains(&column.position));
    let first_two = || Some([free.next()?.position, free.next()?.position]);
    let ends = ends.or_else(first_two).ok_or_else(|| unsettled("a long table needs three columns"))?;
    let others = Vec::from_iter(free.filter(|column| !ends.contains(&column.position)));
    let named = Vec::from_iter(others.iter().filter(|column| column.content.is_numeric() && column.mentions(COSTS)));
    let measures = Vec::from_iter(others.iter().filter(|column| others.len() == 1 || column.is_measure()));
    let cost = match (&named[..], &measures[..]) {
        ([cost], _) | ([], [cost]) => cost,
        (_, []) => return Err(unsettled("no column holds costs")),
        _ => return Err(unsettled("several columns could be the cost")),
    };
    let roles = [ends[0], ends[1], cost.position];
    if others.len() > 1 {
        let [from, to, cost] = roles.map(|position| table.columns[position].shown());
        notes.push(format!("took the cost from {from} to {to} to be column {cost}; --columns overrides this"));
    }
    columns::account(&table.columns, roles.into_iter().chain(aside), "not the cost", true, notes);
    Ok(roles)
}
