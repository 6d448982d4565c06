//! The cheapest cuts when each run has a price.

use std::ops::Range;

use super::costs::Costs;
use super::sorted::Cuts;
use crate::numeric::parallel::TASK_VALUES;
use crate::tuning;

/// Totals within this factor are a tie, which the later start wins. Rounding in one large total could otherwise rule
/// out a start that is the best by far for an earlier, smaller one.
const TIE: f64 = 1.0 + 1e-13;

/// Is told the share of a pass that is done, and says whether to go on.
pub(super) type Poll<'a> = &'a dyn Fn(f64) -> bool;

/// The best solution for every first so many values.
pub(super) struct Table<'a, C> {
    pub costs: C,
    /// With the price of the run that follows.
    totals: Vec<f64>,
    /// Where its last run starts.
    starts: Vec<u32>,
    price: f64,
    goes_on: Poll<'a>,
    unpolled_work: usize,
}

impl<'a, C: Costs> Table<'a, C> {
    pub fn new(costs: C, values: usize, goes_on: Poll<'a>) -> Self {
        let (totals, starts) = (vec![0.0; values + 1], vec![0; values + 1]);
        Self { costs, totals, starts, price: 0.0, goes_on, unpolled_work: 0 }
    }

    pub fn values(&self) -> usize {
        self.starts.len() - 1
    }

    /// The cuts with the least cost plus `price` for each run; `None` if the poll declines.
    ///
    /// Each round guesses that the next ends all have their best starts among the known ones. If that holds for the
    /// last of them, it holds for all.
    pub fn cheapest(&mut self, price: f64) -> Option<Cuts> {
        (self.price, self.totals[0]) = (price, price);
        let mut known = 0;
        while known < self.values() {
            let first = self.starts[known] as usize;
            let mut last = self.values().min(known + 1 + (tuning::LINE_STRIDE * (known - first) as f64) as usize);
            self.costs.focus(first..last, known);
            self.fill(first..known + 1, known + 1..last + 1)?;
            while last > known + 1 && self.has_better_start(known + 1, last)? {
                last = known.midpoint(last);
            }
            known = last;
        }
        let back = std::iter::successors(Some(known), |&end| (end > 0).then(|| self.starts[end] as usize));
        let mut cuts: Cuts = back.collect();
        cuts.reverse();
        Some(cuts)
    }

    /// Gives each of some ends the best of some starts. That of the middle end divides the starts for the others.
    fn fill(&mut self, starts: Range<usize>, ends: Range<usize>) -> Option<()> {
        let end = ends.start.midpoint(ends.end);
        let (total, start) = self.best_start(starts.clone(), end)?;
        (self.totals[end], self.starts[end]) = (total + self.price, start as u32);
        if ends.start < end {
            self.fill(starts.start..start + 1, ends.start..end)?;
        }
        if end + 1 < ends.end {
            self.fill(start..starts.end, end + 1..ends.end)?;
        }
        Some(())
    }

    /// Whether a run to `end` could as well start at `first` or later.
    fn has_better_start(&mut self, first: usize, end: usize) -> Option<bool> {
        self.costs.focus(first..end, end - 1);
        Some(self.best_start(first..end, end)?.0 + self.price <= self.totals[end] * TIE)
    }

    #[inline(always)]
    fn best_start(&mut self, starts: Range<usize>, end: usize) -> Option<(f64, usize)> {
        self.unpolled_work += starts.len() * C::work(end - starts.start);
        if self.unpolled_work > TASK_VALUES {
            self.unpolled_work = 0;
            (self.goes_on)(starts.start as f64 / self.values() as f64).then_some(())?;
        }
        let (mut least, mut best) = (f64::INFINITY, starts.start);
        for (start, before) in starts.clone().zip(&self.totals[starts]) {
            let total = before + self.costs.of(start, end);
            best = std::hint::select_unpredictable(total <= least * TIE, start, best);
            least = if total < least { total } else { least };
        }
        Some((least, best))
    }
}
