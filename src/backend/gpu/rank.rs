//! The nearest centers of rows: among lists of candidates, and exactly among all.

use std::ops::Range;

use bytemuck::cast_slice;

use super::batch::Batch;
use super::interface::{Buffer, Constant, Page, Quad};
use super::kernels::{Certify, Claim, Hit, Rank, TILE};
use super::pages::Pages;
use super::segments::{Lists, Segments};
use super::session::GpuBackend;
use super::{Fault, MAX_TURNS};
use crate::backend::blocks::{Block, CANDIDATES, FEW_PLACES, MAX_PLACES, Query, Ranking};
use crate::backend::operations::Backend;
use crate::backend::simd::SimdBackend;
use crate::backend::targets::{Labelled, Targets};
use crate::numeric::{dot_f32, lesser, parallel, rounding_f32, squared_distance};
use crate::rows::{Reader, Rows, with_reader};

/// Rows that the host must label again before a note says that the GPU could not.
const NOTED_ROWS: usize = 1024;

/// Centers, and the candidates among them for each segment.
#[derive(Clone, Copy)]
pub(super) struct Ranker<'a> {
    pub pages: &'a Pages,
    pub centers: &'a Buffer<Quad>,
    pub lists: &'a Lists,
    pub places: usize,
}

/// What stays on the device during a labelling pass.
struct Labeller {
    /// The centers, followed by the origin.
    centers: Buffer<Quad>,
    lengths: Buffer<f32>,
    lists: Lists,
}

impl Ranker<'_> {
    /// Returns one more than `places` hits for each position in the order.
    pub fn rank(&self, batch: &mut Batch, page: &Page, segments: &Segments) -> Buffer<Hit> {
        let mut hits = batch.zeros(segments.order.len * (self.places + 1));
        self.rank_into(batch, page, segments, &mut hits);
        hits
    }

    pub fn rank_into(&self, batch: &mut Batch, page: &Page, segments: &Segments, hits: &mut Buffer<Hit>) {
        let (Self { pages, centers, lists, places }, threads) = (*self, segments.parts(TILE) * TILE);
        let tile_turns = pages.quads.div_ceil(pages.strip()) + TILE * (places + 2);
        let tiles = (MAX_TURNS / tile_turns).min(batch.most_work() / (threads * TILE * pages.dim)).max(1);
        for first_position in (0..lists.longest).step_by(tiles * TILE) {
            let end_position = first_position + tiles * TILE;
            let met = lists.usual.min(end_position).saturating_sub(first_position);
            let kernel = Rank {
                places: Constant(places),
                strip: Constant(pages.strip()),
                segments: segments.count(),
                first_position,
                end_position,
                page,
                centers,
                order: &segments.order,
                starts: &segments.starts,
                spans: &lists.spans,
                lists: &lists.centers,
                hits,
            };
            batch.run(threads, threads * met.max(TILE) * pages.dim, kernel);
        }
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
        let ranker = Ranker { pages, centers: &centers, lists: &uploaded, places };
        let listed =
            || blocks.iter().zip(lists).map(|(block, list)| if list.is_empty() { &[][..] } else { block.members });
        let mut downloads = Vec::new();
        for range in pages.ranges() {
            let (mut order, mut starts) = (Vec::new(), vec![0]);
            for members in listed() {
                let inside = members.iter().filter(|&&row| range.contains(&(row as usize)));
                order.extend(inside.map(|row| row - range.start as u32));
                starts.push(order.len() as u32);
            }
            let segments = Segments::upload(&mut batch, &order, &starts);
            let hits = if order.is_empty() {
                batch.zeros(0)
            } else {
                let page = pages.page(&mut batch, rows, range);
                ranker.rank(&mut batch, &page, &segments)
            };
            downloads.push(batch.download(&hits, hits.len));
        }
        let done = batch.finish()?;
        let hits = downloads.iter().map(|download| done.read(download)).collect::<Result<Vec<_>, _>>()?;
        let mut hits = Vec::from_iter(hits.iter().map(|hits| hits.chunks(places + 1)));
        let collect = |((block, list), members): ((&Block, &&[u32]), &[u32])| {
            let (places, scale) = (wanted.min(list.len()), (block.frame.zoom / pages.frame.zoom).powi(2));
            let mut entries = Vec::with_capacity(members.len() * places);
            for &row in members {
                let of_row = &hits[pages.page_of(row)].next().expect("each member was ranked in its page")[..places];
                entries.extend(of_row.iter().map(|hit| ((f64::from(hit.squared) * scale) as f32, hit.position)));
            }
            Ranking { places, entries }
        };
        Ok(blocks.iter().zip(lists).zip(listed()).map(collect).collect())
    }

    /// The nearest center of each row in a range, as far as `f32` can tell.
    pub(super) fn claims(self, rows: &Rows, range: Range<usize>, targets: &Targets) -> Result<Vec<Claim>, Fault> {
        let (pages, mut batch) = (&*self.pages(rows)?, self.batch());
        let upload = || {
            let mut narrow = pages.narrow(&Rows::new(targets.centers, rows.dim()));
            let length = |center: &[Quad]| dot_f32(cast_slice(center), cast_slice(center)).sqrt();
            let lengths = Vec::from_iter(narrow.chunks(pages.quads).map(length));
            let lists = Lists::upload(&mut batch, &[&Vec::from_iter(0..lengths.len() as u32)], lengths.len());
            narrow.resize(narrow.len() + pages.quads, Quad([0.0; 4]));
            Labeller { centers: batch.upload(&narrow), lengths: batch.upload(&lengths), lists }
        };
        Fault::unless_within_limits((targets.centers.len() / rows.dim() + 1) * pages.quads <= self.room::<Quad>())?;
        let Labeller { centers, lengths, lists } = targets.on_gpu.get_or_init(upload);
        let (ranker, mut downloads) = (Ranker { pages, centers, lists, places: FEW_PLACES }, Vec::new());
        let parts = pages.ranges().map(|page| page.start.max(range.start)..page.end.min(range.end));
        for part in parts.filter(|part| !part.is_empty()) {
            let (page, length) = (pages.page(&mut batch, rows, part.clone()), part.len());
            let order = Vec::from_iter(part.map(|row| (row - page.first_row) as u32));
            let segments = Segments::upload(&mut batch, &order, &[0, length as u32]);
            let (hits, claims) = (&ranker.rank(&mut batch, &page, &segments), &mut batch.zeros(length));
            batch.run(length, 0, Certify { length, rounding: rounding_f32(pages.dim), hits, lengths, claims });
            downloads.push(batch.download(claims, length));
        }
        batch.finish()?.read_all(&downloads)
    }

    /// Measures the claims of some rows in `f64`, and labels on the host those that have several rivals.
    pub(super) fn settle(self, rows: &Rows, claims: &[Claim], targets: &Targets, (labels, squared): Labelled) {
        let (dim, size) = (rows.dim(), rows.rows_per_task());
        let center = |label: u32| &targets.centers[label as usize * dim..][..dim];
        let parts = labels.chunks_mut(size).zip(squared.chunks_mut(size)).zip(claims.chunks(size));
        parallel::for_each(parts.enumerate(), |(part, ((labels, squared), claims))| {
            let mut measured = 0;
            with_reader!(rows, mut reader => vectorized!({
                let doubtful = claims.iter().enumerate().filter(|(_, claim)| claim.rival != u32::MAX);
                for (at, &Claim { label, rival }) in doubtful {
                    let row = reader.row::<0>((part * size + at) as u32);
                    let mut best = (squared_distance(row, center(label)), label);
                    if rival != label {
                        best = lesser((squared_distance(row, center(rival)), rival), best);
                    }
                    (squared[at], labels[at]) = best;
                    measured += 1 + usize::from(rival != label);
                }
            }));
            self.monitor.meter.count(measured * dim);
        });
        let open = Vec::from_iter((0..rows.len() as u32).filter(|&row| claims[row as usize].rival == u32::MAX));
        if open.len() >= NOTED_ROWS.max(rows.len() / 2) {
            self.monitor.note(Fault::Blurred.note("labelling many rows"));
        }
        if !open.is_empty() {
            let (mut found, mut distances) = (vec![0; open.len()], vec![0.0; open.len()]);
            let host = SimdBackend(self.monitor);
            let Ok(()) = host.label(&rows.select(&open), 0..open.len(), targets, (&mut found, &mut distances));
            for ((row, label), distance) in open.into_iter().zip(found).zip(distances) {
                (labels[row as usize], squared[row as usize]) = (label, distance);
            }
        }
    }
}
