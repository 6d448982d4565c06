//! The other uses of the tiled product: projecting rows on axes, and finding the sites within their reach.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};

use super::Fault;
use super::batch::Batch;
use super::interface::{Buffer, Constant, Quad};
use super::kernels::{Pair, Project, Reach, TILE};
use super::pages::Pages;
use super::session::GpuBackend;
use crate::backend::operations::Projected;
use crate::numeric::rounding_f32;
use crate::rows::{Frame, Rows};

/// Of all pairs of a row and a site, one in so many is expected to be within reach. More take a second try.
const PAIRS_PER_HIT: usize = 8;

/// Rows with their squared reaches, for many sites.
pub(crate) struct ReachOnGpu {
    pages: Arc<Pages>,
    reaches: Buffer<f32>,
    /// The caller's origin, as a center.
    origin: Vec<Quad>,
    /// The caller's squared units for each of the pages'.
    scale: f64,
}

impl GpuBackend<'_> {
    /// The offsets of the rows from their middle along some axes, on the device. Rows that are not there yet are
    /// projected piece by piece as they arrive.
    pub fn sketch(self, rows: &Rows, axes: &[f64]) -> Result<Pages, Fault> {
        let (batch, count, kept) = (&mut self.batch(), axes.len() / rows.dim(), self.kept(rows));
        let fresh = kept.is_none().then(|| Pages::new(self.device(), rows)).transpose()?;
        let pages = kept.as_deref().or(fresh.as_ref()).expect("the pages are kept or fresh");
        pages.require_sharp()?;
        let (sketch, mut padded) =
            (pages.for_projection(self.device(), count)?, vec![Quad::zeroed(); count * pages.quads]);
        for (padded, axis) in padded.chunks_mut(pages.quads).zip(axes.chunks(pages.dim)) {
            cast_slice_mut::<Quad, f32>(padded).iter_mut().zip(axis).for_each(|(to, &value)| *to = value as f32);
        }
        let (centers, strip, stride) =
            (&batch.upload(&[padded, pages.narrow_middle()].concat()), Constant(pages.strip()), 4 * sketch.quads);
        let project = |batch: &mut Batch, range: Range<usize>| {
            for part in sketch.banks(range) {
                let (bank, projected) = &mut sketch.bank_of(part.start);
                pages.visit(batch, rows, part.clone(), |batch, page| {
                    let (first, first_stored) =
                        (page.first_row.cast_signed().max(0) as usize, bank.wrapping_sub(part.start));
                    let end = page.first_row.wrapping_add(page.length).min(part.len());
                    let kernel =
                        Project { strip, first, end, first_stored, stride, axes: count, page, centers, projected };
                    batch.run(end - first, (end - first) * count.max(TILE) * pages.dim, kernel);
                });
            }
        };
        fresh.iter().for_each(|fresh| fresh.upload(batch, rows, project));
        project(batch, fresh.as_ref().map_or(0, Pages::resident_rows)..rows.len());
        batch.finish()?;
        fresh.map(|fresh| self.keep(rows, fresh));
        Ok(sketch)
    }

    /// The same on the host too. The point that has zeros is the middle of the rows.
    pub(super) fn project_and_fetch(self, rows: &Rows, axes: &[f64]) -> Result<Projected, Fault> {
        let (sketch, mut batch) = (self.sketch(rows, axes)?, self.batch());
        let fetch = |bank: Range<usize>| batch.download(&sketch.bank_of(bank.start).1, 4 * sketch.quads * bank.len());
        let downloads = Vec::from_iter(sketch.banks(0..rows.len()).map(fetch));
        let (done, count, unit) = (batch.finish()?, sketch.dim, sketch.frame.zoom.recip());
        let mut values = Vec::with_capacity(rows.len() * count);
        for download in &downloads {
            done.read(download)?.chunks(4 * sketch.quads).for_each(|row| values.extend_from_slice(&row[..count]));
        }
        let projected = if (1e-20..1e20).contains(&unit) {
            values.iter_mut().for_each(|value| *value *= unit as f32);
            Rows::new(values, count)
        } else {
            Rows::new(Vec::from_iter(values.into_iter().map(|value| f64::from(value) * unit)), count)
        };
        self.keep(&projected, sketch);
        // The kernel measured from the middle as it is in `f32`.
        let pages = self.pages(rows)?;
        Ok((projected, pages.frame.widen(cast_slice(&pages.narrow_middle()), 4 * pages.quads)))
    }

    /// Each row has a squared reach in `frame`.
    pub fn hold_reaches(self, rows: &Rows, frame: &Frame, reaches: &[f32]) -> Result<ReachOnGpu, Fault> {
        let (pages, mut batch) = (self.pages(rows)?, self.batch());
        pages.require_sharp()?;
        let scale = (frame.zoom / pages.frame.zoom).powi(2);
        let local = Vec::from_iter(reaches.iter().map(|&reach| (f64::from(reach) * 1.0001 / scale).min(1e36) as f32));
        let reaches = batch.upload(&local);
        let origin = pages.narrow(&Rows::new(&frame.origin[..], pages.dim));
        batch.finish().map(|_| ReachOnGpu { pages, reaches, origin, scale })
    }

    /// For each site, the rows that reach it, in order, with their squared distances in the frame.
    pub fn within(self, rows: &Rows, held: &ReachOnGpu, sites: &Rows) -> Result<Vec<Vec<(u32, f32)>>, Fault> {
        let mut room = (rows.len() * sites.len()).div_ceil(PAIRS_PER_HIT).min(self.room::<Pair>());
        let (pages, rounding) = (&held.pages, rounding_f32(rows.dim()));
        let (pairs, count) = loop {
            // All pairs are counted, and those for which there is room are listed.
            let mut batch = self.batch();
            let (mut listed, found) = (batch.zeros(room), &mut batch.zeros(1));
            let centers = &batch.upload(&[&pages.narrow(sites)[..], &held.origin].concat());
            pages.visit(&mut batch, rows, 0..rows.len(), |batch, page| {
                let (strip, reaches, pairs) = (Constant(pages.strip()), &held.reaches, &mut listed);
                let threads = page.length.next_multiple_of(TILE) * sites.len().div_ceil(TILE);
                let kernel = Reach { strip, sites: sites.len(), room, rounding, page, centers, reaches, found, pairs };
                batch.run(threads, threads * TILE * pages.dim, kernel);
            });
            match batch.read(found, 1)?[0].0 as usize {
                count if count <= room => break (listed, count),
                count => room = count,
            }
        };
        let mut found = vec![Vec::new(); sites.len()];
        for Pair { site, row, squared } in self.batch().read(&pairs, count)? {
            found[site as usize].push((row, (f64::from(squared) * held.scale) as f32));
        }
        found.iter_mut().for_each(|found| found.sort_unstable_by_key(|&(row, _)| row));
        Ok(found)
    }
}
