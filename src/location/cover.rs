//! Which centers a graph needs so that every client can reach one.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use crate::problem::{Adjacency, Graph};

/// Marks all that can be reached from `start` and was not yet marked, and lists it.
fn flood(arcs: &Adjacency, start: u32, marked: &mut [bool]) -> Vec<u32> {
    let mut found = Vec::new();
    let mut enter = |vertex: u32, found: &mut Vec<u32>| {
        if !std::mem::replace(&mut marked[vertex as usize], true) {
            found.push(vertex);
        }
    };
    enter(start, &mut found);
    let mut done = 0;
    while let Some(&vertex) = found.get(done) {
        arcs.from(vertex).for_each(|(next, _)| enter(next, &mut found));
        done += 1;
    }
    found
}

/// The strong components, those that a traveller cannot leave before those that lead to them.
fn strong_components(graph: &Graph) -> Vec<Vec<NodeIndex>> {
    let mut arcs = DiGraph::<(), ()>::with_capacity(graph.vertices(), graph.outgoing().lengths().len());
    let vertices: Vec<NodeIndex> = (0..graph.vertices()).map(|_| arcs.add_node(())).collect();
    for tail in vertices {
        arcs.extend_with_edges(
            graph.outgoing().from(tail.index() as u32).map(|(head, _)| (tail, NodeIndex::from(head))),
        );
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
pub(crate) fn reaching_sites(
    graph: &Graph,
    is_client: impl Fn(u32) -> bool,
    is_site: impl Fn(u32) -> bool,
    given: &[u32],
) -> Option<Vec<u32>> {
    let (arcs, mut marked) = (graph.incoming(), vec![false; graph.vertices()]);
    given.iter().for_each(|&site| drop(flood(arcs, site, &mut marked)));
    let order: Vec<u32> = match graph.is_directed() {
        true => strong_components(graph).into_iter().flatten().map(|vertex| vertex.index() as u32).collect(),
        false => (0..graph.vertices() as u32).collect(),
    };
    let serves_more = |&site: &u32| is_site(site) && flood(arcs, site, &mut marked).into_iter().any(&is_client);
    let sites: Vec<u32> = order.into_iter().filter(serves_more).collect();
    (0..graph.vertices() as u32).all(|vertex| marked[vertex as usize] || !is_client(vertex)).then_some(sites)
}
