//! Which centers a graph needs so that every client can reach one.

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

/// The vertices, with those that a traveller cannot leave again before those that lead to them (Kosaraju).
fn downstream_first(graph: &Graph) -> Vec<u32> {
    let (arcs, mut seen, mut finished) = (graph.incoming(), vec![false; graph.vertices()], Vec::new());
    for root in 0..graph.vertices() as u32 {
        if std::mem::replace(&mut seen[root as usize], true) {
            continue;
        }
        let mut path = vec![(root, arcs.from(root))];
        while let Some((vertex, rest)) = path.last_mut() {
            match rest.find(|&(next, _)| !seen[next as usize]) {
                Some((next, _)) => {
                    seen[next as usize] = true;
                    path.push((next, arcs.from(next)));
                }
                None => {
                    finished.push(*vertex);
                    path.pop();
                }
            }
        }
    }
    finished.reverse();
    finished
}

/// The number of components; strong ones where arcs go one way.
pub(crate) fn components(graph: &Graph) -> usize {
    let mut marked = vec![false; graph.vertices()];
    downstream_first(graph)
        .into_iter()
        .filter(|&vertex| !flood(graph.outgoing(), vertex, &mut marked).is_empty())
        .count()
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
    let order = if graph.is_directed() { downstream_first(graph) } else { (0..graph.vertices() as u32).collect() };
    let serves_more = |&site: &u32| is_site(site) && flood(arcs, site, &mut marked).into_iter().any(&is_client);
    let sites: Vec<u32> = order.into_iter().filter(serves_more).collect();
    (0..graph.vertices() as u32).all(|vertex| marked[vertex as usize] || !is_client(vertex)).then_some(sites)
}
