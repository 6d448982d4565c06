//! What a solution costs. Every move is priced here, so a new term of the cost is added here and nowhere else.

mod demand;
mod loss;

use std::ops::Add;

pub(crate) use demand::{Demands, SizeLimit};
pub(crate) use loss::{EARTH_RADIUS_KM, Loss};

/// The solvers raise any lower weight to this, to keep it clear of underflow.
pub(crate) const LEAST_WEIGHT: f64 = 1e-200;

/// What clients pay to reach their centers, what centers cost, and how many there may be.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Objective {
    loss: Loss,
    max_centers: usize,
    opening_cost: f64,
    /// What a cheap site costs beside that, if each has a cost of its own.
    site_cost: Option<f64>,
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

impl Objective {
    pub fn new(loss: Loss, max_centers: usize, opening_cost: f64) -> Self {
        Self { loss, max_centers, opening_cost, site_cost: None }
    }

    pub fn with_site_cost(self, site_cost: Option<f64>) -> Self {
        Self { site_cost, ..self }
    }

    pub fn site_cost(&self) -> Option<f64> {
        self.site_cost
    }

    /// The objective in which every site costs what a cheap one does. It tells about how many centers will open.
    pub fn uniform(self) -> Self {
        Self { opening_cost: self.opening_cost + self.site_cost.unwrap_or(0.0), ..self }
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
        self.opening_cost == 0.0 && self.site_cost.is_none()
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
