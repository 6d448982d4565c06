//! Files that hold one array of numbers: `.npy`, `.npz`, `.fvecs` and `.bvecs`.

use super::array::Array;
use super::{npy, npz, vecs};
use crate::io::source::{Kind, Source};
use crate::io::table::{Rendered, TableText};
use crate::io::{Error, Result};

pub(super) fn read(source: &Source) -> Result<Array> {
    match source.kind()? {
        Kind::Npy => npy::read(source),
        Kind::Npz => npz::read(source),
        _ => vecs::read(source),
    }
}

/// An array as a table, for the readers of edges and vertices.
pub(in crate::io) fn render_array(source: &Source) -> Result<TableText<'static>> {
    let (Array { values, pattern: None, columns, .. }, mut table) = (read(source)?, Rendered::default()) else {
        return Err(Error::new(
            "it is a sparse matrix, but a table is needed here; a graph can be saved with scipy.io.mmwrite",
        ));
    };
    for first in (0..values.len()).step_by(columns.len()) {
        (first..first + columns.len()).for_each(|at| table.number(values.get(at)));
        table.end_row();
    }
    Ok(table.finish("row", Some(false)))
}
