//! Whole rows of unequal demand, fitted within the limits by shifts and exchanges.
//!
//! Breaking a limit has a penalty for each unit, of its own at each center. It rises wherever the limit is still
//! broken, so an overload is passed on through full clusters until it finds room.

use super::offers::Offers;
use super::tuning::PACKING;
use crate::objective::SizeLimit;

/// The share of the terms of a change by which it must gain, or rounding would count as a gain.
const LEAST_GAIN: f64 = 1e-12;

struct Bin {
    limit: SizeLimit,
    load: i64,
    penalty: f64,
    /// The rows here that may move.
    members: Vec<u32>,
    changed_at: u32,
}

impl Bin {
    /// The rise in the total penalty if the load grows by `units`.
    #[inline(always)]
    fn rise(&self, units: i64) -> f64 {
        self.penalty * (self.limit.violation(self.load + units) - self.limit.violation(self.load)) as f64
    }

    /// The total penalty.
    #[inline(always)]
    fn due(&self) -> f64 {
        self.penalty * self.limit.violation(self.load) as f64
    }
}

pub(super) struct Packing<'a> {
    demands: &'a [i64],
    bins: Vec<Bin>,
    /// The rows that may move, each with the time when it was last found to be well placed.
    movable: Vec<(u32, u32)>,
    clock: u32,
}

impl<'a> Packing<'a> {
    /// Each center has a limit and a first penalty. Only the `movable` rows ever leave their `labels`.
    pub fn new(demands: &'a [i64], limits: &[SizeLimit], penalties: &[f64], labels: &[u32], movable: &[u32]) -> Self {
        let bin = |(&limit, &penalty)| Bin { limit, load: 0, penalty, members: Vec::new(), changed_at: 1 };
        let mut bins = Vec::from_iter(limits.iter().zip(penalties).map(bin));
        labels.iter().zip(demands).for_each(|(&label, units)| bins[label as usize].load += units);
        movable.iter().for_each(|&row| bins[labels[row as usize] as usize].members.push(row));
        Self { demands, bins, movable: movable.iter().map(|&row| (row, 0)).collect(), clock: 1 }
    }

    /// The penalties for all broken limits.
    pub fn due(&self) -> f64 {
        self.bins.iter().map(Bin::due).sum()
    }

    pub fn is_within_limits(&self) -> bool {
        self.bins.iter().all(|bin| bin.limit.violation(bin.load) == 0)
    }

    pub fn penalty(&self, center: usize) -> f64 {
        self.bins[center].penalty
    }

    /// Takes note that a center has moved, and has this limit now.
    pub fn moved(&mut self, center: usize, limit: SizeLimit) {
        self.clock += 1;
        (self.bins[center].limit, self.bins[center].changed_at) = (limit, self.clock);
    }

    /// Raises the penalties of the broken limits.
    pub fn tighten(&mut self) {
        self.clock += 1;
        for bin in self.bins.iter_mut().filter(|bin| bin.limit.violation(bin.load) > 0) {
            (bin.penalty, bin.changed_at) = ((bin.penalty * PACKING.penalty_growth).min(1e280), self.clock);
        }
    }

    /// Shifts and exchanges rows until none lowers the cost with the penalties, or `must_stop`.
    pub fn descend(&mut self, offers: &Offers, labels: &mut [u32], must_stop: impl Fn() -> bool) {
        let mut before = 0;
        while before < self.clock {
            before = self.clock;
            for at in 0..self.movable.len() {
                if (at + 1).is_multiple_of(PACKING.polled_rows) && must_stop() {
                    return;
                }
                let (row, seen) = self.movable[at];
                self.movable[at].1 = self.clock;
                let from = labels[row as usize];
                if let Some((to, partner)) = self.best_move(offers, row, from, seen) {
                    self.shift(row, to, labels);
                    partner.into_iter().for_each(|partner| self.shift(partner, from, labels));
                }
            }
        }
    }

    /// The best center for a row, and the row that comes back from there if any. Only clusters that changed after the
    /// time `seen` can offer anything new.
    #[inline(always)]
    fn best_move(&self, offers: &Offers, row: u32, from: u32, seen: u32) -> Option<(u32, Option<u32>)> {
        let (home, units) = (&self.bins[from as usize], self.demands[row as usize]);
        let (paid, due, mut best) = (offers.cost(row as usize, from), home.due(), (0.0, None));
        for (to, cost) in offers.of_row(row as usize) {
            let bin = &self.bins[to as usize];
            let (change, relief) = (cost - paid, due + bin.due());
            if change >= relief || cost == f64::INFINITY || to == from || home.changed_at.max(bin.changed_at) <= seen {
                continue;
            }
            let mut consider = |change: f64, units: i64, partner| {
                let total = change + home.rise(-units) + bin.rise(units);
                if total < best.0 && (paid == f64::INFINITY || total < -LEAST_GAIN * (paid + cost + relief)) {
                    best = (total, Some((to, partner)));
                }
            };
            consider(change, units, None);
            // Of two rows whose exchange pays, one gains more than half, and it is that one that finds the other.
            if 2.0 * change < relief {
                for &other in &bin.members {
                    let both = change + (offers.cost(other as usize, from) - offers.cost(other as usize, to));
                    if both < relief {
                        consider(both, units - self.demands[other as usize], Some(other));
                    }
                }
            }
        }
        best.1
    }

    fn shift(&mut self, row: u32, to: u32, labels: &mut [u32]) {
        self.clock += 1;
        let (from, units) = (std::mem::replace(&mut labels[row as usize], to), self.demands[row as usize]);
        let home = &mut self.bins[from as usize];
        home.members.retain(|&member| member != row);
        (home.load, home.changed_at) = (home.load - units, self.clock);
        let bin = &mut self.bins[to as usize];
        bin.members.push(row);
        (bin.load, bin.changed_at) = (bin.load + units, self.clock);
    }
}
