//! Cuts a graph down to its largest component.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use super::network::{Edge, Network};
use crate::io::Notes;

/// Removes every edge outside the component with the most vertices, a strong one if there are arcs.
/// Vertices keep their numbers. Returns whether each is in that component, or nothing if all are.
pub(super) fn keep_largest(network: &mut Network, notes: &mut Notes) -> Vec<bool> {
    let vertices = network.names.count();
    let mut graph = DiGraph::<(), ()>::with_capacity(vertices, network.arcs.len() + 2 * network.edges.len());
    for _ in 0..vertices {
        graph.add_node(());
    }
    graph.extend_with_edges(network.arcs.iter().chain(&network.edges).map(|&(u, v, _)| (u, v)));
    graph.extend_with_edges(network.edges.iter().map(|&(u, v, _)| (v, u)));
    let components = kosaraju_scc(&graph);
    let largest = components.iter().min_by_key(|members| (std::cmp::Reverse(members.len()), members.iter().min()));
    let Some(largest) = largest.filter(|_| components.len() > 1) else { return Vec::new() };
    let mut kept = vec![false; vertices];
    largest.iter().for_each(|vertex| kept[vertex.index()] = true);
    let kind = if network.arcs.is_empty() { "components" } else { "strong components" };
    notes.push(format!(
        "kept the largest of {} {kind}, with {} of the {vertices} vertices",
        components.len(),
        largest.len()
    ));
    let is_inside = |&(u, v, _): &Edge| kept[u as usize] && kept[v as usize];
    network.edges.retain(is_inside);
    network.arcs.retain(is_inside);
    kept
}
