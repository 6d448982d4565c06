//! Sparse ARFF as sparse rows.

use super::array::Array;
use super::sparse::SparseRows;
use crate::io::arff::Relation;
use crate::io::table::parse_number;
use crate::io::{Error, Notes, Result, limits};

pub(super) fn read(relation: &Relation<'_>, notes: &mut Notes) -> Result<Array> {
    let (columns, mut rows) = (&relation.columns, SparseRows::new());
    let is_numeric = |position: usize| columns[position].content.is_numeric();
    // A nominal attribute that a row leaves out has its first value, which need not be 0.
    let default = |(position, default): (usize, &String)| Some((position, parse_number(default, false)?));
    let mut defaults = Vec::from_iter(relation.defaults.iter().enumerate().filter_map(default));
    defaults.retain(|&(position, default)| default != 0.0 && is_numeric(position));
    relation.for_each_row(notes, |entries, line| {
        for (position, value) in entries.iter().filter(|entry| is_numeric(entry.0)) {
            let number = relation.number(*position, value.as_deref()).map_err(|cause| Error::on_line(line, cause))?;
            rows.push(*position as u32, number);
        }
        let is_left_out = |default: &&(usize, f64)| entries.binary_search_by_key(&default.0, |entry| entry.0).is_err();
        defaults.iter().filter(is_left_out).for_each(|&(position, value)| rows.push(position as u32, value));
        rows.end_row().and_then(|()| limits::check_unpacked(relation.bytes(), rows.entries()))
    })?;
    Ok(Array { columns: columns.clone(), ..Array::sparse(rows.finish()?, columns.len())? })
}
