//! What the host knows of each row of a partition.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::clusters::Cluster;
use crate::backend::blocks::CANDIDATES;
use crate::numeric::parallel::{self, TASK_VALUES, shared};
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
    pub fn labels_mut(&mut self) -> &[AtomicU32] {
        self.groups.take();
        shared(&mut self.labels)
    }

    /// For each cluster, gives the rows beside it the next number. Both parts become the first candidates of its rows.
    pub fn split(&mut self, splits: Vec<(u32, Vec<u32>)>) {
        let (mut groups, first) = (self.take_groups(), self.clusters as u32);
        let (labels, candidates) = (shared(&mut self.labels), shared(self.candidates.as_flattened_mut()));
        let staying = parallel::map(splits.iter().zip(first..), |((cluster, leaving), twin)| {
            leaving.iter().for_each(|&row| labels[row as usize].store(twin, Relaxed));
            let members = &groups[*cluster as usize];
            for listed in members.iter().filter_map(|&row| candidates.as_chunks::<CANDIDATES>().0.get(row as usize)) {
                let earlier = listed.each_ref().map(|center| center.load(Relaxed));
                let later = [*cluster, twin].into_iter().chain(earlier);
                listed.iter().zip(later).for_each(|(place, center)| place.store(center, Relaxed));
            }
            Vec::from_iter(members.iter().copied().filter(|&row| labels[row as usize].load(Relaxed) != twin))
        });
        for ((cluster, leaving), staying) in splits.into_iter().zip(staying) {
            groups[cluster as usize] = staying;
            groups.push(leaving);
        }
        (self.clusters, self.groups) = (groups.len(), groups.into());
    }

    /// Replaces each cluster's number by that of its heir, of which there are `count`.
    pub fn renumber(&mut self, heirs: &[u32], count: usize) {
        (self.clusters, self.groups) = (count, OnceLock::new());
        let named = [&mut self.labels, self.candidates.as_flattened_mut()].map(|named| named.chunks_mut(TASK_VALUES));
        let rename = |part: &mut [u32]| part.iter_mut().for_each(|old| *old = heirs[*old as usize]);
        parallel::for_each(named.into_iter().flatten(), rename);
    }
}
