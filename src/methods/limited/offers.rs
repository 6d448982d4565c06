//! What rows would pay at the centers that they may choose from.

use rayon::prelude::*;

use super::geometry::Geometry;
use super::level::Level;
use crate::tuning;

/// The same number of offers for each row. An infinite cost is no offer.
#[derive(Default)]
pub(super) struct Offers {
    width: usize,
    costs: Vec<f64>,
    /// The center of each offer. Empty if every row has one from each center, in order.
    centers: Vec<u32>,
}

impl Offers {
    /// A full table, row after row.
    pub fn dense(costs: Vec<f64>, centers: usize) -> Self {
        Self { width: centers, costs, centers: Vec::new() }
    }

    pub fn is_dense(&self) -> bool {
        self.centers.is_empty()
    }

    /// Each center with its cost.
    #[inline(always)]
    pub fn of_row(&self, row: usize) -> impl Iterator<Item = (u32, f64)> + '_ {
        let span = row * self.width..(row + 1) * self.width;
        let centers = self.centers.get(span.clone());
        self.costs[span].iter().enumerate().map(move |(at, &cost)| (centers.map_or(at as u32, |all| all[at]), cost))
    }

    #[inline(always)]
    pub fn cost(&self, row: usize, center: u32) -> f64 {
        if self.is_dense() {
            return self.costs[row * self.width + center as usize];
        }
        self.of_row(row).find(|offer| offer.0 == center).map_or(f64::INFINITY, |offer| offer.1)
    }

    /// Every center's offer to some clients.
    pub fn of_all<G: Geometry>(geometry: &G, clients: &[u32], centers: &[G::Center]) -> Self {
        let mut costs = vec![0.0; clients.len() * centers.len()];
        let rows = geometry.block_rows(centers.len());
        if clients.len() <= rows {
            geometry.costs(clients, centers, &mut costs);
        } else {
            let blocks = clients.par_chunks(rows).zip(costs.par_chunks_mut(rows * centers.len()));
            blocks.for_each(|(clients, costs)| geometry.costs(clients, centers, costs));
        }
        Self::dense(costs, centers.len())
    }

    /// Updates a full table for the centers that have `moved`.
    pub fn refresh<G: Geometry>(&mut self, geometry: &G, clients: &[u32], centers: &[G::Center], moved: &[usize]) {
        if 4 * moved.len() > 3 * centers.len() {
            *self = Self::of_all(geometry, clients, centers);
        } else if !moved.is_empty() {
            let new = Self::of_all(geometry, clients, &Vec::from_iter(moved.iter().map(|&at| centers[at].clone())));
            for (row, new) in self.costs.chunks_exact_mut(self.width).zip(new.costs.chunks_exact(moved.len())) {
                moved.iter().zip(new).for_each(|(&at, &cost)| row[at] = cost);
            }
        }
    }

    /// For each client of a level, the offer of the center in its label, and the `width - 1` others that cost least
    /// with their prices. So the labels are always a way to assign the rows.
    pub fn of_best<G: Geometry>(
        level: &Level<G>,
        centers: &[G::Center],
        prices: &[f64],
        labels: &[u32],
        width: usize,
    ) -> Self {
        let (mut costs, mut listed) = (vec![f64::INFINITY; labels.len() * width], vec![0; labels.len() * width]);
        let rows = level.geometry.block_rows(centers.len()).min(labels.len());
        let strip = (tuning::LIMITED_TABLE_ENTRIES / rows).max(1);
        let blocks = costs.par_chunks_mut(rows * width).zip(listed.par_chunks_mut(rows * width)).enumerate();
        blocks.for_each_init(Vec::new, |table, (block, (costs, listed))| {
            let clients = Vec::from_iter(((block * rows) as u32..).take(costs.len() / width));
            let mut values = vec![f64::INFINITY; costs.len()];
            for (first, centers) in (0..).step_by(strip).zip(centers.chunks(strip)) {
                table.resize(clients.len() * centers.len(), 0.0);
                level.geometry.costs(&clients, centers, table);
                for (at, (&client, entries)) in clients.iter().zip(table.chunks_exact(centers.len())).enumerate() {
                    let span = at * width..(at + 1) * width;
                    let (values, costs) = (&mut values[span.clone()], &mut costs[span.clone()]);
                    let mut list = Shortlist { values, costs, centers: &mut listed[span] };
                    let (label, demand) = (labels[client as usize], level.demands[client as usize] as f64);
                    list.consider(first as u32, entries, &prices[first..], label, demand);
                }
            }
            level.context.monitor.keep_alive();
        });
        Self { width, costs, centers: listed }
    }
}

/// One row's offers: that of its own center, and then the others by rising cost plus price.
struct Shortlist<'a> {
    values: &'a mut [f64],
    costs: &'a mut [f64],
    centers: &'a mut [u32],
}

impl Shortlist<'_> {
    /// Takes in the costs and the prices of the centers from `first` on.
    #[inline(always)]
    fn consider(&mut self, first: u32, costs: &[f64], prices: &[f64], label: u32, demand: f64) {
        if let Some(&own) = costs.get(label.wrapping_sub(first) as usize) {
            (self.costs[0], self.centers[0]) = (own, label);
        }
        let last = self.values.len() - 1;
        let mut worst = self.values[last];
        for ((&cost, price), center) in costs.iter().zip(prices).zip(first..) {
            let value = cost + demand * price;
            if value < worst && center != label {
                let mut at = last;
                while at > 1 && value < self.values[at - 1] {
                    (self.values[at], self.costs[at]) = (self.values[at - 1], self.costs[at - 1]);
                    (self.centers[at], at) = (self.centers[at - 1], at - 1);
                }
                (self.values[at], self.costs[at], self.centers[at]) = (value, cost, center);
                worst = self.values[last];
            }
        }
    }
}
