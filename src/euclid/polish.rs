//! Letting centers and clients adjust to each other, with no swaps.

use super::Task;
use super::clusters::{Clients, Cluster, centers_of, total_cost};
use super::hartigan::Hartigan;
use super::lloyd::relax;
use super::sizing::{self, Epochs};
use super::space::neighbors_of;
use crate::problem::Stage;

impl Task<'_> {
    /// A polish that is not the last only prepares for a search, and is shorter.
    pub(super) fn polish(&self, clients: &Clients, mut clusters: Vec<Cluster>, is_last: bool) -> Vec<Cluster> {
        let (care, monitor, k) = (self.run.settings.care(), self.run.monitor, clusters.len());
        if let Some(schedule) = sizing::hartigan(clients, k, care, is_last).filter(|_| monitor.poll().is_none())
            && let Some(hartigan) = Hartigan::new(clients, &clusters)
        {
            clusters = hartigan.run(clusters, schedule, monitor);
            // Its passes are counted and in `f32`, so a small input is left to settle.
            if clients.points.rows() * clients.dim() > 1 << 16 {
                return clusters;
            }
        }
        self.converge(clients, clusters, Stage::Polish, Epochs::of_polish(clients, k, care))
    }

    /// Takes centers that were found for straight lines to the sphere, if any, and lets them adjust to its distances.
    pub(super) fn onto_sphere(&self, clients: &Clients, clusters: Vec<Cluster>, care: f64) -> Vec<Cluster> {
        if self.loss == clients.loss {
            return clusters;
        }
        let on_sphere = Clients { loss: self.loss, ..*clients };
        let mut centers = centers_of(&clusters);
        for (center, cluster) in centers.chunks_mut(clients.dim()).zip(&clusters).skip(clients.fixed) {
            if !self.loss.project(center) {
                clients.points.read(cluster.members[0] as usize, center);
            }
        }
        let clusters = on_sphere.clusters(&centers, clusters.into_iter().map(|cluster| cluster.members).collect());
        self.converge(&on_sphere, clusters, Stage::Polish, Epochs::on_sphere(care))
    }

    pub(super) fn converge(
        &self,
        clients: &Clients,
        mut clusters: Vec<Cluster>,
        stage: Stage,
        epochs: Epochs,
    ) -> Vec<Cluster> {
        let monitor = self.run.monitor;
        for epoch in 0..epochs.count {
            if monitor.report(stage, epoch as f64 / epochs.count as f64).is_some() {
                break;
            }
            let (before, neighbors) = (total_cost(&clusters), neighbors_of(&clusters));
            clusters = relax(clients, clusters, &neighbors, epochs.steps, monitor);
            if before - total_cost(&clusters) <= epochs.tolerance * before {
                break;
            }
        }
        clusters
    }
}
