//! The first stage of a fit on points: the problem in the solver's units, and its shape.

use std::time::Instant;

use super::embedding::Embedding;
use crate::backend::{Cells, Context, Devices};
use crate::fit::assign::Assigner;
use crate::fit::call::monitored;
use crate::fit::outcome::Found;
use crate::fit::plan::labelling_work;
use crate::fit::shape::Shape;
use crate::fit::terms::{SiteTerms, given_sites};
use crate::fit::units::{CostScale, weighted_rows};
use crate::geometry::distinct;
use crate::kmeans::Limit;
use crate::location::PointSites;
use crate::problem::{Error, Metric, Options, Points, Result, Settings, Solution, Stopped, Values};
use crate::rows::{ROWS, Rows};
use crate::runner::Runner;
use crate::search::GROWTH;

/// The most bytes that sparse rows may stand for where they are read as dense ones.
const MOST_DENSE_BYTES: usize = 2 << 30;

/// Points with the caller's choices, and the way to their working coordinates.
#[derive(Clone, Copy)]
pub(in crate::fit) struct Input<'a> {
    pub points: &'a Points<'a>,
    pub options: &'a Options,
    /// In the user's units.
    pub given: Settings,
    pub embedding: &'a Embedding,
    pub devices: &'a Devices<'a>,
}

/// The clients of a fit, in working coordinates.
#[derive(Clone, Copy)]
pub(in crate::fit) struct PointProblem<'a> {
    /// All of positive weight.
    pub rows: &'a Rows<'a>,
    /// The same, with equal ones merged if that pays.
    pub merged: &'a Rows<'a>,
    pub fixed: &'a [f64],
    /// As in the shape.
    pub centers: usize,
    pub context: Context<'a>,
}

/// A fit that is ready to be planned. Everything is in working coordinates and the solver's units.
#[derive(Clone, Copy)]
pub(in crate::fit) struct Job<'a> {
    pub input: Input<'a>,
    /// Every row, with the user's weights.
    pub all: &'a Rows<'a>,
    pub problem: PointProblem<'a>,
    pub init: &'a [f64],
    /// The sites, if the user listed any.
    pub listed: Option<&'a Rows<'a>>,
    pub terms: &'a SiteTerms,
    pub shape: Shape,
    pub settings: Settings,
    pub scale: CostScale,
    site_costs: &'a [f64],
}

/// The embedding of points with the fixed centers and the sites of the options.
pub(in crate::fit) fn embed(points: &Points, options: &Options, given: &Settings) -> Result<Embedding> {
    let places = [&options.fixed[..], options.sites.as_deref().unwrap_or_default()];
    Embedding::new(points, &places, options, given.loss().power())
}

/// Runs the `work` of a call on points that `started` earlier, on the present threads.
pub(in crate::fit) fn on_points<T>(
    points: &Points,
    options: &Options,
    given: Settings,
    started: Instant,
    work: impl FnOnce(&Input, Runner) -> Result<T>,
) -> Result<T> {
    let embedding = &embed(points, options, &given)?;
    let export = |centers: &[f64]| embedding.export(centers);
    monitored(options, started, export, |runner, devices| {
        work(&Input { points, options, given, embedding, devices }, runner)
    })
}

impl Input<'_> {
    /// Lets `work` carry out the job. Equal rows are merged and zeros are left out where that pays, unless `plain_for`
    /// names something that takes the rows as they are.
    pub fn prepare<T>(&self, plain_for: Option<&'static str>, work: impl FnOnce(&Job) -> Result<T>) -> Result<T> {
        let (Self { points, options, given, embedding, devices }, monitor) = (*self, self.devices.monitor);
        let all = &match plain_for.or_else(|| needs_dense_rows(options, &given)) {
            Some(what) => check_dense(points, what).and_then(|()| embedding.rows("points", points))?,
            None if devices.may_compress() => embedding.compressed_rows(points, monitor)?,
            None => embedding.sparse_rows(points)?,
        };
        devices.open_for(all, 0.0)?;
        let fixed = &embedding.centers("fixed centers", &options.fixed)?;
        let init = &embedding.centers("starting centers", options.init.as_deref().unwrap_or_default())?;
        let listed =
            options.sites.as_ref().map(|sites| Points::checked("sites", sites[..].into(), points.dim())).transpose()?;
        let listed = listed.as_ref().map(|listed| embedding.rows("sites", listed)).transpose()?;
        let ((rows, weight_scale), listed) = (&weighted_rows(all), listed.as_ref());
        let merged = (plain_for.is_none() && rows.dim() < ROWS.wide_columns).then(|| distinct(rows)).flatten();

        let (scale, terms) = (
            CostScale::new(*weight_scale, embedding.scale, given.loss().power()),
            &SiteTerms::of_points(points, options)?,
        );
        let context = Context { objective: given.objective, seed: given.seed, monitor, devices };
        let problem = PointProblem { rows, merged: merged.as_ref().unwrap_or(rows), fixed, centers: 0, context };
        let shape = Shape {
            rows: all.len(),
            clients: rows.len(),
            distinct: problem.merged.len(),
            columns: rows.dim(),
            value_bytes: rows.value_bytes(),
            nonzeros: rows.is_sparse().then(|| rows.width() * rows.len()),
            is_single: rows.is_single(),
            is_plain_f32: matches!(rows.plain(), Some(Values::F32(_))),
            has_fixed: !fixed.is_empty(),
            sites: listed.or(options.medoids.then_some(all)).map_or(0, |sites| sites.len() + problem.fixed_count()),
            prepared_bytes: [all, rows].into_iter().chain(&merged).map(Rows::owned_bytes).sum(),
            threads: rayon::current_num_threads(),
            ..Shape::default()
        };
        let site_costs = &scale.prices(&terms.costs);
        work(
            &Job { input: *self, all, problem, init, listed, terms, shape, settings: given, scale, site_costs }
                .asking(given, init),
        )
    }
}

impl<'a> Job<'a> {
    /// Another fit of the same rows. `given` is in the user's units, and has the same loss.
    pub fn asking(&self, given: Settings, init: &'a [f64]) -> Self {
        let settings =
            Settings { objective: self.scale.objective(given.objective, self.input.embedding.loss), ..given };
        let objective = settings.objective.with_site_costs(self.site_costs);
        let mut problem = self.problem;
        (problem.context.objective, problem.context.seed) = (objective, given.seed);
        let most = if self.shape.sites > 0 { self.shape.sites } else { usize::MAX };
        problem.centers = expected_centers(&problem, init).min(most);
        let shape = Shape { centers: problem.centers, is_warm: !init.is_empty(), ..self.shape };
        Self { input: Input { given, ..self.input }, problem, init, shape, settings, ..*self }
    }

    pub fn assigner(&self) -> Assigner<'_> {
        let Input { embedding, ref given, devices, .. } = self.input;
        Assigner {
            rows: self.all,
            loss: embedding.loss,
            scale: embedding.scale,
            settings: given,
            devices,
            layouts: None,
            hints: &[],
        }
    }

    /// Labels all rows with the user's `centers`. It cannot be stopped.
    pub fn label(&self, centers: Vec<f64>) -> Result<Solution> {
        let (embedded, monitor) = (self.input.embedding.centers("centers", &centers)?, self.problem.context.monitor);
        self.input.devices.open_for(self.all, labelling_work(self.all.len(), self.all.dim(), self.shape.centers))?;
        let rows = self.assigner().assign(&embedded, || monitor.keep_alive());
        Found::new(centers, Stopped::Converged).labelled(rows, &self.input.given)
    }

    /// Centers go back as the user gave their sites, with no round trip through the embedding.
    pub fn found_on_sites(&self, open: &[u32], stopped: Stopped) -> Found<f64> {
        let Input { points, options, .. } = self.input;
        let centers = PointSites::places(&given_sites(points, options), &options.fixed, open);
        Found { site_costs: self.terms.cost_of(open), ..Found::new(centers, stopped) }
    }
}

impl PointProblem<'_> {
    /// The fixed centers, and as many of `init` as there is room for.
    pub fn starting_centers(&self, init: &[f64]) -> Vec<f64> {
        let dim = self.rows.dim();
        let free = init.chunks(dim).filter(|center| !self.fixed.chunks(dim).any(|fixed| fixed == *center));
        self.fixed.chunks(dim).chain(free).take(self.context.objective.max_centers()).flatten().copied().collect()
    }

    pub fn fixed_count(&self) -> usize {
        self.fixed.len() / self.rows.dim()
    }
}

/// With an opening cost, as many as cutting cells finds worth their price.
fn expected_centers(problem: &PointProblem, init: &[f64]) -> usize {
    let (PointProblem { merged, fixed, context, .. }, objective) = (problem, problem.context.objective.uniform());
    let most = objective.max_centers().min(merged.len() + fixed.len() / merged.dim());
    if objective.wants_all_centers() {
        return most;
    }
    // The more columns and the lower the power, the less of a cell's cost one cut saves.
    let power = objective.loss().power();
    let cost = (GROWTH.split_pays_at + merged.dim() as f64) / power * objective.opening_cost();
    let cells = Cells::new(merged, Limit { cost, ..Limit::count(most, power) }, context.monitor);
    cells.len().max((fixed.len() + init.len()) / merged.dim()).min(most)
}

/// What a problem asks for that only the methods for dense rows can do, if anything.
fn needs_dense_rows(options: &Options, settings: &Settings) -> Option<&'static str> {
    let reasons = [
        (options.metric == Metric::Geo, "the geo metric"),
        (options.sites.is_some(), "a list of sites"),
        (!settings.objective.wants_all_centers(), "an opening cost"),
        (!settings.loss().is_squared() && !options.medoids, "a power other than 2 with free centers"),
        (settings.certify, "a lower bound"),
        (settings.exhaustive, "an exhaustive search"),
    ];
    reasons.into_iter().find_map(|(applies, what)| applies.then_some(what))
}

/// Fails if the points are sparse, and `what` would take far longer than their size suggests.
pub(in crate::fit) fn check_dense(points: &Points, what: &'static str) -> Result<()> {
    let (rows, columns, all) = (points.rows(), points.dim(), Rows::of_points(points));
    let bytes = rows.saturating_mul(columns).saturating_mul(all.value_bytes().max(size_of::<f32>()));
    let is_too_large = points.is_sparse() && bytes > MOST_DENSE_BYTES && all.few_nonzeros().is_some();
    if is_too_large { Err(Error::TooSparse { what, rows, columns }) } else { Ok(()) }
}
