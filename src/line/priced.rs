//! The cheapest cuts when each run has a price, and the search for the price at which they make k runs.

use std::ops::Range;

use super::costs::Costs;
use super::sorted::Cuts;
use super::tuning::LINE;
use crate::numeric::parallel::TASK_VALUES;
use crate::objective::Objective;

/// Totals within this factor are a tie, which the later start wins. Rounding in one large total could otherwise rule
/// out a start that is the best by far for an earlier, smaller one.
const TIE: f64 = 1.0 + 1e-13;
/// A price more than this many times the cost of a solution drowns the cost's last digits.
const DROWNING: f64 = 16.0;
/// Prices stay finite, even where one site for all values would cost more than an `f64` holds.
const HIGHEST_PRICE: f64 = 1e290;

/// Cuts that are the cheapest at a price.
pub(super) struct Priced {
    pub cuts: Cuts,
    pub price: f64,
    /// Without the price.
    pub cost: f64,
}

impl Priced {
    fn new(cuts: Cuts, price: f64, costs: &mut impl Costs) -> Self {
        Self { cost: costs.total(&cuts), cuts, price }
    }

    pub fn runs(&self) -> usize {
        self.cuts.len() - 1
    }
}

/// Is told the share of a pass that is done, and says whether to go on.
pub(super) type Poll<'a> = &'a dyn Fn(f64) -> bool;

/// The best solution for each prefix of the values.
pub(super) struct Table<'a, C> {
    costs: C,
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

    fn values(&self) -> usize {
        self.starts.len() - 1
    }

    /// The best cuts for an objective, with `guess` as the first price to try; `None` if the poll declines.
    pub fn best_cuts(mut self, objective: Objective, mut guess: f64) -> Option<Priced> {
        let (k, opening) = (objective.max_centers(), objective.opening_cost());
        let values = self.values();
        let mut fewer = Priced::new(vec![0, values], f64::INFINITY, &mut self.costs);
        if k == 1 {
            return Some(fewer);
        }
        let cuts = if opening > 0.0 { self.cheapest(opening)? } else { (0..=values).collect() };
        let mut more = Priced::new(cuts, opening, &mut self.costs);
        if more.runs() <= k {
            return Some(more);
        }
        // Where values are spread smoothly the cost falls as k^-power, and so the price as k^-(power + 1).
        let (mut exponent, mut had_more) = (objective.loss().power() + 1.0, None);
        loop {
            // At this price both cost the same, so any solution that is cheaper still has a number of runs between theirs.
            let even = (fewer.cost - more.cost).max(0.0) / (more.runs() - fewer.runs()) as f64;
            // No run can save more than there is to pay.
            let is_guess = more.price < guess && guess < fewer.price.min(fewer.cost);
            let price = if is_guess { guess } else { even.min(HIGHEST_PRICE) };
            let found = Priced::new(self.cheapest(price)?, price, &mut self.costs);
            if found.runs() <= k && price > DROWNING * found.cost.max(more.price) && found.cost > 0.0 {
                guess = found.cost.max(2.0 * more.price);
                continue;
            }
            if found.runs() == k {
                return Some(found);
            }
            if !is_guess && !(fewer.runs() + 1..more.runs()).contains(&found.runs()) {
                return Some(Priced::new(splice(&fewer.cuts, &more.cuts, k), price, &mut self.costs));
            }
            // Steps grow until they pass k, and then shrink.
            let has_more = found.runs() > k;
            exponent *= had_more.replace(has_more).map_or(1.0, |had| if had == has_more { 2.0 } else { 0.5 });
            guess = price * (found.runs() as f64 / k as f64).powf(exponent);
            *(if has_more { &mut more } else { &mut fewer }) = found;
        }
    }

    /// The cuts with the least cost plus `price` for each run; `None` if the poll declines.
    ///
    /// Each round guesses that the next ends all have their best starts among the known ones. If that holds for the
    /// last of them, it holds for all.
    fn cheapest(&mut self, price: f64) -> Option<Cuts> {
        (self.price, self.totals[0]) = (price, price);
        let mut known = 0;
        while known < self.values() {
            let first = self.starts[known] as usize;
            let mut last = self.values().min(known + 1 + (LINE.stride * (known - first) as f64) as usize);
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

/// Cuts into `k` runs from cuts into fewer and into more, which are optimal if both of those are at one price.
///
/// Where a run of `more` lies within one of `fewer`, the two can trade all that follows at no loss, by the quadrangle
/// inequality. `more` gains its lead one such run at a time, so some trade gives any count between theirs.
fn splice(fewer: &[usize], more: &[usize], k: usize) -> Cuts {
    let lead = k + 1 - fewer.len();
    let kept = (1..fewer.len()).take_while(|&at| more[at + lead] > fewer[at]).count() + 1;
    [&more[..kept + lead], &fewer[kept..]].concat()
}
