//! Fits whose centers are numbers: the vertices of a graph, or the sites of a matrix.

use std::time::Instant;

use super::limited::{Limited, Room, Working, check_limits, planned, relaxation};
use super::outcome::Outcome;
use super::terms::SiteTerms;
use super::threads::on_threads;
use super::units::{CostScale, rescaled, safe_scale, weight_scale};
use crate::backend::Devices;
use crate::context::Context;
use crate::location::flows::{Limits, SiteOracle, Sited};
use crate::location::{self, Distances, check_neighborhood, once_each, union};
use crate::plan::sites::Task;
use crate::plan::{self, Plan, PlannedStage, Shape};
use crate::problem::{Device, Options, Result, Settings, Solution};
use crate::runner::{Monitor, Runner, check_memory};
use crate::stages::assign::FinalAssignment;
use crate::stages::{SiteFit, SiteProblem};

/// About what preparing takes for each vertex or site: its weight, and its place in the lists of clients and sites.
const PREPARED_PLACE_BYTES: usize = 17;

/// Clients, and numbered places for their centers.
pub(super) trait Numbered: Sync {
    type Distances<'a>: Distances
    where
        Self: 'a;

    /// Whether it is a graph, whose distances come from searches.
    const IS_GRAPH: bool;

    fn places(&self) -> usize;

    /// The numbers, if they are those of places.
    fn check_places(&self, what: &'static str, listed: &[usize]) -> Result<Vec<u32>>;

    /// Each client's weight.
    fn weights(&self) -> Vec<f64>;

    /// No finite distance is longer.
    fn longest(&self) -> f64;

    fn has_whole_lengths(&self) -> bool;

    /// The distances of the clients that have one of these `weights`, in units of which `scale` make one of the user's.
    fn distances<'a>(
        &'a self,
        scale: f64,
        weights: &[f64],
        sites: Vec<u32>,
        context: Context<'a>,
    ) -> Self::Distances<'a>;

    /// Each client's number in distances for which all had weight.
    fn client_numbers(&self, distances: &Self::Distances<'_>) -> Vec<u32>;

    /// At most `k` sites to start from: the fixed ones, any that some clients cannot do without, and those `wanted`.
    fn start(&self, distances: &Self::Distances<'_>, fixed: &[u32], wanted: &[u32], k: usize) -> Result<Vec<u32>>;

    /// Gives each client its nearest center.
    fn assign(&self, open: &[u32], settings: &Settings) -> Result<FinalAssignment>;
}

/// The options' lists, checked.
struct Lists {
    /// In the user's units.
    settings: Settings,
    fixed: Vec<u32>,
    init: Vec<u32>,
    /// In rising order, with the fixed ones.
    sites: Vec<u32>,
    terms: SiteTerms,
}

struct Prepared<'a, D> {
    distances: D,
    shape: Shape,
    /// Working units of length and of weight for each of the user's, and what they do to costs.
    scales: (f64, f64),
    scale: CostScale,
    runner: Runner<'a>,
}

fn numbers(open: &[u32]) -> Vec<usize> {
    open.iter().map(|&site| site as usize).collect()
}

pub(super) fn fit<N: Numbered>(input: &N, options: &Options<usize>) -> Result<Solution<usize>> {
    let (started, lists) = (Instant::now(), &Lists::new(input, options)?);
    if options.has_limits() {
        return fit_limited(input, options, lists, started);
    }
    prepare(input, options, lists, started, |Prepared { ref distances, shape, scale, mut runner, .. }| {
        let (Lists { settings, fixed, terms, .. }, context) = (lists, distances.context());
        let (start, plan) = lists.plan(input, distances, shape)?;
        let is_whole = |value: &f64| value.fract() == 0.0;
        let prices = [settings.loss().power(), settings.objective.opening_cost()];
        let has_whole_costs =
            || input.weights().iter().chain(&terms.costs).chain(&prices).all(is_whole) && input.has_whole_lengths();
        let problem = SiteProblem {
            distances,
            fixed: fixed.len(),
            has_whole_costs: settings.certify && scale.is_one() && has_whole_costs(),
            seed: &|_, _| start.clone(),
            make_reachable: &|open| input.start(distances, fixed, &open, settings.objective.max_centers()).ok(),
        };
        let time_pass = |_| {
            let before = Instant::now();
            distances.assign(&start);
            before.elapsed().mul_f64(if N::IS_GRAPH {
                1.0
            } else {
                plan.assign.stage.centers() as f64 / start.len() as f64
            })
        };
        let mut fit = SiteFit::new(&problem, start.clone());
        let stopped = runner.run(&plan, &mut fit, time_pass)?;
        let (assignment, stages) = runner.finish(&plan, || {
            context.monitor.keep_alive_with(&distances.export(&fit.open));
            input.assign(&fit.open, settings)
        });
        let (centers, assignment) = (numbers(&fit.open), assignment?.with_site_costs(terms.cost_of(&fit.open)));
        Outcome { centers, assignment, stages, stopped, bound: fit.bound }.into_fitted(settings, scale, context.devices)
    })
}

fn fit_limited<N: Numbered>(
    input: &N,
    options: &Options<usize>,
    lists: &Lists,
    started: Instant,
) -> Result<Solution<usize>> {
    let (Lists { settings, fixed, terms, .. }, weights) = (lists, input.weights());
    let limits = lists.limits(options, weights.len())?;
    let limited = Limited::new(options, *settings, limits, weights, |options| fit(input, options))?;
    prepare(input, options, lists, started, |Prepared { ref distances, shape, scales, runner, .. }| {
        let wanted = input.check_places("starting centers", limited.start())?;
        let start = input.start(distances, fixed, &wanted, settings.objective.max_centers())?;
        let shape =
            if settings.objective.wants_all_centers() { shape } else { Shape { centers: start.len(), ..shape } };
        let oracle = &SiteOracle::new(distances, !(terms.costs.is_empty() && terms.capacities.is_empty()));
        let (geometry, context) = (&Sited::new(oracle, input.client_numbers(distances)), distances.context());
        let (fixed, longest) = (fixed.len(), input.longest() * scales.0);
        let working = Working { geometry, context, shape, start, fixed, longest, scales };
        limited.solve(working, runner, |open| (numbers(&open), terms.cost_of(&open)))
    })
}

pub(super) fn plan<N: Numbered>(input: &N, options: &Options<usize>) -> Result<Vec<PlannedStage>> {
    let lists = &Lists::new(input, options)?;
    let limits = options.has_limits().then(|| lists.limits(options, input.weights().len())).transpose()?;
    let relaxed = limits.as_ref().and_then(|limits| relaxation(options, &lists.settings, limits));
    let relaxed = relaxed.map(|options| plan(input, &options)).transpose()?;
    prepare(input, options, lists, Instant::now(), |Prepared { ref distances, shape, .. }| {
        let (_, plan) = lists.plan(input, distances, shape)?;
        Ok(match &limits {
            Some(limits) => {
                planned(relaxed, limits, &Shape { centers: plan.assign.stage.centers(), ..shape }, &lists.settings)
            }
            None => plan.stages().cloned().collect(),
        })
    })
}

impl Lists {
    fn new<N: Numbered>(input: &N, options: &Options<usize>) -> Result<Self> {
        let settings = options.check_fit(1.0, 1)?;
        let fixed = once_each(input.check_places("fixed centers", &options.fixed)?);
        let init = input.check_places("starting centers", options.init.as_deref().unwrap_or_default())?;
        let listed = options.sites.as_ref().map(|sites| input.check_places("sites", sites)).transpose()?;
        let lower = if N::IS_GRAPH { "the number of vertices" } else { "the number of sites" };
        check_memory("prepare", PREPARED_PLACE_BYTES * input.places(), lower)?;
        let terms = SiteTerms::of_numbered(options, listed.as_deref(), input.places())?;
        let sites = listed.map_or_else(|| (0..input.places() as u32).collect(), |listed| union(listed, &fixed));
        Ok(Self { settings, fixed, init, sites, terms })
    }

    fn limits(&self, options: &Options<usize>, rows: usize) -> Result<Limits> {
        let (sites, fixed) = (Some((&self.sites[..], &self.fixed[..])), self.fixed.len());
        check_limits(options, &self.settings, rows, Room { sites, capacities: &self.terms.capacities, fixed })
    }

    /// The sites to start from, and the plan without limits.
    fn plan<N: Numbered>(
        &self,
        input: &N,
        distances: &N::Distances<'_>,
        mut shape: Shape,
    ) -> Result<(Vec<u32>, Plan<Task>)> {
        let objective = distances.context().objective;
        let mut start = input.start(distances, &self.fixed, &self.init, objective.max_centers())?;
        if self.settings.exhaustive {
            check_neighborhood(shape.clients, shape.sites, self.fixed.len(), &self.settings)?;
        }
        // Only a first solution shows how many centers are worth their price.
        if !objective.wants_all_centers() {
            start = location::first_solution(distances, start, !self.init.is_empty());
            shape.centers = start.len();
        }
        Ok((
            start,
            plan::sites::plan(
                &shape,
                &Settings { objective: objective.rescaled(objective.loss(), |cost| cost), ..self.settings },
            ),
        ))
    }
}

/// Under limits, the distances are those of all clients, and have no weights.
fn prepare<N: Numbered, T: Send>(
    input: &N,
    options: &Options<usize>,
    Lists { settings, fixed, sites, terms, .. }: &Lists,
    started: Instant,
    work: impl for<'a> FnOnce(Prepared<'a, N::Distances<'a>>) -> Result<T> + Send,
) -> Result<T> {
    on_threads(options.threads, || {
        let monitor = &Monitor::new(options, |open| open.iter().map(|&site| site as usize).collect());
        let (runner, devices) = (Runner::new(monitor, started, options.time_limit), &Devices::cpu(monitor));
        if options.device == Device::Gpu && !options.has_limits() {
            monitor.note(if N::IS_GRAPH { "graphs are solved on the CPU" } else { "matrices are solved on the CPU" });
        }
        let mut weights = input.weights();
        let scales = (safe_scale(input.longest(), settings.loss().power()), weight_scale(weights.iter().copied()));
        for weight in &mut weights {
            *weight = if options.has_limits() {
                1.0
            } else if *weight > 0.0 {
                rescaled(*weight, scales.1)
            } else {
                0.0
            };
        }
        let scale = CostScale::new(scales.1, scales.0, settings.loss().power());
        let (objective, site_costs) =
            (scale.objective(settings.objective, settings.loss()), &scale.prices(&terms.costs));
        let context =
            Context { objective: objective.with_site_costs(site_costs), seed: settings.seed, monitor, devices };
        let (rows, distances) = (weights.len(), input.distances(scales.0, &weights, sites.clone(), context));
        drop(weights);
        let clients = if options.has_limits() { rows } else { distances.clients() };
        let shape = Shape {
            rows,
            clients,
            distinct: clients,
            centers: objective.max_centers().min(sites.len()).min(clients + fixed.len()),
            sites: sites.len(),
            vertices: if N::IS_GRAPH { input.places() } else { 0 },
            prepared_bytes: PREPARED_PLACE_BYTES * input.places(),
            threads: rayon::current_num_threads(),
            ..Shape::default()
        };
        work(Prepared { distances, shape, scales, scale, runner })
    })
}
