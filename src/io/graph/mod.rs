//! Graphs, from any format, with their clients.

mod components;
mod dimacs;
mod edge_list;
mod graphml;
mod lists;
mod matrix_market;
mod metis;
mod network;
mod networkx;
mod numbered;
mod orlib;
mod roles;
mod ways;
mod write;

use std::path::Path;

pub(super) use dimacs::is_dimacs;
pub(super) use matrix_market::read as read_matrix_market;
use network::Network;
pub(super) use networkx::{is_networkx, render as render_networkx};
pub(super) use orlib::is_orlib;

use super::format::{Input, Purpose};
use super::names::Names;
use super::source::{Source, reading};
use super::{Amounts, Error, FileFormat, Notes, ReadOptions, Result, tabular, text};
use crate::problem::Graph;

/// A graph and its clients, read from [any format](FileFormat::of_graphs).
#[derive(Debug)]
pub struct GraphFile {
    /// For the files that come with the graph.
    options: ReadOptions,
    graph: Graph,
    names: Names,
    /// Empty, or one for each vertex: NaN where unknown.
    coordinates: Vec<[f64; 2]>,
    /// Whether each vertex is in the component that was kept. Empty if all are.
    kept: Vec<bool>,
    /// The vertex and weight of each input row, dropped ones included. Empty if each vertex is a row of weight 1.
    clients: Vec<(usize, f64)>,
    dropped: Vec<usize>,
    sites: Option<Vec<usize>>,
    amounts: Amounts,
    notes: Notes,
}

impl GraphFile {
    /// Reads a file, gzipped or not, or standard input for `-`.
    pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        let (path, mut notes) = (path.as_ref(), Notes::new());
        let (network, kept, graph) = reading(path, &mut notes, |source, notes| {
            let mut network = parse(source, options, notes)?;
            if options.directed.is_none() && !options.largest_component && !network.arcs.is_empty() {
                components::check_ways_back(&network)?;
            }
            let kept =
                if options.largest_component { components::keep_largest(&mut network, notes) } else { Vec::new() };
            network.build().map(|graph| (network, kept, graph)).map_err(Error::new)
        })?;
        let Network { names, coordinates, code_page, .. } = network;
        // A short list of names is too little to guess a code page from, so it takes the graph's.
        let encoding = options.encoding.clone().or_else(|| code_page.map(str::to_owned));
        let lists = ReadOptions { encoding, ..options.clone() };
        let (options, clients, dropped, amounts) = (lists.for_companion(), Vec::new(), Vec::new(), Amounts::default());
        let mut file = Self { options, graph, names, coordinates, kept, clients, dropped, sites: None, amounts, notes };
        file.read_lists(&lists).map_err(|error| error.in_file(path))?;
        if lists.clients.is_some() || !file.kept.is_empty() {
            let clients = Vec::from_iter(file.rows().filter(|&row| file.is_client(row)));
            let in_list = |error| Error::new(error).in_file(lists.clients.as_deref().unwrap_or(path));
            file.graph = file.graph.with_clients(clients).map_err(in_list)?;
        }
        Ok(file)
    }

    /// The graph. Its vertices are in the order of their numbers, or else in that of their first mention.
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// The name of a vertex, as it was written. Panics if there is no such vertex.
    pub fn name(&self, vertex: usize) -> String {
        self.names.name(vertex)
    }

    /// The vertex of each client that the graph holds, in the order of a solution's labels.
    pub fn clients(&self) -> impl Iterator<Item = usize> {
        self.rows().filter(|&row| self.is_client(row)).map(|(vertex, _)| vertex)
    }

    /// Whether some client has a weight other than 1.
    pub fn has_weights(&self) -> bool {
        self.clients.iter().any(|&row| self.is_client(row) && row.1 != 1.0)
    }

    /// The vertices of the table of [sites](ReadOptions::sites), if there was one.
    pub fn sites(&self) -> Option<&[usize]> {
        self.sites.as_deref()
    }

    /// The demands, site costs and site capacities that were asked for.
    pub fn amounts(&self) -> &Amounts {
        &self.amounts
    }

    /// The x and y of each vertex, NaN where unknown. Empty if there are none at all.
    pub fn coordinates(&self) -> &[[f64; 2]] {
        &self.coordinates
    }

    /// What the readers have assumed or left out so far, in plain sentences.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    fn is_client(&self, (vertex, weight): (usize, f64)) -> bool {
        !weight.is_nan() && self.kept.get(vertex).is_none_or(|&kept| kept)
    }

    /// Every input row of the clients. A missing weight is NaN.
    fn rows(&self) -> impl Iterator<Item = (usize, f64)> {
        let every_vertex = if self.clients.is_empty() { self.graph.vertices() } else { 0 };
        (0..every_vertex).map(|vertex| (vertex, 1.0)).chain(self.clients.iter().copied())
    }
}

fn parse(source: &Source, options: &ReadOptions, notes: &mut Notes) -> Result<Network> {
    use FileFormat as F;
    let input = Input::open(source, Purpose::Graph, options, notes)?;
    let (text, code_page) =
        (&*input.text, (!input.text.is_empty()).then(|| text::code_page(source.as_ref())).flatten());
    // METIS lists each edge from both ends, and knows no direction.
    let directed = options.directed.or((input.format == F::Metis).then_some(false));
    let mut network = match input.format {
        F::GraphMl => graphml::read(text, options.columns.first().map(String::as_str), notes),
        F::Dimacs | F::OrLibrary | F::Metis | F::MatrixMarket if !options.columns.is_empty() => {
            Err(Error::new("--columns applies only to edge lists and GraphML"))
        }
        F::Dimacs => dimacs::read(text, notes),
        F::OrLibrary => orlib::read(text),
        F::Metis => metis::read(text, notes),
        F::MatrixMarket => matrix_market::read(text),
        format => {
            let has_ids = format == F::Cedge || options.format == Some(F::Cedge);
            let are_arcs = (directed == Some(true) && !has_ids) || (format == F::Json && networkx::is_directed(text));
            edge_list::read(&tabular::render(input, options, notes)?, has_ids, are_arcs, options, notes)
        }
    }?;
    network.settle_direction(directed, notes);
    Ok(Network { code_page, ..network })
}
