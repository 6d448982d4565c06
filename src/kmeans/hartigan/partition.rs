//! The means, with what is known of each row between scans.

use super::centroids::Centroids;
use crate::backend::CANDIDATES;
use crate::geometry::{group_by_label, labels_of_groups};

/// How closely a row is watched between scans.
#[derive(Clone, Copy, Default)]
pub(super) struct Watch {
    /// How many of its candidates are close enough to matter.
    pub contenders: u8,
    /// Passes for which it is skipped.
    pub skips: u8,
}

/// The lists of the rows are kept apart, as most steps read only one, and a GPU takes and gives them whole.
pub(super) struct Partition<C> {
    pub means: C,
    pub labels: Vec<u32>,
    /// The nearest centers in the last scan, nearest first.
    pub candidates: Vec<[u32; CANDIDATES]>,
    pub watches: Vec<Watch>,
    /// The number of clusters but for a breath.
    pub wanted: usize,
}

impl<C: Centroids> Partition<C> {
    pub fn new<'a>(means: C, members: impl Iterator<Item = &'a Vec<u32>>) -> Self {
        let (rows, wanted) = (means.rows().len(), means.len());
        let (candidates, watches) = (vec![[0; CANDIDATES]; rows], vec![Watch::default(); rows]);
        Self { means, labels: labels_of_groups(members, rows), candidates, watches, wanted }
    }

    /// The rows of each cluster, in rising order.
    pub fn members(&self) -> Vec<Vec<u32>> {
        group_by_label(&self.labels, self.means.len())
    }

    /// Offers the means to the caller, if that is due and they are not too many.
    pub fn checkpoint(&self) {
        if self.means.len() == self.wanted {
            self.means.checkpoint();
        }
    }
}
