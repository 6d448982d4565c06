//! What the schedules of k-means ask of a partition, whichever device holds it.

use std::ops::Range;

use super::clustering::Clustering;
use super::clusters::{Cells, Moved};
use crate::rows::Rows;

tuned! {
    /// Hartigan's passes.
    pub(crate) HARTIGAN: HartiganTuning;
    /// Rows that choose their moves against the same centers. More keep threads busier, and choose on staler centers.
    block_rows: usize = 2048,
    /// The same where each cluster meets its own neighbor list. The rows belong to few clusters, so more can.
    listed_block_rows: usize = 4096,
    /// How far behind a candidate may be and still be measured between scans, in spreads.
    contending_margin: f32 = 2.0,
    /// Passes for which a row is skipped, for each spread by which its best move fails.
    skipped_passes: f32 = 4.0,
    /// The spread of sparse rows. From 0.005 to 0.1 the result hardly changes.
    sparse_spread: f32 = 0.02,
    /// Where all rows move at once: the most that a warm pass may raise the cost, as a share of its temperature.
    warm_rise: f32 = 0.05,
}

/// Rows in numbered clusters, each with a center. Every operation is a whole pass.
///
/// The passes work in `f32` and only steer: a schedule [confirms](Clustering::confirmed) what it keeps. One that
/// returns `None` ends the partition, as the device failed or cannot resolve the rows, or the monitor stopped it before
/// any result.
pub(crate) trait Partition {
    /// The number of clusters.
    fn len(&self) -> usize;

    /// One after another.
    fn centers(&mut self) -> Option<Vec<f64>>;

    /// Takes up to `steps` over-relaxed Lloyd steps among neighbors; only k-means can take more than one. Among all
    /// centers it takes one plain step, in which a center that gets no row takes the row furthest from its own.
    fn lloyd(&mut self, among: Scope, steps: usize) -> Option<Moved>;

    /// Makes Hartigan passes, and says whether more should follow. A pass at temperature 0 never raises the cost.
    fn hartigan(&mut self, passes: &Passes) -> Option<bool>;

    /// Finds a way to split each cluster, and returns what each is worth: 0 for a cluster that must stay whole.
    fn price_splits(&mut self, rule: Cut) -> Option<Vec<f64>>;

    /// Splits clusters as they were just priced. The parts that leave get the next numbers, in the same order.
    /// Bisecting takes the clusters in rising order, and may find that one cannot be cut after all.
    fn split(&mut self, clusters: &[u32]);

    /// Makes as many merges as there are `parents`, from which the last clusters were split. Each cluster's partners
    /// are those that its rows have for candidates, and the cheapest pairs by Ward's rule merge. It cannot be stopped.
    fn merge(&mut self, parents: &[u32]) -> Option<Merged>;

    /// Under a [limit](super::Clients::limit): what a row is charged at each cluster, so that the limit nearly holds.
    fn prices(&self) -> Vec<f64> {
        vec![0.0; self.len()]
    }

    /// Ends the partition.
    fn take(&mut self) -> Option<Clustering>;

    /// Ends a partition of dense rows that was only bisected.
    fn take_cells(&mut self) -> Option<Cells>;
}

/// The centers that a row meets.
#[derive(Clone, Copy)]
pub(crate) enum Scope<'a> {
    All,
    /// Those in its cluster's list, which starts with that cluster.
    Neighbors(&'a [Vec<u32>]),
    /// For a scan: those in a list of about this `length`, which the partition makes from [links](super::links). They
    /// lead to the candidates of the last scan, and before the first to the nearest centers. A partition on the host
    /// gets those from `nearest`.
    Linked {
        nearest: &'a dyn Fn() -> Vec<Vec<u32>>,
        length: usize,
    },
}

/// How clusters are split.
#[derive(Clone, Copy)]
pub(crate) enum Cut {
    /// The quickest way, priced to rank clusters: for dense rows at the mean, by the cluster's cost.
    Bisect,
    /// At the best place along the principal direction, priced by the fall in cost. `round` varies the directions.
    Best { round: u32 },
}

/// A run of Hartigan passes. Each row chooses among its *candidates*: the nearest centers that it met in the last scan.
pub(crate) struct Passes<'a> {
    /// If there is one, the first pass is a scan of these centers.
    pub scan: Option<Scope<'a>>,
    /// Whether no more passes should follow a scan that moves no row.
    pub may_settle: bool,
    pub numbers: Range<usize>,
    /// The most that a move may lose in the pass with some number, in spreads.
    pub temperature: &'a dyn Fn(usize) -> f64,
}

#[derive(Clone, Copy)]
pub(crate) struct Pass {
    /// From 1. It seeds the pass's random choices.
    pub number: u32,
    /// The most that a move may lose, as a share of its row's cost.
    pub temperature: f32,
    pub spread: f32,
}

/// The share by which a row's costs at nearby centers differ.
pub(super) fn spread(rows: &Rows) -> f32 {
    if rows.is_sparse() { HARTIGAN.sparse_spread } else { (rows.dim() as f32).sqrt().recip() }
}

impl Passes<'_> {
    /// Each temperature is asked for when its pass is due, as it may follow the clock.
    pub fn over(&self, rows: &Rows) -> impl Iterator<Item = Pass> {
        let spread = spread(rows);
        let pass =
            move |at| Pass { number: at as u32 + 1, temperature: (self.temperature)(at) as f32 * spread, spread };
        self.numbers.clone().map(pass)
    }
}

pub(crate) struct Merged {
    /// The new number of each cluster. Only merged ones change, and those beyond the new count.
    pub heirs: Vec<u32>,
    /// The rise in cost, in the unit of the prices of splits.
    pub cost: f64,
}
