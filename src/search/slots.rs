//! The clusters of a search, each in a slot that keeps its number while others open and close.

use std::ops::Index;

use fastrand::Rng;

use crate::objective::Change;

/// Stands for the slot that an opening will get.
pub(crate) const NEW_SLOT: u32 = u32::MAX;
const NO_SLOT: u32 = u32::MAX;

/// A center with the clients that it serves.
pub(crate) trait Cluster {
    fn members(&self) -> &[u32];

    /// Without the opening cost that all centers share.
    fn cost(&self) -> f64;

    /// The site that the center takes, if centers lie on sites. No two take the same.
    fn site(&self) -> Option<u32> {
        None
    }
}

/// New clusters for some slots, which hold the same clients in all as the old ones. Moves that share no slot can both
/// be made, and their changes in cost add.
pub(crate) struct Move<C, D = ()> {
    /// `None` closes a slot.
    pub changes: Vec<(u32, Option<C>)>,
    /// What else the space must update.
    pub detail: D,
    /// Exact in `f64`.
    pub change: Change,
    priced_at: u64,
}

impl<C, D> Move<C, D> {
    pub fn touches(&self, slot: u32) -> bool {
        self.changes.iter().any(|(own, _)| *own == slot)
    }
}

/// Indexing gives the cluster in an open slot. Fixed centers hold the first slots.
pub(crate) struct Slots<C> {
    pub clients: usize,
    fixed: usize,
    clusters: Vec<Option<C>>,
    vacant: Vec<u32>,
    /// The slot on each site, up to the highest site that was ever open.
    slot_of: Vec<u32>,
    /// The sum of the clusters' costs.
    pub cost: f64,
    changed_at: Vec<u64>,
    clock: u64,
}

impl<C> Index<u32> for Slots<C> {
    type Output = C;

    #[inline]
    fn index(&self, slot: u32) -> &C {
        self.clusters[slot as usize].as_ref().expect("the slot is open")
    }
}

impl<C: Cluster> Slots<C> {
    /// With no cluster yet.
    pub fn new(clients: usize, fixed: usize) -> Self {
        let (clusters, vacant, slot_of, changed_at) = Default::default();
        Self { clients, fixed, clusters, vacant, slot_of, cost: 0.0, changed_at, clock: 0 }
    }

    /// Starts over with these clusters, which outdates every move so far.
    pub fn reset(&mut self, clusters: Vec<C>) {
        self.take_all();
        self.clock += 1;
        clusters.into_iter().for_each(|cluster| _ = self.put(NEW_SLOT, Some(cluster)));
        self.cost = self.clusters().map(C::cost).sum();
    }

    /// Leaves no slot.
    pub fn take_all(&mut self) -> Vec<C> {
        let clusters: Vec<C> = self.clusters.drain(..).flatten().collect();
        clusters.iter().filter_map(C::site).for_each(|site| self.slot_of[site as usize] = NO_SLOT);
        self.vacant.clear();
        self.changed_at.clear();
        clusters
    }

    /// The number of open centers, fixed ones included.
    pub fn open(&self) -> usize {
        self.clusters.len() - self.vacant.len()
    }

    pub fn is_open(&self, slot: u32) -> bool {
        self.clusters[slot as usize].is_some()
    }

    pub fn is_fixed(&self, slot: u32) -> bool {
        (slot as usize) < self.fixed
    }

    pub fn all_open(&self) -> impl Iterator<Item = u32> {
        (0..self.clusters.len() as u32).filter(|&slot| self.is_open(slot))
    }

    /// In the order of [`Self::all_open`].
    pub fn clusters(&self) -> impl Iterator<Item = &C> {
        self.clusters.iter().flatten()
    }

    /// The summed cost of some slots, in which [`NEW_SLOT`] counts for nothing.
    pub fn cost_of(&self, slots: impl IntoIterator<Item = u32>) -> f64 {
        slots.into_iter().filter(|&slot| slot != NEW_SLOT).map(|slot| self[slot].cost()).sum()
    }

    #[inline]
    pub fn slot_at(&self, site: u32) -> Option<u32> {
        self.slot_of.get(site as usize).copied().filter(|&slot| slot != NO_SLOT)
    }

    /// A move that was priced against the present clusters, at this change in `service` cost.
    pub fn new_move<D>(&self, changes: Vec<(u32, Option<C>)>, service: f64, detail: D) -> Move<C, D> {
        let gained = |(slot, new): &(u32, Option<C>)| isize::from(*slot == NEW_SLOT) - isize::from(new.is_none());
        let change = Change { service, centers: changes.iter().map(gained).sum() };
        Move { changes, detail, change, priced_at: self.clock }
    }

    /// Whether a move still applies: none of its slots has changed, and no other slot has taken one of its sites.
    pub fn is_current<D>(&self, action: &Move<C, D>) -> bool {
        action.changes.iter().all(|(slot, cluster)| {
            let is_unchanged = self.changed_at.get(*slot as usize).is_some_and(|&at| at <= action.priced_at);
            let holder = cluster.as_ref().and_then(C::site).and_then(|site| self.slot_at(site));
            (is_unchanged || *slot == NEW_SLOT) && holder.is_none_or(|holder| action.touches(holder))
        })
    }

    /// Makes the changes of a current move, and returns their slots, with its number in place of [`NEW_SLOT`].
    pub fn apply(&mut self, changes: Vec<(u32, Option<C>)>) -> Vec<u32> {
        let before = self.cost_of(changes.iter().map(|(slot, _)| *slot));
        let after: f64 = changes.iter().flat_map(|(_, cluster)| cluster).map(C::cost).sum();
        // All old sites are freed first, as a site may pass from one slot to another.
        let old = changes.iter().filter_map(|(slot, _)| self.clusters.get(*slot as usize)?.as_ref()?.site());
        old.for_each(|site| self.slot_of[site as usize] = NO_SLOT);
        self.clock += 1;
        let slots = changes.into_iter().map(|(slot, cluster)| self.put(slot, cluster)).collect();
        self.cost += after - before;
        // If the old clusters were most of the total, the rest has lost its digits.
        if before > self.cost {
            self.cost = self.clusters().map(C::cost).sum();
        }
        slots
    }

    fn put(&mut self, slot: u32, cluster: Option<C>) -> u32 {
        let slot = if slot == NEW_SLOT { self.vacant.pop().unwrap_or(self.clusters.len() as u32) } else { slot };
        if slot as usize == self.clusters.len() {
            self.clusters.push(None);
            self.changed_at.push(0);
        }
        if let Some(site) = cluster.as_ref().and_then(C::site) {
            self.slot_of.resize(self.slot_of.len().max(site as usize + 1), NO_SLOT);
            self.slot_of[site as usize] = slot;
        }
        self.vacant.extend(cluster.is_none().then_some(slot));
        (self.clusters[slot as usize], self.changed_at[slot as usize]) = (cluster, self.clock);
        slot
    }

    /// Up to `count` open slots drawn at random; only those that may close if `movable`.
    pub fn draw(&self, rng: &mut Rng, count: usize, movable: bool) -> impl Iterator<Item = u32> {
        let range = if movable { self.fixed as u32 } else { 0 }..self.clusters.len() as u32;
        let tries = if range.is_empty() { 0 } else { 4 * count };
        (0..tries).map(move |_| rng.u32(range.clone())).filter(|&slot| self.is_open(slot)).take(count)
    }

    /// The best by `score` of a few slots from [`Self::draw`].
    pub fn tournament(&self, rng: &mut Rng, entrants: usize, movable: bool, score: impl Fn(u32) -> f64) -> Option<u32> {
        let scored = self.draw(rng, entrants, movable).map(|slot| (score(slot), slot));
        scored.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, slot)| slot)
    }
}
