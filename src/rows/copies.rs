//! Plain copies of rows, in working coordinates.

use super::{Rows, working_copy_bytes};
use crate::numeric::parallel;
use crate::problem::Values;

impl<'a> Rows<'a> {
    /// All working coordinates, row after row.
    pub fn to_f64(&self) -> Vec<f64> {
        Self::decode(std::slice::from_ref(self), Values::widen, |rows, row, _, into| rows.read(row, into))
    }

    fn to_f32(&self) -> Vec<f32> {
        Self::decode(std::slice::from_ref(self), Values::to_singles, Self::read_single)
    }

    /// Converts runs of values where they are the working coordinates, and else reads one row at a time.
    fn decode<T: Clone + Default + Send>(
        parts: &[Self],
        convert: impl Fn(&Values<'a>, usize, &mut [T]) + Sync,
        read: impl Fn(&Self, usize, &mut [f64], &mut [T]) + Sync,
    ) -> Vec<T> {
        let mut values = vec![T::default(); parts.iter().map(|rows| rows.len() * rows.dim()).sum()];
        let mut rest = &mut values[..];
        let tasks = parts.iter().flat_map(|rows| {
            let (own, size) = (rest.split_off_mut(..rows.len() * rows.dim()).unwrap_or_default(), rows.rows_per_task());
            own.chunks_mut(size * rows.dim()).zip((0..).step_by(size)).map(move |(into, first)| (rows, first, into))
        });
        parallel::for_each(tasks, |(rows, first, into)| match rows.unmapped() {
            Some(stored) => convert(stored, first * rows.dim(), into),
            None => {
                let buffer = &mut vec![0.0; rows.dim()];
                (first..).zip(into.chunks_mut(rows.dim())).for_each(|(row, into)| read(rows, row, buffer, into));
            }
        });
        values
    }

    /// The rows of some parts, one after another: in `f32` if that holds all parts, and else in `f64`.
    pub fn concat(parts: &[Rows]) -> Rows<'static> {
        let dim = parts.first().map_or(1, Rows::dim);
        let rows = if parts.iter().all(Rows::is_exactly_single) {
            Rows::new(Rows::decode(parts, Values::to_singles, Rows::read_single), dim)
        } else {
            Rows::new(Rows::decode(parts, Values::widen, |rows, row, _, into| rows.read(row, into)), dim)
        };
        rows.with_weights(parts.iter().flat_map(|part| (0..part.len()).map(|row| part.weight(row))).collect())
    }

    /// A plain copy, which is as precise as the stored rows.
    pub fn copied(&self) -> Rows<'static> {
        if self.is_single() { self.narrowed() } else { self.weighing(Rows::new(self.to_f64(), self.dim())) }
    }

    /// A plain copy, rounded to `f32`.
    pub fn narrowed(&self) -> Rows<'static> {
        self.weighing(Rows::new(self.to_f32(), self.dim()))
    }

    /// `other`, which has as many rows as these, with the weights of these.
    pub fn weighing(&self, other: Rows<'static>) -> Rows<'static> {
        Rows { weights: self.weights().map(|weights| weights.to_vec().into()), ..other }
    }

    /// The bytes that [`Self::decoded`] takes: none where the rows are plain, sparse, or too many to be worth a copy.
    pub fn decoded_bytes(&self) -> usize {
        let size = if self.is_exactly_single() { size_of::<f32>() } else { size_of::<f64>() };
        let bytes = self.len().saturating_mul(self.dim() * size);
        if self.plain().is_none() && !self.is_sparse && bytes <= working_copy_bytes(self.dim()) { bytes } else { 0 }
    }

    /// The same rows, decoded once if they are few. That changes no value.
    pub fn decoded(self) -> Self {
        if self.decoded_bytes() == 0 {
            return self;
        }
        let copy = if self.is_exactly_single() {
            Self::new(self.to_f32(), self.dim())
        } else {
            Self::new(self.to_f64(), self.dim())
        };
        Self { weights: self.weights, identity: self.identity, ..copy }
    }
}
