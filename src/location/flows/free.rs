//! Centers anywhere in space.

use fastrand::Rng;

use super::geometry::{Geometry, Stop};
use super::tuning::FLOWS;
use crate::backend::{Context, Devices, label, nearest_lifted};
use crate::geometry::{Served, tabulate};
use crate::numeric::{parallel, squared_distance};
use crate::rows::{Reader, Rows, with_reader};

#[derive(Clone)]
pub(crate) struct Free<'a> {
    all: &'a Rows<'a>,
    /// The clients, with their weights.
    rows: Rows<'a>,
    context: Context<'a>,
}

impl<'a> Free<'a> {
    pub fn new(all: &'a Rows<'a>, context: Context<'a>) -> Self {
        Self { all, rows: all.view(), context }
    }

    /// Fills a table with a function of each client's weight and squared distance.
    #[inline(always)]
    fn fill(&self, clients: &[u32], centers: &[Vec<f64>], table: &mut [f64], entry: impl Fn(f64, f64) -> f64) {
        self.context.monitor.meter.count(table.len() * self.rows.dim());
        tabulate(&self.rows, clients, centers.iter().map(Vec::as_slice), table, entry);
    }
}

impl Geometry for Free<'_> {
    type Center = Vec<f64>;

    fn subset(&self, clients: &[u32], weights: Vec<f64>) -> Self {
        let rows = if clients.len() == self.all.len() { self.all.view() } else { self.all.choose(clients).decoded() };
        Self { rows: rows.with_weights(weights), ..*self }
    }

    fn distances(&self, clients: &[u32], centers: &[Vec<f64>], table: &mut [f64]) {
        let loss = self.context.objective.loss();
        self.fill(clients, centers, table, |_, squared| loss.distance(squared));
    }

    fn costs(&self, clients: &[u32], centers: &[Vec<f64>], table: &mut [f64]) {
        let loss = self.context.objective.loss();
        self.fill(clients, centers, table, |weight, squared| loss.charge(weight, squared));
    }

    fn nearest(&self, clients: &[u32], centers: &[Vec<f64>]) -> Vec<(u32, f64)> {
        let (labels, squared) =
            label(&self.rows.choose(clients), &centers.concat(), &Devices::local(self.context.monitor));
        labels.into_iter().zip(squared).collect()
    }

    /// For k-means with equal weights, a price is the square of one more coordinate of its center.
    fn cheapest(
        &self,
        centers: &[Vec<f64>],
        prices: &[f64],
        places: usize,
        must_stop: Stop,
    ) -> Option<(Vec<u32>, Vec<f64>)> {
        let (loss, weight) = (self.context.objective.loss(), self.rows.weight(0));
        let are_equal = || self.rows.weights().unwrap_or_default().iter().all(|&other| other == weight);
        (centers.len() >= FLOWS.filtered_centers && loss.is_squared() && !loss.arcs && are_equal()).then_some(())?;
        let least = prices.iter().copied().fold(f64::INFINITY, f64::min);
        let heights = Vec::from_iter(prices.iter().map(|price| ((price - least) / weight).sqrt()));
        heights.iter().all(|height| height.powi(4).is_finite()).then_some(())?;
        let lifted = centers.iter().zip(heights).flat_map(|(center, height)| center.iter().copied().chain([height]));
        let (listed, mut costs) =
            nearest_lifted(&self.rows, &Vec::from_iter(lifted), places, self.context.monitor, must_stop)?;
        // Taking the price off again would lose digits.
        let (rows, size) = (&self.rows, self.rows.rows_per_task() * places);
        parallel::for_each(costs.chunks_mut(size).zip(listed.chunks(size)).enumerate(), |(part, (costs, listed))| {
            with_reader!(rows, mut reader => vectorized!({
                for (at, (cost, &center)) in (part * size..).zip(costs.iter_mut().zip(listed)) {
                    *cost = weight * squared_distance(reader.row::<0>((at / places) as u32), &centers[center as usize]);
                }
            }));
        });
        Some((listed, costs))
    }

    fn center_near(&self, client: u32, _: &dyn Fn(u32) -> bool, _: &mut Rng) -> Option<Vec<f64>> {
        Some(self.rows.row(client as usize))
    }

    fn recenter(&self, center: &Vec<f64>, members: &[u32], _: &dyn Fn(u32) -> f64, tolerance: f64) -> Option<Vec<f64>> {
        let (loss, mut moved) = (self.context.objective.loss(), center.clone());
        let served = Served { rows: &self.rows, members, loss, monitor: self.context.monitor };
        if loss.is_k_means() && !members.is_empty() {
            served.mean(&mut moved);
        } else {
            served.optimize(&mut moved, tolerance);
        }
        (moved != *center).then_some(moved)
    }

    fn export(centers: &[Vec<f64>]) -> Vec<f64> {
        centers.concat()
    }
}
