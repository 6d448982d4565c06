//! The plan for the baselines.

use super::memory::{self, Memory, View};
use super::shape::Shape;
use super::step::{Claim, Plan, Step};
use crate::problem::{Settings, Stage};

#[derive(Debug, Clone, Copy)]
pub(crate) enum Task {
    /// Draws so many rows.
    Seed { centers: usize },
    /// Takes Lloyd steps until the centers rest.
    Converge,
}

pub(crate) fn plan(shape: &Shape, settings: &Settings) -> Plan<Task> {
    let (all, held) = (View::of(shape, shape.clients), memory::prepared(shape));
    let seed = Step::new(
        "start",
        Stage::Start,
        Task::Seed { centers: all.centers },
        all,
        held + Memory::for_rows(all.rows, 16),
    );
    let memory = held + memory::labels(all) + memory::clusters(all) + memory::centers(all, 1);
    let steps =
        vec![seed.claiming(Claim::Required(0.0)), Step::new("refine", Stage::Search, Task::Converge, all, memory)];
    Plan::around(steps, shape, settings)
}
