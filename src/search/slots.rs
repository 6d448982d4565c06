//! Stable numbers for centers that open and close, and a record of when each cluster last changed.

use fastrand::Rng;

/// Fixed centers hold the first slots.
pub(crate) struct Slots {
    fixed: usize,
    closed: Vec<bool>,
    vacant: Vec<u32>,
    changed_at: Vec<u64>,
    clock: u64,
}

impl Slots {
    /// Stands for the slot that an opening will get.
    pub const NEW: u32 = u32::MAX;

    pub fn new(count: usize, fixed: usize) -> Self {
        Self { fixed, closed: vec![false; count], vacant: Vec::new(), changed_at: vec![0; count], clock: 0 }
    }

    /// Starts over with `count` open slots, outdating every price so far.
    pub fn reset(&mut self, count: usize) {
        let clock = self.clock + 1;
        *self = Self { changed_at: vec![clock; count], clock, ..Self::new(count, self.fixed) };
    }

    pub fn open(&self) -> usize {
        self.closed.len() - self.vacant.len()
    }

    pub fn is_open(&self, slot: u32) -> bool {
        !self.closed[slot as usize]
    }

    pub fn is_fixed(&self, slot: u32) -> bool {
        (slot as usize) < self.fixed
    }

    pub fn all_open(&self) -> impl Iterator<Item = u32> + '_ {
        (0..self.closed.len() as u32).filter(|&slot| self.is_open(slot))
    }

    pub fn now(&self) -> u64 {
        self.clock
    }

    pub fn unchanged_since(&self, time: u64, slots: &[u32]) -> bool {
        slots.iter().all(|&slot| slot == Self::NEW || self.changed_at.get(slot as usize).is_some_and(|&at| at <= time))
    }

    /// Records a change to a slot and returns its number, which for [`Self::NEW`] may be one past the end.
    pub fn touch(&mut self, slot: u32) -> usize {
        let slot = if slot == Self::NEW {
            self.vacant.pop().map_or(self.closed.len(), |slot| slot as usize)
        } else {
            slot as usize
        };
        if slot == self.closed.len() {
            self.closed.push(false);
            self.changed_at.push(0);
        }
        self.clock += 1;
        (self.closed[slot], self.changed_at[slot]) = (false, self.clock);
        slot
    }

    pub fn close(&mut self, slot: u32) {
        self.touch(slot);
        self.closed[slot as usize] = true;
        self.vacant.push(slot);
    }

    /// Up to `count` open slots drawn at random; only those that may close if `movable`.
    pub fn draw(&self, rng: &mut Rng, count: usize, movable: bool) -> impl Iterator<Item = u32> {
        let range = if movable { self.fixed as u32 } else { 0 }..self.closed.len() as u32;
        let tries = if range.is_empty() { 0 } else { 4 * count };
        (0..tries).map(move |_| rng.u32(range.clone())).filter(|&slot| self.is_open(slot)).take(count)
    }

    /// The best by `score` of a few slots from [`Self::draw`].
    pub fn tournament(&self, rng: &mut Rng, entrants: usize, movable: bool, score: impl Fn(u32) -> f64) -> Option<u32> {
        let scored = self.draw(rng, entrants, movable).map(|slot| (score(slot), slot));
        scored.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, slot)| slot)
    }
}
