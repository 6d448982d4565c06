//! What every method needs.

use crate::backend::Devices;
use crate::objective::Objective;
use crate::runner::Monitor;

#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub objective: Objective,
    /// Each site's own opening cost, beside the objective's. Empty where sites have none.
    pub site_costs: &'a [f64],
    pub seed: u64,
    pub monitor: &'a Monitor<'a>,
    pub devices: &'a Devices<'a>,
}

impl Context<'_> {
    #[inline]
    pub fn site_cost(&self, site: u32) -> f64 {
        self.site_costs.get(site as usize).copied().unwrap_or(0.0)
    }

    /// What some sites cost of their own.
    pub fn own_costs(&self, sites: &[u32]) -> f64 {
        sites.iter().map(|&site| self.site_cost(site)).sum()
    }

    /// The cost of a solution on sites, whose clients pay `service`.
    pub fn total(&self, service: f64, open: &[u32]) -> f64 {
        self.objective.total(service + self.own_costs(open), open.len())
    }

    /// A cost above that of any solution, if no client is further than `longest` from its center and at most so many
    /// `centers` are of use.
    pub fn forbidden(&self, longest: f64, weights: &[f64], centers: usize) -> f64 {
        let (objective, count) = (self.objective, centers.min(self.objective.max_centers()));
        let service = objective.loss().of_distance(longest) * weights.iter().sum::<f64>();
        let own = self.site_costs.iter().copied().fold(0.0, f64::max) * count as f64;
        let highest = objective.total(service + own, count);
        // There must be room to add one for each client.
        if highest > 0.0 { (4.0 * highest).min(1e305 / (2 * weights.len() + count) as f64) } else { 1.0 }
    }
}
