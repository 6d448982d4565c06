//! The rows as the solver sees them: left where they lie, and read in working coordinates on demand.
//!
//! A loop over rows takes a [`Reader`] from [`with_reader`]. Plain floats are read in place, and all other rows are
//! decoded one at a time, so another way to store rows needs only another arm in [`Rows::read`].

mod frame;
mod map;
mod reader;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

pub(crate) use frame::Frame;
pub(crate) use map::Map;
pub(crate) use reader::{Decoder, InPlace, Reader, with_reader};

use crate::problem::{Coordinate, Points, Values, with_values};
use crate::tuning;

/// Rows with the same identity have the same working coordinates.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Identity(u64);

impl Identity {
    fn new() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

/// Weighted rows of finite coordinates.
#[derive(Debug, Clone)]
pub(crate) struct Rows<'a> {
    values: Values<'a>,
    stored_dim: usize,
    len: usize,
    weights: Option<Cow<'a, [f64]>>,
    /// From stored to working coordinates, where they differ.
    map: Option<Map>,
    identity: Identity,
}

impl<'a> Rows<'a> {
    pub fn new<T: Coordinate>(values: impl Into<Cow<'a, [T]>>, dim: usize) -> Self {
        let values = values.into();
        let (len, identity) = (values.len() / dim, Identity::new());
        Self { len, values: T::wrap(values), stored_dim: dim, weights: None, map: None, identity }
    }

    pub fn of_points(points: &'a Points) -> Self {
        let rows = with_values!(points.values(), values => Self::new(values, points.dim()));
        Self { weights: points.weights().map(Cow::Borrowed), ..rows }
    }

    /// The rows of some parts, one after another: in `f32` if all parts are plainly that, and else in `f64`.
    pub fn concat(parts: &[Rows]) -> Self {
        let dim = parts.first().map_or(1, Rows::dim);
        let weights = parts.iter().flat_map(|part| (0..part.len).map(|row| part.weight(row))).collect();
        let narrow = parts
            .iter()
            .map(|part| if let Some(Values::F32(values)) = part.plain() { Some(&values[..]) } else { None });
        let rows = match narrow.collect::<Option<Vec<_>>>() {
            Some(narrow) => Self::new(narrow.concat(), dim),
            None => {
                let mut values = Vec::with_capacity(parts.iter().map(Rows::len).sum::<usize>() * dim);
                parts.iter().for_each(|part| values.extend(part.to_f64()));
                Self::new(values, dim)
            }
        };
        rows.with_weights(weights)
    }

    pub fn with_weights(self, weights: Vec<f64>) -> Self {
        Self { weights: Some(weights.into()), ..self }
    }

    /// The same rows, read through a map that [admits](Map::check) them all.
    pub fn mapped(self, map: Option<Map>) -> Self {
        Self { map, identity: Identity::new(), ..self }
    }

    pub fn identity(&self) -> Identity {
        self.identity
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    /// The number of working coordinates in a row.
    #[inline(always)]
    pub fn dim(&self) -> usize {
        self.map.as_ref().map_or(self.stored_dim, |map| map.dim(self.stored_dim))
    }

    /// The bytes that one stored coordinate takes.
    pub fn value_bytes(&self) -> usize {
        if let Values::F32(_) = self.values { size_of::<f32>() } else { size_of::<f64>() }
    }

    /// The bytes that these rows do not borrow.
    pub fn owned_bytes(&self) -> usize {
        let owns_values = matches!(self.values, Values::F32(Cow::Owned(_)) | Values::F64(Cow::Owned(_)));
        let owns_weights = matches!(self.weights, Some(Cow::Owned(_)));
        self.len
            * (usize::from(owns_values) * self.stored_dim * self.value_bytes()
                + usize::from(owns_weights) * size_of::<f64>())
    }

    /// The stored values, if they are the working coordinates.
    #[inline(always)]
    pub fn plain(&self) -> Option<&Values<'a>> {
        self.map.is_none().then_some(&self.values)
    }

    #[inline(always)]
    pub fn weights(&self) -> Option<&[f64]> {
        self.weights.as_deref()
    }

    #[inline(always)]
    pub fn weight(&self, row: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[row])
    }

    /// The first of the heaviest among some rows.
    #[inline(always)]
    pub fn heaviest(&self, members: &[u32]) -> u32 {
        let Some(weights) = self.weights() else { return members[0] };
        let heavier = |best: (f64, u32), &row: &u32| {
            if weights[row as usize] > best.0 { (weights[row as usize], row) } else { best }
        };
        members.iter().fold((0.0, members[0]), heavier).1
    }

    /// Puts a row's working coordinates in `into`.
    #[inline(always)]
    pub fn read(&self, row: usize, into: &mut [f64]) {
        with_values!(&self.values, values => {
            let stored = &values[row * self.stored_dim..][..self.stored_dim];
            into.iter_mut().zip(stored).for_each(|(to, &from)| *to = from.into());
        });
        if let Some(map) = &self.map {
            map.apply(into);
        }
    }

    pub fn row(&self, row: usize) -> Vec<f64> {
        let mut coordinates = vec![0.0; self.dim()];
        self.read(row, &mut coordinates);
        coordinates
    }

    /// All working coordinates, row after row.
    pub fn to_f64(&self) -> Vec<f64> {
        let mut values = vec![0.0; self.len * self.dim()];
        let rows = values.par_chunks_mut(self.dim()).enumerate().with_min_len(self.rows_per_task());
        rows.for_each(|(row, into)| self.read(row, into));
        values
    }

    /// The fewest rows that are worth handing to another thread for one pass.
    pub fn rows_per_task(&self) -> usize {
        tuning::POLLED_VALUES.div_ceil(self.dim())
    }

    /// A view of a range of rows.
    pub fn slice(&self, range: Range<usize>) -> Rows<'_> {
        let (weights, dim) = (self.weights().map(|weights| weights[range.clone()].into()), self.stored_dim);
        let rows = with_values!(&self.values, values => Rows::new(&values[range.start * dim..range.end * dim], dim));
        Rows { weights, map: self.map.clone(), ..rows }
    }

    pub fn view(&self) -> Rows<'_> {
        Rows { identity: self.identity, ..self.slice(0..self.len) }
    }

    /// A copy of the chosen rows, as they are stored.
    pub fn select(&self, chosen: &[u32]) -> Rows<'static> {
        let weights = self.weights().map(|weights| chosen.iter().map(|&row| weights[row as usize]).collect());
        let dim = self.stored_dim;
        let rows = with_values!(&self.values, values => {
            let mut copy = Vec::with_capacity(chosen.len() * dim);
            chosen.iter().for_each(|&row| copy.extend(values[row as usize * dim..][..dim].iter().copied()));
            Rows::new(copy, dim)
        });
        Rows { weights, map: self.map.clone(), ..rows }
    }

    /// Up to `size` rows at even steps, each of which stands for its whole step.
    pub fn evenly_spaced(&self, size: usize) -> Rows<'static> {
        let (n, size) = (self.len as u64, size.min(self.len) as u64);
        let chosen: Vec<u32> = (0..size).map(|at| (at * n / size) as u32).collect();
        let weights = chosen.iter().map(|&row| self.weight(row as usize) * (n as f64 / size as f64)).collect();
        self.select(&chosen).with_weights(weights)
    }

    /// The bytes that [`Self::decoded`] takes: none where the rows are plain, or too many to be worth a copy.
    pub fn decoded_bytes(&self) -> usize {
        let bytes = self.len.saturating_mul(self.dim() * size_of::<f64>());
        if self.map.is_some() && bytes <= tuning::WORKING_COPY_BYTES { bytes } else { 0 }
    }

    /// The same rows, decoded once if they are few. That changes no value.
    pub fn decoded(self) -> Self {
        if self.decoded_bytes() == 0 {
            return self;
        }
        let copy = Self::new(self.to_f64(), self.dim());
        Self { weights: self.weights, identity: self.identity, ..copy }
    }
}
