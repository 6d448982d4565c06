//! The answer to a range of k.

use super::Solution;

/// How well one number of centers did.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SweepEntry {
    pub(crate) k: usize,
    pub(crate) cost: f64,
    pub(crate) silhouette: Option<f64>,
}

impl SweepEntry {
    /// The most centers that were allowed.
    pub fn k(&self) -> usize {
        self.k
    }

    /// The true cost of the centers that were found, over all rows.
    pub fn cost(&self) -> f64 {
        self.cost
    }

    /// The mean silhouette, from -1 to 1, of which higher is better. A single cluster has none.
    pub fn silhouette(&self) -> Option<f64> {
        self.silhouette
    }
}

/// What [`sweep`](crate::sweep()) found.
#[derive(Debug, Clone)]
pub struct Sweep {
    pub(crate) entries: Vec<SweepEntry>,
    pub(crate) best: Solution,
    pub(crate) silhouette_sample: Option<usize>,
}

impl Sweep {
    /// One entry for each k, in order. A sweep that had to stop lacks the last ones, and a note says so.
    pub fn entries(&self) -> &[SweepEntry] {
        &self.entries
    }

    /// The solution of the first entry with the highest silhouette. Its stages, swaps and notes cover the whole sweep.
    pub fn best(&self) -> &Solution {
        &self.best
    }

    /// The size of the sample from which the silhouettes come; `None` if they are exact.
    pub fn silhouette_sample(&self) -> Option<usize> {
        self.silhouette_sample
    }
}
