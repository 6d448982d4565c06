//! The means, with what is known of each row between scans.

use super::centroids::Centroids;
use crate::backend::CANDIDATES;
use crate::methods::geometry::group_by_label;

#[derive(Clone, Copy, Default)]
pub(super) struct RowState {
    pub label: u32,
    /// The nearest centers in the last scan, nearest first.
    pub candidates: [u32; CANDIDATES],
    /// How many of the candidates are close enough to matter.
    pub contenders: u8,
    /// Passes for which the row is skipped.
    pub skips: u8,
}

pub(super) struct Partition<C> {
    pub means: C,
    pub states: Vec<RowState>,
    /// The number of clusters but for a breath.
    pub wanted: usize,
}

impl<C: Centroids> Partition<C> {
    pub fn new<'a>(means: C, members: impl Iterator<Item = &'a Vec<u32>>) -> Self {
        let mut states = vec![RowState::default(); means.rows().len()];
        members
            .zip(0..)
            .for_each(|(members, label)| members.iter().for_each(|&row| states[row as usize].label = label));
        Self { wanted: means.len(), means, states }
    }

    /// The rows of each cluster.
    pub fn members(&self) -> Vec<Vec<u32>> {
        group_by_label(&self.labels(), self.means.len())
    }

    pub fn labels(&self) -> Vec<u32> {
        self.states.iter().map(|state| state.label).collect()
    }

    /// Offers the means to the caller, if that is due and they are not too many.
    pub fn checkpoint(&self) {
        if self.means.len() == self.wanted {
            self.means.checkpoint();
        }
    }
}
