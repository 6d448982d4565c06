//! A fit under limits on size.

use std::time::{Duration, Instant};

use super::plan::{LIMITS, Task};
use crate::fit::assign::TIMING;
use crate::location::flows::{self, Allocation, Alternation, Geometry, Labelling, Level, LimitedProblem};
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
    /// The first centers, for as long as they may beat those that the samples lead to.
    rival: Option<Allocation<G>>,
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
    /// The first `fixed` of the centers stay. If they `are_kept`, the fit can return to them.
    pub fn new(
        problem: LimitedProblem<'a, G>,
        (centers, prices): (Vec<G::Center>, Option<Vec<f64>>),
        fixed: usize,
        are_kept: bool,
    ) -> Self {
        let mut whole = Allocation::new(centers, fixed);
        whole.prices = prices.unwrap_or(whole.prices);
        Self { problem, level: None, rival: are_kept.then(|| whole.clone()), whole, is_feasible: false }
    }

    /// Goes on with about this number of `clients`.
    fn take_clients(&mut self, clients: usize, spreads: bool) -> Level<'a, G> {
        let share = self.level.as_ref().map(|earlier| earlier.share);
        self.level.take().filter(|level| level.size == clients).unwrap_or_else(|| {
            let level = Level::new(&self.problem, clients);
            for whole in std::iter::once(&mut self.whole).chain(&mut self.rival) {
                whole.prices.iter_mut().for_each(|price| *price *= share.unwrap_or(1.0) / level.share);
                flows::make_room(&level, whole);
            }
            if spreads {
                flows::spread(&level, &mut self.whole);
            }
            if share.is_some() || (spreads && level.share == 1.0) {
                self.compare(&level);
            }
            level
        })
    }

    /// Returns to the rival's centers if they cost less on a new level, before any has moved there.
    fn compare(&mut self, level: &Level<G>) {
        let Some(mut rival) = self.rival.take().filter(|_| !level.context.monitor.must_stop()) else { return };
        let [own, other] = [&mut self.whole, &mut rival].map(|whole| flows::converge(level, whole, Alternation::NONE));
        if other < own {
            self.whole.clone_from(&rival);
        }
        self.rival = (other < (1.0 + LIMITS.rival_margin) * own).then_some(rival);
    }

    fn adjust(&mut self, clients: usize, alternation: Alternation, spreads: bool) {
        let level = self.take_clients(clients, spreads);
        self.is_feasible = flows::converge(&level, &mut self.whole, alternation) < level.forbidden;
        self.level = Some(level);
    }

    /// Assigns all clients at the least cost, and says whether the limits hold. It goes on when told to stop only while
    /// one is broken.
    pub fn settle(&mut self) -> bool {
        let level = self.take_clients(self.problem.weights.len(), false);
        let (whole, monitor) = (&mut self.whole, level.context.monitor);
        self.is_feasible = flows::assign(&level, whole, 1, &|| monitor.must_stop()) < level.forbidden;
        if whole.labelling == Labelling::Hasty && !self.is_feasible {
            let never = || {
                monitor.keep_alive();
                false
            };
            self.is_feasible = flows::assign(&level, whole, 1, &never) < level.forbidden;
        }
        self.level = Some(level);
        self.is_feasible
    }

    /// The solution, once it has been settled.
    pub fn finish(mut self) -> Allocated<G::Center> {
        let level = self.take_clients(self.problem.weights.len(), false);
        let (mut whole, is_feasible, monitor) = (self.whole, self.is_feasible, level.context.monitor);
        if whole.labelling == Labelling::Hasty {
            monitor.note("the fit had to stop early: its labels keep the limits on size, but are not optimal");
        }
        whole.drop_idle();
        let measure = |(center, members): (&G::Center, &Vec<u32>)| {
            let mut distances = vec![0.0; members.len()];
            level.geometry.distances(members, std::slice::from_ref(center), &mut distances);
            distances
        };
        let (members, mut distances) = (whole.members(), vec![0.0; level.len()]);
        let found = parallel::flat_map(whole.centers.iter().zip(&members), measure);
        members.iter().flatten().zip(found).for_each(|(&client, far)| distances[client as usize] = far);
        Allocated { centers: whole.centers, labels: whole.labels, distances, is_feasible }
    }
}

impl<G: Geometry> State for LimitedFit<'_, G> {
    type Task = Task;

    fn perform(&mut self, task: &Task, _: Runner) -> Option<Stopped> {
        match *task {
            Task::Adjust { clients, alternation, spreads } => self.adjust(clients, alternation, spreads),
            Task::Search(_) | Task::Mend(_) if self.whole.labelling == Labelling::Arbitrary => {}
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
