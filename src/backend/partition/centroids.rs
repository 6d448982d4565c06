//! What Hartigan's passes on the CPU need to know of the rows and their means, however those are held.

use fastrand::Rng;

use super::clusters::{Clients, Cluster};
use crate::backend::blocks::{Candidates, Measures, Ranking};
use crate::numeric::hartigan::{Mergeable, Transfer};

/// A row's best move.
#[derive(Clone, Copy, Default)]
pub(in crate::backend) struct Choice {
    /// Its own cluster, if no move pays.
    pub to: u32,
    pub skips: u8,
    /// Its measure at its own cluster.
    pub own: f32,
}

/// The means of some clusters of rows, which follow every move. A row's *measure* at a cluster, times the cluster's
/// factor, is what each unit of its weight costs there.
pub(in crate::backend) trait Centroids<'a>: Sized + Sync {
    /// From confirmed clusters. `None` where `f32` does not resolve them.
    fn new(clients: Clients<'a>, clusters: &[Cluster]) -> Option<Self>;

    /// Dense and in the units of the rows.
    fn centers(&self) -> Vec<f64>;

    /// For each set of rows, their lowest measures among its list of clusters.
    fn rank(&self, sets: &[&[u32]], lists: &[&[u32]]) -> Vec<Ranking>;

    /// Shows `judge` the measures of each of some rows at its own candidates.
    fn measure(&self, lists: &[Candidates], judge: impl Fn(&Candidates, &Measures) -> Choice + Sync) -> Vec<Choice>;

    fn measure_one(&self, row: u32, cluster: u32) -> f32;

    /// For a weight that joins a cluster. One that leaves is negative.
    fn factor(&self, cluster: u32, weight: f64) -> f32;

    /// Makes, in order, those of `transfers` that still pay, and tells `made` of each.
    fn sweep(&mut self, transfers: &[Transfer], made: impl FnMut(&Transfer));

    /// How far each member lies from its mean along the cluster's principal direction, which need be found only
    /// roughly.
    fn project(&self, cluster: u32, members: &[u32], memory: &mut Vec<f32>, rng: &mut Rng) -> Vec<(f32, u32)>;

    /// Moves some rows, at most half of a free cluster's mass, to a new one.
    fn split_off(&mut self, cluster: usize, leaving: &[u32]);

    fn mergeable(&mut self) -> &mut impl Mergeable;
}
