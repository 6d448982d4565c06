//! Choosing which priced moves to make.

use super::audit::Audit;
use super::space::{Kind, Move, PricedMove, Space};
use crate::objective::{Change, Objective};
use crate::tuning;

/// A priced move that has an action.
struct Offer<M> {
    change: Change,
    action: M,
}

/// The openings or the closings.
struct Side<M> {
    /// Unused ones, the cheapest first, that wait for a partner.
    waiting: Vec<Offer<M>>,
    /// The least change in service cost that was lately seen.
    best: f64,
}

/// Accepts swaps, and matches the best openings with the cheapest closings.
pub(super) struct Acceptor<'a, M> {
    objective: Objective<'a>,
    /// Whether a center may move, which takes a swap size of two.
    pairs: bool,
    openings: Side<M>,
    closings: Side<M>,
}

impl<'a, M: Move> Acceptor<'a, M> {
    pub fn new(objective: Objective<'a>, pairs: bool) -> Self {
        let side = || Side { waiting: Vec::new(), best: f64::NEG_INFINITY };
        Self { objective, pairs, openings: side(), closings: side() }
    }

    /// The change in service cost that a move of this kind must beat to be of use, alone or with the best partner.
    pub fn break_even(&self, kind: Kind, open: usize) -> f64 {
        let alone = -self.objective.price(kind.change(0.0));
        match kind {
            Kind::Open if self.objective.room(open) == 0 => -self.closings.best,
            Kind::Close => alone.max(-self.openings.best),
            _ => alone,
        }
    }

    /// Makes the moves of a batch that pay, the best first, and counts them.
    /// A swap may cost up to its target, and a pair up to `slack`.
    pub fn accept<S: Space<Move = M>>(&mut self, space: &mut S, moves: Vec<PricedMove<M>>, slack: f64) -> u64 {
        let (objective, mut swaps, mut least) = (self.objective, Vec::new(), [f64::INFINITY; 2]);
        for PricedMove { request, change, action } in
            moves.into_iter().filter(|priced| priced.change.service.is_finite())
        {
            let offer = action.map(|action| Offer { change, action });
            let (side, least) = match request.kind {
                Kind::Swap(_) => {
                    swaps.extend(offer.filter(|_| objective.price(change) < request.target));
                    continue;
                }
                Kind::Open => (&mut self.openings, &mut least[0]),
                Kind::Close => (&mut self.closings, &mut least[1]),
            };
            *least = least.min(change.service);
            side.waiting.extend(offer);
        }
        for list in [&mut swaps, &mut self.openings.waiting, &mut self.closings.waiting] {
            list.sort_by(|a, b| a.change.service.total_cmp(&b.change.service));
        }
        let audit = &mut Audit::default();
        let mut accepted = self.accept_singles(space, audit);
        if self.pairs {
            accepted += self.accept_pairs(space, audit, slack);
        }
        for offer in swaps {
            accepted += make(space, audit, offer);
        }
        audit.check(space);
        self.openings.carry_over(space, least[0]);
        self.closings.carry_over(space, least[1]);
        accepted
    }

    fn accept_singles<S: Space<Move = M>>(&mut self, space: &mut S, audit: &mut Audit) -> u64 {
        let (objective, mut accepted) = (self.objective, 0);
        let pays = |side: &Side<M>| side.waiting.first().is_some_and(|offer| objective.price(offer.change) < 0.0);
        while objective.room(space.open()) > 0 && pays(&self.openings) {
            accepted += make(space, audit, self.openings.waiting.remove(0));
        }
        while !objective.wants_all_centers() && pays(&self.closings) {
            accepted += make(space, audit, self.closings.waiting.remove(0));
        }
        accepted
    }

    fn accept_pairs<S: Space<Move = M>>(&mut self, space: &mut S, audit: &mut Audit, slack: f64) -> u64 {
        let mut accepted = 0;
        for opening in std::mem::take(&mut self.openings.waiting) {
            if !space.is_current(&opening.action) {
                continue;
            }
            let apart = |closing: &M| !closing.touched().iter().any(|slot| opening.action.touched().contains(slot));
            let pays = |closing: &&Offer<M>| self.objective.price(opening.change + closing.change) < slack;
            let mut paying = self.closings.waiting.iter().take_while(pays);
            match paying.position(|closing| space.is_current(&closing.action) && apart(&closing.action)) {
                Some(partner) => {
                    make(space, audit, self.closings.waiting.remove(partner));
                    // Both repairs may have opened the same site. The free place is then filled by a later opening.
                    accepted += make(space, audit, opening);
                }
                None => self.openings.waiting.push(opening),
            }
        }
        accepted
    }
}

impl<M: Move> Side<M> {
    /// Keeps the best unused offers for the next batch. `least` is the least change of this batch, used or not.
    fn carry_over<S: Space<Move = M>>(&mut self, space: &S, least: f64) {
        self.waiting.retain(|offer| space.is_current(&offer.action));
        self.waiting.truncate(tuning::WAITING_MOVES);
        let seen = self.waiting.first().map_or(least, |offer| offer.change.service.min(least));
        if seen.is_finite() {
            self.best = seen;
        } else if self.best.is_infinite() {
            // There may be no such move at all, and its partners need a target by which to size their prices.
            self.best = 0.0;
        }
    }
}

/// Applies an offer unless an earlier one took its clusters, and counts it.
fn make<S: Space>(space: &mut S, audit: &mut Audit, Offer { change, action }: Offer<S::Move>) -> u64 {
    let is_current = space.is_current(&action);
    if is_current {
        audit.around(space, change, |space| space.apply(action));
    }
    u64::from(is_current)
}
