//! The stages of a fit with free centers: summarize, start, search and polish.

use super::MANY_DIMENSIONS;
use super::clusters::{Clients, Cluster, centers_of};
use super::sizing::{self, Epochs, SHADOW_AXES};
use super::space::{FreeSpace, Style};
use crate::geometry::{Cells, Limit, distinct, project, reduce, sample};
use crate::problem::{Loss, Points, Stage, Stopped, SwapCounts};
use crate::search::{Plan, Run, search};

/// Under a time limit, the last search takes this share of the time and leaves the rest to the polish.
const SEARCH_SHARE: f64 = 0.92;
/// The same for all the work on a sample.
const SAMPLE_SHARE: f64 = 0.8;

/// A fit with free centers.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    /// All of positive weight.
    pub points: &'a Points<'a>,
    pub loss: Loss,
    pub fixed: &'a [f64],
    pub init: Option<&'a [f64]>,
    pub run: Run<'a>,
}

/// A coarser view of the clients, on which the first search runs.
struct View {
    /// The clients and the fixed centers on principal axes.
    shadow: Option<(Points<'static>, Vec<f64>)>,
    summary: Option<Cells>,
}

/// Returns the centers, fixed ones first, and why the search ended.
pub(crate) fn solve(task: &Task, counts: &mut SwapCounts) -> (Vec<f64>, Stopped) {
    let (dim, care) = (task.points.dim(), task.run.settings.care());
    let few_dimensions = dim < MANY_DIMENSIONS;
    let merged = few_dimensions.then(|| distinct(task.points)).flatten();
    let rows = merged.as_ref().unwrap_or(task.points);
    let k = task.expected_centers(rows);
    // A sample's noise would spoil a given start.
    let sample_rows = sizing::sample_rows(rows, k, care).filter(|_| task.init.is_none());
    let reduces = few_dimensions && sample_rows.is_none();
    let reduced = reduces.then(|| reduce(rows, (16 * k).max(16_384), sizing::working_rows(care))).flatten();
    // On a sphere the search runs on chords with centers off the surface, and the last stage puts that right.
    let loss = Loss::flat(task.loss.power);
    let all =
        Clients { points: reduced.as_ref().unwrap_or(rows), loss, fixed: task.fixed.len() / dim, tolerance: 1e-15 };

    let (clusters, stopped) = match sample_rows {
        Some(size) => solve_on_sample(task, &all, k, size, counts),
        None => solve_on_all(task, &all, k, counts),
    };
    (centers_of(&clusters), stopped)
}

fn solve_on_sample(
    task: &Task,
    all: &Clients,
    k: usize,
    size: usize,
    counts: &mut SwapCounts,
) -> (Vec<Cluster>, Stopped) {
    let settings = task.run.settings;
    let drawn = Clients { points: &sample(all.points, k, size, all.loss, settings.seed), ..*all };
    let (clusters, stopped) =
        task.with_effort(settings.effort, SAMPLE_SHARE, |task| solve_on_all(task, &drawn, k, counts));
    let (clusters, care) = (all.assigned(&centers_of(&clusters)), settings.care());
    // More steps on all rows gain a few parts in ten thousand, for as much time again.
    let (clusters, sphere_care) = if care > 1.0 { (task.polish(all, clusters, true), care) } else { (clusters, 0.0) };
    (task.onto_sphere(all, task.fill(all, clusters), sphere_care), stopped)
}

fn solve_on_all(task: &Task, all: &Clients, k: usize, counts: &mut SwapCounts) -> (Vec<Cluster>, Stopped) {
    let settings = task.run.settings;
    let (few_dimensions, care) = (all.dim() < MANY_DIMENSIONS, settings.care());
    let view = task.view(all, k);
    let is_coarse = view.summary.is_some() || view.shadow.is_some();
    let searches_twice = is_coarse && !few_dimensions && sizing::rows_are_searchable(all.points, k);
    let coarse = Clients { points: view.points().unwrap_or(all.points), ..*all };
    let fixed = view.shadow.as_ref().map_or(task.fixed, |(_, fixed)| fixed);
    let (mut clusters, mut stopped) =
        (Task { points: coarse.points, fixed, ..*task }.start(&coarse, k), Stopped::Effort);
    if settings.effort > 0.0 {
        let sizes = sizing::first_search(&coarse, clusters.len(), is_coarse, view.shadow.is_some());
        let (effort, time_share) = if searches_twice { (care.min(4.0), 0.3) } else { (settings.effort, SEARCH_SHARE) };
        (clusters, stopped) =
            task.with_effort(effort, time_share, |task| task.search(&coarse, clusters, sizes, counts));
    }
    clusters = view.expand(all, task.fixed, clusters);
    if settings.effort > 0.0 && searches_twice {
        clusters = task.with_effort(care, 0.3, |task| task.polish(all, clusters, false));
        let sizes = sizing::second_search(clusters.len(), care);
        (clusters, stopped) =
            task.with_effort(settings.effort, SEARCH_SHARE, |task| task.search(all, clusters, sizes, counts));
    }
    clusters = task.fill(all, task.polish(all, clusters, true));
    (task.onto_sphere(all, clusters, care), stopped)
}

impl View {
    fn points(&self) -> Option<&Points<'static>> {
        self.summary.as_ref().map(|cells| &cells.means).or(self.shadow.as_ref().map(|(rows, _)| rows))
    }

    /// The same clusters, made of all clients.
    fn expand(&self, all: &Clients, fixed: &[f64], mut clusters: Vec<Cluster>) -> Vec<Cluster> {
        if let Some(cells) = &self.summary {
            for cluster in &mut clusters {
                cluster.cost += cluster.members.iter().map(|&cell| cells.scatters[cell as usize]).sum::<f64>();
                cluster.members =
                    cluster.members.iter().flat_map(|&cell| cells.members(cell as usize)).copied().collect();
            }
        }
        // The cells' scatters make up the whole difference only for k-means in the rows' own space.
        let centers = match self.shadow {
            None if all.loss.is_k_means() => return clusters,
            None => centers_of(&clusters),
            Some(_) => {
                let free = clusters[all.fixed..].iter().flat_map(|cluster| all.points.row(cluster.members[0] as usize));
                fixed.iter().copied().chain(free).collect()
            }
        };
        all.roughly().clusters(&centers, clusters.into_iter().map(|cluster| cluster.members).collect())
    }
}

impl Task<'_> {
    /// The fixed centers and as many other starting centers as there is room for; `None` if there are none.
    pub fn given_centers(&self) -> Option<Vec<f64>> {
        let (dim, room) = (self.points.dim(), self.run.settings.objective.max_centers);
        let free = self
            .init
            .unwrap_or_default()
            .chunks(dim)
            .filter(|center| !self.fixed.chunks(dim).any(|fixed| fixed == *center));
        let centers: Vec<f64> = self.fixed.chunks(dim).chain(free).take(room).flatten().copied().collect();
        (!centers.is_empty()).then_some(centers)
    }

    /// With an opening cost, as many as cutting cells finds worth their price.
    fn expected_centers(&self, rows: &Points) -> usize {
        let objective = self.run.settings.objective;
        let most = objective.max_centers.min(rows.rows() + self.fixed.len() / rows.dim());
        if objective.opening_cost == 0.0 {
            return most;
        }
        // The more dimensions and the lower the power, the less of a cell's cost one cut saves.
        let cost = (3.0 + rows.dim() as f64) / self.loss.power * objective.opening_cost;
        Cells::new(rows, Limit { cells: most, cost, power: self.loss.power }).len()
    }

    fn view(&self, all: &Clients, k: usize) -> View {
        let (settings, n, dim) = (self.run.settings, all.points.rows(), all.dim());
        // A shadow would spoil a given start, and understate what a center is worth against its price.
        let is_plain = self.init.is_none() && settings.objective.opening_cost == 0.0;
        let shadow = (is_plain && 2 * dim > 3 * SHADOW_AXES && n > 2048)
            .then(|| project(all.points, self.fixed, SHADOW_AXES, settings.seed));
        // In many dimensions a cell straddles clusters, which would spoil a given start.
        let cells = sizing::summary_cells(k, dim, settings.care());
        let pays = n / 2 > cells
            && (dim < MANY_DIMENSIONS || self.init.is_none() || !sizing::rows_are_searchable(all.points, k));
        let summary = pays.then(|| {
            Cells::new(shadow.as_ref().map_or(all.points, |(rows, _)| rows), Limit::count(cells, all.loss.power))
        });
        View { shadow, summary }
    }

    fn start(&self, clients: &Clients, k: usize) -> Vec<Cluster> {
        let clients = &clients.roughly();
        let given = self.given_centers().map(|centers| self.fill(clients, clients.assigned(&centers)));
        // Cells are filled up only once they have settled, or new centers would get the credit for the settling.
        let clusters = given.unwrap_or_else(|| {
            let cells = Cells::new(clients.points, Limit::count(k, self.loss.power));
            clients.clusters(&cells.means.to_f64(), (0..cells.len()).map(|cell| cells.members(cell).to_vec()).collect())
        });
        self.fill(clients, self.converge(clients, clusters, Stage::Start, Epochs::of_start(clients)))
    }

    /// A run that must stop still owes its k centers, but not those that only might be worth their price.
    fn fill(&self, clients: &Clients, clusters: Vec<Cluster>) -> Vec<Cluster> {
        let objective = self.run.settings.objective;
        if objective.opening_cost > 0.0 && self.run.monitor.poll().is_some() {
            return clusters;
        }
        clients.fill(clusters, objective)
    }

    /// Runs a stage with an effort of its own and a share of the time that is left.
    fn with_effort<T>(&self, effort: f64, time_share: f64, stage: impl FnOnce(&Task) -> T) -> T {
        self.run.monitor.within(time_share, || stage(&Task { run: self.run.with_effort(effort), ..*self }))
    }

    fn search(
        &self,
        clients: &Clients,
        clusters: Vec<Cluster>,
        (style, plan): (Style, Plan),
        counts: &mut SwapCounts,
    ) -> (Vec<Cluster>, Stopped) {
        let mut space = FreeSpace::new(clients.roughly(), clusters, style, self.run);
        let stopped = search(&mut space, &plan, self.run, counts);
        (space.into_clusters(), stopped)
    }
}
