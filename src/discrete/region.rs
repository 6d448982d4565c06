//! A closed region of clusters with its dense table of costs, and the swap sets drawn in it.

use fastrand::Rng;

use super::space::SiteSpace;
use super::{Ground, Pair};
use crate::kernel::interchange::{Hold, Kick, Table};
use crate::search::{Kind, Request};

/// The most sites and entries in a region's table.
const MAX_SITES: usize = 2047;
const MAX_ENTRIES: usize = 8 << 20;
/// The clients at which a region stops growing, however much it leaks.
const LARGE_REGION: usize = 1024;
const NO_COLUMN: u16 = u16::MAX;

#[derive(Default)]
pub(super) struct Region {
    pub slots: Vec<u32>,
    /// The table's rows, cluster by cluster.
    pub clients: Vec<u32>,
    /// The table's columns. The open sites come first, in the order of `slots`.
    pub sites: Vec<u32>,
    pub table: Table,
    /// The true cost of the region now, and of one unit in the table.
    pub before: f64,
    pub worth: f64,
    /// For each site of the whole problem.
    columns: Vec<u16>,
    votes: Vec<u32>,
}

impl Region {
    pub fn column(&self, site: u32) -> Option<usize> {
        Some(self.columns[site as usize]).filter(|&column| column != NO_COLUMN).map(usize::from)
    }

    /// Becomes a region around a random cluster.
    pub fn build<G: Ground>(&mut self, space: &SiteSpace<G>, requests: &[Request], rng: &mut Rng) -> Option<()> {
        self.sites.drain(..).for_each(|site| self.columns[site as usize] = NO_COLUMN);
        self.columns.resize(space.slot_of.len(), NO_COLUMN);
        self.votes.resize(space.slot_of.len(), 0);
        let side = rng.i32(-1..=1);
        let first = space.slots.tournament(rng, 2, false, |slot| f64::from(side) * space.cluster(slot).cost)?;
        self.gather_clusters(space, first, rng);
        self.choose_sites(space);

        self.before = self.slots.iter().map(|&slot| space.cluster(slot).cost).sum();
        let allowance =
            requests.iter().map(|request| request.target).filter(|target| target.is_finite()).fold(0.0, f64::max);
        self.worth =
            (self.before + allowance).max(1e-6 * space.cost / space.slots.open() as f64).max(f64::MIN_POSITIVE);
        let (ceiling, scale) = (4.0, self.worth.recip());
        self.table.reset(self.clients.len(), self.sites.len(), ceiling);
        let homes =
            self.slots.iter().enumerate().flat_map(|(at, &slot)| space.cluster(slot).members.iter().map(move |_| at));
        for ((row, &client), home) in self.table.costs.chunks_exact_mut(self.table.width).zip(&self.clients).zip(homes)
        {
            // Sites outside the region land in the padding, which saves a branch.
            let padding = row.len() - 1;
            for pair in &space.near[client as usize] {
                row[usize::from(self.columns[pair.site as usize]).min(padding)] =
                    ((pair.cost * scale) as f32).min(ceiling);
            }
            (row[padding], row[home]) = (ceiling, (space.paid[client as usize] * scale) as f32);
        }
        Some(())
    }

    /// Grows by the cluster that the clients so far most often have as a runner-up.
    fn gather_clusters<G: Ground>(&mut self, space: &SiteSpace<G>, first: u32, rng: &mut Rng) {
        let wanted_clients = (64) << rng.usize(..3);
        let wanted_slots = 6 + rng.usize(..5);
        let mut frontier = vec![(0, first)];
        self.slots.clear();
        self.clients.clear();
        let seeks_closure = rng.u8(..3) == 0;
        while self.slots.len() < space.max_region {
            // On a map a region's rim grows as the root of its size. Where it grows faster, only a large region is closed enough.
            let leaks = frontier.len() as f64 > 8.0 + 5.0 * (self.slots.len() as f64).sqrt();
            let wanted_clients = if seeks_closure && (leaks || space.paid.len() <= LARGE_REGION) {
                LARGE_REGION
            } else {
                wanted_clients
            };
            if self.slots.len() >= wanted_slots && self.clients.len() >= wanted_clients {
                break;
            }
            let Some(best) = (0..frontier.len()).max_by_key(|&at| frontier[at].0) else { break };
            let slot = frontier.swap_remove(best).1;
            let members = &space.cluster(slot).members;
            self.slots.push(slot);
            self.clients.extend(members);
            for &client in members.iter().step_by(members.len() / 8 + 1) {
                let open = space.near[client as usize].iter().filter_map(|pair| space.slot_at(pair.site));
                for (other, votes) in open.filter(|&other| other != slot).zip([4, 2, 1]) {
                    match frontier.iter_mut().find(|entry| entry.1 == other) {
                        Some(entry) => entry.0 += votes,
                        None if !self.slots.contains(&other) => frontier.push((votes, other)),
                        None => {}
                    }
                }
            }
        }
    }

    /// Takes the closed sites that most clients would prefer to their center.
    fn choose_sites<G: Ground>(&mut self, space: &SiteSpace<G>) {
        // A site that no client prefers may still replace two centers. Where clients are few, each names more.
        let (mut wanted, least_named) = (Vec::new(), (128 / self.clients.len().max(1)).max(2));
        for &client in &self.clients {
            let paid = space.paid[client as usize];
            let preferred = space.near[client as usize]
                .iter()
                .enumerate()
                .take_while(|(rank, pair)| *rank < least_named || { pair.cost } < paid);
            for (rank, &Pair { site, .. }) in preferred {
                if self.votes[site as usize] == 0 {
                    wanted.push(site);
                }
                self.votes[site as usize] += if rank == 0 { 8 } else { 1 };
            }
        }
        let mut ranked: Vec<_> =
            wanted.into_iter().map(|site| (std::mem::take(&mut self.votes[site as usize]), site)).collect();
        ranked.retain(|&(_, site)| space.slot_at(site).is_none());
        let per_client = space.ground.sites().len().div_ceil(space.paid.len());
        let room = (self.clients.len() * per_client + 32)
            .min(MAX_SITES - self.slots.len())
            .min(MAX_ENTRIES / self.clients.len().max(1));
        if room < ranked.len() {
            ranked.select_nth_unstable_by_key(room, |&entry| std::cmp::Reverse(entry));
            ranked.truncate(room);
        }
        self.sites.extend(
            self.slots.iter().map(|&slot| space.cluster(slot).site).chain(ranked.into_iter().map(|(_, site)| site)),
        );
        self.sites.iter().zip(0..).for_each(|(&site, column)| self.columns[site as usize] = column);
    }

    /// The open columns just after a random swap set of the kind asked for.
    pub fn kick<G: Ground>(&self, space: &SiteSpace<G>, request: &Request) -> Option<Kick> {
        let rng = &mut Rng::with_seed(request.seed);
        let holds =
            self.slots.iter().map(|&slot| if space.slots.is_fixed(slot) { Hold::Always } else { Hold::Free }).collect();
        let mut kick = Kick { open: (0..self.slots.len() as u32).collect(), holds };
        let movable = |kick: &Kick, rng: &mut Rng| {
            let free: Vec<usize> = (0..kick.open.len()).filter(|&at| kick.holds[at] == Hold::Free).collect();
            let cost = |at: usize| space.cluster(self.slots[at]).cost;
            let (one, other) = (*rng.choice(&free)?, *rng.choice(&free)?);
            Some(if cost(one) < cost(other) { one } else { other })
        };
        match request.kind {
            Kind::Open => {
                kick.open.push(self.draw_site(space, &kick, rng)?);
                kick.holds.push(Hold::Free);
            }
            Kind::Close => {
                let at = movable(&kick, rng).filter(|_| kick.open.len() > 1)?;
                kick.open.swap_remove(at);
                kick.holds.swap_remove(at);
            }
            Kind::Swap(pairs) => {
                for _ in 0..pairs {
                    if let (Some(at), Some(site)) = (movable(&kick, rng), self.draw_site(space, &kick, rng)) {
                        (kick.open[at], kick.holds[at]) = (site, Hold::AtFirst);
                    }
                }
                kick.holds.contains(&Hold::AtFirst).then_some(())?;
            }
        }
        Some(kick)
    }

    /// The best closed site of a client drawn in proportion to its cost, or now and then any closed site.
    fn draw_site<G: Ground>(&self, space: &SiteSpace<G>, kick: &Kick, rng: &mut Rng) -> Option<u32> {
        let closed = self.slots.len()..self.sites.len();
        let is_closed = |column: &usize| closed.contains(column) && !kick.open.contains(&(*column as u32));
        let mut left = rng.f64() * self.before;
        let drawn = self.clients.iter().find(|&&client| {
            left -= space.paid[client as usize];
            left < 0.0
        });
        let near = drawn.filter(|_| rng.u8(..4) > 0).map_or(&[][..], |&client| &space.near[client as usize]);
        let any = (!closed.is_empty()).then(|| rng.usize(closed.clone()));
        near.iter().filter_map(|pair| self.column(pair.site)).chain(any).find(is_closed).map(|column| column as u32)
    }
}
