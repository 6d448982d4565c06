//! The tables that come with a graph: clients, sites, centers and coordinates.

use std::path::Path;

use super::GraphFile;
use crate::io::error::{counted, file_name};
use crate::io::lists::Known;
use crate::io::names::Names;
use crate::io::options::Amount;
use crate::io::{Error, Notes, ReadOptions, Result};

fn known(names: &Names) -> Known<'_> {
    Known { names, noun: "vertex", whole: "graph" }
}

impl GraphFile {
    /// Reads a list of vertices, such as sites or saved centers. Those outside the kept component are left out.
    pub fn read_vertices(&mut self, path: impl AsRef<Path>) -> Result<Vec<usize>> {
        self.read_vertices_with(path.as_ref(), &self.options.clone())
    }

    /// The same, with the sites' amounts that `options` ask for.
    fn read_vertices_with(&mut self, path: &Path, options: &ReadOptions) -> Result<Vec<usize>> {
        let mut notes = Notes::new();
        let (mut vertices, amounts) = known(&self.names).read_list(path, options, &mut notes, |list, notes| {
            let vertices = list.vertices()?;
            let dropped = Vec::from_iter((0..vertices.len()).filter(|&row| !self.is_kept(vertices[row])));
            let amounts = list.amounts(&Amount::OF_SITES, options, vertices.iter().copied(), &dropped, notes)?;
            Ok((vertices, amounts))
        })?;
        self.notes.append(&mut notes);
        self.amounts.extend(amounts);
        let listed = vertices.len();
        vertices.retain(|&vertex| self.is_kept(vertex));
        if vertices.is_empty() {
            return Err(Error::new("none of its vertices is in the largest component").in_file(path));
        }
        if vertices.len() < listed {
            let count = counted(listed - vertices.len(), "row");
            self.notes.push(format!("{}: skipped {count} outside the largest component", file_name(path)));
        }
        Ok(vertices)
    }

    /// Reads rows of `vertex, x, y`, as in a `.cnode` or DIMACS `.co` file. Rows of other vertices are ignored.
    pub fn read_coordinates(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let mut coordinates = vec![[f64::NAN; 2]; self.graph.vertices()];
        known(&self.names).read_list(path.as_ref(), &self.options, &mut self.notes, |list, _| {
            let measures = list.measures();
            let axis = |names, index| measures.iter().find(|column| column.mentions(names)).or(measures.get(index));
            let Some((x, y)) = axis("x lon lng long longitude", 0).zip(axis("y lat latitude", 1)) else {
                return Err(Error::new("coordinates need rows of vertex, x and y"));
            };
            list.uses([x.position, y.position]);
            list.table.for_each_row(|row| {
                let position = row.number(x.position)?.zip(row.number(y.position)?);
                list.vertex(row)
                    .into_iter()
                    .zip(position)
                    .for_each(|(vertex, position)| coordinates[vertex] = position.into());
                Ok(())
            })?;
            let is_empty = coordinates.iter().all(|position| position[0].is_nan());
            if is_empty { Err(Error::new("it places no vertex of the graph")) } else { Ok(()) }
        })?;
        self.coordinates = coordinates;
        Ok(())
    }

    /// Reads the clients with their demands. With no table of them, they are the vertices.
    pub(super) fn read_clients(&mut self, options: &ReadOptions) -> Result<()> {
        let (known, mut notes) = (known(&self.names), Notes::new());
        let dropped = |rows: &mut dyn Iterator<Item = (usize, f64)>| {
            Vec::from_iter(rows.enumerate().filter(|&(_, row)| !self.is_client(row)).map(|(index, _)| index))
        };
        let (clients, dropped, amounts) = match &options.clients {
            Some(path) => known.read_list(path, options, &mut notes, |list, notes| {
                let clients = list.clients(options, notes)?;
                let (dropped, vertices) =
                    (dropped(&mut clients.iter().copied()), clients.iter().map(|client| client.0));
                let amounts = list.amounts(&[Amount::Demand], options, vertices, &dropped, notes)?;
                Ok((clients, dropped, amounts))
            })?,
            None => {
                let dropped = dropped(&mut self.rows());
                let amounts = known.read_amounts(&[Amount::Demand], options, None, &dropped, &mut notes)?;
                (Vec::new(), dropped, amounts)
            }
        };
        (self.clients, self.dropped, self.amounts) = (clients, dropped, amounts);
        self.notes.append(&mut notes);
        Ok(())
    }

    /// Reads the sites with their costs and capacities. With no table of them, they are the vertices.
    pub(super) fn read_sites(&mut self, options: &ReadOptions) -> Result<()> {
        match &options.sites {
            Some(path) => self.sites = Some(self.read_vertices_with(path, options)?),
            None => self.amounts.extend(known(&self.names).read_amounts(
                &Amount::OF_SITES,
                options,
                None,
                &[],
                &mut self.notes,
            )?),
        }
        Ok(())
    }
}
