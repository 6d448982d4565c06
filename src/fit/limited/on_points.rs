//! Limits on size among points.

use super::check::Room;
use super::solve::{Limited, Working};
use crate::fit::outcome::Found;
use crate::fit::points::dispatch::{Recipe, outline, solve};
use crate::fit::points::numbering::numbering;
use crate::fit::points::prepare::{Input, Job};
use crate::fit::terms::{SiteTerms, given_sites};
use crate::geometry::reorder;
use crate::location::PointSites;
use crate::location::flows::{Free, SiteOracle, Sited};
use crate::numeric::{squared_distance, squared_length};
use crate::problem::{Result, Solution};
use crate::rows::{ROWS, Rows};
use crate::runner::{PlannedStage, Runner};

const PURPOSE: Option<&str> = Some("a limit on size");

fn limited<'a>(&Input { points, options, given, .. }: &Input<'a>) -> Result<Limited<'a, f64>> {
    let (terms, weights) = (SiteTerms::of_points(points, options)?, (0..points.rows()).map(|row| points.weight(row)));
    let (listed, fixed) = (given_sites(points, options).len(), options.fixed.len() / points.dim());
    let numbers = (options.sites.is_some() || options.medoids).then(|| Vec::from_iter(0..(listed + fixed) as u32));
    let sites = numbers.as_ref().map(|numbers| (&numbers[..], &numbers[listed..]));
    let is_irregular = sites.is_some() && points.dim() >= ROWS.wide_columns;
    Limited::new(options, given, weights.collect(), Room { sites, capacities: &terms.capacities, fixed }, is_irregular)
}

pub(in crate::fit) fn plan(input: &Input) -> Result<Vec<PlannedStage>> {
    let (limited, shape) = (limited(input)?, input.prepare(PURPOSE, |job| Ok(job.shape))?);
    limited.planned(&shape, |&given| Input { given, ..*input }.prepare(None, |job| outline(job, Recipe::Search)))
}

pub(in crate::fit) fn fit(input: &Input, runner: Runner) -> Result<Solution> {
    let mut limited = limited(input)?;
    limited.relax(runner, |&given, runner| {
        Input { given, ..*input }.prepare(None, |job| solve(job, Recipe::Search, runner))
    })?;
    input.prepare(PURPOSE, |job| {
        let (Job { all, problem, listed, shape, scale, .. }, Input { options, embedding, .. }) = (*job, *input);
        let (dim, context, fixed) = (all.dim(), problem.context, problem.fixed_count());
        let start = problem.starting_centers(&embedding.centers("centers", limited.start())?);
        let others = listed.into_iter().cloned().chain([Rows::new(&start[..], dim)]);
        let longest = embedding.loss.distance(squared_diameter(all, others));
        let solution = if shape.sites == 0 {
            let (geometry, start) = (&Free::new(all, context), start.chunks(dim).map(Vec::from).collect());
            limited.solve(
                Working { geometry, context, shape, start, fixed, longest, scale },
                runner,
                |centers, stopped| Found::new(embedding.export_fitted(centers.concat(), &options.fixed), stopped),
            )?
        } else {
            // The weights come with each level, and a row without one is a client too.
            let clients = &all.view().unweighted();
            let sites = &PointSites::new(clients, listed.unwrap_or(clients), problem.fixed, listed.is_none(), context);
            let oracle = &SiteOracle::new(sites, options.site_costs.is_some() || options.site_capacities.is_some());
            let (geometry, start) = (&Sited::new(oracle, (0..all.len() as u32).collect()), sites.snap_start(&start));
            let working = Working { geometry, context, shape, start, fixed, longest, scale };
            limited.solve(working, runner, |open, stopped| job.found_on_sites(&open, stopped))?
        };
        let order = numbering(job, &solution.centers, job.init)?;
        Ok(renumbered(solution, &order))
    })
}

/// The same solution, with its centers in this `order`.
fn renumbered(mut solution: Solution, order: &[usize]) -> Solution {
    let mut numbers = vec![0; order.len()];
    order.iter().zip(0..).for_each(|(&old, new)| numbers[old] = new);
    solution.rows.labels.iter_mut().for_each(|label| *label = numbers[*label as usize]);
    (solution.rows.sizes, solution.loads) =
        order.iter().map(|&old| (solution.sizes()[old], solution.loads[old])).unzip();
    reorder(&mut solution.centers, order);
    solution
}

/// At least the squared distance between any two of the rows and the others.
fn squared_diameter<'a>(rows: &Rows<'a>, others: impl Iterator<Item = Rows<'a>>) -> f64 {
    let (first, mut place, mut furthest) = (rows.row(0), vec![0.0; rows.dim()], 0.0f64);
    let mut measure = |rows: &Rows| {
        for row in 0..rows.len() {
            rows.read(row, &mut place);
            furthest = furthest.max(squared_distance(&place, &first));
        }
    };
    measure(rows);
    others.for_each(|rows| measure(&rows));
    // A mean of equal rows can lie off them by rounding.
    4.0 * furthest + 1e-24 * squared_length(&first)
}
