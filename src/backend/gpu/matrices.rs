//! When products go to a card's matrix units.
//!
//! wgpu calls those experimental, so a device must first show on a small product that they work.

use super::interface::{HALF_ZOOM, Kernel, Tile};
use super::kernels::Rank;
use super::pages::Pages;
use super::rank::Ranker;
use super::segments::{Lists, Segments};
use super::session::GpuBackend;
use super::{Fault, Matrices, Variant};
use crate::backend::blocks::CANDIDATES;
use crate::numeric::squared_distance;
use crate::rows::Rows;
use crate::runner::Monitor;

/// Columns from which the products outweigh what follows them, and rows from which a second kernel repays compiling.
const LEAST_COLUMNS: usize = 32;
const LEAST_ROWS: usize = 1024;
/// The share of its length by which rounding to `f16` may move an offset, with the rounding in `f32` before it.
pub(super) const HALF_ROUNDING: f32 = 1.0 / 2040.0;

/// How far it may move two offsets however short they are, as the smallest numbers become zero.
pub(super) fn half_floor(dim: usize) -> f32 {
    2.0 * (dim as f32).sqrt() * half::f16::MIN_POSITIVE.to_f32() / HALF_ZOOM as f32
}

impl GpuBackend<'_> {
    /// The quickest tile for products that may be rounded to `f16`.
    pub(super) fn quickest_tile(self, pages: &Pages) -> Result<Tile, Fault> {
        let device = self.device();
        let is_in_reach = |it: &Matrices| Tile::Matrices(*it).turns(pages.quads) <= device.limits.turns / 2;
        let pays = pages.dim >= LEAST_COLUMNS && pages.len >= LEAST_ROWS;
        let Some(matrices) = device.matrices.filter(|it| pays && is_in_reach(it)) else { return Ok(pages.tile()) };
        if device.has_sound_matrices.get().is_none() {
            // It is a part of opening the device, and so of no call's record.
            let is_sound = GpuBackend { monitor: &Monitor::silent(), ..self }.tries_out(matrices)?;
            device.has_sound_matrices.get_or_init(|| is_sound);
        }
        if device.has_sound_matrices.get() == Some(&true) {
            return Ok(Tile::Matrices(matrices));
        }
        self.monitor.note("the GPU's matrix units failed a trial, so it multiplies without them");
        Ok(pages.tile())
    }

    /// Whether these matrices rank exactly some rows whose offsets round to small whole numbers.
    pub(super) fn tries_out(self, matrices: Matrices) -> Result<bool, Fault> {
        let (rows, dim, k, places, rng) = (200, 70, 100, CANDIDATES, &mut fastrand::Rng::with_seed(0));
        let constants = [places, 0, matrices.side, matrices.subgroups, 0, 1].map(|value| value as u32).into();
        if !self.device().compile(&Variant { name: Rank::NAME, source: Rank::source, constants }) {
            return Ok(false);
        }
        let all = Rows::new(Vec::from_iter((0..rows * dim).map(|_| f32::from(rng.i8(-9..10)))), dim);
        let (pages, batch) = (Pages::new(self.device(), &all)?, &mut self.batch());
        let nearly = Rows::new(Vec::from_iter(all.to_f64().iter().map(|value| value * 1.0001)), dim);
        let centers = &batch.upload(&pages.narrow(&nearly));
        let (lists, order) =
            (&Lists::upload(batch, &[&Vec::from_iter(0..k as u32)], 0), Vec::from_iter(0..rows as u32));
        let (segments, mut hits) =
            (Segments::upload(batch, &order, &[0, rows as u32]), batch.zeros(rows * (places + 1)));
        let ranker = Ranker { centers, lists, places, tile: Tile::Matrices(matrices) };
        ranker.rank(batch, &pages.of_centers(centers, rows), &segments, &mut hits, |_, _, _| ());
        let (hits, values, unit) = (batch.read(&hits, hits.len)?, all.to_f64(), pages.frame.zoom.powi(2));
        Ok(hits.chunks(places + 1).zip(values.chunks(dim)).all(|(hits, row)| {
            let mut truth =
                Vec::from_iter(values.chunks(dim).take(k).map(|center| squared_distance(row, center)).zip(0..));
            truth.sort_by(|a, b| a.0.total_cmp(&b.0));
            hits[..places]
                .iter()
                .zip(truth)
                .all(|(hit, (squared, at))| (f64::from(hit.squared), hit.position) == (squared * unit, at))
        }))
    }
}
