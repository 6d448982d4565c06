//! Rows on the device, in their own type if a shader can widen that, and else as `f32` offsets.
//!
//! A *bank* is one binding of rows, and a *page* is as many banks as one kernel can read, which is usually all. Rows
//! for which the device has no room are uploaded whenever they are needed, while it works on the piece before.

use std::marker::PhantomData;
use std::ops::Range;
use std::sync::Mutex;

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};

use super::batch::{Batch, PART_BYTES, SUBMISSION_BYTES};
use super::driver::{Device, Memory};
use super::interface::{Buffer, Format, Page, Quad, Tile};
use super::{AdapterKind, Fault};
use crate::numeric::{lesser, median, parallel, squared_distance, squared_distance_f32, squared_length};
use crate::problem::{Values, with_values};
use crate::rows::{Frame, Reader, Rows, with_reader};
use crate::runner::is_available;

/// Coordinates are clamped to this, so that all sums of squares stay finite, as WGSL needs.
const FAR: f32 = 1e12;
/// The squared length, in squared gaps, up to which `f32` resolves a gap to a part in a hundred.
pub(super) const RESOLUTION: f64 = 1e10;
/// Rows from which the frame is found.
const FRAME_ROWS: usize = 96;
/// The squared distance from zero, in squared spreads, beyond which `f32` rows are offset to give centers more digits.
const OFFSET_SPREADS: f64 = 256.0;
/// The device's memory for each row beside its coordinates: labels, orders, candidates, hits and a sketch.
const STATE_BYTES: usize = 256;
/// That for the clusters is taken to be a quarter of the rows' own in `f32`, up to this.
const CLUSTER_BYTES: usize = 2 << 30;
/// Rows that have no room pass through in pieces of this size, of which up to three are there at once.
const PIECE_BYTES: usize = 128 << 20;

/// Rows that lie near the same point, by which a labelling pass rules out centers.
#[derive(Clone)]
pub(super) struct Groups {
    pub labels: Buffer<u32>,
    pub centers: Buffer<Quad>,
    pub count: usize,
}

pub(crate) struct Pages {
    /// Its zoom is a power of two.
    pub(super) frame: Frame,
    /// A point amid the rows, in their own units.
    pub(super) middle: Vec<f64>,
    pub(super) dim: usize,
    pub(super) quads: usize,
    pub(super) len: usize,
    /// The rows' own type, if they are stored in it, and so with no rounding.
    own_format: Option<Format>,
    /// Whether `f32` tells the rows of a sample from their nearest neighbors.
    is_sharp: bool,
    bank_rows: usize,
    page_banks: usize,
    /// The banks that stay on the device, which are the first ones.
    resident: Vec<Memory>,
    /// The clusters of the last partition.
    pub(super) groups: Mutex<Option<Groups>>,
}

/// The middle of the bulk of the rows, whatever their outliers, and their usual squared distance from there.
fn bulk(sample: &Rows) -> (Vec<f64>, f64) {
    let (values, dim) = (sample.to_f64(), sample.dim());
    let median = |values: Vec<f64>| median(values).unwrap_or(0.0);
    let middle = Vec::from_iter((0..dim).map(|axis| median(values.iter().skip(axis).step_by(dim).copied().collect())));
    let squares = values.chunks(dim).map(|row| squared_distance(row, &middle));
    let spread = median(squares.filter(|&squared| squared > 0.0).collect());
    (middle, spread)
}

impl Pages {
    /// Makes room for the rows, which [`Self::upload`] then fills.
    pub(super) fn new(device: &Device, rows: &Rows) -> Result<Self, Fault> {
        let sample = rows.evenly_spaced(FRAME_ROWS).decoded();
        let (middle, spread) = bulk(&sample);
        let zoom = Frame::new(&[], spread).zoom.log2().round().exp2();
        let own_format = rows.stored_type().filter(|_| (1e-15..1e15).contains(&zoom)).and_then(|values| match values {
            Values::F64(_) => None,
            Values::F32(_) => (squared_length(&middle) <= OFFSET_SPREADS * spread).then_some(Format::F32),
            Values::F16(_) => Some(Format::F16),
            Values::BF16(_) => Some(Format::BF16),
            Values::U8(_) => Some(Format::U8),
            Values::I8(_) => Some(Format::I8),
        });
        let frame = Frame { origin: if own_format.is_some() { vec![0.0; rows.dim()] } else { middle.clone() }, zoom };
        let mut pages = Self::without_banks(device, frame, middle, rows.len(), own_format)?;
        pages.is_sharp = pages.tells_apart(&sample);
        pages.allocate(device);
        Ok(pages)
    }

    /// Room on the device for `len` rows of `dim` coordinates in the units of these.
    pub(super) fn for_projection(&self, device: &Device, len: usize, dim: usize) -> Result<Self, Fault> {
        let frame = Frame { origin: vec![0.0; dim], zoom: self.frame.zoom };
        let pages = Self::without_banks(device, frame, vec![0.0; dim], len, None)?;
        Fault::unless_within_limits(device.kind == AdapterKind::Discrete || is_available(len * pages.row_bytes()))?;
        let banks = pages.banks(0..len).map(|bank| device.try_allocate(bank.len() * pages.row_bytes()));
        Ok(Self { resident: banks.collect::<Option<_>>().ok_or(Fault::TooLarge)?, ..pages })
    }

    fn without_banks(
        device: &Device,
        frame: Frame,
        middle: Vec<f64>,
        len: usize,
        own_format: Option<Format>,
    ) -> Result<Self, Fault> {
        let (dim, limits, (resident, groups)) = (middle.len(), device.limits, Default::default());
        let (quads, page_banks) = (dim.div_ceil(4), limits.banks);
        let mut pages = Self {
            frame,
            middle,
            dim,
            quads,
            len,
            own_format,
            is_sharp: true,
            bank_rows: 0,
            page_banks,
            resident,
            groups,
        };
        pages.bank_rows = limits.bank_rows.min(limits.binding / pages.row_bytes());
        Fault::unless_within_limits(quads <= limits.turns / 2 && pages.bank_rows > 0).map(|()| pages)
    }

    /// Takes as many banks as there is room for.
    fn allocate(&mut self, device: &Device) {
        let (len, limits, row_bytes) = (self.len, device.limits, self.row_bytes());
        // This keeps room for the work, and for the pieces that pass through.
        let work = len * STATE_BYTES + CLUSTER_BYTES.min(len * self.quads * size_of::<Quad>() / 4);
        let spare = if len * row_bytes > PIECE_BYTES { work + 3 * PIECE_BYTES } else { 0 };
        let pieces = (0..spare).step_by(limits.binding).map(|first| limits.binding.min(spare - first));
        let _spare = Vec::from_iter(pieces.map(|bytes| device.try_allocate(bytes)));
        for range in self.banks(0..len) {
            // Memory that is shared with the host counts as free until it is filled.
            let held = range.end * row_bytes;
            let has_room = device.kind == AdapterKind::Discrete || is_available(held + spare);
            let fits = has_room && held <= limits.resident;
            let Some(memory) = fits.then(|| device.try_allocate(range.len() * row_bytes)).flatten() else { break };
            self.resident.push(memory);
        }
    }

    /// Fills the banks that stay. `arrived` is told of each piece, so that work on it can start.
    pub(super) fn upload(&self, batch: &mut Batch, rows: &Rows, mut arrived: impl FnMut(&mut Batch, Range<usize>)) {
        for (memory, bank) in self.resident.iter().zip(self.banks(0..self.len)) {
            self.write(batch, memory, rows, bank, &mut arrived);
        }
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
    pub(super) fn require_sharp(&self) -> Result<(), Fault> {
        if self.is_sharp { Ok(()) } else { Err(Fault::Blurred) }
    }

    /// Whether the rows on the device are those of the host to the last bit.
    pub(super) fn is_exact(&self) -> bool {
        self.own_format.is_some()
    }

    /// Whether some bank has no room on the device.
    pub(super) fn streams(&self) -> bool {
        self.resident_rows() < self.len
    }

    pub(super) fn resident_rows(&self) -> usize {
        self.len.min(self.resident.len() * self.bank_rows)
    }

    pub(super) fn row_bytes(&self) -> usize {
        let value_bytes = match self.own_format {
            Some(Format::F16 | Format::BF16) => 2,
            Some(Format::U8 | Format::I8) => 1,
            Some(Format::F32) | None => 4,
        };
        4 * self.quads * value_bytes
    }

    /// The parts of a `range` of rows that lie in each bank.
    pub(super) fn banks(&self, range: Range<usize>) -> impl Iterator<Item = Range<usize>> + use<> {
        let size = self.bank_rows;
        let firsts = (range.start / size * size..range.end).step_by(size);
        firsts.map(move |first| first.max(range.start)..range.end.min(first + size)).filter(|part| !part.is_empty())
    }

    /// The first row of the bank that holds a `row`, which must stay on the device, and that bank's `f32` values.
    pub(super) fn bank_of(&self, row: usize) -> (usize, Buffer<f32>) {
        let (bank, len) = (row / self.bank_rows, 4 * self.quads * self.bank_rows);
        (bank * self.bank_rows, Buffer { memory: self.resident[bank].clone(), len, element: PhantomData })
    }

    fn page(&self, first_row: usize, length: usize, banks: &[Memory]) -> Page {
        let Self { dim, quads, bank_rows, .. } = *self;
        let zoom = if self.is_exact() { self.frame.zoom as f32 } else { 1.0 };
        let (format, banks) = (self.own_format.unwrap_or(Format::F32), banks.to_vec());
        Page { first_row, length, dim, quads, format, bound: FAR / zoom, zoom, banks, bank_rows }
    }

    /// The page of all rows, if they stay on the device in one.
    pub(super) fn whole(&self) -> Option<Page> {
        (!self.streams() && self.resident.len() <= self.page_banks).then(|| self.page(0, self.len, &self.resident))
    }

    /// The first of some centers, as a page of rows.
    pub(super) fn of_centers(&self, centers: &Buffer<Quad>, count: usize) -> Page {
        let page = self.page(0, count, std::slice::from_ref(&centers.memory));
        Page { format: Format::F32, bound: FAR, zoom: 1.0, ..page }
    }

    /// Shows `visit` the pages that hold a `range` of `rows`, and perhaps other rows. The first in the range is row 0.
    pub(super) fn visit(
        &self,
        batch: &mut Batch,
        rows: &Rows,
        range: Range<usize>,
        mut visit: impl FnMut(&mut Batch, &Page),
    ) {
        let page_rows = self.page_banks * self.bank_rows;
        for (banks, first) in self.resident.chunks(self.page_banks).zip((0..).step_by(page_rows)) {
            let end = self.resident_rows().min(first + page_rows);
            if first < range.end && range.start < end {
                visit(batch, &self.page(first.wrapping_sub(range.start), end - first, banks));
            }
        }
        let size = self.bank_rows.min(PIECE_BYTES.div_ceil(self.row_bytes()));
        for first in (self.resident_rows().max(range.start)..range.end).step_by(size) {
            let piece = first..range.end.min(first + size);
            let memory = batch.zeros::<u32>(piece.len() * self.row_bytes() / size_of::<u32>()).memory;
            self.write(batch, &memory, rows, piece.clone(), |_, _| ());
            visit(batch, &self.page(first - range.start, piece.len(), &[memory]));
        }
    }

    fn write(
        &self,
        batch: &mut Batch,
        memory: &Memory,
        rows: &Rows,
        bank: Range<usize>,
        mut arrived: impl FnMut(&mut Batch, Range<usize>),
    ) {
        let row_bytes = self.row_bytes();
        let [size, part_rows] = [SUBMISSION_BYTES, PART_BYTES].map(|bytes| (bytes / row_bytes).max(1));
        for first in bank.clone().step_by(size) {
            let end = bank.end.min(first + size);
            let part = |at: usize| rows.slice(first + at * part_rows..end.min(first + (at + 1) * part_rows));
            let bytes = (first - bank.start) * row_bytes..(end - bank.start) * row_bytes;
            batch.write(memory, bytes, part_rows * row_bytes, &|at, sink| self.encode(&part(at), sink));
            arrived(batch, first..end);
        }
    }

    /// Hands `sink` the bytes of some rows as the device stores them.
    fn encode(&self, rows: &Rows, sink: &mut dyn FnMut(&[u8])) {
        if !self.is_exact() {
            let mut narrow = vec![Quad::zeroed(); rows.len() * self.quads];
            self.fill(rows, &mut narrow);
            return sink(cast_slice(&narrow));
        }
        let values = rows.stored_values();
        let bytes: &[u8] = with_values!(&values, values => cast_slice(&values[..]));
        if self.dim == 4 * self.quads {
            return sink(bytes);
        }
        let mut padded = vec![0; rows.len() * self.row_bytes()];
        let pairs = padded.chunks_exact_mut(self.row_bytes()).zip(bytes.chunks_exact(bytes.len() / rows.len()));
        pairs.for_each(|(padded, row)| padded[..row.len()].copy_from_slice(row));
        sink(&padded);
    }

    /// Any rows or centers as the kernels take centers.
    pub(super) fn narrow(&self, rows: &Rows) -> Vec<Quad> {
        let (mut narrow, size) = (vec![Quad::zeroed(); rows.len() * self.quads], 8 * rows.rows_per_task());
        parallel::for_each(narrow.chunks_mut(size * self.quads).zip((0..).step_by(size)), |(narrow, first)| {
            self.fill(&rows.slice(first..rows.len().min(first + size)), narrow);
        });
        narrow
    }

    pub(super) fn narrow_middle(&self) -> Vec<Quad> {
        self.narrow(&Rows::new(&self.middle[..], self.dim))
    }

    fn fill(&self, rows: &Rows, narrow: &mut [Quad]) {
        with_reader!(rows, mut reader => vectorized!({
            for (narrow, row) in cast_slice_mut::<Quad, f32>(narrow).chunks_exact_mut(4 * self.quads).zip(0..) {
                for (to, value) in narrow.iter_mut().zip(self.frame.local(reader.row::<0>(row))) {
                    *to = -lesser(-lesser(value as f32, FAR), FAR);
                }
            }
        }));
    }

    /// The tile in `f32`. Narrow rows would fill a longer strip with zeros.
    pub(super) fn tile(&self) -> Tile {
        Tile::Portable { strip: if self.quads < 3 { 1 } else { 4 } }
    }

    /// The threads that share a row, so that they read whole lines of memory and each adds few terms.
    pub(super) fn lanes(&self) -> usize {
        if self.quads < 8 { 1 } else { (self.quads / 8).next_power_of_two().clamp(8, 32) }
    }
}
