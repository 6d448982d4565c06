//! The best center of one run, from its values alone.

use super::sorted::{Value, mean};
use crate::numeric::Sum;
use crate::objective::Loss;

/// The pulls on a center balance to this share of their sum. Its cost is then exact to the square of that.
const BALANCE: f64 = 1e-8;
/// More steps than bisection needs to pass every value and then every bit of an `f64`.
const MOST_STEPS: usize = 200;

/// Where centers may lie, and what it costs to reach them.
#[derive(Clone, Copy)]
pub(super) struct Centers<'a> {
    pub loss: Loss,
    /// In rising order; none where centers are free.
    pub sites: &'a [f64],
}

impl Centers<'_> {
    pub fn best(self, run: &[Value]) -> f64 {
        let free = match self.loss {
            loss if loss.is_linear() => median(run),
            loss if loss.is_squared() => mean(run).at,
            loss => descend(run, loss.power(), mean(run).at).0,
        };
        if self.sites.is_empty() { free } else { self.best_site(run, free).0 }
    }

    pub fn cost(self, run: &[Value], center: f64) -> f64 {
        run.iter().map(|value| value.weight * self.loss.of_distance((value.at - center).abs())).collect::<Sum>().total()
    }

    /// The cost of a run if its center were not rounded, which shows where the values differ only in their last digits.
    pub fn least_cost(self, run: &[Value]) -> f64 {
        let center = self.best(run);
        if !self.sites.is_empty() {
            return self.cost(run, center);
        }
        let centered: Vec<Value> = run.iter().map(|&value| Value { at: value.at - center, ..value }).collect();
        self.cost(&centered, self.best(&centered))
    }

    /// The best site of a run whose best center is `free`, and its cost.
    pub fn best_site(self, run: &[Value], free: f64) -> (f64, f64) {
        let below = self.sites.partition_point(|&site| site < free);
        let [low, high] = self.beside(below).map(|site| (site, self.cost(run, site)));
        if high.1 < low.1 { high } else { low }
    }

    /// The sites on either side of a place with `below` sites below it. The cost of a run is convex, so one of those
    /// beside its best center is its best site.
    #[inline]
    pub fn beside(self, below: usize) -> [f64; 2] {
        [self.sites[below.saturating_sub(1)], self.sites[below.min(self.sites.len() - 1)]]
    }
}

fn median(run: &[Value]) -> f64 {
    let mut ahead = run.iter().map(|value| value.weight).sum::<f64>() / 2.0;
    let passed = run[..run.len() - 1].iter().take_while(|value| {
        ahead -= value.weight;
        ahead > 0.0
    });
    run[passed.count()].at
}

/// The best center for a power above 1 and its cost, by Newton's method from `guess`, with bisection where that fails.
pub(super) fn descend(run: &[Value], power: f64, guess: f64) -> (f64, f64) {
    let (first, last) = (run[0].at, run[run.len() - 1].at);
    // The optimum lies strictly between these.
    let (mut low, mut high) = (first.next_down(), last.next_up());
    let (mut at, mut last_step, mut stride) = (guess.max(first).min(last), f64::INFINITY, 1usize);
    let mut best = (at, f64::INFINITY);
    for _ in 0..MOST_STEPS {
        let Pulls { cost, net, gross, stiffness, underneath } = Pulls::on(at, run, power);
        best = if cost <= best.1 { (at, cost) } else { best };
        *(if net > 0.0 { &mut low } else { &mut high }) = at;
        // Any further away, the value under the center would alone outpull the rest.
        let reach = (net.abs() / underneath).powf(1.0 / (power - 1.0)).min(high - low);
        let is_balanced = net.abs() <= BALANCE * (power - 1.0).min(1.0).sqrt() * gross;
        if cost.is_finite() && (is_balanced || power * net.abs() * reach <= BALANCE * BALANCE * cost) {
            break;
        }
        let step = (net.abs() / ((power - 1.0) * stiffness)).min(reach);
        let mut next = at + step.copysign(net);
        if !(low < next && next < high && step < last_step / 2.0) {
            // Values come first, as a heavy one holds its center exactly, and near ones first, as guesses are good.
            let inside =
                &run[run.partition_point(|value| value.at <= low)..run.partition_point(|value| value.at < high)];
            let skipped = (stride - 1).min(inside.len() / 2);
            let value = if net > 0.0 { inside.get(skipped) } else { inside.iter().nth_back(skipped) };
            (next, stride) = (value.map_or(low.midpoint(high), |value| value.at), stride.saturating_mul(2));
        }
        if next == low || next == high {
            break;
        }
        (at, last_step) = (next, (next - at).abs());
    }
    best
}

/// The cost of a center and its derivatives, without their constant factors.
#[derive(Default)]
struct Pulls {
    cost: f64,
    /// The pull upward, less that downward.
    net: f64,
    /// The sum of both.
    gross: f64,
    stiffness: f64,
    /// The weight of the value on which the center lies, if any.
    underneath: f64,
}

impl Pulls {
    fn on(center: f64, run: &[Value], power: f64) -> Self {
        let mut sums = Self::default();
        for value in run {
            let distance = (value.at - center).abs();
            if distance == 0.0 {
                sums.underneath = value.weight;
                continue;
            }
            let pull = value.weight
                * match power {
                    1.5 => distance.sqrt(),
                    3.0 => distance * distance,
                    _ => distance.powf(power - 1.0),
                };
            sums.cost += pull * distance;
            sums.net += pull.copysign(value.at - center);
            sums.gross += pull;
            sums.stiffness += pull / distance;
        }
        sums
    }
}
