//! The plan for centers anywhere in space: a search, and then any proof and exhaustive search.

mod search;
mod task;

pub(super) use search::{cutting_steps, search_steps};
pub(crate) use task::{Reduction, Task};

use super::memory::{self, Memory, View};
use super::shape::Shape;
use super::sizes::{self, plain_search};
use super::step::{Claim, Plan, Step, peak};
use crate::bounds::Proving;
use crate::problem::{Settings, Stage};
use crate::search::Exhaustion;
use crate::tuning;

/// The number of boxes that a proof needs grows exponentially with the columns.
pub(crate) const MAX_BOX_COLUMNS: usize = 4;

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
        let (least, per_row) = tuning::BOX_PAIRS;
        let pairs = ((1.0 + settings.finite_effort()).sqrt() * (least + per_row * all.rows as f64)) as usize;
        let boxes = (all.columns <= MAX_BOX_COLUMNS).then(|| (Proving::new(settings), pairs));
        let is_spectral = has_spectral_bound(shape, settings);
        let memory = match boxes {
            Some(_) => memory::box_proof(all, pairs, settings),
            None if is_spectral => memory::spectral_proof(all),
            None => Memory::default(),
        };
        let certify = Step::new("certify", Stage::Certify, Task::Certify { is_spectral, boxes }, all, held + memory);
        // Even with no time left there is a bound to report.
        steps.push(certify.claiming(Claim::Required(0.0)).sharing(sizes::proof_share(settings)));
        if boxes.is_some() && settings.effort > 0.0 {
            steps.push(restart("retry", true, sizes::hint_effort(settings)).sharing(tuning::MIDDLE_SHARE));
        }
    }
    if sizes::outlasts_proof(settings) {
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
    Plan::around(steps, shape, settings)
}

pub(crate) fn has_spectral_bound(shape: &Shape, settings: &Settings) -> bool {
    settings.loss().is_squared() && shape.columns <= tuning::SPECTRAL_COLUMNS
}
