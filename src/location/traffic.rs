//! Finding good vertices for centers on a large graph, by the traffic through them.

use std::collections::HashMap;

use fastrand::Rng;

use super::dijkstra::{Forest, Visit};
use super::network::Network;
use crate::numeric::parallel;
use crate::tuning;

/// The best of some candidates to replace `center`, and its gain. `cell` lists the vertices nearest to `center`.
pub(super) fn better_site(
    network: &Network,
    served: &Forest,
    center: u32,
    cell: &[u32],
    rng: &mut Rng,
) -> Option<(u32, f64)> {
    let (arcs, own) = (network.graph.incoming(), served.tags[*cell.first()? as usize]);
    let inside = |vertex: u32| served.tags[vertex as usize] == own;
    let candidates = candidates(network, served, cell, center, rng);
    network.with_forest(|others| {
        // How far the cell's vertices are from the other centers.
        for &vertex in cell {
            for (next, length) in network.graph.outgoing().from(vertex).filter(|&(next, _)| !inside(next)) {
                others.offer(vertex, served.distances[next as usize] + length, 0);
            }
        }
        others.run(arcs, |vertex, _| inside(vertex), |_, _| Visit::Expand);
        let without = |vertex: u32| {
            if inside(vertex) { others.distances[vertex as usize] } else { served.distances[vertex as usize] }
        };
        let before: f64 = cell.iter().map(|&vertex| network.cost(vertex, served.distances[vertex as usize])).sum();
        let gain = |site: u32| {
            network.with_forest(|moved| {
                let mut won = 0.0;
                moved.offer(site, 0.0, 0);
                moved.run(
                    arcs,
                    |vertex, distance| distance < without(vertex),
                    |vertex, distance| {
                        if !inside(vertex) {
                            won += network.cost(vertex, without(vertex)) - network.cost(vertex, distance);
                        }
                        Visit::Expand
                    },
                );
                won + before
                    - cell
                        .iter()
                        .map(|&vertex| network.cost(vertex, moved.distances[vertex as usize].min(without(vertex))))
                        .sum::<f64>()
            })
        };
        let priced =
            candidates.into_iter().take_while(|_| !network.context.monitor.must_stop()).map(|site| (site, gain(site)));
        priced.filter(|&(_, gain)| gain > 1e-12 * before).max_by(|a, b| a.1.total_cmp(&b.1))
    })
}

/// How much weight passes through each vertex, judging by the paths to several samples of `seeds`.
pub(super) fn importance(network: &Network, seeds: &[u32]) -> Vec<f32> {
    let (samples, spacing) = tuning::TRAFFIC_SAMPLES;
    let mut importance = vec![0.0; network.weights.len()];
    for sample in (0..samples).take_while(|_| !network.context.monitor.must_stop()) {
        let sources: Vec<u32> = seeds.iter().copied().skip(sample).step_by(spacing).collect();
        let forest = Forest::around(network.graph.incoming(), &sources);
        for (load, vertex) in parallel::flat_map(&forest.cells(sources.len()), |cell| traffic(network, &forest, cell)) {
            importance[vertex as usize] += load.sqrt() as f32;
        }
    }
    importance
}

/// For each site of a cell, the weight that passes through it on its way to the cell's center.
fn traffic(network: &Network, served: &Forest, cell: &[u32]) -> Vec<(f64, u32)> {
    let distance = |vertex: u32| served.distances[vertex as usize];
    let mut order = cell.to_vec();
    order.sort_unstable_by_key(|&vertex| std::cmp::Reverse((distance(vertex).to_bits(), vertex)));
    let mut inflow = HashMap::<u32, f64>::new();
    let mut traffic = Vec::new();
    for vertex in order {
        let load = network.weights[vertex as usize] + inflow.remove(&vertex).unwrap_or(0.0);
        let is_parent = |&(next, length): &(u32, f64)| {
            served.tags[next as usize] == served.tags[vertex as usize]
                && length > 0.0
                && distance(next) + length == distance(vertex)
        };
        if let Some((parent, _)) = network.graph.outgoing().from(vertex).find(is_parent) {
            *inflow.entry(parent).or_default() += load;
        }
        if network.is_site[vertex as usize] {
            traffic.push((load, vertex));
        }
    }
    traffic
}

/// The sites next to the center, the busiest of its cell, and then ever fewer of the rest.
fn candidates(network: &Network, served: &Forest, cell: &[u32], center: u32, rng: &mut Rng) -> Vec<u32> {
    let mut traffic = traffic(network, served, cell);
    traffic.retain(|&(_, site)| site != center);
    traffic.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    let ranks = std::iter::successors(Some(0), |&rank: &usize| Some(rank + 1 + rng.usize(..=rank / 2)));
    let last = traffic.len().min(tuning::RELOCATION_VERTICES.0 + traffic.len() / tuning::RELOCATION_VERTICES.1);
    let next_to_center = |site: u32| network.graph.outgoing().from(site).any(|(next, _)| next == center);
    let mut chosen: Vec<u32> = ranks.take_while(|&rank| rank < last).map(|rank| traffic[rank].1).collect();
    let adjacent =
        traffic[..last].iter().map(|&(_, site)| site).filter(|&site| next_to_center(site) && !chosen.contains(&site));
    chosen.extend(adjacent.take(tuning::ADJACENT_VERTICES).collect::<Vec<_>>());
    chosen
}
