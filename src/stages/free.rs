//! A fit with free centers.

use crate::bounds::{Boxes, Incumbent, Proving, prove, spectral_bound};
use crate::context::Context;
use crate::geometry::{Assignment, Limit, Projection, add_distinct_rows, cut_cells, reduce, sample};
use crate::kmeans::lloyd::Epochs;
use crate::kmeans::{self, Clients, Cluster, Views, centers_of, first_members, hartigan, lloyd};
use crate::location::{self, Distances, PointSites};
use crate::objective::{Loss, is_proved_optimal};
use crate::plan::free::Task;
use crate::plan::{Scans, Step};
use crate::problem::Stopped;
use crate::rows::Rows;
use crate::runner::{Schedule, State};
use crate::search::Exhaustion;

#[derive(Clone, Copy)]
pub(crate) struct FreeProblem<'a> {
    /// All of positive weight.
    pub rows: &'a Rows<'a>,
    /// The same, with equal ones merged if that pays.
    pub merged: &'a Rows<'a>,
    pub fixed: &'a [f64],
    pub context: Context<'a>,
}

pub(crate) struct FreeFit<'a> {
    problem: FreeProblem<'a>,
    /// The centers to start from, fixed ones first.
    given: Vec<f64>,
    views: Views<'a>,
    /// The solution on the last view, from the start until it is complete.
    clusters: Vec<Cluster>,
    /// The solution before and after that.
    pub centers: Vec<f64>,
    /// How many of them are rows drawn at random, as the fit had to stop.
    pub drawn: usize,
    pub bound: Option<f64>,
    /// The centers to which the proof's prices point, unless they prove the solution optimal.
    hint: Vec<f64>,
    is_optimal: bool,
}

impl<'a> FreeProblem<'a> {
    /// The fixed centers, and as many of `init` as there is room for.
    pub fn starting_centers(&self, init: &[f64]) -> Vec<f64> {
        let dim = self.rows.dim();
        let free = init.chunks(dim).filter(|center| !self.fixed.chunks(dim).any(|fixed| fixed == *center));
        self.fixed.chunks(dim).chain(free).take(self.context.objective.max_centers()).flatten().copied().collect()
    }

    /// Runs `steps` from `init`, as part of a stage of another fit.
    pub fn fit_within(
        self,
        schedule: &Schedule,
        steps: &[Step<Task>],
        init: &[f64],
        offers_centers: bool,
    ) -> (Vec<f64>, Stopped) {
        let mut fit = FreeFit::new(self, init);
        let stopped = schedule.run_within(steps, &mut fit, offers_centers);
        (fit.centers, stopped)
    }

    fn fixed_count(&self) -> usize {
        self.fixed.len() / self.rows.dim()
    }

    fn assign(&self, centers: &[f64], loss: Loss) -> Assignment {
        Assignment::of_rows(self.merged, centers, loss, self.context.devices)
    }

    fn cost(&self, centers: &[f64]) -> f64 {
        let objective = self.context.objective;
        objective.total(self.assign(centers, objective.loss()).total(), centers.len() / self.rows.dim())
    }
}

impl State for FreeFit<'_> {
    type Task = Task;

    fn perform(&mut self, task: &Task, schedule: &Schedule) -> Option<Stopped> {
        let Context { objective, seed, monitor, devices, .. } = self.problem.context;
        let (views, power) = (&mut self.views, objective.loss().power());
        match *task {
            Task::Sample { size, centers, is_copied } => {
                let drawn = sample(views.all, centers, size, Loss::flat(power), seed, devices);
                views.thinned = Some(if is_copied { drawn.copied() } else { drawn });
            }
            Task::Reduce(reduction) => views.thinned = Some(reduce(views.rows(), reduction, monitor)),
            Task::Project { axes } => {
                views.projection = Projection::new(views.rows(), views.fixed(), axes, seed, devices)
            }
            Task::Span => views.projection = Projection::onto_span(views.rows(), monitor),
            Task::Summarize { cells, centers } => {
                views.summary =
                    Some(cut_cells(views.rows(), Limit { enough: centers, ..Limit::count(cells, power) }, devices));
            }
            Task::Start { cells, centers, epochs } => {
                self.clusters = self.start(cells, centers, epochs).unwrap_or_default()
            }
            Task::Search(search) => {
                let mut stopped = None;
                self.improve(|clients, clusters| {
                    let (clusters, why) = kmeans::search(clients.roughly(), clusters, search);
                    stopped = Some(why);
                    clusters
                });
                return stopped;
            }
            Task::Expand => self.expand(),
            Task::Refine { scans, epochs, is_settled_after_scans } => {
                self.improve(|clients, clusters| refine(clients, clusters, scans, epochs, is_settled_after_scans));
            }
            Task::Extend => self.extend(),
            Task::Sphere(epochs) => {
                self.improve(|clients, clusters| onto_sphere(clients.on_sphere(), clusters, epochs))
            }
            Task::Complete { centers } => self.complete(centers),
            Task::Compare => self.keep_cheaper(self.given.clone()),
            Task::Certify { is_spectral, boxes } => {
                let FreeProblem { rows, context, .. } = self.problem;
                let from_axes = is_spectral.then(|| spectral_bound(rows, self.problem.fixed_count(), context));
                let from_boxes = boxes.map(|(proving, pairs)| self.prove_by_boxes(proving, pairs));
                self.bound = from_axes.into_iter().chain(from_boxes).reduce(f64::max);
            }
            Task::Restart { from_hint, ref steps } => {
                let init = Some(if from_hint { &self.hint } else { &self.centers })
                    .filter(|init| !init.is_empty() && !self.is_optimal)?;
                let (found, stopped) = self.problem.fit_within(schedule, steps, init, !from_hint);
                self.keep_cheaper(found);
                return (!from_hint).then_some(stopped);
            }
            Task::Exhaust(rule, ref settling) => return Some(self.exhaust(rule, settling, schedule)),
        }
        None
    }

    fn centers(&self) -> Option<Vec<f64>> {
        match self.clusters.is_empty() {
            true => (!self.centers.is_empty()).then(|| self.centers.clone()),
            false => Some(self.views.lift(centers_of(&self.clusters))),
        }
    }
}

impl<'a> FreeFit<'a> {
    pub fn new(problem: FreeProblem<'a>, init: &[f64]) -> Self {
        let views = Views::new(problem.merged, problem.fixed, problem.context.objective.loss());
        // A proof's hint lies off the sphere, where it would seem to cost less than it does.
        let given = views.lift(problem.starting_centers(init));
        Self {
            problem,
            centers: given.clone(),
            given,
            views,
            clusters: Vec::new(),
            drawn: 0,
            bound: None,
            hint: Vec::new(),
            is_optimal: false,
        }
    }

    fn clients(&self) -> Clients<'_> {
        Clients::new(&self.views, self.problem.context)
    }

    /// Replaces the clusters, if the start got as far as making any.
    fn improve(&mut self, step: impl FnOnce(Clients, Vec<Cluster>) -> Vec<Cluster>) {
        if !self.clusters.is_empty() {
            let clusters = std::mem::take(&mut self.clusters);
            self.clusters = step(self.clients(), clusters);
        }
    }

    fn start(&self, cells: usize, count: usize, epochs: Epochs) -> Option<Vec<Cluster>> {
        let clients = self.clients().roughly();
        // Only the fixed centers are ever projected, as a fit with others takes no projection.
        let given = if self.views.projection.is_some() { self.views.fixed() } else { &self.given };
        // Cells are filled up only once they have settled, or new centers would get the credit for the settling.
        let clusters =
            if given.is_empty() { clients.cut_into(cells, count) } else { clients.fill(clients.try_assigned(given)?) };
        Some(clients.fill(lloyd::converge(&clients, clusters, epochs)))
    }

    fn expand(&mut self) {
        if let Some(cells) = self.views.summary.take() {
            for cluster in &mut self.clusters {
                cluster.cost += cluster.members.iter().map(|&cell| cells.scatters[cell as usize]).sum::<f64>();
                cluster.members =
                    cluster.members.iter().flat_map(|&cell| cells.members(cell as usize)).copied().collect();
            }
        }
        // The cells' scatters make up the whole difference only for k-means in the rows' own space.
        if self.views.projection.is_some() || !self.clients().loss.is_k_means() {
            // A mean needs no place to start from, which spares lifting the centers.
            let needs_places = !(self.clients().loss.is_k_means() && self.problem.fixed.is_empty());
            let lifted = needs_places.then(|| self.centers()).flatten();
            self.views.projection = None;
            self.improve(|clients, clusters| {
                let centers = lifted
                    .unwrap_or_else(|| first_members(clients.rows, clusters.iter().map(|cluster| &cluster.members)));
                clients.roughly().recentered(&centers, clusters)
            });
        }
    }

    fn extend(&mut self) {
        self.centers = self.centers().unwrap_or_default();
        let had_start = !std::mem::take(&mut self.clusters).is_empty();
        self.views.thinned = None;
        let clients = self.clients();
        let extended = had_start.then(|| clients.try_assigned(&self.centers)).flatten();
        self.clusters = extended.map(|clusters| clients.fill(clusters)).unwrap_or_default();
    }

    fn complete(&mut self, expected: usize) {
        let FreeProblem { merged, context: Context { objective, seed, monitor, .. }, .. } = self.problem;
        self.centers = self.centers().unwrap_or_default();
        (self.clusters, self.views) = (Vec::new(), Views::new(merged, self.problem.fixed, objective.loss()));
        // A fit that had to stop still owes its k centers, but not those that only might be worth their price.
        if (monitor.is_cancelled() || monitor.has_timed_out())
            && (objective.wants_all_centers() || self.centers.is_empty())
        {
            let found = self.centers.len();
            add_distinct_rows(merged, &mut self.centers, expected, objective.loss(), seed);
            self.drawn = (self.centers.len() - found) / merged.dim();
        }
    }

    fn keep_cheaper(&mut self, other: Vec<f64>) {
        if self.problem.cost(&other) < self.problem.cost(&self.centers) {
            (self.centers, self.drawn) = (other, 0);
        }
    }

    /// On a sphere this bounds the cost with chords and centers anywhere, which is no higher.
    fn prove_by_boxes(&mut self, proving: Proving, pairs: usize) -> f64 {
        let (FreeProblem { rows, fixed, context, .. }, power) =
            (self.problem, self.problem.context.objective.loss().power());
        let assign = |centers: &[f64]| Assignment::of_rows(rows, centers, Loss::flat(power), context.devices);
        let (weights, open) = ((0..rows.len()).map(|row| rows.weight(row)).collect(), self.centers.len() / rows.dim());
        let incumbent =
            Incumbent::new(assign(&self.centers), weights, open, self.problem.fixed_count(), || assign(fixed).costs);
        let cost = context.objective.total(incumbent.assignment.total(), open);
        let mut boxes = Boxes::new(rows, power, pairs, proving.memory, context.monitor);
        let proof = prove(&mut boxes, &incumbent, proving, context, |bound| is_proved_optimal(cost, bound));
        (self.hint, self.is_optimal) = (proof.hint, is_proved_optimal(cost, proof.bound));
        proof.bound
    }

    /// The candidates are the distinct rows and the present centers. After a gain the centers settle, which changes
    /// that list, so the search runs again until it finds nothing.
    fn exhaust(&mut self, rule: Exhaustion, settling: &[Step<Task>], schedule: &Schedule) -> Stopped {
        let FreeProblem { rows, context, .. } = self.problem;
        loop {
            let candidates = PointSites::new(rows, rows, &self.centers, true, context);
            let mut open = candidates.extra_sites();
            let stopped = location::exhaust(&candidates, &mut open, self.problem.fixed_count(), rule);
            let has_gained = open != candidates.extra_sites();
            self.centers = candidates.export(&open);
            if !has_gained || stopped != Stopped::LocalOptimum {
                return stopped;
            }
            self.keep_cheaper(self.problem.fit_within(schedule, settling, &self.centers, true).0);
        }
    }
}

fn refine(
    clients: Clients,
    clusters: Vec<Cluster>,
    scans: Option<Scans>,
    epochs: Epochs,
    is_settled_after_scans: bool,
) -> Vec<Cluster> {
    let (clusters, was_scanned) = match scans {
        Some(scans) => hartigan::refine(&clients, clusters, scans),
        None => (clusters, false),
    };
    clients.fill(if was_scanned && !is_settled_after_scans {
        clusters
    } else {
        lloyd::converge(&clients, clusters, epochs)
    })
}

fn onto_sphere(clients: Clients, clusters: Vec<Cluster>, epochs: Epochs) -> Vec<Cluster> {
    let mut centers = centers_of(&clusters);
    for (center, cluster) in centers.chunks_mut(clients.dim()).zip(&clusters).skip(clients.fixed) {
        if !clients.loss.project(center) {
            clients.rows.read(cluster.members[0] as usize, center);
        }
    }
    lloyd::converge(&clients, clients.recentered(&centers, clusters), epochs)
}
