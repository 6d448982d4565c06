//! A fit with free centers from start to proof.

use super::outcome::{Goals, Outcome};
use crate::bound::{Boxes, Incumbent, MAX_BOX_DIM, MAX_SPECTRAL_DIM, prove, spectral_bound};
use crate::discrete::{self, Assignment, Ground, Scatter};
use crate::euclid::{self, Task};
use crate::problem::{Loss, Result, Stopped, SwapCounts};

pub(super) fn solve(task: Task, goals: &Goals) -> Result<Outcome<f64>> {
    let (dim, run) = (task.points.dim(), task.run);
    if goals.exhaustive {
        let (fixed, max_centers) = (task.fixed.len() / dim, run.settings.objective.max_centers);
        let distinct = Scatter::new(task.points, task.points, &[], task.loss).distinct(&[]).sites().len();
        discrete::check_neighborhood(
            task.points.rows(),
            distinct + max_centers.min(distinct + fixed),
            fixed,
            &run.settings,
        )?;
    }
    let spectral = task.loss.power == 2.0 && dim <= MAX_SPECTRAL_DIM;
    if goals.certify && dim > MAX_BOX_DIM {
        run.monitor.note(match spectral {
            true => format!("above {MAX_BOX_DIM} dimensions the lower bound comes from principal axes, and is loose"),
            false => format!("no lower bound is offered for this power with free centers in {dim} dimensions; medoids and sites have one"),
        });
    }
    let mut swaps = SwapCounts::default();
    let (centers, stopped) = goals.searching(run, || euclid::solve(&task, &mut swaps));
    let mut outcome = Outcome { centers, stopped, swaps, bound: None };
    // The search ran on a summary or off the sphere, where a gain can be a loss on the rows.
    if let Some(start) = task.given_centers().filter(|_| task.init.is_some()) {
        keep_better(&task, &mut outcome.centers, start);
    }
    if goals.certify {
        let from_axes =
            spectral.then(|| spectral_bound(task.points, run.settings.objective, task.fixed.len() / dim, run.monitor));
        outcome.bound = from_axes
            .into_iter()
            .chain((dim <= MAX_BOX_DIM).then(|| prove_by_boxes(&task, goals, &mut outcome)))
            .reduce(f64::max);
    }
    if goals.exhaustive {
        outcome.stopped = exhaust(&task, goals, &mut outcome);
    }
    Ok(outcome)
}

fn keep_better(task: &Task, centers: &mut Vec<f64>, other: Vec<f64>) {
    let total = |centers: &[f64]| {
        task.run
            .settings
            .objective
            .total(Assignment::of_points(task.points, centers, task.loss).total(), centers.len() / task.points.dim())
    };
    if total(&other) < total(centers) {
        *centers = other;
    }
}

/// On a sphere this bounds the cost with chords and centers anywhere, which is no higher.
fn prove_by_boxes(task: &Task, goals: &Goals, outcome: &mut Outcome<f64>) -> f64 {
    let (points, run, dim) = (task.points, task.run, task.points.dim());
    let assign = |centers: &[f64]| Assignment::of_points(points, centers, Loss::flat(task.loss.power));
    let weights = (0..points.rows()).map(|row| points.weight(row)).collect();
    let open = outcome.centers.len() / dim;
    let incumbent =
        Incumbent::new(assign(&outcome.centers), weights, open, task.fixed.len() / dim, || assign(task.fixed).costs);
    let cost = run.settings.objective.total(incumbent.assignment.total(), open);
    let mut boxes = Boxes::new(points, task.loss.power, goals.bound_memory, run.settings.care(), run.monitor);
    let proof = goals.proving(run, || prove(&mut boxes, &incumbent, run, |bound| Goals::meets(bound, cost)));
    if !proof.hint.is_empty() && !Goals::meets(proof.bound, cost) {
        let other = goals.following_hint(run, |run| {
            euclid::solve(&Task { init: Some(&proof.hint), run, ..*task }, &mut outcome.swaps).0
        });
        other.into_iter().for_each(|other| keep_better(task, &mut outcome.centers, other));
    }
    proof.bound
}

/// The candidates are the distinct points and the present centers. After a gain the centers settle, which changes
/// that list, so the search runs again until it finds nothing.
fn exhaust(task: &Task, goals: &Goals, outcome: &mut Outcome<f64>) -> Stopped {
    loop {
        let ground = Scatter::new(task.points, task.points, &outcome.centers, task.loss);
        let (mut open, accepted) = (ground.extra_sites(), outcome.swaps.accepted);
        let ground = ground.distinct(&open);
        let stopped = discrete::exhaust(
            &ground,
            &mut open,
            task.fixed.len() / task.points.dim(),
            goals.rows,
            task.run,
            &mut outcome.swaps,
        );
        outcome.centers = ground.export(&open);
        if outcome.swaps.accepted == accepted || stopped != Stopped::LocalOptimum {
            return stopped;
        }
        let run = task.run.with_effort(0.0);
        let settled = euclid::solve(&Task { init: Some(&outcome.centers), run, ..*task }, &mut outcome.swaps).0;
        keep_better(task, &mut outcome.centers, settled);
    }
}
