//! The vertices of a graph as numbered places.

use super::solve::Numbered;
use crate::backend::Context;
use crate::location::{Distances, Forest, Network, components, once_each};
use crate::problem::{Error, FinalAssignment, Graph, Result, Settings};

impl Numbered for Graph {
    type Distances<'a> = Network<'a>;

    const IS_GRAPH: bool = true;

    fn places(&self) -> usize {
        self.vertices()
    }

    fn check_places(&self, what: &'static str, listed: &[usize]) -> Result<Vec<u32>> {
        self.check_vertices(what, listed)
    }

    fn weights(&self) -> Vec<f64> {
        self.clients.iter().map(|client| client.weight).collect()
    }

    fn longest(&self) -> f64 {
        (self.outgoing.lengths.iter().copied().fold(0.0, f64::max) * self.vertices() as f64).min(f64::MAX)
    }

    fn has_whole_lengths(&self) -> bool {
        self.outgoing.lengths.iter().all(|length| length.fract() == 0.0)
    }

    fn distances<'a>(&'a self, scale: f64, weights: &[f64], sites: Vec<u32>, context: Context<'a>) -> Network<'a> {
        let mut on_vertices = vec![0.0; self.vertices()];
        self.clients.iter().zip(weights).for_each(|(client, weight)| on_vertices[client.vertex as usize] += weight);
        Network::new(self, scale, on_vertices, sites, context)
    }

    fn client_numbers(&self, network: &Network) -> Vec<u32> {
        self.clients.iter().map(|client| network.client_on(client.vertex)).collect()
    }

    fn start(&self, network: &Network, fixed: &[u32], wanted: &[u32], k: usize) -> Result<Vec<u32>> {
        make_reachable(network, self, fixed, &network.snap(wanted), k)
    }

    fn assign(&self, open: &[u32], settings: &Settings) -> Result<FinalAssignment> {
        let forest = Forest::around(self.incoming(), open);
        let found = |vertex: usize, weight| (forest.tags[vertex], forest.distances[vertex], weight);
        let clients = self.clients.iter().map(|client| found(client.vertex as usize, client.weight));
        Ok(FinalAssignment::of_clients(clients, open.len(), settings))
    }
}

/// The fixed centers, those that some clients cannot do without, and as many of `wanted` as there is room for.
fn make_reachable(network: &Network, graph: &Graph, fixed: &[u32], wanted: &[u32], k: usize) -> Result<Vec<u32>> {
    let unreachable = |cause: String| Error::Unreachable { components: components(graph), cause };
    let needed = |given: &[u32]| {
        network.reaching_sites(given).ok_or_else(|| unreachable("not all of them hold or lead to a site".into()))
    };
    let given = once_each(fixed.iter().chain(wanted).copied());
    let with_all = [&given[..], &needed(&given)?].concat();
    if with_all.len() <= k {
        return Ok(with_all);
    }
    let (mut least, room) = (needed(fixed)?, k - fixed.len());
    if least.len() > room {
        least = network.fewer_sites(fixed, room).map_err(|fewest| match fewest + fixed.len() {
            fewest if fewest > k => unreachable(format!("serving them takes at least {fewest} centers while k is {k}")),
            _ if network.context().monitor.is_cancelled() => Error::Cancelled,
            _ => unreachable(format!("no {k} centers were found that serve them all")),
        })?;
    }
    Ok(once_each(fixed.iter().copied().chain(least).chain(given)).into_iter().take(k).collect())
}
