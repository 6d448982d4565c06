//! What clients count toward the limits on a cluster's size.
//!
//! Demands are held as whole numbers of one unit, so that a load is the same in whatever order it is summed.

/// Demands that are no decimals have fewer units in all than 2 to this power. That resolves more than an `f64` does.
const TOTAL_BITS: f64 = 56.0;
/// The most places up to which decimals are exact.
const MOST_PLACES: i32 = 9;
/// The most units in all up to which they are.
const MOST_UNITS: f64 = 1e15;
/// The share by which a fraction may differ from the decimal that it was written as.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// The least and the most units of demand that a cluster may hold.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct SizeLimit {
    pub least: i64,
    pub most: i64,
}

impl SizeLimit {
    /// The units by which a load lies outside the limit.
    #[inline]
    pub fn violation(self, load: i64) -> i64 {
        (load - self.most).max(0) + (self.least - load).max(0)
    }

    /// The same limit, narrowed to loads that differ by at most one among `k` clusters.
    pub fn balanced(self, total: i64, k: usize) -> Self {
        let least = total / k as i64;
        Self { least: self.least.max(least), most: self.most.min(least + i64::from(total % k as i64 > 0)) }
    }

    /// The most clusters that can reach their least size with `total` units between them.
    pub fn most_clusters(self, total: i64) -> usize {
        total.checked_div(self.least).map_or(usize::MAX, |count| count as usize)
    }

    /// Whether clusters with these limits can hold just `total` units between them, if rows could be split.
    pub fn can_hold(limits: impl Iterator<Item = Self> + Clone, total: i64) -> bool {
        let sum = |end: fn(Self) -> i64| limits.clone().map(|limit| i128::from(end(limit))).sum::<i128>();
        (sum(|limit| limit.least)..=sum(|limit| limit.most)).contains(&total.into())
    }
}

/// Each client's demand in the largest unit that divides them all. So equal demands are 1 each.
pub(crate) struct Demands {
    pub units: Vec<i64>,
    pub total: i64,
    /// A unit is `common / scale` in the user's terms.
    common: f64,
    scale: f64,
    /// The share by which a load in units may be off.
    rounding: f64,
}

impl Demands {
    pub fn ones(clients: usize) -> Self {
        Self { units: vec![1; clients], total: clients as i64, common: 1.0, scale: 1.0, rounding: 0.0 }
    }

    /// The demands are not negative, and their sum is finite. Decimals count as written, so three of 0.1 fit in 0.3.
    pub fn new(demands: &[f64]) -> Self {
        let sum: f64 = demands.iter().sum();
        let is_whole = |value: f64| (value - value.round()).abs() <= ROUNDING * value;
        let mut powers =
            (0..=MOST_PLACES).map(|places| 10f64.powi(places)).take_while(|scale| sum * scale <= MOST_UNITS);
        let (scale, rounding) = match powers.find(|scale| demands.iter().all(|demand| is_whole(demand * scale))) {
            Some(scale) => (scale, if scale == 1.0 { 0.0 } else { ROUNDING }),
            None => (
                (TOTAL_BITS - sum.log2().ceil()).min(1022.0).exp2(),
                ROUNDING + demands.len() as f64 / TOTAL_BITS.exp2(),
            ),
        };
        let mut units: Vec<i64> = demands.iter().map(|demand| (demand * scale).round() as i64).collect();
        let common = units.iter().copied().fold(0, greatest_common_divisor).max(1);
        units.iter_mut().for_each(|units| *units /= common);
        Self { total: units.iter().sum(), units, common: common as f64, scale, rounding }
    }

    /// Whether no demand is more than one unit. Assignment is then a transportation problem, and solved exactly.
    pub fn are_unit(&self) -> bool {
        self.units.iter().all(|&units| units <= 1)
    }

    /// The most units within `size`, or all that there are.
    pub fn at_most(&self, size: f64) -> i64 {
        ((size * self.scale / self.common * (1.0 + self.rounding)).floor() as i64).min(self.total)
    }

    /// The fewest units that reach `size`, or one more than there are.
    pub fn at_least(&self, size: f64) -> i64 {
        ((size * self.scale / self.common * (1.0 - self.rounding)).ceil() as i64).min(self.total + 1)
    }

    /// A number of `units` in the user's terms.
    pub fn size(&self, units: i64) -> f64 {
        units as f64 * self.common / self.scale
    }
}

fn greatest_common_divisor(a: i64, b: i64) -> i64 {
    if a == 0 { b } else { greatest_common_divisor(b % a, a) }
}
