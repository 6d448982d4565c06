//! Files that hold one array of numbers: `.npy`, `.fvecs` and `.bvecs`.

use super::array::{Array, with_values};
use super::{npy, vecs};
use crate::io::Result;
use crate::io::source::{Kind, Source};
use crate::io::table::{Rendered, TableText};

pub(super) fn read(source: &Source) -> Result<Array> {
    if source.kind()? == Kind::Npy { npy::read(source) } else { vecs::read(source) }
}

/// An array as a table, for the readers of edges and vertices.
pub(in crate::io) fn render_array(source: &Source) -> Result<TableText<'static>> {
    let (array, mut table) = (read(source)?, Rendered::default());
    with_values!(array.values, values => for row in values.chunks(array.columns.len()) {
        row.iter().for_each(|&value| table.number(Into::<f64>::into(value)));
        table.end_row();
    });
    Ok(table.finish("row", Some(false)))
}
