//! Blocks of rows, and what a backend finds out about them.

use crate::rows::Frame;

/// The most nearest centers that can be asked for.
pub(crate) const MAX_PLACES: usize = 25;
/// With three places known, a near tie of two is settled without a full scan.
pub(super) const FEW_PLACES: usize = 3;
/// The candidates that share each load of a row.
pub(crate) const CANDIDATE_GROUP: usize = 3;
/// The candidates of a single row.
pub(crate) const CANDIDATES: usize = 2 * CANDIDATE_GROUP;

/// Some rows, with a frame in which `f32` resolves their distances to the centers near them.
pub(crate) struct Block<'a> {
    pub members: &'a [u32],
    pub frame: Frame,
}

/// For each row of a block, its nearest candidates, nearest first: the squared distance in the block's frame, and the
/// candidate's position in the block's list.
#[derive(Default)]
pub(crate) struct Ranking {
    pub(super) places: usize,
    pub(super) entries: Vec<(f32, u32)>,
}

impl Ranking {
    /// So many entries for each row.
    pub fn new(places: usize, entries: Vec<(f32, u32)>) -> Self {
        Self { places, entries }
    }

    #[inline(always)]
    pub fn of_row(&self, row: usize) -> &[(f32, u32)] {
        &self.entries[row * self.places..][..self.places]
    }
}

/// A row with candidates of its own.
#[derive(Clone, Copy, Default)]
pub(crate) struct Candidates {
    pub row: u32,
    pub centers: [u32; CANDIDATES],
    /// Whether the second group is measured too. If not, its distances are `f32::MAX`.
    pub in_full: bool,
}

/// Totals by cluster, in the units of the rows.
pub(crate) struct Sums {
    /// The weighted offsets of each cluster's rows from its center.
    pub pulls: Vec<f64>,
    pub masses: Vec<f64>,
    /// The weighted squared distances.
    pub costs: Vec<f64>,
    /// The rows whose label differs from the last call's or, at first, from the first candidate.
    pub moved: usize,
}

impl Sums {
    pub(super) fn new(centers: usize, dim: usize) -> Self {
        Self { pulls: vec![0.0; centers * dim], masses: vec![0.0; centers], costs: vec![0.0; centers], moved: 0 }
    }

    /// Adds the part of a cluster that lies in one block, given in the block's frame.
    #[inline(always)]
    pub(super) fn add(&mut self, cluster: u32, frame: &Frame, pull: impl Iterator<Item = f64>, mass: f64, cost: f64) {
        let (cluster, dim, unit) = (cluster as usize, frame.origin.len(), frame.zoom.recip());
        self.pulls[cluster * dim..][..dim].iter_mut().zip(pull).for_each(|(total, pull)| *total += pull * unit);
        self.masses[cluster] += mass;
        self.costs[cluster] += cost * unit * unit;
    }
}
