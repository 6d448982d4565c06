//! A fit with free centers.

use std::cmp::Reverse;

use super::plan::has_spectral_bound;
use super::sizes::codes_rows;
use super::task::Task;
use crate::backend::{Assignment, Clients, Cluster, Clustering, Context, Devices, Lift};
use crate::bounds::{Boxes, Incumbent, MAX_BOX_COLUMNS, Proving, spectral_bound};
use crate::fit::outcome::Found;
use crate::fit::points::prepare::{Job, PointProblem};
use crate::geometry::add_distinct_rows;
use crate::kmeans::hartigan::Scans;
use crate::kmeans::lloyd::{self, Epochs};
use crate::kmeans::{self, Axes, Limit, Projection, Views, cut_cells, cut_into, fill, hartigan, reduce, sample};
use crate::location::{self, Distances, PointSites, check_neighborhood};
use crate::numeric::{keep_least, labels_of_groups};
use crate::objective::SizeLimit;
use crate::problem::{Result, Stopped};
use crate::rows::{Rows, SparseOffsets};
use crate::runner::{Runner, State, Step};
use crate::search::Exhaustion;

/// The rows among which new places for idle centers are sought first.
const REFILLING_ROWS: usize = 1024;

pub(in crate::fit) struct FreeFit<'a> {
    problem: PointProblem<'a>,
    /// The centers to start from, fixed ones first.
    given: Vec<f64>,
    views: Views<'a>,
    /// The solution on the last view, from the start until it is complete.
    clusters: Clustering,
    /// The solution after that.
    pub centers: Vec<f64>,
    /// The clusters of wide rows, as labels, when those became centers.
    hints: Vec<u32>,
    /// How many of them are rows drawn at random, as the fit had to stop.
    drawn: usize,
    bound: Option<f64>,
    /// The centers to which the proof's prices point, unless they prove the solution optimal.
    hint: Vec<f64>,
    is_optimal: bool,
}

/// Refuses a hopeless exhaustive search, and says if a proof will be loose.
pub(in crate::fit) fn check(Job { problem, shape, settings, .. }: &Job) -> Result<()> {
    let (rows, fixed, dim) = (problem.rows, problem.fixed_count(), shape.columns);
    if settings.exhaustive {
        let distinct = PointSites::new(rows, rows, &[], true, problem.context).distinct_sites(&[]).len();
        check_neighborhood(
            rows.len(),
            distinct + settings.objective.max_centers().min(distinct + fixed),
            fixed,
            settings,
        )?;
    }
    if settings.certify && dim > MAX_BOX_COLUMNS {
        problem.context.monitor.note(match has_spectral_bound(shape, settings) {
            true => {
                format!("above {MAX_BOX_COLUMNS} dimensions the lower bound comes from principal axes, and is loose")
            }
            false => format!(
                "no lower bound is offered for this power with free centers in {dim} dimensions; \
                 medoids and sites have one"
            ),
        });
    }
    Ok(())
}

pub(in crate::fit) fn run(job: &Job, runner: Runner, steps: &[Step<Task>], init: &[f64]) -> Found<f64> {
    let (FreeFit { centers, hints, drawn, bound, .. }, stopped) = FreeFit::run(job.problem, runner, steps, init);
    let note = || {
        format!("the fit had to stop before it had placed all centers; rows drawn at random make up {drawn} of them")
    };
    let found = Found::new(job.input.embedding.export_fitted(centers, &job.input.options.fixed), stopped);
    let hints = if hints.len() == job.all.len() { hints } else { Vec::new() };
    Found { bound, hints, notes: Vec::from_iter((drawn > 0).then(note)), ..found }
}

/// The `centers` with those that serve nobody moved to costly rows; `None` if no row would gain by that.
pub(in crate::fit) fn refilled(job: &Job, centers: &[f64], sizes: &[usize]) -> Option<Vec<f64>> {
    let (PointProblem { rows, context, .. }, dim) = (job.problem, job.problem.rows.dim());
    let idle = Vec::from_iter((job.problem.fixed_count()..sizes.len()).filter(|&at| sizes[at] == 0));
    (!idle.is_empty() && !context.monitor.is_cancelled()).then_some(())?;
    let refill = |rows: Rows, devices: &Devices| {
        let Assignment { costs, .. } = Assignment::of_rows(&rows, centers, context.objective.loss(), devices);
        let mut costliest = Vec::from_iter((0..rows.len()).filter(|&row| costs[row] > 0.0));
        keep_least(&mut costliest, idle.len(), |&row| (Reverse(costs[row].to_bits()), row));
        let mut centers = centers.to_vec();
        idle.iter().zip(&costliest).for_each(|(&at, &row)| rows.read(row, &mut centers[at * dim..][..dim]));
        (!costliest.is_empty()).then_some(centers)
    };
    // A sample spares a pass, and takes the host less time than sending the centers to a GPU.
    let sample = rows.evenly_spaced(REFILLING_ROWS.max(2 * idle.len()));
    refill(sample, &Devices::local(context.monitor)).or_else(|| refill(rows.view(), context.devices))
}

impl State for FreeFit<'_> {
    type Task = Task;

    fn perform(&mut self, task: &Task, runner: Runner) -> Option<Stopped> {
        let Context { objective, seed, monitor, devices, .. } = self.problem.context;
        let (views, centers, power) = (&mut self.views, self.problem.centers, objective.loss().power());
        match *task {
            Task::Sample { size, is_copied } => {
                let drawn = sample(views.all, centers, size, objective.loss().flattened(), seed, devices);
                views.thinned = Some(if is_copied { drawn.copied() } else { drawn });
            }
            Task::Reduce(reduction) => views.thinned = Some(reduce(views.rows(), reduction, monitor)),
            Task::Project { is_only_cut } => {
                let axes = Axes::new(views.rows(), seed, monitor);
                views.sketch = is_only_cut.then(|| axes.sketch(views.rows(), devices)).flatten();
                if views.sketch.is_none() {
                    views.projection = Projection::new(views.rows(), views.fixed(), axes, devices);
                }
            }
            Task::Span => views.projection = Projection::onto_span(views.rows(), monitor),
            Task::Summarize(cells) => {
                views.summary =
                    Some(cut_cells(views.rows(), Limit { enough: centers, ..Limit::count(cells, power) }, devices));
            }
            Task::Start { cells, epochs } => self.clusters = self.start(cells, epochs).unwrap_or_default(),
            Task::Search(search) => {
                let mut stopped = None;
                self.improve(|clients, clusters| {
                    let (clusters, why) = kmeans::search(clients.roughly(), clusters.exact(&clients), search);
                    stopped = Some(why);
                    clusters.into()
                });
                return stopped;
            }
            Task::Expand => self.expand(),
            Task::Refine { scans, epochs, is_settled_after_scans } => self.improve(|clients, mut clusters| {
                let was_scanned = scans.is_some_and(|scans| hartigan::refine(&clients, &mut clusters, scans));
                if !was_scanned || is_settled_after_scans {
                    clusters = lloyd::converge(&clients, clusters, epochs);
                }
                fill(&clients, clusters)
            }),
            Task::Reseed(ref refining) => {
                if self.reseed() && !refining.is_empty() {
                    runner.run(refining, self);
                    self.reseed();
                }
            }
            Task::Extend => self.extend(),
            Task::Sphere(epochs) => self.improve(|clients, clusters| {
                onto_sphere(Clients { loss: objective.loss(), ..clients }, clusters.groups(&clients), epochs)
            }),
            Task::Complete => self.complete(),
            Task::Compare => self.keep_cheaper(self.given.clone()),
            Task::Certify { is_spectral, boxes } => {
                let PointProblem { rows, context, .. } = self.problem;
                let from_axes = is_spectral.then(|| spectral_bound(rows, self.problem.fixed_count(), context));
                let from_boxes = boxes.map(|(proving, pairs)| self.prove_by_boxes(proving, pairs));
                self.bound = from_axes.into_iter().chain(from_boxes).reduce(f64::max);
            }
            Task::Restart { from_hint, ref steps } => {
                let init = Some(if from_hint { &self.hint } else { &self.centers })
                    .filter(|init| !init.is_empty() && !self.is_optimal)?;
                let (other, stopped) = Self::run(self.problem, runner.offering(!from_hint), steps, init);
                self.keep_cheaper(other.centers);
                return (!from_hint).then_some(stopped);
            }
            Task::Exhaust(rule, ref settling) => return Some(self.exhaust(rule, settling, runner)),
        }
        None
    }

    fn centers(&self) -> Option<Vec<f64>> {
        match self.clusters.is_empty() {
            true => [&self.centers, &self.given].into_iter().find(|centers| !centers.is_empty()).cloned(),
            false => Some(self.views.lift(self.clients().centers(&self.clusters))),
        }
    }
}

impl<'a> FreeFit<'a> {
    /// The fit after these steps from `init`, and why its search ended.
    pub fn run(problem: PointProblem<'a>, runner: Runner, steps: &[Step<Task>], init: &[f64]) -> (Self, Stopped) {
        let views = Views::new(problem.merged, problem.fixed, problem.context.objective.loss());
        // A proof's hint lies off the sphere, where it would seem to cost less than it does.
        let given = views.lift(problem.starting_centers(init));
        let (clusters, centers, hints, drawn, bound, hint, is_optimal) = Default::default();
        let mut fit = Self { problem, given, views, clusters, centers, hints, drawn, bound, hint, is_optimal };
        let stopped = runner.run(steps, &mut fit);
        if problem.merged.is_sparse() {
            fit.complete();
        }
        (fit, stopped)
    }

    /// Refines the clusters under a `limit`, and returns their centers with the prices that nearly keep it. `None` if
    /// there are too few, or `f32` does not resolve them.
    pub fn within(mut self, scans: Scans, limit: SizeLimit) -> Option<(Vec<f64>, Vec<f64>)> {
        self.improve(|clients, clusters| fill(&clients, clusters));
        self.reseed();
        let clusters = std::mem::take(&mut self.clusters).exact(&self.clients());
        (clusters.len() == self.problem.centers).then_some(())?;
        let (centers, prices) = hartigan::refine_within(&self.clients(), &clusters, scans, limit)?;
        Some((self.views.lift(centers), prices))
    }

    fn clients(&self) -> Clients<'_> {
        self.views.clients(self.problem.context)
    }

    /// Replaces the clusters, if the start got as far as making any.
    fn improve(&mut self, step: impl FnOnce(Clients, Clustering) -> Clustering) {
        if !self.clusters.is_empty() {
            let clusters = std::mem::take(&mut self.clusters);
            self.clusters = step(self.clients(), clusters);
        }
    }

    fn start(&mut self, cells: usize, epochs: Epochs) -> Option<Clustering> {
        let (rows, is_flat) = (self.problem.merged, self.problem.context.objective.loss().sphere.is_none());
        self.views.packed = rows.is_sparse().then(|| SparseOffsets::new(rows, is_flat));
        let clients = self.clients().roughly();
        // Only the fixed centers are ever projected, as a fit with others takes no projection.
        let given = if self.views.projection.is_some() { self.views.fixed() } else { &self.given };
        // Cells are filled up only once they have settled, or new centers would get the credit for the settling.
        let clusters = if given.is_empty() {
            cut_into(&clients, cells, self.problem.centers)
        } else {
            fill(&clients, clients.try_assigned(given)?.into())
        };
        Some(fill(&clients, lloyd::converge(&clients, clusters, epochs)))
    }

    fn reseed(&mut self) -> bool {
        let mut has_gained = false;
        self.improve(|clients, mut clusters| {
            has_gained = kmeans::reseed(&clients, &mut clusters);
            clusters
        });
        has_gained
    }

    fn expand(&mut self) {
        self.views.sketch = None;
        if self.views.summary.is_some() || self.views.projection.is_some() {
            self.improve(|clients, clusters| clusters.exact(&clients).into());
        }
        if let Some(cells) = self.views.summary.take() {
            self.improve(|clients, clusters| {
                let expand = |mut cluster: Cluster| {
                    cluster.cost += cluster.members.iter().map(|&cell| cells.scatters[cell as usize]).sum::<f64>();
                    cluster.members =
                        cluster.members.iter().flat_map(|&cell| cells.members(cell as usize)).copied().collect();
                    cluster
                };
                Vec::from_iter(clusters.exact(&clients).into_iter().map(expand)).into()
            });
        }
        // The cells' scatters make up the whole difference only for k-means in the rows' own space.
        if self.views.projection.is_some() || !self.clients().loss.is_k_means() {
            // A mean needs no place to start from, which spares lifting the centers.
            let lifted = (!self.clients().loss.is_k_means()).then(|| self.centers()).flatten().unwrap_or_default();
            self.views.projection = None;
            self.improve(|clients, clusters| {
                let places = lifted.chunks(clients.dim()).chain(std::iter::repeat(&[][..]));
                let rough = places.zip(clusters.exact(&clients)).map(|(place, old)| Cluster::rough(place, old.members));
                clients.roughly().occupied(rough).into()
            });
        }
    }

    fn extend(&mut self) {
        self.centers = self.centers().unwrap_or_default();
        let had_start = !std::mem::take(&mut self.clusters).is_empty();
        self.views.thinned = None;
        let clients = self.clients();
        let extended = had_start.then(|| clients.try_assigned(&self.centers)).flatten();
        self.clusters = extended.map(|clusters| fill(&clients, clusters.into())).unwrap_or_default();
    }

    fn complete(&mut self) {
        let PointProblem { merged, context: Context { objective, seed, monitor, .. }, .. } = self.problem;
        self.improve(|clients, clusters| clusters.precise(&clients));
        self.centers = self.centers().unwrap_or_default();
        let members = self.clusters.iter().map(|cluster| &cluster.members);
        if codes_rows(merged.len(), merged.dim(), self.clusters.len())
            && members.clone().map(Vec::len).sum::<usize>() == merged.len()
        {
            self.hints = labels_of_groups(members, merged.len());
        }
        (self.clusters, self.views) = (Clustering::default(), Views::new(merged, self.problem.fixed, objective.loss()));
        // A fit that had to stop still owes its k centers, but not those that only might be worth their price.
        if (monitor.is_cancelled() || monitor.has_timed_out())
            && (objective.wants_all_centers() || self.centers.is_empty())
        {
            let found = self.centers.len();
            add_distinct_rows(merged, &mut self.centers, self.problem.centers, objective.loss(), seed);
            self.drawn = (self.centers.len() - found) / merged.dim();
        }
    }

    fn keep_cheaper(&mut self, other: Vec<f64>) {
        let PointProblem { merged, context: Context { objective, devices, .. }, .. } = self.problem;
        let service = |centers: &[f64]| Assignment::of_rows(merged, centers, objective.loss(), devices).total();
        let cost = |centers: &[f64]| objective.total(service(centers), centers.len() / merged.dim());
        if cost(&other) < cost(&self.centers) {
            (self.centers, self.hints, self.drawn) = (other, Vec::new(), 0);
        }
    }

    /// On a sphere this bounds the cost with chords and centers anywhere, which is no higher.
    fn prove_by_boxes(&mut self, proving: Proving, pairs: usize) -> f64 {
        let PointProblem { rows, context, .. } = self.problem;
        let loss = context.objective.loss().flattened();
        let assign = |first| Assignment::of_rows(rows, &self.centers[..first * rows.dim()], loss, context.devices);
        let (weights, open) = ((0..rows.len()).map(|row| rows.weight(row)).collect(), self.centers.len() / rows.dim());
        let incumbent = Incumbent::new(assign, weights, open, self.problem.fixed_count());
        let boxes = Boxes::new(rows, loss, pairs, proving.memory, context.monitor);
        let proof = incumbent.prove(boxes, proving, false, context);
        self.hint = proof.hint.iter().flat_map(|spot| &spot[..rows.dim()]).copied().collect();
        self.is_optimal = proof.is_optimal;
        proof.bound
    }

    /// The candidates are the distinct rows and the present centers. After a gain the centers settle, which changes
    /// that list, so the search runs again until it finds nothing.
    fn exhaust(&mut self, rule: Exhaustion, settling: &[Step<Task>], runner: Runner) -> Stopped {
        let PointProblem { rows, context, .. } = self.problem;
        loop {
            let candidates = PointSites::new(rows, rows, &self.centers, true, context);
            let mut open = candidates.extra_sites();
            let stopped = location::exhaust(&candidates, &mut open, self.problem.fixed_count(), rule);
            let has_gained = open != candidates.extra_sites();
            (self.centers, self.hints) = (candidates.export(&open), Vec::new());
            if !has_gained || stopped != Stopped::LocalOptimum {
                return stopped;
            }
            self.keep_cheaper(Self::run(self.problem, runner, settling, &self.centers).0.centers);
        }
    }
}

fn onto_sphere(clients: Clients, mut clusters: Vec<Cluster>, epochs: Epochs) -> Clustering {
    for Cluster { center, members, .. } in clusters[clients.fixed..].iter_mut().filter(|it| !it.members.is_empty()) {
        if !clients.loss.project(center) {
            clients.rows.read(members[0] as usize, center);
        }
    }
    lloyd::converge(&clients, clients.occupied(clusters).into(), epochs)
}
