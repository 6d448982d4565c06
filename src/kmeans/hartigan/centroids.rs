//! What Hartigan's passes need to know of the rows and their means, however those are held.

use fastrand::Rng;

use crate::backend::{CANDIDATES, Candidates, Choices, Pass, Passed, Ranking};
use crate::context::Context;
use crate::numeric::hartigan::Transfer;
use crate::rows::Rows;

/// The means of some clusters of rows, which follow every move. A row's *measure* at a cluster, times the cluster's
/// factor, is what each unit of its weight costs there.
pub(crate) trait Centroids: Sync {
    fn context(&self) -> Context<'_>;

    fn rows(&self) -> &Rows<'_>;

    /// The number of clusters.
    fn len(&self) -> usize;

    /// The first so many centers never move.
    fn fixed(&self) -> usize;

    /// A row's measures at nearby clusters differ by about this share of their size.
    fn spread(&self) -> f32;

    /// For each set of rows, their lowest measures among its list of clusters.
    fn rank(&self, sets: &[&[u32]], lists: &[&[u32]]) -> Vec<Ranking>;

    /// Shows `judge` the measures of each of some rows at its own candidates.
    fn measure<T: Copy + Default + Send>(
        &self,
        lists: &[Candidates],
        judge: impl Fn(&Candidates, &[f32; CANDIDATES]) -> T + Sync,
    ) -> Vec<T>;

    fn measure_one(&self, row: u32, cluster: u32) -> f32;

    /// For a weight that joins a cluster. One that leaves is negative.
    fn factor(&self, cluster: u32, weight: f64) -> f32;

    /// Makes, in order, those of `transfers` that still pay, and tells `made` of each.
    fn sweep(&mut self, transfers: &[Transfer], made: impl FnMut(&Transfer));

    /// How far each member lies from its mean along the cluster's principal direction, which need be found only
    /// roughly.
    fn project(&self, cluster: u32, members: &[u32], memory: &mut Vec<f32>, rng: &mut Rng) -> Vec<(f32, u32)>;

    /// Moves some rows, at most half of a free cluster's mass, to a new one, and returns its number.
    fn split_off(&mut self, cluster: usize, leaving: &[u32]) -> u32;

    /// What the cost rises by if a cluster with these members joins each of some others. No two are pinned.
    fn merging_costs(&self, cluster: u32, members: &[u32], others: &[u32]) -> Vec<f64>;

    /// Moves all members of a free cluster to another, which leaves its number unused.
    fn absorb(&mut self, staying: usize, going: usize, members: &[u32]);

    /// Gives a free cluster with these members an unused number.
    fn renumber(&mut self, cluster: usize, number: usize, members: &[u32]);

    /// Drops the numbers from `count` on, which must all be unused.
    fn truncate(&mut self, count: usize);

    /// Offers the centers to the caller, if that is due.
    fn checkpoint(&self);

    /// Makes passes on a GPU, and takes the means that it finds. `None` where no GPU can.
    fn pass_on_gpu(&mut self, _labels: &[u32], _choices: Choices, _passes: &[Pass]) -> Option<Passed> {
        None
    }

    /// [`Self::project`] for all rows, on a GPU. `None` where none can.
    fn project_on_gpu(&self, _labels: &[u32], _seed: u64) -> Option<Vec<f32>> {
        None
    }
}
