//! The results of a fit on a graph.

use std::path::Path;

use super::GraphFile;
use crate::io::served::{self, Served};
use crate::io::{Result, Staged, output};
use crate::problem::Solution;

impl GraphFile {
    /// Stages the names of centers, one a line, as [`GraphFile::read_vertices`] reads them.
    pub fn write_centers(&self, path: impl AsRef<Path>, centers: &[usize]) -> Result<Staged> {
        self.write_centers_with_power(path, centers, 1.0)
    }

    /// The same, with the power of their fit.
    pub fn write_centers_with_power(&self, path: impl AsRef<Path>, centers: &[usize], power: f64) -> Result<Staged> {
        served::write_centers(path.as_ref(), &served::stamped("vertex", power), &self.names, centers)
    }

    /// Stages the names alone, under the plain header `vertex`.
    pub fn write_plain_centers(&self, path: impl AsRef<Path>, centers: &[usize]) -> Result<Staged> {
        served::write_centers(path.as_ref(), "vertex", &self.names, centers)
    }

    /// Stages one label for each client row, -1 where it was dropped or reaches no center.
    pub fn write_labels(&self, path: impl AsRef<Path>, solution: &Solution<usize>) -> Result<Staged> {
        output::write_labels(path.as_ref(), solution.labels(), self.clients().count(), &self.dropped)
    }

    /// Stages a row of `vertex, weight, cluster, center, distance` for each client row, and under limits on size its
    /// center's `load`. The solution must hold labels and distances.
    pub fn write_annotated(&self, path: impl AsRef<Path>, solution: &Solution<usize>) -> Result<Staged> {
        let (rows, kept, names) = (self.rows(), self.clients().count(), &self.names);
        Served { heading: "vertex", rows, kept, dropped: &self.dropped, client_names: names, center_names: names }
            .write(path.as_ref(), solution)
    }
}
