//! A closed region of clusters with its dense table of costs, and the swap sets drawn in it.

use fastrand::Rng;

use super::state::State;
use crate::backend::{Hold, Kick, SiteRegion, Table};
use crate::location::distances::Pair;
use crate::numeric::{keep_least, position_at_weight};
use crate::search::{Kind, Request};

/// The most sites in a region's table, which with one column of padding fills whole strips.
const MAX_SITES: usize = 2047;
/// The highest entry, in a table that costs about 1. No move that is of use pays this much for one client.
const CEILING: f32 = 4.0;
const NO_COLUMN: u16 = u16::MAX;

tuned! {
    /// The regions in which swap sets on sites are repaired.
    pub(crate) REGIONS: RegionTuning;
    /// Swap sets that share one region, which spreads the cost of its table.
    swap_sets: usize = 8,
    /// The low end of the range from which a region's number of clusters is drawn: about a ring.
    least_clusters: usize = 6,
    /// The high end.
    most_clusters: usize = 10,
    /// The low end for its number of clients, which is drawn in doublings. Varied sizes see varied moves.
    least_clients: usize = 64,
    /// The high end.
    most_clients: usize = 256,
    /// Clients of the one region in three that grows on where its border is long, as it is off a map.
    large_clients: usize = 1024,
    /// Clusters on the border of any region on a map, beside those that grow with its size.
    planar_border: f64 = 8.0,
    /// The most further ones, for each unit of the root of its clusters.
    planar_border_per_root: f64 = 5.0,
    /// The clusters at which any region stops growing.
    largest_clusters: usize = 256,
    /// The most entries in its table, which then fills the last-level cache.
    largest_entries: usize = 8 << 20,
    /// Clients of a cluster that vote on the next cluster of a region.
    voters: usize = 8,
    /// Sites that its clients name at least, in all. One that no client prefers may still replace two centers.
    named_sites: usize = 128,
    /// The fewest sites in a client's list. A region may hold as many closed sites beyond its clients' share of all.
    least_list_length: usize = 32,
}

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
    /// The swap sets that could be drawn, each with its request.
    pub kicks: Vec<Kick>,
    pub requests: Vec<Request>,
    /// For each site of the whole problem.
    columns: Vec<u16>,
    votes: Vec<u32>,
}

impl SiteRegion for Region {
    fn parts(&mut self) -> (&Table, &mut [Kick]) {
        (&self.table, &mut self.kicks)
    }
}

impl Region {
    pub fn column(&self, site: u32) -> Option<usize> {
        Some(self.columns[site as usize]).filter(|&column| column != NO_COLUMN).map(usize::from)
    }

    /// Becomes a region around a random cluster, with a swap set for each request.
    pub fn rebuilt(mut self, state: &State, requests: &[Request]) -> Option<Self> {
        let rng = &mut Rng::with_seed(!requests[0].seed);
        self.sites.drain(..).for_each(|site| self.columns[site as usize] = NO_COLUMN);
        self.columns.resize(state.distances.site_bound(), NO_COLUMN);
        self.votes.resize(state.distances.site_bound(), 0);
        let side = rng.i32(-1..=1);
        let first = state.slots.tournament(rng, 2, false, |slot| f64::from(side) * state.slots[slot].cost)?;
        self.gather_clusters(state, first, rng);
        self.choose_sites(state);
        self.fill_table(state, requests);
        (self.requests, self.kicks) =
            requests.iter().filter_map(|request| Some((*request, self.kick(state, request)?))).unzip();
        Some(self)
    }

    fn fill_table(&mut self, state: &State, requests: &[Request]) {
        self.before = state.slots.cost_of(self.slots.iter().copied());
        let allowance =
            requests.iter().map(|request| request.target).filter(|target| target.is_finite()).fold(0.0, f64::max);
        self.worth =
            (self.before + allowance).max(1e-6 * state.slots.cost / state.slots.open() as f64).max(f64::MIN_POSITIVE);
        let scale = self.worth.recip();
        self.table.reset(self.clients.len(), self.sites.len(), CEILING);
        let homes =
            self.slots.iter().enumerate().flat_map(|(at, &slot)| state.slots[slot].members.iter().map(move |_| at));
        for ((row, &client), home) in self.table.costs.chunks_exact_mut(self.table.width).zip(&self.clients).zip(homes)
        {
            // Sites outside the region land in the padding, which saves a branch.
            let padding = row.len() - 1;
            for pair in &state.near[client as usize] {
                row[usize::from(self.columns[pair.site as usize]).min(padding)] =
                    ((pair.cost * scale) as f32).min(CEILING);
            }
            (row[padding], row[home]) = (CEILING, (state.paid[client as usize] * scale) as f32);
        }
        if state.objective.has_site_costs() {
            // A repair knows only what clients pay, so each pays the share of a site's cost that a usual member would.
            let share = scale * self.slots.len() as f64 / self.clients.len().max(1) as f64;
            let shares =
                Vec::from_iter(self.sites.iter().map(|&site| (state.objective.site_cost(site) * share) as f32));
            for row in self.table.costs.chunks_exact_mut(self.table.width) {
                row.iter_mut().zip(&shares).for_each(|(cost, share)| *cost = (*cost + share).min(CEILING));
            }
        }
    }

    /// Grows by the cluster that the clients so far most often have as a runner-up.
    fn gather_clusters(&mut self, state: &State, first: u32, rng: &mut Rng) {
        let (fewest, large) = (REGIONS.least_clients, REGIONS.large_clients);
        let wanted_clients = fewest << rng.usize(..=(REGIONS.most_clients / fewest).ilog2() as usize);
        let wanted_slots = rng.usize(REGIONS.least_clusters..=REGIONS.most_clusters);
        let mut frontier = vec![(0, first)];
        self.slots.clear();
        self.clients.clear();
        let may_be_large = rng.u8(..3) == 0;
        while self.slots.len() < REGIONS.largest_clusters {
            // On a map a region's border grows as the root of its size. Where it is longer, most moves reach outside a
            // small one.
            let has_long_border = frontier.len() as f64
                > REGIONS.planar_border + REGIONS.planar_border_per_root * (self.slots.len() as f64).sqrt();
            let wanted_clients =
                if may_be_large && (has_long_border || state.paid.len() <= large) { large } else { wanted_clients };
            if self.slots.len() >= wanted_slots && self.clients.len() >= wanted_clients {
                break;
            }
            let Some(best) = (0..frontier.len()).max_by_key(|&at| frontier[at].0) else { break };
            let slot = frontier.swap_remove(best).1;
            let members = &state.slots[slot].members;
            self.slots.push(slot);
            self.clients.extend(members);
            for &client in members.iter().step_by(members.len() / REGIONS.voters + 1) {
                let open = state.near[client as usize].iter().filter_map(|pair| state.slots.slot_at(pair.site));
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
    fn choose_sites(&mut self, state: &State) {
        // Where clients are few, each names more.
        let (mut wanted, least_named) = (Vec::new(), (REGIONS.named_sites / self.clients.len().max(1)).max(2));
        for &client in &self.clients {
            let paid = state.paid[client as usize];
            let preferred = state.near[client as usize]
                .iter()
                .enumerate()
                .take_while(|(rank, pair)| *rank < least_named || { pair.cost } < paid);
            for (_, &Pair { site, .. }) in preferred {
                if self.votes[site as usize] == 0 {
                    wanted.push(site);
                }
                self.votes[site as usize] += 1;
            }
        }
        let mut ranked: Vec<_> =
            wanted.into_iter().map(|site| (std::mem::take(&mut self.votes[site as usize]), site)).collect();
        ranked.retain(|&(_, site)| state.slots.slot_at(site).is_none());
        let per_client = state.distances.sites().len().div_ceil(state.paid.len());
        let room = (self.clients.len() * per_client + REGIONS.least_list_length)
            .min(MAX_SITES - self.slots.len())
            .min(REGIONS.largest_entries / self.clients.len().max(1));
        keep_least(&mut ranked, room, |&entry| std::cmp::Reverse(entry));
        self.sites.extend(
            self.slots.iter().map(|&slot| state.slots[slot].site).chain(ranked.into_iter().map(|(_, site)| site)),
        );
        self.sites.iter().zip(0..).for_each(|(&site, column)| self.columns[site as usize] = column);
    }

    /// The open columns just after a random swap set of the kind asked for.
    fn kick(&self, state: &State, request: &Request) -> Option<Kick> {
        let rng = &mut Rng::with_seed(request.seed);
        let holds =
            self.slots.iter().map(|&slot| if state.slots.is_fixed(slot) { Hold::Always } else { Hold::Free }).collect();
        let mut kick = Kick { open: (0..self.slots.len() as u32).collect(), holds };
        let movable = |kick: &Kick, rng: &mut Rng| {
            let free: Vec<usize> = (0..kick.open.len()).filter(|&at| kick.holds[at] == Hold::Free).collect();
            let cost = |at: usize| state.slots[self.slots[at]].cost;
            let (one, other) = (*rng.choice(&free)?, *rng.choice(&free)?);
            Some(if cost(one) < cost(other) { one } else { other })
        };
        match request.kind {
            Kind::Open => {
                kick.open.push(self.draw_site(state, &kick, rng)?);
                kick.holds.push(Hold::Free);
            }
            Kind::Close => {
                let at = movable(&kick, rng).filter(|_| kick.open.len() > 1)?;
                kick.open.swap_remove(at);
                kick.holds.swap_remove(at);
            }
            Kind::Swap(pairs) => {
                for _ in 0..pairs {
                    if let (Some(at), Some(site)) = (movable(&kick, rng), self.draw_site(state, &kick, rng)) {
                        (kick.open[at], kick.holds[at]) = (site, Hold::AtFirst);
                    }
                }
                kick.holds.contains(&Hold::AtFirst).then_some(())?;
            }
        }
        Some(kick)
    }

    /// The best closed site of a client drawn in proportion to its cost, or now and then any closed site.
    fn draw_site(&self, state: &State, kick: &Kick, rng: &mut Rng) -> Option<u32> {
        let closed = self.slots.len()..self.sites.len();
        let is_closed = |column: &usize| closed.contains(column) && !kick.open.contains(&(*column as u32));
        let paid = self.before - state.objective.site_costs(&self.sites[..self.slots.len()]);
        let each = self.clients.iter().map(|&client| state.paid[client as usize]);
        let drawn = position_at_weight(each, rng.f64() * paid).filter(|_| rng.u8(..4) > 0);
        let near = drawn.map_or(&[][..], |at| &state.near[self.clients[at] as usize]);
        let any = (!closed.is_empty()).then(|| rng.usize(closed.clone()));
        near.iter().filter_map(|pair| self.column(pair.site)).chain(any).find(is_closed).map(|column| column as u32)
    }
}
