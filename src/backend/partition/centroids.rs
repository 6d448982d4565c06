//! What Hartigan's passes on the CPU need to know of the rows and their means, however those are held.

use fastrand::Rng;

use super::clusters::{Clients, Cluster};
use crate::backend::blocks::{Candidates, Measures, Ranking};
use crate::numeric::Aligned;
use crate::numeric::hartigan::{Mergeable, Transfer};

/// The means of some clusters of rows, which follow every move. A row's *measure* at a cluster, times the cluster's
/// factor, is what each unit of its weight costs there.
pub(in crate::backend) trait Centroids<'a>: Sized + Sync {
    /// Of the passes between two scans, one in this many is made.
    const PASS_STEP: usize = 1;

    /// From confirmed clusters. `None` where `f32` does not resolve them.
    fn new(clients: Clients<'a>, clusters: &[Cluster]) -> Option<Self>;

    /// Dense and in the units of the rows.
    fn centers(&self) -> Vec<f64>;

    /// For each set of rows, their lowest measures among its list of clusters.
    fn rank(&self, sets: &[&[u32]], lists: &[&[u32]]) -> Vec<Ranking>;

    /// A measure in the units of the rows.
    fn unit(&self) -> f64 {
        1.0
    }

    /// Adds a price, times a `sign`, to each cluster's measures in rankings, if it can, and until the next sweep.
    fn charge(&mut self, _prices: &[f32], _sign: f32) {}

    /// Shows `judge` the measures of each of some rows at its own candidates.
    fn measure<T: Copy + Default + Send>(
        &self,
        lists: &[Candidates],
        judge: impl Fn(&Candidates, &Measures) -> T + Sync,
    ) -> Vec<T>;

    fn measure_one(&self, row: u32, cluster: u32) -> f32;

    /// For a weight that joins a cluster. One that leaves is negative.
    fn factor(&self, cluster: u32, weight: f64) -> f32;

    /// Of a pass with this many `blocks` of rows, those that choose their moves before any is made.
    fn blocks_at_once(_blocks: usize) -> usize {
        1
    }

    /// Makes those of the transfers that are still sound, tells `made` of each, and counts them.
    fn sweep(&mut self, parts: &[Vec<Transfer>], made: impl Fn(&Transfer) + Sync) -> usize;

    /// How far each member lies from its mean along the cluster's principal direction, which need be found only
    /// roughly.
    fn project(&self, cluster: u32, members: &[u32], memory: &mut Aligned, rng: &mut Rng) -> Vec<(f32, u32)>;

    /// For each free cluster, moves the rows beside it, at most half of its mass, to a new one.
    fn split(&mut self, splits: &[(u32, Vec<u32>)]);

    fn mergeable(&mut self) -> &mut impl Mergeable;

    /// Follows what was done to [`Self::mergeable`].
    fn follow_merges(&mut self) {}
}
