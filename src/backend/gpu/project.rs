//! Projecting rows on axes.

use std::ops::Range;

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};

use super::Fault;
use super::batch::Batch;
use super::interface::{Buffer, Page, Quad};
use super::kernels::{Project, TILE};
use super::pages::Pages;
use super::session::GpuBackend;
use crate::backend::operations::Projected;
use crate::rows::Rows;

/// Axes on the device, through the middle of some rows.
#[derive(Clone)]
pub(super) struct Projector {
    /// The axes, and then the middle.
    axes: Buffer<Quad>,
    count: usize,
    /// As in `project.wgsl`; 0 if the rest is left out.
    floor: f32,
}

impl Projector {
    /// The `axes` come one after another.
    pub fn new(batch: &mut Batch, pages: &Pages, axes: &[f64], floor: f32) -> Self {
        let count = axes.len() / pages.dim;
        let mut padded = vec![Quad::zeroed(); count * pages.quads];
        for (padded, axis) in padded.chunks_mut(pages.quads).zip(axes.chunks(pages.dim)) {
            cast_slice_mut::<Quad, f32>(padded).iter_mut().zip(axis).for_each(|(to, &value)| *to = value as f32);
        }
        Self { axes: batch.upload(&[padded, pages.narrow_middle()].concat()), count, floor }
    }

    /// The coordinates of a projected row.
    pub fn dim(&self) -> usize {
        self.count + usize::from(self.floor > 0.0)
    }

    /// Projects those of a page's rows that come before `end`, into a buffer that begins with row `first_stored`.
    pub fn project_page(
        &self,
        batch: &mut Batch,
        (pages, page): (&Pages, &Page),
        end: usize,
        first_stored: usize,
        projected: &mut Buffer<f32>,
    ) {
        let (first, end) =
            (page.first_row.cast_signed().max(0) as usize, page.first_row.wrapping_add(page.length).min(end));
        let (Self { axes: centers, count: axes, floor }, stride) = (self, self.dim().next_multiple_of(4));
        let kernel = Project {
            tile: pages.tile(),
            first,
            end,
            first_stored,
            stride,
            axes: *axes,
            floor: *floor,
            page,
            centers,
            projected,
        };
        batch.run(end - first, (end - first) * axes.next_multiple_of(TILE) * pages.dim, kernel);
    }

    /// Projects a `range` of rows into a `sketch` that begins with row `first`.
    pub fn project(
        &self,
        batch: &mut Batch,
        (pages, rows): (&Pages, &Rows),
        range: Range<usize>,
        sketch: &Pages,
        first: usize,
    ) {
        for part in sketch.banks(range.start - first..range.end - first) {
            let (bank, projected) = &mut sketch.bank_of(part.start);
            pages.visit(batch, rows, first + part.start..first + part.end, |batch, page| {
                self.project_page(batch, (pages, page), part.len(), bank.wrapping_sub(part.start), projected);
            });
        }
    }
}

impl GpuBackend<'_> {
    /// The offsets of the rows from their middle along some axes, on the device. Rows that are not there yet are
    /// projected piece by piece as they arrive.
    pub fn sketch(self, rows: &Rows, axes: &[f64]) -> Result<Pages, Fault> {
        let (batch, kept) = (&mut self.batch(), self.kept(rows));
        let fresh = kept.is_none().then(|| Pages::new(self.device(), rows)).transpose()?;
        let pages = kept.as_deref().or(fresh.as_ref()).expect("the pages are kept or fresh");
        pages.require_sharp()?;
        let projector = Projector::new(batch, pages, axes, 0.0);
        let sketch = pages.for_projection(self.device(), rows.len(), projector.dim())?;
        let project = |batch: &mut Batch, range| projector.project(batch, (pages, rows), range, &sketch, 0);
        fresh.iter().for_each(|fresh| fresh.upload(batch, rows, project));
        project(batch, fresh.as_ref().map_or(0, Pages::resident_rows)..rows.len());
        batch.finish()?;
        if let Some(fresh) = fresh {
            self.keep(rows, fresh);
        }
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
}
