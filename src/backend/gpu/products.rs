//! The other uses of the tiled product: projecting rows on axes, and finding the sites within their reach.

use std::sync::Arc;

use bytemuck::{Zeroable, cast_slice_mut};

use super::Fault;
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
    /// For each page.
    reaches: Vec<Buffer<f32>>,
    /// The caller's origin, as a center.
    origin: Vec<Quad>,
    /// The caller's squared units for each of the pages'.
    scale: f64,
}

impl GpuBackend<'_> {
    /// The point that has zeros is the origin of the pages.
    pub(super) fn project_pages(self, rows: &Rows, axes: &[f64]) -> Result<Projected, Fault> {
        let (pages, mut batch, count) = (self.pages(rows)?, self.batch(), axes.len() / rows.dim());
        pages.require_sharp()?;
        let (dim, quads, mut padded) = (pages.dim, pages.quads, vec![Quad::zeroed(); count * pages.quads]);
        for (padded, axis) in padded.chunks_mut(quads).zip(axes.chunks(dim)) {
            cast_slice_mut::<Quad, f32>(padded).iter_mut().zip(axis).for_each(|(to, &value)| *to = value as f32);
        }
        let (centers, mut downloads) = (&batch.upload(&padded), Vec::new());
        for range in pages.ranges() {
            let (page, strip) = (&pages.page(&mut batch, rows, range), Constant(pages.strip()));
            let (length, projected) = (page.length, &mut batch.zeros(page.length * count));
            let kernel = Project { strip, axes: count, page, centers, projected };
            batch.run(length, length * count.max(TILE) * dim, kernel);
            downloads.push(batch.download(projected, projected.len));
        }
        let (mut values, unit) = (batch.finish()?.read_all(&downloads)?, pages.frame.zoom.recip());
        let projected = if (1e-20..1e20).contains(&unit) {
            values.iter_mut().for_each(|value| *value *= unit as f32);
            Rows::new(values, count)
        } else {
            Rows::new(Vec::from_iter(values.into_iter().map(|value| f64::from(value) * unit)), count)
        };
        Ok((projected, pages.frame.origin.clone()))
    }

    /// Each row has a squared reach in `frame`.
    pub fn hold_reaches(self, rows: &Rows, frame: &Frame, reaches: &[f32]) -> Result<ReachOnGpu, Fault> {
        let (pages, mut batch) = (self.pages(rows)?, self.batch());
        pages.require_sharp()?;
        let scale = (frame.zoom / pages.frame.zoom).powi(2);
        let local = Vec::from_iter(reaches.iter().map(|&reach| (f64::from(reach) * 1.0001 / scale).min(1e36) as f32));
        let reaches = pages.ranges().map(|range| batch.upload(&local[range])).collect();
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
            for (range, reaches) in pages.ranges().zip(&held.reaches) {
                let (page, strip, pairs) = (&pages.page(&mut batch, rows, range), Constant(pages.strip()), &mut listed);
                let threads = page.length.next_multiple_of(TILE) * sites.len().div_ceil(TILE);
                let kernel = Reach { strip, sites: sites.len(), room, rounding, page, centers, reaches, found, pairs };
                batch.run(threads, threads * TILE * pages.dim, kernel);
            }
            let found = batch.download(found, 1);
            match batch.finish()?.read(&found)?[0].0 as usize {
                count if count <= room => break (listed, count),
                count => room = count,
            }
        };
        let (mut batch, mut found) = (self.batch(), vec![Vec::new(); sites.len()]);
        let pairs = batch.download(&pairs, count);
        for Pair { site, row, squared } in batch.finish()?.read(&pairs)? {
            found[site as usize].push((row, (f64::from(squared) * held.scale) as f32));
        }
        found.iter_mut().for_each(|found| found.sort_unstable_by_key(|&(row, _)| row));
        Ok(found)
    }
}
