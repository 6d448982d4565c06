//! Rescaling lengths, weights and costs by powers of two, so that the solver's sums stay in range.

use crate::objective::{LEAST_WEIGHT, Loss, Objective};
use crate::rows::Rows;
use crate::runner::{MEMORY_MARGIN, is_available};

/// A power of two that brings `largest^power` well inside the range of `f64`; 1 if it is there already.
pub(super) fn safe_scale(largest: f64, power: f64) -> f64 {
    let (exponent, power) = (largest.log2(), power.max(2.0));
    let shift = if exponent * power > 700.0 {
        700.0 / power - exponent - 2.0
    } else if exponent * power < -100.0 && largest > 0.0 {
        -exponent
    } else {
        0.0
    };
    shift.floor().clamp(-1022.0, 1023.0).exp2()
}

/// Plain floats, if there is memory for them.
pub(super) fn decoded(rows: Rows<'_>) -> Rows<'_> {
    if is_available(MEMORY_MARGIN * rows.decoded_bytes()) { rows.decoded() } else { rows }
}

/// The factor by which weights are rescaled for the search, so that their sums and products stay in range.
pub(super) fn weight_scale(weights: impl Iterator<Item = f64>) -> f64 {
    let exponent = weights.fold(0.0, f64::max).log2();
    if exponent.abs() > 60.0 { (-exponent.round()).clamp(-1022.0, 1023.0).exp2() } else { 1.0 }
}

/// A positive weight after rescaling, kept clear of underflow.
pub(super) fn rescaled(weight: f64, scale: f64) -> f64 {
    (weight * scale).max(LEAST_WEIGHT)
}

/// The rows that have weight, and the factor by which weights were rescaled.
pub(super) fn weighted_rows<'a>(all: &'a Rows) -> (Rows<'a>, f64) {
    let Some(weights) = all.weights() else { return (all.view(), 1.0) };
    let scale = weight_scale(weights.iter().copied());
    let kept = || (0..all.len() as u32).filter(|&row| weights[row as usize] > 0.0).collect::<Vec<_>>();
    let rows = if weights.contains(&0.0) { decoded(all.choose(&kept())) } else { all.view() };
    let weights = weights.iter().filter(|&&weight| weight > 0.0).map(|&weight| rescaled(weight, scale)).collect();
    (rows.with_weights(weights), scale)
}

/// The solver's units for each of the user's.
#[derive(Clone, Copy)]
pub(super) struct CostScale {
    pub weights: f64,
    pub lengths: f64,
    /// The base-2 logarithm of the same for costs.
    exponent: f64,
}

impl CostScale {
    pub const ONE: Self = Self { weights: 1.0, lengths: 1.0, exponent: 0.0 };

    pub fn new(weights: f64, lengths: f64, power: f64) -> Self {
        Self { weights, lengths, exponent: weights.log2() + power * lengths.log2() }
    }

    /// In three parts, as the whole factor may be out of range where the product is not.
    fn times(cost: f64, exponent: f64) -> f64 {
        let third = (exponent / 3.0).round();
        if cost == 0.0 { 0.0 } else { cost * third.exp2() * third.exp2() * (exponent - 2.0 * third).exp2() }
    }

    /// The user's objective in the solver's units, in which distances have this `loss`.
    pub fn objective(self, given: Objective, loss: Loss) -> Objective<'static> {
        given.rescaled(loss, |cost| self.price(cost))
    }

    /// The user's opening costs in the solver's units.
    pub fn prices(self, given: &[f64]) -> Vec<f64> {
        given.iter().map(|&cost| self.price(cost)).collect()
    }

    /// The highest price closes all that can close, and leaves room to add it up.
    fn price(self, given: f64) -> f64 {
        Self::times(given, self.exponent).min(1e290)
    }

    pub fn user_cost(self, cost: f64) -> f64 {
        Self::times(cost, -self.exponent)
    }

    /// A lower bound in the user's units, rounded down.
    pub fn user_bound(self, bound: f64) -> f64 {
        if self.is_one() { bound } else { self.user_cost(bound) * (1.0 - 1e-12) }
    }

    pub fn is_one(self) -> bool {
        self.exponent == 0.0
    }
}
