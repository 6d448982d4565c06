//! Limits on size among points.

use std::time::Instant;

use super::check::{Room, check_limits};
use super::solve::{Limited, Working, planned, relaxation};
use crate::api::prepare::{Prepared, prepare};
use crate::api::terms::{SiteTerms, given_sites};
use crate::api::units::weight_scale;
use crate::location::PointSites;
use crate::location::flows::{Free, Limits, SiteOracle, Sited};
use crate::numeric::squared_distance;
use crate::plan::PlannedStage;
use crate::problem::{Options, Points, Result, Settings, Solution};
use crate::rows::Rows;

const PURPOSE: Option<&str> = Some("a limit on size");

type Call<T> = fn(&Points, &Options) -> Result<T>;

/// `fit` solves the problem without limits.
pub(in crate::api) fn fit_points(points: &Points, options: &Options, fit: Call<Solution>) -> Result<Solution> {
    let (started, (settings, limits)) = (Instant::now(), check(points, options)?);
    let weights = Vec::from_iter((0..points.rows()).map(|row| points.weight(row)));
    let scale_of_weights = weight_scale(weights.iter().copied());
    let limited = Limited::new(options, settings, limits, weights, |options| fit(points, options))?;
    prepare(points, options, settings, PURPOSE, started, |prepared| {
        let Prepared { embedding, all, problem, listed, shape, terms, runner, .. } = prepared;
        let (dim, context, fixed) = (all.dim(), problem.context, problem.fixed.len() / all.dim());
        let start = problem.starting_centers(&embedding.centers("centers", limited.start())?);
        let others = listed.into_iter().cloned().chain([Rows::new(&start[..], dim)]);
        let longest = embedding.loss.distance(squared_diameter(all, others));
        let scales = (embedding.scale, scale_of_weights);
        if shape.sites == 0 {
            let (geometry, start) = (&Free::new(all, context), start.chunks(dim).map(Vec::from).collect());
            let working = Working { geometry, context, shape, start, fixed, longest, scales };
            return limited
                .solve(working, runner, |centers| (embedding.export_fitted(centers.concat(), &options.fixed), 0.0));
        }
        // The weights come with each level, and a row without one is a client too.
        let clients = &all.view().unweighted();
        let sites = &PointSites::new(clients, listed.unwrap_or(clients), problem.fixed, listed.is_none(), context);
        let oracle = &SiteOracle::new(sites, options.site_costs.is_some() || options.site_capacities.is_some());
        let (geometry, start) = (&Sited::new(oracle, (0..all.len() as u32).collect()), sites.snap_start(&start));
        let working = Working { geometry, context, shape, start, fixed, longest, scales };
        limited.solve(working, runner, |open| {
            (PointSites::places(&given_sites(points, options), &options.fixed, &open), terms.cost_of(&open))
        })
    })
}

/// `plan` plans the problem without limits.
pub(in crate::api) fn plan_points(
    points: &Points,
    options: &Options,
    plan: Call<Vec<PlannedStage>>,
) -> Result<Vec<PlannedStage>> {
    let (settings, limits) = check(points, options)?;
    let relaxed = relaxation(options, &settings, &limits).map(|options| plan(points, &options)).transpose()?;
    prepare(points, options, settings, PURPOSE, Instant::now(), |prepared| {
        Ok(planned(relaxed, &limits, &prepared.shape, &settings))
    })
}

fn check(points: &Points, options: &Options) -> Result<(Settings, Limits)> {
    let (settings, terms) = (options.check_fit(2.0, points.dim())?, SiteTerms::of_points(points, options)?);
    let (listed, fixed) = (given_sites(points, options).len(), options.fixed.len() / points.dim());
    let numbers = (options.sites.is_some() || options.medoids).then(|| Vec::from_iter(0..(listed + fixed) as u32));
    let sites = numbers.as_ref().map(|numbers| (&numbers[..], &numbers[listed..]));
    Ok((
        settings,
        check_limits(options, &settings, points.rows(), Room { sites, capacities: &terms.capacities, fixed })?,
    ))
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
    4.0 * furthest
}
