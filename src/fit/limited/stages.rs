//! A fit under limits on size.

use std::time::{Duration, Instant};

use super::plan::Task;
use crate::fit::assign::TIMING;
use crate::location::flows::{self, Allocation, Alternation, Geometry, Level, LimitedProblem};
use crate::numeric::parallel;
use crate::problem::Stopped;
use crate::runner::{Runner, State};

impl<G: Geometry> LimitedProblem<'_, G> {
    /// How long measuring all clients against `k` centers will take, judging by a few.
    pub fn time_pass(&self, center: Option<&G::Center>, k: usize) -> Duration {
        let Some(center) = center else { return Duration::ZERO };
        let (all, tried) = (self.weights.len(), k.min(TIMING.batches));
        let size = self.geometry.block_rows(all, tried);
        let clients = Vec::from_iter((0..all as u32).step_by(all / size));
        let (mut table, started) = (vec![0.0; clients.len() * tried], Instant::now());
        self.geometry.distances(&clients, &vec![center.clone(); tried], &mut table);
        started.elapsed().mul_f64(all as f64 * k as f64 / table.len() as f64)
    }
}

pub(crate) struct LimitedFit<'a, G: Geometry> {
    problem: LimitedProblem<'a, G>,
    /// The clients that the solution holds.
    level: Option<Level<'a, G>>,
    whole: Allocation<G>,
    /// Whether the last adjustment left every limit met.
    is_feasible: bool,
}

/// Centers, and each client's own with the distance to it.
pub(crate) struct Allocated<C> {
    pub centers: Vec<C>,
    pub labels: Vec<u32>,
    pub distances: Vec<f64>,
    /// Whether the loads keep to the limits, and every client reaches its center.
    pub is_feasible: bool,
}

impl<'a, G: Geometry> LimitedFit<'a, G> {
    /// The first `fixed` of the centers stay.
    pub fn new(problem: LimitedProblem<'a, G>, centers: Vec<G::Center>, fixed: usize) -> Self {
        Self { problem, level: None, whole: Allocation::new(centers, fixed), is_feasible: false }
    }

    fn adjust(&mut self, clients: usize, alternation: Alternation, spreads: bool) {
        let share = self.level.as_ref().map_or(1.0, |earlier| earlier.share);
        self.level.take_if(|level| level.size != clients);
        let level = self.level.get_or_insert_with(|| {
            let level = Level::new(&self.problem, clients);
            self.whole.prices.iter_mut().for_each(|price| *price *= share / level.share);
            flows::make_room(&level, &mut self.whole);
            if spreads {
                flows::spread(&level, &mut self.whole);
            }
            level
        });
        self.is_feasible = flows::converge(level, &mut self.whole, alternation) < level.forbidden;
    }

    /// Assigns all clients for the last time. `None` if no step has run.
    pub fn finish(self) -> Option<Allocated<G::Center>> {
        let (mut whole, level) = (self.whole, self.level?);
        let is_feasible = flows::assign(&level, &mut whole, 1) < level.forbidden;
        whole.drop_idle();
        let measure = |(center, members): (&G::Center, &Vec<u32>)| {
            let mut distances = vec![0.0; members.len()];
            level.geometry.distances(members, std::slice::from_ref(center), &mut distances);
            distances
        };
        let (members, mut distances) = (whole.members(), vec![0.0; level.len()]);
        let found = parallel::flat_map(whole.centers.iter().zip(&members), measure);
        members.iter().flatten().zip(found).for_each(|(&client, far)| distances[client as usize] = far);
        Some(Allocated { centers: whole.centers, labels: whole.labels, distances, is_feasible })
    }
}

impl<G: Geometry> State for LimitedFit<'_, G> {
    type Task = Task;

    fn perform(&mut self, task: &Task, _: Runner) -> Option<Stopped> {
        match *task {
            Task::Adjust { clients, alternation, spreads } => self.adjust(clients, alternation, spreads),
            Task::Search(ref plan) => return Some(flows::search(self.level.as_ref()?, &mut self.whole, plan)),
            Task::Mend(_) if self.is_feasible => {}
            Task::Mend(ref plan) => _ = flows::search(self.level.as_ref()?, &mut self.whole, plan),
        }
        None
    }

    fn centers(&self) -> Option<Vec<f64>> {
        Some(G::export(&self.whole.centers)).filter(|centers| !centers.is_empty())
    }
}
