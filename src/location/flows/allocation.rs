//! Centers with the rows that they serve: a whole solution, or a region of one.

use rayon::prelude::*;

use super::geometry::Geometry;
use super::level::Level;
use super::tuning::LIMITED;
use crate::location::placement::drop_idle_labels;
use crate::numeric::{group_by_label, parallel};
use crate::objective::SizeLimit;

/// Assignments and new centers in turn.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Alternation {
    /// The most times that the centers move.
    pub steps: usize,
    /// A step that gains less than this share of the cost is the last.
    pub least_gain: f64,
}

impl Alternation {
    /// One assignment.
    pub const NONE: Self = Self { steps: 0, least_gain: 0.0 };
}

/// How the rows of a solution got their labels.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Labelling {
    /// With no regard to cost.
    Arbitrary,
    /// The last assignment had to stop, so they are earlier labels or greedy ones.
    Hasty,
    Careful,
}

/// Rows are positions in `clients`. In a whole solution they are the clients themselves.
#[derive(Clone)]
pub(crate) struct Allocation<G: Geometry> {
    pub centers: Vec<G::Center>,
    /// The first `fixed` centers never move.
    pub fixed: usize,
    /// What a unit of demand is charged at each center to keep it within its limits.
    pub prices: Vec<f64>,
    pub clients: Vec<u32>,
    pub labels: Vec<u32>,
    pub labelling: Labelling,
    /// Whether each center may have a better place for its rows than when it last looked.
    pub is_stale: Vec<bool>,
}

/// What a center costs beside its rows, given its position, a site for it and its load.
pub(super) type Surcharge<'a> = &'a (dyn Fn(usize, u32, i64) -> f64 + Sync);

impl<G: Geometry> Allocation<G> {
    /// With no rows yet.
    pub fn new(centers: Vec<G::Center>, fixed: usize) -> Self {
        let prices = vec![0.0; centers.len()];
        Self {
            centers,
            fixed,
            prices,
            clients: Vec::new(),
            labels: Vec::new(),
            labelling: Labelling::Arbitrary,
            is_stale: Vec::new(),
        }
    }

    pub(super) fn limits(&self, level: &Level<G>) -> Vec<SizeLimit> {
        self.centers.iter().map(|center| level.limit(center)).collect()
    }

    pub(super) fn loads(&self, level: &Level<G>) -> Vec<i64> {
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

    /// With that of anything forbidden.
    pub(super) fn cost(&self, level: &Level<G>) -> f64 {
        let cost = |(center, members): (_, Vec<u32>)| level.cluster_cost(center, &members);
        parallel::map(self.centers.iter().zip(self.members()), cost).iter().sum()
    }

    /// Marks the clusters that gained or lost a row since the labels were `earlier`.
    pub(super) fn mark_changes(&mut self, earlier: &[u32]) {
        for (&old, &new) in earlier.iter().zip(&self.labels).filter(|(old, new)| old != new) {
            (self.is_stale[old as usize], self.is_stale[new as usize]) = (true, true);
        }
    }

    /// Moves each center that `is_stale` to a better place for its rows, and lists those that moved. A center on sites
    /// goes step by step, so it stays stale if it moved. No two take the same site.
    pub(super) fn recenter(&mut self, level: &Level<G>, surcharge: Surcharge, tolerance: f64) -> Vec<usize> {
        let (members, loads) = (self.members(), self.loads(level));
        let mut open: Vec<u32> = self.centers.iter().filter_map(G::site).collect();
        open.sort_unstable();
        let is_long = self.labels.len() >= LIMITED.parallel_rows || level.geometry.measures_by_search();
        let better = |at: usize| {
            (!is_long || !level.context.monitor.must_stop()).then_some(())?;
            let center = &self.centers[at];
            let is_taken = |site: u32| G::site(center) != Some(site) && open.binary_search(&site).is_ok();
            let surcharge = |site: u32| if is_taken(site) { f64::INFINITY } else { surcharge(at, site, loads[at]) };
            Some((at, level.geometry.recenter(center, &members[at], &surcharge, tolerance)?))
        };
        let stale = (self.fixed..self.centers.len()).filter(|&at| self.is_stale[at]);
        let found: Vec<(usize, G::Center)> = match self.labels.len() < LIMITED.parallel_rows {
            true => stale.filter_map(better).collect(),
            false => Vec::from_iter(stale).into_par_iter().filter_map(better).collect(),
        };
        self.is_stale.fill(false);
        let (mut moved, mut opened) = (Vec::new(), std::collections::BTreeSet::new());
        for (at, center) in found {
            self.is_stale[at] = G::site(&center).is_some();
            if G::site(&center).is_none_or(|site| opened.insert(site)) {
                self.centers[at] = center;
                moved.push(at);
            }
        }
        moved
    }

    /// Drops the centers that serve nobody, but for the fixed ones.
    pub fn drop_idle(&mut self) {
        let kept = drop_idle_labels(&mut self.labels, self.centers.len(), self.fixed);
        (self.centers, self.prices) = kept.iter().map(|&at| (self.centers[at].clone(), self.prices[at])).unzip();
    }
}
