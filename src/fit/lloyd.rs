//! Plain Lloyd steps: as a baseline, or before a search.

use fastrand::Rng;

use super::memory;
use super::outcome::Found;
use super::plan::around;
use super::points::prepare::{Job, PointProblem};
use super::shape::{Shape, View};
use crate::geometry::add_distinct_rows;
use crate::kmeans::{Views, baseline, seeding};
use crate::problem::{Baseline, Lloyd, LloydStep, Settings, Stage, Stopped};
use crate::runner::{Claim, Memory, Plan, Runner, State, Step};

/// scikit-learn's defaults.
const BASELINE_RULES: Lloyd = Lloyd::new(300);
/// Share of a time limit for the steps before a search, which gets the rest.
const TIME_SHARE: f64 = 0.25;

#[derive(Debug, Clone, Copy)]
pub(super) enum Task {
    Seed(Baseline),
    Converge(Lloyd),
}

fn converging(name: &'static str, progress: Stage, rules: Lloyd, shape: &Shape) -> Step<Task> {
    let all = View::of(shape, shape.clients);
    let memory = memory::prepared(shape) + memory::labels(all) + memory::clusters(all) + memory::centers(all, 2);
    Step::new(name, progress, Task::Converge(rules), all, memory)
}

pub(super) fn before_search(rules: Lloyd, shape: &Shape) -> Step<Task> {
    converging("lloyd", Stage::Lloyd, rules, shape).sharing(TIME_SHARE)
}

pub(super) fn plan(method: Baseline, shape: &Shape, settings: &Settings) -> Plan<Task> {
    let (all, held) = (View::of(shape, shape.clients), memory::prepared(shape));
    let seed = Step::new("start", Stage::Start, Task::Seed(method), all, held + Memory::for_rows(all.rows, 16));
    let refine = converging("refine", Stage::Search, BASELINE_RULES.always_search(true), shape);
    around(vec![seed.claiming(Claim::Required(0.0)), refine], shape, settings)
}

struct LloydFit<'a> {
    job: &'a Job<'a>,
    centers: Vec<f64>,
    steps: Vec<LloydStep>,
}

pub(super) fn run(job: &Job, runner: Runner, steps: &[Step<Task>], init: &[f64]) -> Found<f64> {
    let mut fit = LloydFit { job, centers: init.to_vec(), steps: Vec::new() };
    let stopped = runner.run(steps, &mut fit);
    let in_user_units = |step: LloydStep| LloydStep {
        cost: job.scale.user_cost(step.cost),
        shift: step.shift / job.scale.lengths / job.scale.lengths,
        ..step
    };
    let lloyd_steps = fit.steps.into_iter().map(in_user_units).collect();
    Found { lloyd_steps, ..Found::new(job.input.embedding.export(&fit.centers), stopped) }
}

impl State for LloydFit<'_> {
    type Task = Task;

    fn perform(&mut self, task: &Task, _: Runner) -> Option<Stopped> {
        let Job { problem: PointProblem { rows, context, .. }, shape, settings, .. } = *self.job;
        match *task {
            Task::Seed(method) => {
                let rng = &mut Rng::with_seed(context.seed);
                let drawn = match method {
                    Baseline::Lloyd => seeding::random(rows, shape.centers, rng),
                    Baseline::KMeansPlusPlus => seeding::greedy(rows, shape.centers, rng, context),
                };
                self.centers = rows.select(&drawn).to_f64();
                add_distinct_rows(rows, &mut self.centers, shape.centers, settings.loss(), context.seed);
                None
            }
            Task::Converge(rules) => {
                let views = Views::new(rows, &[], settings.loss());
                self.steps = baseline::converge(&views.clients(context), self.job.all, &mut self.centers, rules);
                let must_search = rules.always_searches || settings.certify || settings.exhaustive;
                Some(if self.steps.len() == rules.max_steps && !must_search {
                    Stopped::MaxIter
                } else {
                    Stopped::Converged
                })
            }
        }
    }

    fn centers(&self) -> Option<Vec<f64>> {
        (!self.centers.is_empty()).then(|| self.centers.clone())
    }
}
