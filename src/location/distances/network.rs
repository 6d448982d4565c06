//! Clients and sites on the vertices of a graph, with shortest paths as their distances.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::{Mutex, OnceLock};

use fastrand::Rng;

use super::dijkstra::Forest;
use super::reachability::{covering, reaching_sites};
use super::traffic::{candidates, importance, traffic};
use super::{CatchmentFinder, Distances, GRAPHS, Measure, Pair, Relocation, Scope, SiteFinder, cheapest_pairs, union};
use crate::backend::{Assignment, Context};
use crate::location::cover::most_holders;
use crate::numeric::parallel;
use crate::numeric::parallel::locked;
use crate::problem::{Adjacency, Graph};
use crate::search::draw_from_costliest;

/// Whether the distances from each site of a graph are kept once they are known.
pub(crate) fn is_tabulated(sites: usize, vertices: usize) -> bool {
    sites.saturating_mul(vertices) <= GRAPHS.tabulated_entries
}

pub(crate) struct Network<'a> {
    graph: &'a Graph,
    scope: Scope<'a>,
    /// Working units of length for each of the graph's.
    scale: f64,
    /// The weight on each vertex.
    weights: Vec<f64>,
    clients: Vec<u32>,
    is_site: Vec<bool>,
    spare: Mutex<Vec<Forest>>,
}

impl<'a> Network<'a> {
    /// `weights` has one entry for each vertex, and `sites` is in rising order.
    pub fn new(graph: &'a Graph, scale: f64, weights: Vec<f64>, sites: Vec<u32>, context: Context<'a>) -> Self {
        let clients = Vec::from_iter((0..graph.vertices() as u32).filter(|&vertex| weights[vertex as usize] > 0.0));
        let mut is_site = vec![false; graph.vertices()];
        sites.iter().for_each(|&site| is_site[site as usize] = true);
        let by_search = !is_tabulated(sites.len(), weights.len());
        let scope = Scope { context, clients: clients.len(), sites, rounding_steps: weights.len() as f64, by_search };
        Self { graph, scope, scale, weights, clients, is_site, spare: Mutex::default() }
    }

    /// Sites to open beside `given` so that all clients reach a center.
    pub fn reaching_sites(&self, given: &[u32]) -> Option<Vec<u32>> {
        reaching_sites(self.graph, &self.weights, &self.is_site, given)
    }

    /// At most `count` such sites, or else a number of sites with fewer than which it cannot be done.
    pub fn fewer_sites(&self, given: &[u32], count: usize) -> Result<Vec<u32>, usize> {
        let (most, Context { seed, monitor, .. }) = (most_holders(self.weights.len()), self.context());
        let (sites, system) = covering(self.graph, &self.weights, &self.is_site, given, most);
        let least = system.lower_bound(most);
        let cover = (least <= count).then(|| system.cover(count, &mut Rng::with_seed(seed), monitor)).flatten();
        Ok(cover.ok_or(least)?.into_iter().map(|at| sites[at as usize]).collect())
    }

    /// The number of the client on a vertex that has one.
    pub fn client_on(&self, vertex: u32) -> u32 {
        self.clients.partition_point(|&other| other < vertex) as u32
    }

    /// The distances along `arcs` from a vertex to some others, in working units. The search ends once it has them.
    fn search_between(&self, arcs: &Adjacency, start: u32, targets: &[u32]) -> Vec<f64> {
        // Where the targets are many, looking for them takes longer than visiting every vertex.
        let awaited =
            if 4 * targets.len() < self.weights.len() { union(targets.iter().copied(), &[]) } else { Vec::new() };
        let mut left = if awaited.is_empty() { usize::MAX } else { awaited.len() };
        let visit = |vertex: u32, _| {
            left -= usize::from(awaited.binary_search(&vertex).is_ok());
            if left > 0 { Continue(()) } else { Break(()) }
        };
        self.with_forest(&[start], |forest| {
            forest.run(arcs, |_, _| true, visit);
            targets.iter().map(|&vertex| forest.distances[vertex as usize] * self.scale).collect()
        })
    }

    /// The nearest site to each vertex that reaches one.
    pub fn snap(&self, vertices: &[u32]) -> Vec<u32> {
        if vertices.iter().all(|&vertex| self.is_site[vertex as usize]) {
            return vertices.to_vec();
        }
        let nearest = Forest::around(self.graph.incoming(), &self.scope.sites);
        vertices
            .iter()
            .filter_map(|&vertex| self.sites().get(nearest.tags[vertex as usize] as usize))
            .copied()
            .collect()
    }

    #[inline]
    fn cost(&self, vertex: u32, distance: f64) -> f64 {
        match self.weights[vertex as usize] {
            0.0 => 0.0,
            weight => weight * self.scope.context.objective.loss().of_distance(distance * self.scale),
        }
    }

    /// Lends out a forest with only `sources` on offer, so that a small search does not pay for the size of the graph.
    fn with_forest<T>(&self, sources: &[u32], work: impl FnOnce(&mut Forest) -> T) -> T {
        let taken = locked(&self.spare).pop();
        let mut forest = taken.unwrap_or_else(|| Forest::new(self.graph.vertices()));
        sources.iter().for_each(|&source| forest.offer(source, 0.0, 0));
        let result = work(&mut forest);
        forest.clear();
        locked(&self.spare).push(forest);
        result
    }

    /// The `count` nearest sites that cost the client on `start` at most `limit`.
    fn search_from(&self, start: u32, count: usize, limit: f64) -> Vec<Pair> {
        let reach = self.context().objective.loss().reach(limit / self.weights[start as usize]) / self.scale;
        let mut found = Vec::new();
        let visit = |vertex: u32, distance: f64| {
            if self.is_site[vertex as usize] {
                found.push(Pair { cost: self.cost(start, distance), site: vertex });
            }
            if found.len() < count { Continue(()) } else { Break(()) }
        };
        self.with_forest(&[start], |forest| forest.run(&self.graph.outgoing, |_, distance| distance <= reach, visit));
        found.shrink_to_fit();
        found
    }

    fn read(&self, forest: &Forest) -> Assignment {
        Assignment {
            labels: self.clients.iter().map(|&vertex| forest.tags[vertex as usize]).collect(),
            costs: self.clients.iter().map(|&vertex| self.cost(vertex, forest.distances[vertex as usize])).collect(),
        }
    }

    /// The best of some candidates to replace `center`, and its gain. `cell` lists the vertices nearest to `center`.
    fn better_site(&self, served: &Forest, center: u32, cell: &[u32], rng: &mut Rng) -> Option<(u32, f64)> {
        let (arcs, own) = (self.graph.incoming(), served.tags[*cell.first()? as usize]);
        let inside = |vertex: u32| served.tags[vertex as usize] == own;
        let mut traffic = traffic(self.graph, &self.weights, served, cell);
        traffic.retain(|&(_, vertex)| self.is_site[vertex as usize] && vertex != center);
        let candidates = candidates(self.graph, traffic, center, rng);
        self.with_forest(&[], |others| {
            // How far the cell's vertices are from the other centers.
            for &vertex in cell {
                for (next, length) in self.graph.outgoing.from(vertex).filter(|&(next, _)| !inside(next)) {
                    others.offer(vertex, served.distances[next as usize] + length, 0);
                }
            }
            others.run(arcs, |vertex, _| inside(vertex), |_, _| Continue(()));
            let without = |vertex: u32| if inside(vertex) { &*others } else { served }.distances[vertex as usize];
            let before: f64 = cell.iter().map(|&vertex| self.cost(vertex, served.distances[vertex as usize])).sum();
            let gain = |moved: &mut Forest| {
                let mut won = 0.0;
                let visit = |vertex: u32, distance: f64| {
                    if !inside(vertex) {
                        won += self.cost(vertex, without(vertex)) - self.cost(vertex, distance);
                    }
                    Continue(())
                };
                moved.run(arcs, |vertex, distance| distance < without(vertex), visit);
                let after = |&vertex: &u32| self.cost(vertex, moved.distances[vertex as usize].min(without(vertex)));
                won + before - cell.iter().map(after).sum::<f64>()
            };
            let tried = candidates.into_iter().take_while(|_| !self.scope.context.monitor.must_stop());
            let priced = tried.map(|site| (site, self.with_forest(&[site], gain)));
            priced.filter(|&(_, gain)| gain > 1e-12 * before).max_by(|a, b| a.1.total_cmp(&b.1))
        })
    }
}

impl Distances for Network<'_> {
    fn scope(&self) -> &Scope<'_> {
        &self.scope
    }

    fn weights(&self) -> Vec<f64> {
        self.clients.iter().map(|&vertex| self.weights[vertex as usize]).collect()
    }

    fn assign(&self, open: &[u32]) -> Assignment {
        self.scope.context.monitor.keep_alive();
        self.read(&Forest::around(self.graph.incoming(), open))
    }

    fn measure(&self) -> Measure<'_> {
        let kept = if self.scope.by_search { 0 } else { self.weights.len() };
        let columns: Vec<OnceLock<Vec<f64>>> = (0..kept).map(|_| OnceLock::new()).collect();
        Box::new(move |clients, sites, table| {
            let to_site = |site: u32, vertices: &[u32]| self.search_between(self.graph.incoming(), site, vertices);
            let vertices = Vec::from_iter(clients.iter().map(|&client| self.clients[client as usize]));
            if columns.is_empty() && clients.len() < sites.len() {
                for (&vertex, row) in vertices.iter().zip(table.chunks_exact_mut(sites.len())) {
                    row.copy_from_slice(&self.search_between(&self.graph.outgoing, vertex, sites));
                }
                return;
            }
            let search_all = || parallel::map(sites, |&site| to_site(site, &vertices));
            let searched: Vec<Vec<f64>> = if columns.is_empty() { search_all() } else { Vec::new() };
            for (at, &site) in sites.iter().enumerate() {
                let cells = table.iter_mut().skip(at).step_by(sites.len());
                match columns.get(site as usize).map(|column| column.get_or_init(|| to_site(site, &self.clients))) {
                    Some(column) => cells.zip(clients).for_each(|(cell, &client)| *cell = column[client as usize]),
                    None => cells.zip(&searched[at]).for_each(|(cell, &distance)| *cell = distance),
                }
            }
        })
    }

    fn best_sites(&self) -> Vec<Pair> {
        if self.clients.iter().all(|&vertex| self.is_site[vertex as usize]) {
            return self.clients.iter().map(|&site| Pair { cost: 0.0, site }).collect();
        }
        let Assignment { labels, costs } = self.assign(&self.scope.sites);
        labels.into_iter().zip(costs).map(|(label, cost)| Pair { cost, site: self.sites()[label as usize] }).collect()
    }

    fn site_finder(&self, count: usize) -> Option<SiteFinder<'_>> {
        let (sites, clients, monitor) = (self.sites().len(), self.clients.len(), self.context().monitor);
        // A search from a client that must find many of a few sites crosses most of the graph.
        let from_sites = sites * sites < clients * count.min(sites).min(GRAPHS.long_list) / 2
            && sites * clients <= GRAPHS.site_table_entries;
        let column = |&site: &u32| monitor.poll().is_none().then(|| self.assign(&[site]).costs);
        let tabulated = if from_sites { &self.scope.sites[..] } else { &[] };
        let table: Vec<Vec<f64>> = parallel::map(tabulated, column).into_iter().collect::<Option<_>>()?;
        Some(Box::new(move |client: usize, limit: f64| {
            if !from_sites {
                return self.search_from(self.clients[client], count.min(sites), limit);
            }
            let pairs = table.iter().zip(&self.scope.sites).map(|(costs, &site)| Pair { cost: costs[client], site });
            cheapest_pairs(pairs.collect(), count, limit.min(f64::MAX))
        }))
    }

    fn catchment_finder(&self, open: &[u32], rank: usize, total: f64) -> Option<CatchmentFinder<'_>> {
        // For each vertex, its distances to the `rank` nearest open sites, furthest first.
        let mut nearest = vec![f64::INFINITY; rank * self.weights.len()];
        // No path to a site within a vertex's reach leads through one that has it out of reach.
        let spread = move |site: u32, nearest: &[f64]| {
            let admits = |vertex: u32, distance| distance <= nearest[rank * vertex as usize];
            let mut reached = Vec::new();
            let visit = |vertex: u32, distance: f64| {
                reached.push((vertex, distance));
                Continue(())
            };
            self.with_forest(&[site], |forest| forest.run(self.graph.incoming(), admits, visit));
            reached
        };
        for &site in open {
            self.scope.context.monitor.poll().is_none().then_some(())?;
            for (vertex, distance) in spread(site, &nearest) {
                let list = &mut nearest[rank * vertex as usize..][..rank];
                list[0] = distance;
                list.sort_unstable_by(|a, b| b.total_cmp(a));
            }
        }
        let mut client_on = vec![None; self.weights.len()];
        self.clients.iter().zip(0..).for_each(|(&vertex, client)| client_on[vertex as usize] = Some(client));
        Some(Box::new(move |sites: &[u32]| {
            let charged = |&(vertex, distance): &(u32, f64)| {
                Some((client_on[vertex as usize]?, (self.cost(vertex, distance) / total) as f32))
            };
            let catchment = |&site: &u32| Box::from_iter(spread(site, &nearest).iter().filter_map(charged)).into_vec();
            sites.iter().map(catchment).collect()
        }))
    }

    /// Each cell is the clients nearest to one of them, which takes their weight. Costly cells get more such seeds.
    fn summarized(&self, cells: usize, keep: &[u32]) -> Box<dyn Distances + '_> {
        let (arcs, rng) = (self.graph.incoming(), &mut Rng::with_seed(self.scope.context.seed));
        let is_client = Vec::from_iter(self.weights.iter().map(|&weight| weight > 0.0));
        let mut seeds = reaching_sites(self.graph, &self.weights, &is_client, &[]).unwrap_or_default();
        let mut forest = Forest::around(arcs, &seeds);
        while seeds.len() < cells && !self.scope.context.monitor.must_stop() {
            let Assignment { labels, costs } = self.read(&forest);
            let drawn = draw_from_costliest(&labels, &costs, seeds.len(), cells - seeds.len(), 0.0, rng);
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
        let sites = if self.scope.sites.len() <= 2 * cells {
            self.scope.sites.clone()
        } else {
            // Good centers lie on through roads, so each cell offers its busiest site, or else the nearest one outside
            // it.
            let importance = importance(self.graph, &self.weights, &seeds, self.scope.context.monitor);
            let busiest = |cell: Vec<u32>| {
                let sites = cell.into_iter().filter(|&vertex| self.is_site[vertex as usize]);
                sites.max_by(|&a, &b| importance[a as usize].total_cmp(&importance[b as usize]))
            };
            let inside: Vec<Option<u32>> = forest.cells(seeds.len()).into_iter().map(busiest).collect();
            let lacking: Vec<u32> =
                seeds.iter().zip(&inside).filter(|(_, site)| site.is_none()).map(|(&seed, _)| seed).collect();
            union(inside.into_iter().flatten().chain(self.snap(&lacking)), keep)
        };
        Box::new(Self::new(self.graph, self.scale, weights, sites, self.scope.context))
    }

    fn relocations(&self, open: &[u32], _: &Assignment, positions: &[usize], seed: u64) -> Vec<Relocation> {
        let forest = Forest::around(self.graph.incoming(), open);
        let cells = forest.cells(open.len());
        let relocate = |&position: &usize| {
            let rng = &mut Rng::with_seed(seed ^ (position as u64) << 20);
            let (site, gain) = self.better_site(&forest, open[position], &cells[position], rng)?;
            Some(Relocation { position, site, gain })
        };
        parallel::flat_map(positions, relocate)
    }
}
