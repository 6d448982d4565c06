//! The stages of a fit with free centers: summarize, start, search and polish.

use std::time::Duration;

use fastrand::Rng;

use super::MANY_DIMENSIONS;
use super::clusters::{Clients, Cluster, centers_of, total_cost};
use super::hartigan::{Hartigan, Schedule};
use super::lloyd::relax;
use super::space::{FreeSpace, Style, neighbors_of};
use crate::geometry::{Cells, Limit, distinct, project, reduce};
use crate::knob;
use crate::problem::{Loss, Points, Settings, Stage, Stopped, SwapCounts};
use crate::search::{Plan, Run, search};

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
    let (dim, settings) = (task.points.dim(), task.run.settings);
    task.trace("begin", &[]);
    let few_dimensions = dim < MANY_DIMENSIONS;
    let merged = few_dimensions.then(|| distinct(task.points)).flatten();
    let rows = merged.as_ref().unwrap_or(task.points);
    let k = task.expected_centers(rows);
    let chunks = (4.0 * settings.care().clamp(1.0, 8.0)) as usize;
    let reduced = few_dimensions.then(|| reduce(rows, (8 * k).max(8192), chunks)).flatten();
    task.trace("reduced", &[]);
    // On a sphere the search runs on chords with centers off the surface, and the last stage puts that right.
    let loss = Loss::flat(task.loss.power);
    let all =
        Clients { points: reduced.as_ref().unwrap_or(rows), loss, fixed: task.fixed.len() / dim, tolerance: 1e-15 };

    let (mut clusters, mut stopped, is_coarse) = task.search_summary(&all, k, counts);
    task.trace("expanded", &clusters);
    if is_coarse && !few_dimensions && settings.effort > 0.0 {
        clusters = task.run.monitor.within(0.3, Duration::ZERO, || task.polish(&all, clusters, knob!("SCANS1", 1.0)));
        task.trace("polish1", &clusters);
        (clusters, stopped) = task.search_rows(&all, clusters, counts);
        task.trace("fine", &clusters);
    }
    let clusters = task.polish(&all, clusters, knob!("SCANS", 2.0));
    task.trace("polish", &clusters);
    let clusters = if task.loss == loss { task.fill(&all, clusters) } else { task.onto_sphere(&all, &clusters) };
    (centers_of(&clusters), stopped)
}

impl Task<'_> {
    fn trace(&self, what: &str, clusters: &[Cluster]) {
        if knob!("TRACE", 0.0) > 0.0 {
            eprintln!("{what} {:?} {:.7e}", self.run.monitor.elapsed(), total_cost(clusters))
        }
    }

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
    fn expected_centers(&self, rows: &Points) -> usize {
        let objective = self.run.settings.objective;
        let most = objective.max_centers.min(rows.rows() + self.fixed.len() / rows.dim());
        if objective.opening_cost == 0.0 {
            return most;
        }
        // The more dimensions, the less of a cell's cost one cut saves.
        let cost = (1.5 + 0.5 * rows.dim() as f64) * objective.opening_cost;
        Cells::new(rows, Limit { cells: most, cost, power: self.loss.power }).len()
    }

    /// Starts and searches on as coarse a view of the clients as will do, and says whether that was not all of them.
    fn search_summary(&self, all: &Clients, k: usize, counts: &mut SwapCounts) -> (Vec<Cluster>, Stopped, bool) {
        let (settings, (n, dim)) = (self.run.settings, (all.points.rows(), all.dim()));
        let (few_dimensions, care) = (dim < MANY_DIMENSIONS, settings.care());
        let detail = if care == 0.0 {
            0.25
        } else if few_dimensions {
            care.max(1.0).sqrt()
        } else {
            knob!("HDETAIL", 0.5)
        };
        let cells = (detail * (knob!("CELLS", 32.0) * k as f64).max(knob!("MINCELLS", 8192.0))) as usize;
        let axes = knob!("AXES", 32.0) as usize;
        let is_plain = self.fixed.is_empty() && self.init.is_none() && settings.objective.opening_cost == 0.0;
        let shadow = (is_plain && dim as f64 > knob!("SHADOW", 1.5) * axes as f64 && n > 2048)
            .then(|| project(all.points, axes, settings.seed));
        let seen = shadow.as_ref().unwrap_or(all.points);
        self.trace("shadow", &[]);
        // In many dimensions a cell straddles clusters, which would spoil a good start.
        let summary = (n / 2 > cells && (few_dimensions || self.init.is_none()))
            .then(|| Cells::new(seen, Limit::count(cells, all.loss.power)));
        let is_coarse = summary.is_some() || shadow.is_some();
        self.trace("summary", &[]);

        let clients = Clients { points: summary.as_ref().map_or(seen, |cells| &cells.means), tolerance: 1e-7, ..*all };
        let (mut clusters, mut stopped) = (self.start(&clients, k), Stopped::Effort);
        self.trace("start", &clusters);
        if settings.effort > 0.0 {
            let per_cluster = clients.points.rows() as f64 / clusters.len() as f64;
            let region_size = (knob!("REGCL", 150.0) / per_cluster).clamp(knob!("REG", 9.0), 20.0) as usize;
            let style = Style {
                region_size,
                margin: if is_coarse { knob!("SMARGIN", 0.0) } else { knob!("MARGIN", 0.1) },
                is_shadow: shadow.is_some(),
            };
            let plan = self.plan(&clients, clusters.len(), region_size, is_coarse);
            let (effort, share) = if is_coarse && !few_dimensions {
                (care.min(4.0), 0.3)
            } else {
                (settings.effort, if few_dimensions { 0.9 } else { 0.7 })
            };
            (clusters, stopped) =
                self.search(FreeSpace::new(clients, clusters, style, self.run.offload), &plan, effort, share, counts);
            self.trace("search", &clusters);
        }
        if let Some(cells) = &summary {
            for cluster in &mut clusters {
                cluster.cost += cluster.members.iter().map(|&cell| cells.scatters[cell as usize]).sum::<f64>();
                cluster.members =
                    cluster.members.iter().flat_map(|&cell| cells.members(cell as usize)).copied().collect();
            }
        }
        // Cells' scatters make up the whole difference only for k-means in the rows' own space.
        if shadow.is_some() || !all.loss.is_k_means() {
            let centers = if shadow.is_some() {
                clusters.iter().flat_map(|cluster| all.points.row(cluster.members[0] as usize)).collect()
            } else {
                centers_of(&clusters)
            };
            clusters = all.clusters(&centers, clusters.into_iter().map(|cluster| cluster.members).collect());
        }
        (clusters, stopped, is_coarse)
    }

    /// Mends what the coarse view got wrong, with small regions and mostly far moves.
    fn search_rows(&self, all: &Clients, clusters: Vec<Cluster>, counts: &mut SwapCounts) -> (Vec<Cluster>, Stopped) {
        let care = self.run.settings.care();
        let style = Style {
            region_size: (knob!("FREG", 2.0) * care.max(1.0).sqrt()).min(9.0) as usize,
            margin: 0.0,
            is_shadow: false,
        };
        let far_share = knob!("FFAR", 0.9) / care.clamp(1.0, 2.0);
        let plan = Plan {
            proposals: knob!("FINE", 16.0) * clusters.len().max(32) as f64,
            patience: knob!("FPAT", 0.06),
            round: 16.0,
            heat: knob!("FHEAT", 0.0),
            optimism: knob!("FPAIR", 0.02),
            far_share,
        };
        let clients = Clients { tolerance: 1e-7, ..*all };
        self.search(
            FreeSpace::new(clients, clusters, style, self.run.offload),
            &plan,
            self.run.settings.effort,
            0.7,
            counts,
        )
    }

    fn search(
        &self,
        mut space: FreeSpace,
        plan: &Plan,
        effort: f64,
        time_share: f64,
        counts: &mut SwapCounts,
    ) -> (Vec<Cluster>, Stopped) {
        let run = Run { settings: &Settings { effort, ..*self.run.settings }, ..self.run };
        let stopped = run.monitor.within(time_share, Duration::ZERO, || search(&mut space, plan, run, counts));
        (space.into_clusters(), stopped)
    }

    fn start(&self, clients: &Clients, k: usize) -> Vec<Cluster> {
        let clusters = self.given_centers().map(|centers| clients.assigned(&centers)).unwrap_or_else(|| {
            let cells = Cells::new(clients.points, Limit::count(k, self.loss.power));
            clients.clusters(&cells.means.to_f64(), (0..cells.len()).map(|cell| cells.members(cell).to_vec()).collect())
        });
        let epochs = if clients.loss.is_k_means() { 1 } else { 8 };
        self.fill(clients, self.converge(clients, self.fill(clients, clusters), Stage::Start, epochs, 10, 1e-3))
    }

    fn fill(&self, clients: &Clients, clusters: Vec<Cluster>) -> Vec<Cluster> {
        clients.fill(clusters, self.run.settings.objective, &mut Rng::with_seed(self.run.settings.seed))
    }

    /// Sizes the search by its work, so that small problems get a thorough one and large ones a quick one.
    fn plan(&self, clients: &Clients, k: usize, region_size: usize, is_coarse: bool) -> Plan {
        let (dim, region) = (clients.dim() as f64, k.min(region_size + 2) as f64);
        let per_cluster = clients.points.rows() as f64 / k as f64;
        let work = 1000.0 + region * per_cluster * (dim + 4.0) * (region + 12.0) / 16.0;
        // A summary hides the finest gains, so a long search on one is wasted.
        let budget = if is_coarse { knob!("CBASE", 1.5e7) } else { knob!("BASE", 6e7) };
        let proposals = (budget / work)
            .min(knob!("MAXPER", 1000.0) * k as f64)
            .max(knob!("PER", 12.0) * k as f64 * (4000.0 / work).min(1.0).sqrt());
        Plan {
            proposals,
            patience: 1.0,
            round: knob!("ROUND", 4.0),
            heat: knob!("HEAT", 0.04),
            optimism: knob!("PAIR", 0.08),
            far_share: knob!("FAR", 0.6),
        }
    }

    /// Lets the centers adjust to all clients. `scans` sizes the Hartigan passes.
    fn polish(&self, clients: &Clients, clusters: Vec<Cluster>, scans: f64) -> Vec<Cluster> {
        let care = self.run.settings.care();
        let suits_hartigan = clients.loss.is_k_means() && clients.dim() >= MANY_DIMENSIONS;
        if let Some(hartigan) = suits_hartigan.then(|| Hartigan::new(clients, &clusters)).flatten() {
            let scans = (scans * care.clamp(1.0, 100.0).sqrt()) as usize;
            let schedule = if care == 0.0 {
                Schedule { scans: knob!("SCANS0", 1.0) as usize, passes: knob!("PASSES0", 4.0) as usize, heat: 0.0 }
            } else {
                Schedule { scans, passes: knob!("PASSES", 8.0) as usize, heat: knob!("HHEAT", 2.0) }
            };
            return hartigan.run(clusters, schedule, self.run.monitor);
        }
        // Small inputs can afford to converge.
        let affordable = knob!("AFFORD", 1e5) * (1.0 + care) / clients.points.rows() as f64;
        let epochs = (affordable + care).clamp(1.0, 40.0) as usize * if clients.loss.is_k_means() { 1 } else { 8 };
        self.converge(
            clients,
            clusters,
            Stage::Polish,
            epochs,
            if care == 0.0 { 6 } else { knob!("STEPS", 16.0) as usize },
            1e-5 / (1.0 + care),
        )
    }

    fn onto_sphere(&self, clients: &Clients, clusters: &[Cluster]) -> Vec<Cluster> {
        let on_sphere = Clients { loss: self.loss, ..*clients };
        let mut centers = centers_of(clusters);
        for (center, cluster) in centers.chunks_mut(clients.dim()).zip(clusters).skip(clients.fixed) {
            if !self.loss.project(center) {
                clients.points.read(cluster.members[0] as usize, center);
            }
        }
        let epochs = (3.0 * self.run.settings.care()).min(20.0) as usize;
        self.converge(&on_sphere, self.fill(&on_sphere, on_sphere.assigned(&centers)), Stage::Polish, epochs, 1, 1e-4)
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
