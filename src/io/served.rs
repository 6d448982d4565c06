//! The results of a fit whose centers have names: on a graph, or on a matrix.

use std::path::Path;

use super::lists::NO_VERTEX;
use super::names::Names;
use super::output::{self, RowWriter};
use super::stamp::Stamp;
use super::{Result, Staged};
use crate::problem::Solution;

/// The heading of saved centers whose one column has this name. The default power goes without saying.
pub(super) fn stamped(name: &str, power: f64) -> String {
    Stamp { columns: vec![name.into()], power: (power != 1.0).then_some(power), ..Stamp::default() }.line(',')
}

/// Stages the names of centers, one a line, under a heading.
pub(super) fn write_centers(path: &Path, heading: &str, names: &Names, centers: &[usize]) -> Result<Staged> {
    RowWriter::stage(path, |out| {
        out.plain(heading)?;
        out.end_row()?;
        centers.iter().try_for_each(|&center| out.text(&names.name(center)).and_then(|()| out.end_row()))
    })
}

/// The input rows of some clients.
pub(super) struct Served<'a, R> {
    /// What the first column is called.
    pub heading: &'static str,
    /// Each row's place among the `client_names`, and its weight or NaN.
    pub rows: R,
    pub kept: usize,
    pub dropped: &'a [usize],
    pub client_names: &'a Names,
    pub center_names: &'a Names,
}

impl<R: Iterator<Item = (usize, f64)>> Served<'_, R> {
    /// Stages each row with its weight, cluster, center and distance, and under limits its center's load.
    pub fn write(self, path: &Path, solution: &Solution<usize>) -> Result<Staged> {
        output::check_count(path, "labels", solution.labels().len(), self.kept)?;
        output::check_count(path, "distances", solution.distances().len(), self.kept)?;
        let answers = &["cluster", "center", "distance", "load"][..3 + usize::from(!solution.loads().is_empty())];
        RowWriter::stage(path, |out| {
            [self.heading, "weight"].iter().chain(answers).try_for_each(|name| out.plain(name))?;
            out.end_row()?;
            for ((client, weight), place) in self.rows.zip(output::lined_up(self.kept, self.dropped)) {
                out.text(&if client == NO_VERTEX { String::new() } else { self.client_names.name(client) })?;
                if weight.is_nan() { out.plain("") } else { out.plain(weight) }?;
                match place.map(|row| (row, solution.labels()[row] as usize)).filter(|&(_, label)| label < solution.k())
                {
                    Some((row, label)) => {
                        out.plain(label)?;
                        out.text(&self.center_names.name(solution.centers()[label]))?;
                        out.number(solution.distances()[row])?;
                        solution.loads().get(label).into_iter().try_for_each(|load| out.plain(load))?;
                    }
                    None => answers.iter().try_for_each(|_| out.plain(""))?,
                }
                out.end_row()?;
            }
            Ok(())
        })
    }
}
