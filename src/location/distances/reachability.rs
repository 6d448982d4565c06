//! Which centers a graph needs so that every client can reach one.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use crate::location::cover::SetSystem;
use crate::problem::{Adjacency, Graph};

/// Lists all that can be reached from `start` through vertices that are new to `visit`.
fn flood(arcs: &Adjacency, start: u32, mut visit: impl FnMut(usize) -> bool) -> Vec<u32> {
    let mut is_new = |vertex: &u32| visit(*vertex as usize);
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

/// Floods the graph against its arcs from the `given` sites, and then from one site of each part that leads to no other
/// site. Returns those of the latter that `matter`, given the vertices that only they serve so far, and what all reached.
fn last_sites(
    graph: &Graph,
    is_site: &[bool],
    given: &[u32],
    matter: impl Fn(Vec<u32>) -> bool,
) -> (Vec<u32>, Vec<bool>) {
    let mut marked = vec![false; graph.vertices()];
    let mut mark = |site: u32| flood(graph.incoming(), site, |vertex| !std::mem::replace(&mut marked[vertex], true));
    given.iter().for_each(|&site| drop(mark(site)));
    let order: Vec<u32> = match graph.is_directed() {
        true => strong_components(graph).into_iter().flatten().map(|vertex| vertex.index() as u32).collect(),
        false => (0..graph.vertices() as u32).collect(),
    };
    (order.into_iter().filter(|&site| is_site[site as usize] && matter(mark(site))).collect(), marked)
}

/// Sites to open beside `given` so that all clients reach a center; `None` if some reach no site at all.
///
/// They are as few as can be, except on one-way graphs with a client or site list, where that is a set cover problem.
pub(super) fn reaching_sites(graph: &Graph, weights: &[f64], is_site: &[bool], given: &[u32]) -> Option<Vec<u32>> {
    let is_client = |vertex: u32| weights[vertex as usize] > 0.0;
    let (sites, marked) = last_sites(graph, is_site, given, |served| served.into_iter().any(is_client));
    (0..graph.vertices() as u32).all(|vertex| marked[vertex as usize] || !is_client(vertex)).then_some(sites)
}

/// That set cover problem: the sites that no other can stand in for, and which of them, up to the `most`, are reached
/// by each client that reaches no `given` one.
pub(super) fn covering(
    graph: &Graph,
    weights: &[f64],
    is_site: &[bool],
    given: &[u32],
    most: usize,
) -> (Vec<u32>, SetSystem) {
    let (sites, _) = last_sites(graph, is_site, given, |served| !served.is_empty());
    let (mut holders, mut is_served) = (vec![Vec::new(); graph.vertices()], vec![false; graph.vertices()]);
    for &site in given {
        flood(graph.incoming(), site, |vertex| !std::mem::replace(&mut is_served[vertex], true));
    }
    for (&site, number) in sites.iter().zip(0..) {
        flood(graph.incoming(), site, |vertex| {
            let own = &mut holders[vertex];
            let is_new = !is_served[vertex] && own.len() < most && own.last() != Some(&number);
            own.extend(is_new.then_some(number));
            is_new
        });
    }
    let waiting = holders.into_iter().zip(weights).filter(|(own, weight)| !own.is_empty() && **weight > 0.0);
    let system = SetSystem::new(waiting.map(|(own, _)| own).collect(), sites.len());
    (sites, system)
}
