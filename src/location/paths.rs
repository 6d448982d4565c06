//! Shortest paths as the distances between clients and sites.

use std::sync::OnceLock;

use fastrand::Rng;

use super::cover::reaching_sites;
use super::dijkstra::{Forest, Visit};
use super::distances::{Catchment, Distances, Pair, Relocation, union};
use super::growth::draw_from_costliest;
use super::network::Network;
use super::traffic::{better_site, importance};
use crate::context::Context;
use crate::geometry::Assignment;
use crate::numeric::parallel;
use crate::tuning;

impl Distances for Network<'_> {
    fn context(&self) -> Context<'_> {
        self.context
    }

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
        self.context.monitor.keep_alive();
        self.read(&Forest::around(self.graph.incoming(), open))
    }

    fn measure(&self) -> impl Fn(&[u32], &[u32], &mut [f64]) + Sync {
        let kept = if self.measures_by_search() { 0 } else { self.weights.len() };
        let columns: Vec<OnceLock<Vec<f64>>> = (0..kept).map(|_| OnceLock::new()).collect();
        move |clients: &[u32], sites: &[u32], table: &mut [f64]| {
            let to_site = |site: u32, vertices: &[u32]| self.search_between(self.graph.incoming(), site, vertices);
            let vertices = Vec::from_iter(clients.iter().map(|&client| self.clients[client as usize]));
            if columns.is_empty() && clients.len() < sites.len() {
                for (&vertex, row) in vertices.iter().zip(table.chunks_exact_mut(sites.len())) {
                    row.copy_from_slice(&self.search_between(self.graph.outgoing(), vertex, sites));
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
        }
    }

    fn measures_by_search(&self) -> bool {
        !tuning::is_tabulated(self.sites.len(), self.weights.len())
    }

    fn best_sites(&self) -> Vec<Pair> {
        if self.clients.iter().all(|&vertex| self.is_site[vertex as usize]) {
            return self.clients.iter().map(|&site| Pair { cost: 0.0, site }).collect();
        }
        let Assignment { labels, costs } = self.assign(&self.sites);
        labels.into_iter().zip(costs).map(|(label, cost)| Pair { cost, site: self.sites[label as usize] }).collect()
    }

    fn site_finder(&self, count: usize) -> Option<impl Fn(usize, f64) -> Vec<Pair> + Sync> {
        let (sites, clients, monitor) = (self.sites.len(), self.clients.len(), self.context.monitor);
        // A search from a client that must find many of a few sites crosses most of the graph.
        let from_sites = sites * sites < clients * count.min(sites).min(tuning::LONG_LIST) / 2
            && sites * clients <= tuning::SITE_TABLE_ENTRIES;
        let column = |&site: &u32| monitor.poll().is_none().then(|| self.assign(&[site]).costs);
        let table: Vec<Vec<f64>> = if from_sites {
            parallel::map(&self.sites, column).into_iter().collect::<Option<_>>()?
        } else {
            Vec::new()
        };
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

    fn catchment_finder(
        &self,
        open: &[u32],
        rank: usize,
        total: f64,
    ) -> Option<impl Fn(&[u32]) -> Vec<Catchment> + Sync> {
        // For each vertex, its distances to the `rank` nearest open sites, furthest first.
        let mut nearest = vec![f64::INFINITY; rank * self.weights.len()];
        // No path to a site within a vertex's reach leads through one that has it out of reach.
        let spread = move |site: u32, nearest: &[f64]| {
            let mut reached = Vec::new();
            self.with_forest(|forest| {
                forest.offer(site, 0.0, 0);
                let admits = |vertex: u32, distance| distance <= nearest[rank * vertex as usize];
                forest.run(self.graph.incoming(), admits, |vertex, distance| {
                    reached.push((vertex, distance));
                    Visit::Expand
                });
            });
            reached
        };
        for &site in open {
            self.context.monitor.poll().is_none().then_some(())?;
            for (vertex, distance) in spread(site, &nearest) {
                let list = &mut nearest[rank * vertex as usize..][..rank];
                list[0] = distance;
                list.sort_unstable_by(|a, b| b.total_cmp(a));
            }
        }
        let mut client_on = vec![None; self.weights.len()];
        self.clients.iter().zip(0..).for_each(|(&vertex, client)| client_on[vertex as usize] = Some(client));
        Some(move |sites: &[u32]| {
            let charged = |&(vertex, distance): &(u32, f64)| {
                Some((client_on[vertex as usize]?, (self.cost(vertex, distance) / total) as f32))
            };
            let catchment = |&site: &u32| Box::from_iter(spread(site, &nearest).iter().filter_map(charged)).into_vec();
            sites.iter().map(catchment).collect()
        })
    }

    /// Each cell is the clients nearest to one of them, which takes their weight. Costly cells get more such seeds.
    fn summarized(&self, cells: usize, keep: &[u32]) -> Self {
        let (arcs, rng) = (self.graph.incoming(), &mut Rng::with_seed(self.context.seed));
        let is_client = |vertex: u32| self.weights[vertex as usize] > 0.0;
        let mut seeds = reaching_sites(self.graph, is_client, is_client, &[]).unwrap_or_default();
        let mut forest = Forest::around(arcs, &seeds);
        while seeds.len() < cells && !self.context.monitor.must_stop() {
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
            // Good centers lie on through roads, so each cell offers its busiest site, or else the nearest one outside
            // it.
            let importance = importance(self, &seeds);
            let busiest = |cell: Vec<u32>| {
                let sites = cell.into_iter().filter(|&vertex| self.is_site[vertex as usize]);
                sites.max_by(|&a, &b| importance[a as usize].total_cmp(&importance[b as usize]))
            };
            let inside: Vec<Option<u32>> = forest.cells(seeds.len()).into_iter().map(busiest).collect();
            let lacking: Vec<u32> =
                seeds.iter().zip(&inside).filter(|(_, site)| site.is_none()).map(|(&seed, _)| seed).collect();
            union(inside.into_iter().flatten().chain(self.snap(&lacking)), keep)
        };
        Self::new(self.graph, self.scale, weights, sites, self.context)
    }

    fn relocations(&self, open: &[u32], _: &Assignment, positions: &[usize], seed: u64) -> Vec<Relocation> {
        let forest = Forest::around(self.graph.incoming(), open);
        let cells = forest.cells(open.len());
        let relocate = |&position: &usize| {
            let rng = &mut Rng::with_seed(seed ^ (position as u64) << 20);
            let (site, gain) = better_site(self, &forest, open[position], &cells[position], rng)?;
            Some(Relocation { position, site, gain })
        };
        parallel::flat_map(positions, relocate)
    }

    fn export(&self, open: &[u32]) -> Vec<f64> {
        open.iter().map(|&vertex| vertex.into()).collect()
    }
}
