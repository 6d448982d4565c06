//! A partition of the rows, with the best center and the exact cost of each part.

use fastrand::Rng;

use super::views::Views;
use crate::context::Context;
use crate::geometry::{Cells, Limit, Served, cut_cells, group_by_label, label, merge_into, try_label};
use crate::numeric::{parallel, squared_distance};
use crate::objective::Loss;
use crate::rows::{Reader, Rows, with_reader};
use crate::search::share_openings;

/// The shares of a cluster's cost to which its center is optimized: in the end, and where it will move again.
const FINAL_TOLERANCE: f64 = 1e-15;
const ROUGH_TOLERANCE: f64 = 1e-7;

/// The rows of the last view, and how they are charged.
#[derive(Clone, Copy)]
pub(crate) struct Clients<'a> {
    pub rows: &'a Rows<'a>,
    pub loss: Loss,
    /// The first so many centers never move.
    pub fixed: usize,
    pub context: Context<'a>,
    views: &'a Views<'a>,
    tolerance: f64,
}

#[derive(Clone, Default)]
pub(crate) struct Cluster {
    pub center: Vec<f64>,
    pub members: Vec<u32>,
    pub mass: f64,
    pub cost: f64,
}

pub(crate) fn total_cost(clusters: &[Cluster]) -> f64 {
    clusters.iter().map(|cluster| cluster.cost).sum()
}

pub(crate) fn centers_of(clusters: &[Cluster]) -> Vec<f64> {
    clusters.iter().map(|cluster| &cluster.center[..]).collect::<Vec<_>>().concat()
}

/// A row of each group, from which its best center is sought.
pub(crate) fn first_members<'a>(rows: &Rows, groups: impl IntoIterator<Item = &'a Vec<u32>>) -> Vec<f64> {
    rows.select(&Vec::from_iter(groups.into_iter().map(|group| group.first().copied().unwrap_or(0)))).to_f64()
}

impl<'a> Clients<'a> {
    /// On a sphere the search runs on chords, with centers off the surface, until [`Self::on_sphere`] puts that right.
    pub fn new(views: &'a Views<'a>, context: Context<'a>) -> Self {
        let (rows, loss) = (views.rows(), context.objective.loss().flattened());
        Self { rows, loss, fixed: views.fixed().len() / rows.dim(), context, views, tolerance: FINAL_TOLERANCE }
    }

    pub fn on_sphere(self) -> Self {
        Self { loss: self.context.objective.loss(), ..self }
    }

    /// The same clients, for stages whose centers will move again.
    pub fn roughly(self) -> Self {
        Self { tolerance: ROUGH_TOLERANCE, ..self }
    }

    pub fn dim(&self) -> usize {
        self.rows.dim()
    }

    /// Offers centers of this view to the caller, if that is due.
    pub fn checkpoint(&self, centers: impl FnOnce() -> Vec<f64>) {
        self.context.monitor.checkpoint(|| self.views.lift(centers()));
    }

    pub fn served<'m>(&'m self, members: &'m [u32]) -> Served<'m> {
        Served { rows: self.rows, members, loss: self.loss, monitor: self.context.monitor }
    }

    /// A cluster of these members, its center optimized from `center` unless its slot is fixed.
    pub fn cluster(&self, slot: usize, mut center: Vec<f64>, members: Vec<u32>) -> Cluster {
        let served = self.served(&members);
        let cost = if slot < self.fixed { served.cost(&center) } else { served.optimize(&mut center, self.tolerance) };
        Cluster { mass: served.mass(), center, members, cost }
    }

    /// One cluster for each list of members. Centers that serve nobody are dropped, unless fixed.
    pub fn clusters(&self, centers: &[f64], members: Vec<Vec<u32>>) -> Vec<Cluster> {
        let parts = centers.chunks(self.dim()).zip(members).enumerate();
        let wanted = parts.filter(|(slot, (_, members))| *slot < self.fixed || !members.is_empty());
        parallel::map(wanted, |(slot, (center, members))| self.cluster(slot, center.to_vec(), members))
    }

    /// The same members, with their centers optimized from `centers`.
    pub fn recentered(&self, centers: &[f64], clusters: Vec<Cluster>) -> Vec<Cluster> {
        self.clusters(centers, clusters.into_iter().map(|cluster| cluster.members).collect())
    }

    pub fn labelled(&self, centers: &[f64], labels: &[u32]) -> Vec<Cluster> {
        self.clusters(centers, group_by_label(labels, centers.len() / self.dim()))
    }

    /// The clusters of the rows that are nearest to each center.
    pub fn assigned(&self, centers: &[f64]) -> Vec<Cluster> {
        self.labelled(centers, &label(self.rows, centers, self.context.devices).0)
    }

    /// The same, or `None` if the monitor stops the work.
    pub fn try_assigned(&self, centers: &[f64]) -> Option<Vec<Cluster>> {
        Some(self.labelled(centers, &try_label(self.rows, centers, self.context.devices)?.0))
    }

    /// Up to `count` clusters, made by cutting the costliest into so many cells, and merging those that are too many.
    pub fn cut_into(&self, cells: usize, count: usize) -> Vec<Cluster> {
        let monitor = self.context.monitor;
        if cells > count && cells >= self.rows.len() {
            let groups = merge_into(self.rows, count, monitor);
            return self.clusters(&first_members(self.rows, &groups), groups);
        }
        let cells = cut_cells(self.rows, Limit::count(cells, self.loss.power()), self.context.devices);
        let groups = match cells.len() > count {
            true => merge_into(&cells.means, count, monitor),
            false => (0..cells.len() as u32).map(|cell| vec![cell]).collect(),
        };
        let members = |group: &Vec<u32>| group.iter().flat_map(|&cell| cells.members(cell as usize)).copied().collect();
        self.clusters(&first_members(&cells.means, &groups), groups.iter().map(members).collect())
    }

    /// A member drawn in proportion to its cost; `None` if the cluster costs nothing.
    pub fn draw_member(&self, cluster: &Cluster, rng: &mut Rng) -> Option<u32> {
        let (mut left, mut drawn, mut measured) = (rng.f64() * cluster.cost, None, 0);
        with_reader!(self.rows, mut reader => for &row in &cluster.members {
            let squared = squared_distance(reader.row::<0>(row), &cluster.center);
            let cost = self.loss.charge(self.rows.weight(row as usize), squared);
            measured += 1;
            if cost > 0.0 {
                (drawn, left) = (Some(row), left - cost);
                if left < 0.0 {
                    break;
                }
            }
        });
        self.context.monitor.meter.count(measured * self.dim());
        drawn
    }

    /// The member that is furthest from the center; `None` if all lie on it.
    pub fn furthest_member(&self, cluster: &Cluster) -> Option<u32> {
        self.context.monitor.meter.count(cluster.members.len() * self.dim());
        with_reader!(self.rows, mut reader => {
            let distances =
                cluster.members.iter().map(|&row| (squared_distance(reader.row::<0>(row), &cluster.center), row));
            distances.filter(|(squared, _)| *squared > 0.0).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, row)| row)
        })
    }

    /// Up to `count` more centers for a cluster: the means of its cells, but for the one that its own center serves
    /// best.
    fn more_centers(&self, cluster: &Cluster, count: usize) -> Vec<f64> {
        let limit = Limit::count(count + 1, self.loss.power());
        let means =
            Cells::new(&self.rows.choose(&cluster.members).decoded(), limit, self.context.monitor).means.to_f64();
        let mut means: Vec<&[f64]> = means.chunks(self.dim()).collect();
        means.sort_by_cached_key(|mean| std::cmp::Reverse(squared_distance(mean, &cluster.center).to_bits()));
        means.into_iter().take(count).flatten().copied().collect()
    }

    /// Opens centers in the costliest clusters for as long as there is room, it pays, and the monitor allows.
    pub fn fill(&self, mut clusters: Vec<Cluster>) -> Vec<Cluster> {
        let objective = self.context.objective;
        let total = |clusters: &[Cluster]| objective.total(total_cost(clusters), clusters.len());
        loop {
            let costs: Vec<f64> = clusters.iter().map(|cluster| cluster.cost).collect();
            let shares = share_openings(&costs, objective.room(clusters.len()), objective.opening_cost());
            if shares.is_empty() || self.context.monitor.must_stop() {
                return clusters;
            }
            let mut centers = centers_of(&clusters);
            centers.extend(parallel::flat_map(shares, |(slot, count)| self.more_centers(&clusters[slot], count)));
            let gains = |grown: &Vec<Cluster>| {
                total(grown) < total(&clusters) || (total(grown) == total(&clusters) && grown.len() > clusters.len())
            };
            let Some(grown) = self.try_assigned(&centers).filter(gains) else { return clusters };
            clusters = grown;
        }
    }
}
