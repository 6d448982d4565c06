//! The search for prices, and their valuation as a bound.

use super::ascent::Ascent;
use super::columns::{Smoothing, evaluate, rounded};
use super::places::{Places, Round, was_raised};
use super::tuning::BOUNDS;
use crate::backend::{Assignment, Context};
use crate::numeric::Sum;
use crate::objective::is_proved_optimal;

/// The search for a lower bound's prices.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Proving {
    pub rounds: usize,
    pub evaluations: usize,
    /// The bytes that client-site pairs may take.
    pub memory: usize,
}

/// The best solution known, from which the first prices come.
pub(crate) struct Incumbent {
    assignment: Assignment,
    weights: Vec<f64>,
    open: usize,
    fixed: usize,
    /// What each client would pay at the nearest fixed center, which no price may exceed.
    ceilings: Vec<f64>,
}

pub(crate) struct Proof<P> {
    pub bound: f64,
    /// Whether that proves the incumbent optimal.
    pub is_optimal: bool,
    /// Centers, beside the fixed ones, to which the prices point.
    pub hint: Vec<P>,
}

/// Turns prices into a bound.
struct Valuer {
    /// The most centers, beside the fixed ones, that an optimal solution needs.
    count: usize,
    opening_cost: f64,
    fixed_cost: f64,
    /// The relative error of any sum or cost.
    rounding: f64,
}

impl Valuer {
    fn bound(&self, places: &impl Places, prices: &[f64], tolerance: f64) -> f64 {
        let paid = prices.iter().copied().collect::<Sum>().total();
        let (surplus, highest) = places.surplus(prices, self.count, self.opening_cost, tolerance);
        let doubt = self.rounding * (paid + highest);
        let direct = paid - surplus - (self.count + 1) as f64 * doubt;
        // Prices scaled down until no place has a surplus above its opening cost give a bound as well.
        let scaled = (paid - doubt) * (self.opening_cost / (highest + doubt)).min(1.0);
        (direct.max(scaled).max(0.0) + self.fixed_cost) * (1.0 - 4.0 * f64::EPSILON)
    }
}

impl Incumbent {
    /// `assign` gives the clients to the first of the `open` centers, given their number.
    pub fn new(assign: impl Fn(usize) -> Assignment, weights: Vec<f64>, open: usize, fixed: usize) -> Self {
        let at_fixed = if fixed > 0 { assign(fixed).costs } else { vec![f64::INFINITY; weights.len()] };
        let ceiling = |(cost, &weight): (f64, &f64)| if was_raised(weight) { 0.0 } else { cost };
        let ceilings = at_fixed.into_iter().zip(&weights).map(ceiling).collect();
        Self { assignment: assign(open), weights, open, fixed, ceilings }
    }

    /// Prices under which each cluster has about the same surplus.
    fn first_prices(&self, surplus: f64) -> Vec<f64> {
        let Assignment { labels, costs } = &self.assignment;
        let mut clusters = vec![(0.0, 0.0); self.open];
        for ((&label, cost), weight) in labels.iter().zip(costs).zip(&self.weights) {
            let (mass, total) = &mut clusters[label as usize];
            (*mass, *total) = (*mass + weight, *total + cost);
        }
        let price = |client: usize| {
            let (mass, total) = clusters[labels[client] as usize];
            (BOUNDS.own_cost_share * costs[client]
                + self.weights[client] / mass * (surplus + (1.0 - BOUNDS.own_cost_share) * total))
                .min(self.ceilings[client])
        };
        (0..labels.len()).map(price).collect()
    }

    /// Improves prices in rounds, with less smoothing in each, and keeps the best bound. It is valid whenever it stops.
    /// It is rounded up if the cost of every solution `is_whole`.
    pub fn prove<P: Places>(&self, mut places: P, plan: Proving, is_whole: bool, context: Context) -> Proof<P::Place> {
        let (Context { objective, monitor, .. }, n) = (context, self.weights.len());
        let cost = objective.total(self.assignment.total() + places.own_costs(self.open), self.open);
        let affordable = if objective.opening_cost() > 0.0 {
            (cost * (1.0 + 1e-9) / objective.opening_cost()) as usize
        } else {
            usize::MAX
        };
        let valuer = Valuer {
            count: objective.max_centers().min(affordable).saturating_sub(self.fixed).min(n),
            opening_cost: objective.opening_cost(),
            fixed_cost: objective.total(places.own_costs(self.fixed), self.fixed),
            rounding: (n as f64 + places.rounding_steps() * objective.loss().power() + 64.0) * f64::EPSILON,
        };
        let unit = cost / self.open as f64;
        let proved = |bound: f64, hint| {
            let bound = if is_whole { bound.ceil() } else { bound };
            Proof { bound, is_optimal: is_proved_optimal(cost, bound), hint }
        };
        let mut proof = proved(valuer.fixed_cost, Vec::new());
        if valuer.count == 0 {
            let paid: f64 = self.ceilings.iter().sum();
            return proved((valuer.fixed_cost + paid) * (1.0 - valuer.rounding), Vec::new());
        }
        if !unit.is_normal() {
            return proof;
        }

        let rent = objective.opening_cost() + places.own_costs(self.open) / self.open as f64;
        let mut prices = self.first_prices(if rent > 0.0 { rent } else { BOUNDS.first_surplus * unit });
        let mut level = f64::NEG_INFINITY;
        let usual = self.first_prices(BOUNDS.first_surplus * unit);
        for round in 0..plan.rounds {
            let temperature = BOUNDS.first_smoothing * BOUNDS.smoothing_decay.powi(round as i32);
            let scales: Vec<f64> =
                prices.iter().zip(&usual).map(|(price, usual)| (0.5 * (price + usual) / unit).max(1e-12)).collect();
            let cap = |client: usize| prices[client] + BOUNDS.price_room * scales[client] * unit;
            let mut caps = Vec::from_iter((0..n).map(|client| cap(client).min(self.ceilings[client])));
            let progress = round as f64 / plan.rounds as f64;
            let tolerance = BOUNDS.ascent_tolerance * temperature * unit;
            let wanted = &mut Round { prices: &prices, caps: &mut caps, level, tolerance, unit };
            let generated = monitor.report(progress).is_none().then(|| places.generate_columns(wanted));
            let Some(columns) = generated.flatten() else { break };

            let smoothing = Smoothing {
                temperature,
                widths: scales.iter().map(|scale| (scale * temperature.powf(BOUNDS.bend_power)) as f32).collect(),
                count: valuer.count as f64,
                opening_cost: objective.opening_cost() / unit,
            };
            let in_units = |values: &[f64]| values.iter().map(|value| value / unit).collect::<Vec<_>>();
            let ascent = Ascent { limits: &in_units(&caps), scales: &scales, evaluations: plan.evaluations };
            let mut local = in_units(&prices);
            // Under a time limit, the valuation and the later rounds must get their turn.
            let used = monitor.time_used();
            let until = used + (1.0 - used) / (1 + plan.rounds - round) as f64;
            let polled =
                |prices: &[f64]| monitor.poll_at(until).is_none().then(|| evaluate(&columns, prices, &smoothing));
            let Some(reached) = ascent.climb(&mut local, polled) else { break };
            prices = local.iter().zip(&caps).map(|(price, &cap)| (price * unit).min(cap)).collect();
            level = reached.level * unit;

            let precision = BOUNDS.valuing_tolerance * temperature * unit;
            let value = |prices: Vec<f64>| valuer.bound(&places, &prices, precision);
            let tried = std::iter::once(prices.clone()).chain(places.tightened(&prices, &caps));
            let hint = rounded(&columns, &local, &reached.shares, valuer.count);
            proof = proved(tried.map(value).fold(proof.bound, f64::max), hint);
            if proof.is_optimal {
                break;
            }
        }
        proof
    }
}
