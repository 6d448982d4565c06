//! The exact nearest center of every row.
//!
//! A [screen](super::screen) rules out centers, products rank the rest, and the first few are measured. The host
//! settles in `f64` the rows that rounding leaves in doubt.

use std::ops::Range;

use bytemuck::cast_slice_mut;

use super::Fault;
use super::batch::{Batch, READ_WORK};
use super::interface::{Buffer, Constant, Quad, Tile};
use super::kernels::{Certify, Claim};
use super::matrices::{HALF_ROUNDING, half_floor};
use super::pages::Pages;
use super::rank::{Ranker, room_for_hits};
use super::screen::Screener;
use super::session::GpuBackend;
use crate::backend::blocks::CANDIDATES;
use crate::backend::operations::Backend;
use crate::backend::simd::SimdBackend;
use crate::backend::targets::{Labelled, Targets};
use crate::numeric::{lesser, parallel, rounding_f32, squared_distance};
use crate::rows::{Reader, Rows, with_reader};

/// Rows that the host must label again before a note says that the GPU could not.
const NOTED_ROWS: usize = 1024;
/// Marks a [`Claim`] that the host must measure.
const RIVAL: u32 = 1 << 31;
/// The share by which a row's rounding may change a squared distance that need not be exact, and the most quads whose
/// sum rounds by less than the rest of a millionth.
const TOLERANCE: f32 = 7e-7;
const SUMMED_QUADS: usize = 1024;

/// The centers as the kernels take them, and what that narrowing took from them.
fn upload_parts(batch: &mut Batch, pages: &Pages, centers: &[f64]) -> [Buffer<Quad>; 2] {
    let mut parts = pages.narrow(&Rows::new(centers, pages.dim));
    let narrow = batch.upload(&parts);
    let pairs = cast_slice_mut::<Quad, f32>(&mut parts).chunks_mut(4 * pages.quads).zip(centers.chunks(pages.dim));
    parallel::for_each(pairs, |(parts, center)| {
        let rest = |part: f32, value: f64| (value - f64::from(part)).clamp(-1e6, 1e6) as f32;
        parts.iter_mut().zip(pages.frame.local(center)).for_each(|(part, value)| *part = rest(*part, value));
    });
    [narrow, batch.upload(&parts)]
}

impl GpuBackend<'_> {
    /// The nearest center of each row in a range, as far as `f32` can tell.
    pub(super) fn claims(self, rows: &Rows, range: Range<usize>, targets: &Targets) -> Result<Vec<Claim>, Fault> {
        let (pages, batch) = (&*self.pages(rows)?, &mut self.batch());
        let prepare = || {
            let [narrow, remainders] = upload_parts(batch, pages, targets.centers);
            let screener = Screener::new(batch, pages, &Rows::new(targets.centers, pages.dim), &narrow);
            // Later ranges need these copies even if this one is declined.
            batch.submit();
            (!batch.has_failed()).then_some((screener, remainders))
        };
        let Some((screener, remainders)) = targets.on_gpu.get_or_init(prepare) else {
            return batch.finish().and(Err(Fault::TooLarge));
        };
        let (centers, members, tile) = (&screener.centers, range.len(), self.quickest_tile(pages)?);
        if members == 0 {
            return batch.finish().map(|_| Vec::new());
        }
        // Matrix units may round their sums toward zero.
        let (rounding, half_rounding, half_floor) = match tile {
            Tile::Portable { .. } => (rounding_f32(pages.dim), 0.0, 0.0),
            Tile::Matrices(_) => (2.0 * rounding_f32(pages.dim), HALF_ROUNDING, half_floor(pages.dim)),
        };
        let places = CANDIDATES;
        let (hits, lanes) = (&mut room_for_hits(batch, members, places), pages.lanes());
        let (labels, segments, lists) =
            &screener.screen(self, batch, (pages, rows), range.clone(), targets.centers, hits)?;
        let mut claims = batch.zeros(members);
        pages.visit(batch, rows, range, |batch, page| {
            Ranker { centers, lists, places, tile }.rank(batch, page, segments, hits, |batch, window, hits| {
                let kernel = Certify {
                    places: Constant(places),
                    lanes,
                    first_member: window.start,
                    end_member: window.end,
                    first_target: screener.groups + 1,
                    rounding,
                    half_rounding,
                    half_floor,
                    sum_rounding: rounding_f32(pages.quads / lanes + lanes),
                    row_rounding: if pages.is_exact() { 1e-14 } else { 0.51 * f32::EPSILON },
                    tolerance: if targets.may_round && pages.quads <= SUMMED_QUADS { TOLERANCE } else { 0.0 },
                    page,
                    centers,
                    remainders,
                    order: &segments.order,
                    labels,
                    spans: &lists.spans,
                    lists: &lists.centers,
                    hits,
                    claims: &mut claims,
                };
                batch.run(window.len() * lanes, 2 * READ_WORK * window.len() * pages.dim, kernel);
            });
        });
        batch.read(&claims, members)
    }

    /// Takes the claims of some rows, measures in `f64` those in doubt, and labels on the host those that have several
    /// rivals. A squared `unit` of the claims is one of the rows.
    pub(super) fn settle(
        self,
        rows: &Rows,
        claims: &[Claim],
        unit: f64,
        targets: &Targets,
        (labels, squared): Labelled,
    ) {
        let (dim, size) = (rows.dim(), 16 * rows.rows_per_task());
        let center = |label: u32| &targets.centers[label as usize * dim..][..dim];
        let parts = labels.chunks_mut(size).zip(squared.chunks_mut(size)).zip(claims.chunks(size));
        let open = parallel::flat_map(parts.enumerate(), |(part, ((labels, squared), claims))| {
            let (mut measured, mut open) = (0, Vec::new());
            with_reader!(rows, mut reader => vectorized!({
                for (at, &Claim { label, squared: bits }) in claims.iter().enumerate() {
                    let row = (part * size + at) as u32;
                    if bits < RIVAL {
                        (squared[at], labels[at]) = (f64::from(f32::from_bits(bits)) * unit, label);
                    } else if bits == u32::MAX {
                        open.push(row);
                    } else {
                        let (row, rival) = (reader.row::<0>(row), bits - RIVAL);
                        let mut best = (squared_distance(row, center(label)), label);
                        if rival != label {
                            best = lesser((squared_distance(row, center(rival)), rival), best);
                        }
                        (squared[at], labels[at]) = best;
                        measured += 1 + usize::from(rival != label);
                    }
                }
            }));
            self.monitor.meter.count(measured * dim);
            open
        });
        if open.len() >= NOTED_ROWS.max(rows.len() / 2) {
            self.monitor.note(Fault::Blurred.note("labelling many rows"));
        }
        if !open.is_empty() {
            let (mut found, mut distances) = (vec![0; open.len()], vec![0.0; open.len()]);
            let host = SimdBackend(self.monitor);
            let Ok(()) = host.label(&rows.choose(&open), 0..open.len(), targets, (&mut found, &mut distances));
            for ((row, label), distance) in open.into_iter().zip(found).zip(distances) {
                (labels[row as usize], squared[row as usize]) = (label, distance);
            }
        }
    }
}
