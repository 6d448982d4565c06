//! Rows on the device, as `f32` offsets in one frame, in pages that each fit a binding. A page for which the device has
//! no room is uploaded whenever it is needed, while the device works on the one before.

use std::marker::PhantomData;
use std::ops::Range;
use std::sync::OnceLock;

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};

use super::batch::{Batch, SUBMISSION_BYTES};
use super::driver::Device;
use super::interface::{Buffer, Page, Quad};
use super::kernels::Hit;
use super::{AdapterKind, Fault, MAX_TURNS};
use crate::backend::blocks::MAX_PLACES;
use crate::numeric::{lesser, median, parallel, squared_distance, squared_distance_f32};
use crate::rows::{Frame, Reader, Rows, with_reader};
use crate::runner::is_available;

/// Coordinates are clamped to this, so that all sums of squares stay finite, as WGSL needs.
const FAR: f32 = 1e12;
/// The squared length, in squared gaps, up to which `f32` resolves a gap to a part in a hundred.
pub(super) const RESOLUTION: f64 = 1e10;
/// Rows from which the frame is found.
const FRAME_ROWS: usize = 96;
/// The most rows in a page, which bounds the loops over a cluster's parts.
const PAGE_ROWS: usize = 1 << 22;
/// The device's memory for each row beside its coordinates: labels, orders, candidates and their copies.
const STATE_BYTES: usize = 96;

pub(super) struct Pages {
    pub frame: Frame,
    pub dim: usize,
    pub quads: usize,
    pub len: usize,
    /// Whether `f32` tells the rows of a sample from their nearest neighbors.
    is_sharp: bool,
    page_rows: usize,
    /// The pages that stay on the device, which are the first ones.
    resident: Vec<Buffer<Quad>>,
    /// A weight of 1 for each row of the longest page.
    ones: OnceLock<Buffer<f32>>,
}

/// A frame around the bulk of the rows, whatever their outliers.
fn frame_for(sample: &Rows) -> Frame {
    let (values, dim) = (sample.to_f64(), sample.dim());
    let median = |values: Vec<f64>| median(values).unwrap_or(0.0);
    let origin = Vec::from_iter((0..dim).map(|axis| median(values.iter().skip(axis).step_by(dim).copied().collect())));
    let squares = values.chunks(dim).map(|row| squared_distance(row, &origin));
    Frame::new(&origin, median(squares.filter(|&squared| squared > 0.0).collect()))
}

impl Pages {
    /// Adds the upload to a batch.
    pub fn new(device: &Device, batch: &mut Batch, rows: &Rows) -> Result<Self, Fault> {
        let (dim, quads, sample) = (rows.dim(), rows.dim().div_ceil(4), rows.evenly_spaced(FRAME_ROWS).decoded());
        let (row_bytes, binding) = (quads * size_of::<Quad>(), device.limits.binding);
        let page_rows =
            PAGE_ROWS.min(device.limits.page_rows).min(binding / row_bytes.max((MAX_PLACES + 1) * size_of::<Hit>()));
        Fault::unless_within_limits(quads <= MAX_TURNS / 2 && page_rows > 0)?;
        let (frame, len, resident) = (frame_for(&sample), rows.len(), Vec::new());
        let mut pages = Self { frame, dim, quads, len, is_sharp: false, page_rows, resident, ones: OnceLock::new() };
        pages.is_sharp = pages.tells_apart(&sample);
        // This keeps room for the work, and for the pages that pass through.
        let spare = len * STATE_BYTES + (3 * page_rows).min(len) * row_bytes;
        let pieces = (0..spare).step_by(binding).map(|first| device.try_allocate(binding.min(spare - first)));
        let spare: Vec<_> = if pages.ranges().len() > 1 { pieces.collect() } else { Vec::new() };
        for range in pages.ranges() {
            let bytes = range.len() * row_bytes;
            let shares_memory = device.kind != AdapterKind::Discrete;
            let fits = range.end * row_bytes <= device.limits.resident && (!shares_memory || is_available(2 * bytes));
            let Some(memory) = fits.then(|| device.try_allocate(bytes)).flatten() else { break };
            pages.resident.push(Buffer { memory, len: range.len() * quads, element: PhantomData });
        }
        drop(spare);
        for (buffer, range) in pages.resident.iter().zip(pages.ranges()) {
            pages.write(batch, buffer, &rows.slice(range));
        }
        Ok(pages)
    }

    fn tells_apart(&self, sample: &Rows) -> bool {
        let (narrow, values, zero) = (self.narrow(sample), sample.to_f64(), vec![0.0; 4 * self.quads]);
        let narrow =
            Vec::from_iter(cast_slice::<Quad, f32>(&narrow).chunks(4 * self.quads).zip(values.chunks(self.dim)));
        let is_blurred = |&&(row, exact): &&(&[f32], &[f64])| {
            let least_gap = (f64::from(squared_distance_f32(row, &zero)) / RESOLUTION) as f32;
            narrow.iter().any(|&(other, its_exact)| squared_distance_f32(row, other) < least_gap && exact != its_exact)
        };
        // A few rows may be near copies of each other.
        narrow.iter().filter(is_blurred).count() <= narrow.len() / 16
    }

    /// For work that cannot tell by itself whether `f32` sufficed.
    pub fn require_sharp(&self) -> Result<(), Fault> {
        if self.is_sharp { Ok(()) } else { Err(Fault::Blurred) }
    }

    /// Whether some page has no room on the device.
    pub fn streams(&self) -> bool {
        self.resident.len() < self.ranges().len()
    }

    pub fn resident_bytes(&self) -> usize {
        self.resident.iter().map(|buffer| buffer.len * size_of::<Quad>()).sum()
    }

    /// The rows of each page.
    pub fn ranges(&self) -> impl ExactSizeIterator<Item = Range<usize>> + use<> {
        let (len, size) = (self.len, self.page_rows);
        (0..len).step_by(size).map(move |first| first..len.min(first + size))
    }

    pub fn page_of(&self, row: u32) -> usize {
        row as usize / self.page_rows
    }

    /// A page that holds a `range` of `rows`, which must not cross from one page to the next.
    pub fn page(&self, batch: &mut Batch, rows: &Rows, range: Range<usize>) -> Page {
        let (at, dim, quads) = (range.start / self.page_rows, self.dim, self.quads);
        if let Some(buffer) = self.resident.get(at) {
            return Page {
                first_row: at * self.page_rows,
                length: buffer.len / quads,
                dim,
                quads,
                rows: buffer.clone(),
            };
        }
        let buffer = batch.zeros(range.len() * quads);
        self.write(batch, &buffer, &rows.slice(range.clone()));
        Page { first_row: range.start, length: range.len(), dim, quads, rows: buffer }
    }

    /// The weights of any page whose rows have none.
    pub fn ones(&self, batch: &mut Batch) -> Buffer<f32> {
        self.ones.get_or_init(|| batch.upload(&vec![1.0; self.len.min(self.page_rows)])).clone()
    }

    fn write(&self, batch: &mut Batch, buffer: &Buffer<Quad>, rows: &Rows) {
        let size = SUBMISSION_BYTES.div_ceil(self.quads * size_of::<Quad>());
        let mut piece = vec![Quad::zeroed(); size.min(rows.len()) * self.quads];
        for first in (0..rows.len()).step_by(size) {
            let rows = rows.slice(first..rows.len().min(first + size));
            let piece = &mut piece[..rows.len() * self.quads];
            self.fill(&rows, piece);
            batch.write(buffer, first * self.quads, piece);
        }
    }

    /// Any rows or centers as the kernels take them.
    pub fn narrow(&self, rows: &Rows) -> Vec<Quad> {
        let mut narrow = vec![Quad::zeroed(); rows.len() * self.quads];
        self.fill(rows, &mut narrow);
        narrow
    }

    fn fill(&self, rows: &Rows, narrow: &mut [Quad]) {
        let (width, size) = (4 * self.quads, 8 * rows.rows_per_task());
        parallel::for_each(
            cast_slice_mut::<Quad, f32>(narrow).chunks_mut(size * width).enumerate(),
            |(part, narrow)| {
                with_reader!(rows, mut reader => vectorized!({
                    for (narrow, row) in narrow.chunks_exact_mut(width).zip(part * size..) {
                        for (to, value) in narrow.iter_mut().zip(self.frame.local(reader.row::<0>(row as u32))) {
                            *to = -lesser(-lesser(value as f32, FAR), FAR);
                        }
                    }
                }));
            },
        );
    }

    /// The quads that the product kernels take at a time. Narrow rows would fill a longer strip with zeros.
    pub fn strip(&self) -> usize {
        if self.quads < 3 { 1 } else { 4 }
    }
}
