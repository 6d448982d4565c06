//! From a line to its centers. A coarse view comes first: it gives a price to try, and something to return if stopped.

use super::center::Centers;
use super::costs::{Costs, Distances, Powers, Squares};
use super::priced::{Poll, Priced, Table};
use super::sorted::{Cuts, Line, Value, mean};
use super::tuning::LINE;
use crate::numeric::Sum;
use crate::objective::Objective;
use crate::runner::Monitor;

/// Below this, the terms of a cost may have underflowed.
const LEAST_COST: f64 = f64::MIN_POSITIVE / f64::EPSILON;

pub(crate) struct Solver<'a> {
    centers: Centers<'a>,
    objective: Objective<'a>,
    monitor: &'a Monitor<'a>,
}

impl<'a> Solver<'a> {
    /// `sites` are in rising order. With none, centers are free.
    pub fn new(sites: &'a [f64], objective: Objective<'a>, monitor: &'a Monitor<'a>) -> Self {
        Self { centers: Centers { loss: objective.loss(), sites }, objective, monitor }
    }

    /// Distinct centers in rising order, and their cuts if they are optimal. About `expected` will be worth their
    /// price.
    /// If the monitor stops the work, or costs underflow, they are only rough, but no worse than `init`.
    pub fn solve(&self, line: &Line, expected: usize, init: &[f64]) -> (Vec<f64>, Option<Cuts>) {
        let (mut rough, price) =
            self.coarsely(line, expected).unwrap_or_else(|| (line.halved(expected, self.centers.loss), None));
        if !init.is_empty() {
            let given = line.split_among(init);
            rough = std::cmp::min_by(rough, given, |a, b| self.cost(line, a).total_cmp(&self.cost(line, b)));
        }
        let goes_on = |fraction| {
            self.monitor.checkpoint(|| self.centers_of(line, &rough));
            self.monitor.report(fraction).is_none()
        };
        let is_sound = |found: &Priced| {
            found.runs() == line.values.len() || self.objective.total(found.cost, found.runs()) >= LEAST_COST
        };
        let best = self.exactly(line, &rough, price, &goes_on).filter(is_sound).map(|best| best.cuts);
        (self.centers_of(line, best.as_ref().unwrap_or(&rough)), best)
    }

    /// A lower bound from optimal cuts. Bounds are reported as at most the cost, so infinity stands for the cost
    /// itself.
    /// That is the bound unless rounding the centers loses more than rounding the cost does.
    pub fn bound(&self, line: &Line, cuts: &Cuts) -> f64 {
        let least = self.total(line, cuts, |run| self.centers.least_cost(run));
        let blur = 16.0 * f64::EPSILON * least;
        if self.cost(line, cuts) <= least + blur { f64::INFINITY } else { least - blur }
    }

    /// The best cuts between the cells of a coarse view, and their price; `None` if the view would not pay.
    fn coarsely(&self, line: &Line, expected: usize) -> Option<(Cuts, Option<f64>)> {
        let cells = expected.saturating_mul(LINE.cells_per_center);
        let cells =
            (cells <= line.values.len() / LINE.values_per_cell).then(|| line.halved(cells, self.centers.loss))?;
        let coarse = Line { values: line.runs(&cells).map(mean).collect(), ..*line };
        let rough = coarse.halved(expected, self.centers.loss);
        let best = self.exactly(&coarse, &rough, None, &|_| !self.monitor.must_stop())?;
        Some((best.cuts.into_iter().map(|cut| cells[cut]).collect(), Some(best.price)))
    }

    /// With no `price` to try first, one comes from the cost of some `rough` cuts.
    fn exactly(&self, line: &Line, rough: &Cuts, price: Option<f64>, goes_on: Poll) -> Option<Priced> {
        let (values, centers) = (&line.values[..], self.centers);
        match centers.loss {
            loss if loss.is_linear() => self.search(Distances::new(values, centers), rough, price, goes_on),
            loss if loss.is_squared() => self.search(Squares::new(values, centers), rough, price, goes_on),
            _ => self.search(Powers::new(values, centers), rough, price, goes_on),
        }
    }

    fn search(&self, mut costs: impl Costs, rough: &Cuts, price: Option<f64>, goes_on: Poll) -> Option<Priced> {
        let (k, power) = (self.objective.max_centers(), self.centers.loss.power());
        let guess = price.unwrap_or_else(|| LINE.rough_share * costs.total(rough) * power / k as f64);
        Table::new(costs, rough[rough.len() - 1], goes_on).best_cuts(self.objective, guess)
    }

    fn cost(&self, line: &Line, cuts: &Cuts) -> f64 {
        self.total(line, cuts, |run| self.centers.cost(run, self.centers.best(run)))
    }

    fn total(&self, line: &Line, cuts: &Cuts, cost: impl Fn(&[Value]) -> f64) -> f64 {
        self.objective.total(line.runs(cuts).map(cost).collect::<Sum>().total(), cuts.len() - 1)
    }

    fn centers_of(&self, line: &Line, cuts: &Cuts) -> Vec<f64> {
        let mut centers: Vec<f64> = line.runs(cuts).map(|run| self.centers.best(run)).collect();
        // Runs may share a site.
        centers.dedup();
        centers
    }
}
