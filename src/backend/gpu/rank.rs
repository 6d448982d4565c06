//! The nearest centers of rows, among a list of candidates for each segment.

use std::ops::Range;

use super::batch::Batch;
use super::interface::{Atomic, Buffer, Constant, Page, Quad, Tile};
use super::kernels::{Follow, Hit, Rank, TILE};
use super::segments::{Lists, Segments};
use super::session::GpuBackend;
use super::{Fault, MAX_TURNS};
use crate::backend::blocks::{Block, CANDIDATES, FEW_PLACES, MAX_PLACES, Query, Ranking};
use crate::rows::Rows;

/// Workgroups that fill the largest cards. A dispatch takes fewer centers rather than fewer of them.
const FULL_GROUPS: usize = 8192;

/// Centers, and the candidates among them for each segment.
#[derive(Clone, Copy)]
pub(super) struct Ranker<'a> {
    pub centers: &'a Buffer<Quad>,
    pub lists: &'a Lists,
    pub places: usize,
    pub tile: Tile,
}

/// Room for the hits of as many of the `rows` as one buffer holds.
pub(super) fn room_for_hits(batch: &mut Batch, rows: usize, places: usize) -> Buffer<Hit> {
    let most = batch.limits().binding.min(256 << 20) / size_of::<Hit>() / (places + 1);
    batch.zeros(rows.min(most).min(batch.limits().bank_rows.saturating_mul(2)).max(1) * (places + 1))
}

impl Tile {
    /// The centers that each of some `groups` meets in one dispatch, if it `takes` each in a number of loop turns.
    pub fn centers_at_once(self, batch: &Batch, page: &Page, groups: usize, takes: usize) -> usize {
        let tile_work = groups.clamp(1, FULL_GROUPS) * TILE * TILE * page.dim;
        TILE * (MAX_TURNS / (self.turns(page.quads) + TILE * takes)).min(batch.limits().work / tile_work).max(1)
    }

    /// The loop turns of one product.
    pub fn turns(self, quads: usize) -> usize {
        match self {
            Self::Portable { strip } => quads.div_ceil(strip) + 16,
            Self::Matrices(_) => 16 * quads + 128,
        }
    }
}

impl Lists {
    /// The ranges of positions that dispatches take `at_once`, each with about how many of them a segment has.
    pub fn slices(&self, at_once: usize) -> impl Iterator<Item = (Range<usize>, usize)> {
        // As many as if the shortest lists were empty, and the others the longest.
        let slice = move |first: usize| {
            (first..first + at_once, (at_once.min(self.longest - first) * self.usual).div_ceil(self.longest))
        };
        (0..self.longest).step_by(at_once).map(slice)
    }
}

impl Ranker<'_> {
    /// Ranks the rows of a page, in windows of the order that fit `hits`. `ranked` is told of each window, for whose
    /// rows there are then one more than `places` hits each.
    pub fn rank(
        &self,
        batch: &mut Batch,
        page: &Page,
        segments: &Segments,
        hits: &mut Buffer<Hit>,
        mut ranked: impl FnMut(&mut Batch, Range<usize>, &Buffer<Hit>),
    ) {
        let (Self { centers, lists, places, tile }, window) = (*self, hits.len / (self.places + 1));
        for first_member in (0..segments.length).step_by(window) {
            let end_member = segments.length.min(first_member + window);
            let groups = segments.count + (end_member - 1) / TILE - first_member / TILE;
            for (positions, met) in lists.slices(tile.centers_at_once(batch, page, groups, places + 2)) {
                let kernel = Rank {
                    places: Constant(places),
                    tile,
                    segments: segments.count,
                    first_member,
                    end_member,
                    first_position: positions.start,
                    end_position: positions.end,
                    page,
                    centers,
                    order: &segments.order,
                    starts: &segments.starts,
                    spans: &lists.spans,
                    lists: &lists.centers,
                    hits,
                };
                batch.run(groups * TILE, groups * TILE * met * page.dim, kernel);
            }
            ranked(batch, first_member..end_member, hits);
        }
    }
}

impl<'a> Follow<'a> {
    /// For a `window` of rows that were ranked for [`FEW_PLACES`].
    pub(super) fn new(
        window: Range<usize>,
        &Page { first_row, length, .. }: &Page,
        (Segments { order, .. }, labels): (&'a Segments, &'a Buffer<u32>),
        Lists { spans, centers: lists, .. }: &'a Lists,
        hits: &'a Buffer<Hit>,
        (proposed, moved): (&'a mut Buffer<u32>, &'a mut Buffer<Atomic>),
    ) -> Self {
        let (first_member, end_member, stride) = (window.start, window.end, FEW_PLACES + 1);
        Self { first_member, end_member, first_row, length, stride, order, labels, spans, lists, hits, proposed, moved }
    }
}

impl GpuBackend<'_> {
    pub(super) fn rank_blocks(self, query: Query) -> Result<Vec<Ranking>, Fault> {
        let Query { rows, blocks, centers, lists, places: wanted } = query;
        let (pages, mut batch) = (&*self.pages(rows)?, self.batch());
        pages.require_sharp()?;
        // The kernel keeps its places in registers, so their number is one of a few constants.
        let places = [FEW_PLACES, CANDIDATES].into_iter().find(|&places| places >= wanted).unwrap_or(MAX_PLACES);
        let origins =
            Rows::new(Vec::from_iter(blocks.iter().flat_map(|block| &block.frame.origin).copied()), pages.dim);
        let uploaded = Lists::upload(&mut batch, lists, centers.len());
        let centers = batch.upload(&[pages.narrow(centers), pages.narrow(&origins)].concat());
        let ranker = Ranker { centers: &centers, lists: &uploaded, places, tile: pages.tile() };
        let listed =
            || blocks.iter().zip(lists).map(|(block, list)| if list.is_empty() { &[][..] } else { block.members });
        let ends = listed().scan(0, |end, members| Some(*end + members.len() as u32).inspect(|next| *end = *next));
        let starts = Vec::from_iter(std::iter::once(0).chain(ends));
        let segments = Segments::upload(&mut batch, &Vec::from_iter(listed()).concat(), &starts);
        // One window, so that each page adds the hits of its own rows.
        let mut hits = batch.zeros(segments.length.max(1) * (places + 1));
        pages.visit(&mut batch, rows, 0..rows.len(), |batch, page| {
            ranker.rank(batch, page, &segments, &mut hits, |_, _, _| ())
        });
        let hits = batch.read(&hits, hits.len)?;
        let mut hits = hits.chunks(places + 1);
        let collect = |((block, list), members): ((&Block, &&[u32]), &[u32])| {
            let (places, scale) = (wanted.min(list.len()), (block.frame.zoom / pages.frame.zoom).powi(2));
            let mut entries = Vec::with_capacity(members.len() * places);
            for of_row in hits.by_ref().take(members.len()) {
                entries
                    .extend(of_row[..places].iter().map(|hit| ((f64::from(hit.squared) * scale) as f32, hit.position)));
            }
            Ranking { places, entries }
        };
        Ok(blocks.iter().zip(lists).zip(listed()).map(collect).collect())
    }
}
