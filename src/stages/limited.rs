//! A fit under limits on size.

use std::time::{Duration, Instant};

use crate::context::Context;
use crate::location::flows::{self, Allocation, Alternation, Geometry, Level, Limits};
use crate::numeric::parallel;
use crate::plan::limited::Task;
use crate::problem::Stopped;
use crate::runner::{Schedule, State};
use crate::tuning;

pub(crate) struct LimitedProblem<'a, G> {
    /// Every client, whether it has weight or not.
    pub geometry: &'a G,
    /// All positive.
    pub weights: &'a [f64],
    pub limits: &'a Limits,
    /// More than any solution within the limits costs.
    pub forbidden: f64,
    pub context: Context<'a>,
}

impl<G: Geometry> LimitedProblem<'_, G> {
    /// How long measuring all clients against `k` centers will take, judging by a few.
    pub fn time_pass(&self, center: Option<&G::Center>, k: usize) -> Duration {
        let Some(center) = center else { return Duration::ZERO };
        let (all, tried) = (self.weights.len(), k.min(tuning::TIMED_BATCHES));
        let size = self.geometry.block_rows(all, tried);
        let clients = Vec::from_iter((0..all as u32).step_by(all / size));
        let (mut table, started) = (vec![0.0; clients.len() * tried], Instant::now());
        self.geometry.distances(&clients, &vec![center.clone(); tried], &mut table);
        started.elapsed().mul_f64(all as f64 * k as f64 / table.len() as f64)
    }
}

pub(crate) struct LimitedFit<'a, G: Geometry> {
    problem: LimitedProblem<'a, G>,
    /// The clients that the solution holds, with the number that was asked for.
    level: Option<(Level<'a, G>, usize)>,
    whole: Allocation<G::Center>,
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
        let LimitedProblem { geometry, weights, limits, forbidden, context } = self.problem;
        let (level, _) = match self.level.take() {
            Some((level, size)) if size == clients => self.level.insert((level, size)),
            earlier => {
                let share = earlier.map_or(1.0, |(earlier, _)| earlier.share);
                let level = Level::new(geometry, weights, limits, clients, forbidden, context);
                self.whole.prices.iter_mut().for_each(|price| *price *= share / level.share);
                let begin = |whole: &mut Allocation<G::Center>| {
                    flows::make_room(&level, whole);
                    flows::deal(&level, whole);
                };
                begin(&mut self.whole);
                if spreads {
                    flows::spread(&level, &mut self.whole);
                    begin(&mut self.whole);
                }
                self.level.insert((level, clients))
            }
        };
        self.is_feasible = flows::converge(level, &mut self.whole, alternation) < forbidden;
    }

    /// Assigns all clients for the last time. `None` if no step has run.
    pub fn finish(self) -> Option<Allocated<G::Center>> {
        let (mut whole, (level, _)) = (self.whole, self.level?);
        let is_feasible = flows::assign_exactly(&level, &mut whole) < level.forbidden;
        whole.drop_idle();
        let measure = |(center, members): (&G::Center, &Vec<u32>)| {
            let mut distances = vec![0.0; members.len()];
            level.geometry.distances(members, std::slice::from_ref(center), &mut distances);
            distances
        };
        let (members, mut distances) = (whole.members(), vec![0.0; level.len()]);
        let found: Vec<Vec<f64>> = parallel::map(whole.centers.iter().zip(&members), measure);
        members
            .iter()
            .flatten()
            .zip(found.iter().flatten())
            .for_each(|(&client, &far)| distances[client as usize] = far);
        Some(Allocated { centers: whole.centers, labels: whole.labels, distances, is_feasible })
    }
}

impl<G: Geometry> State for LimitedFit<'_, G> {
    type Task = Task;

    fn perform(&mut self, task: &Task, _: &Schedule) -> Option<Stopped> {
        match (task, &self.level) {
            (&Task::Adjust { clients, alternation, spreads }, _) => self.adjust(clients, alternation, spreads),
            (Task::Search(plan), Some((level, _))) => return Some(flows::search(level, &mut self.whole, plan)),
            (Task::Mend(plan), Some((level, _))) if !self.is_feasible => {
                _ = flows::search(level, &mut self.whole, plan)
            }
            _ => {}
        }
        None
    }

    fn centers(&self) -> Option<Vec<f64>> {
        Some(G::export(&self.whole.centers)).filter(|centers| !centers.is_empty())
    }
}
