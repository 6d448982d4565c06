//! Drawing swap sets, each with the closed region of clusters in which it is repaired.

use fastrand::Rng;

use super::state::FreeSpace;
use crate::backend::{MAX_REGION, SwapRegion};
use crate::numeric::squared_distance;
use crate::rows::Frame;
use crate::search::{Kind, NEW_SLOT, Request};

tuned! {
    /// How swap sets of free centers and their regions are drawn.
    PROPOSALS: ProposalTuning;
    /// The most clusters in a tournament for the costliest, or for the cheapest to close.
    tournament_size: usize = 6,
    /// Neighbors among which a swap inserts. Further ones seldom pay: taking all costs 0.05% on colors.
    swap_neighbors: usize = 15,
    /// Share of a region's neighbors that each place of a swap gets if it has several, as they overlap.
    overlapping_share: f64 = 0.7,
    /// A center on a wide row would win no other, so it goes a uniform share, to this power, of the way there.
    wide_spot_power: i32 = 4,
    /// Share of wide openings that aim at a group hidden in a cluster: by its mean cost, at its furthest row.
    outlying_share: f64 = 0.5,
    /// A region's squared reach, in squared sizes of its move. `f32` could not hold the move and more.
    most_squared_reach: f64 = 1e4,
    /// The heaviest local weight for k-means, whose sums are in `f64`.
    most_k_means_weight: f64 = 1e8,
    /// The same for other powers.
    most_weight: f64 = 1e3,
}

/// What is needed of a swap set, beside its region, to turn a repair into a move.
pub(super) struct Proposal {
    pub request: Request,
    /// The slot of each of the region's centers. An opening has [`NEW_SLOT`] last.
    pub slots: Vec<u32>,
    /// The slots whose centers jump.
    pub jumping: Vec<u32>,
    /// The true cost of one local unit.
    pub worth: f64,
}

type Proposed<'a> = (SwapRegion<'a>, Proposal);

/// A place in the cluster of a slot.
type Spot = (u32, Vec<f64>);

impl FreeSpace<'_> {
    pub fn propose(&self, request: Request) -> Option<Proposed<'_>> {
        let rng = &mut Rng::with_seed(request.seed);
        let is_outlying = self.search.is_wide && request.kind == Kind::Open && rng.f64() < PROPOSALS.outlying_share;
        let (removed, hosts) = self.draw_slots(request.kind, is_outlying, rng)?;
        let mut spots: Vec<Spot> = removed.iter().map(|&slot| (slot, self.slots[slot].center.clone())).collect();
        for &host in &hosts {
            spots.push((host, self.draw_spot(host, is_outlying, rng)?));
        }
        let origin = &spots.last()?.1;
        let size = |(slot, spot): &Spot| {
            let own = squared_distance(&self.slots[*slot].center, origin).max(squared_distance(spot, origin));
            own.max(self.squared_radius(*slot)).max(if removed.contains(slot) { self.squared_gap(*slot) } else { 0.0 })
        };
        let squared_size = spots.iter().map(size).fold(0.0, f64::max);
        let mut slots = removed.clone();
        for &host in &hosts {
            slots.extend(Some(host).filter(|host| !slots.contains(host)));
        }
        let share = if spots.len() == 1 { 1.0 } else { PROPOSALS.overlapping_share };
        let around = (share * self.search.region_neighbors as f64) as usize;
        for (slot, spot) in &spots {
            self.extend_region(&mut slots, *slot, spot, around, PROPOSALS.most_squared_reach * squared_size);
        }
        match request.kind {
            Kind::Close if slots.len() == 1 => return None,
            Kind::Open => slots.push(NEW_SLOT),
            _ => {}
        }
        let frame = Frame::new(origin, squared_size);
        (slots.len() <= MAX_REGION).then(|| self.in_local_units(request, slots, &spots[removed.len()..], frame))
    }

    /// Scales weights so that the region costs about 1.
    fn in_local_units(&self, request: Request, slots: Vec<u32>, landings: &[Spot], frame: Frame) -> Proposed<'_> {
        // The removed centers come first and jump to the landings; an opening's comes last.
        let first_jumping = if request.kind == Kind::Open { slots.len() - 1 } else { 0 };
        let mut centers = Vec::with_capacity(slots.len() * self.clients.dim());
        for (at, &slot) in slots.iter().enumerate() {
            let landing = at.checked_sub(first_jumping).and_then(|jump| landings.get(jump));
            centers.extend(frame.local(landing.map_or_else(|| &self.slots[slot].center, |(_, spot)| spot)));
        }
        let jumping = slots[first_jumping..][..landings.len()].to_vec();
        let loss = self.clients.loss;
        let closing = (request.kind == Kind::Close).then_some(0);
        let cost = self.slots.cost_of(slots.iter().copied());
        let unit_cost = loss.of_distance(frame.zoom.recip());
        let closing_cost = closing.map_or(0.0, |at| self.slots[slots[at]].mass * unit_cost);
        let worth = cost.max(closing_cost).max(f64::MIN_POSITIVE);
        let before = cost / worth;
        let mut clusters = Vec::with_capacity(slots.len());
        clusters.extend(slots.iter().filter(|&&slot| slot != NEW_SLOT).map(|&slot| &self.slots[slot].members[..]));
        let region = SwapRegion {
            rows: self.clients.rows,
            power: loss.power(),
            clusters,
            frame,
            centers,
            pinned: slots.iter().rev().fold(0, |bits, &slot| bits << 1 | u64::from(self.slots.is_fixed(slot))),
            closing,
            weight_factor: unit_cost / worth,
            max_weight: if loss.is_k_means() { PROPOSALS.most_k_means_weight } else { PROPOSALS.most_weight },
            before,
            bar: before + request.target / worth + self.search.near_miss * before / slots.len() as f64,
            sweeps: self.search.near_miss > 0.0,
        };
        (region, Proposal { request, slots, jumping, worth })
    }

    /// The centers to remove, and the clusters in which to insert.
    fn draw_slots(&self, kind: Kind, is_outlying: bool, rng: &mut Rng) -> Option<(Vec<u32>, Vec<u32>)> {
        let entrants = 1 + rng.usize(..PROPOSALS.tournament_size);
        let costly = |slot: u32| self.slots[slot].cost;
        // By a rough price of closing its center.
        let cheap = |slot: u32| -self.clients.loss.charge(self.slots[slot].mass, self.squared_gap(slot));
        let (mut removed, mut hosts) = (Vec::new(), Vec::new());
        match kind {
            Kind::Open if is_outlying => {
                hosts.push(
                    self.slots.tournament(rng, PROPOSALS.tournament_size, false, |slot| self.squared_radius(slot))?,
                )
            }
            Kind::Open => hosts.push(self.slots.tournament(rng, entrants, false, costly)?),
            Kind::Close => removed.push(self.slots.tournament(rng, entrants, true, cheap)?),
            Kind::Swap(pairs) => {
                let first = self.slots.draw(rng, 1, true).next()?;
                let near: Vec<u32> = self.open_neighbors(first).take(PROPOSALS.swap_neighbors).chain([first]).collect();
                removed.push(first);
                for _ in 1..pairs {
                    removed.extend(
                        rng.choice(&near).filter(|&&slot| !self.slots.is_fixed(slot) && !removed.contains(&slot)),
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
        let (clients, cluster) = (&self.clients, &self.slots[host]);
        let member = if is_outlying { clients.furthest_member(cluster) } else { clients.draw_member(cluster, rng) };
        let mut spot = clients.rows.row(member? as usize);
        let mut draw_back = |to: &[f64], share: f64| {
            spot.iter_mut().zip(to).for_each(|(value, to)| *value = to + share * (*value - to));
        };
        if self.slots.is_fixed(host) {
            // A fixed center does not move away, so members that are to leave it together must all be won at once.
            if rng.bool() {
                draw_back(&clients.rows.row(clients.draw_member(cluster, rng)? as usize), 0.5);
            }
        } else if self.search.is_wide {
            draw_back(&cluster.center, if is_outlying { 0.5 } else { rng.f64().powi(PROPOSALS.wide_spot_power) });
        }
        Some(spot)
    }

    /// Adds the `count` neighbors of `slot` that are nearest to `spot`.
    fn extend_region(&self, region: &mut Vec<u32>, slot: u32, spot: &[f64], count: usize, squared_reach: f64) {
        let mut near = self.by_distance(spot, self.open_neighbors(slot), count);
        near.retain(|&(squared, other)| squared <= squared_reach && !region.contains(&other));
        let room = (MAX_REGION - 1).saturating_sub(region.len());
        region.extend(near.into_iter().take(room).map(|(_, other)| other));
    }

    fn squared_radius(&self, slot: u32) -> f64 {
        let (cluster, loss) = (&self.slots[slot], self.clients.loss);
        let mean_cost = if cluster.cost > 0.0 { cluster.cost / cluster.mass } else { 0.0 };
        if loss.is_squared() { mean_cost } else { mean_cost.powf(2.0 / loss.power()) }
    }

    /// The squared distance to a close neighbor, or 0 if there is none.
    fn squared_gap(&self, slot: u32) -> f64 {
        let gap = |other: u32| squared_distance(&self.slots[other].center, &self.slots[slot].center);
        self.open_neighbors(slot).take(2).map(gap).reduce(f64::min).unwrap_or(0.0)
    }
}
