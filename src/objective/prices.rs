//! The terms of the cost: what clients pay, what every center costs, and what each site costs of its own.

use std::ops::Add;

use super::loss::Loss;

/// The solvers raise any lower weight to this, to keep it clear of underflow.
pub(crate) const LEAST_WEIGHT: f64 = 1e-200;

/// What clients pay to reach their centers, what centers cost, and how many there may be.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Objective<'a> {
    loss: Loss,
    max_centers: usize,
    opening_cost: f64,
    /// What a cheap site costs beside that, if each has a cost of its own.
    cheap_site_cost: Option<f64>,
    /// Those costs, by site number. Empty where sites have none, or where only the sizes of a plan matter.
    site_costs: &'a [f64],
}

/// What a move does to each term of the cost. The terms stay apart until they are priced, so that an opening and a
/// closing cancel exactly, however dear centers are.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Change {
    /// In what the clients pay, and in what the open sites cost of their own.
    pub service: f64,
    /// In the number of open centers.
    pub centers: isize,
}

impl Add for Change {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { service: self.service + other.service, centers: self.centers + other.centers }
    }
}

impl<'a> Objective<'a> {
    pub fn new(loss: Loss, max_centers: usize, opening_cost: f64) -> Self {
        Self { loss, max_centers, opening_cost, cheap_site_cost: None, site_costs: &[] }
    }

    /// Sites have costs of their own, of which the lower quartile counts as cheap. The sites that open mostly are.
    pub fn expecting_site_costs(self, costs: &[f64]) -> Self {
        let quartile = || *costs.to_vec().select_nth_unstable_by(costs.len() / 4, f64::total_cmp).1;
        Self { cheap_site_cost: Some(if costs.is_empty() { 0.0 } else { quartile() }), ..self }
    }

    pub fn with_max_centers(self, max_centers: usize) -> Self {
        Self { max_centers, ..self }
    }

    pub fn with_site_costs(self, site_costs: &'a [f64]) -> Self {
        Self { site_costs, ..self }
    }

    /// The objective in units in which distances have this `loss`, and `price` converts costs. It lists no site costs.
    pub fn rescaled(self, loss: Loss, price: impl Fn(f64) -> f64) -> Objective<'static> {
        let cheap_site_cost = self.cheap_site_cost.map(&price);
        Objective { cheap_site_cost, ..Objective::new(loss, self.max_centers, price(self.opening_cost)) }
    }

    /// The objective in which every site costs what a cheap one does. It tells about how many centers will open.
    pub fn uniform(self) -> Self {
        Self { opening_cost: self.opening_cost + self.cheap_site_cost.unwrap_or(0.0), site_costs: &[], ..self }
    }

    /// The part of the objective that changes when one site takes another's place.
    pub fn without_opening_cost(self) -> Self {
        Self { opening_cost: 0.0, ..self }
    }

    /// The objective of a search by single swaps. Where all sites cost the same it keeps their number, so that cost is
    /// left out.
    pub fn for_single_swaps(self) -> Self {
        if self.has_site_costs() { self } else { self.without_opening_cost() }
    }

    /// All that a center on a site costs beside its clients.
    pub fn center_cost(&self, site: u32) -> f64 {
        self.opening_cost + self.site_cost(site)
    }

    pub fn has_site_costs(&self) -> bool {
        self.cheap_site_cost.is_some()
    }

    /// What a site costs beside the opening cost that all centers share.
    #[inline]
    pub fn site_cost(&self, site: u32) -> f64 {
        self.site_costs.get(site as usize).copied().unwrap_or(0.0)
    }

    /// The sum of that over some sites.
    pub fn site_costs(&self, sites: &[u32]) -> f64 {
        sites.iter().map(|&site| self.site_cost(site)).sum()
    }

    /// The first of some sites that has the lowest cost of its own, or 0 if there are none.
    pub fn cheapest_site(&self, sites: &[u32]) -> u32 {
        sites.iter().copied().min_by_key(|&site| self.site_cost(site).to_bits()).unwrap_or_default()
    }

    /// The cost of a solution on the `open` sites, whose clients pay `service`.
    pub fn total_on_sites(&self, service: f64, open: &[u32]) -> f64 {
        self.total(service + self.site_costs(open), open.len())
    }

    /// A cost above that of any solution, if no client is further than `longest` from its center and at most `centers`
    /// are of use.
    pub fn forbidden(&self, longest: f64, weights: &[f64], centers: usize) -> f64 {
        let (count, dearest) = (centers.min(self.max_centers), self.site_costs.iter().copied().fold(0.0, f64::max));
        let service = self.loss.of_distance(longest) * weights.iter().sum::<f64>();
        let highest = self.total(service + dearest * count as f64, count);
        // There must be room to add one for each client.
        if highest > 0.0 { (4.0 * highest).min(1e305 / (2 * weights.len() + count) as f64) } else { 1.0 }
    }

    pub fn loss(&self) -> Loss {
        self.loss
    }

    /// Fixed centers included.
    pub fn max_centers(&self) -> usize {
        self.max_centers
    }

    pub fn opening_cost(&self) -> f64 {
        self.opening_cost
    }

    /// Whether centers are free, so that a solution is owed as many as are allowed.
    pub fn wants_all_centers(&self) -> bool {
        self.opening_cost == 0.0 && !self.has_site_costs()
    }

    /// How many more centers may open.
    pub fn room(&self, open: usize) -> usize {
        self.max_centers.saturating_sub(open)
    }

    /// The cost of a solution.
    pub fn total(&self, service: f64, centers: usize) -> f64 {
        service + self.opening_cost * centers as f64
    }

    /// What a move adds to the cost.
    pub fn price(&self, change: Change) -> f64 {
        change.service + self.opening_cost * change.centers as f64
    }
}

/// Whether a lower bound proves a cost optimal, up to rounding.
pub(crate) fn is_proved_optimal(cost: f64, bound: f64) -> bool {
    bound >= cost * (1.0 - 1e-9)
}
