//! Finding good vertices for centers on a large graph, by the traffic through them.

use std::collections::HashMap;

use fastrand::Rng;

use super::dijkstra::Forest;
use super::{GRAPHS, RELOCATION};
use crate::numeric::parallel;
use crate::problem::Graph;
use crate::runner::Monitor;

/// How much weight passes through each vertex, judging by the paths to several samples of `seeds`.
pub(super) fn importance(graph: &Graph, weights: &[f64], seeds: &[u32], monitor: &Monitor) -> Vec<f32> {
    let mut importance = vec![0.0; weights.len()];
    for sample in (0..GRAPHS.traffic_samples).take_while(|_| !monitor.must_stop()) {
        let sources: Vec<u32> = seeds.iter().copied().skip(sample).step_by(GRAPHS.seeds_per_source).collect();
        let forest = Forest::around(graph.incoming(), &sources);
        for (load, vertex) in
            parallel::flat_map(&forest.cells(sources.len()), |cell| traffic(graph, weights, &forest, cell))
        {
            importance[vertex as usize] += load.sqrt() as f32;
        }
    }
    importance
}

/// For each vertex of a cell, the weight that passes through it on its way to the cell's center.
pub(super) fn traffic(graph: &Graph, weights: &[f64], served: &Forest, cell: &[u32]) -> Vec<(f64, u32)> {
    let distance = |vertex: u32| served.distances[vertex as usize];
    let mut order = cell.to_vec();
    order.sort_unstable_by_key(|&vertex| std::cmp::Reverse((distance(vertex).to_bits(), vertex)));
    let mut inflow = HashMap::<u32, f64>::new();
    let mut traffic = Vec::new();
    for vertex in order {
        let load = weights[vertex as usize] + inflow.remove(&vertex).unwrap_or(0.0);
        let is_parent = |&(next, length): &(u32, f64)| {
            served.tags[next as usize] == served.tags[vertex as usize]
                && length > 0.0
                && distance(next) + length == distance(vertex)
        };
        if let Some((parent, _)) = graph.outgoing.from(vertex).find(is_parent) {
            *inflow.entry(parent).or_default() += load;
        }
        traffic.push((load, vertex));
    }
    traffic
}

/// The sites next to `center`, the busiest of its cell, and then ever fewer of the rest. `traffic` is that of the
/// cell's other sites.
pub(super) fn candidates(graph: &Graph, mut traffic: Vec<(f64, u32)>, center: u32, rng: &mut Rng) -> Vec<u32> {
    traffic.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    let ranks = std::iter::successors(Some(0), |&rank: &usize| Some(rank + 1 + rng.usize(..=rank / 2)));
    let last = traffic.len().min(RELOCATION.busiest_vertices + traffic.len() / RELOCATION.vertices_per_busy);
    let next_to_center = |site: u32| graph.outgoing.from(site).any(|(next, _)| next == center);
    let mut chosen: Vec<u32> = ranks.take_while(|&rank| rank < last).map(|rank| traffic[rank].1).collect();
    let adjacent =
        traffic[..last].iter().map(|&(_, site)| site).filter(|&site| next_to_center(site) && !chosen.contains(&site));
    chosen.extend(adjacent.take(RELOCATION.adjacent_vertices).collect::<Vec<_>>());
    chosen
}
