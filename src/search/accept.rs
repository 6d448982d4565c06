//! Choosing which priced moves to make.

use super::{Kind, Move, Quote, Space};
use crate::problem::Objective;

/// Unused openings and closings that wait for a partner from a later batch.
const WAITING: usize = 16;

/// A quote that has an action.
struct Offer<M> {
    delta: f64,
    action: M,
}

/// Accepts swaps, and matches the best openings with the cheapest closings.
pub(super) struct Market<M> {
    objective: Objective,
    /// Whether a center may move, which takes a swap size of two.
    pairs: bool,
    openings: Vec<Offer<M>>,
    closings: Vec<Offer<M>>,
    /// The deltas of the best opening and closing lately seen.
    best: [f64; 2],
}

impl<M: Move> Market<M> {
    pub fn new(objective: Objective, pairs: bool) -> Self {
        Self { objective, pairs, openings: Vec::new(), closings: Vec::new(), best: [f64::NEG_INFINITY; 2] }
    }

    /// The delta that a move of this kind must beat to be of use.
    pub fn break_even(&self, kind: Kind, open: usize) -> f64 {
        let price = self.objective.opening_cost;
        match kind {
            Kind::Swap(_) => 0.0,
            Kind::Open if open < self.objective.max_centers => -price,
            Kind::Open => -self.best[1],
            Kind::Close => price.max(-self.best[0]),
        }
    }

    /// Makes the moves of a batch that pay, the best first, and counts them.
    /// A swap may cost up to its target, and a pair up to `slack`.
    pub fn trade<S: Space<Move = M>>(&mut self, space: &mut S, quotes: Vec<Quote<M>>, slack: f64) -> u64 {
        let (mut swaps, mut best) = (Vec::new(), [f64::INFINITY; 2]);
        for Quote { request, delta, action } in quotes.into_iter().filter(|quote| quote.delta.is_finite()) {
            let offer = action.map(|action| Offer { delta, action });
            match request.kind {
                Kind::Swap(_) => swaps.extend(offer.filter(|_| delta < request.target)),
                Kind::Open => {
                    best[0] = best[0].min(delta);
                    self.openings.extend(offer);
                }
                Kind::Close => {
                    best[1] = best[1].min(delta);
                    self.closings.extend(offer);
                }
            }
        }
        for list in [&mut swaps, &mut self.openings, &mut self.closings] {
            list.sort_by(|a, b| a.delta.total_cmp(&b.delta));
        }
        let mut accepted = self.trade_singles(space);
        if self.pairs {
            accepted += self.trade_pairs(space, slack);
        }
        for offer in swaps {
            accepted += make(space, offer);
        }
        for (side, list) in [&mut self.openings, &mut self.closings].into_iter().enumerate() {
            list.retain(|offer| space.is_current(&offer.action));
            list.truncate(WAITING);
            let seen = list.first().map_or(best[side], |offer| offer.delta.min(best[side]));
            if seen.is_finite() {
                self.best[side] = seen;
            } else if self.best[side].is_infinite() {
                // There may be no such move at all, and its partners need a target by which to size their prices.
                self.best[side] = 0.0;
            }
        }
        accepted
    }

    fn trade_singles<S: Space<Move = M>>(&mut self, space: &mut S) -> u64 {
        let (price, mut accepted) = (self.objective.opening_cost, 0);
        while space.open() < self.objective.max_centers
            && self.openings.first().is_some_and(|offer| offer.delta < -price)
        {
            accepted += make(space, self.openings.remove(0));
        }
        while price > 0.0 && self.closings.first().is_some_and(|offer| offer.delta < price) {
            accepted += make(space, self.closings.remove(0));
        }
        accepted
    }

    fn trade_pairs<S: Space<Move = M>>(&mut self, space: &mut S, slack: f64) -> u64 {
        let mut accepted = 0;
        for opening in std::mem::take(&mut self.openings) {
            if !space.is_current(&opening.action) {
                continue;
            }
            let apart = |closing: &M| !closing.touched().iter().any(|slot| opening.action.touched().contains(slot));
            let mut paying = self.closings.iter().take_while(|closing| opening.delta + closing.delta < slack);
            match paying.position(|closing| space.is_current(&closing.action) && apart(&closing.action)) {
                Some(partner) => {
                    space.apply(self.closings.remove(partner).action);
                    // Both repairs may have opened the same site. The free place is then filled by a later opening.
                    accepted += make(space, opening);
                }
                None => self.openings.push(opening),
            }
        }
        accepted
    }
}

/// Applies an offer unless an earlier one took its clusters, and counts it.
fn make<S: Space>(space: &mut S, offer: Offer<S::Move>) -> u64 {
    let current = space.is_current(&offer.action);
    if current {
        space.apply(offer.action);
    }
    u64::from(current)
}
