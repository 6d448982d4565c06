//! What the methods on sites need to know of a geometry.

use std::collections::HashSet;

use rayon::prelude::*;

use crate::context::Context;
use crate::geometry::Assignment;

/// A site, and what one client would pay there.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
pub(crate) struct Pair {
    pub cost: f64,
    pub site: u32,
}

/// The clients that are near enough to a site to matter, each with what it would pay there as a share of some total.
pub(crate) type Catchment = Vec<(u32, f32)>;

/// A better site for the center at a position, if all the others stay.
pub(crate) struct Relocation {
    pub position: usize,
    pub site: u32,
    /// In what its clients pay.
    pub gain: f64,
}

/// Clients of positive weight and numbered sites, with the means to measure between them.
pub(crate) trait Distances: Sync + Sized {
    fn context(&self) -> Context<'_>;

    fn clients(&self) -> usize;

    fn weights(&self) -> Vec<f64>;

    /// The most rounding steps in one distance.
    fn rounding_steps(&self) -> f64;

    /// Where centers may lie, fixed ones included, in rising order.
    fn sites(&self) -> &[u32];

    /// One more than the highest site number.
    fn site_bound(&self) -> usize {
        self.sites().last().map_or(0, |&site| site as usize + 1)
    }

    /// It cannot be stopped.
    fn assign(&self, open: &[u32]) -> Assignment;

    /// A function that fills a table with the distance from some clients to some sites, client after client. It is
    /// infinite where there is no way.
    fn measure(&self) -> impl Fn(&[u32], &[u32], &mut [f64]) + Sync;

    /// Whether that function takes about as long for many clients as for two that lie far apart.
    fn measures_by_search(&self) -> bool {
        false
    }

    /// Each client's cheapest site. It cannot be stopped.
    fn best_sites(&self) -> Vec<Pair>;

    /// A function that gives a client's `count` cheapest sites that cost at most a limit, cheapest first.
    /// `None` if the monitor stops the work.
    fn site_finder(&self, count: usize) -> Option<impl Fn(usize, f64) -> Vec<Pair> + Sync>;

    /// A function that gives the catchments of some sites, with costs as shares of `total`. A client is in a catchment
    /// unless `rank` of the `open` sites are nearer to it. `None` if the monitor stops the work.
    fn catchment_finder(
        &self,
        open: &[u32],
        rank: usize,
        total: f64,
    ) -> Option<impl Fn(&[u32]) -> Vec<Catchment> + Sync>;

    /// A summary with about `cells` clients and as many sites, among them those in `keep`.
    fn summarized(&self, cells: usize, keep: &[u32]) -> Self;

    /// The same clients with one site for each place, preferring those in `keep`; `None` where no two can share one.
    fn deduplicated(&self, _keep: &[u32]) -> Option<Self> {
        None
    }

    /// Looks for a better site for each of the centers at `positions`.
    fn relocations(&self, open: &[u32], assignment: &Assignment, positions: &[usize], seed: u64) -> Vec<Relocation>;

    /// Open sites as the monitor takes them.
    fn export(&self, open: &[u32]) -> Vec<f64>;

    /// Each client's cheapest sites up to its `limit`, and none where it has no limit; `None` if the monitor stops the
    /// work.
    fn near_sites(&self, count: usize, limit: impl Fn(usize) -> Option<f64> + Sync) -> Option<Vec<Vec<Pair>>> {
        let (find, monitor) = (self.site_finder(count)?, self.context().monitor);
        let list = |client: usize| {
            (!monitor.must_stop()).then(|| limit(client).map_or_else(Vec::new, |limit| find(client, limit)))
        };
        (0..self.clients()).into_par_iter().map(list).collect()
    }
}

/// The sites of both lists, once each and in rising order.
pub(crate) fn union(sites: impl IntoIterator<Item = u32>, more: &[u32]) -> Vec<u32> {
    let mut all: Vec<u32> = sites.into_iter().chain(more.iter().copied()).collect();
    all.sort_unstable();
    all.dedup();
    all
}

/// The sites in their order, each where it first comes.
pub(crate) fn once_each(sites: impl IntoIterator<Item = u32>) -> Vec<u32> {
    let mut seen = HashSet::new();
    sites.into_iter().filter(|&site| seen.insert(site)).collect()
}
