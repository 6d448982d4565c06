//! The parts of a graph in which all vertices reach each other.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::network::{Edge, Network};
use crate::io::error::quoted;
use crate::io::{Error, Notes, Result};

fn strong_components(network: &Network) -> Vec<Vec<NodeIndex>> {
    let vertices = network.names.count();
    let mut graph = DiGraph::<(), ()>::with_capacity(vertices, network.arcs.len() + 2 * network.edges.len());
    for _ in 0..vertices {
        graph.add_node(());
    }
    graph.extend_with_edges(network.arcs.iter().chain(&network.edges).map(|&(u, v, _)| (u, v)));
    graph.extend_with_edges(network.edges.iter().map(|&(u, v, _)| (v, u)));
    kosaraju_scc(&graph)
}

/// Fails if an arc leads where there is no way back, as at the edge of a map. Such a dead end would take a center.
pub(super) fn check_ways_back(network: &Network) -> Result<()> {
    let mut component = vec![0; network.names.count()];
    for (number, members) in strong_components(network).iter().enumerate() {
        members.iter().for_each(|vertex| component[vertex.index()] = number);
    }
    let crossing = network.arcs.iter().find(|&&(u, v, _)| component[u as usize] != component[v as usize]);
    let Some(&(tail, head, _)) = crossing else { return Ok(()) };
    let [tail, head] = [tail, head].map(|vertex| quoted(&network.names.name(vertex as usize)));
    Err(Error::new(format!(
        "it has one-way arcs, and no way leads back from {head} to {tail}; --largest-component keeps the largest \
         part in which all vertices reach each other, --undirected opens every arc both ways, and --directed takes the \
         graph as it is"
    )))
}

/// Removes every edge outside the component with the most vertices, a strong one if there are arcs.
/// Vertices keep their numbers. Returns whether each is in that component, or nothing if all are.
pub(super) fn keep_largest(network: &mut Network, notes: &mut Notes) -> Vec<bool> {
    let (vertices, components) = (network.names.count(), strong_components(network));
    let largest = components.iter().min_by_key(|members| (std::cmp::Reverse(members.len()), members.iter().min()));
    let Some(largest) = largest.filter(|_| components.len() > 1) else { return Vec::new() };
    let mut kept = vec![false; vertices];
    largest.iter().for_each(|vertex| kept[vertex.index()] = true);
    let kind = if network.arcs.is_empty() { "components" } else { "strong components" };
    let (count, size) = (components.len(), largest.len());
    notes.push(format!("kept the largest of {count} {kind}, with {size} of the {vertices} vertices"));
    let is_inside = |&(u, v, _): &Edge| kept[u as usize] && kept[v as usize];
    network.edges.retain(is_inside);
    network.arcs.retain(is_inside);
    kept
}
