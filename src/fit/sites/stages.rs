//! A fit on sites, among points and on graphs alike.

use std::collections::HashSet;

use super::plan::Task;
use crate::bounds::{Incumbent, Listed, Proving};
use crate::fit::free;
use crate::location::{self, Distances, Placement};
use crate::objective::is_proved_optimal;
use crate::problem::Stopped;
use crate::runner::{Runner, State, Step};

/// Gives the sites nearest to the free centers that some steps find, fixed ones first.
type Seeder<'a> = &'a dyn Fn(Runner, &[Step<free::Task>]) -> Vec<u32>;

/// What differs between points and graphs, beside their distances.
pub(crate) struct SiteProblem<'a> {
    pub distances: &'a dyn Distances,
    /// The number of fixed centers, which come first in every list of open sites.
    pub fixed: usize,
    /// Whether every solution costs a whole number, so that a lower bound may be rounded up.
    pub has_whole_costs: bool,
    pub seed: Seeder<'a>,
    /// Adds to some sites those without which a client would reach none; `None` if there is no room for them.
    pub make_reachable: &'a dyn Fn(Vec<u32>) -> Option<Vec<u32>>,
}

pub(crate) struct SiteFit<'a> {
    problem: &'a SiteProblem<'a>,
    /// The solution. Every client reaches one of these sites.
    pub open: Vec<u32>,
    /// The same with its clients, from the start until it is complete.
    placed: Option<Placement<'a>>,
    summary: Option<Box<dyn Distances + 'a>>,
    pub bound: Option<f64>,
    /// The sites to which the proof's prices point.
    hint: Vec<u32>,
}

impl<'a> SiteFit<'a> {
    pub fn new(problem: &'a SiteProblem<'a>, start: Vec<u32>) -> Self {
        Self { problem, open: start, placed: None, summary: None, bound: None, hint: Vec::new() }
    }

    /// Changes the solution with its clients at hand, which takes a pass if they are not known.
    fn improve(&mut self, step: impl FnOnce(&mut Placement<'a>)) {
        let SiteProblem { distances, fixed, .. } = *self.problem;
        let placed = self.placed.get_or_insert_with(|| Placement::new(distances, self.open.clone(), fixed));
        step(placed);
        self.open.clone_from(&placed.open);
    }

    /// Returns to the placement if `open`, which a search may have changed, costs no less on all clients.
    fn keep_cheaper(&mut self) {
        let (objective, found) = (self.problem.distances.context().objective, self.open.clone());
        self.improve(|placed| {
            let other = (found != placed.open).then(|| Placement::new(placed.distances, found, placed.fixed));
            if let Some(other) = other.filter(|other| other.cost(objective) < placed.cost(objective)) {
                *placed = other;
            }
        });
    }

    /// The sites that a summary must keep: the open ones, and about `count` that have the lowest costs of their own.
    fn worth_keeping(&self, count: usize) -> Vec<u32> {
        let (sites, context) = (self.problem.distances.sites(), self.problem.distances.context());
        let runs = sites.chunks(sites.len().div_ceil(count)).filter(|_| context.objective.has_site_costs());
        let cheap = runs.filter_map(|run| run.iter().min_by_key(|&&site| context.objective.site_cost(site).to_bits()));
        self.open.iter().chain(cheap).copied().collect()
    }

    fn certify(&mut self, proving: Proving) {
        let SiteProblem { distances, fixed, has_whole_costs, .. } = *self.problem;
        let (open, context) = (&self.open, distances.context());
        let incumbent =
            Incumbent::new(|first| distances.assign(&open[..first]), distances.weights(), open.len(), fixed);
        let proof = incumbent.prove(Listed::new(distances, open, proving.memory), proving, has_whole_costs, context);
        (self.bound, self.hint) = (Some(proof.bound), proof.hint);
    }

    fn restart(&mut self, from_hint: bool, steps: &[Step<Task>], runner: Runner) -> Option<Stopped> {
        let (problem, objective) = (self.problem, self.problem.distances.context().objective);
        self.keep_cheaper();
        let cost = self.placed.as_ref()?.cost(objective);
        let is_optimal = self.bound.is_some_and(|bound| is_proved_optimal(cost, bound));
        if is_optimal || (from_hint && self.hint.is_empty()) {
            return None;
        }
        let kept = &self.open[..problem.fixed];
        let hinted = || kept.iter().chain(self.hint.iter().filter(|site| !kept.contains(site))).copied().collect();
        let mut other =
            Self::new(problem, if from_hint { (problem.make_reachable)(hinted())? } else { self.open.clone() });
        let stopped = runner.offering(!from_hint).run(steps, &mut other);
        self.open = other.open;
        self.keep_cheaper();
        (!from_hint).then_some(stopped)
    }
}

impl State for SiteFit<'_> {
    type Task = Task;

    fn perform(&mut self, task: &Task, runner: Runner) -> Option<Stopped> {
        let SiteProblem { distances, fixed, .. } = *self.problem;
        let objective = distances.context().objective;
        match *task {
            Task::Seed(ref steps) => self.open = (self.problem.seed)(runner, steps),
            Task::Start => self.improve(|placed| placed.grow(objective)),
            Task::Summarize { cells } => self.summary = Some(distances.summarized(cells, &self.worth_keeping(cells))),
            Task::Search(plan) => {
                let summary = self.summary.take();
                return Some(location::search(summary.as_deref().unwrap_or(distances), &mut self.open, fixed, plan));
            }
            Task::Compare => self.keep_cheaper(),
            Task::Refine { passes } => self.improve(|placed| placed.relocate(passes)),
            Task::Swap(plan) => self.improve(|placed| location::swap_singly(placed, plan)),
            Task::Complete => self.improve(|placed| {
                placed.drop_idle();
                placed.grow(objective);
                placed.drop_idle();
            }),
            Task::Certify(proving) => self.certify(proving),
            Task::Restart { from_hint, ref steps } => return self.restart(from_hint, steps, runner),
            Task::Exhaust(rule) => return Some(location::exhaust(distances, &mut self.open, fixed, rule)),
        }
        None
    }

    fn centers(&self) -> Option<Vec<f64>> {
        let (distances, mut taken) = (self.problem.distances, self.open.iter().copied().collect::<HashSet<_>>());
        let (objective, sites) = (distances.context().objective, distances.sites());
        // Until the start has opened all the centers that are owed, evenly spaced sites stand in for the rest.
        let is_short = self.placed.is_none() && objective.wants_all_centers();
        let owed = if is_short { objective.room(self.open.len()).min(distances.clients()) } else { 0 };
        let spaced = sites.iter().step_by((sites.len() / owed.max(1)).max(1)).chain(sites).copied();
        let stand_ins = spaced.filter(|&site| taken.insert(site)).take(owed);
        Some(distances.export(&self.open.iter().copied().chain(stand_ins).collect::<Vec<_>>()))
            .filter(|centers| !centers.is_empty())
    }
}
