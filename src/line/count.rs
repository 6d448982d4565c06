//! The search for the price at which the cheapest cuts make k runs.

use super::costs::Costs;
use super::priced::Table;
use super::sorted::Cuts;
use crate::objective::Objective;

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

/// The best cuts for an objective, with `guess` as the first price to try; `None` if the table's poll declines.
pub(super) fn best_cuts(table: &mut Table<impl Costs>, objective: Objective, mut guess: f64) -> Option<Priced> {
    let (k, opening) = (objective.max_centers(), objective.opening_cost());
    let values = table.values();
    let mut fewer = Priced::new(vec![0, values], f64::INFINITY, &mut table.costs);
    if k == 1 {
        return Some(fewer);
    }
    let cuts = if opening > 0.0 { table.cheapest(opening)? } else { (0..=values).collect() };
    let mut more = Priced::new(cuts, opening, &mut table.costs);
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
        let found = Priced::new(table.cheapest(price)?, price, &mut table.costs);
        if found.runs() <= k && price > DROWNING * found.cost.max(more.price) && found.cost > 0.0 {
            guess = found.cost.max(2.0 * more.price);
            continue;
        }
        if found.runs() == k {
            return Some(found);
        }
        if !is_guess && !(fewer.runs() + 1..more.runs()).contains(&found.runs()) {
            return Some(Priced::new(splice(&fewer.cuts, &more.cuts, k), price, &mut table.costs));
        }
        // Steps grow until they pass k, and then shrink.
        let has_more = found.runs() > k;
        exponent *= had_more.replace(has_more).map_or(1.0, |had| if had == has_more { 2.0 } else { 0.5 });
        guess = price * (found.runs() as f64 / k as f64).powf(exponent);
        *(if has_more { &mut more } else { &mut fewer }) = found;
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
