//! The operations that every backend has: nearest centers, and the prices of swap sets.
//!
//! All but [`Backend::label`] and [`Backend::complete`] work in `f32` and only steer: a stage confirms in `f64` what it
//! keeps. Each operation counts its multiply-adds.

use std::ops::Range;

use super::blocks::{Block, Ranking};
use super::regions::{Repaired, SwapRegion};
use super::tables::{Completion, Neighborhood, PartialSet, SiteRegion};
use super::targets::Targets;
use crate::rows::Rows;

pub(crate) trait Backend: Copy {
    type Error;

    /// The `places` nearest centers of each row among those in its block's list, or all where they are fewer.
    fn nearest(
        self,
        rows: &Rows,
        blocks: &[Block],
        centers: &Rows,
        lists: &[&[u32]],
        places: usize,
    ) -> Result<Vec<Ranking>, Self::Error>;

    /// The same for one place among all centers, exactly: fills in the nearest center of each row in a range, the lower
    /// index winning a tie, and its squared distance. Every backend gives the same to the last bit.
    fn label(
        self,
        rows: &Rows,
        range: Range<usize>,
        targets: &Targets,
        labels: &mut [u32],
        squared: &mut [f64],
    ) -> Result<(), Self::Error>;

    /// Repairs the swap sets of free centers that `propose` makes of the numbers below `count`, and hands each result
    /// to `confirm`. Both run on any thread, so that a backend can overlap them with its own work.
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

/// The rows on which swap sets of free centers are priced.
#[derive(Clone, Copy)]
pub(crate) struct SearchedRows<'a> {
    pub rows: &'a Rows<'a>,
    pub power: f64,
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
