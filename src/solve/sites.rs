//! A fit on sites from start to proof, on points and graphs alike.

use super::outcome::{Goals, Outcome};
use crate::bound::{Incumbent, Listed, prove};
use crate::discrete::{self, Ground, Task};
use crate::problem::SwapCounts;

/// `complete` adds to some open sites, fixed ones first, those without which a client would reach none.
/// `grain` divides every cost that a solution can have, or is 0.
pub(super) fn solve<G: Ground>(
    task: Task<G>,
    goals: &Goals,
    grain: f64,
    complete: impl Fn(Vec<u32>) -> Option<Vec<u32>>,
) -> Outcome<u32> {
    let (ground, run, fixed) = (task.ground, task.run, task.fixed);
    let total = |open: &[u32]| run.settings.objective.total(ground.assign(open).total(), open.len());
    // A long search waits for the bound, which may show that a short one was enough.
    let waits = goals.certify && run.settings.effort > 1.0 && run.settings.effort.is_finite();
    let mut swaps = SwapCounts::default();
    let first_task = Task { start: task.start.clone(), run: if waits { run.with_effort(1.0) } else { run }, ..task };
    let (centers, stopped) = goals.searching(run, || discrete::solve(&first_task, &mut swaps));
    let mut outcome = Outcome { centers, stopped, swaps, bound: None };
    if goals.certify {
        let (open, cost) = (&outcome.centers, total(&outcome.centers));
        let incumbent = Incumbent::new(ground.assign(open), ground.weights(), open.len(), fixed, || {
            ground.assign(&open[..fixed]).costs
        });
        let rounded_up = |bound: f64| if grain > 0.0 { (bound / grain).ceil() * grain } else { bound };
        let mut places = Listed::new(ground, open, goals.bound_memory, run.monitor);
        let proof =
            goals.proving(run, || prove(&mut places, &incumbent, run, |bound| Goals::meets(rounded_up(bound), cost)));
        drop(places);
        let bound = rounded_up(proof.bound);
        outcome.bound = Some(bound);
        let kept = &outcome.centers[..fixed];
        let is_useful = !proof.hint.is_empty() && !Goals::meets(bound, cost);
        let start = kept.iter().copied().chain(proof.hint.into_iter().filter(|site| !kept.contains(site))).collect();
        if let Some(start) = is_useful.then(|| complete(start)).flatten() {
            let other =
                goals.following_hint(run, |run| discrete::solve(&Task { start, run, ..task }, &mut outcome.swaps).0);
            outcome.centers = other.filter(|other| total(other) < cost).unwrap_or(outcome.centers);
        }
        if waits && !Goals::meets(bound, total(&outcome.centers)) {
            let rest = Task { start: outcome.centers.clone(), ..task };
            let time_share = if goals.exhaustive { 0.5 } else { 1.0 };
            (outcome.centers, outcome.stopped) =
                run.monitor.within(time_share, || discrete::solve(&rest, &mut outcome.swaps));
        }
    }
    outcome
}
