//! Clients and sites on the vertices of a graph.

use std::sync::{Mutex, PoisonError};

use fastrand::Rng;
use rayon::prelude::*;

use super::dijkstra::{Forest, Visit};
use super::growth::draw_from_costliest;
use super::{Assignment, Ground, Pair, Relocation, reaching_sites, union};
use crate::problem::{Graph, Loss, Monitor};

pub(crate) struct Network<'a> {
    pub(super) graph: &'a Graph,
    loss: Loss,
    /// Working units of length for each of the graph's.
    scale: f64,
    /// The weight on each vertex.
    pub(super) weights: Vec<f64>,
    clients: Vec<u32>,
    sites: Vec<u32>,
    pub(super) is_site: Vec<bool>,
    spare: Mutex<Vec<Forest>>,
}

impl<'a> Network<'a> {
    /// `weights` has one entry for each vertex, and `sites` is in rising order.
    pub fn new(graph: &'a Graph, loss: Loss, scale: f64, weights: Vec<f64>, sites: Vec<u32>) -> Self {
        let clients = (0..graph.vertices() as u32).filter(|&vertex| weights[vertex as usize] > 0.0).collect();
        let mut is_site = vec![false; graph.vertices()];
        sites.iter().for_each(|&site| is_site[site as usize] = true);
        Self { graph, loss, scale, weights, clients, sites, is_site, spare: Mutex::default() }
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
    fn search_from(&self, start: u32, count: usize, limit: f64) -> Vec<Pair> {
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

    fn read(&self, forest: &Forest) -> Assignment {
        Assignment {
            labels: self.clients.iter().map(|&vertex| forest.tags[vertex as usize]).collect(),
            costs: self.clients.iter().map(|&vertex| self.cost(vertex, forest.distances[vertex as usize])).collect(),
        }
    }
}

impl Ground for Network<'_> {
    fn clients(&self) -> usize {
        self.clients.len()
    }

    fn weights(&self) -> Vec<f64> {
        self.clients.iter().map(|&vertex| self.weights[vertex as usize]).collect()
    }

    fn rounding_steps(&self) -> f64 {
        self.weights.len() as f64
    }

    fn sites(&self) -> &[u32] {
        &self.sites
    }

    fn assign(&self, open: &[u32]) -> Assignment {
        self.read(&Forest::around(self.graph.incoming(), open))
    }

    fn best_sites(&self) -> Vec<Pair> {
        if self.clients.iter().all(|&vertex| self.is_site[vertex as usize]) {
            return self.clients.iter().map(|&site| Pair { cost: 0.0, site }).collect();
        }
        self.assign(&self.sites).pairs(&self.sites)
    }

    fn site_finder(&self, count: usize, monitor: &Monitor) -> Option<impl Fn(usize, f64) -> Vec<Pair> + Sync> {
        const MAX_TABLE: usize = 60_000_000;
        let (sites, clients) = (self.sites.len(), self.clients.len());
        // A search from a client that must find many of a few sites crosses most of the graph.
        let from_sites = sites * sites < clients * count.min(sites).min(256) / 2 && sites * clients <= MAX_TABLE;
        let column = |&site: &u32| monitor.poll().is_none().then(|| self.assign(&[site]).costs);
        let table: Vec<Vec<f64>> =
            if from_sites { self.sites.par_iter().map(column).collect::<Option<_>>()? } else { Vec::new() };
        Some(move |client: usize, limit: f64| {
            if !from_sites {
                return self.search_from(self.clients[client], count.min(sites), limit);
            }
            let pairs = table.iter().zip(&self.sites).map(|(costs, &site)| Pair { cost: costs[client], site });
            let mut found: Vec<Pair> = pairs.filter(|pair| { pair.cost } <= limit.min(f64::MAX)).collect();
            found.sort_unstable_by_key(|pair| (pair.cost.to_bits(), pair.site));
            found[..count.min(found.len())].to_vec()
        })
    }

    /// Each cell is the clients nearest to one of them, which takes their weight. Costly cells get more such seeds.
    fn coarsen(&self, cells: usize, keep: &[u32], seed: u64, monitor: &Monitor) -> Self {
        let (arcs, rng) = (self.graph.incoming(), &mut Rng::with_seed(seed));
        let is_client = |vertex: u32| self.weights[vertex as usize] > 0.0;
        let mut seeds = reaching_sites(self.graph, is_client, is_client, &[]).unwrap_or_default();
        let mut forest = Forest::around(arcs, &seeds);
        while seeds.len() < cells && monitor.poll().is_none() {
            let drawn = draw_from_costliest(&self.read(&forest), seeds.len(), cells - seeds.len(), 0.0, rng);
            if drawn.is_empty() {
                break;
            }
            let known = seeds.len();
            seeds.extend(drawn.into_iter().map(|client| self.clients[client]));
            forest.add_sources(arcs, &seeds[known..], known as u32);
        }
        let mut weights = vec![0.0; self.weights.len()];
        for &vertex in &self.clients {
            weights[seeds[forest.tags[vertex as usize] as usize] as usize] += self.weights[vertex as usize];
        }
        let sites = if self.sites.len() <= 2 * cells {
            self.sites.clone()
        } else {
            // Good centers lie on through roads, so each cell offers its busiest site, or else the nearest one outside it.
            let importance = self.importance(&seeds, monitor);
            let busiest = |cell: Vec<u32>| {
                let sites = cell.into_iter().filter(|&vertex| self.is_site[vertex as usize]);
                sites.max_by(|&a, &b| importance[a as usize].total_cmp(&importance[b as usize]))
            };
            let inside: Vec<Option<u32>> = forest.cells(seeds.len()).into_iter().map(busiest).collect();
            let lacking: Vec<u32> =
                seeds.iter().zip(&inside).filter(|(_, site)| site.is_none()).map(|(&seed, _)| seed).collect();
            union(inside.into_iter().flatten().chain(self.snap(&lacking)), keep)
        };
        Self::new(self.graph, self.loss, self.scale, weights, sites)
    }

    fn relocations(
        &self,
        open: &[u32],
        _: &Assignment,
        positions: &[usize],
        seed: u64,
        monitor: &Monitor,
    ) -> Vec<Relocation> {
        let forest = Forest::around(self.graph.incoming(), open);
        let cells = forest.cells(open.len());
        let relocate = |&position: &usize| {
            let rng = &mut Rng::with_seed(seed ^ (position as u64) << 20);
            let (site, gain) = self.better_site(&forest, open[position], &cells[position], rng, monitor)?;
            Some(Relocation { position, site, gain })
        };
        positions.par_iter().filter_map(relocate).collect()
    }

    fn export(&self, open: &[u32]) -> Vec<f64> {
        open.iter().map(|&vertex| vertex.into()).collect()
    }
}
