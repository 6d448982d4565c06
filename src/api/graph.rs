//! Fits on graphs.

use std::collections::HashSet;
use std::time::Instant;

use super::outcome::Outcome;
use super::threads::on_threads;
use super::units::{CostScale, rescaled, safe_scale, weight_scale};
use crate::backend::Devices;
use crate::methods::context::Context;
use crate::methods::sites::{self, Distances, Network, Placement, check_neighborhood, components, union};
use crate::plan::sites::Task;
use crate::plan::{self, Plan, PlannedStage, Shape};
use crate::problem::{Device, Error, Graph, Options, Result, Settings, Solution};
use crate::runner::{Monitor, Runner, check_memory};
use crate::stages::assign::assign_clients;
use crate::stages::{SiteFit, SiteProblem};

/// About what preparing a graph takes for each vertex: its weight, and its place in the lists of clients and sites.
const PREPARED_VERTEX_BYTES: usize = 17;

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
    prepare(graph, options, |Prepared { network, plan, start, fixed, settings, scale, mut runner }| {
        let (context, k) = (network.context(), settings.objective.max_centers());
        let problem = SiteProblem {
            distances: network,
            fixed: fixed.len(),
            has_whole_costs: scale.is_one() && has_whole_costs(graph, &settings),
            seed: &|_, _| start.clone(),
            make_reachable: &|open| make_reachable(network, graph, fixed, &open, k).ok(),
        };
        let time_pass = |_| {
            let before = Instant::now();
            network.assign(&start);
            before.elapsed()
        };
        let mut fit = SiteFit::new(&problem, start.clone());
        let stopped = runner.run(&plan, &mut fit, time_pass)?;
        let (assignment, stages) = runner.finish(&plan, || {
            context.monitor.keep_alive_with(&network.export(&fit.open));
            assign_clients(graph, &fit.open, &settings)
        });
        let centers = fit.open.iter().map(|&vertex| vertex as usize).collect();
        Outcome { centers, assignment, stages, stopped, bound: fit.bound }.into_fitted(
            settings.objective,
            scale,
            context.devices,
        )
    })
}

/// The stages that [`fit_graph`] would run, with their sizes. With an opening cost, it finds a first solution to count
/// the centers.
pub fn plan_graph(graph: &Graph, options: &Options<usize>) -> Result<Vec<PlannedStage>> {
    prepare(graph, options, |prepared| Ok(prepared.plan.stages().cloned().collect()))
}

struct Prepared<'a> {
    network: &'a Network<'a>,
    plan: Plan<Task>,
    start: Vec<u32>,
    fixed: &'a [u32],
    /// In the user's units.
    settings: Settings,
    scale: CostScale,
    runner: Runner<'a>,
}

fn prepare<T: Send>(
    graph: &Graph,
    options: &Options<usize>,
    work: impl FnOnce(Prepared) -> Result<T> + Send,
) -> Result<T> {
    let (started, settings) = (Instant::now(), options.check_fit(1.0, 1)?);
    let fixed = &once_each(graph.check_vertices("fixed centers", &options.fixed)?);
    let init = graph.check_vertices("starting centers", options.init.as_deref().unwrap_or_default())?;
    let listed = options.sites.as_ref().map(|sites| graph.check_vertices("sites", sites)).transpose()?;
    let prepared_bytes = PREPARED_VERTEX_BYTES * graph.vertices();
    check_memory("prepare", prepared_bytes, "the number of vertices")?;
    let sites = listed.map_or_else(|| (0..graph.vertices() as u32).collect(), |listed| union(listed, fixed));
    on_threads(options.threads, || {
        let monitor = &Monitor::new(options, |open| open.iter().map(|&vertex| vertex as usize).collect());
        let (runner, devices) = (Runner::new(monitor, started, options.time_limit), &Devices::cpu(monitor));
        if options.device == Device::Gpu {
            monitor.note("graphs are solved on the CPU");
        }
        let (weights, length_scale, scale) = rescale(graph, settings.power());
        let objective = scale.objective(settings.objective, settings.objective.loss());
        let network = &Network::new(
            graph,
            length_scale,
            weights,
            sites,
            Context { objective, seed: settings.seed, monitor, devices },
        );
        let (clients, sites) = (network.clients(), network.sites().len());
        let mut start = make_reachable(network, graph, fixed, &network.snap(&init), objective.max_centers())?;
        if settings.exhaustive {
            check_neighborhood(clients, sites, fixed.len(), &settings)?;
        }
        let mut centers = objective.max_centers().min(sites).min(clients + fixed.len());
        // Only a first solution shows how many centers are worth their price.
        if !objective.wants_all_centers() {
            let mut placed = Placement::new(network, start);
            sites::grow(network, &mut placed);
            (centers, start) = (placed.open.len(), placed.open);
        }
        let (rows, vertices, threads) = (graph.clients().len(), graph.vertices(), rayon::current_num_threads());
        let shape = Shape {
            rows,
            clients,
            distinct: clients,
            centers,
            sites,
            vertices,
            prepared_bytes,
            threads,
            ..Shape::default()
        };
        let plan = plan::sites::plan(&shape, &Settings { objective, ..settings });
        work(Prepared { network, plan, start, fixed, settings, scale, runner })
    })
}

fn once_each(vertices: impl IntoIterator<Item = u32>) -> Vec<u32> {
    let mut seen = HashSet::new();
    vertices.into_iter().filter(|&vertex| seen.insert(vertex)).collect()
}

/// The weight on each vertex, the working units of length for each of the graph's, and what both do to costs.
fn rescale(graph: &Graph, power: f64) -> (Vec<f64>, f64, CostScale) {
    let longest = graph.outgoing().lengths().iter().copied().fold(0.0, f64::max);
    let length_scale = safe_scale((longest * graph.vertices() as f64).min(f64::MAX), power);
    let weight_scale = weight_scale(graph.clients().iter().map(|client| client.weight));
    let mut weights = vec![0.0; graph.vertices()];
    for client in graph.clients().iter().filter(|client| client.weight > 0.0) {
        weights[client.vertex as usize] += rescaled(client.weight, weight_scale);
    }
    (weights, length_scale, CostScale::new(weight_scale, length_scale, power))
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
        .chain([settings.power(), settings.objective.opening_cost()])
        .all(|value| value.fract() == 0.0)
}
