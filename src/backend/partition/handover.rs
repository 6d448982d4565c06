//! The partition that schedules get. It is on a GPU for as long as one takes its passes, and from then on on the CPU.

use std::borrow::Cow;

use super::clusters::{Cells, Clients, Cluster, Moved};
use super::host::HostPartition;
use super::interface::{Cut, Merged, Partition, Passes, Scope, Snapshot};
use super::links::Links;
use crate::backend::devices::DEVICES;
use crate::backend::gpu::GpuPartition;
use crate::backend::simd::DenseMeans;
use crate::backend::sparse::SparseMeans;

/// A GPU that fails and one that declines the data are alike here: the CPU makes that pass, and all later ones.
pub(crate) struct Handover<'a> {
    clients: Clients<'a>,
    current: Box<dyn Partition<'a> + 'a>,
    is_on_gpu: bool,
    /// What a GPU began with, until it has changed that. From there the CPU does just what it would have done alone.
    start: Option<Snapshot<'a>>,
}

impl<'a> Handover<'a> {
    /// For passes that improve these clusters.
    pub fn new(clients: Clients<'a>, clusters: impl Into<Cow<'a, [Cluster]>>) -> Self {
        Self::starting(clients, clusters.into(), clients.loss.is_k_means())
    }

    /// All rows in one cluster, for bisecting.
    pub fn whole(clients: Clients<'a>) -> Self {
        let rows = clients.rows;
        let all = Cluster::rough(&rows.row(0), (0..rows.len() as u32).collect());
        Self::starting(clients, vec![all].into(), rows.len() * rows.dim() >= DEVICES.least_bisected_values)
    }

    fn starting(clients: Clients<'a>, clusters: Cow<'a, [Cluster]>, suits_gpu: bool) -> Self {
        let start = Snapshot { clusters, candidates: Vec::new() };
        match (suits_gpu && !clients.rows.is_sparse()).then(|| GpuPartition::new(clients, &start.clusters)).flatten() {
            Some(on_gpu) => Self { clients, current: Box::new(on_gpu), is_on_gpu: true, start: Some(start) },
            None => Self::on_cpu(clients, start),
        }
    }

    pub(super) fn on_cpu(clients: Clients<'a>, snapshot: Snapshot<'a>) -> Self {
        let current: Box<dyn Partition> = match clients.rows.is_sparse() {
            true => Box::new(HostPartition::<SparseMeans>::new(clients, snapshot)),
            false => Box::new(HostPartition::<DenseMeans>::new(clients, snapshot)),
        };
        Self { clients, current, is_on_gpu: false, start: None }
    }

    fn attempt<T>(&mut self, pass: impl Fn(&mut dyn Partition<'a>) -> Option<T>) -> Option<T> {
        let (result, start) = (pass(&mut *self.current), self.start.take());
        if result.is_some() || !self.is_on_gpu {
            return result;
        }
        *self = Self::on_cpu(self.clients, start.unwrap_or_else(|| self.current.take()));
        pass(&mut *self.current)
    }
}

impl<'a> Partition<'a> for Handover<'a> {
    fn len(&self) -> usize {
        self.current.len()
    }

    fn centers(&mut self) -> Vec<f64> {
        self.current.centers()
    }

    fn lloyd(&mut self, among: Scope, steps: usize) -> Option<Moved> {
        self.attempt(|partition| partition.lloyd(among, steps))
    }

    fn hartigan(&mut self, passes: &Passes) -> Option<bool> {
        self.attempt(|partition| partition.hartigan(passes))
    }

    fn links(&mut self, voters: usize, most: usize) -> Option<Links> {
        self.attempt(|partition| partition.links(voters, most))
    }

    fn price_splits(&mut self, rule: Cut) -> Option<Vec<f64>> {
        self.attempt(|partition| partition.price_splits(rule))
    }

    fn split(&mut self, clusters: &[u32]) {
        self.current.split(clusters);
    }

    fn merge(&mut self, partners: &[Vec<u32>], count: usize) -> Option<Merged> {
        self.attempt(|partition| partition.merge(partners, count))
    }

    fn take(&mut self) -> Snapshot<'a> {
        self.current.take()
    }

    fn take_cells(&mut self) -> Cells {
        self.current.take_cells()
    }
}
