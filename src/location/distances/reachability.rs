//! Which centers a graph needs so that every client can reach one.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use crate::location::cover::SetSystem;
use crate::problem::{Adjacency, Graph};

/// Marks all that can be reached from `start` and was not yet marked, and lists it.
fn flood(arcs: &Adjacency, start: u32, marked: &mut [bool]) -> Vec<u32> {
    let mut is_new = |vertex: &u32| !std::mem::replace(&mut marked[*vertex as usize], true);
    let mut found = Vec::from_iter(Some(start).filter(&mut is_new));
    let mut done = 0;
    while let Some(&vertex) = found.get(done) {
        found.extend(arcs.from(vertex).map(|(next, _)| next).filter(&mut is_new));
        done += 1;
    }
    found
}

/// The strong components, those that a traveller cannot leave before those that lead to them.
fn strong_components(graph: &Graph) -> Vec<Vec<NodeIndex>> {
    let mut arcs = DiGraph::<(), ()>::with_capacity(graph.vertices(), graph.outgoing.lengths.len());
    (0..graph.vertices()).for_each(|_| _ = arcs.add_node(()));
    for tail in 0..graph.vertices() as u32 {
        arcs.extend_with_edges(graph.outgoing.from(tail).map(|(head, _)| (tail, head)));
    }
    kosaraju_scc(&arcs)
}

/// The number of components; strong ones where arcs go one way.
pub(crate) fn components(graph: &Graph) -> usize {
    strong_components(graph).len()
}

/// Sites to open beside `given` so that all clients reach a center; `None` if some reach no site at all.
///
/// They are as few as can be, except on one-way graphs with a client or site list, where that is a set cover problem.
/// Whatever clients another site serves, one of these serves them too.
pub(super) fn reaching_sites(graph: &Graph, weights: &[f64], is_site: &[bool], given: &[u32]) -> Option<Vec<u32>> {
    let is_client = |vertex: u32| weights[vertex as usize] > 0.0;
    let (arcs, mut marked) = (graph.incoming(), vec![false; graph.vertices()]);
    given.iter().for_each(|&site| drop(flood(arcs, site, &mut marked)));
    let order: Vec<u32> = match graph.is_directed() {
        true => strong_components(graph).into_iter().flatten().map(|vertex| vertex.index() as u32).collect(),
        false => (0..graph.vertices() as u32).collect(),
    };
    let serves_more = |&site: &u32| is_site[site as usize] && flood(arcs, site, &mut marked).into_iter().any(is_client);
    let sites: Vec<u32> = order.into_iter().filter(serves_more).collect();
    (0..graph.vertices() as u32).all(|vertex| marked[vertex as usize] || !is_client(vertex)).then_some(sites)
}

/// For each of the `sites`, the clients that reach it and none of the `given` ones.
pub(super) fn catchments(graph: &Graph, weights: &[f64], given: &[u32], sites: &[u32]) -> SetSystem {
    let (arcs, mut marked) = (graph.incoming(), vec![false; graph.vertices()]);
    given.iter().for_each(|&site| drop(flood(arcs, site, &mut marked)));
    let clients =
        Vec::from_iter((0..graph.vertices() as u32).filter(|&at| !marked[at as usize] && weights[at as usize] > 0.0));
    let catchment = |&site: &u32| {
        let reached = flood(arcs, site, &mut marked);
        reached.iter().for_each(|&vertex| marked[vertex as usize] = false);
        reached.iter().filter_map(|vertex| Some(clients.binary_search(vertex).ok()? as u32)).collect()
    };
    SetSystem::new(sites.iter().map(catchment).collect(), clients.len())
}
