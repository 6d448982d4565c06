//! Exact fits of one column.

use super::prepare::{Found, Prepared};
use super::terms::given_sites;
use crate::location::PointSites;
use crate::plan::Plan;
use crate::plan::line::{Task, plan};
use crate::problem::{Options, Points, Result, Solution};
use crate::rows::Rows;
use crate::stages::LineFit;

/// `None` unless the problem is one that is solved exactly.
pub(super) fn plan_line(prepared: &Prepared) -> Option<Plan<Task>> {
    plan(&prepared.shape, &prepared.settings).filter(|_| prepared.problem.fixed.is_empty())
}

pub(super) fn fit_line(prepared: Prepared, plan: &Plan<Task>, points: &Points, options: &Options) -> Result<Solution> {
    let Prepared { embedding, all, problem, init, listed, settings, .. } = prepared;
    let sites = listed.or(options.medoids.then_some(all));
    let fit = LineFit {
        rows: problem.merged,
        // A median is a medoid already.
        sites: sites.filter(|_| !(options.medoids && settings.loss().is_linear())),
        init,
        context: problem.context,
        centers: Vec::new(),
        bound: None,
    };
    prepared.run(plan, fit, |LineFit { centers, bound, .. }| {
        let exported = match sites {
            Some(sites) => PointSites::places(&given_sites(points, options), &[], &rows_at(sites, &centers)),
            None => embedding.export(&centers),
        };
        Found::new(exported, bound)
    })
}

/// A row at each of some distinct places, each of which has one.
fn rows_at(rows: &Rows, places: &[f64]) -> Vec<u32> {
    let mut sorted: Vec<(f64, usize)> = places.iter().copied().zip(0..).collect();
    sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let (mut found, mut value) = (vec![0; places.len()], [0.0]);
    for row in 0..rows.len() {
        rows.read(row, &mut value);
        let next = sorted.get(sorted.partition_point(|&(place, _)| place < value[0]));
        if let Some(&(_, at)) = next.filter(|&&(place, _)| place == value[0]) {
            found[at] = row as u32;
        }
    }
    found
}
