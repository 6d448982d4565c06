//! A fit of k-means on sparse rows.

use super::free::FreeProblem;
use crate::kmeans::{Groups, SparseClients, hartigan};
use crate::plan::sparse::Task;
use crate::problem::Stopped;
use crate::runner::{Schedule, State};

pub(crate) struct SparseFit<'a> {
    problem: FreeProblem<'a>,
    /// The centers to start from, fixed ones first.
    given: Vec<f64>,
    /// The solution from the start on.
    partition: Option<(SparseClients<'a>, Groups)>,
}

impl<'a> SparseFit<'a> {
    pub fn new(problem: FreeProblem<'a>, init: &[f64]) -> Self {
        Self { problem, given: problem.starting_centers(init), partition: None }
    }

    /// The centers, and how many of them are rows drawn at random to make up `count`, as the fit had to stop.
    pub fn complete(self, count: usize) -> (Vec<f64>, usize) {
        let Some((clients, mut groups)) = self.partition else { return (self.given, 0) };
        let has_stopped = clients.context.monitor.is_cancelled() || clients.context.monitor.has_timed_out();
        let drawn = if has_stopped { clients.add_distinct_rows(&mut groups, count) } else { 0 };
        (clients.centers(&groups), drawn)
    }
}

impl State for SparseFit<'_> {
    type Task = Task;

    fn perform(&mut self, task: &Task, _: &Schedule) -> Option<Stopped> {
        let FreeProblem { rows, fixed, context, .. } = self.problem;
        match *task {
            Task::Start { centers } => {
                let clients = SparseClients::new(rows, fixed, context);
                let groups = clients.grouped(clients.start(&std::mem::take(&mut self.given), centers));
                self.partition = Some((clients, groups));
            }
            Task::Refine(scans) => {
                let (clients, groups) = self.partition.as_mut()?;
                *groups = hartigan::refine_sparse(clients, std::mem::take(groups), scans);
            }
        }
        None
    }

    fn centers(&self) -> Option<Vec<f64>> {
        match &self.partition {
            Some((clients, groups)) => Some(clients.centers(groups)),
            None => (!self.given.is_empty()).then(|| self.given.clone()),
        }
    }
}
