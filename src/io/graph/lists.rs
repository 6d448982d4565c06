//! The tables that come with a graph: clients, sites, centers and coordinates.

use std::path::Path;

use super::GraphFile;
use crate::io::lists::Known;
use crate::io::names::Names;
use crate::io::options::Amount;
use crate::io::{Error, ReadOptions, Result};

fn known<'a>(names: &'a Names, kept: &'a [bool]) -> Known<'a> {
    Known { names, noun: "vertex", whole: "graph", kept }
}

impl GraphFile {
    /// Reads a list of vertices, such as sites or saved centers. Those outside the kept component are left out.
    pub fn read_vertices(&mut self, path: impl AsRef<Path>) -> Result<Vec<usize>> {
        known(&self.names, &self.kept).read_sites(path.as_ref(), &self.options, &mut self.amounts, &mut self.notes)
    }

    /// Reads rows of `vertex, x, y`, as in a `.cnode` or DIMACS `.co` file. Rows of other vertices are ignored.
    pub fn read_coordinates(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let mut coordinates = vec![[f64::NAN; 2]; self.graph.vertices()];
        known(&self.names, &self.kept).read_list(path.as_ref(), &self.options, &mut self.notes, |list, _| {
            let measures = list.measures();
            let axis = |names, index| measures.iter().find(|column| column.mentions(names)).or(measures.get(index));
            let Some((x, y)) = axis("x lon lng long longitude", 0).zip(axis("y lat latitude", 1)) else {
                return Err(Error::new("coordinates need rows of vertex, x and y"));
            };
            list.uses([x.position, y.position]);
            list.table.for_each_row(|row| {
                let position = row.number(x.position)?.zip(row.number(y.position)?);
                if let Some((vertex, position)) = list.vertex(row).ok().zip(position) {
                    coordinates[vertex] = position.into();
                }
                Ok(())
            })?;
            let is_empty = coordinates.iter().all(|position| position[0].is_nan());
            if is_empty { Err(Error::new("it places no vertex of the graph")) } else { Ok(()) }
        })?;
        self.coordinates = coordinates;
        Ok(())
    }

    /// Reads the clients and the sites with their amounts. Where no table lists them, they are the vertices.
    pub(super) fn read_lists(&mut self, options: &ReadOptions) -> Result<()> {
        let (known, amounts, notes) = (known(&self.names, &self.kept), &mut self.amounts, &mut self.notes);
        if let Some(path) = &options.clients {
            (self.clients, self.dropped) = known.read_clients(path, options, amounts, notes)?;
        } else {
            self.dropped = Vec::from_iter((0..self.kept.len()).filter(|&vertex| !self.kept[vertex]));
            amounts.extend(known.read_amounts(&[Amount::Demand], options, None, &self.dropped, notes)?);
        }
        match &options.sites {
            Some(path) => self.sites = Some(known.read_sites(path, options, amounts, notes)?),
            None => amounts.extend(known.read_amounts(&Amount::OF_SITES, options, None, &[], notes)?),
        }
        Ok(())
    }
}
