//! Single swaps between the open sites and all others, priced on all clients.
//!
//! A round finds the catchment of every site, keeps those of the most promising, and anneals among them. A round that
//! gains nothing has shown that no single swap does, as far as `f32` and the catchments can tell. Where sites have
//! costs of their own, a site may also open in a vacant position, or leave one.

use std::collections::HashSet;

use fastrand::Rng;

use super::distances::{Catchment, Distances};
use super::ledger::Ledger;
use super::placement::Placement;
use crate::numeric::parallel;
use crate::runner::Monitor;
use crate::tuning::{self, SHORTLIST_BLOCK_SITES as BLOCK_SITES};

/// The share of the cost that a swap must gain, or rounding would count as a gain.
const LEAST_GAIN: f64 = 1e-9;

/// Rounds of single swaps on all clients.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Swapping {
    /// A client is in the catchment of each site that is no further off than its nearest open site of this rank.
    pub rank: usize,
    /// The most.
    pub rounds: usize,
    /// The rounds in a row that may gain nothing and still be followed by another.
    pub patience: usize,
    /// The pairs of a client and a site that annealing reads in a round.
    pub work: usize,
}

struct Candidate {
    site: u32,
    catchment: Catchment,
    /// What it costs to keep open, where that differs among sites.
    rent: f64,
    /// The change in cost from the best swap that opens it, at the start of the round.
    change: f64,
}

/// Improves a placement, of which the first `fixed` sites stay.
pub(crate) fn swap_singly(distances: &impl Distances, placed: &mut Placement, fixed: usize, plan: Swapping) {
    let (context, mut idle_rounds) = (distances.context(), 0);
    // Where all sites cost the same, their number is left to the search, and that cost plays no part here.
    let (is_priced, objective) = (context.objective.has_site_costs(), context.objective);
    let cost_of = |placed: &Placement| if is_priced { placed.cost(context) } else { placed.assignment.total() };
    for round in 0..plan.rounds {
        let (cost, k) = (cost_of(placed), placed.open.len());
        let vacancies = objective.room(k).min(tuning::VACANCIES.0.max(k / tuning::VACANCIES.1));
        let positions = if is_priced { k + vacancies } else { k };
        if !cost.is_normal()
            || positions <= fixed
            || context.monitor.report(round as f64 / plan.rounds as f64).is_some()
        {
            return;
        }
        let Some((pool, ledger)) = shortlist(distances, &placed.open, (fixed, positions), plan.rank, cost) else {
            return;
        };
        let run = |chain: usize| {
            let seed = context.seed ^ ((round * tuning::SWAP_CHAINS + chain) as u64) << 32;
            Chain::new(&pool, ledger.clone(), k, positions, seed).anneal(plan.work, context.monitor)
        };
        let chains = parallel::map(0..tuning::SWAP_CHAINS, run);
        let best = chains.into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
        let best = best.filter(|(found, open)| *found < ledger.cost - LEAST_GAIN && !open.is_empty());
        match best.map(|(_, open)| Placement::new(distances, open)).filter(|found| cost_of(found) < cost) {
            Some(found) => (*placed, idle_rounds) = (found, 0),
            None if idle_rounds < plan.patience => idle_rounds += 1,
            None => return,
        }
        context.monitor.checkpoint(|| distances.export(&placed.open));
    }
}

/// The open sites and then as many of the best others as there is room for; `None` if the monitor stops the work.
fn shortlist(
    distances: &impl Distances,
    open: &[u32],
    (fixed, positions): (usize, usize),
    rank: usize,
    cost: f64,
) -> Option<(Vec<Candidate>, Ledger)> {
    let (find, monitor) = (distances.catchment_finder(open, rank, cost)?, distances.context().monitor);
    let context = distances.context();
    let shared = if context.objective.has_site_costs() { context.objective.opening_cost() } else { 0.0 };
    let rent = |site: u32| (shared + context.objective.site_cost(site)) / cost;
    let listed = |sites: &[u32]| {
        let found = sites.iter().zip(find(sites));
        found
            .map(|(&site, catchment)| Candidate { site, catchment, rent: rent(site), change: f64::NEG_INFINITY })
            .collect::<Vec<_>>()
    };
    let mut pool: Vec<Candidate> = parallel::flat_map(open.chunks(BLOCK_SITES), listed);
    let rents = pool.iter().map(|open| open.rent).chain(std::iter::repeat(0.0)).take(positions).collect();
    let ledger = Ledger::new(distances.clients(), pool.iter().map(|open| &open.catchment), rents, fixed);
    let priced = |sites: &[u32]| {
        let (mut block, losses) = (listed(sites), &mut Vec::new());
        block.iter_mut().for_each(|site| site.change = ledger.price(&site.catchment, site.rent, losses).change);
        block
    };
    let taken: HashSet<u32> = open.iter().copied().collect();
    let closed: Vec<u32> = distances.sites().iter().copied().filter(|site| !taken.contains(site)).collect();
    for batch in closed.chunks(tuning::SHORTLIST_BLOCKS * BLOCK_SITES) {
        monitor.poll().is_none().then_some(())?;
        pool.extend(parallel::flat_map(batch.chunks(BLOCK_SITES), priced));
        pool.sort_by(|a, b| a.change.total_cmp(&b.change));
        let mut pairs = 0;
        let fitting = pool.iter().position(|site| {
            pairs += site.catchment.len();
            pairs > tuning::SHORTLIST_PAIRS
        });
        pool.truncate(fitting.unwrap_or(usize::MAX).max(2 * open.len()));
    }
    monitor.meter.count_tried(closed.len() as u64, 0);
    Some((pool, ledger))
}

/// One run of annealing. Sites are named by their places in the pool.
struct Chain<'a> {
    pool: &'a [Candidate],
    ledger: Ledger,
    /// The site at each position.
    open: Vec<Option<usize>>,
    /// For each site, the change when it was last priced; `None` while it is open.
    changes: Vec<Option<f64>>,
    /// The pairs of a client and a site that have been read.
    work: usize,
    rng: Rng,
}

impl<'a> Chain<'a> {
    fn new(pool: &'a [Candidate], ledger: Ledger, k: usize, positions: usize, seed: u64) -> Self {
        let changes = pool.iter().enumerate().map(|(at, site)| (at >= k).then_some(site.change)).collect();
        Self {
            pool,
            ledger,
            open: (0..positions).map(|at| (at < k).then_some(at)).collect(),
            changes,
            work: 0,
            rng: Rng::with_seed(seed),
        }
    }

    /// Descends, anneals for so much `work`, and descends again. Returns the better of the two ends, with its cost.
    fn anneal(mut self, work: usize, monitor: &Monitor) -> (f64, Vec<u32>) {
        let (first, before) = (self.descend(monitor), self.work);
        // Costs differ by far less between wide rows than on a map, so the losses of the best swaps set the
        // temperature.
        let mut losses: Vec<f64> = self.changes.iter().flatten().copied().filter(|&loss| loss > LEAST_GAIN).collect();
        losses.sort_unstable_by(f64::total_cmp);
        let rank = (tuning::SWAP_TEMPERATURE_RANK * self.open.iter().flatten().count()).min(losses.len() / 2);
        let Some(&scale) = losses.get(rank).filter(|_| work > 0) else { return first };
        for sweep in 0..tuning::MOST_SWAP_SWEEPS {
            let done = ((self.work - before) as f64 / work as f64).max(sweep as f64 / tuning::MOST_SWAP_SWEEPS as f64);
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
        self.ledger.recount();
        (self.ledger.cost, self.open.iter().flatten().map(|&at| self.pool[at].site).collect())
    }

    fn accepts(&mut self, change: f64, temperature: f64) -> bool {
        change < -temperature * (1.0 - self.rng.f64()).ln() - LEAST_GAIN
    }

    /// Puts a site, or none, at a position.
    fn replace(&mut self, position: usize, opening: Option<usize>, change: f64) {
        let (closing, pool, none) =
            (std::mem::replace(&mut self.open[position], opening), self.pool, &Catchment::new());
        let catchment = |site: Option<usize>| site.map_or(none, |at| &pool[at].catchment);
        self.ledger.swap(position, catchment(closing), catchment(opening), opening.map_or(0.0, |at| pool[at].rent));
        closing.into_iter().for_each(|at| self.changes[at] = Some(-change));
        opening.into_iter().for_each(|at| self.changes[at] = None);
        self.work += tuning::SWAP_WORK_FACTOR * catchment(opening.or(closing)).len();
    }

    /// Tries to open each site and to close each that has a rent, and counts the swaps made. While it is warm, hopeless
    /// sites are seldom tried.
    fn sweep(&mut self, temperature: f64, monitor: &Monitor) -> u64 {
        let (losses, hope, mut tried, mut made) = (&mut Vec::new(), tuning::HOPEFUL_TEMPERATURES * temperature, 0, 0);
        self.ledger.recount();
        self.work += self.pool.len();
        for (at, Candidate { catchment, rent, .. }) in self.pool.iter().enumerate() {
            if self.changes[at]
                .is_none_or(|last| temperature > 0.0 && (last / hope).max(0.0).powi(2) * self.rng.f64() > 1.0)
            {
                continue;
            }
            let swap = self.ledger.price(catchment, *rent, losses);
            (self.changes[at], self.work, tried) =
                (Some(swap.change), self.work + catchment.len() + losses.len(), tried + 1);
            if self.accepts(swap.change, temperature) {
                self.replace(swap.position, Some(at), swap.change);
                made += 1;
            }
        }
        for position in 0..self.open.len() {
            let (has_rent, change) =
                (self.open[position].is_some_and(|at| self.pool[at].rent > 0.0), self.ledger.closing(position));
            if has_rent && self.accepts(change, temperature) {
                self.replace(position, None, change);
                made += 1;
            }
        }
        monitor.meter.count_tried(tried, 0);
        monitor.meter.count_accepted(made);
        made
    }
}
