//! Running a schedule on a GPU if there is one, and again on the CPU if that fails or declines the data.

use std::borrow::Cow;

use super::clustering::Clustering;
use super::clusters::{Clients, Cluster};
use super::host::HostPartition;
use super::interface::Partition;
use crate::backend::devices::DEVICES;
use crate::backend::gpu::GpuPartition;
use crate::backend::simd::{CodedMeans, DenseMeans, codes_resolve};
use crate::backend::sparse::SparseMeans;

impl<'a> Clients<'a> {
    /// Runs a `schedule` on a partition into the clusters of `start`, or else on all rows in one cluster.
    ///
    /// A schedule that returns `None` on a GPU runs again on the CPU, from the same start. That loses only what the GPU
    /// did in it, so no pass has to bring its labels down.
    pub fn partitioned<T>(
        self,
        start: Option<&Clustering>,
        mut schedule: impl FnMut(&mut dyn Partition) -> Option<T>,
    ) -> Option<T> {
        let rows = self.rows;
        let suits_gpu = match start {
            Some(_) => self.loss.is_k_means(),
            None => rows.len() * rows.dim() >= DEVICES.least_resident_values,
        };
        let on_gpu = (suits_gpu && !rows.is_sparse()).then(|| GpuPartition::new(self, start)).flatten();
        on_gpu.and_then(|mut partition| schedule(&mut partition)).or_else(|| {
            let clusters = match start {
                Some(start) if start.on_gpu.is_none() => Cow::Borrowed(&start[..]),
                Some(start) => start.clone().try_groups(&self)?.into(),
                None => vec![Cluster::rough(&rows.row(0), (0..rows.len() as u32).collect())].into(),
            };
            schedule(&mut *self.on_cpu(clusters))
        })
    }

    pub(crate) fn on_cpu(self, clusters: Cow<'a, [Cluster]>) -> Box<dyn Partition + 'a> {
        match self.rows.is_sparse() {
            true => Box::new(HostPartition::<SparseMeans>::new(self, clusters)),
            false if self.codes_rows && codes_resolve(&self, &clusters) => {
                Box::new(HostPartition::<CodedMeans>::new(self, clusters))
            }
            false => Box::new(HostPartition::<DenseMeans>::new(self, clusters)),
        }
    }
}
