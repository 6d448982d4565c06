//! Some of the rows: as views, or as copies of what is stored.

use std::borrow::Cow;
use std::ops::Range;

use super::Rows;
use crate::problem::Matrix;

impl Rows<'_> {
    /// A view of a range of rows.
    pub fn slice(&self, range: Range<usize>) -> Rows<'_> {
        let matrix = self.matrix.slice(if self.chosen.is_some() { 0..self.matrix.len } else { range.clone() });
        Rows {
            chosen: self.chosen.as_ref().map(|chosen| chosen[range.clone()].into()),
            weights: self.weights().map(|weights| weights[range].into()),
            ..self.read_alike(matrix)
        }
    }

    pub fn view(&self) -> Rows<'_> {
        Rows { identity: self.identity, ..self.slice(0..self.len()) }
    }

    /// A view of the chosen rows.
    pub fn choose(&self, chosen: &[u32]) -> Rows<'_> {
        Rows {
            chosen: Some(chosen.iter().map(|&row| self.stored(row as usize) as u32).collect()),
            weights: self.weights_of(chosen),
            ..self.slice(0..self.len())
        }
    }

    /// A copy of the chosen rows, as they are stored.
    pub fn select(&self, chosen: &[u32]) -> Rows<'static> {
        let stored = self.chosen.as_ref().map(|all| Vec::from_iter(chosen.iter().map(|&row| all[row as usize])));
        let matrix = self.matrix.select(stored.as_deref().unwrap_or(chosen));
        Rows { weights: self.weights_of(chosen), ..self.read_alike(matrix) }
    }

    fn read_alike<'b>(&self, matrix: Matrix<'b>) -> Rows<'b> {
        Rows { map: self.map.clone(), is_sparse: self.is_sparse, ..Rows::of_matrix(matrix) }
    }

    fn weights_of(&self, chosen: &[u32]) -> Option<Cow<'static, [f64]>> {
        self.weights().map(|weights| chosen.iter().map(|&row| weights[row as usize]).collect())
    }

    /// The numbers of up to `size` rows at even steps.
    pub fn spaced(&self, size: usize) -> Vec<u32> {
        let (n, size) = (self.len() as u64, size.min(self.len()) as u64);
        (0..size).map(|at| (at * n / size) as u32).collect()
    }

    /// A view of up to `size` rows at even steps, each of which stands for its whole step.
    pub fn evenly_spaced(&self, size: usize) -> Rows<'_> {
        let chosen = self.spaced(size);
        let step = self.len() as f64 / chosen.len() as f64;
        self.choose(&chosen).with_weights(chosen.iter().map(|&row| self.weight(row as usize) * step).collect())
    }
}
