//! The plan for centers anywhere in space: a search, and then any proof and exhaustive search.

use super::steps::search_steps;
use super::task::Task;
use crate::bounds::{MAX_BOX_COLUMNS, Proving};
use crate::fit::memory;
use crate::fit::plan::{PROOF, TIME, around, hint_effort, outlasts_proof, plain_search, proof_share};
use crate::fit::shape::{Shape, View};
use crate::problem::{Settings, Stage};
use crate::runner::{Claim, Memory, Plan, Step, peak};
use crate::search::Exhaustion;

pub(crate) fn plan(shape: &Shape, settings: &Settings) -> Plan<Task> {
    let mut steps = search_steps(shape, settings);
    let (all, warm) = (View::of(shape, shape.clients), Shape { is_warm: true, ..*shape });
    let held = memory::prepared(shape) + memory::centers(all, 2);
    let restart = |name, from_hint, effort| {
        let steps = search_steps(&warm, &plain_search(settings, effort));
        let memory = peak(&steps);
        Step::new(name, Stage::Search, Task::Restart { from_hint, steps }, all, memory)
    };
    if settings.certify {
        let pairs = ((1.0 + settings.finite_effort()).sqrt()
            * (PROOF.box_pairs + PROOF.box_pairs_per_row * all.rows as f64)) as usize;
        let boxes = (all.columns <= MAX_BOX_COLUMNS).then(|| (Proving::new(settings), pairs));
        let is_spectral = has_spectral_bound(shape, settings);
        let memory = match boxes {
            Some(_) => memory::box_proof(all, pairs, settings),
            None if is_spectral => memory::spectral_proof(all),
            None => Memory::default(),
        };
        let certify = Step::new("certify", Stage::Certify, Task::Certify { is_spectral, boxes }, all, held + memory);
        // Even with no time left there is a bound to report.
        steps.push(certify.claiming(Claim::Required(0.0)).sharing(proof_share(settings)));
        if boxes.is_some() && settings.effort > 0.0 {
            steps.push(restart("retry", true, hint_effort(settings)).sharing(TIME.middle));
        }
    }
    if outlasts_proof(settings) {
        steps.push(restart("resume", false, settings.effort));
    }
    if settings.exhaustive {
        let task =
            Task::Exhaust(Exhaustion::new(settings, shape.rows), search_steps(&warm, &plain_search(settings, 0.0)));
        steps.push(Step::new(
            "exhaust",
            Stage::Exhaust,
            task,
            all,
            held + memory::exhaustion(all.rows, shape.distinct),
        ));
    }
    around(steps, shape, settings)
}

pub(crate) fn has_spectral_bound(shape: &Shape, settings: &Settings) -> bool {
    settings.loss().is_squared() && shape.columns <= PROOF.spectral_columns
}
