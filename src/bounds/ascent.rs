//! L-BFGS on a concave function of prices that must stay between 0 and their limits.

use std::collections::VecDeque;

use super::columns::Evaluation;
use super::tuning::BOUNDS;
use crate::numeric::dot;

struct Correction {
    step: Vec<f64>,
    /// How far the gradient fell over the step.
    fall: Vec<f64>,
    curvature: f64,
}

pub(super) struct Ascent<'a> {
    pub limits: &'a [f64],
    /// The usual size of each price.
    pub scales: &'a [f64],
    pub evaluations: usize,
}

impl Ascent<'_> {
    /// Climbs for up to `evaluations`, or until `evaluate` declines, and returns the evaluation at the final prices.
    pub fn climb(&self, prices: &mut Vec<f64>, evaluate: impl Fn(&[f64]) -> Option<Evaluation>) -> Option<Evaluation> {
        prices.iter_mut().zip(self.limits).for_each(|(price, &limit)| *price = price.min(limit));
        let (mut here, mut history) = (evaluate(prices)?, VecDeque::new());
        let (mut direction, mut length) = (self.direction(prices, &here.gradient, &history), 1.0);
        for _ in 0..self.evaluations {
            let moved = prices.iter().zip(&direction).map(|(price, way)| (price + length * way).max(0.0));
            let trial = Vec::from_iter(moved.zip(self.limits).map(|(price, &limit)| price.min(limit)));
            let Some(there) = evaluate(&trial) else { break };
            let step: Vec<f64> = trial.iter().zip(&*prices).map(|(new, old)| new - old).collect();
            // The function is concave, so a slope that is still uphill proves a gain that rounding in the values can
            // hide.
            if there.value > here.value || dot(&there.gradient, &step) > 0.0 {
                let fall: Vec<f64> = here.gradient.iter().zip(&there.gradient).map(|(old, new)| old - new).collect();
                let curvature = dot(&step, &fall);
                if curvature > 1e-30 {
                    history.truncate(BOUNDS.ascent_memory - 1);
                    history.push_front(Correction { step, fall, curvature });
                }
                (*prices, here) = (trial, there);
                direction = vectorized!(self.direction(prices, &here.gradient, &history));
                length = if curvature > 1e-30 { 1.0 } else { 2.0 * length };
            } else if length > 1e-3 || history.is_empty() {
                length *= BOUNDS.backtracking;
            } else {
                history.clear();
                (direction, length) = (self.direction(prices, &here.gradient, &history), 1.0);
            }
            if length < 1e-9 {
                break;
            }
        }
        Some(here)
    }

    /// The two-loop recursion, newest correction first, on the prices that are not pressed against a limit.
    #[inline(always)]
    fn direction(&self, prices: &[f64], gradient: &[f64], history: &VecDeque<Correction>) -> Vec<f64> {
        let is_free = |at: usize| if gradient[at] > 0.0 { prices[at] < self.limits[at] } else { prices[at] > 0.0 };
        let mut way: Vec<f64> = (0..prices.len()).map(|at| if is_free(at) { gradient[at] } else { 0.0 }).collect();
        let mut weights = [0.0; BOUNDS.ascent_memory];
        for (correction, weight) in history.iter().zip(&mut weights) {
            *weight = dot(&correction.step, &way) / correction.curvature;
            way.iter_mut().zip(&correction.fall).for_each(|(way, fall)| *way -= *weight * fall);
        }
        let spread = |newest: &Correction| {
            newest.fall.iter().zip(self.scales).map(|(fall, scale)| fall * fall * scale).sum::<f64>()
        };
        let size = history.front().map_or(BOUNDS.first_step, |newest| newest.curvature / spread(newest));
        way.iter_mut().zip(self.scales).for_each(|(way, scale)| *way *= size * scale);
        for (correction, weight) in history.iter().zip(weights).rev() {
            let along = weight - dot(&correction.fall, &way) / correction.curvature;
            way.iter_mut().zip(&correction.step).for_each(|(way, step)| *way += along * step);
        }
        way.iter_mut().enumerate().filter(|(at, _)| !is_free(*at)).for_each(|(_, way)| *way = 0.0);
        way
    }
}
