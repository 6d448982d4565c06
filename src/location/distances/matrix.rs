//! Clients and sites of a cost matrix.
//!
//! A pair that cannot be used counts as one that costs more than any solution without such pairs. So the search first
//! serves as many clients as it can, and a lower bound stays true.

use fastrand::Rng;
use rayon::prelude::*;

use super::{
    Catchment, CatchmentFinder, Distances, Measure, Pair, Relocation, Scope, SiteFinder, at_rank, cheapest_pairs, union,
};
use crate::backend::{Assignment, Context};
use crate::location::cover::{SetSystem, most_holders};
use crate::numeric::{group_by_label, parallel, position_at_weight};
use crate::problem::CostMatrix;

/// Clients that one thread takes at least.
const TASK_CLIENTS: usize = 256;

pub(crate) struct MatrixSites<'a> {
    costs: &'a CostMatrix<'a>,
    scope: Scope<'a>,
    /// Working units of length for each of the matrix's.
    scale: f64,
    /// The row and the weight of each client.
    clients: Vec<(u32, f64)>,
    is_site: Vec<bool>,
    /// What a client pays at a site that it cannot use.
    forbidden: f64,
}

impl<'a> MatrixSites<'a> {
    /// `weights` has one entry for each row, and `sites` is in rising order.
    pub fn new(costs: &'a CostMatrix<'a>, scale: f64, weights: &[f64], sites: Vec<u32>, context: Context<'a>) -> Self {
        let clients = Vec::from_iter((0..).zip(weights.iter().copied()).filter(|&(_, weight)| weight > 0.0));
        let mut is_site = vec![false; costs.sites()];
        sites.iter().for_each(|&site| is_site[site as usize] = true);
        let forbidden = context.objective.forbidden(costs.highest * scale, weights, sites.len());
        let scope = Scope { context, clients: clients.len(), sites, rounding_steps: 1.0, by_search: false };
        Self { costs, scope, scale, clients, is_site, forbidden }
    }

    /// The first client that can use none of the sites.
    pub fn stranded(&self) -> Option<usize> {
        let is_stranded = |&client: &usize| self.pairs(client).is_empty();
        (0..self.clients.len()).find(is_stranded).map(|client| self.clients[client].0 as usize)
    }

    /// If some client can use none of the `open` sites: at most `k` that serve all, if a search finds them. They keep the
    /// first `fixed`.
    pub fn cover(&self, open: &[u32], fixed: usize, k: usize) -> Option<Vec<u32>> {
        let waits = |client: usize, open: &[u32]| open.iter().all(|&site| self.cost(client, site) >= self.forbidden);
        self.each_client().any(|client| waits(client, open)).then_some(())?;
        let (most, Context { seed, monitor, .. }) = (most_holders(self.clients.len()), self.scope.context);
        let usable =
            |client| union(cheapest_pairs(self.pairs(client), most, f64::MAX).iter().map(|pair| pair.site), &[]);
        let holders = self.each_client().filter(|&client| waits(client, &open[..fixed])).map(usable).collect();
        let system = SetSystem::new(holders, self.is_site.len());
        (system.lower_bound(most) <= k - fixed).then_some(())?;
        Some([&open[..fixed], &system.cover(k - fixed, &mut Rng::with_seed(seed), monitor)?].concat())
    }

    #[inline]
    fn charge(&self, weight: f64, distance: f64) -> f64 {
        let cost = weight * self.scope.context.objective.loss().of_distance(distance * self.scale);
        if distance.is_finite() { cost } else { self.forbidden }
    }

    #[inline]
    fn cost(&self, client: usize, site: u32) -> f64 {
        let (row, weight) = self.clients[client];
        self.charge(weight, self.costs.cost(row as usize, site))
    }

    /// The sites that a client can use, with what it would pay.
    fn pairs(&self, client: usize) -> Vec<Pair> {
        let ((row, weight), mut pairs) = (self.clients[client], Vec::new());
        self.costs.for_each_pair(row as usize, |site, distance| {
            if self.is_site[site as usize] {
                pairs.push(Pair { cost: self.charge(weight, distance), site });
            }
        });
        pairs
    }

    fn each_client(&self) -> impl IndexedParallelIterator<Item = usize> {
        (0..self.clients.len()).into_par_iter().with_min_len(TASK_CLIENTS)
    }
}

impl Distances for MatrixSites<'_> {
    fn scope(&self) -> &Scope<'_> {
        &self.scope
    }

    fn weights(&self) -> Vec<f64> {
        self.clients.iter().map(|client| client.1).collect()
    }

    fn assign(&self, open: &[u32]) -> Assignment {
        self.scope.context.monitor.keep_alive();
        let nearest = |client: usize| {
            let offers = open.iter().zip(0..).map(|(&site, position)| (position, self.cost(client, site)));
            offers.fold((0, f64::INFINITY), |best, offer| if offer.1 < best.1 { offer } else { best })
        };
        let (labels, costs) = self.each_client().map(nearest).unzip();
        Assignment { labels, costs }
    }

    fn measure(&self) -> Measure<'_> {
        Box::new(|clients, sites, table| {
            for (&client, entries) in clients.iter().zip(table.chunks_exact_mut(sites.len())) {
                let row = self.clients[client as usize].0 as usize;
                for (entry, &site) in entries.iter_mut().zip(sites) {
                    *entry = self.costs.cost(row, site) * self.scale;
                }
            }
        })
    }

    fn best_sites(&self) -> Vec<Pair> {
        let none = Pair { cost: self.forbidden, site: self.scope.sites[0] };
        self.each_client()
            .map(|client| self.pairs(client).into_iter().min_by_key(Pair::order).unwrap_or(none))
            .collect()
    }

    fn site_finder(&self, count: usize) -> Option<SiteFinder<'_>> {
        Some(Box::new(move |client, limit| cheapest_pairs(self.pairs(client), count, limit)))
    }

    fn catchment_finder(&self, open: &[u32], rank: usize, total: f64) -> Option<CatchmentFinder<'_>> {
        let reach = |client: usize| {
            let mut costs = Vec::from_iter(open.iter().map(|&site| self.cost(client, site)));
            at_rank(&mut costs, rank).min(self.forbidden.next_down())
        };
        let reaches: Vec<f64> = self.each_client().map(reach).collect();
        Some(Box::new(move |sites: &[u32]| {
            let mut catchments = vec![Catchment::new(); sites.len()];
            for (client, &reach) in reaches.iter().enumerate() {
                for (catchment, &site) in catchments.iter_mut().zip(sites) {
                    let cost = self.cost(client, site);
                    catchment.extend((cost <= reach).then_some((client as u32, (cost / total) as f32)));
                }
            }
            catchments
        }))
    }

    /// With no geometry to merge them by, a client drawn by weight stands for each run of clients.
    fn summarized(&self, cells: usize, _: &[u32]) -> Box<dyn Distances + '_> {
        let rng = &mut Rng::with_seed(self.scope.context.seed);
        let draw = |run: &[(u32, f64)]| {
            let mass: f64 = run.iter().map(|client| client.1).sum();
            (run[position_at_weight(run.iter().map(|client| client.1), rng.f64() * mass).unwrap_or(0)].0, mass)
        };
        let clients = Vec::from_iter(self.clients.chunks(self.clients.len().div_ceil(cells)).map(draw));
        let scope = Scope { clients: clients.len(), sites: self.sites().to_vec(), ..self.scope };
        Box::new(Self { clients, scope, is_site: self.is_site.clone(), ..*self })
    }

    /// Tries every site that all members of a cluster can use.
    fn relocations(&self, open: &[u32], assignment: &Assignment, positions: &[usize], _: u64) -> Vec<Relocation> {
        let members = group_by_label(&assignment.labels, open.len());
        let relocate = |&position: &usize| {
            let (members, mut totals) = (&members[position], vec![(0, 0.0); self.is_site.len()]);
            for Pair { cost, site } in members.iter().flat_map(|&client| self.pairs(client as usize)) {
                let (served, total) = &mut totals[site as usize];
                (*served, *total) = (*served + 1, *total + cost);
            }
            let before: f64 = members.iter().map(|&client| assignment.costs[client as usize]).sum();
            let usable = totals.into_iter().zip(0..).filter(|((served, _), _)| *served == members.len());
            let priced =
                usable.map(|((_, total), site)| (total + self.scope.context.objective.site_cost(site), total, site));
            let (_, total, site) = priced.min_by(|a, b| a.0.total_cmp(&b.0))?;
            let has_moved = !members.is_empty() && site != open[position];
            has_moved.then_some(Relocation { position, site, gain: before - total })
        };
        parallel::flat_map(positions, relocate)
    }
}
