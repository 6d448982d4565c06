//! The state of a search on sites: its clusters, what each client pays, and each client's cheapest sites.

use crate::backend::Assignment;
use crate::location::distances::{Distances, Pair};
use crate::objective::Objective;
use crate::search::{self, Slots};

#[derive(Clone)]
pub(super) struct Cluster {
    pub site: u32,
    pub members: Vec<u32>,
    /// With the site's own.
    pub cost: f64,
}

impl search::Cluster for Cluster {
    fn members(&self) -> &[u32] {
        &self.members
    }

    fn cost(&self) -> f64 {
        self.cost
    }

    fn site(&self) -> Option<u32> {
        Some(self.site)
    }
}

pub(super) struct State<'a> {
    pub distances: &'a dyn Distances,
    pub objective: Objective<'a>,
    /// Each client's cheapest sites. A move that would need any other is priced as too dear, which is safe.
    pub near: Vec<Vec<Pair>>,
    /// What each client pays now.
    pub paid: Vec<f64>,
    pub slots: Slots<Cluster>,
}

impl State<'_> {
    pub fn empty_cluster(&self, site: u32) -> Cluster {
        Cluster { site, members: Vec::new(), cost: self.objective.site_cost(site) }
    }

    /// Starts over, which outdates every price.
    pub fn reset(&mut self, open: &[u32], Assignment { labels, costs }: Assignment) {
        let mut clusters = Vec::from_iter(open.iter().map(|&site| self.empty_cluster(site)));
        for ((&label, paid), client) in labels.iter().zip(&costs).zip(0..) {
            clusters[label as usize].members.push(client);
            clusters[label as usize].cost += paid;
        }
        self.slots.reset(clusters);
        self.paid = costs;
    }
}
