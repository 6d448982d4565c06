//! Preparing and running a fit on numbered places, with limits on size or without.

use std::time::Instant;

use crate::backend::{Context, Devices};
use crate::fit::call::{monitored, on_threads, recorded};
use crate::fit::limited::{Limited, Room, Working};
use crate::fit::outcome::Found;
use crate::fit::shape::Shape;
use crate::fit::sites::{self, SiteFit, SiteProblem, Task};
use crate::fit::terms::SiteTerms;
use crate::fit::units::{CostScale, rescaled, safe_scale, weight_scale};
use crate::location::flows::{SiteOracle, Sited};
use crate::location::{Distances, check_neighborhood, first_solution, once_each, union};
use crate::problem::{FinalAssignment, Options, Result, Settings, Solution, Stage, Stopped};
use crate::runner::{Plan, PlannedStage, Runner, check_memory};

/// About what preparing takes for each vertex or site: its weight, and its place in the lists of clients and sites.
const PREPARED_PLACE_BYTES: usize = 17;

/// Clients, and numbered places for their centers.
pub(crate) trait Numbered: Sync {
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

    /// Another start, if the search ended with `open` sites that leave a client unserved, and `k` need not.
    fn cover(&self, _distances: &Self::Distances<'_>, _open: &[u32], _fixed: usize, _k: usize) -> Option<Vec<u32>> {
        None
    }

    /// Gives each client its nearest center.
    fn assign(&self, open: &[u32], settings: &Settings) -> Result<FinalAssignment>;
}

/// An input with the options' lists, checked.
struct Problem<'a, N> {
    input: &'a N,
    options: &'a Options<usize>,
    /// In the user's units.
    settings: Settings,
    fixed: Vec<u32>,
    init: Vec<u32>,
    /// In rising order, with the fixed ones.
    sites: Vec<u32>,
    terms: SiteTerms,
}

struct Prepared<D> {
    distances: D,
    shape: Shape,
    scale: CostScale,
}

fn call<N: Numbered, T: Send>(
    input: &N,
    options: &Options<usize>,
    work: impl FnOnce(&Problem<N>, Runner, &Devices) -> Result<T> + Send,
) -> Result<T> {
    let (started, problem) = (Instant::now(), &Problem::new(input, options)?);
    let export = |open: &[f64]| open.iter().map(|&site| site as usize).collect();
    on_threads(options.threads, || {
        monitored(options, started, export, |runner, devices| work(problem, runner, devices))
    })
}

pub(crate) fn fit<N: Numbered>(input: &N, options: &Options<usize>) -> Result<Solution<usize>> {
    call(input, options, |problem, runner, devices| {
        let solution = match problem.limited()? {
            Some(limited) => problem.solve_limited(limited, runner, devices),
            None => problem.solve(&problem.settings, runner, devices),
        };
        Ok(recorded(solution?, devices.monitor))
    })
}

pub(crate) fn plan<N: Numbered>(input: &N, options: &Options<usize>) -> Result<Vec<PlannedStage>> {
    call(input, options, |problem, _, devices| {
        let outline = |settings: &Settings, is_limited| {
            problem
                .prepare(settings, is_limited, devices, |it| Ok((problem.plan(&it, settings)?.1.outline(), it.shape)))
        };
        let Some(limited) = problem.limited()? else {
            return Ok(outline(&problem.settings, false)?.0.stages().cloned().collect());
        };
        let (unlimited, shape) = outline(&problem.settings, true)?;
        limited.planned(&Shape { centers: unlimited.assign.stage.centers(), ..shape }, |relaxed| {
            Ok(outline(relaxed, false)?.0)
        })
    })
}

impl<'a, N: Numbered> Problem<'a, N> {
    fn new(input: &'a N, options: &'a Options<usize>) -> Result<Self> {
        let settings = options.check_fit(1.0, 1)?;
        let fixed = once_each(input.check_places("fixed centers", &options.fixed)?);
        let init = input.check_places("starting centers", options.init.as_deref().unwrap_or_default())?;
        let listed = options.sites.as_ref().map(|sites| input.check_places("sites", sites)).transpose()?;
        let lower = if N::IS_GRAPH { "the number of vertices" } else { "the number of sites" };
        check_memory("prepare", PREPARED_PLACE_BYTES * input.places(), lower)?;
        let terms = SiteTerms::of_numbered(options, listed.as_deref(), input.places())?;
        let sites = listed.map_or_else(|| (0..input.places() as u32).collect(), |listed| union(listed, &fixed));
        Ok(Self { input, options, settings, fixed, init, sites, terms })
    }

    fn limited(&self) -> Result<Option<Limited<'a, usize>>> {
        let Self { input, options, settings, sites, fixed, terms, .. } = self;
        let room = Room { sites: Some((sites, fixed)), capacities: &terms.capacities, fixed: fixed.len() };
        options.has_limits().then(|| Limited::new(options, *settings, input.weights(), room, true)).transpose()
    }

    /// If it `is_limited`, the distances are those of all clients, and have no weights.
    fn prepare<T>(
        &self,
        settings: &Settings,
        is_limited: bool,
        devices: &Devices,
        work: impl for<'d> FnOnce(Prepared<N::Distances<'d>>) -> Result<T>,
    ) -> Result<T> {
        let (Self { input, fixed, sites, terms, .. }, mut weights) = (self, self.input.weights());
        let power = settings.loss().power();
        let scale = CostScale::new(weight_scale(weights.iter().copied()), safe_scale(input.longest(), power), power);
        for weight in &mut weights {
            *weight = match *weight {
                _ if is_limited => 1.0,
                0.0 => 0.0,
                weight => rescaled(weight, scale.weights),
            };
        }
        let site_costs = &scale.prices(&terms.costs);
        let objective = scale.objective(settings.objective, settings.loss()).with_site_costs(site_costs);
        let context = Context { objective, seed: settings.seed, monitor: devices.monitor, devices };
        let (rows, distances) = (weights.len(), input.distances(scale.lengths, &weights, sites.clone(), context));
        drop(weights);
        let clients = if is_limited { rows } else { distances.clients() };
        let shape = Shape {
            rows,
            clients,
            distinct: clients,
            centers: objective.max_centers().min(sites.len()).min(clients + fixed.len()),
            is_warm: !self.init.is_empty(),
            sites: sites.len(),
            vertices: if N::IS_GRAPH { input.places() } else { 0 },
            prepared_bytes: PREPARED_PLACE_BYTES * input.places(),
            threads: rayon::current_num_threads(),
            ..Shape::default()
        };
        work(Prepared { distances, shape, scale })
    }

    /// The sites to start from, and the plan without limits.
    fn plan(&self, prepared: &Prepared<N::Distances<'_>>, settings: &Settings) -> Result<(Vec<u32>, Plan<Task>)> {
        let Prepared { ref distances, mut shape, scale } = *prepared;
        let objective = scale.objective(settings.objective, settings.loss());
        let mut start = self.input.start(distances, &self.fixed, &self.init, objective.max_centers())?;
        if settings.exhaustive {
            check_neighborhood(shape.clients, shape.sites, self.fixed.len(), settings)?;
        }
        // Only a first solution shows how many centers are worth their price.
        if !objective.wants_all_centers() {
            start = first_solution(distances, start, !self.init.is_empty());
            shape.centers = start.len();
        }
        Ok((start, sites::plan(&shape, &Settings { objective, ..*settings })))
    }

    fn found(&self, open: &[u32], stopped: Stopped) -> Found<usize> {
        Found {
            site_costs: self.terms.cost_of(open),
            ..Found::new(open.iter().map(|&site| site as usize).collect(), stopped)
        }
    }

    /// The fit without limits.
    fn solve(&self, settings: &Settings, runner: Runner, devices: &Devices) -> Result<Solution<usize>> {
        let (Self { input, fixed, terms, .. }, monitor) = (self, devices.monitor);
        if !self.options.has_limits() {
            devices.excuse(if N::IS_GRAPH { "graphs are solved on the CPU" } else { "matrices are solved on the CPU" });
        }
        self.prepare(settings, false, devices, |prepared| {
            let ((start, plan), distances) = (self.plan(&prepared, settings)?, &prepared.distances);
            let is_whole = |value: &f64| value.fract() == 0.0;
            let prices = [settings.loss().power(), settings.objective.opening_cost()];
            let has_whole_costs =
                || input.weights().iter().chain(&terms.costs).chain(&prices).all(is_whole) && input.has_whole_lengths();
            let problem = SiteProblem {
                distances,
                fixed: fixed.len(),
                has_whole_costs: settings.certify && prepared.scale.is_one() && has_whole_costs(),
                seed: &|_, _| start.clone(),
                make_reachable: &|open| input.start(distances, fixed, &open, settings.objective.max_centers()).ok(),
            };
            let runner = runner.begin(&plan, |_| {
                let (before, growth) = (Instant::now(), plan.assign.stage.centers() as f64 / start.len() as f64);
                distances.assign(&start);
                before.elapsed().mul_f64(if N::IS_GRAPH { 1.0 } else { growth })
            })?;
            let mut fit = SiteFit::new(&problem, start.clone());
            let mut stopped = runner.run(&plan.steps, &mut fit);
            if let Some(cover) = input.cover(distances, &fit.open, fixed.len(), settings.objective.max_centers()) {
                fit = SiteFit::new(&problem, cover);
                stopped = runner.stage("mend", Stage::Search, 1.0, |runner| runner.run(&plan.steps, &mut fit));
            }
            let rows = runner.finish(&plan, || {
                monitor.keep_alive_with(&distances.export(&fit.open));
                input.assign(&fit.open, settings)
            })?;
            Found { bound: fit.bound, ..self.found(&fit.open, stopped) }.fitted(rows, settings, prepared.scale, monitor)
        })
    }

    fn solve_limited(&self, mut limited: Limited<usize>, runner: Runner, devices: &Devices) -> Result<Solution<usize>> {
        let Self { input, settings, fixed, terms, .. } = self;
        limited.relax(runner, |relaxed, runner| self.solve(relaxed, runner, devices))?;
        self.prepare(settings, true, devices, |Prepared { ref distances, mut shape, scale }| {
            let wanted = input.check_places("starting centers", limited.start())?;
            let start = input.start(distances, fixed, &wanted, settings.objective.max_centers())?;
            if !settings.objective.wants_all_centers() {
                shape.centers = start.len();
            }
            let oracle = &SiteOracle::new(distances, !(terms.costs.is_empty() && terms.capacities.is_empty()));
            let (geometry, context) = (&Sited::new(oracle, input.client_numbers(distances)), distances.context());
            let (fixed, longest) = (fixed.len(), input.longest() * scale.lengths);
            let working = Working { geometry, context, shape, start, prices: None, fixed, longest, scale };
            limited.solve(working, runner, |open, stopped| self.found(&open, stopped))
        })
    }
}
