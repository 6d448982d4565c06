//! Files that hold one array: `.npy`, `.npz`, `.fvecs`, `.bvecs` and `.ivecs`.

use super::array::Array;
pub(super) use super::array::Contents;
use super::{npy, npz, vecs};
use crate::io::format::Input;
use crate::io::table::{Rendered, TableText};
use crate::io::{Error, FileFormat, ReadOptions, Result};

pub(super) fn read(input: &Input, options: &ReadOptions) -> Result<Contents<'static>> {
    match input.format {
        FileFormat::Npy => npy::read(input.source),
        FileFormat::Npz => npz::read(input.source, options.array.as_deref()),
        format => vecs::read(input.source.as_ref(), format).map(Contents::Array),
    }
}

/// An array as a table, for the readers of edges and vertices.
pub(in crate::io) fn render_array(input: &Input, options: &ReadOptions) -> Result<TableText<'static>> {
    let (values, columns, mut table) = match read(input, options)? {
        Contents::Table(text) => return Ok(text),
        Contents::Array(Array { values, pattern: None, columns, .. }) => (values, columns, Rendered::default()),
        Contents::Array(_) => {
            let fix = "a graph can be saved with scipy.io.mmwrite";
            return Err(Error::new(format!("it is a sparse matrix, but a table is needed here; {fix}")));
        }
    };
    for first in (0..values.len()).step_by(columns.len()) {
        (first..first + columns.len()).for_each(|at| table.number(values.get(at)));
        table.end_row();
    }
    Ok(table.finish("row", Some(false)))
}
