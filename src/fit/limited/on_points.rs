//! Limits on size among points.

use rayon::prelude::*;

use super::check::Room;
use super::plan::{LIMITS, priced_scans, pricing};
use super::solve::{Limited, Working};
use crate::fit::free::FreeFit;
use crate::fit::outcome::Found;
use crate::fit::plan::around;
use crate::fit::points::dispatch::{Recipe, outline, solve};
use crate::fit::points::numbering::numbering;
use crate::fit::points::prepare::{Input, Job};
use crate::fit::terms::{SiteTerms, given_sites};
use crate::geometry::{relabel, reorder};
use crate::kmeans::hartigan::Scans;
use crate::location::PointSites;
use crate::location::flows::{Free, SiteOracle, Sited};
use crate::numeric::{squared_distance, squared_length};
use crate::objective::SizeLimit;
use crate::problem::{Result, Settings, Solution};
use crate::rows::{ROWS, Rows};
use crate::runner::{PlannedStage, Runner, check_plan};

const PURPOSE: Option<&str> = Some("a limit on size");

fn limited<'a>(&Input { points, options, given, .. }: &Input<'a>) -> Result<Limited<'a, f64>> {
    let (terms, weights) = (SiteTerms::of_points(points, options)?, (0..points.rows()).map(|row| points.weight(row)));
    let (listed, fixed) = (given_sites(points, options).len(), options.fixed.len() / points.dim());
    let numbers = (options.sites.is_some() || options.medoids).then(|| Vec::from_iter(0..(listed + fixed) as u32));
    let sites = numbers.as_ref().map(|numbers| (&numbers[..], &numbers[listed..]));
    let is_irregular = sites.is_some() && points.dim() >= ROWS.wide_columns;
    Limited::new(options, given, weights.collect(), Room { sites, capacities: &terms.capacities, fixed }, is_irregular)
}

/// The passes under prices and the limit for them, if they suit the problem.
fn pricing_for(job: &Job, limited: &Limited<f64>) -> Option<(Scans, SizeLimit)> {
    let (k, is_unweighted) = (job.shape.centers, job.input.points.weights().is_none());
    let limit =
        limited.row_limit(k).filter(|limit| is_unweighted && limit.most_clusters(job.shape.rows as i64) >= k)?;
    Some((priced_scans(&job.shape, &job.settings)?, limit))
}

/// The centers in working coordinates and their prices after those passes, which start as the plain fit's do.
fn priced(job: &Job, limited: &Limited<f64>, runner: Runner) -> Result<Option<(Vec<f64>, Vec<f64>)>> {
    let Some((scans, limit)) = pricing_for(job, limited) else { return Ok(None) };
    let (step, start) = pricing(&job.shape, &job.settings, scans);
    check_plan(&around(vec![step.clone()], &job.shape, &job.settings))?;
    Ok(runner.stage(step.stage.name(), step.progress, LIMITS.pricing_share, |runner| {
        FreeFit::run(job.problem, runner, &start, job.init).0.within(scans, limit)
    }))
}

pub(in crate::fit) fn plan(input: &Input) -> Result<Vec<PlannedStage>> {
    let mut limited = limited(input)?;
    let (shape, price) = input.prepare(PURPOSE, |job| {
        Ok((job.shape, pricing_for(job, &limited).map(|(scans, _)| pricing(&job.shape, &job.settings, scans).0.stage)))
    })?;
    limited.is_priced = price.is_some();
    let relaxed = |&given: &Settings| Input { given, ..*input }.prepare(None, |job| outline(job, Recipe::Search));
    Ok(price.into_iter().chain(limited.planned(&shape, relaxed)?).collect())
}

pub(in crate::fit) fn fit(input: &Input, runner: Runner) -> Result<Solution> {
    let mut limited = limited(input)?;
    let is_wide = input.points.dim() >= ROWS.wide_columns;
    let priced = if is_wide { input.prepare(PURPOSE, |job| priced(job, &limited, runner))? } else { None };
    limited.is_priced = priced.is_some();
    limited.relax(runner, |&given, runner| {
        Input { given, ..*input }.prepare(None, |job| solve(job, Recipe::Search, runner))
    })?;
    input.prepare(PURPOSE, |job| {
        let (Job { all, problem, listed, shape, scale, .. }, Input { options, embedding, .. }) = (*job, *input);
        let (dim, context, fixed) = (all.dim(), problem.context, problem.fixed_count());
        let (start, prices) = match priced {
            Some((centers, prices)) => (centers, Some(prices)),
            None => (problem.starting_centers(&embedding.centers("centers", limited.start())?), None),
        };
        let others = listed.into_iter().cloned().chain([Rows::new(&start[..], dim)]);
        let longest = embedding.loss.distance(squared_diameter(all, others));
        let solution = if shape.sites == 0 {
            let (geometry, start) = (&Free::new(all, context), start.chunks(dim).map(Vec::from).collect());
            limited.solve(
                Working { geometry, context, shape, start, prices, fixed, longest, scale },
                runner,
                |centers, stopped| Found::new(embedding.export_fitted(centers.concat(), &options.fixed), stopped),
            )?
        } else {
            // The weights come with each level, and a row without one is a client too.
            let clients = &all.view().unweighted();
            let sites = &PointSites::new(clients, listed.unwrap_or(clients), problem.fixed, listed.is_none(), context);
            let oracle = &SiteOracle::new(sites, options.site_costs.is_some() || options.site_capacities.is_some());
            let (geometry, start) = (&Sited::new(oracle, (0..all.len() as u32).collect()), sites.snap_start(&start));
            let working = Working { geometry, context, shape, start, prices, fixed, longest, scale };
            limited.solve(working, runner, |open, stopped| job.found_on_sites(&open, stopped))?
        };
        let order = numbering(job, &solution.centers, job.init)?;
        Ok(renumbered(solution, &order))
    })
}

/// The same solution, with its centers in this `order`.
fn renumbered(mut solution: Solution, order: &[usize]) -> Solution {
    relabel(&mut solution.rows.labels, order);
    (solution.rows.sizes, solution.loads) =
        order.iter().map(|&old| (solution.sizes()[old], solution.loads[old])).unzip();
    reorder(&mut solution.centers, order);
    solution
}

/// At least the squared distance between any two of the rows and the others.
fn squared_diameter<'a>(rows: &Rows<'a>, others: impl Iterator<Item = Rows<'a>>) -> f64 {
    let first = rows.row(0);
    let furthest = |rows: &Rows| {
        let all = (0..rows.len()).into_par_iter().with_min_len(rows.rows_per_task());
        let measure = |place: &mut Vec<f64>, row: usize| {
            rows.read(row, place);
            squared_distance(place, &first)
        };
        all.map_init(|| first.clone(), measure).reduce(|| 0.0, f64::max)
    };
    let furthest = others.map(|rows| furthest(&rows)).fold(furthest(rows), f64::max);
    // A mean of equal rows can lie off them by rounding.
    4.0 * furthest + 1e-24 * squared_length(&first)
}
