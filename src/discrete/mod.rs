//! Centers on a finite list of sites: among points, or on the vertices of a graph.

mod cover;
mod dijkstra;
mod exhaust;
mod growth;
mod network;
mod pipeline;
mod region;
mod relocate;
mod scatter;
mod space;

pub(crate) use cover::components;
pub(crate) use dijkstra::Forest;
pub(crate) use exhaust::{check_neighborhood, exhaust};
pub(crate) use network::Network;
pub(crate) use pipeline::{Task, solve};
pub(crate) use scatter::Scatter;

use rayon::prelude::*;

use crate::geometry::label_all;
use crate::problem::{Loss, Monitor, Points};
use cover::reaching_sites;

/// A site, and what one client would pay there.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
pub(crate) struct Pair {
    pub cost: f64,
    pub site: u32,
}

/// For each client, the position of its nearest open site and its weighted cost there.
pub(crate) struct Assignment {
    pub labels: Vec<u32>,
    pub costs: Vec<f64>,
}

impl Assignment {
    pub fn of_points(points: &Points, centers: &[f64], loss: Loss) -> Self {
        let (labels, mut costs) = label_all(points, centers);
        costs.iter_mut().enumerate().for_each(|(row, cost)| *cost = points.weight(row) * loss.of_squared(*cost));
        Self { labels, costs }
    }

    pub fn total(&self) -> f64 {
        self.costs.iter().sum()
    }

    fn pairs(&self, open: &[u32]) -> Vec<Pair> {
        self.labels.iter().zip(&self.costs).map(|(&label, &cost)| Pair { cost, site: open[label as usize] }).collect()
    }
}

/// A better site for the center at a position, if all the others stay.
pub(crate) struct Relocation {
    pub position: usize,
    pub site: u32,
    pub gain: f64,
}

/// Clients of positive weight and numbered sites, with the means to measure between them.
pub(crate) trait Ground: Sync + Sized {
    fn clients(&self) -> usize;

    fn weights(&self) -> Vec<f64>;

    /// The most rounding steps in one distance.
    fn rounding_steps(&self) -> f64;

    /// Where centers may lie, fixed ones included, in rising order.
    fn sites(&self) -> &[u32];

    /// One more than the highest site number.
    fn site_bound(&self) -> usize {
        self.sites().last().map_or(0, |&site| site as usize + 1)
    }

    fn assign(&self, open: &[u32]) -> Assignment;

    /// Each client's cheapest site.
    fn best_sites(&self) -> Vec<Pair>;

    /// A function that gives a client's `count` cheapest sites that cost at most a limit, cheapest first.
    /// `None` if the monitor stops the work.
    fn site_finder(&self, count: usize, monitor: &Monitor) -> Option<impl Fn(usize, f64) -> Vec<Pair> + Sync>;

    /// A summary with about `cells` clients and as many sites, among them those in `keep`.
    fn coarsen(&self, cells: usize, keep: &[u32], seed: u64, monitor: &Monitor) -> Self;

    /// Looks for a better site for each of the centers at `positions`.
    fn relocations(
        &self,
        open: &[u32],
        assignment: &Assignment,
        positions: &[usize],
        seed: u64,
        monitor: &Monitor,
    ) -> Vec<Relocation>;

    /// Open sites as the monitor takes them.
    fn export(&self, open: &[u32]) -> Vec<f64>;

    /// Each client's cheapest sites up to its `limit`, and none where it has no limit; `None` if the monitor stops the work first.
    fn near_sites(
        &self,
        count: usize,
        limit: impl Fn(usize) -> Option<f64> + Sync,
        monitor: &Monitor,
    ) -> Option<Vec<Vec<Pair>>> {
        let find = self.site_finder(count, monitor)?;
        let list = |client: usize| {
            monitor.poll().is_none().then(|| limit(client).map_or_else(Vec::new, |limit| find(client, limit)))
        };
        (0..self.clients()).into_par_iter().map(list).collect()
    }
}

/// The sites of both lists, once each and in rising order.
pub(crate) fn union(sites: impl IntoIterator<Item = u32>, more: &[u32]) -> Vec<u32> {
    let mut all: Vec<u32> = sites.into_iter().chain(more.iter().copied()).collect();
    all.sort_unstable();
    all.dedup();
    all
}
