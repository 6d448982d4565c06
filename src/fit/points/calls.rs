//! The calls on points: fits, their plans, and baselines.

use std::time::Instant;

use super::dispatch::{Recipe, outline, solve};
use super::prepare::{Input, on_points};
use crate::fit::call::{on_threads, recorded};
use crate::fit::limited::on_points as limited;
use crate::problem::{Baseline, Metric, Options, Points, Result, Settings, Solution, require};
use crate::runner::{PlannedStage, Runner};

fn call<T: Send>(
    points: &Points,
    options: &Options,
    work: impl FnOnce(&Input, Runner) -> Result<T> + Send,
) -> Result<T> {
    let (started, given) = (Instant::now(), options.check_fit(2.0, points.dim())?);
    if let Some(rules) = options.lloyd {
        require(is_plain(options, &given), "the problem for Lloyd steps", "plain k-means")?;
        let is_whole =
            options.init.as_ref().is_some_and(|init| init.len() / points.dim() == given.objective.max_centers());
        require(is_whole, "the start for Lloyd steps", "k starting centers")?;
        require(rules.max_steps > 0, "the number of Lloyd steps", "at least 1")?;
        require(rules.tolerance >= 0.0, "the tolerance of Lloyd steps", "at least 0")?;
    }
    on_threads(options.threads, || on_points(points, options, given, started, work))
}

fn is_plain(options: &Options, given: &Settings) -> bool {
    options.is_k_means(given) && options.fixed.is_empty() && options.metric == Metric::Euclidean
}

pub(crate) fn fit(points: &Points, options: &Options) -> Result<Solution> {
    call(points, options, |input, runner| {
        let solution = match options.has_limits() {
            true => limited::fit(input, runner),
            false => input.prepare(None, |job| solve(job, Recipe::Asked, runner)),
        };
        Ok(recorded(solution?, input.devices.monitor))
    })
}

pub(crate) fn plan(points: &Points, options: &Options) -> Result<Vec<PlannedStage>> {
    call(points, options, |input, _| match options.has_limits() {
        true => limited::plan(input),
        false => input.prepare(None, |job| Ok(outline(job, Recipe::Asked)?.stages().cloned().collect())),
    })
}

pub(crate) fn baseline(points: &Points, method: Baseline, options: &Options) -> Result<Solution> {
    call(points, options, |input, runner| {
        require(is_plain(options, &input.given), "the problem for a baseline", "plain k-means")?;
        let solution = input.prepare(Some("a baseline"), |job| solve(job, Recipe::Baseline(method), runner))?;
        Ok(recorded(solution, input.devices.monitor))
    })
}
