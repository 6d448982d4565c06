//! The first stage of a fit on points: the problem in the solver's units, and its shape.

use std::time::Instant;

use super::embedding::Embedding;
use super::outcome::Outcome;
use super::sparse::{check_dense, needs_dense_rows};
use super::terms::SiteTerms;
use super::threads::on_threads;
use super::units::{CostScale, weighted_rows};
use crate::backend::Devices;
use crate::context::Context;
use crate::geometry::{Cells, Limit, distinct};
use crate::plan::{Plan, Shape};
use crate::problem::{Device, Options, Points, Result, Settings, Solution};
use crate::rows::{Plain, ROWS, Rows};
use crate::runner::{Monitor, Runner, State, is_available};
use crate::stages::FreeProblem;
use crate::stages::assign::Assigner;
use crate::tuning;

/// Everything is in working coordinates.
pub(super) struct Prepared<'a> {
    pub embedding: &'a Embedding,
    /// Every row, with the user's weights.
    pub all: &'a Rows<'a>,
    pub problem: FreeProblem<'a>,
    pub init: &'a [f64],
    /// The sites, if the user listed any.
    pub listed: Option<&'a Rows<'a>>,
    pub terms: &'a SiteTerms,
    pub shape: Shape,
    /// In the solver's units.
    pub settings: Settings,
    given: Settings,
    scale: CostScale,
    pub runner: Runner<'a>,
}

/// What a plan found.
pub(super) struct Found {
    /// In the user's coordinates.
    pub centers: Vec<f64>,
    /// In the solver's units.
    pub bound: Option<f64>,
    /// What their sites cost of their own, in the user's units.
    pub site_costs: f64,
}

impl Found {
    pub fn new(centers: Vec<f64>, bound: Option<f64>) -> Self {
        Self { centers, bound, site_costs: 0.0 }
    }
}

/// Prepares a fit whose settings are `given`, and lets `work` carry it out. Equal rows are merged and zeros are left
/// out where that pays, unless `plain_for` names something that takes the rows as they are.
pub(super) fn prepare<T: Send>(
    points: &Points,
    options: &Options,
    given: Settings,
    plain_for: Option<&'static str>,
    started: Instant,
    work: impl FnOnce(Prepared) -> Result<T> + Send,
) -> Result<T> {
    on_threads(options.threads, || {
        let places = [&options.fixed[..], options.sites.as_deref().unwrap_or_default()];
        let embedding = &Embedding::new(points, &places, options, given.loss().power())?;
        let monitor = &Monitor::new(options, |centers| embedding.export(centers));
        let runner = Runner::new(monitor, started, options.time_limit);
        let all = &match plain_for.or_else(|| needs_dense_rows(options, &given)) {
            Some(what) => check_dense(points, what).and_then(|()| embedding.rows("points", points))?,
            None if options.device == Device::Gpu => embedding.sparse_rows(points)?,
            None => embedding.compressed_rows(points, monitor)?,
        };
        let devices = &Devices::for_rows(all, options.device, monitor)?;
        let fixed = &embedding.centers("fixed centers", &options.fixed)?;
        let init = &embedding.centers("starting centers", options.init.as_deref().unwrap_or_default())?;
        let listed =
            options.sites.as_ref().map(|sites| Points::checked("sites", sites[..].into(), points.dim())).transpose()?;
        let listed = listed.as_ref().map(|listed| embedding.rows("sites", listed)).transpose()?;

        let (rows, weight_scale) = &weighted_rows(all);
        let merged = (plain_for.is_none() && rows.dim() < ROWS.wide_columns).then(|| distinct(rows)).flatten();
        let scale = CostScale::new(*weight_scale, embedding.scale, given.loss().power());
        let settings = Settings { objective: scale.objective(given.objective, embedding.loss), ..given };
        let terms = &SiteTerms::of_points(points, options)?;
        let site_costs = &scale.prices(&terms.costs);
        let context = Context {
            objective: settings.objective.with_site_costs(site_costs),
            seed: settings.seed,
            monitor,
            devices,
        };
        let problem = FreeProblem { rows, merged: merged.as_ref().unwrap_or(rows), fixed, context };
        let sites =
            listed.as_ref().or(options.medoids.then_some(all)).map_or(0, |sites| sites.len() + fixed.len() / all.dim());
        let shape = Shape {
            rows: all.len(),
            clients: rows.len(),
            distinct: problem.merged.len(),
            columns: rows.dim(),
            value_bytes: rows.value_bytes(),
            nonzeros: rows.is_sparse().then(|| rows.width() * rows.len()),
            is_single: rows.is_single(),
            is_plain_f32: matches!(rows.plain(), Some(Plain::F32(_))),
            centers: expected_centers(&problem, init).min(if sites > 0 { sites } else { usize::MAX }),
            is_warm: !init.is_empty(),
            has_fixed: !fixed.is_empty(),
            sites,
            vertices: 0,
            prepared_bytes: [all, rows].into_iter().chain(&merged).map(Rows::owned_bytes).sum(),
            is_frugal: false,
            threads: rayon::current_num_threads(),
        };
        work(Prepared {
            embedding,
            all,
            problem,
            init,
            listed: listed.as_ref(),
            terms,
            shape,
            settings,
            given,
            scale,
            runner,
        })
    })
}

/// With an opening cost, as many as cutting cells finds worth their price.
fn expected_centers(problem: &FreeProblem, init: &[f64]) -> usize {
    let (FreeProblem { merged, fixed, context, .. }, objective) = (problem, problem.context.objective.uniform());
    let most = objective.max_centers().min(merged.len() + fixed.len() / merged.dim());
    if objective.wants_all_centers() {
        return most;
    }
    // The more columns and the lower the power, the less of a cell's cost one cut saves.
    let power = objective.loss().power();
    let cost = (tuning::SPLIT_PAYS_AT + merged.dim() as f64) / power * objective.opening_cost();
    let cells = Cells::new(merged, Limit { cost, ..Limit::count(most, power) }, context.monitor);
    cells.len().max((fixed.len() + init.len()) / merged.dim()).min(most)
}

impl Prepared<'_> {
    /// The plan that `make` gives: a frugal one, unless there is clearly room for the usual.
    pub fn plan<T>(&self, make: fn(&Shape, &Settings) -> Plan<T>) -> Plan<T> {
        let usual = make(&self.shape, &self.settings);
        let has_room = is_available(usual.largest().memory().saturating_mul(tuning::MEMORY_MARGIN));
        if has_room { usual } else { make(&Shape { is_frugal: true, ..self.shape }, &self.settings) }
    }

    /// Runs a plan. `export` tells what the finished `fit` found.
    pub fn run<S: State>(
        mut self,
        plan: &Plan<S::Task>,
        mut fit: S,
        export: impl FnOnce(S) -> Found,
    ) -> Result<Solution> {
        let (embedding, Context { monitor, devices, .. }) = (self.embedding, self.problem.context);
        devices.expect(plan.scanning_work());
        let assigner =
            Assigner { rows: self.all, loss: embedding.loss, scale: embedding.scale, settings: &self.given, devices };
        let stopped = self.runner.run(plan, &mut fit, |time_left| assigner.time_pass(self.shape.centers, time_left))?;
        let Found { centers, bound, site_costs } = export(fit);
        // The cost is that of the centers as the user gets them.
        let embedded = embedding.centers("centers", &centers)?;
        let goes_on = || {
            monitor.keep_alive_with(&embedded);
            true
        };
        let (assignment, stages) = self.runner.finish(plan, || assigner.assign(&embedded, goes_on).unwrap_or_default());
        let assignment = assignment.with_site_costs(site_costs);
        Outcome { centers, assignment, stages, stopped, bound }.into_fitted(&self.given, self.scale, devices)
    }
}
