//! A partition of the clients, with the best center and the exact cost of each part.

use fastrand::Rng;
use rayon::prelude::*;

use crate::geometry::{Cells, Limit, Members, group_by_label, label_all};
use crate::kernel::squared_distance;
use crate::problem::{Loss, Objective, Points, with_rows};
use crate::search::share_openings;

/// The clients and how they are charged.
#[derive(Clone, Copy)]
pub(super) struct Clients<'a> {
    pub points: &'a Points<'a>,
    pub loss: Loss,
    /// The first so many centers never move.
    pub fixed: usize,
    /// The share of a cluster's cost to which its center is optimized.
    pub tolerance: f64,
}

#[derive(Clone, Default)]
pub(super) struct Cluster {
    pub center: Vec<f64>,
    pub members: Vec<u32>,
    pub mass: f64,
    pub cost: f64,
}

pub(super) fn total_cost(clusters: &[Cluster]) -> f64 {
    clusters.iter().map(|cluster| cluster.cost).sum()
}

pub(super) fn centers_of(clusters: &[Cluster]) -> Vec<f64> {
    clusters.iter().flat_map(|cluster| &cluster.center).copied().collect()
}

impl Clients<'_> {
    pub fn dim(&self) -> usize {
        self.points.dim()
    }

    /// The same clients, for stages whose centers will move again.
    pub fn roughly(&self) -> Self {
        Self { tolerance: 1e-7, ..*self }
    }

    /// A cluster of these members, its center optimized from `center` unless its slot is fixed.
    pub fn cluster(&self, slot: usize, mut center: Vec<f64>, members: Vec<u32>) -> Cluster {
        let served = Members { points: self.points, rows: &members, loss: self.loss };
        let cost = if slot < self.fixed { served.cost(&center) } else { served.optimize(&mut center, self.tolerance) };
        Cluster { mass: served.mass(), center, members, cost }
    }

    /// One cluster for each list of members. Centers that serve nobody are dropped, unless fixed.
    pub fn clusters(&self, centers: &[f64], members: Vec<Vec<u32>>) -> Vec<Cluster> {
        let parts = centers.par_chunks(self.dim()).zip(members).enumerate();
        let wanted = parts.filter(|(slot, (_, members))| *slot < self.fixed || !members.is_empty());
        wanted.map(|(slot, (center, members))| self.cluster(slot, center.to_vec(), members)).collect()
    }

    pub fn labelled(&self, centers: &[f64], labels: &[u32]) -> Vec<Cluster> {
        self.clusters(centers, group_by_label(labels, centers.len() / self.dim()))
    }

    /// One exact step of Lloyd's algorithm.
    pub fn assigned(&self, centers: &[f64]) -> Vec<Cluster> {
        self.labelled(centers, &label_all(self.points, centers).0)
    }

    /// A member drawn in proportion to its cost; `None` if the cluster costs nothing.
    pub fn draw_member(&self, cluster: &Cluster, rng: &mut Rng) -> Option<u32> {
        let (dim, mut left, mut drawn) = (self.dim(), rng.f64() * cluster.cost, None);
        with_rows!(self.points, values => for &row in &cluster.members {
            let squared = squared_distance(&values[row as usize * dim..][..dim], &cluster.center);
            let cost = self.points.weight(row as usize) * self.loss.of_squared(squared);
            if cost > 0.0 {
                (drawn, left) = (Some(row), left - cost);
                if left < 0.0 {
                    break;
                }
            }
        });
        drawn
    }

    /// Up to `count` more centers for a cluster: the means of its cells, but for the one that its own center serves best.
    fn more_centers(&self, cluster: &Cluster, count: usize) -> Vec<f64> {
        let means =
            Cells::new(&self.points.select(&cluster.members), Limit::count(count + 1, self.loss.power)).means.to_f64();
        let mut means: Vec<&[f64]> = means.chunks(self.dim()).collect();
        means.sort_by_cached_key(|mean| std::cmp::Reverse(squared_distance(mean, &cluster.center).to_bits()));
        means.into_iter().take(count).flatten().copied().collect()
    }

    /// Opens centers in the costliest clusters for as long as there is room and it pays.
    pub fn fill(&self, mut clusters: Vec<Cluster>, objective: Objective) -> Vec<Cluster> {
        let total = |clusters: &[Cluster]| objective.total(total_cost(clusters), clusters.len());
        while clusters.len() < objective.max_centers {
            let costs: Vec<f64> = clusters.iter().map(|cluster| cluster.cost).collect();
            let shares = share_openings(&costs, objective.max_centers - clusters.len(), objective.opening_cost);
            if shares.is_empty() {
                break;
            }
            let mut centers = centers_of(&clusters);
            centers.par_extend(
                shares.into_par_iter().flat_map_iter(|(slot, count)| self.more_centers(&clusters[slot], count)),
            );
            let grown = self.assigned(&centers);
            if total(&grown) > total(&clusters) || (grown.len() <= clusters.len() && total(&grown) == total(&clusters))
            {
                break;
            }
            clusters = grown;
        }
        clusters
    }
}
