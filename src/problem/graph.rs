//! A graph with lengths on its edges and clients on its vertices.

use super::points::{check_count, check_weights};
use super::{Error, Result};

/// The arcs that leave each vertex.
#[derive(Debug, Clone)]
pub(crate) struct Adjacency {
    starts: Vec<u32>,
    heads: Vec<u32>,
    pub lengths: Vec<f64>,
}

impl Adjacency {
    fn new(vertices: usize, arcs: impl Iterator<Item = (u32, u32, f64)> + Clone) -> Self {
        let mut starts = vec![0u32; vertices + 1];
        arcs.clone().for_each(|(tail, ..)| starts[tail as usize + 1] += 1);
        (0..vertices).for_each(|vertex| starts[vertex + 1] += starts[vertex]);
        let mut next = starts.clone();
        let (mut heads, mut lengths) = (vec![0; starts[vertices] as usize], vec![0.0; starts[vertices] as usize]);
        for (tail, head, length) in arcs {
            let at = &mut next[tail as usize];
            (heads[*at as usize], lengths[*at as usize]) = (head, length);
            *at += 1;
        }
        Self { starts, heads, lengths }
    }

    #[inline]
    pub fn from(&self, vertex: u32) -> impl Iterator<Item = (u32, f64)> + '_ {
        let range = self.starts[vertex as usize] as usize..self.starts[vertex as usize + 1] as usize;
        self.heads[range.clone()].iter().copied().zip(self.lengths[range].iter().copied())
    }

    pub fn vertices(&self) -> usize {
        self.starts.len() - 1
    }
}

/// One row of the client list.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Demand {
    pub vertex: u32,
    pub weight: f64,
}

/// Vertices `0..n` joined by edges with lengths. Distances are those of shortest paths.
#[derive(Debug, Clone)]
pub struct Graph {
    /// The arcs as a client travels them.
    pub(crate) outgoing: Adjacency,
    /// `None` where every edge goes both ways.
    incoming: Option<Adjacency>,
    pub(crate) clients: Vec<Demand>,
}

impl Graph {
    /// A graph of two-way edges `(u, v, length)`. Every vertex is a client of weight 1.
    pub fn undirected(vertices: usize, edges: impl IntoIterator<Item = (usize, usize, f64)>) -> Result<Self> {
        let edges = check_edges(vertices, edges)?;
        let arcs = edges.iter().flat_map(|&(u, v, length)| [(u, v, length), (v, u, length)]);
        Ok(Self::from_parts(Adjacency::new(vertices, arcs), None))
    }

    /// A graph of one-way arcs `(from, to, length)`, along which clients travel to their centers.
    /// Every vertex is a client of weight 1.
    pub fn directed(vertices: usize, arcs: impl IntoIterator<Item = (usize, usize, f64)>) -> Result<Self> {
        let arcs = check_edges(vertices, arcs)?;
        let incoming = Adjacency::new(vertices, arcs.iter().map(|&(u, v, length)| (v, u, length)));
        Ok(Self::from_parts(Adjacency::new(vertices, arcs.iter().copied()), Some(incoming)))
    }

    /// Replaces the clients by rows of `(vertex, weight)`. Labels follow the order of these rows.
    pub fn with_clients(mut self, clients: impl IntoIterator<Item = (usize, f64)>) -> Result<Self> {
        let (vertices, weights): (Vec<_>, Vec<_>) = clients.into_iter().unzip();
        check_count("clients", vertices.len(), usize::MAX)?;
        check_weights(weights[..].into(), vertices.len())?;
        let vertices = self.check_vertices("clients", &vertices)?;
        self.clients = vertices.into_iter().zip(weights).map(|(vertex, weight)| Demand { vertex, weight }).collect();
        Ok(self)
    }

    /// The number of vertices.
    pub fn vertices(&self) -> usize {
        self.outgoing.vertices()
    }

    fn from_parts(outgoing: Adjacency, incoming: Option<Adjacency>) -> Self {
        let clients = (0..outgoing.vertices() as u32).map(|vertex| Demand { vertex, weight: 1.0 }).collect();
        Self { outgoing, incoming, clients }
    }

    pub(crate) fn check_vertices(&self, what: &'static str, listed: &[usize]) -> Result<Vec<u32>> {
        listed.iter().map(|&vertex| check_vertex(what, vertex, self.vertices())).collect()
    }

    pub(crate) fn is_directed(&self) -> bool {
        self.incoming.is_some()
    }

    /// The arcs reversed, as a search from a center meets them.
    pub(crate) fn incoming(&self) -> &Adjacency {
        self.incoming.as_ref().unwrap_or(&self.outgoing)
    }
}

fn check_vertex(what: &'static str, vertex: usize, vertices: usize) -> Result<u32> {
    if vertex < vertices { Ok(vertex as u32) } else { Err(Error::UnknownVertex { what, vertex, vertices }) }
}

fn check_edges(vertices: usize, edges: impl IntoIterator<Item = (usize, usize, f64)>) -> Result<Vec<(u32, u32, f64)>> {
    const LIMIT: usize = i32::MAX as usize;
    check_count("vertices", vertices, LIMIT)?;
    let check = |(edge, (u, v, length)): (usize, (usize, usize, f64))| {
        check_count("edges", edge + 1, LIMIT)?;
        if !(0.0..f64::INFINITY).contains(&length) {
            return Err(Error::Length { edge, length });
        }
        Ok((check_vertex("edges", u, vertices)?, check_vertex("edges", v, vertices)?, length + 0.0))
    };
    edges.into_iter().enumerate().map(check).collect()
}
