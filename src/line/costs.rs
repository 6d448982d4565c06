//! The cost of a run with its best center.
//!
//! Sums over the whole line would cancel under an offset, between far groups and beside a heavy value. So sums are
//! taken outward from a pivot, and serve only the runs that hold it: nothing outside a run enters its cost.

use std::ops::Range;

use super::center::{Centers, descend};
use super::sorted::Value;
use crate::numeric::Sum;

pub(super) trait Costs {
    /// Prepares for the runs within `window` that hold the value at `pivot`.
    fn focus(&mut self, window: Range<usize>, pivot: usize);

    /// The cost of such a run. It is quickest for one that differs little from the last.
    fn of(&mut self, start: usize, end: usize) -> f64;

    /// About how many values that reads, for a run of this length.
    fn work(_length: usize) -> usize {
        1
    }

    /// The cost of a solution.
    fn total(&mut self, cuts: &[usize]) -> f64 {
        let cost = |run: &[usize]| {
            self.focus(run[0]..run[1], run[0]);
            self.of(run[0], run[1])
        };
        cuts.windows(2).map(cost).collect::<Sum>().total()
    }
}

/// The runs of some values, with what is summed between the pivot and each cut of a window. The power decides what
/// that is.
pub(super) struct Runs<'a, T> {
    values: &'a [Value],
    centers: Centers<'a>,
    /// The place of the pivot.
    origin: f64,
    first: usize,
    sums: Vec<T>,
    /// What was found for the last run, where the search for the next starts.
    center: f64,
    median: usize,
    site: usize,
}

impl<'a, T: Copy + Default> Runs<'a, T> {
    pub fn new(values: &'a [Value], centers: Centers<'a>) -> Self {
        Self { values, centers, origin: 0.0, first: 0, sums: Vec::new(), center: 0.0, median: 0, site: 0 }
    }

    /// `add` takes the sums so far, the next value, and the place of the last. The pivot counts as above itself.
    #[inline]
    fn fill(&mut self, window: Range<usize>, pivot: usize, add: impl Fn(T, Value, f64) -> T) {
        (self.origin, self.first) = (self.values[pivot].at, window.start);
        self.sums.resize(window.len() + 1, T::default());
        let (below, above) = self.sums.split_at_mut(pivot - window.start);
        let start = (T::default(), self.origin);
        let step = |(sums, last), (slot, &value): (&mut T, &Value)| {
            *slot = add(sums, value, last);
            (*slot, value.at)
        };
        above[0] = T::default();
        above[1..].iter_mut().zip(&self.values[pivot..window.end]).fold(start, step);
        below.iter_mut().zip(&self.values[window.start..pivot]).rev().fold(start, step);
    }

    #[inline]
    fn to(&self, cut: usize) -> &T {
        &self.sums[cut - self.first]
    }
}

/// The first position in `range` that is not `below`, or its end, by a walk from the `last` answer.
#[inline]
fn seek(last: usize, range: Range<usize>, below: impl Fn(usize) -> bool) -> usize {
    let mut at = last.max(range.start).min(range.end);
    // Whether there is a first step is hard to predict, so it takes no branch.
    at += usize::from(at < range.end && below(at));
    while at < range.end && below(at) {
        at += 1;
    }
    while at > range.start && !below(at - 1) {
        at -= 1;
    }
    at
}

/// Power 2. The two sides of the pivot are joined by Chan's formula, whose terms are all positive.
pub(super) type Squares<'a> = Runs<'a, Side>;

#[derive(Clone, Copy, Default)]
pub(super) struct Side {
    weight: f64,
    /// The cost about the mean.
    scatter: f64,
    /// The distances from the mean to the pivot, and to the value furthest from it.
    inner: f64,
    outer: f64,
}

impl Costs for Squares<'_> {
    fn focus(&mut self, window: Range<usize>, pivot: usize) {
        self.fill(window, pivot, |side, value, last| {
            let (weight, distance) = (side.weight + value.weight, side.outer + (value.at - last).abs());
            let (inner, outer) = (side.inner + distance * (value.weight / weight), distance * (side.weight / weight));
            Side { weight, scatter: side.scatter + value.weight * distance * outer, inner, outer }
        });
    }

    #[inline(always)]
    fn of(&mut self, start: usize, end: usize) -> f64 {
        let (low, high) = (*self.to(start), *self.to(end));
        let (weight, apart) = (low.weight + high.weight, low.inner + high.inner);
        let scatter = low.scatter + high.scatter + low.weight * (high.weight / weight) * apart * apart;
        let sites = self.centers.sites;
        if sites.is_empty() {
            return scatter;
        }
        let [fall, rise] = [low, high].map(|side| side.inner * (side.weight / weight));
        let (origin, mean) = (self.origin, rise - fall);
        self.site = seek(self.site, 0..sites.len(), |site| sites[site] - origin < mean);
        let [down, up] = self.centers.beside(self.site).map(|site| (site - origin - mean).abs());
        // A heavy value on a site must not pay for the rounding of the mean.
        let miss = (down.min(up) - 8.0 * f64::EPSILON * (rise + fall)).max(0.0);
        scatter + weight * miss * miss
    }
}

/// Power 1, from the weights and moments on either side of the center.
/// They are negative below the pivot, and compensated, as a heavy median would wipe out the values beyond it.
pub(super) type Distances<'a> = Runs<'a, (Sum, Sum)>;

impl Distances<'_> {
    /// What some values pay to reach a center that lies to one side of them all.
    #[inline(always)]
    fn one_side(&self, start: usize, end: usize, center: f64) -> f64 {
        let (from, to) = (self.to(start), self.to(end));
        (to.1.since(from.1) - to.0.since(from.0) * (center - self.origin)).abs()
    }

    /// What a run pays more at a site than at its median. The median's own moment is left out, as it may be huge.
    fn detour(&self, run: Range<usize>, median: usize, site: f64) -> f64 {
        let weight = |start, end| self.to(end).0.since(self.to(start).0);
        let surplus = weight(run.start, median) - weight(median + 1, run.end);
        let Value { at: center, weight: own } = self.values[median];
        let (passed, lead) = if site < center {
            (run.start + self.values[run.start..median].partition_point(|value| value.at <= site)..median, -surplus)
        } else {
            let above = median + 1;
            (above..above + self.values[above..run.end].partition_point(|value| value.at < site), surplus)
        };
        (own + lead) * (site - center).abs() + 2.0 * self.one_side(passed.start, passed.end, site)
    }
}

impl Costs for Distances<'_> {
    fn focus(&mut self, window: Range<usize>, pivot: usize) {
        let origin = self.values[pivot].at;
        self.fill(window, pivot, |(mut weight, mut moment), value, _| {
            let signed = if value.at < origin { -value.weight } else { value.weight };
            weight.add(signed);
            moment.add(signed * (value.at - origin));
            (weight, moment)
        });
    }

    #[inline(always)]
    fn of(&mut self, start: usize, end: usize) -> f64 {
        let weight = |cut| self.to(cut).0.since(Sum::default());
        let half = (weight(start) + weight(end)) / 2.0;
        self.median = seek(self.median, start..end - 1, |at| weight(at + 1) < half);
        let (median, center, sites) = (self.median, self.values[self.median].at, self.centers.sites);
        let cost = self.one_side(start, median, center) + self.one_side(median + 1, end, center);
        if sites.is_empty() {
            return cost;
        }
        self.site = seek(self.site, 0..sites.len(), |site| sites[site] < center);
        let [down, up] = self.centers.beside(self.site).map(|site| self.detour(start..end, median, site));
        cost + down.min(up)
    }
}

/// Any other power. No sums serve for it, so every cost takes a few passes over the run.
pub(super) type Powers<'a> = Runs<'a, ()>;

impl Costs for Powers<'_> {
    fn focus(&mut self, _: Range<usize>, _: usize) {}

    fn of(&mut self, start: usize, end: usize) -> f64 {
        let run = &self.values[start..end];
        let (center, cost) = descend(run, self.centers.loss.power(), self.center);
        self.center = center;
        if self.centers.sites.is_empty() { cost } else { self.centers.best_site(run, center).1 }
    }

    fn work(length: usize) -> usize {
        length
    }
}
