//! The call on graphs.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use super::embed::{rescaled, safe_scale, weight_scale};
use super::outcome::{CostScale, Goals};
use super::tally::Tally;
use super::{on_threads, sites};
use crate::discrete::{self, Forest, Ground, Network, components, union};
use crate::gpu::Offload;
use crate::problem::{Device, Error, Graph, Loss, Monitor, Options, Result, Settings, Solution, Sum};
use crate::search::Run;

/// Finds centers on the vertices of a graph: k-median by default.
///
/// Labels and sizes count the graph's clients. One of weight 0 that reaches no center has the label `u32::MAX`.
///
/// ```
/// let road = swapmeans::Graph::undirected(5, (0..4).map(|town| (town, town + 1, 10.0)))?;
/// let solution = swapmeans::fit_graph(&road, &swapmeans::Options::new(1))?;
/// assert_eq!((solution.centers(), solution.cost()), (&[2][..], 60.0));
/// # Ok::<(), swapmeans::Error>(())
/// ```
pub fn fit_graph(graph: &Graph, options: &Options<usize>) -> Result<Solution<usize>> {
    let started = Instant::now();
    let settings = options.check_fit(1.0, 1)?;
    let fixed = once_each(graph.check_vertices("fixed centers", &options.fixed)?);
    let init = graph.check_vertices("starting centers", options.init.as_deref().unwrap_or_default())?;
    let listed = options.sites.as_ref().map(|sites| graph.check_vertices("sites", sites)).transpose()?;
    let sites = listed.map_or_else(|| (0..graph.vertices() as u32).collect(), |listed| union(listed, &fixed));
    on_threads(options.threads, || {
        let monitor = Monitor::new(options, started, |open| open.iter().map(|&vertex| vertex as usize).collect());
        if options.device == Device::Gpu {
            monitor.note("graphs are solved on the CPU");
        }
        let (network, scale) = network(graph, settings.power, sites);
        let run = Run {
            settings: scale.settings(settings),
            monitor: &monitor,
            offload: &Offload::new(Device::Cpu, &monitor)?,
        };
        let (goals, k) = (Goals::new(options, graph.clients().len()), settings.objective.max_centers);
        let start = complete(&network, graph, &fixed, &network.snap(&init), k)?;
        if goals.exhaustive {
            discrete::check_neighborhood(network.clients(), network.sites().len(), fixed.len(), &settings)?;
        }
        // A few more searches of the whole graph follow the deadline.
        let before = Instant::now();
        let reserve = monitor.deadline().map_or(Duration::ZERO, |_| {
            network.assign(&start);
            4 * before.elapsed()
        });
        let mut outcome = monitor.reserving(reserve, || {
            let lookup_work = (graph.vertices() as f64 / 2048.0).max(1.0);
            let task = discrete::Task { ground: &network, start, fixed: fixed.len(), lookup_work, run };
            let grain = f64::from(scale.is_one() && has_whole_costs(graph, &settings));
            let mut outcome =
                sites::solve(task, &goals, grain, |open| complete(&network, graph, &fixed, &open, k).ok());
            if goals.exhaustive {
                outcome.stopped =
                    discrete::exhaust(&network, &mut outcome.centers, fixed.len(), goals.rows, run, &mut outcome.swaps);
            }
            outcome
        });
        let open = std::mem::take(&mut outcome.centers);
        let tally = tally(graph, &open, Loss::flat(settings.power), options);
        outcome.into_solution(
            open.into_iter().map(|vertex| vertex as usize).collect(),
            tally,
            &settings,
            scale,
            &monitor,
        )
    })
}

fn once_each(vertices: impl IntoIterator<Item = u32>) -> Vec<u32> {
    let mut seen = HashSet::new();
    vertices.into_iter().filter(|&vertex| seen.insert(vertex)).collect()
}

fn network(graph: &Graph, power: f64, sites: Vec<u32>) -> (Network<'_>, CostScale) {
    let longest = graph.outgoing().lengths().iter().copied().fold(0.0, f64::max);
    let length_scale = safe_scale((longest * graph.vertices() as f64).min(f64::MAX), power);
    let weight_scale = weight_scale(graph.clients().iter().map(|client| client.weight));
    let mut weights = vec![0.0; graph.vertices()];
    for client in graph.clients().iter().filter(|client| client.weight > 0.0) {
        weights[client.vertex as usize] += rescaled(client.weight, weight_scale);
    }
    (
        Network::new(graph, Loss::flat(power), length_scale, weights, sites),
        CostScale::new(weight_scale, length_scale, power),
    )
}

/// The fixed centers, those that some clients cannot do without, and as many of `wanted` as there is room for.
fn complete(network: &Network, graph: &Graph, fixed: &[u32], wanted: &[u32], k: usize) -> Result<Vec<u32>> {
    let unreachable = |cause: String| Error::Unreachable { components: components(graph), cause };
    let needed = |given: &[u32]| {
        network.reaching_sites(given).ok_or_else(|| unreachable("not all of them hold or lead to a site".into()))
    };
    let given = once_each(fixed.iter().chain(wanted).copied());
    let with_all = [&given[..], &needed(&given)?].concat();
    if with_all.len() <= k {
        return Ok(with_all);
    }
    let least = [fixed, &needed(fixed)?].concat();
    if least.len() > k {
        return Err(unreachable(format!("serving them takes {} centers while k is {k}", least.len())));
    }
    Ok(once_each(least.into_iter().chain(given)).into_iter().take(k).collect())
}

/// Whether every solution costs a whole number, so that a lower bound may be rounded up.
fn has_whole_costs(graph: &Graph, settings: &Settings) -> bool {
    let weights = graph.clients().iter().map(|client| client.weight);
    graph
        .outgoing()
        .lengths()
        .iter()
        .copied()
        .chain(weights)
        .chain([settings.power, settings.objective.opening_cost])
        .all(|value| value.fract() == 0.0)
}

fn tally(graph: &Graph, open: &[u32], loss: Loss, options: &Options<usize>) -> Tally {
    let forest = Forest::around(graph.incoming(), open);
    let labels = graph.clients().iter().map(|client| forest.tags[client.vertex as usize]);
    let distances = graph.clients().iter().map(|client| forest.distances[client.vertex as usize]);
    let mut sizes = vec![0; open.len()];
    labels.clone().filter(|&label| label != u32::MAX).for_each(|label| sizes[label as usize] += 1);
    let weighted = graph.clients().iter().zip(distances.clone()).filter(|(client, _)| client.weight > 0.0);
    Tally {
        service: weighted.map(|(client, distance)| loss.weighted(client.weight, distance)).collect::<Sum>().total(),
        labels: if options.labels { labels.collect() } else { Vec::new() },
        distances: if options.distances { distances.collect() } else { Vec::new() },
        sizes,
    }
}
