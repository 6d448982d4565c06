//! The results of a fit on a graph.

use std::path::Path;

use super::{GraphFile, NO_VERTEX};
use crate::io::output::{self, RowWriter};
use crate::io::stamp::Stamp;
use crate::io::{Result, Staged};
use crate::problem::Solution;

impl GraphFile {
    /// Stages the names of centers, one a line, as [`GraphFile::read_vertices`] reads them.
    pub fn write_centers(&self, path: impl AsRef<Path>, centers: &[usize]) -> Result<Staged> {
        RowWriter::stage(path.as_ref(), |out| {
            out.plain(Stamp { columns: vec!["vertex".into()], ..Stamp::default() }.line(','))?;
            out.end_row()?;
            centers.iter().try_for_each(|&center| out.text(&self.name(center)).and_then(|()| out.end_row()))
        })
    }

    /// Stages one label for each client row, -1 where it was dropped or reaches no center.
    pub fn write_labels(&self, path: impl AsRef<Path>, solution: &Solution<usize>) -> Result<Staged> {
        output::write_labels(path.as_ref(), solution.labels(), self.clients().count(), &self.dropped)
    }

    /// Stages a row of `vertex, weight, cluster, center, distance` for each client row.
    /// The solution must hold labels and distances.
    pub fn write_annotated(&self, path: impl AsRef<Path>, solution: &Solution<usize>) -> Result<Staged> {
        let (path, clients) = (path.as_ref(), self.clients().count());
        output::check_count(path, "labels", solution.labels().len(), clients)?;
        output::check_count(path, "distances", solution.distances().len(), clients)?;
        RowWriter::stage(path, |out| {
            ["vertex", "weight", "cluster", "center", "distance"].iter().try_for_each(|name| out.plain(name))?;
            out.end_row()?;
            for ((vertex, weight), place) in self.rows().zip(output::lined_up(clients, &self.dropped)) {
                out.text(&if vertex == NO_VERTEX { String::new() } else { self.names.name(vertex) })?;
                if weight.is_nan() { out.plain("") } else { out.plain(weight) }?;
                match place.and_then(|row| Some((row, *solution.centers().get(solution.labels()[row] as usize)?))) {
                    Some((row, center)) => {
                        out.plain(solution.labels()[row])?;
                        out.text(&self.names.name(center))?;
                        out.number(solution.distances()[row])?;
                    }
                    None => (0..3).try_for_each(|_| out.plain(""))?,
                }
                out.end_row()?;
            }
            Ok(())
        })
    }
}
