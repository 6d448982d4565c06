//! Lloyd steps, Hartigan passes and principal directions, as [rounds](super::rounds) on the device.

use super::batch::READ_WORK;
use super::interface::Constant;
use super::kernels::{Adopt, Along, Choose, Follow};
use super::pages::Pages;
use super::rank::Ranker;
use super::rounds::{Buffers, Members, Rounds, Rule};
use super::segments::Lists;
use crate::backend::blocks::{CANDIDATES, FEW_PLACES};
use crate::backend::partition::interface::{HARTIGAN, Pass, Scope};
use crate::numeric::hartigan::MOST_LEAVING;
use crate::numeric::lloyd::LLOYD;

/// The threads that share a row, so that they read one line of memory.
fn lanes(pages: &Pages) -> usize {
    if pages.quads < 8 { 1 } else { 8 }
}

impl Rounds<'_> {
    fn upload_lists(&mut self, among: Scope) -> Lists {
        let all = Vec::from_iter(0..self.held.clusters.len as u32);
        let lists = match among {
            Scope::All => vec![&all[..]; all.len()],
            Scope::Neighbors(lists) => lists.iter().map(Vec::as_slice).collect(),
        };
        Lists::upload(&mut self.batch, &lists, 0)
    }

    /// Up to `steps` Lloyd steps. The device ends them once no row moves or the cost stops falling.
    pub fn lloyd(&mut self, among: Scope, steps: usize) {
        let (lists, stride, pages) = (&self.upload_lists(among), FEW_PLACES + 1, self.pages);
        let Self { batch, held: Buffers { members, sorter, .. }, .. } = self;
        members.iter_mut().for_each(|members| sorter.sort(batch, &members.labels, &mut members.segments));
        let hits = &mut batch.zeros(members[0].labels.len * stride);
        for left in (0..steps).rev() {
            // The last assignment must see centers that are at their means.
            let rule = Rule::Lloyd { step_length: if left > 1 { LLOYD.relaxation as f32 } else { 1.0 } };
            self.round(rule, 0, |Self { batch, held, moved, .. }, page, at| {
                let (Members { labels, proposed, segments, .. }, centers) = (&mut held.members[at], &held.centers);
                Ranker { pages, centers, lists, places: FEW_PLACES }.rank_into(batch, page, segments, hits);
                let (length, order, spans, lists) = (page.length, &segments.order, &lists.spans, &lists.centers);
                batch.run(length, 0, Follow { length, stride, order, labels, spans, lists, hits, proposed, moved });
            });
            if self.batch.must_stop() {
                break;
            }
        }
        self.download_labels();
    }

    /// Makes each row's nearest centers its candidates. The clusters must have been measured.
    pub fn scan(&mut self, among: Scope) {
        let (lists, pages, rows) = (&self.upload_lists(among), self.pages, self.rows);
        let Self { batch, held: Buffers { members, centers, candidates, .. }, .. } = self;
        let hits = &mut batch.zeros(members[0].labels.len * (CANDIDATES + 1));
        if candidates.is_empty() {
            candidates.extend(pages.ranges().map(|range| batch.zeros(range.len() * CANDIDATES)));
        }
        for ((range, Members { labels, segments, .. }), candidates) in pages.ranges().zip(&*members).zip(candidates) {
            let (page, places) = (pages.page(batch, rows, range), Constant(CANDIDATES));
            Ranker { pages, centers, lists, places: CANDIDATES }.rank_into(batch, &page, segments, hits);
            let (length, order, spans, lists) = (page.length, &segments.order, &lists.spans, &lists.centers);
            batch.run(length, 0, Adopt { places, length, order, labels, spans, lists, hits, candidates });
            self.candidates.push(batch.download(candidates, candidates.len));
        }
    }

    /// Hartigan passes in which many rows move at once. `known` are the candidates, should the device have none.
    pub fn hartigan(&mut self, passes: &[Pass], known: &[[u32; CANDIDATES]]) {
        let (pages, fixed_count) = (self.pages, self.fixed);
        if self.held.candidates.is_empty() {
            self.held.candidates.extend(pages.ranges().map(|range| self.batch.upload(known[range].as_flattened())));
        }
        for &Pass { number, temperature, .. } in passes {
            if self.batch.must_stop() {
                break;
            }
            let (seed, rule) = (number as usize, Rule::Hartigan { most_rise: HARTIGAN.warm_rise * temperature });
            self.round(rule, seed, |Self { batch, held, .. }, page, at| {
                let Members { weights, labels, proposed, .. } = &mut held.members[at];
                let kernel = Choose {
                    lanes: Constant(lanes(pages)),
                    choices: Constant(CANDIDATES),
                    fixed_count,
                    seed,
                    temperature,
                    most_leaving: MOST_LEAVING as f32,
                    page,
                    weights,
                    labels,
                    candidates: &held.candidates[at],
                    centers: &held.centers,
                    clusters: &held.clusters,
                    proposed,
                };
                batch.run(page.length * lanes(pages), 2 * READ_WORK * page.length * pages.dim, kernel);
            });
        }
        self.download_labels();
    }

    /// Finds each cluster's principal direction by power iterations from a random one, and its rows' offsets along it.
    pub fn principal_directions(&mut self, iterations: usize, seed: usize) {
        self.measure(seed);
        let Self { batch, rows, pages, held, offsets, .. } = self;
        let (mut directions, leans) = (batch.zeros(held.totals.len), &mut batch.zeros(held.members[0].labels.len));
        for iteration in 0..=iterations {
            let (has_direction, is_last) = (iteration > 0, iteration == iterations);
            for (at, range) in pages.ranges().enumerate() {
                let page = &pages.page(batch, rows, range);
                let kernel = Along {
                    lanes: Constant(lanes(pages)),
                    has_direction,
                    is_last,
                    seed,
                    page,
                    weights: &held.members[at].weights,
                    labels: &held.members[at].labels,
                    centers: &held.centers,
                    clusters: &held.clusters,
                    directions: &directions,
                    leans,
                };
                batch.run(page.length * lanes(pages), READ_WORK * page.length * pages.dim, kernel);
                if is_last {
                    offsets.push(batch.download(leans, page.length));
                } else {
                    held.add(batch, page, at, Some(leans), seed);
                }
            }
            std::mem::swap(&mut directions, &mut held.totals);
        }
    }
}
