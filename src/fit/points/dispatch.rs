//! The one place where a job on points gets its kind of fit, and where that is run.

use super::numbering::numbering;
use super::prepare::Job;
use crate::fit::assign::Assigner;
use crate::fit::outcome::Found;
use crate::fit::plan::scanning_work;
use crate::fit::shape::Shape;
use crate::fit::{free, line, lloyd, sites, stream};
use crate::geometry::{relabel, reorder};
use crate::problem::{Baseline, Error, FinalAssignment, Result, Settings, Solution, Stopped};
use crate::runner::{MEMORY_MARGIN, Plan, Runner, Step, is_available};

/// The most times that idle centers move to costly rows. It only guards against a cost that is all rounding.
const MOST_REFILLS: usize = 16;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::fit) enum Recipe {
    /// What the caller asked for: any Lloyd steps, then a search, with the centers numbered after the starting ones.
    Asked,
    /// The search alone, as a part of another fit.
    Search,
    /// The same, as its last part. The centers are numbered as if there had been no start.
    Finish,
    /// A short search from centers that suited nearly the same rows.
    Follow,
    Baseline(Baseline),
}

/// A plan, with the way to run its steps from some centers.
struct Dispatched<'a> {
    outline: Plan<()>,
    run: Run<'a>,
}

type Run<'a> = Box<dyn FnOnce(Runner, &[f64]) -> Found<f64> + 'a>;
type Stages<T> = fn(&Job, Runner, &[Step<T>], &[f64]) -> Found<f64>;

/// The plan that `make` gives is a frugal one, unless there is clearly room for the usual.
fn planned<'a, T: 'a>(job: &'a Job, make: impl Fn(&Shape, &Settings) -> Plan<T>, stages: Stages<T>) -> Dispatched<'a> {
    let mut plan = make(&job.shape, &job.settings);
    if !is_available(plan.largest().memory().saturating_mul(MEMORY_MARGIN)) {
        plan = make(&Shape { is_frugal: true, ..job.shape }, &job.settings);
    }
    Dispatched { outline: plan.outline(), run: Box::new(move |runner, init| stages(job, runner, &plan.steps, init)) }
}

fn dispatch<'a>(job: &'a Job, recipe: Recipe) -> Result<Dispatched<'a>> {
    let mut dispatched = match recipe {
        Recipe::Baseline(method) => planned(job, |shape, settings| lloyd::plan(method, shape, settings), lloyd::run),
        _ if line::is_exact(&job.shape, &job.settings) => planned(job, line::plan, line::run),
        Recipe::Follow => planned(job, stream::plan, free::run),
        _ if job.shape.sites > 0 => sites::check(job).map(|()| planned(job, sites::plan, sites::run))?,
        _ => free::check(job).map(|()| planned(job, free::plan, free::run))?,
    };
    dispatched.outline.steps.splice(..0, first_steps(job, recipe).map(|step| step.outline()));
    Ok(dispatched)
}

/// The Lloyd steps that come before the search.
fn first_steps(job: &Job, recipe: Recipe) -> Option<Step<lloyd::Task>> {
    job.input.options.lloyd.filter(|_| recipe == Recipe::Asked).map(|rules| lloyd::before_search(rules, &job.shape))
}

pub(in crate::fit) fn outline(job: &Job, recipe: Recipe) -> Result<Plan<()>> {
    Ok(dispatch(job, recipe)?.outline)
}

/// The solution has no record of the call yet.
pub(in crate::fit) fn solve(job: &Job, recipe: Recipe, runner: Runner) -> Result<Solution> {
    let (Dispatched { outline, run }, assigner) = (dispatch(job, recipe)?, job.assigner());
    let (embedding, monitor) = (job.input.embedding, job.problem.context.monitor);
    job.input.devices.open_for(job.all, scanning_work(&outline))?;
    let runner = runner.begin(&outline, |time_left| assigner.time_pass(job.shape.centers, time_left))?;
    let search = |start: &[f64]| {
        let mut found = run(runner, start);
        if matches!(recipe, Recipe::Asked | Recipe::Finish) {
            let order = numbering(job, &found.centers, if recipe == Recipe::Asked { start } else { &[] })?;
            reorder(&mut found.centers, &order);
            relabel(&mut found.hints, &order);
        }
        Ok(found)
    };
    let mut found = match first_steps(job, recipe).map(|step| lloyd::run(job, runner, &[step], job.init)) {
        Some(stepped) if stepped.stopped == Stopped::MaxIter || monitor.is_cancelled() => stepped,
        Some(Found { centers, lloyd_steps, .. }) => {
            Found { lloyd_steps, ..search(&embedding.centers("centers", &centers)?)? }
        }
        None => search(job.init)?,
    };
    // Lloyd's algorithm keeps its own rules for idle centers, and a fit on sites has left none.
    let refills = job.shape.sites == 0 && found.stopped != Stopped::MaxIter && !matches!(recipe, Recipe::Baseline(_));
    let mut rounds = 0..if refills { MOST_REFILLS } else { 0 };
    let rows = runner.finish(&outline, || {
        let mut earlier = None;
        loop {
            // The cost is that of the centers as the user gets them.
            let embedded = embedding.centers("centers", &found.centers)?;
            let keep_alive = || monitor.keep_alive_with(&embedded);
            // On the way to the user and back, a center that served rows may have moved by a last bit.
            let has_stayed = |(before, rows): &(Vec<f64>, FinalAssignment)| {
                let mut pairs = before.chunks(job.all.dim()).zip(embedded.chunks(job.all.dim())).zip(&rows.sizes);
                pairs.all(|((before, after), &size)| size == 0 || before == after)
            };
            let rows = match earlier.take().filter(has_stayed) {
                Some((_, rows)) => assigner.reassign(&embedded, &rows, keep_alive),
                None => Assigner { hints: &found.hints, ..assigner }.assign(&embedded, keep_alive),
            };
            let refilled = rounds.next().and_then(|_| free::refilled(job, &embedded, &rows.sizes));
            let Some(centers) = refilled else { return Ok::<_, Error>(rows) };
            earlier = Some((embedded.into_owned(), rows));
            found.centers = embedding.export_fitted(centers, &job.input.options.fixed);
        }
    })?;
    found.fitted(rows, &job.input.given, job.scale, monitor)
}
