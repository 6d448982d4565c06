//! The last pass: labels, sizes and the true cost, over every row and in the user's units.

use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::embed::Embedding;
use crate::geometry::{Labeller, label_all, label_on};
use crate::gpu::{Job, Offload};
use crate::problem::{Error, Points, Result, Solution, Stopped, Sum, SwapCounts};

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
        Ok(Solution {
            centers,
            labels,
            distances,
            sizes,
            cost,
            lower_bound: None,
            stopped,
            swaps,
            gpu: None,
            notes: Vec::new(),
        })
    }
}

/// The rows of one chunk, totalled.
struct Part {
    cost: f64,
    sizes: Vec<u32>,
    labels: Vec<u32>,
    distances: Vec<f64>,
}

/// What a pass needs beside the rows and centers.
pub(super) struct Teller<'a> {
    pub embedding: &'a Embedding,
    pub offload: &'a Offload<'a>,
    pub labels: bool,
    pub distances: bool,
}

impl Teller<'_> {
    /// `points` and `centers` are embedded, and the weights are the user's. Both devices give the same to the last bit.
    /// `go_on` is told the share of the rows that is done.
    pub fn tally(&self, points: &Points, centers: &[f64], go_on: impl Fn(f64) -> bool) -> Result<Tally> {
        const CHUNKS: usize = 32;
        let (n, k, size) = (points.rows(), centers.len() / points.dim(), Labeller::chunk_rows(points));
        let labels = Vec::with_capacity(if self.labels { n } else { 0 });
        let mut tally = Tally { labels, distances: Vec::new(), sizes: vec![0; k], service: 0.0 };
        let mut service = Sum::default();
        for first in (0..n).step_by(CHUNKS * size) {
            if !go_on(first as f64 / n as f64) {
                return Err(Error::Cancelled);
            }
            let block = points.slice(first..n.min(first + CHUNKS * size));
            let chunks = || {
                (0..block.rows().div_ceil(size)).into_par_iter().map(|at| at * size..block.rows().min((at + 1) * size))
            };
            let on_cpu = || {
                let part = |(labeller, labels, squared): &mut (Labeller, Vec<u32>, Vec<f64>), range| {
                    let rows = block.slice(range);
                    labels.resize(rows.rows(), 0);
                    squared.resize(rows.rows(), 0.0);
                    labeller.label(&rows, centers, labels, squared);
                    self.part(&rows, k, labels, squared)
                };
                chunks().map_init(Default::default, part).collect()
            };
            let parts: Vec<Part> = self.offload.race(Job::Labels, on_cpu, |gpu| {
                let (labels, squared) = label_on(gpu, &block, centers)?;
                Ok(chunks()
                    .map(|range| self.part(&block.slice(range.clone()), k, &labels[range.clone()], &squared[range]))
                    .collect())
            });
            for part in parts {
                service.add(part.cost);
                tally.sizes.iter_mut().zip(part.sizes).for_each(|(size, count)| *size += count as usize);
                tally.labels.extend(part.labels);
                tally.distances.extend(part.distances);
            }
        }
        Ok(Tally { service: service.total(), ..tally })
    }

    fn part(&self, rows: &Points, k: usize, labels: &[u32], squared: &[f64]) -> Part {
        let (loss, scale) = (self.embedding.loss, self.embedding.scale);
        let mut sizes = vec![0; k];
        labels.iter().for_each(|&label| sizes[label as usize] += 1);
        let cost = |(row, &squared): (usize, &f64)| match rows.weight(row) {
            0.0 => 0.0,
            weight if scale == 1.0 => weight * loss.of_squared(squared),
            weight => loss.weighted(weight, loss.distance(squared) / scale),
        };
        Part {
            cost: squared.iter().enumerate().map(cost).collect::<Sum>().total(),
            sizes,
            labels: if self.labels { labels.to_vec() } else { Vec::new() },
            distances: if self.distances {
                squared.iter().map(|&squared| loss.distance(squared) / scale).collect()
            } else {
                Vec::new()
            },
        }
    }

    /// How long a tally with `k` centers will take, judging by a few rows.
    pub fn estimate(&self, points: &Points, k: usize) -> Duration {
        let (n, started) = (points.rows(), Instant::now());
        let spread = |count: usize| points.select(&(0..count).map(|at| (at * n / count) as u32).collect::<Vec<_>>());
        let (sample, centers) =
            (spread(n.min(rayon::current_num_threads() * Labeller::chunk_rows(points))), spread(k.min(n).min(4096)));
        label_all(&sample, &centers.to_f64());
        let more_centers = if points.dim() > 6 { k.min(n) as f64 / centers.rows() as f64 } else { 1.0 };
        started.elapsed().mul_f64(more_centers * n as f64 / sample.rows() as f64)
    }
}
