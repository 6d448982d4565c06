//! The operations, each spread over the threads and handed to its kernel.

use std::cell::RefCell;
use std::convert::Infallible;
use std::ops::Range;

use super::candidates::Measurement;
use super::held;
use super::interchange::Interchange;
use super::labels;
use super::projection::project_singles;
use super::repair::repair;
use crate::backend::blocks::{Block, CANDIDATE_GROUP, CANDIDATES, Candidates, Measures, Query, Ranking};
use crate::backend::operations::{Backend, FreeSwaps, Projected, SiteSwaps};
use crate::backend::tables::{Completion, Neighborhood, PartialSet, SiteRegion};
use crate::backend::targets::{Labelled, Targets};
use crate::geometry::project;
use crate::numeric::{parallel, sum_of_minima};
use crate::rows::{Offsets, Rows};
use crate::runner::Monitor;

/// Rows with lists of their own that one thread measures at a time.
const MEASURED_ROWS: usize = 64;

#[derive(Clone, Copy)]
pub(in crate::backend) struct SimdBackend<'m>(pub &'m Monitor<'m>);

impl SimdBackend<'_> {
    /// Shows `judge` the squared distances from each of some rows to its own candidates, all in one frame.
    pub fn measure<T: Copy + Default + Send>(
        self,
        rows: &Offsets,
        centers: &[f32],
        lists: &[Candidates],
        judge: impl Fn(&Candidates, &Measures) -> T + Sync,
    ) -> Vec<T> {
        let mut judged = vec![T::default(); lists.len()];
        parallel::for_each(judged.chunks_mut(MEASURED_ROWS).zip(lists.chunks(MEASURED_ROWS)), |(judged, lists)| {
            let mut squared = [[0.0; CANDIDATES]; MEASURED_ROWS];
            pulp::Arch::new().dispatch(Measurement { rows: rows.cursor(), centers, lists, squared: &mut squared });
            let groups = vectorized!({
                let mut groups = lists.len();
                for ((judged, list), squared) in judged.iter_mut().zip(lists).zip(&squared) {
                    *judged = judge(list, squared);
                    groups += usize::from(list.in_full);
                }
                groups
            });
            self.0.meter.count(groups * CANDIDATE_GROUP * rows.frame.origin.len());
        });
        judged
    }

    /// Repairs the kicks of one region, and returns their costs.
    pub fn repair_kicks(self, region: &mut impl SiteRegion) -> Vec<f32> {
        thread_local!(static MEMORY: RefCell<Interchange> = RefCell::default());
        let (table, kicks) = region.parts();
        MEMORY.with_borrow_mut(|interchange| {
            interchange.reset(table);
            kicks.iter_mut().map(|kick| interchange.repair(table, kick)).collect()
        })
    }

    pub fn best_completion(self, around: &Neighborhood, set: &PartialSet) -> Completion {
        vectorized!({
            let paid = around.costs.paid(&set.open);
            let Some(from) = set.last_from else { return (paid.iter().sum(), None) };
            let mut best = (f64::INFINITY, None);
            for &site in &around.closed[from..] {
                let service = sum_of_minima(&paid, around.costs.column(site));
                if service < best.0 {
                    best = (service, Some(site));
                }
            }
            best
        })
    }
}

impl Backend for SimdBackend<'_> {
    type Error = Infallible;

    fn nearest(self, query: Query) -> Result<Vec<Ranking>, Infallible> {
        let Query { rows, blocks, centers, lists, places } = query;
        let rank = |(block, list): (&Block, &&[u32])| {
            self.0.meter.count(block.members.len() * list.len() * rows.dim());
            held::rank_streamed(rows, block, centers, list, places)
        };
        Ok(parallel::map(blocks.iter().zip(lists), rank))
    }

    fn label(self, rows: &Rows, range: Range<usize>, targets: &Targets, found: Labelled) -> Result<(), Infallible> {
        let hints = targets.hints.get(range.clone()).unwrap_or_default();
        self.0.meter.count(labels::label((&rows.slice(range), hints), targets, found));
        Ok(())
    }

    fn project(self, rows: &Rows, axes: &[f64], near: &[f64]) -> Result<Option<Projected>, Infallible> {
        let projected = if rows.is_single() { project_singles } else { project }(rows, axes, near, self.0);
        Ok(projected.map(|projected| (projected, near.to_vec())))
    }

    fn repair_free<P: Send + Sync, T: Send>(self, swaps: &FreeSwaps<P, T>) -> Result<Vec<T>, Infallible> {
        let price = |at: usize| {
            let (region, proposal) = (swaps.propose)(at)?;
            Some(repair(&region, &region.centers, self.0, |repaired| (swaps.confirm)(&region, proposal, repaired)))
        };
        Ok(parallel::flat_map(0..swaps.count, price))
    }

    fn repair_sites<R: SiteRegion, T: Send>(self, swaps: &SiteSwaps<R, T>) -> Result<Vec<T>, Infallible> {
        let price = |mut region: R| {
            let costs = self.repair_kicks(&mut region);
            (swaps.confirm)(region, costs)
        };
        let priced = parallel::map_singly(0..swaps.count, |at| (swaps.propose)(at).map(price));
        Ok(priced.into_iter().flatten().flatten().collect())
    }

    fn complete(self, around: &Neighborhood, sets: &[PartialSet]) -> Result<Vec<Option<Completion>>, Infallible> {
        Ok(parallel::map(sets, |set| Some(self.best_completion(around, set))))
    }
}
