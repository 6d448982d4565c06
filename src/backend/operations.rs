//! The three operations of a backend: nearest centers, sums by cluster, and the prices of swap sets.
//!
//! All but [`Backend::label`] and [`Backend::complete`] work in `f32` and only steer: a stage confirms in `f64` what it
//! keeps. Each operation counts its multiply-adds.

use std::any::Any;
use std::sync::OnceLock;

use super::blocks::{Block, CANDIDATE_GROUP, CANDIDATES, Candidates, Ranking, Sums};
use super::regions::{Repaired, SwapRegion};
use super::tables::{Completion, Neighborhood, PartialSet, SiteRegion};
use super::targets::Targets;
use crate::rows::{Frame, Rows};

pub(crate) trait Backend: Copy {
    type Error;
    type Held<'a>: Held<Error = Self::Error>
    where
        Self: 'a;

    /// Keeps blocks of rows for many calls.
    fn hold<'a>(self, rows: &'a Rows<'a>, blocks: &'a [Block<'a>]) -> Result<Self::Held<'a>, Self::Error>
    where
        Self: 'a;

    /// [`Held::nearest`] for blocks that are needed once.
    fn nearest(
        self,
        rows: &Rows,
        blocks: &[Block],
        centers: &Rows,
        lists: &[&[u32]],
        places: usize,
    ) -> Result<Vec<Ranking>, Self::Error> {
        self.hold(rows, blocks)?.nearest(centers, lists, places)
    }

    /// The same for blocks of one row, all in one frame: shows `judge` the squared distances to each row's candidates.
    fn measure<T: Copy + Default + Send>(
        self,
        (rows, centers, dim): (&[f32], &[f32], usize),
        lists: &[Candidates],
        judge: impl Fn(&Candidates, &[f32; CANDIDATES]) -> T + Sync,
    ) -> Result<Vec<T>, Self::Error> {
        let frame = Frame::new(&vec![0.0; dim], 1.0);
        let blocks: Vec<_> =
            lists.iter().map(|list| Block { members: std::slice::from_ref(&list.row), frame: frame.clone() }).collect();
        let measured: Vec<_> =
            lists.iter().map(|list| &list.centers[..if list.in_full { CANDIDATES } else { CANDIDATE_GROUP }]).collect();
        let rankings = self.nearest(&Rows::new(rows, dim), &blocks, &Rows::new(centers, dim), &measured, CANDIDATES)?;
        let judged = lists.iter().zip(rankings).map(|(list, ranking)| {
            let mut squared = [f32::MAX; CANDIDATES];
            ranking.of_row(0).iter().for_each(|&(distance, at)| squared[at as usize] = distance);
            judge(list, &squared)
        });
        Ok(judged.collect())
    }

    /// The same for one place among all centers, exactly: fills in each row's nearest center, the lower index winning a
    /// tie, and its squared distance. Every backend gives the same to the last bit.
    fn label(self, rows: &Rows, targets: &Targets, labels: &mut [u32], squared: &mut [f64]) -> Result<(), Self::Error>;

    /// Repairs the swap sets of free centers that `propose` makes of the numbers below `count`, and hands each result to
    /// `confirm`. Both run on any thread, so that a backend can overlap them with its own work.
    fn repair_free<'a, P: Send + Sync, T: Send>(
        self,
        rows: &SearchedRows,
        count: usize,
        propose: impl Fn(usize) -> Option<(SwapRegion<'a>, P)> + Sync,
        confirm: impl Fn(&SwapRegion<'a>, P, Repaired) -> T + Sync,
    ) -> Result<Priced<T>, Self::Error>;

    /// The same for regions of sites. Their kicks are repaired in place, and `confirm` gets the cost of each.
    fn repair_sites<R: SiteRegion, T: Send>(
        self,
        count: usize,
        propose: impl Fn(usize) -> Option<R> + Sync,
        confirm: impl Fn(R, Vec<f32>) -> Vec<T> + Sync,
    ) -> Result<Priced<T>, Self::Error>;

    /// The best completion of each partial set, exactly. It may be missing where it exceeds the set's limit.
    fn complete(self, around: &Neighborhood, sets: &[PartialSet]) -> Result<Priced<Option<Completion>>, Self::Error>;
}

/// Blocks of rows that stay with a backend. `lists` has the candidate centers of each block.
pub(crate) trait Held {
    type Error;

    /// The `places` nearest candidates of each row, or all where they are fewer.
    fn nearest(&mut self, centers: &Rows, lists: &[&[u32]], places: usize) -> Result<Vec<Ranking>, Self::Error>;

    /// Gives each row to its nearest candidate, and totals the clusters. Every call must have the same lists, each of
    /// 1 to 256 centers.
    fn sums(&mut self, centers: &[f64], lists: &[&[u32]]) -> Result<Sums, Self::Error>;

    /// For each row of a block, the position in its list that the last sums gave it.
    fn labels(&self, block: usize) -> &[u8];
}

/// The rows on which swap sets of free centers are priced, with whatever a backend keeps of them from batch to batch.
pub(crate) struct SearchedRows<'a> {
    pub(super) rows: &'a Rows<'a>,
    pub(super) power: f64,
    pub(super) kept: OnceLock<Box<dyn Any + Send + Sync>>,
}

impl<'a> SearchedRows<'a> {
    pub fn new(rows: &'a Rows<'a>, power: f64) -> Self {
        Self { rows, power, kept: OnceLock::new() }
    }
}

/// One result for each swap set, in order.
pub(crate) struct Priced<T> {
    pub results: Vec<T>,
    /// How many of them a shader priced.
    pub on_gpu: usize,
}

impl<T> From<Vec<T>> for Priced<T> {
    fn from(results: Vec<T>) -> Self {
        Self { results, on_gpu: 0 }
    }
}
