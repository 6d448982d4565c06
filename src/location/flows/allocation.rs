//! Centers with the rows that they serve: a whole solution, or a region of one.

use rayon::prelude::*;

use super::geometry::Geometry;
use super::level::Level;
use super::offers::Offers;
use crate::geometry::group_by_label;
use crate::objective::SizeLimit;
use crate::tuning;

/// Assignments and new centers in turn.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Alternation {
    /// The most times that the centers move.
    pub steps: usize,
    /// A step that gains less than this share of the cost is the last.
    pub least_gain: f64,
}

impl Alternation {
    pub const NONE: Self = Self { steps: 0, least_gain: 0.0 };
    pub const SETTLING: Self = Self { steps: tuning::LIMITED_SETTLING_STEPS, least_gain: tuning::LIMITED_REPAIR_GAIN };
}

/// Rows are positions in `clients`. In a whole solution they are the clients themselves.
#[derive(Clone)]
pub(crate) struct Allocation<C> {
    pub centers: Vec<C>,
    /// So many of the first centers stay where they are.
    pub fixed: usize,
    /// What a unit of demand is charged at each center to keep it within its limits.
    pub prices: Vec<f64>,
    pub clients: Vec<u32>,
    pub labels: Vec<u32>,
}

/// What a center costs beside its rows, given its position, a site for it and its load.
pub(super) type Surcharge<'a> = &'a (dyn Fn(usize, u32, i64) -> f64 + Sync);

impl<C: Clone + Send + Sync> Allocation<C> {
    /// With no rows yet.
    pub fn new(centers: Vec<C>, fixed: usize) -> Self {
        Self { prices: vec![0.0; centers.len()], centers, fixed, clients: Vec::new(), labels: Vec::new() }
    }

    pub(super) fn limits(&self, level: &Level<impl Geometry<Center = C>>) -> Vec<SizeLimit> {
        self.centers.iter().map(|center| level.limit(center)).collect()
    }

    pub(super) fn loads(&self, level: &Level<impl Geometry<Center = C>>) -> Vec<i64> {
        let mut loads = vec![0; self.centers.len()];
        let rows = self.clients.iter().zip(&self.labels);
        rows.for_each(|(&client, &label)| loads[label as usize] += level.demands[client as usize]);
        loads
    }

    /// The clients of each center.
    pub fn members(&self) -> Vec<Vec<u32>> {
        let mut groups = group_by_label(&self.labels, self.centers.len());
        groups.iter_mut().flatten().for_each(|row| *row = self.clients[*row as usize]);
        groups
    }

    /// The cost of each cluster, with its site's own and that of anything forbidden.
    pub(super) fn costs<G: Geometry<Center = C>>(&self, level: &Level<G>, offers: &Offers) -> Vec<f64> {
        let mut costs = vec![0.0; self.centers.len()];
        for (row, &label) in self.labels.iter().enumerate() {
            costs[label as usize] += offers.cost(row, label).min(level.forbidden);
        }
        for ((cost, center), load) in costs.iter_mut().zip(&self.centers).zip(self.loads(level)) {
            *cost += level.surcharge(G::site(center), load);
        }
        costs
    }

    pub(super) fn cost(&self, level: &Level<impl Geometry<Center = C>>, offers: &Offers) -> f64 {
        self.costs(level, offers).iter().sum()
    }

    /// Marks the clusters that gained or lost a row since the labels were these.
    pub(super) fn mark_changes(&self, earlier: &[u32], is_stale: &mut [bool]) {
        for (&old, &new) in earlier.iter().zip(&self.labels).filter(|(old, new)| old != new) {
            (is_stale[old as usize], is_stale[new as usize]) = (true, true);
        }
    }

    /// Moves each center that `is_stale` to a better place for its rows, and lists those that moved. A center on sites
    /// goes step by step, so it stays stale if it moved. No two take the same site.
    pub(super) fn recenter<G: Geometry<Center = C>>(
        &mut self,
        level: &Level<G>,
        is_stale: &mut [bool],
        surcharge: Surcharge,
        tolerance: f64,
    ) -> Vec<usize> {
        let (members, loads) = (self.members(), self.loads(level));
        let mut open: Vec<u32> = self.centers.iter().filter_map(G::site).collect();
        open.sort_unstable();
        let better = |at: usize| {
            let center = &self.centers[at];
            let is_taken = |site: u32| G::site(center) != Some(site) && open.binary_search(&site).is_ok();
            let surcharge = |site: u32| if is_taken(site) { f64::INFINITY } else { surcharge(at, site, loads[at]) };
            Some((at, level.geometry.recenter(center, &members[at], &surcharge, tolerance)?))
        };
        let stale = (self.fixed..self.centers.len()).filter(|&at| is_stale[at]);
        let found: Vec<(usize, C)> = match self.labels.len() < tuning::LIMITED_PARALLEL_ROWS {
            true => stale.filter_map(better).collect(),
            false => Vec::from_iter(stale).into_par_iter().filter_map(better).collect(),
        };
        is_stale.fill(false);
        let (mut moved, mut opened) = (Vec::new(), std::collections::BTreeSet::new());
        for (at, center) in found {
            is_stale[at] = G::site(&center).is_some();
            if G::site(&center).is_none_or(|site| opened.insert(site)) {
                self.centers[at] = center;
                moved.push(at);
            }
        }
        moved
    }

    /// Drops the centers that serve nobody, but for the fixed ones.
    pub fn drop_idle(&mut self) {
        let mut is_used = Vec::from_iter((0..self.centers.len()).map(|at| at < self.fixed));
        self.labels.iter().for_each(|&label| is_used[label as usize] = true);
        let kept = Vec::from_iter((0..is_used.len()).filter(|&at| is_used[at]));
        self.labels.iter_mut().for_each(|label| *label = kept.partition_point(|&at| at < *label as usize) as u32);
        (self.centers, self.prices) = kept.iter().map(|&at| (self.centers[at].clone(), self.prices[at])).unzip();
    }
}
