//! Finding the sites within the reach of each row.

use std::sync::Arc;

use super::Fault;
use super::interface::{Buffer, Quad};
use super::kernels::{Pair, Reach, TILE};
use super::pages::Pages;
use super::session::GpuBackend;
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
                let (tile, reaches, pairs) = (pages.tile(), &held.reaches, &mut listed);
                let threads = page.length.next_multiple_of(TILE) * sites.len().div_ceil(TILE);
                let kernel = Reach { tile, sites: sites.len(), room, rounding, page, centers, reaches, found, pairs };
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
