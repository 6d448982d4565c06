//! The stages of a fit with free centers: summarize, start, search and polish.

use std::time::Duration;

use fastrand::Rng;

use super::clusters::{Clients, Cluster, centers_of, total_cost};
use super::hartigan::Hartigan;
use super::lloyd::relax;
use super::space::{FreeSpace, neighbors_of};
use crate::geometry::{Cells, Limit, reduce};
use crate::knob;
use crate::problem::{Loss, Points, Stage, Stopped, SwapCounts};
use crate::search::{Plan, Run, search};

/// From this dimension on, Hartigan passes replace Lloyd steps in the polish.
const MANY_DIMENSIONS: usize = 9;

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

/// Returns the centers, fixed ones first, and why the search ended.
pub(crate) fn solve(task: &Task, counts: &mut SwapCounts) -> (Vec<f64>, Stopped) {
    let (dim, care) = (task.points.dim(), task.run.settings.care());
    let trace = |what: &str, cost: f64| {
        if knob!("TRACE", 0.0) > 0.0 {
            eprintln!("{what} {:?} {cost:.7e}", task.run.monitor.elapsed())
        }
    };
    trace("begin", 0.0);
    let k = task.expected_centers();
    let few_dimensions = dim < MANY_DIMENSIONS;
    let reduced =
        few_dimensions.then(|| reduce(task.points, (8 * k).max(8192), (2.0 * care.clamp(1.0, 8.0)) as usize)).flatten();
    let rows = reduced.as_ref().unwrap_or(task.points);
    trace("reduced", 0.0);
    let detail = if care == 0.0 { 0.25 } else { care.max(1.0).sqrt() };
    let cells = (detail * (knob!("CELLS", 32.0) * k as f64).max(knob!("MINCELLS", 8192.0))) as usize;
    let summary = (rows.rows() / 2 > cells && dim < knob!("SUMDIM", 128.0) as usize)
        .then(|| Cells::new(rows, Limit::count(cells, task.loss.power)));
    let scatter = summary.as_ref().map_or(0.0, |cells| cells.scatter);
    trace("summary", scatter);

    // On a sphere the search runs on chords with centers off the surface, and the polish puts that right.
    let clients = Clients {
        points: summary.as_ref().map_or(rows, |cells| &cells.means),
        loss: Loss::flat(task.loss.power),
        fixed: task.fixed.len() / dim,
        tolerance: 1e-7,
    };
    let mut clusters = task.start(&clients, k);
    trace("start", total_cost(&clusters) + scatter);
    let mut stopped = Stopped::Effort;
    if task.run.settings.effort > 0.0 {
        let per_cluster = clients.points.rows() as f64 / clusters.len() as f64;
        let region_size = (knob!("REGCL", 200.0) / per_cluster).clamp(knob!("REG", 9.0), 20.0) as usize;
        let plan = task.plan(&clients, clusters.len(), region_size);
        let mut space = FreeSpace::new(
            clients,
            clusters,
            region_size,
            if summary.is_some() { knob!("SMARGIN", 0.0) } else { knob!("MARGIN", 0.1) },
            task.run.offload,
        );
        let share = if few_dimensions { 0.9 } else { 0.5 };
        stopped = task.run.monitor.within(share, Duration::ZERO, || search(&mut space, &plan, task.run, counts));
        clusters = space.into_clusters();
        trace("search", total_cost(&clusters) + scatter);
    }

    let all = Clients { points: rows, tolerance: 1e-15, ..clients };
    if let Some(cells) = &summary {
        let expand = |cluster: &Cluster| {
            cluster.members.iter().flat_map(|&cell| cells.members(cell as usize)).copied().collect()
        };
        clusters = all.clusters(&centers_of(&clusters), clusters.iter().map(expand).collect());
    }
    trace("expanded", total_cost(&clusters));
    let clusters = task.polish(&all, clusters);
    trace("polish", total_cost(&clusters));
    (centers_of(&clusters), stopped)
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
        Some(self.fixed.chunks(dim).chain(free).take(room).flatten().copied().collect())
            .filter(|centers: &Vec<f64>| !centers.is_empty())
    }

    /// With an opening cost, as many as cutting cells finds worth their price.
    fn expected_centers(&self) -> usize {
        let objective = self.run.settings.objective;
        let most = objective.max_centers.min(self.points.rows() + self.fixed.len() / self.points.dim());
        if objective.opening_cost == 0.0 {
            return most;
        }
        Cells::new(self.points, Limit { cells: most, cost: 2.5 * objective.opening_cost, power: self.loss.power }).len()
    }

    fn start(&self, clients: &Clients, k: usize) -> Vec<Cluster> {
        let (dim, objective) = (clients.dim(), self.run.settings.objective);
        let clusters = self.given_centers().map(|centers| clients.assigned(&centers)).unwrap_or_else(|| {
            let cells = Cells::new(clients.points, Limit::count(k, self.loss.power));
            clients.clusters(&cells.means.to_f64(), (0..cells.len()).map(|cell| cells.members(cell).to_vec()).collect())
        });
        let rng = &mut Rng::with_seed(self.run.settings.seed);
        let clusters = clients.fill(clusters, objective, rng);
        let clusters = if dim < knob!("SUMDIM", 128.0) as usize {
            self.converge(clients, clusters, Stage::Start, if clients.loss.is_k_means() { 2 } else { 8 }, 8, 1e-3)
        } else {
            clusters
        };
        clients.fill(clusters, objective, rng)
    }

    /// Sizes the search by its work, so that small problems get a thorough one and large ones a quick one.
    fn plan(&self, clients: &Clients, k: usize, region_size: usize) -> Plan {
        let (dim, region) = (clients.dim() as f64, k.min(region_size + 2) as f64);
        let per_cluster = clients.points.rows() as f64 / k as f64;
        let work = 1000.0 + region * per_cluster * (dim + 4.0) * (region + 12.0) / 16.0;
        let budget = knob!("BASE", 4e7)
            + knob!("PROP", 0.1) * (self.points.rows() as f64).min(1000.0 * k as f64) * k as f64 * (dim + 4.0);
        let proposals = (budget / work).min(knob!("MAXPER", 1000.0) * k as f64);
        Plan { proposals, round: knob!("ROUND", 4.0), heat: knob!("HEAT", 0.02), far_share: knob!("FAR", 0.3) }
    }

    fn polish(&self, clients: &Clients, mut clusters: Vec<Cluster>) -> Vec<Cluster> {
        let care = self.run.settings.care();
        let hartigan = (clients.loss.is_k_means() && clients.dim() >= MANY_DIMENSIONS)
            .then(|| Hartigan::new(clients, &clusters))
            .flatten();
        clusters = match hartigan {
            Some(hartigan) => hartigan.run(
                clusters,
                if care == 0.0 { knob!("SCANS0", 2.0) } else { knob!("SCANS", 4.0) * care.max(0.5).sqrt() } as usize,
                if care == 0.0 { 3 } else { knob!("PASSES", 8.0) as usize },
                self.run.monitor,
            ),
            None if care == 0.0 => self.converge(clients, clusters, Stage::Polish, 1, 6, 1e-3),
            None => self.converge(
                clients,
                clusters,
                Stage::Polish,
                if clients.loss.is_k_means() { knob!("EPOCHS", 3.0) as usize } else { 30 },
                knob!("STEPS", 16.0) as usize,
                1e-5 / care,
            ),
        };
        if self.loss == clients.loss {
            return clients.fill(clusters, self.run.settings.objective, &mut Rng::with_seed(self.run.settings.seed));
        }
        let on_sphere = Clients { loss: self.loss, ..*clients };
        let mut centers = centers_of(&clusters);
        for (center, cluster) in centers.chunks_mut(clients.dim()).zip(&clusters).skip(clients.fixed) {
            if !self.loss.project(center) {
                clients.points.read(cluster.members[0] as usize, center);
            }
        }
        self.converge(&on_sphere, on_sphere.assigned(&centers), Stage::Polish, if care == 0.0 { 1 } else { 8 }, 1, 1e-5)
    }

    /// Runs epochs of Lloyd steps until one gains less than a share of `tolerance`.
    fn converge(
        &self,
        clients: &Clients,
        mut clusters: Vec<Cluster>,
        stage: Stage,
        epochs: usize,
        steps: usize,
        tolerance: f64,
    ) -> Vec<Cluster> {
        for epoch in 0..epochs {
            if self.run.monitor.report(stage, epoch as f64 / epochs as f64).is_some() {
                break;
            }
            let (before, neighbors) = (total_cost(&clusters), neighbors_of(&clusters));
            clusters = relax(clients, clusters, &neighbors, steps);
            if before - total_cost(&clusters) <= tolerance * before {
                break;
            }
        }
        clusters
    }
}
