//! The operations that every backend has: nearest centers, projections, and the prices of swap sets.
//!
//! All but [`Backend::label`] and [`Backend::complete`] work in `f32` and only steer: a stage confirms in `f64` what it
//! keeps. Each operation counts its multiply-adds, and the swap sets that a shader priced.

use std::ops::Range;

use super::blocks::{Query, Ranking};
use super::regions::{Repaired, SwapRegion};
use super::tables::{Completion, Neighborhood, PartialSet, SiteRegion};
use super::targets::{Labelled, Targets};
use crate::rows::Rows;

pub(crate) trait Backend: Copy {
    type Error;

    /// One ranking for each block.
    fn nearest(self, query: Query) -> Result<Vec<Ranking>, Self::Error>;

    /// The same for one place among all centers, exactly: fills in the nearest center of each row in a range, the lower
    /// index winning a tie, and its squared distance. Every backend gives the same to the last bit, unless the
    /// targets let it round the distances.
    fn label(self, rows: &Rows, range: Range<usize>, targets: &Targets, found: Labelled) -> Result<(), Self::Error>;

    /// The coordinates of the rows on some unit `axes`, which are given one after another, and the point that has
    /// zeros: `near`, or another among the rows. `None` if the monitor stops the work.
    fn project(self, rows: &Rows, axes: &[f64], near: &[f64]) -> Result<Option<Projected>, Self::Error>;

    /// Repairs swap sets of free centers, and returns in order what `confirm` makes of them.
    fn repair_free<P: Send + Sync, T: Send>(self, swaps: &FreeSwaps<P, T>) -> Result<Vec<T>, Self::Error>;

    /// The same for regions of sites. Their kicks are repaired in place, and `confirm` gets the cost of each.
    fn repair_sites<R: SiteRegion, T: Send>(self, swaps: &SiteSwaps<R, T>) -> Result<Vec<T>, Self::Error>;

    /// The best completion of each partial set, exactly. It may be missing where it exceeds the set's limit.
    fn complete(self, around: &Neighborhood, sets: &[PartialSet]) -> Result<Vec<Option<Completion>>, Self::Error>;
}

pub(crate) type Projected = (Rows<'static>, Vec<f64>);

/// The swap sets of free centers that `propose` makes of the numbers below `count`. The repair of each is handed to
/// `confirm`. Both run on any thread, so that a backend can overlap them with its own work.
pub(crate) struct FreeSwaps<'a, 'r, P, T> {
    pub count: usize,
    pub propose: &'a (dyn Fn(usize) -> Option<(SwapRegion<'r>, P)> + Sync),
    pub confirm: &'a (dyn Fn(&SwapRegion<'r>, P, Repaired) -> T + Sync),
}

/// The same for regions of sites.
pub(crate) struct SiteSwaps<'a, R, T> {
    pub count: usize,
    pub propose: &'a (dyn Fn(usize) -> Option<R> + Sync),
    pub confirm: &'a (dyn Fn(R, Vec<f32>) -> Vec<T> + Sync),
}
