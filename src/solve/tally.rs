//! The last pass: labels, sizes and the true cost, over every row and in the user's units.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::embed::Embedding;
use crate::geometry::Labeller;
use crate::problem::{Error, Options, Points, Result, Solution, Stopped, Sum, SwapCounts};

/// What is known of the rows once each has its nearest center.
pub(super) struct Tally {
    pub labels: Vec<u32>,
    pub distances: Vec<f64>,
    pub sizes: Vec<usize>,
    /// Without opening costs.
    pub service: f64,
}

impl Tally {
    pub fn into_solution<C>(self, centers: Vec<C>, opening_cost: f64) -> Result<Solution<C>> {
        let Self { labels, distances, sizes, service } = self;
        let cost = service + opening_cost * sizes.len() as f64;
        if !cost.is_finite() {
            return Err(Error::Overflow);
        }
        let (stopped, swaps) = (Stopped::Converged, SwapCounts::default());
        Ok(Solution { centers, labels, distances, sizes, cost, lower_bound: None, stopped, swaps, gpu: None, notes: Vec::new() })
    }
}

/// One slice for each chunk, or empty ones where `all` is empty because nobody asked for it.
fn chunks_or_empty<T>(all: &mut [T], size: usize, count: usize) -> Vec<&mut [T]> {
    all.chunks_mut(size).chain(std::iter::repeat_with(Default::default)).take(count).collect()
}

/// `points` and `centers` are embedded, and the weights are the user's.
pub(super) fn tally(points: &Points, centers: &[f64], embedding: &Embedding, options: &Options) -> Tally {
    let (n, k, size) = (points.rows(), centers.len() / points.dim(), Labeller::chunk_rows(points));
    let mut labels = vec![0; if options.labels { n } else { 0 }];
    let mut distances = vec![0.0; if options.distances { n } else { 0 }];
    let sizes = Mutex::new(vec![0; k]);
    let (loss, scale, count) = (embedding.loss, embedding.scale, n.div_ceil(size));
    let chunks = chunks_or_empty(&mut labels, size, count).into_par_iter().zip(chunks_or_empty(&mut distances, size, count)).enumerate();
    let costs = chunks.map_init(<(Labeller, Vec<u32>, Vec<f64>)>::default, |(labeller, nearest, squared), (chunk, (labels, distances))| {
        let rows = points.slice(chunk * size..n.min((chunk + 1) * size));
        nearest.resize(rows.rows(), 0);
        squared.resize(rows.rows(), 0.0);
        labeller.label(&rows, centers, nearest, squared);
        labels.copy_from_slice(&nearest[..labels.len()]);
        distances.iter_mut().zip(&*squared).for_each(|(distance, &squared)| *distance = loss.distance(squared) / scale);
        let mut counts = vec![0; k];
        nearest.iter().for_each(|&label| counts[label as usize] += 1);
        sizes.lock().unwrap_or_else(PoisonError::into_inner).iter_mut().zip(counts).for_each(|(size, count)| *size += count);
        let cost = |(row, &squared): (usize, &f64)| match rows.weight(row) {
            0.0 => 0.0,
            weight if scale == 1.0 => weight * loss.of_squared(squared),
            weight => loss.weighted(weight, loss.distance(squared) / scale),
        };
        squared.iter().enumerate().map(cost).collect::<Sum>().total()
    });
    let service = costs.collect::<Vec<_>>().into_iter().collect::<Sum>().total();
    Tally { labels, distances, sizes: sizes.into_inner().unwrap_or_else(PoisonError::into_inner), service }
}
