//! Drawing swap sets, each with the closed region of clusters in which it is repaired.

use fastrand::Rng;

use super::MANY_DIMENSIONS;
use super::space::FreeSpace;
use crate::kernel::{Frame, squared_distance};
use crate::search::{Kind, Request, Slots};

/// The most centers in a region, which is what the swap shader has room for.
pub(super) const MAX_REGION: usize = 48;
/// Clusters further off than 100 times the move's own size take no part in it, and `f32` could not hold both.
const MAX_SQUARED_REACH: f64 = 1e4;

/// A swap set. Positions index `slots`, and an opening adds one more that holds [`Slots::NEW`].
pub(super) struct Proposal {
    pub request: Request,
    pub slots: Vec<u32>,
    /// Positions whose center jumps, each with where it lands.
    pub jumps: Vec<(usize, Vec<f64>)>,
    /// The position whose center closes.
    pub closing: Option<usize>,
    pub frame: Frame,
}

impl FreeSpace<'_> {
    /// The centers to remove, and the clusters in which to insert.
    fn draw_slots(&self, kind: Kind, rng: &mut Rng) -> Option<(Vec<u32>, Vec<u32>)> {
        let entrants = 1 + rng.usize(..6);
        let costly = |slot: u32| self.cluster(slot).cost;
        let cheap = |slot: u32| -self.removal_loss(slot);
        let (mut removed, mut hosts) = (Vec::new(), Vec::new());
        match kind {
            Kind::Open => hosts.push(self.slots.tournament(rng, entrants, false, costly)?),
            Kind::Close => removed.push(self.slots.tournament(rng, entrants, true, cheap)?),
            Kind::Swap(pairs) => {
                let first = self.slots.draw(rng, 1, true).next()?;
                let near: Vec<u32> = self.open_neighbors(first).take(15).chain([first]).collect();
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

    pub(super) fn propose(&self, request: Request) -> Option<Proposal> {
        let rng = &mut Rng::with_seed(request.seed);
        let (removed, hosts) = self.draw_slots(request.kind, rng)?;
        let mut spots: Vec<(u32, Vec<f64>)> =
            removed.iter().map(|&slot| (slot, self.cluster(slot).center.clone())).collect();
        for &host in &hosts {
            spots.push((host, self.draw_spot(host, rng)?));
        }
        let origin = &spots.last()?.1;
        let size = |(slot, spot): &(u32, Vec<f64>)| {
            let own = squared_distance(&self.cluster(*slot).center, origin).max(squared_distance(spot, origin));
            own.max(self.squared_radius(*slot)).max(if removed.contains(slot) { self.squared_gap(*slot) } else { 0.0 })
        };
        let squared_size = spots.iter().map(size).fold(0.0, f64::max);
        let mut slots = removed.clone();
        for &host in &hosts {
            slots.extend(Some(host).filter(|host| !slots.contains(host)));
        }
        // The surroundings of several spots overlap, and add up to one region.
        let around = self.style.region_size * if spots.len() == 1 { 10 } else { 7 } / 10;
        for (slot, spot) in &spots {
            self.extend_region(&mut slots, *slot, spot, around, MAX_SQUARED_REACH * squared_size);
        }
        let frame = Frame::new(origin, squared_size);
        let mut landings = spots.into_iter().skip(removed.len()).map(|(_, spot)| spot);
        let (jumps, closing) = match request.kind {
            Kind::Swap(_) => (landings.enumerate().collect(), None),
            Kind::Close if slots.len() == 1 => return None,
            Kind::Close => (Vec::new(), Some(0)),
            Kind::Open => {
                slots.push(Slots::NEW);
                (vec![(slots.len() - 1, landings.next()?)], None)
            }
        };
        (slots.len() <= MAX_REGION).then_some(Proposal { request, slots, jumps, closing, frame })
    }

    /// A place for a new center in a cluster: on a member drawn in proportion to its cost, or on the way to it.
    fn draw_spot(&self, host: u32, rng: &mut Rng) -> Option<Vec<f64>> {
        let cluster = self.cluster(host);
        let mut spot = self.clients.points.row(self.clients.draw_member(cluster, rng)? as usize);
        let mut draw_back = |to: &[f64], share: f64| {
            spot.iter_mut().zip(to).for_each(|(value, to)| *value = to + share * (*value - to));
        };
        if self.slots.is_fixed(host) {
            // A fixed center does not give way, so members that are to leave it together must be won at once.
            if rng.bool() {
                draw_back(&self.clients.points.row(self.clients.draw_member(cluster, rng)? as usize), 0.5);
            }
        } else if self.clients.dim() >= MANY_DIMENSIONS {
            // In many dimensions all rows are far apart, and a center on one of them would win no other.
            draw_back(&cluster.center, (0.1 + rng.f64()).powi(4).min(1.0));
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
        let (cluster, power) = (self.cluster(slot), self.clients.loss.power);
        let mean_cost = if cluster.cost > 0.0 { cluster.cost / cluster.mass } else { 0.0 };
        if power == 2.0 { mean_cost } else { mean_cost.powf(2.0 / power) }
    }

    /// The squared distance to a close neighbor, or 0 if there is none.
    fn squared_gap(&self, slot: u32) -> f64 {
        let gaps = self
            .open_neighbors(slot)
            .take(2)
            .map(|other| squared_distance(&self.cluster(other).center, &self.cluster(slot).center));
        gaps.reduce(f64::min).unwrap_or(0.0)
    }

    /// A rough price of closing a center.
    fn removal_loss(&self, slot: u32) -> f64 {
        self.cluster(slot).mass * self.clients.loss.of_squared(self.squared_gap(slot))
    }
}
