//! The operations, each spread over the threads and handed to its kernel.

use std::cell::RefCell;
use std::convert::Infallible;
use std::ops::Range;

use super::candidates::Measurement;
use super::held;
use super::interchange::Interchange;
use super::labels;
use super::repair::Repair;
use crate::backend::blocks::{Block, CANDIDATE_GROUP, CANDIDATES, Candidates, Ranking};
use crate::backend::operations::{Backend, Priced, SearchedRows};
use crate::backend::regions::{Repaired, SwapRegion};
use crate::backend::tables::{Completion, Neighborhood, PartialSet, SiteRegion};
use crate::backend::targets::Targets;
use crate::numeric::{parallel, sum_of_minima, vectorized};
use crate::rows::{Offsets, Rows};
use crate::runner::Monitor;

/// Rows with lists of their own that one thread measures at a time.
const MEASURED_ROWS: usize = 64;

#[derive(Clone, Copy)]
pub(crate) struct SimdBackend<'m>(pub &'m Monitor<'m>);

impl SimdBackend<'_> {
    /// [`Backend::nearest`], which cannot fail here.
    pub fn rank(self, rows: &Rows, blocks: &[Block], centers: &Rows, lists: &[&[u32]], places: usize) -> Vec<Ranking> {
        let rank = |(block, list): (&Block, &&[u32])| {
            self.0.meter.count(block.members.len() * list.len() * rows.dim());
            held::rank_streamed(rows, block, centers, list, places)
        };
        parallel::map(blocks.iter().zip(lists), rank)
    }

    /// Shows `judge` the squared distances from each of some rows to its own candidates, all in one frame.
    pub fn measure<T: Copy + Default + Send>(
        self,
        rows: &Offsets,
        centers: &[f32],
        lists: &[Candidates],
        judge: impl Fn(&Candidates, &[f32; CANDIDATES]) -> T + Sync,
    ) -> Vec<T> {
        let mut judged = vec![T::default(); lists.len()];
        parallel::for_each(judged.chunks_mut(MEASURED_ROWS).zip(lists.chunks(MEASURED_ROWS)), |(judged, lists)| {
            let mut squared = [[0.0; CANDIDATES]; MEASURED_ROWS];
            Measurement { rows: rows.cursor(), centers, lists, squared: &mut squared }.run();
            let groups = vectorized(
                #[inline(always)]
                || {
                    let mut groups = lists.len();
                    for ((judged, list), squared) in judged.iter_mut().zip(lists).zip(&squared) {
                        *judged = judge(list, squared);
                        groups += usize::from(list.in_full);
                    }
                    groups
                },
            );
            self.0.meter.count(groups * CANDIDATE_GROUP * rows.frame.origin.len());
        });
        judged
    }

    /// Repairs one swap set, from the centers `start`.
    pub fn repair_region<T>(
        self,
        rows: &SearchedRows,
        region: &SwapRegion,
        start: &[f64],
        confirm: impl FnOnce(Repaired) -> T,
    ) -> T {
        Repair::with(|repair| confirm(repair.run(rows.rows, rows.power, region, start, self.0)))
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
        vectorized(
            #[inline(always)]
            || {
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
            },
        )
    }
}

impl Backend for SimdBackend<'_> {
    type Error = Infallible;

    fn nearest(
        self,
        rows: &Rows,
        blocks: &[Block],
        centers: &Rows,
        lists: &[&[u32]],
        places: usize,
    ) -> Result<Vec<Ranking>, Infallible> {
        Ok(self.rank(rows, blocks, centers, lists, places))
    }

    fn label(
        self,
        rows: &Rows,
        range: Range<usize>,
        targets: &Targets,
        labels: &mut [u32],
        squared: &mut [f64],
    ) -> Result<(), Infallible> {
        self.0.meter.count(labels::label(&rows.slice(range), targets, labels, squared));
        Ok(())
    }

    fn repair_free<'a, P: Send + Sync, T: Send>(
        self,
        rows: &SearchedRows,
        count: usize,
        propose: impl Fn(usize) -> Option<(SwapRegion<'a>, P)> + Sync,
        confirm: impl Fn(&SwapRegion<'a>, P, Repaired) -> T + Sync,
    ) -> Result<Priced<T>, Infallible> {
        let price = |at: usize| {
            let (region, proposal) = propose(at)?;
            Some(self.repair_region(rows, &region, &region.centers, |repaired| confirm(&region, proposal, repaired)))
        };
        Ok(parallel::flat_map(0..count, price).into())
    }

    fn repair_sites<R: SiteRegion, T: Send>(
        self,
        count: usize,
        propose: impl Fn(usize) -> Option<R> + Sync,
        confirm: impl Fn(R, Vec<f32>) -> Vec<T> + Sync,
    ) -> Result<Priced<T>, Infallible> {
        let price = |mut region: R| {
            let costs = self.repair_kicks(&mut region);
            confirm(region, costs)
        };
        Ok(parallel::flat_map_singly(0..count, |at| propose(at).map(price).unwrap_or_default()).into())
    }

    fn complete(self, around: &Neighborhood, sets: &[PartialSet]) -> Result<Priced<Option<Completion>>, Infallible> {
        Ok(parallel::map(sets, |set| Some(self.best_completion(around, set))).into())
    }
}
