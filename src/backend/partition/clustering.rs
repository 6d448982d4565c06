//! A solution between two schedules. If a GPU found it, its members stay there until someone needs them.

use std::ops::Deref;

use super::clusters::{Clients, Cluster, Opening, total_cost};
use crate::backend::devices::DEVICES;
use crate::backend::gpu::GpuLabels;
use crate::backend::labelling::{label, try_label};

/// The share of the cost by which sums in `f32` may be off.
const ROUNDING: f64 = 1e-6;

/// It derefs to its clusters, whose centers, masses and costs are always at hand. Their members may be empty.
#[derive(Default, Clone)]
pub(crate) struct Clustering {
    clusters: Vec<Cluster>,
    pub(in crate::backend) on_gpu: Option<GpuLabels>,
}

impl From<Vec<Cluster>> for Clustering {
    fn from(clusters: Vec<Cluster>) -> Self {
        Self { clusters, on_gpu: None }
    }
}

impl Deref for Clustering {
    type Target = [Cluster];

    fn deref(&self) -> &[Cluster] {
        &self.clusters
    }
}

impl Clustering {
    pub(in crate::backend) fn on_gpu(clusters: Vec<Cluster>, labels: GpuLabels) -> Self {
        Self { clusters, on_gpu: Some(labels) }
    }

    pub fn len(&self) -> usize {
        self.clusters.len()
    }

    pub fn sizes(&self) -> Vec<usize> {
        self.on_gpu.as_ref().map_or_else(|| self.iter().map(|it| it.members.len()).collect(), |it| it.sizes.clone())
    }

    /// Whether it surely costs less than `other`.
    pub fn beats(&self, other: &Self) -> bool {
        let doubt = if self.on_gpu.is_some() || other.on_gpu.is_some() { ROUNDING } else { 0.0 };
        total_cost(self) < (1.0 - doubt) * total_cost(other)
    }

    /// What a partition left, with true centers and costs and no idle center. A GPU's own are taken for true where the
    /// rows are many and its rounding does not show, and the host works out all others in `f64`.
    pub fn confirmed(self, clients: &Clients) -> Self {
        let is_large = clients.rows.len() * clients.dim() >= DEVICES.least_resident_values;
        let is_true = |it: &GpuLabels| it.is_precise && !it.sizes[clients.fixed..].contains(&0);
        match self.on_gpu.as_ref().is_some_and(is_true) && is_large && clients.loss.is_k_means() {
            true => self,
            false => clients.occupied(self.groups(clients)).into(),
        }
    }

    /// A confirmed solution on the host, with centers and costs in `f64`.
    pub fn exact(self, clients: &Clients) -> Vec<Cluster> {
        if self.on_gpu.is_some() { clients.occupied(self.groups(clients)) } else { self.clusters }
    }

    /// The same, with centers as precise as the rows are.
    pub fn with_members(mut self, clients: &Clients) -> Vec<Cluster> {
        if clients.rows.is_single() && self.fetch(clients) { self.clusters } else { self.exact(clients) }
    }

    /// A confirmed solution with centers as precise as the rows are, wherever its members are, unless the GPU fails.
    pub fn precise(mut self, clients: &Clients) -> Self {
        let is_fetched = self.on_gpu.is_some() && !clients.rows.is_single() && self.fetch(clients);
        if is_fetched { clients.occupied(self.clusters).into() } else { self }
    }

    /// The clusters with their members, and perhaps rough. If the GPU has failed, the rows go to the nearest centers.
    pub fn groups(mut self, clients: &Clients) -> Vec<Cluster> {
        if self.fetch(clients) {
            return self.clusters;
        }
        let centers = clients.centers(&self);
        clients.labelled(&centers, &label(clients.rows, &centers, clients.context.devices).0)
    }

    /// The same, confirmed; `None` if the monitor stops that labelling.
    pub(super) fn try_groups(mut self, clients: &Clients) -> Option<Vec<Cluster>> {
        if !self.fetch(clients) {
            let centers = clients.centers(&self);
            self.clusters = clients.labelled(&centers, &try_label(clients.rows, &centers, clients.context.devices)?.0);
        }
        Some(clients.confirmed(self.clusters))
    }

    /// Brings the members to the host, and says whether they are there.
    fn fetch(&mut self, clients: &Clients) -> bool {
        let fetched = self
            .on_gpu
            .as_ref()
            .and_then(|it| clients.context.devices.on_gpu("fetching labels", |gpu| it.members(gpu)));
        if let Some(members) = fetched {
            self.clusters.iter_mut().zip(members).for_each(|(cluster, members)| cluster.members = members);
            self.on_gpu = None;
        }
        self.on_gpu.is_none()
    }

    /// An opening for each cluster that has a row which costs more than `costly`, if the members are on a GPU and that
    /// can find them.
    pub fn openings(&self, clients: &Clients, costly: f64) -> Option<Vec<Opening>> {
        let on_gpu = self.on_gpu.as_ref()?;
        clients.context.devices.on_gpu("seeking costly rows", |gpu| on_gpu.openings(gpu, costly))?
    }
}
