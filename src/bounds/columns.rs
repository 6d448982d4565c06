//! The smoothed bound as a function of the prices, on a working set of places.

use rayon::prelude::*;

use super::tuning::BOUNDS;
use crate::numeric::parallel;

/// The bytes that one client-site pair takes at most, while columns are being generated.
pub(super) const PAIR_BYTES: usize = 32;

/// One place, with the clients that might pay more than they cost there.
pub(crate) struct Column<P> {
    pub place: P,
    pub clients: Vec<u32>,
    pub costs: Vec<f32>,
    /// Added to the surplus: for a column that stands for a whole box or, below 0, for a site's own cost.
    pub bonus: f32,
}

/// How the corners of the bound are rounded off, so that a quasi-Newton method can climb it.
pub(super) struct Smoothing {
    /// Replaces the best few places by a softmax.
    pub temperature: f64,
    /// For each client, the half-width of the bend in max(0, price - cost).
    pub widths: Vec<f32>,
    pub count: f64,
    pub opening_cost: f64,
}

pub(super) struct Evaluation {
    pub value: f64,
    pub gradient: Vec<f64>,
    /// How far each place is open.
    pub shares: Vec<f64>,
    pub level: f64,
}

/// A price plus the half-width of its bend, and the reciprocal of the bend's whole width.
type Offer = [f32; 2];

impl<P> Column<P> {
    #[inline(always)]
    fn surplus(&self, offers: &[Offer]) -> f64 {
        const STRIP: usize = 16;
        let term = |[raised, sharpness]: Offer, cost: f32| {
            let excess = if raised > cost { raised - cost } else { 0.0 };
            let slope = if excess * sharpness < 1.0 { excess * sharpness } else { 1.0 };
            slope * (excess - 0.5 * slope / sharpness)
        };
        let ((clients, last_clients), (costs, last_costs)) =
            (self.clients.as_chunks::<STRIP>(), self.costs.as_chunks::<STRIP>());
        let mut sums = [0.0; STRIP];
        for (clients, costs) in clients.iter().zip(costs) {
            let mut gathered = [[0.0; 2]; STRIP];
            for lane in 0..STRIP {
                gathered[lane] = offers[clients[lane] as usize];
            }
            for lane in 0..STRIP {
                sums[lane] += term(gathered[lane], costs[lane]);
            }
        }
        let rest: f32 =
            last_clients.iter().zip(last_costs).map(|(&client, &cost)| term(offers[client as usize], cost)).sum();
        sums.iter().map(|&sum| f64::from(sum)).sum::<f64>() + f64::from(rest + self.bonus)
    }
}

pub(super) fn evaluate<P: Sync>(columns: &[Column<P>], prices: &[f64], smoothing: &Smoothing) -> Evaluation {
    /// A fixed number, so that sums do not depend on the threads.
    const PARTS: usize = 8;
    let offers: Vec<Offer> =
        prices.iter().zip(&smoothing.widths).map(|(&price, &width)| [price as f32 + width, 0.5 / width]).collect();
    let surplus = |column: &Column<P>| vectorized!(column.surplus(&offers));
    let mut shares: Vec<f64> = columns.par_iter().with_min_len(64).map(surplus).collect();
    let (temperature, highest) = (smoothing.temperature, shares.iter().copied().fold(0.0, f64::max));
    shares.iter_mut().for_each(|share| {
        *share = if *share > highest - 25.0 * temperature { ((*share - highest) / temperature).exp() } else { 0.0 }
    });
    let mass: f64 = shares.iter().sum();
    let level = (highest + temperature * (mass / smoothing.count).ln()).max(smoothing.opening_cost);
    let factor = ((highest - level) / temperature).exp();
    shares.iter_mut().for_each(|share| *share *= factor);

    let served = |part: usize| {
        let mut served = vec![0.0f32; prices.len()];
        for (column, &share) in
            columns.iter().zip(&shares).skip(part).step_by(PARTS).filter(|(_, share)| **share > 1e-7)
        {
            for (&client, &cost) in column.clients.iter().zip(&column.costs) {
                let [raised, sharpness] = offers[client as usize];
                served[client as usize] += share as f32 * ((raised - cost) * sharpness).clamp(0.0, 1.0);
            }
        }
        served
    };
    let mut gradient = vec![1.0; prices.len()];
    for served in parallel::map(0..PARTS, served) {
        gradient.iter_mut().zip(served).for_each(|(gradient, served)| *gradient -= f64::from(served));
    }
    let value =
        prices.iter().sum::<f64>() - smoothing.count * (level - smoothing.opening_cost) - temperature * mass * factor;
    Evaluation { value, gradient, shares, level }
}

/// Up to `count` places that are far open and share few clients: the solution to which the prices point.
pub(super) fn rounded<P: Copy>(columns: &[Column<P>], prices: &[f64], shares: &[f64], count: usize) -> Vec<P> {
    let mut order: Vec<usize> = (0..shares.len()).filter(|&at| shares[at] > 1e-6).collect();
    order.sort_by(|&a, &b| shares[b].total_cmp(&shares[a]));
    let (mut chosen, mut covered) = (Vec::new(), vec![false; prices.len()]);
    for overlap in BOUNDS.rounding_overlaps {
        for &at in &order {
            let Column { place, clients, costs, .. } = &columns[at];
            let clients = clients.iter().map(|&client| client as usize);
            let terms = clients.zip(costs).map(|(client, &cost)| (client, prices[client] - f64::from(cost)));
            let terms = terms.filter(|term| term.1 > 0.0);
            let (all, taken) = terms.clone().fold((0.0, 0.0), |(all, taken), (client, term)| {
                (all + term, taken + if covered[client] { term } else { 0.0 })
            });
            if chosen.len() < count && taken < overlap * all {
                terms.for_each(|(client, _)| covered[client] = true);
                chosen.push(*place);
            }
        }
    }
    chosen
}
