//! The input's rows, written back with their cluster and distance.

use std::io;
use std::path::Path;

use super::PointFile;
use crate::io::columns::{ANNOTATIONS, free_name};
use crate::io::output::{self, RowWriter};
use crate::io::table::{Expect, Table};
use crate::io::{Result, Staged};
use crate::problem::Solution;

impl PointFile {
    /// Stages the input's rows with two more columns, `cluster` and `distance`, which are empty for a dropped row.
    /// Under limits on size, `load` follows: that of the row's center.
    ///
    /// The solution must hold labels and distances. A table keeps all of its columns if it was read with
    /// [`keep_rows`](crate::io::ReadOptions::keep_rows); otherwise only the coordinates are written, and none of sparse
    /// rows.
    pub fn write_annotated(&self, path: impl AsRef<Path>, solution: &Solution) -> Result<Staged> {
        let path = path.as_ref();
        output::check_count(path, "labels", solution.labels().len(), self.rows())?;
        output::check_count(path, "distances", solution.distances().len(), self.rows())?;
        let mut places = output::lined_up(self.rows(), &self.dropped);
        let Some(source) = self.table.as_ref().filter(|_| self.options.keep_rows) else {
            let width = if self.pattern.is_some() { 0 } else { self.columns.len() };
            return RowWriter::stage(path, |out| {
                write_header(out, self.columns[..width].to_vec(), solution)?;
                places.try_for_each(|place| {
                    (0..width).try_for_each(|at| match place.map(|row| self.values.get(row * width + at)) {
                        Some(value) if self.values.is_single() => out.plain(format_args!("{:?}", value as f32)),
                        Some(value) => out.plain(format_args!("{value:?}")),
                        None => out.plain(""),
                    })?;
                    write_answer(out, solution, place)
                })
            });
        };
        let text = self.reopen(source, &self.options).map_err(|error| error.in_file(&self.path))?;
        let table = Table::peek(&text, Expect::Points, &self.options).map_err(|error| error.in_file(&self.path))?;
        let ours = text.places.as_ref().filter(|_| self.geometry.is_some()).map(|places| places.axes[0]);
        let width = ours.unwrap_or(table.columns.len());
        RowWriter::stage(path, |out| {
            write_header(out, table.names()[..width].to_vec(), solution)?;
            let mut written = Ok(());
            let walked = table.for_each_row(|row| {
                let cells = (0..width).try_for_each(|position| out.text(row.cell(position)));
                written = cells.and_then(|()| write_answer(out, solution, places.next().flatten()));
                written.as_ref().copied().map_err(ToString::to_string)
            });
            written.and(walked.map_err(io::Error::other))
        })
    }
}

fn added_columns(solution: &Solution) -> &'static [&'static str] {
    &ANNOTATIONS[..ANNOTATIONS.len() - usize::from(solution.loads().is_empty())]
}

fn write_header(out: &mut RowWriter<'_>, mut names: Vec<String>, solution: &Solution) -> io::Result<()> {
    for &added in added_columns(solution) {
        names.push(free_name(added, names.iter().map(String::as_str)));
    }
    names.iter().try_for_each(|name| out.text(&output::heading(name)))?;
    out.end_row()
}

fn write_answer(out: &mut RowWriter<'_>, solution: &Solution, place: Option<usize>) -> io::Result<()> {
    match place {
        Some(row) => {
            let label = solution.labels()[row];
            out.plain(label).and_then(|()| out.number(solution.distances()[row]))?;
            solution.loads().get(label as usize).into_iter().try_for_each(|load| out.plain(load))?;
        }
        None => added_columns(solution).iter().try_for_each(|_| out.plain(""))?,
    }
    out.end_row()
}
