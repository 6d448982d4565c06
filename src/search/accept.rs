//! Choosing which priced moves to make.

use super::audit::Audit;
use super::space::{Kind, MoveOf, PricedMove, Space};
use crate::objective::{Change, Objective};

/// Unused openings and closings that wait for a partner from a later batch.
const WAITING_MOVES: usize = 16;

/// The openings or the closings.
struct Side<S: Space> {
    /// Unused ones, the cheapest first, that wait for a partner.
    waiting: Vec<MoveOf<S>>,
    /// The least change in service cost that was lately seen.
    best: f64,
}

/// Accepts swaps, and matches the best openings with the cheapest closings.
pub(super) struct Acceptor<'a, S: Space> {
    objective: Objective<'a>,
    /// Whether a center may move, which takes a swap size of two.
    pairs: bool,
    openings: Side<S>,
    closings: Side<S>,
}

impl<'a, S: Space> Acceptor<'a, S> {
    pub fn new(objective: Objective<'a>, pairs: bool) -> Self {
        let side = || Side { waiting: Vec::new(), best: f64::NEG_INFINITY };
        Self { objective, pairs, openings: side(), closings: side() }
    }

    /// The change in service cost that a move of this kind must beat to be of use, alone or with the best partner.
    pub fn break_even(&self, kind: Kind, open: usize) -> f64 {
        let alone = |centers| -self.objective.price(Change { service: 0.0, centers });
        match kind {
            Kind::Open if self.objective.room(open) == 0 => -self.closings.best,
            Kind::Open => alone(1),
            Kind::Close => alone(-1).max(-self.openings.best),
            Kind::Swap(_) => alone(0),
        }
    }

    /// Makes the moves of a batch that pay, the best first, and counts them.
    /// A swap may cost up to its target, and a pair up to `slack`.
    pub fn accept(&mut self, space: &mut S, moves: Vec<PricedMove<S>>, slack: f64) -> u64 {
        let (mut swaps, mut least) = (Vec::new(), [f64::INFINITY; 2]);
        for PricedMove { request, estimate, action } in moves {
            let service = action.as_ref().map_or(estimate, |action| action.change.service);
            let (side, least) = match request.kind {
                _ if !service.is_finite() => continue,
                Kind::Swap(_) => {
                    swaps.extend(action.filter(|action| self.objective.price(action.change) < request.target));
                    continue;
                }
                Kind::Open => (&mut self.openings, &mut least[0]),
                Kind::Close => (&mut self.closings, &mut least[1]),
            };
            *least = least.min(service);
            side.waiting.extend(action);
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
            accepted += audit.make(space, offer);
        }
        audit.check(space);
        self.openings.carry_over(space, least[0]);
        self.closings.carry_over(space, least[1]);
        accepted
    }

    fn accept_singles(&mut self, space: &mut S, audit: &mut Audit) -> u64 {
        let (objective, mut accepted) = (self.objective, 0);
        let pays = |side: &Side<S>| side.waiting.first().is_some_and(|offer| objective.price(offer.change) < 0.0);
        while objective.room(space.slots().open()) > 0 && pays(&self.openings) {
            accepted += audit.make(space, self.openings.waiting.remove(0));
        }
        while !objective.wants_all_centers() && pays(&self.closings) {
            accepted += audit.make(space, self.closings.waiting.remove(0));
        }
        accepted
    }

    fn accept_pairs(&mut self, space: &mut S, audit: &mut Audit, slack: f64) -> u64 {
        let mut accepted = 0;
        for opening in std::mem::take(&mut self.openings.waiting) {
            if !space.slots().is_current(&opening) {
                continue;
            }
            let apart = |closing: &MoveOf<S>| !closing.changes.iter().any(|(slot, _)| opening.touches(*slot));
            let pays = |closing: &&MoveOf<S>| self.objective.price(opening.change + closing.change) < slack;
            let mut paying = self.closings.waiting.iter().take_while(pays);
            match paying.position(|closing| space.slots().is_current(closing) && apart(closing)) {
                Some(partner) => {
                    audit.make(space, self.closings.waiting.remove(partner));
                    // Both repairs may have opened the same site. The free place is then filled by a later opening.
                    accepted += audit.make(space, opening);
                }
                None => self.openings.waiting.push(opening),
            }
        }
        accepted
    }
}

impl<S: Space> Side<S> {
    /// Keeps the best unused offers for the next batch. `least` is the least change of this batch, used or not.
    fn carry_over(&mut self, space: &S, least: f64) {
        self.waiting.retain(|offer| space.slots().is_current(offer));
        self.waiting.truncate(WAITING_MOVES);
        let seen = self.waiting.first().map_or(least, |offer| offer.change.service.min(least));
        if seen.is_finite() {
            self.best = seen;
        } else if self.best.is_infinite() {
            // There may be no such move at all, and its partners need a target by which to size their prices.
            self.best = 0.0;
        }
    }
}
