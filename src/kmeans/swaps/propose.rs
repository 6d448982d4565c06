//! Drawing swap sets, each with the closed region of clusters in which it is repaired.

use fastrand::Rng;

use super::slotted::Slotted;
use crate::backend::{MAX_REGION, SwapRegion};
use crate::numeric::squared_distance;
use crate::rows::Frame;
use crate::search::{Annealing, Kind, Request, Slots};
use crate::tuning;

/// Clusters further off than 100 times the move's own size take no part in it, and `f32` could not hold both.
const MAX_SQUARED_REACH: f64 = 1e4;
/// The heaviest local weight for k-means, whose sums are in `f64`, and for other powers.
const MAX_WEIGHTS: (f64, f64) = (1e8, 1e3);

/// A search with free centers.
#[derive(Debug, Clone, Copy)]
pub(crate) struct FreeSearch {
    pub annealing: Annealing,
    /// The neighbors that join a center's region.
    pub region_neighbors: usize,
    /// The share of a cluster's cost by which a repair may miss its target and still get Hartigan or Newton steps.
    pub near_miss: f64,
    /// Whether the rows are all far apart, so that a new center on one of them would win no other.
    pub is_wide: bool,
    /// The Lloyd steps of a global pass.
    pub settling_steps: usize,
}

/// What is needed of a swap set, beside its region, to turn a repair into a move.
pub(super) struct Proposal {
    pub request: Request,
    /// The slot of each of the region's centers. An opening has [`Slots::NEW`] last.
    pub slots: Vec<u32>,
    /// The slots whose centers jump.
    pub jumping: Vec<u32>,
    /// The true cost of one local unit.
    pub worth: f64,
}

/// Draws swap sets against one state of the search.
pub(super) struct Proposer<'s, 'a> {
    pub state: &'s Slotted<'a>,
    pub search: &'s FreeSearch,
}

impl<'s> Proposer<'s, '_> {
    pub fn propose(&self, request: Request) -> Option<(SwapRegion<'s>, Proposal)> {
        let (state, rng) = (self.state, &mut Rng::with_seed(request.seed));
        let is_outlying = self.search.is_wide && request.kind == Kind::Open && rng.f64() < tuning::OUTLYING_SHARE;
        let (removed, hosts) = self.draw_slots(request.kind, is_outlying, rng)?;
        let mut spots: Vec<(u32, Vec<f64>)> =
            removed.iter().map(|&slot| (slot, state.cluster(slot).center.clone())).collect();
        for &host in &hosts {
            spots.push((host, self.draw_spot(host, is_outlying, rng)?));
        }
        let origin = &spots.last()?.1;
        let size = |(slot, spot): &(u32, Vec<f64>)| {
            let own = squared_distance(&state.cluster(*slot).center, origin).max(squared_distance(spot, origin));
            own.max(self.squared_radius(*slot)).max(if removed.contains(slot) { self.squared_gap(*slot) } else { 0.0 })
        };
        let squared_size = spots.iter().map(size).fold(0.0, f64::max);
        let mut slots = removed.clone();
        for &host in &hosts {
            slots.extend(Some(host).filter(|host| !slots.contains(host)));
        }
        let share = if spots.len() == 1 { 1.0 } else { tuning::OVERLAPPING_SHARE };
        let around = (share * self.search.region_neighbors as f64) as usize;
        for (slot, spot) in &spots {
            self.extend_region(&mut slots, *slot, spot, around, MAX_SQUARED_REACH * squared_size);
        }
        // The removed centers come first and jump to the landings; an opening's comes last.
        let (landings, first_jumping) = match request.kind {
            Kind::Swap(_) => (&spots[removed.len()..], 0),
            Kind::Close if slots.len() == 1 => return None,
            Kind::Close => (&[][..], 0),
            Kind::Open => {
                slots.push(Slots::NEW);
                (&spots[..], slots.len() - 1)
            }
        };
        let frame = Frame::new(origin, squared_size);
        let mut centers = Vec::with_capacity(slots.len() * origin.len());
        for (at, &slot) in slots.iter().enumerate() {
            let landing = at.checked_sub(first_jumping).and_then(|jump| landings.get(jump));
            centers.extend(frame.local(landing.map_or_else(|| &state.cluster(slot).center, |(_, spot)| spot)));
        }
        let jumping = slots[first_jumping..][..landings.len()].to_vec();
        (slots.len() <= MAX_REGION).then(|| self.in_local_units(request, slots, jumping, frame, centers))
    }

    /// Scales weights so that the region costs about 1.
    fn in_local_units(
        &self,
        request: Request,
        slots: Vec<u32>,
        jumping: Vec<u32>,
        frame: Frame,
        centers: Vec<f64>,
    ) -> (SwapRegion<'s>, Proposal) {
        let (state, loss) = (self.state, self.state.clients.loss);
        let closing = (request.kind == Kind::Close).then_some(0);
        let cost: f64 = state.existing(&slots).map(|cluster| cluster.cost).sum();
        let unit_cost = loss.of_distance(frame.zoom.recip());
        let closing_cost = closing.map_or(0.0, |at| state.cluster(slots[at]).mass * unit_cost);
        let worth = cost.max(closing_cost).max(f64::MIN_POSITIVE);
        let before = cost / worth;
        let mut clusters = Vec::with_capacity(slots.len());
        clusters.extend(state.existing(&slots).map(|cluster| &cluster.members[..]));
        let region = SwapRegion {
            clusters,
            frame,
            centers,
            pinned: slots.iter().rev().fold(0, |bits, &slot| bits << 1 | u64::from(state.slots.is_fixed(slot))),
            closing,
            weight_factor: unit_cost / worth,
            max_weight: if loss.is_k_means() { MAX_WEIGHTS.0 } else { MAX_WEIGHTS.1 },
            before,
            bar: before + request.target / worth + self.search.near_miss * before / slots.len() as f64,
            sweeps: self.search.near_miss > 0.0,
        };
        (region, Proposal { request, slots, jumping, worth })
    }

    /// The centers to remove, and the clusters in which to insert.
    fn draw_slots(&self, kind: Kind, is_outlying: bool, rng: &mut Rng) -> Option<(Vec<u32>, Vec<u32>)> {
        let (state, entrants) = (self.state, 1 + rng.usize(..tuning::TOURNAMENT_SIZE));
        let costly = |slot: u32| state.cluster(slot).cost;
        let cheap = |slot: u32| -self.removal_loss(slot);
        let (mut removed, mut hosts) = (Vec::new(), Vec::new());
        match kind {
            Kind::Open if is_outlying => {
                hosts.push(
                    state.slots.tournament(rng, tuning::TOURNAMENT_SIZE, false, |slot| self.squared_radius(slot))?,
                )
            }
            Kind::Open => hosts.push(state.slots.tournament(rng, entrants, false, costly)?),
            Kind::Close => removed.push(state.slots.tournament(rng, entrants, true, cheap)?),
            Kind::Swap(pairs) => {
                let first = state.slots.draw(rng, 1, true).next()?;
                let near: Vec<u32> = state.open_neighbors(first).take(tuning::SWAP_NEIGHBORS).chain([first]).collect();
                removed.push(first);
                for _ in 1..pairs {
                    removed.extend(
                        rng.choice(&near).filter(|&&slot| !state.slots.is_fixed(slot) && !removed.contains(&slot)),
                    );
                }
                for _ in 0..removed.len() {
                    let (one, other) = (*rng.choice(&near)?, *rng.choice(&near)?);
                    hosts.push(if costly(one) > costly(other) { one } else { other });
                }
            }
        }
        Some((removed, hosts))
    }

    /// A place for a new center in a cluster: on a member drawn in proportion to its cost, or on the way to it.
    fn draw_spot(&self, host: u32, is_outlying: bool, rng: &mut Rng) -> Option<Vec<f64>> {
        let (clients, cluster) = (&self.state.clients, self.state.cluster(host));
        let member = if is_outlying { clients.furthest_member(cluster) } else { clients.draw_member(cluster, rng) };
        let mut spot = clients.rows.row(member? as usize);
        let mut draw_back = |to: &[f64], share: f64| {
            spot.iter_mut().zip(to).for_each(|(value, to)| *value = to + share * (*value - to));
        };
        if self.state.slots.is_fixed(host) {
            // A fixed center does not move away, so members that are to leave it together must all be won at once.
            if rng.bool() {
                draw_back(&clients.rows.row(clients.draw_member(cluster, rng)? as usize), 0.5);
            }
        } else if self.search.is_wide {
            draw_back(&cluster.center, if is_outlying { 0.5 } else { rng.f64().powi(tuning::WIDE_SPOT_POWER) });
        }
        Some(spot)
    }

    /// Adds the `count` neighbors of `slot` that are nearest to `spot`.
    fn extend_region(&self, region: &mut Vec<u32>, slot: u32, spot: &[f64], count: usize, squared_reach: f64) {
        let mut near = self.state.by_distance(spot, self.state.open_neighbors(slot), count);
        near.retain(|&(squared, other)| squared <= squared_reach && !region.contains(&other));
        let room = (MAX_REGION - 1).saturating_sub(region.len());
        region.extend(near.into_iter().take(room).map(|(_, other)| other));
    }

    fn squared_radius(&self, slot: u32) -> f64 {
        let (cluster, power) = (self.state.cluster(slot), self.state.clients.loss.power());
        let mean_cost = if cluster.cost > 0.0 { cluster.cost / cluster.mass } else { 0.0 };
        if power == 2.0 { mean_cost } else { mean_cost.powf(2.0 / power) }
    }

    /// The squared distance to a close neighbor, or 0 if there is none.
    fn squared_gap(&self, slot: u32) -> f64 {
        let gap = |other: u32| squared_distance(&self.state.cluster(other).center, &self.state.cluster(slot).center);
        self.state.open_neighbors(slot).take(2).map(gap).reduce(f64::min).unwrap_or(0.0)
    }

    /// A rough price of closing a center.
    fn removal_loss(&self, slot: u32) -> f64 {
        self.state.clients.loss.charge(self.state.cluster(slot).mass, self.squared_gap(slot))
    }
}
