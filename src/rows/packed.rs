//! Sparse rows as `f32` offsets, on the columns that they use, for steps that come back to them many times.

use super::{Nonzeros, Rows};
use crate::numeric::median;

const UNUSED: u32 = u32::MAX;
/// Offsets are clamped to this, so that their squares stay finite.
const FAR: f64 = 1e15;
/// Rows whose lengths give the unit.
const MEASURED_ROWS: usize = 255;

/// Each column that is in use has a *line*, and lines are numbered from 0.
pub(crate) struct SparseOffsets<'a> {
    pub rows: &'a Rows<'a>,
    /// The lines and offsets of one row after another.
    entries: Vec<(u32, f32)>,
    starts: Vec<usize>,
    squared_lengths: Vec<f32>,
    line_of: Vec<u32>,
    pub lines: usize,
    /// The coordinates of the origin on the first lines, in which every row has an entry. On the others they are 0.
    origin: Vec<f64>,
    zoom: f64,
}

impl<'a> SparseOffsets<'a> {
    /// With `moves`, the origin follows the columns that most rows use, as `f32` would blur values far from zero.
    pub fn new(rows: &'a Rows<'a>, moves: bool) -> Self {
        let (mut counts, mut last, row) = (vec![0u32; rows.dim()], vec![0.0; rows.dim()], &mut Nonzeros::default());
        for at in 0..rows.len() {
            for (column, value) in row.read(rows, at).iter() {
                (counts[column as usize], last[column as usize]) = (counts[column as usize] + 1, value);
            }
        }
        // The most used columns come first, so that their lines share the cache.
        let mut used = Vec::from_iter((0..rows.dim()).filter(|&column| counts[column] > 0));
        used.sort_by_key(|&column| {
            counts[column].leading_zeros() + u32::from(2 * counts[column] as usize <= rows.len())
        });
        let full = used.iter().take_while(|&&column| moves && 2 * counts[column] as usize > rows.len());
        let origin: Vec<f64> = full.map(|&column| last[column]).collect();
        let thin = used[origin.len()..].iter().map(|&column| counts[column] as usize);
        let mut packed = Self {
            rows,
            entries: Vec::with_capacity(origin.len() * rows.len() + thin.sum::<usize>()),
            starts: vec![0],
            squared_lengths: Vec::with_capacity(rows.len()),
            line_of: vec![UNUSED; rows.dim()],
            lines: used.len(),
            origin,
            zoom: 1.0,
        };
        used.iter().zip(0..).for_each(|(&column, line)| packed.line_of[column] = line);
        if moves {
            packed.zoom = packed.usual_length().recip();
        }
        let mut offsets = Vec::new();
        for at in 0..rows.len() {
            packed.place(row.read(rows, at), &mut offsets);
            packed.entries.extend(offsets.iter().map(|&(line, offset)| (line, offset.clamp(-FAR, FAR) as f32)));
            packed.starts.push(packed.entries.len());
            packed.squared_lengths.push(packed.row(at as u32).iter().map(|entry| entry.1 * entry.1).sum());
        }
        packed
    }

    /// The median of some rows' largest offsets, among those that have any.
    fn usual_length(&self) -> f64 {
        let (row, offsets) = (&mut Nonzeros::default(), &mut Vec::new());
        let largest = |&at: &u32| {
            self.place(row.read(self.rows, at as usize), offsets);
            offsets.iter().map(|entry| entry.1.abs()).fold(0.0, f64::max)
        };
        let lengths = self.rows.spaced(MEASURED_ROWS).iter().map(largest).filter(|length| length.is_normal()).collect();
        median(lengths).unwrap_or(1.0)
    }

    /// Gives any point's lines and offsets, and returns its squared length in the columns that have no line.
    pub fn place(&self, point: &Nonzeros, offsets: &mut Vec<(u32, f64)>) -> f64 {
        offsets.clear();
        offsets.extend((0..).zip(&self.origin).map(|(line, origin)| (line, -origin * self.zoom)));
        let mut rest = 0.0;
        for (column, value) in point.iter() {
            match self.line_of[column as usize] {
                UNUSED => rest += (value * self.zoom).powi(2),
                line if line as usize >= self.origin.len() => offsets.push((line, value * self.zoom)),
                line => offsets[line as usize].1 = (value - self.origin[line as usize]) * self.zoom,
            }
        }
        rest
    }

    #[inline(always)]
    pub fn row(&self, row: u32) -> &[(u32, f32)] {
        &self.entries[self.starts[row as usize]..self.starts[row as usize + 1]]
    }

    #[inline(always)]
    pub fn squared_length(&self, row: u32) -> f32 {
        self.squared_lengths[row as usize]
    }
}
