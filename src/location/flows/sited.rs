//! Centers on sites: among points, on a graph or in a matrix.

use std::sync::OnceLock;

use fastrand::Rng;

use super::geometry::Geometry;
use super::tuning::{FLOWS, LIMITED};
use crate::backend::Assignment;
use crate::location::distances::{Distances, Measure, Pair, SiteFinder, union};
use crate::numeric::{keep_least, parallel};

/// The distances between clients and sites, and the sites near each client.
pub(crate) struct SiteOracle<'a> {
    distances: &'a dyn Distances,
    measure: Measure<'a>,
    /// `None` if the monitor stopped the work.
    find: Option<SiteFinder<'a>>,
    best: Vec<Pair>,
    near: Vec<OnceLock<Box<[u32]>>>,
    /// Whether sites differ in more than their place, so that a client's own need not be the best for it.
    sites_differ: bool,
}

impl<'a> SiteOracle<'a> {
    pub fn new(distances: &'a dyn Distances, sites_differ: bool) -> Self {
        let (find, best) = (distances.site_finder(LIMITED.near_sites), distances.best_sites());
        let near = vec![OnceLock::new(); distances.clients()];
        Self { distances, measure: distances.measure(), find, best, near, sites_differ }
    }

    /// The nearest sites. Empty if it lies on a site and sites differ only in place: its neighbors name theirs.
    fn near(&self, client: u32) -> &[u32] {
        let is_needed = self.sites_differ || { self.best[client as usize].cost } > 0.0;
        let Some(find) = self.find.as_ref().filter(|_| is_needed) else { return &[] };
        let list = || find(client as usize, f64::INFINITY).iter().map(|pair| pair.site).collect();
        self.near[client as usize].get_or_init(list)
    }
}

#[derive(Clone)]
pub(crate) struct Sited<'a> {
    oracle: &'a SiteOracle<'a>,
    /// Each client's number in the oracle, which several may share.
    numbers: Vec<u32>,
    weights: Vec<f64>,
}

impl<'a> Sited<'a> {
    /// Only its subsets have weights.
    pub fn new(oracle: &'a SiteOracle<'a>, numbers: Vec<u32>) -> Self {
        Self { oracle, numbers, weights: Vec::new() }
    }

    /// The best sites of the members nearest to their center and of ever fewer further out, so that a center can take
    /// both short and long steps. `distances` are from the members to the center.
    fn candidates(&self, members: &[u32], distances: &[f64]) -> Vec<u32> {
        let numbers = members.iter().map(|&member| self.numbers[member as usize]);
        let mut order = Vec::from_iter(distances.iter().map(|far| far.to_bits()).zip(numbers));
        let reach = (order.len() / LIMITED.rows_per_candidate).max(LIMITED.nearest_candidates);
        keep_least(&mut order, reach, |&entry| entry);
        order.sort_unstable();
        let ranks = std::iter::successors(Some(0), |rank| Some(rank + 1 + rank / LIMITED.nearest_candidates));
        let own = ranks.map_while(|rank| Some(self.oracle.best[order.get(rank)?.1 as usize].site));
        union(own, self.oracle.near(order[0].1))
    }
}

impl Geometry for Sited<'_> {
    type Center = u32;

    fn subset(&self, clients: &[u32], weights: Vec<f64>) -> Self {
        Self { numbers: clients.iter().map(|&client| self.numbers[client as usize]).collect(), weights, ..*self }
    }

    fn distances(&self, clients: &[u32], centers: &[u32], table: &mut [f64]) {
        let numbers: Vec<u32> = clients.iter().map(|&client| self.numbers[client as usize]).collect();
        (self.oracle.measure)(&numbers, centers, table);
    }

    fn costs(&self, clients: &[u32], centers: &[u32], table: &mut [f64]) {
        self.distances(clients, centers, table);
        let loss = self.oracle.distances.context().objective.loss();
        for (&client, entries) in clients.iter().zip(table.chunks_exact_mut(centers.len())) {
            let weight = self.weights[client as usize];
            entries.iter_mut().for_each(|entry| *entry = weight * loss.of_distance(*entry));
        }
    }

    fn nearest(&self, clients: &[u32], centers: &[u32]) -> Vec<(u32, f64)> {
        if self.measures_by_search() {
            let (Assignment { labels, costs }, last) =
                (self.oracle.distances.assign(centers), centers.len() as u32 - 1);
            let numbers = clients.iter().map(|&client| self.numbers[client as usize] as usize);
            return numbers.map(|number| (labels[number].min(last), costs[number])).collect();
        }
        parallel::flat_map(clients.chunks(self.block_rows(clients.len(), centers.len())), |clients| {
            let mut table = vec![0.0; clients.len() * centers.len()];
            self.distances(clients, centers, &mut table);
            let least = |row: &[f64]| (0..).zip(row.iter().copied()).min_by(|a, b| a.1.total_cmp(&b.1));
            Vec::from_iter(table.chunks(centers.len()).filter_map(least))
        })
    }

    fn measures_by_search(&self) -> bool {
        self.oracle.distances.scope().by_search
    }

    fn site(center: &u32) -> Option<u32> {
        Some(*center)
    }

    fn places(&self) -> &[u32] {
        self.oracle.distances.sites()
    }

    fn center_near(&self, client: u32, is_free: &dyn Fn(u32) -> bool, rng: &mut Rng) -> Option<u32> {
        let (number, sites) = (self.numbers[client as usize], self.oracle.distances.sites());
        let (near, any) = (self.oracle.near(number), sites[rng.usize(..sites.len())]);
        // A site that is cheap or large may be near nobody.
        let from_afar = (self.oracle.sites_differ && rng.f64() < LIMITED.any_site_share).then_some(any);
        let skipped = (rng.f64().powi(3) * near.len() as f64) as usize;
        let nearby = near[skipped..].iter().copied().chain([self.oracle.best[number as usize].site, any]);
        from_afar.into_iter().chain(nearby).find(|&site| is_free(site))
    }

    fn recenter(&self, &center: &u32, members: &[u32], surcharge: &dyn Fn(u32) -> f64, _: f64) -> Option<u32> {
        if members.is_empty() {
            return None;
        }
        let mut table = vec![0.0; members.len()];
        self.distances(members, &[center], &mut table);
        let (loss, mut sites) = (self.oracle.distances.context().objective.loss(), self.candidates(members, &table));
        let paid =
            table.iter().zip(members).map(|(&far, &member)| self.weights[member as usize] * loss.of_distance(far));
        let before = (paid.sum::<f64>() + surcharge(center)) * (1.0 - 1e-12);
        sites.retain(|&site| site != center && surcharge(site) < before);
        let mut best = (before, None);
        for sites in sites.chunks((FLOWS.table_entries / members.len()).max(1)) {
            table.resize(members.len() * sites.len(), 0.0);
            self.costs(members, sites, &mut table);
            for (at, &site) in sites.iter().enumerate() {
                let total = surcharge(site) + table[at..].iter().step_by(sites.len()).sum::<f64>();
                best = if total < best.0 { (total, Some(site)) } else { best };
            }
        }
        best.1
    }

    fn export(centers: &[u32]) -> Vec<f64> {
        centers.iter().map(|&site| site.into()).collect()
    }
}
