//! The search for prices, and their valuation as a bound.

use super::ascent::Ascent;
use super::columns::Smoothing;
use super::{Places, Round, was_raised};
use crate::context::Context;
use crate::geometry::Assignment;
use crate::numeric::Sum;
use crate::tuning;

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
    pub assignment: Assignment,
    weights: Vec<f64>,
    open: usize,
    fixed: usize,
    /// What the open sites cost of their own, and the fixed ones among them.
    site_costs: (f64, f64),
    /// What each client would pay at the nearest fixed center, which no price may exceed.
    ceilings: Vec<f64>,
}

pub(crate) struct Proof<C> {
    pub bound: f64,
    /// Centers, beside the fixed ones, to which the prices point.
    pub hint: Vec<C>,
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
        let scaled = if self.opening_cost > 0.0 {
            (paid - doubt) * (self.opening_cost / (highest + doubt)).min(1.0)
        } else {
            0.0
        };
        (direct.max(scaled).max(0.0) + self.fixed_cost) * (1.0 - 4.0 * f64::EPSILON)
    }
}

impl Incumbent {
    /// `at_fixed` gives each client's cost at the nearest fixed center, and is called only if there is one.
    pub fn new(
        assignment: Assignment,
        weights: Vec<f64>,
        open: usize,
        fixed: usize,
        at_fixed: impl FnOnce() -> Vec<f64>,
    ) -> Self {
        let mut ceilings = if fixed > 0 { at_fixed() } else { vec![f64::INFINITY; weights.len()] };
        ceilings
            .iter_mut()
            .zip(&weights)
            .filter(|(_, weight)| was_raised(**weight))
            .for_each(|(ceiling, _)| *ceiling = 0.0);
        Self { assignment, weights, open, fixed, site_costs: (0.0, 0.0), ceilings }
    }

    pub fn with_site_costs(self, open: f64, fixed: f64) -> Self {
        Self { site_costs: (open, fixed), ..self }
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
            (tuning::OWN_COST_SHARE * costs[client]
                + self.weights[client] / mass * (surplus + (1.0 - tuning::OWN_COST_SHARE) * total))
                .min(self.ceilings[client])
        };
        (0..labels.len()).map(price).collect()
    }
}

/// Improves prices in rounds, with less smoothing in each, and keeps the best bound. It is valid whenever it stops.
/// `enough` says whether a bound proves the incumbent optimal.
pub(crate) fn prove<P: Places>(
    places: &mut P,
    incumbent: &Incumbent,
    plan: Proving,
    context: Context,
    enough: impl Fn(f64) -> bool,
) -> Proof<P::Center> {
    let (Context { objective, monitor, .. }, n) = (context, incumbent.weights.len());
    let cost = objective.total(incumbent.assignment.total() + incumbent.site_costs.0, incumbent.open);
    let affordable = if objective.opening_cost() > 0.0 {
        (cost * (1.0 + 1e-9) / objective.opening_cost()) as usize
    } else {
        usize::MAX
    };
    let valuer = Valuer {
        count: objective.max_centers().min(affordable).saturating_sub(incumbent.fixed).min(n),
        opening_cost: objective.opening_cost(),
        fixed_cost: objective.total(incumbent.site_costs.1, incumbent.fixed),
        rounding: (n as f64 + places.rounding_steps() * objective.loss().power() + 64.0) * f64::EPSILON,
    };
    let unit = cost / incumbent.open as f64;
    let mut proof = Proof { bound: valuer.fixed_cost, hint: Vec::new() };
    if valuer.count == 0 {
        proof.bound = (proof.bound + incumbent.ceilings.iter().sum::<f64>()) * (1.0 - valuer.rounding);
    }
    if valuer.count == 0 || !unit.is_normal() {
        return proof;
    }

    let rent = objective.opening_cost() + incumbent.site_costs.0 / incumbent.open as f64;
    let mut prices = incumbent.first_prices(if rent > 0.0 { rent } else { tuning::FIRST_SURPLUS * unit });
    let mut level = f64::NEG_INFINITY;
    let usual = incumbent.first_prices(tuning::FIRST_SURPLUS * unit);
    for round in 0..plan.rounds {
        let temperature = tuning::PROOF_SMOOTHING.0 * tuning::PROOF_SMOOTHING.1.powi(round as i32);
        let scales: Vec<f64> =
            prices.iter().zip(&usual).map(|(price, usual)| (0.5 * (price + usual) / unit).max(1e-12)).collect();
        let wishes: Vec<f64> = (0..n)
            .map(|client| (prices[client] + tuning::PRICE_ROOM * scales[client] * unit).min(incumbent.ceilings[client]))
            .collect();
        let progress = round as f64 / plan.rounds as f64;
        let tolerance = tuning::PROOF_TOLERANCES.0 * temperature * unit;
        let surveyed = monitor
            .report(progress)
            .is_none()
            .then(|| places.survey(&Round { prices: &prices, wishes: &wishes, level, tolerance, unit }));
        let Some((columns, limits)) = surveyed.flatten() else { break };

        let smoothing = Smoothing {
            temperature,
            widths: scales.iter().map(|scale| (scale * temperature.powf(tuning::BEND_POWER)) as f32).collect(),
            count: valuer.count as f64,
            opening_cost: objective.opening_cost() / unit,
        };
        let in_units = |values: &[f64]| values.iter().map(|value| value / unit).collect::<Vec<_>>();
        let (mut local, ascent) = (in_units(&prices), Ascent { limits: &in_units(&limits), scales: &scales });
        // Under a time limit, the valuation and the later rounds must get their turn.
        let used = monitor.time_used();
        let until = used + (1.0 - used) / (1 + plan.rounds - round) as f64;
        let evaluate = |prices: &[f64]| monitor.poll_at(until).is_none().then(|| columns.evaluate(prices, &smoothing));
        let Some(reached) = ascent.climb(&mut local, plan.evaluations, evaluate) else { break };
        prices = local.iter().zip(&limits).map(|(price, &limit)| (price * unit).min(limit)).collect();
        level = reached.level * unit;

        let mut now = 0.0;
        for prices in std::iter::once(prices.clone()).chain(places.tightened(&prices)) {
            now = valuer.bound(places, &prices, tuning::PROOF_TOLERANCES.1 * temperature * unit).max(now);
        }
        proof.bound = proof.bound.max(now);
        proof.hint = places.centers(&columns.rounded(&local, &reached.shares, valuer.count));
        if enough(proof.bound) {
            break;
        }
    }
    proof
}
