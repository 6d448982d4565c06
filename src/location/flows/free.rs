//! Centers anywhere in space.

use fastrand::Rng;

use super::geometry::Geometry;
use crate::backend::{Context, Devices, label};
use crate::geometry::{Served, tabulate};
use crate::rows::Rows;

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
        tabulate(&self.rows, clients, &centers.concat(), table, entry);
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
