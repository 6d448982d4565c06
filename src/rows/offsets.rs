//! Dense rows as `f32` offsets in a frame, for steps that come back to single rows many times.

use std::borrow::Cow;

use rayon::prelude::*;

use super::{Frame, Rows};
use crate::numeric::hartigan::SingleRows;
use crate::numeric::{LOOKAHEAD, parallel, prefetch, squared_length};
use crate::problem::Values;

pub(crate) struct Offsets<'a> {
    rows: &'a Rows<'a>,
    pub frame: Frame,
    is_neutral: bool,
    /// All of them, if they are the rows themselves or a copy. Otherwise each is decoded when it is read.
    pub held: Option<Cow<'a, [f32]>>,
    /// What scales each row to length 1, if that is all the map does. It spares measuring a row at each read.
    factors: Option<Vec<f32>>,
}

impl<'a> Offsets<'a> {
    /// Plain `f32` rows in a neutral frame are borrowed. Others are copied if `copies`, or else decoded when read.
    pub fn new(rows: &'a Rows<'a>, frame: Frame, copies: bool) -> Self {
        let decoded = Self { rows, is_neutral: frame.is_neutral(), frame, held: None, factors: None };
        match rows.plain() {
            Some(Values::F32(values)) if decoded.is_neutral => Self { held: Some(values[..].into()), ..decoded },
            _ if copies => Self { held: Some(decoded.frame.narrow(rows).into()), ..decoded },
            _ => Self { factors: decoded.is_neutral.then(|| unit_factors(rows)).flatten(), ..decoded },
        }
    }

    #[inline(always)]
    pub fn cursor(&self) -> Cursor<'_> {
        let (held, dim) = (self.held.as_deref(), self.rows.dim());
        let room = if held.is_some() { 0 } else { dim };
        Cursor { offsets: self, held, dim, wide: vec![0.0; room], row: vec![0.0; room] }
    }

    /// The chosen rows, one after another.
    pub fn block(&self, chosen: &[u32]) -> Vec<f32> {
        let (dim, size) = (self.rows.dim(), self.rows.rows_per_task());
        let mut block = vec![0.0; chosen.len() * dim];
        parallel::for_each(block.chunks_mut(size * dim).zip(chosen.chunks(size)), |(block, chosen)| {
            let wide = &mut vec![0.0; dim];
            for (at, (into, &row)) in block.chunks_exact_mut(dim).zip(chosen).enumerate() {
                self.rows.prefetch(chosen.get(at + LOOKAHEAD));
                self.decode(row, wide, into);
            }
        });
        block
    }

    fn decode(&self, row: u32, wide: &mut [f64], into: &mut [f32]) {
        let Self { rows, frame, factors, .. } = self;
        match factors {
            Some(factors) => {
                rows.matrix.values.to_singles(rows.stored(row as usize) * into.len(), into);
                vectorized!(into.iter_mut().for_each(|value| *value *= factors[row as usize]));
            }
            None if self.is_neutral => rows.read_single(row as usize, wide, into),
            None => {
                rows.read(row as usize, wide);
                vectorized!(into.iter_mut().zip(frame.local(wide)).for_each(|(to, offset)| *to = offset as f32));
            }
        }
    }
}

/// `None` unless the rows are dense, narrow and scaled to length 1, by factors that `f32` holds.
fn unit_factors(rows: &Rows) -> Option<Vec<f32>> {
    (rows.is_single() && rows.map.is_some() && rows.matrix.pattern.is_none()).then_some(())?;
    let factor = |stored: &mut Vec<f64>, row: usize| {
        rows.matrix.read(rows.stored(row), stored);
        Some(squared_length(stored).sqrt().recip() as f32).filter(|factor| factor.is_normal())
    };
    (0..rows.len())
        .into_par_iter()
        .with_min_len(rows.rows_per_task())
        .map_init(|| vec![0.0; rows.dim()], factor)
        .collect()
}

/// One thread's access to [`Offsets`].
pub(crate) struct Cursor<'a> {
    offsets: &'a Offsets<'a>,
    held: Option<&'a [f32]>,
    dim: usize,
    wide: Vec<f64>,
    row: Vec<f32>,
}

impl SingleRows for Cursor<'_> {
    #[inline(always)]
    fn row(&mut self, row: u32) -> &[f32] {
        let Some(held) = self.held else {
            self.offsets.decode(row, &mut self.wide, &mut self.row);
            return &self.row;
        };
        &held[row as usize * self.dim..][..self.dim]
    }

    #[inline(always)]
    fn prefetch(&self, row: Option<&u32>) {
        match self.held {
            Some(held) => prefetch(held, row, self.dim),
            None => self.offsets.rows.prefetch(row),
        }
    }
}
