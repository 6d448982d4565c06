//! Single swaps between the open sites and all others, priced on all clients.
//!
//! A round finds the catchment of every site, keeps those of the most promising, and anneals among them. A round that
//! gains nothing has shown that no single swap does, as far as `f32` and the catchments can tell. Where sites have
//! costs of their own, a site may also open in a vacant position, or leave one.

use std::cmp::Reverse;
use std::collections::HashSet;

use fastrand::Rng;

use super::nearest_two::NearestTwo;
use crate::backend::Context;
use crate::location::distances::{Catchment, union};
use crate::location::placement::Placement;
use crate::numeric::{keep_least, parallel};
use crate::runner::{Monitor, is_available};

/// The share of the cost that a swap must gain, or rounding would count as a gain.
const LEAST_GAIN: f64 = 1e-9;

tuned! {
    /// The shortlist of a round, and the annealing among its sites.
    pub(crate) SINGLE_SWAPS: SingleSwapTuning;
    /// The most pairs in the catchments that a round keeps, at 8 bytes each.
    shortlist_pairs: usize = 1_500_000,
    /// Sites whose catchments one thread finds at a time. Packed, they stay in the second-level cache.
    block_sites: usize = 96,
    /// Blocks of sites whose catchments are found before the worst are dropped.
    blocks: usize = 8,
    /// Pairs that take as long to read as one takes to update after a swap.
    update_work: usize = 8,
    /// The fewest vacant positions in a round, in which sites with costs of their own may open.
    least_vacancies: usize = 8,
    /// Open sites for each vacant position, where that gives more.
    sites_per_vacancy: usize = 4,
    /// The multiple of what a unit of weight pays on average, from which a client counts as far.
    far_client: f64 = 20.0,
    /// The most sweeps over the shortlist while annealing.
    most_sweeps: usize = 2000,
    /// Independent runs, of which the best counts. Their number is fixed, so that threads change no result.
    chains: usize = 2,
    /// The first temperature is the loss of the swap whose rank is this times the number of centers.
    temperature_rank: usize = 4,
    /// Temperatures by which a swap may have failed for its site to be tried in every sweep.
    hopeful_temperatures: f64 = 4.0,
}

/// Rounds of single swaps on all clients.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Swapping {
    /// A client is in the catchment of each site that is no further off than its nearest open site of this rank.
    pub rank: usize,
    /// The most rounds.
    pub rounds: usize,
    /// The rounds in a row that may gain nothing and still be followed by another.
    pub patience: usize,
    /// The pairs of a client and a site that annealing reads in a round.
    pub work: usize,
    /// If only the best sites of far clients are tried: the bytes that this takes where there are any.
    pub reseeding: Option<usize>,
}

struct Candidate {
    site: u32,
    catchment: Catchment,
    /// What it costs to keep open, where that differs among sites.
    rent: f64,
    /// The change in cost from the best swap that opens it, at the start of the round.
    change: f64,
}

/// Improves a placement, whose fixed sites stay.
pub(crate) fn swap_singly(placed: &mut Placement, plan: Swapping) {
    let Placement { distances, fixed, .. } = *placed;
    let Context { objective, monitor, seed, .. } = distances.context();
    let (objective, mut idle_rounds) = (objective.for_single_swaps(), 0);
    for round in 0..plan.rounds {
        let (cost, k) = (placed.cost(objective), placed.open.len());
        let vacancies = objective.room(k).min(SINGLE_SWAPS.least_vacancies.max(k / SINGLE_SWAPS.sites_per_vacancy));
        let positions = if objective.wants_all_centers() { k } else { k + vacancies };
        if !cost.is_normal() || positions <= fixed || monitor.report(round as f64 / plan.rounds as f64).is_some() {
            return;
        }
        let far = plan.reseeding.map(|bytes| sites_of_far_clients(placed, bytes));
        let tried = Some(far.as_deref().unwrap_or(distances.sites())).filter(|sites| !sites.is_empty());
        let Some((pool, nearest)) = tried.and_then(|sites| shortlist(placed, sites, positions, plan.rank, cost)) else {
            return;
        };
        let run = |chain: usize| {
            let rng = Rng::with_seed(seed ^ ((round * SINGLE_SWAPS.chains + chain) as u64) << 32);
            let changes = pool.iter().enumerate().map(|(at, site)| (at >= k).then_some(site.change)).collect();
            let open = (0..positions).map(|at| (at < k).then_some(at)).collect();
            Chain { pool: &pool, nearest: nearest.clone(), open, changes, work: 0, rng }.anneal(plan.work, monitor)
        };
        let chains = parallel::map(0..SINGLE_SWAPS.chains, run);
        let best = chains.into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
        let best = best.filter(|(found, open)| *found < nearest.cost() - LEAST_GAIN && !open.is_empty());
        let found = best.map(|(_, open)| Placement::new(distances, open, fixed));
        match found.filter(|found| found.cost(objective) < cost) {
            Some(found) => (*placed, idle_rounds) = (found, 0),
            None if idle_rounds < plan.patience => idle_rounds += 1,
            None => return,
        }
        monitor.checkpoint(|| distances.export(&placed.open));
    }
}

/// The best sites of the costliest among the far clients, at most one for each center. None are tried
/// unless there are the `bytes` for it.
fn sites_of_far_clients(Placement { distances, assignment, open, .. }: &Placement, bytes: usize) -> Vec<u32> {
    let (weights, costs) = (distances.weights(), &assignment.costs);
    let bar = SINGLE_SWAPS.far_client * assignment.total() / weights.iter().sum::<f64>();
    let mut far = Vec::from_iter((0..costs.len()).filter(|&client| costs[client] > bar * weights[client]));
    keep_least(&mut far, open.len(), |&client| (Reverse(costs[client].to_bits()), client));
    if !far.is_empty() && !is_available(bytes) {
        distances.context().monitor.note("there is too little memory to try centers at the furthest clients");
        far.clear();
    }
    let best = if far.is_empty() { Vec::new() } else { distances.best_sites() };
    union(far.into_iter().map(|client| best[client].site), &[])
}

/// The open sites and then as many of the best other `sites` as there is room for; `None` if the monitor stops the work.
fn shortlist(
    placed: &Placement,
    sites: &[u32],
    positions: usize,
    rank: usize,
    cost: f64,
) -> Option<(Vec<Candidate>, NearestTwo)> {
    let Placement { distances, ref open, fixed, .. } = *placed;
    let (find, context) = (distances.catchment_finder(open, rank, cost)?, distances.context());
    let rent = |site: u32| context.objective.for_single_swaps().center_cost(site) / cost;
    let candidate = |(site, catchment)| Candidate { site, catchment, rent: rent(site), change: f64::NEG_INFINITY };
    let listed = |sites: &[u32]| Vec::from_iter(sites.iter().copied().zip(find(sites)).map(candidate));
    let mut pool: Vec<Candidate> = parallel::flat_map(open.chunks(SINGLE_SWAPS.block_sites), listed);
    let rents = pool.iter().map(|open| open.rent).chain(std::iter::repeat(0.0)).take(positions).collect();
    let nearest = NearestTwo::new(distances.clients(), pool.iter().map(|open| &open.catchment), rents, fixed);
    let priced = |sites: &[u32]| {
        let (mut block, losses) = (listed(sites), &mut Vec::new());
        block.iter_mut().for_each(|site| site.change = nearest.price(&site.catchment, site.rent, losses).change);
        block
    };
    let taken: HashSet<u32> = open.iter().copied().collect();
    let closed: Vec<u32> = sites.iter().copied().filter(|site| !taken.contains(site)).collect();
    for batch in closed.chunks(SINGLE_SWAPS.blocks * SINGLE_SWAPS.block_sites) {
        context.monitor.poll().is_none().then_some(())?;
        pool.extend(parallel::flat_map(batch.chunks(SINGLE_SWAPS.block_sites), priced));
        pool.sort_by(|a, b| a.change.total_cmp(&b.change));
        let mut pairs = 0;
        let fitting = pool.iter().position(|site| {
            pairs += site.catchment.len();
            pairs > SINGLE_SWAPS.shortlist_pairs
        });
        pool.truncate(fitting.unwrap_or(usize::MAX).max(2 * open.len()));
    }
    context.monitor.meter.record().swaps.tried += closed.len() as u64;
    Some((pool, nearest))
}

/// One run of annealing. Sites are named by their places in the pool.
struct Chain<'a> {
    pool: &'a [Candidate],
    nearest: NearestTwo,
    /// The site at each position.
    open: Vec<Option<usize>>,
    /// For each site, the change when it was last priced; `None` while it is open.
    changes: Vec<Option<f64>>,
    /// The pairs of a client and a site that have been read.
    work: usize,
    rng: Rng,
}

impl Chain<'_> {
    /// Descends, anneals until it has read `work` pairs, and descends again. Returns the better local optimum with its
    /// cost.
    fn anneal(mut self, work: usize, monitor: &Monitor) -> (f64, Vec<u32>) {
        let (first, before) = (self.descend(monitor), self.work);
        // Costs differ by far less between wide rows than on a map, so the losses of the best swaps set the
        // temperature.
        let mut losses: Vec<f64> = self.changes.iter().flatten().copied().filter(|&loss| loss > LEAST_GAIN).collect();
        losses.sort_unstable_by(f64::total_cmp);
        let rank = (SINGLE_SWAPS.temperature_rank * self.open.iter().flatten().count()).min(losses.len() / 2);
        let Some(&scale) = losses.get(rank).filter(|_| work > 0) else { return first };
        for sweep in 0..SINGLE_SWAPS.most_sweeps {
            let done = ((self.work - before) as f64 / work as f64).max(sweep as f64 / SINGLE_SWAPS.most_sweeps as f64);
            if done >= 1.0 || monitor.must_stop() {
                break;
            }
            self.sweep(scale * (1.0 - done), monitor);
        }
        let last = self.descend(monitor);
        if last.0 < first.0 { last } else { first }
    }

    fn descend(&mut self, monitor: &Monitor) -> (f64, Vec<u32>) {
        while !monitor.must_stop() && self.sweep(0.0, monitor) > 0 {}
        (self.nearest.cost(), self.open.iter().flatten().map(|&at| self.pool[at].site).collect())
    }

    fn accepts(&mut self, change: f64, temperature: f64) -> bool {
        change < -temperature * (1.0 - self.rng.f64()).ln() - LEAST_GAIN
    }

    /// Puts a site, or none, at a position.
    fn replace(&mut self, position: usize, opening: Option<usize>, change: f64) {
        let (closing, pool, none) =
            (std::mem::replace(&mut self.open[position], opening), self.pool, &Catchment::new());
        let catchment = |site: Option<usize>| site.map_or(none, |at| &pool[at].catchment);
        self.nearest.swap(position, catchment(closing), catchment(opening), opening.map_or(0.0, |at| pool[at].rent));
        closing.into_iter().for_each(|at| self.changes[at] = Some(-change));
        opening.into_iter().for_each(|at| self.changes[at] = None);
        self.work += SINGLE_SWAPS.update_work * catchment(opening.or(closing)).len();
    }

    /// Tries to open each site and to close each that has a rent, and counts the swaps made. Above temperature 0,
    /// a site whose last swap lost much is seldom tried.
    fn sweep(&mut self, temperature: f64, monitor: &Monitor) -> u64 {
        let (losses, hope, mut tried, mut made) =
            (&mut Vec::new(), SINGLE_SWAPS.hopeful_temperatures * temperature, 0, 0);
        self.nearest.recount();
        self.work += self.pool.len();
        for (at, Candidate { catchment, rent, .. }) in self.pool.iter().enumerate() {
            if self.changes[at]
                .is_none_or(|last| temperature > 0.0 && (last / hope).max(0.0).powi(2) * self.rng.f64() > 1.0)
            {
                continue;
            }
            let swap = self.nearest.price(catchment, *rent, losses);
            (self.changes[at], self.work, tried) =
                (Some(swap.change), self.work + catchment.len() + losses.len(), tried + 1);
            if self.accepts(swap.change, temperature) {
                self.replace(swap.position, Some(at), swap.change);
                made += 1;
            }
        }
        for position in 0..self.open.len() {
            let (has_rent, change) =
                (self.open[position].is_some_and(|at| self.pool[at].rent > 0.0), self.nearest.closing(position));
            if has_rent && self.accepts(change, temperature) {
                self.replace(position, None, change);
                made += 1;
            }
        }
        monitor.meter.record().swaps.tried += tried;
        monitor.meter.record().swaps.accepted += made;
        made
    }
}
