//! Letting centers and clients adjust to each other, with no swaps.

use super::clusters::{Clients, Cluster, centers_of, total_cost};
use super::hartigan::Hartigan;
use super::lloyd::relax;
use super::sizing::{self, Epochs};
use super::space::neighbors_of;
use super::{MANY_DIMENSIONS, Task};
use crate::problem::Stage;

impl Task<'_> {
    /// `scans` sizes the Hartigan passes, where those are used.
    pub(super) fn polish(&self, clients: &Clients, clusters: Vec<Cluster>, scans: usize) -> Vec<Cluster> {
        let (care, monitor) = (self.run.settings.care(), self.run.monitor);
        let suits_hartigan = clients.loss.is_k_means() && clients.dim() >= MANY_DIMENSIONS && monitor.poll().is_none();
        match suits_hartigan.then(|| Hartigan::new(clients, &clusters)).flatten() {
            Some(hartigan) => hartigan.run(clusters, sizing::hartigan(scans, care), monitor),
            None => self.converge(clients, clusters, Stage::Polish, Epochs::of_polish(clients, care)),
        }
    }

    /// Takes centers that were found for straight lines to the sphere, and lets them adjust to its distances.
    pub(super) fn onto_sphere(&self, clients: &Clients, clusters: Vec<Cluster>) -> Vec<Cluster> {
        let on_sphere = Clients { loss: self.loss, ..*clients };
        let mut centers = centers_of(&clusters);
        for (center, cluster) in centers.chunks_mut(clients.dim()).zip(&clusters).skip(clients.fixed) {
            if !self.loss.project(center) {
                clients.points.read(cluster.members[0] as usize, center);
            }
        }
        let clusters = on_sphere.clusters(&centers, clusters.into_iter().map(|cluster| cluster.members).collect());
        self.converge(&on_sphere, clusters, Stage::Polish, Epochs::on_sphere(self.run.settings.care()))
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
