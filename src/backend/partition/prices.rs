//! Prices on clusters, under which rows that each take their cheapest nearly keep to a limit on size.

use crate::backend::blocks::{CANDIDATES, Measures};
use crate::numeric::hartigan::Mergeable;
use crate::numeric::{Grouped, parallel};
use crate::objective::SizeLimit;

tuned! {
    /// Setting prices.
    PRICING: PriceTuning;
    /// Rounds of new prices in a pass.
    rounds: usize = 3,
    /// The share that a price moves of the way to where its limit would just hold, as the others move too.
    damping: f32 = 0.8,
    /// The share of a full cluster's price that each place in a twin is worth.
    room_share: f64 = 0.25,
    /// What a row loses by changing clusters beside the price, in spreads of a usual row's cost.
    displacement: f64 = 1.0,
}

/// Rows whose offers one thread compares at a time.
const PART_ROWS: usize = 1 << 15;

pub(super) struct Prices {
    limit: SizeLimit,
    /// For each cluster, in the units of the measures. It is below 0 where rows must be drawn in.
    pub of: Vec<f32>,
    /// What a usual row loses by changing clusters.
    displacement: f64,
}

/// A row's two cheapest clusters with what they ask of it.
#[inline(always)]
fn cheapest(costs: &Measures, candidates: &[u32; CANDIDATES], prices: &[f32]) -> [(f32, u32); 2] {
    let mut best = [(f32::INFINITY, candidates[0]); 2];
    for (&cost, &cluster) in costs.iter().zip(candidates) {
        let offer = (cost + prices[cluster as usize], cluster);
        let second = std::hint::select_unpredictable(offer.0 < best[1].0 && cluster != best[0].1, offer, best[1]);
        best = std::hint::select_unpredictable(offer.0 < best[0].0, [offer, best[0]], [best[0], second]);
    }
    best
}

impl Prices {
    /// `spread` is by how much a usual row's costs at nearby clusters differ.
    pub fn new(limit: SizeLimit, clusters: usize, spread: f64) -> Self {
        Self { limit, of: vec![0.0; clusters], displacement: PRICING.displacement * spread }
    }

    /// The cluster that a row with these `costs` at its `candidates` takes.
    pub fn choice(&self, costs: &Measures, candidates: &[u32; CANDIDATES]) -> u32 {
        cheapest(costs, candidates, &self.of)[0].1
    }

    /// Moves the prices toward those at which the limit holds. A least size counts only once `are_merged` all splits.
    ///
    /// A row is taken to find some cluster elsewhere that asks no more than its dearest candidate does now. Full
    /// clusters that are each other's candidates would otherwise raise their prices without end.
    pub fn adjust(&mut self, costs: &[Measures], candidates: &[[u32; CANDIDATES]], are_merged: bool) {
        let limit = SizeLimit { least: if are_merged { self.limit.least } else { 0 }, ..self.limit };
        let parts = || costs.chunks(PART_ROWS).zip(candidates.chunks(PART_ROWS));
        let elsewhere = parallel::map(parts(), |(costs, candidates)| {
            let dearest = |(costs, candidates): (&Measures, &[u32; CANDIDATES])| {
                costs.iter().zip(candidates).map(|(cost, &at)| cost + self.of[at as usize]).fold(f32::MIN, f32::max)
            };
            Vec::from_iter(costs.iter().zip(candidates).map(dearest))
        });
        for _ in 0..PRICING.rounds {
            // For each cluster, the rises in its price at which rows would leave it. A fall draws others in.
            let margins = &parallel::map(parts().zip(&elsewhere), |((costs, candidates), elsewhere)| {
                let mut margins = Vec::with_capacity(2 * costs.len());
                for ((costs, candidates), elsewhere) in costs.iter().zip(candidates).zip(elsewhere) {
                    let [(first, taken), (second, other)] = cheapest(costs, candidates, &self.of);
                    margins.push((taken as usize, second.min(*elsewhere) - first));
                    margins.extend((second < f32::INFINITY).then(|| (other as usize, first.min(*elsewhere) - second)));
                }
                Grouped::new(margins.iter().copied(), self.of.len())
            });
            parallel::for_each(self.of.chunks_mut(64).zip((0..).step_by(64)), |(prices, first)| {
                for (price, cluster) in prices.iter_mut().zip(first..) {
                    let wanted = fitting_price(*price, &mut Grouped::gather(margins, cluster), limit);
                    *price = if wanted == 0.0 { 0.0 } else { *price + PRICING.damping * (wanted - *price) };
                }
            });
        }
    }

    /// What it costs to bring a cluster of this size, at this price, within the limit.
    fn penalty(&self, size: usize, price: f32) -> f64 {
        (f64::from(price.abs()) + self.displacement) * self.limit.violation(size as i64) as f64
    }

    /// What a split is worth beside its fall in cost.
    pub fn worth_of_split(&self, cluster: usize, size: usize, leaving: usize) -> f64 {
        let (price, room) = (self.of[cluster], PRICING.room_share * size.min(self.limit.most as usize) as f64);
        let over = |size: usize| if size as i64 > self.limit.most { self.penalty(size, price) } else { 0.0 };
        room * f64::from(price) + over(size) - over(leaving) - over(size - leaving)
    }
}

/// The price nearest to 0 at which a cluster keeps to the limit, as far as the `margins` at its `price` tell.
fn fitting_price(price: f32, margins: &mut [f32], limit: SizeLimit) -> f32 {
    // Halfway between the margins of the last row that is to stay and the first that is to go.
    let mut holding = |size: i64| match usize::try_from(size).ok().filter(|&size| size < margins.len()) {
        Some(size) => {
            let (staying, &mut going, _) = margins.select_nth_unstable_by(size, |a, b| b.total_cmp(a));
            price + going.midpoint(staying.iter().copied().reduce(f32::min).unwrap_or(going))
        }
        None => price + margins.iter().copied().fold(0.0, f32::min) * 1.5 - 0.25 * price.max(0.0),
    };
    let (lowest, highest) = (holding(limit.most), if limit.least > 0 { holding(limit.least) } else { 0.0 });
    let wanted = if lowest > 0.0 { lowest } else { highest.min(0.0) };
    if wanted.is_finite() { wanted } else { price }
}

/// Means whose merges also pay for the limit.
pub(super) struct Limited<'a, M> {
    pub means: &'a mut M,
    pub prices: &'a mut Prices,
    pub sizes: Vec<usize>,
}

impl<M: Mergeable> Mergeable for Limited<'_, M> {
    fn merging_costs(&self, cluster: u32, members: &[u32], others: &[u32]) -> (Vec<f64>, usize) {
        let ((mut costs, work), Self { prices, sizes, .. }) =
            (self.means.merging_costs(cluster, members, others), self);
        for (cost, &other) in costs.iter_mut().zip(others) {
            let [one, other] = [cluster, other].map(|at| (sizes[at as usize], prices.of[at as usize]));
            let (both, apart) = (prices.penalty(one.0 + other.0, one.1.max(other.1)), [one, other]);
            *cost =
                (*cost + both - apart.map(|(size, price)| prices.penalty(size, price)).iter().sum::<f64>()).max(0.0);
        }
        (costs, work)
    }

    fn absorb(&mut self, staying: usize, going: usize, members: &[u32]) {
        self.means.absorb(staying, going, members);
        self.sizes[staying] += self.sizes[going];
        self.prices.of[staying] = self.prices.of[staying].max(self.prices.of[going]);
    }

    fn renumber(&mut self, cluster: usize, number: usize, members: &[u32]) {
        self.means.renumber(cluster, number, members);
        self.prices.of.swap(cluster, number);
    }

    fn truncate(&mut self, count: usize) {
        self.means.truncate(count);
        self.prices.of.truncate(count);
    }
}
