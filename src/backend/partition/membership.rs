//! What the host knows of each row of a partition.

use std::sync::OnceLock;

use super::clusters::Cluster;
use crate::backend::blocks::CANDIDATES;
use crate::numeric::parallel::{self, TASK_VALUES};
use crate::numeric::{group_by_label, labels_of_groups};

/// The lists are kept apart, as most steps read only one.
pub(super) struct Membership {
    pub labels: Vec<u32>,
    /// The nearest centers in the last scan, nearest first. Empty before the first.
    pub candidates: Vec<[u32; CANDIDATES]>,
    pub clusters: usize,
    /// The rows of each cluster. Whoever changes labels takes them first.
    groups: OnceLock<Vec<Vec<u32>>>,
}

impl Membership {
    pub fn new(clusters: &[Cluster], rows: usize) -> Self {
        let labels = labels_of_groups(clusters.iter().map(|cluster| &cluster.members), rows);
        Self { labels, candidates: Vec::new(), clusters: clusters.len(), groups: OnceLock::new() }
    }

    /// The rows of each cluster, in rising order.
    pub fn groups(&self) -> &[Vec<u32>] {
        self.groups.get_or_init(|| group_by_label(&self.labels, self.clusters))
    }

    pub fn take_groups(&mut self) -> Vec<Vec<u32>> {
        self.groups();
        self.groups.take().unwrap_or_default()
    }

    /// The labels, for a pass to change.
    pub fn labels_mut(&mut self) -> &mut Vec<u32> {
        self.groups.take();
        &mut self.labels
    }

    /// Gives the `leaving` rows of a cluster the next number. Both parts become the first candidates of all its rows.
    pub fn split(&mut self, cluster: u32, leaving: Vec<u32>) {
        if !self.candidates.is_empty() {
            self.groups();
        }
        let twin = self.clusters as u32;
        leaving.iter().for_each(|&row| self.labels[row as usize] = twin);
        self.clusters += 1;
        let Some(groups) = self.groups.get_mut() else { return };
        for &row in &groups[cluster as usize] {
            let Some(candidates) = self.candidates.get_mut(row as usize) else { break };
            candidates.copy_within(..CANDIDATES - 2, 2);
            candidates[..2].copy_from_slice(&[cluster, twin]);
        }
        groups[cluster as usize].retain(|&row| self.labels[row as usize] != twin);
        groups.push(leaving);
    }

    /// Replaces each cluster's number by that of its heir, of which there are `count`.
    pub fn renumber(&mut self, heirs: &[u32], count: usize) {
        (self.clusters, self.groups) = (count, OnceLock::new());
        let named = [&mut self.labels, self.candidates.as_flattened_mut()].map(|named| named.chunks_mut(TASK_VALUES));
        let rename = |part: &mut [u32]| part.iter_mut().for_each(|old| *old = heirs[*old as usize]);
        parallel::for_each(named.into_iter().flatten(), rename);
    }
}
