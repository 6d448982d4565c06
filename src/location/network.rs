//! Clients and sites on the vertices of a graph.

use std::sync::{Mutex, PoisonError};

use super::cover::reaching_sites;
use super::dijkstra::{Forest, Visit};
use super::distances::{Pair, union};
use crate::context::Context;
use crate::geometry::Assignment;
use crate::objective::Loss;
use crate::problem::{Adjacency, Graph};

pub(crate) struct Network<'a> {
    pub(super) graph: &'a Graph,
    pub(super) context: Context<'a>,
    loss: Loss,
    /// Working units of length for each of the graph's.
    pub(super) scale: f64,
    /// The weight on each vertex.
    pub(super) weights: Vec<f64>,
    pub(super) clients: Vec<u32>,
    pub(super) sites: Vec<u32>,
    pub(super) is_site: Vec<bool>,
    spare: Mutex<Vec<Forest>>,
}

impl<'a> Network<'a> {
    /// `weights` has one entry for each vertex, and `sites` is in rising order.
    pub fn new(graph: &'a Graph, scale: f64, weights: Vec<f64>, sites: Vec<u32>, context: Context<'a>) -> Self {
        let clients = (0..graph.vertices() as u32).filter(|&vertex| weights[vertex as usize] > 0.0).collect();
        let mut is_site = vec![false; graph.vertices()];
        sites.iter().for_each(|&site| is_site[site as usize] = true);
        Self {
            graph,
            context,
            loss: context.objective.loss(),
            scale,
            weights,
            clients,
            sites,
            is_site,
            spare: Mutex::default(),
        }
    }

    /// Sites to open beside `given` so that all clients reach a center.
    pub fn reaching_sites(&self, given: &[u32]) -> Option<Vec<u32>> {
        reaching_sites(
            self.graph,
            |vertex| self.weights[vertex as usize] > 0.0,
            |vertex| self.is_site[vertex as usize],
            given,
        )
    }

    /// The number of the client on a vertex that has one.
    pub fn client_on(&self, vertex: u32) -> u32 {
        self.clients.partition_point(|&other| other < vertex) as u32
    }

    /// The distances along `arcs` from a vertex to some others, in working units. The search ends once it has them.
    pub(super) fn search_between(&self, arcs: &Adjacency, start: u32, targets: &[u32]) -> Vec<f64> {
        // Where the targets are many, looking for them takes longer than visiting every vertex.
        let awaited =
            if 4 * targets.len() < self.weights.len() { union(targets.iter().copied(), &[]) } else { Vec::new() };
        let mut left = if awaited.is_empty() { usize::MAX } else { awaited.len() };
        self.with_forest(|forest| {
            forest.offer(start, 0.0, 0);
            forest.run(
                arcs,
                |_, _| true,
                |vertex, _| {
                    left -= usize::from(awaited.binary_search(&vertex).is_ok());
                    if left > 0 { Visit::Expand } else { Visit::Stop }
                },
            );
            targets.iter().map(|&vertex| forest.distances[vertex as usize] * self.scale).collect()
        })
    }

    /// The nearest site to each vertex that reaches one.
    pub fn snap(&self, vertices: &[u32]) -> Vec<u32> {
        if vertices.iter().all(|&vertex| self.is_site[vertex as usize]) {
            return vertices.to_vec();
        }
        let nearest = Forest::around(self.graph.incoming(), &self.sites);
        vertices.iter().filter_map(|&vertex| self.sites.get(nearest.tags[vertex as usize] as usize)).copied().collect()
    }

    #[inline]
    pub(super) fn cost(&self, vertex: u32, distance: f64) -> f64 {
        match self.weights[vertex as usize] {
            0.0 => 0.0,
            weight => weight * self.loss.of_distance(distance * self.scale),
        }
    }

    /// Lends out an empty forest, so that a small search does not pay for the size of the graph.
    pub(super) fn with_forest<T>(&self, work: impl FnOnce(&mut Forest) -> T) -> T {
        let spare = || self.spare.lock().unwrap_or_else(PoisonError::into_inner);
        let taken = spare().pop();
        let mut forest = taken.unwrap_or_else(|| Forest::new(self.graph.vertices()));
        let result = work(&mut forest);
        forest.clear();
        spare().push(forest);
        result
    }

    /// The `count` nearest sites that cost the client on `start` at most `limit`.
    pub(super) fn search_from(&self, start: u32, count: usize, limit: f64) -> Vec<Pair> {
        let (reach, mut found) = (self.loss.reach(limit / self.weights[start as usize]) / self.scale, Vec::new());
        let visit = |vertex: u32, distance: f64| {
            if self.is_site[vertex as usize] {
                found.push(Pair { cost: self.cost(start, distance), site: vertex });
            }
            if found.len() < count { Visit::Expand } else { Visit::Stop }
        };
        self.with_forest(|forest| {
            forest.offer(start, 0.0, 0);
            forest.run(self.graph.outgoing(), |_, distance| distance <= reach, visit);
        });
        found.shrink_to_fit();
        found
    }

    pub(super) fn read(&self, forest: &Forest) -> Assignment {
        Assignment {
            labels: self.clients.iter().map(|&vertex| forest.tags[vertex as usize]).collect(),
            costs: self.clients.iter().map(|&vertex| self.cost(vertex, forest.distances[vertex as usize])).collect(),
        }
    }
}
