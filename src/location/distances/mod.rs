//! What the methods on sites need to know of a geometry.

pub(super) mod dijkstra;
pub(super) mod matrix;
pub(super) mod network;
pub(super) mod points;
pub(super) mod reachability;
mod sparse;
mod traffic;

use std::collections::HashSet;

use rayon::prelude::*;

use crate::backend::{Assignment, Context};
use crate::numeric::keep_least;

tuned! {
    /// The sites that are tried in place of a center.
    RELOCATION: RelocationTuning;
    /// Sites near a cluster's best free center that are tried, for each column.
    sites_per_column: usize = 4,
    /// The most such sites.
    most_sites: usize = 32,
    /// The busiest vertices of a cell among which a new center is sought, however small the cell.
    busiest_vertices: usize = 24,
    /// Vertices of the cell for each further one.
    vertices_per_busy: usize = 8,
    /// The most vertices next to a center that are tried as well.
    adjacent_vertices: usize = 4,
}

tuned! {
    /// When distances on a graph are kept, and how its through roads are found.
    GRAPHS: GraphTuning;
    /// Samples of sources whose paths show the through roads.
    traffic_samples: usize = 6,
    /// Seeds of a summary for each source in such a sample.
    seeds_per_source: usize = 48,
    /// The most entries in a table of distances from few sites, which replaces long searches from many clients.
    site_table_entries: usize = 60_000_000,
    /// Sites in a list beyond which that table is no more likely to pay, as a price limits the list's search.
    long_list: usize = 256,
    /// Sites times vertices up to which the distances from each site are kept once known. They take 128 MB.
    tabulated_entries: usize = 1 << 24,
}

/// A site, and what one client would pay there.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
pub(crate) struct Pair {
    pub cost: f64,
    pub site: u32,
}

impl Pair {
    /// Sorts by cost, and then by site.
    fn order(&self) -> (u64, u32) {
        (self.cost.to_bits(), self.site)
    }
}

/// The clients that are near enough to a site to matter, each with what it would pay there as a share of some total.
pub(crate) type Catchment = Vec<(u32, f32)>;

/// Fills a table with the distance from some clients to some sites, client after client. It is infinite where there is
/// no way.
pub(crate) type Measure<'a> = Box<dyn Fn(&[u32], &[u32], &mut [f64]) + Sync + 'a>;

/// Gives a client's cheapest sites that cost at most a limit, cheapest first.
pub(crate) type SiteFinder<'a> = Box<dyn Fn(usize, f64) -> Vec<Pair> + Sync + 'a>;

/// Gives the catchments of some sites.
pub(crate) type CatchmentFinder<'a> = Box<dyn Fn(&[u32]) -> Vec<Catchment> + Sync + 'a>;

/// A better site for the center at a position, if all the others stay.
pub(crate) struct Relocation {
    pub position: usize,
    pub site: u32,
    /// In what its clients pay.
    pub gain: f64,
}

/// What all geometries have in common.
pub(crate) struct Scope<'a> {
    pub context: Context<'a>,
    pub clients: usize,
    /// Where centers may lie, fixed ones included, in rising order.
    pub sites: Vec<u32>,
    /// The most rounding steps in one distance.
    pub rounding_steps: f64,
    /// Whether measuring takes about as long for many clients as for two that lie far apart.
    pub by_search: bool,
}

/// Clients of positive weight and numbered sites, with the means to measure between them.
pub(crate) trait Distances: Sync {
    fn scope(&self) -> &Scope<'_>;

    fn context(&self) -> Context<'_> {
        self.scope().context
    }

    fn clients(&self) -> usize {
        self.scope().clients
    }

    fn sites(&self) -> &[u32] {
        &self.scope().sites
    }

    fn weights(&self) -> Vec<f64>;

    /// One more than the highest site number.
    fn site_bound(&self) -> usize {
        self.sites().last().map_or(0, |&site| site as usize + 1)
    }

    /// It cannot be stopped.
    fn assign(&self, open: &[u32]) -> Assignment;

    fn measure(&self) -> Measure<'_>;

    /// Each client's cheapest site. It cannot be stopped.
    fn best_sites(&self) -> Vec<Pair>;

    /// It gives at most `count` sites. `None` if the monitor stops the work.
    fn site_finder(&self, count: usize) -> Option<SiteFinder<'_>>;

    /// Costs are shares of `total`. A client is in a site's catchment unless `rank` of the `open` sites are nearer.
    /// `None` if the monitor stops the work.
    fn catchment_finder(&self, open: &[u32], rank: usize, total: f64) -> Option<CatchmentFinder<'_>>;

    /// A summary with about `cells` clients and as many sites, among them those in `keep`.
    fn summarized(&self, cells: usize, keep: &[u32]) -> Box<dyn Distances + '_>;

    /// The same clients with one site for each place, preferring those in `keep`; `None` where no two can share one.
    fn deduplicated(&self, _keep: &[u32]) -> Option<Box<dyn Distances + '_>> {
        None
    }

    /// Looks for a better site for each of the centers at `positions`.
    fn relocations(&self, open: &[u32], assignment: &Assignment, positions: &[usize], seed: u64) -> Vec<Relocation>;

    /// Open sites as the monitor takes them: by number, unless they have coordinates.
    fn export(&self, open: &[u32]) -> Vec<f64> {
        open.iter().map(|&site| site.into()).collect()
    }

    /// Each client's cheapest sites up to its `limit`, and none where it has no limit; `None` if the monitor stops the
    /// work.
    fn near_sites(&self, count: usize, limit: &(dyn Fn(usize) -> Option<f64> + Sync)) -> Option<Vec<Vec<Pair>>> {
        let (find, monitor) = (self.site_finder(count)?, self.context().monitor);
        let list = |client: usize| {
            (!monitor.must_stop()).then(|| limit(client).map_or_else(Vec::new, |limit| find(client, limit)))
        };
        (0..self.clients()).into_par_iter().map(list).collect()
    }
}

/// The `count` cheapest pairs that cost at most `limit`, cheapest first.
fn cheapest_pairs(mut pairs: Vec<Pair>, count: usize, limit: f64) -> Vec<Pair> {
    pairs.retain(|pair| { pair.cost } <= limit);
    keep_least(&mut pairs, count, Pair::order);
    pairs.sort_unstable_by_key(Pair::order);
    pairs.shrink_to_fit();
    pairs
}

/// The value of this `rank` from the least, counting from 1, or infinity if there are fewer.
fn at_rank(values: &mut [f64], rank: usize) -> f64 {
    if rank > values.len() { f64::INFINITY } else { *values.select_nth_unstable_by(rank - 1, f64::total_cmp).1 }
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
