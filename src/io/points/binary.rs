//! Files that hold one array of numbers: `.npy`, `.npz`, `.fvecs` and `.bvecs`.

use super::array::Array;
use super::values::{Values, with_values};
use super::{npy, npz, vecs};
use crate::io::source::{Kind, Source};
use crate::io::table::{Rendered, TableText};
use crate::io::{Error, Result};
use crate::problem::{self, CostMatrix};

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

/// The costs of a wide matrix, in the type in which they were stored.
#[derive(Debug)]
pub(in crate::io) struct CostArray {
    values: Values,
    pub sites: usize,
}

impl CostArray {
    pub fn new(values: Vec<f64>, sites: usize) -> Self {
        Self { values: values.into(), sites }
    }

    pub fn read(source: &Source) -> Result<Self> {
        match read(source)? {
            Array { values, pattern: None, columns, .. } => Ok(Self { values, sites: columns.len() }),
            _ => Err(Error::new(
                "a sparse matrix leaves open whether a pair that is left out is free or cannot be used; save it dense, \
                 or as rows of origin,destination,cost",
            )),
        }
    }

    pub fn clients(&self) -> usize {
        self.values.len() / self.sites
    }

    pub fn row(&self, client: usize) -> impl Iterator<Item = f64> {
        (client * self.sites..(client + 1) * self.sites).map(|at| self.values.get(at))
    }

    pub fn matrix(&self) -> problem::Result<CostMatrix<'_>> {
        with_values!(&self.values, values => CostMatrix::new(values, self.sites))
    }
}
