//! The steps from sparse rows to their means: cuts for a start, and then Hartigan's passes with breaths.
//!
//! Projections and cells would be dense, so all steps work on the rows themselves.

use super::memory::{self, View};
use super::scans::Scans;
use super::shape::Shape;
use super::step::{Claim, Plan, Step};
use crate::problem::{Settings, Stage};

#[derive(Debug, Clone, Copy)]
pub(crate) enum Task {
    /// Groups the rows by the given centers, and cuts the groups until there are so many.
    Start {
        centers: usize,
    },
    Refine(Scans),
}

pub(crate) fn plan(shape: &Shape, settings: &Settings) -> Plan<Task> {
    Plan::around(steps(shape, settings), shape, settings)
}

pub(super) fn steps(shape: &Shape, settings: &Settings) -> Vec<Step<Task>> {
    steps_with(shape, Scans::of_sparse(shape.centers, settings))
}

pub(super) fn steps_with(shape: &Shape, scans: Scans) -> Vec<Step<Task>> {
    let all = View::of(shape, shape.clients);
    let (held, centers) = (memory::prepared(shape) + memory::sparse_groups(shape), shape.centers);
    let table = memory::sparse_hartigan(shape, centers + scans.most_splits(centers));
    vec![
        Step::new("start", Stage::Start, Task::Start { centers }, all, held).claiming(Claim::Required(0.0)),
        Step::new("refine", Stage::Search, Task::Refine(scans), all, held + table),
    ]
}
