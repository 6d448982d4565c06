//! The tables that come with a graph: clients, sites, centers and coordinates.

use std::path::Path;

use super::{GraphFile, NO_VERTEX, Names};
use crate::io::columns::{Column, Content, inventory};
use crate::io::error::{counted, file_name, quoted};
use crate::io::source::reading;
use crate::io::table::{Expect, Row, Table, TableText};
use crate::io::{Error, Notes, Result};

/// In order of preference.
const VERTICES: [&str; 2] =
    ["vertex vertices node nodes nodeid vertexid osmid", "site sites client clients center centre"];
const WEIGHTS: &str = "weight weights w demand population pop count";

/// A table in which one column names vertices.
struct VertexTable<'t, 'a> {
    table: &'t Table<'a>,
    names: &'t Names,
    vertex: usize,
}

impl<'t, 'a> VertexTable<'t, 'a> {
    /// The column of vertices is the one called so, or else the first that holds the most of them.
    fn new(table: &'t Table<'a>, names: &'t Names) -> Self {
        let candidates: Vec<_> =
            table.columns.iter().filter(|column| !column.is_index() || table.columns.len() == 1).collect();
        let named = VERTICES.iter().find_map(|names| candidates.iter().find(|column| column.is_called(names)));
        let (mut known, mut rows) = (vec![0; table.columns.len()], 0..50);
        let _ = table.for_each_row(|row| {
            known
                .iter_mut()
                .enumerate()
                .for_each(|(at, known)| *known += usize::from(names.vertex(&row.name(at)).is_some()));
            rows.next().map(drop).ok_or_else(String::new)
        });
        let holds_vertices = |column: &&&Column| known[column.position] > 0 && !column.mentions(WEIGHTS);
        let first = candidates.first().filter(|first| first.name.is_none() && first.content != Content::Text);
        let column = named.or(first).or_else(|| candidates.iter().find(holds_vertices)).or(candidates.first());
        Self { table, names, vertex: column.map_or(0, |column| column.position) }
    }

    fn vertex(&self, row: &Row<'_, '_>) -> Result<usize, String> {
        let name = &*row.name(self.vertex);
        let unknown = || {
            if name.is_empty() {
                row.missing(self.vertex)
            } else {
                format!("there is no vertex {} in the graph", quoted(name))
            }
        };
        self.names.vertex(name).ok_or_else(unknown)
    }

    /// The other columns that hold quantities.
    fn measures(&self) -> Vec<&'t Column> {
        let is_measure =
            |column: &&Column| column.position != self.vertex && column.content.is_numeric() && !column.is_identifier();
        self.table.columns.iter().filter(is_measure).collect()
    }

    fn weight_column(&self, notes: &mut Notes) -> Result<Option<usize>> {
        let others: Vec<_> = self.table.columns.iter().filter(|column| column.position != self.vertex).collect();
        let measures = self.measures();
        let named = others.iter().find(|column| column.is_called("weight"));
        match (named.or_else(|| measures.iter().find(|column| column.mentions(WEIGHTS))), &measures[..]) {
            (Some(weight), _) | (None, [weight]) => {
                if weight.name.is_some() && !weight.is_called("weight") {
                    notes.push(format!("took column {} as the weight", weight.shown()));
                }
                Ok(Some(weight.position))
            }
            (None, []) => {
                if others.iter().any(|column| column.content == Content::Text) {
                    notes.push("no column holds weights, so every client has weight 1".into());
                }
                Ok(None)
            }
            _ => Err(Error::new(format!(
                "several columns could be the weight; call one weight; {}",
                inventory(&self.table.columns)
            ))),
        }
    }
}

impl GraphFile {
    /// Reads a list of vertices, such as sites or saved centers. Those outside the kept component are left out.
    pub fn read_vertices(&mut self, path: impl AsRef<Path>) -> Result<Vec<usize>> {
        let path = path.as_ref();
        let mut vertices = Vec::new();
        self.read_list(path, |list, _| {
            list.table.for_each_row(|row| list.vertex(row).map(|vertex| vertices.push(vertex)))
        })?;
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
        self.read_list(path.as_ref(), |list, _| {
            let measures = list.measures();
            let axis = |names, index| measures.iter().find(|column| column.mentions(names)).or(measures.get(index));
            let Some((x, y)) = axis("x lon lng long longitude", 0).zip(axis("y lat latitude", 1)) else {
                return Err(Error::new("coordinates need rows of vertex, x and y"));
            };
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

    pub(super) fn read_clients(&mut self, path: &Path, drop_missing: bool) -> Result<()> {
        let mut clients = Vec::new();
        self.read_list(path, |list, notes| {
            let column = list.weight_column(notes)?;
            list.table.for_each_row(|row| {
                let weight = match column.map(|column| row.number(column).map(|weight| (column, weight))).transpose()? {
                    None => 1.0,
                    Some((_, Some(weight))) if weight < 0.0 => return Err(format!("the weight {weight} is negative")),
                    Some((_, Some(weight))) => weight,
                    Some(_) if drop_missing => f64::NAN,
                    Some((column, None)) => return Err(row.missing(column) + "; --drop-missing skips such rows"),
                };
                clients.push(if drop_missing && row.lacks_name(list.vertex) {
                    (NO_VERTEX, f64::NAN)
                } else {
                    (list.vertex(row)?, weight)
                });
                Ok(())
            })
        })?;
        self.clients = clients;
        Ok(())
    }

    fn read_list(
        &mut self,
        path: &Path,
        read: impl FnOnce(&VertexTable<'_, '_>, &mut Notes) -> Result<()>,
    ) -> Result<()> {
        let is_vertex = |name: &str| self.names.vertex(name).is_some();
        reading(path, &mut self.notes, |source, notes| {
            let text = TableText::open(source, &self.options, notes)?;
            let table = Table::new(&text, Expect::Vertices(&is_vertex), &self.options, notes)?;
            read(&VertexTable::new(&table, &self.names), notes)
        })
    }
}
