//! Lloyd steps and Hartigan passes, as rounds on the device.

use super::state::{Rule, State};
use crate::backend::blocks::{CANDIDATES, FEW_PLACES};
use crate::backend::gpu::batch::{Download, READ_WORK};
use crate::backend::gpu::interface::{Atomic, Constant, Page, Tile};
use crate::backend::gpu::kernels::{Adopt, Choose, Differ, Follow, THREADS};
use crate::backend::gpu::rank::{Ranker, room_for_hits};
use crate::backend::partition::interface::{HARTIGAN, Pass, Scope};
use crate::numeric::hartigan::MOST_LEAVING;
use crate::numeric::lloyd::LLOYD;

/// The rows that one thread compares with their earlier labels.
const COMPARED_ROWS: usize = 64;

impl State<'_> {
    /// Counts the rows whose labels some `passes` change.
    pub fn count_moves(&mut self, passes: impl FnOnce(&mut Self)) -> Download<Atomic> {
        let length = self.labels.len;
        let mut earlier = self.scratch.earlier.take().unwrap_or_else(|| self.batch.zeros(length));
        self.batch.copy(&self.labels, 0..length, &mut earlier, 0);
        passes(self);
        let Self { batch, labels, moved: differing, scratch, .. } = self;
        batch.clear(differing);
        let kernel = Differ { length, labels, earlier: scratch.earlier.insert(earlier), differing };
        batch.run(length.div_ceil(COMPARED_ROWS).max(THREADS), READ_WORK * length, kernel);
        batch.download(differing, 1)
    }

    /// Up to `steps` Lloyd steps. The device ends them once no row moves or the cost stops falling.
    pub fn lloyd(&mut self, among: Scope, steps: usize) {
        self.sort();
        let (lists, places) = (&self.lists(among), FEW_PLACES);
        self.batch.clear(&mut self.verdict);
        self.batch.clear(&mut self.moved);
        for left in (0..steps).rev() {
            let Self { batch, rows, pages, segments, labels, proposed, moved, .. } = self;
            let hits = self.scratch.hits.get_or_insert_with(|| room_for_hits(batch, pages.len, CANDIDATES));
            let ranker = Ranker { centers: &self.means.centers, lists, places, tile: pages.tile() };
            pages.visit(batch, rows, 0..pages.len, |batch, page| {
                ranker.rank(batch, page, segments, hits, |batch, window, hits| {
                    batch.run(
                        window.len(),
                        0,
                        Follow::new(window, page, (segments, labels), lists, hits, (proposed, moved)),
                    );
                });
            });
            // The last assignment must see centers that are at their means.
            self.end_round(Rule::Lloyd { step_length: if left > 1 { LLOYD.relaxation as f32 } else { 1.0 } }, 0);
            if self.batch.must_stop() {
                break;
            }
        }
        self.batch.resume();
        self.relabelled(self.len());
    }

    /// Makes each row's nearest centers its candidates.
    pub fn scan(&mut self, among: Scope, tile: Tile) {
        self.measure(2);
        let (lists, places) = (&self.lists(among), Constant(CANDIDATES));
        let Self { batch, rows, pages, segments, labels, scratch, .. } = self;
        let hits = scratch.hits.get_or_insert_with(|| room_for_hits(batch, pages.len, CANDIDATES));
        let candidates = scratch.candidates.get_or_insert_with(|| batch.zeros(pages.len * CANDIDATES));
        let ranker = Ranker { centers: &self.means.centers, lists, places: CANDIDATES, tile };
        pages.visit(batch, rows, 0..pages.len, |batch, page @ &Page { first_row, length, .. }| {
            ranker.rank(batch, page, segments, hits, |batch, window, hits| {
                let (first_member, end_member) = (window.start, window.end);
                let (order, spans, lists) = (&segments.order, &lists.spans, &lists.centers);
                let kernel = Adopt {
                    places,
                    first_member,
                    end_member,
                    first_row,
                    length,
                    order,
                    labels,
                    spans,
                    lists,
                    hits,
                    candidates,
                };
                batch.run(window.len() * CANDIDATES, 0, kernel);
            });
        });
    }

    /// Hartigan passes in which many rows move at once. They need a scan.
    pub fn hartigan(&mut self, passes: impl Iterator<Item = Pass>) {
        let candidates = &self.scratch.candidates.clone().expect("a scan comes first");
        if !self.is_measured {
            self.measure(2);
        }
        for Pass { number, temperature, .. } in passes {
            if self.batch.must_stop() {
                break;
            }
            let Self { batch, rows, pages, weights, proposed, .. } = self;
            let seed = number as usize;
            let (members, lanes) = (pages.len, pages.lanes());
            pages.visit(batch, rows, 0..members, |batch, page| {
                let kernel = Choose {
                    choices: Constant(CANDIDATES),
                    lanes,
                    members,
                    fixed_count: self.fixed,
                    is_weighted: weights.is_weighted,
                    seed,
                    temperature,
                    most_leaving: MOST_LEAVING as f32,
                    page,
                    weights: &weights.values,
                    order: &self.segments.order,
                    labels: &self.labels,
                    candidates,
                    centers: &self.means.centers,
                    clusters: &self.clusters,
                    proposed,
                };
                batch.run(members * lanes, 2 * READ_WORK * members * pages.dim, kernel);
            });
            self.end_round(Rule::Hartigan { most_rise: HARTIGAN.warm_rise * temperature }, seed);
            // The order is that of a round that may not stand.
            self.is_sorted = false;
        }
    }
}
