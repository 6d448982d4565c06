//! Bisecting: the costliest clusters are cut in two, round after round. This gives summaries and first centers alike.

use crate::backend::{Cells, Clients, Clustering, Context, Cut, Devices, Partition};
use crate::objective::{Loss, Objective};
use crate::rows::{Nonzeros, Rows, SparseOffsets};
use crate::runner::Monitor;

tuned! {
    /// Rounds of cuts.
    BISECTING: BisectTuning;
    /// Share of the highest cost down to which cells are cut in one round. A cut about halves a cell's cost.
    round_share: f64 = 0.45,
    /// Share of its own time at which a summary that has enough cells for the start ends.
    enough_time_share: f64 = 0.5,
}

/// When to stop cutting.
#[derive(Clone, Copy)]
pub(crate) struct Limit {
    pub cells: usize,
    /// Cells that cost no more than this stay whole.
    pub cost: f64,
    pub power: f64,
    /// With this many cells, the work ends before its time is up.
    pub enough: usize,
}

impl Limit {
    pub fn count(cells: usize, power: f64) -> Self {
        Self { cells, cost: 0.0, power, enough: cells }
    }
}

/// There are fewer clusters than the limit in the end only if none is worth a cut, or if the monitor stopped the work.
pub(super) fn bisect(partition: &mut dyn Partition, limit: Limit, monitor: &Monitor) {
    while let room @ 1.. = limit.cells.saturating_sub(partition.len()) {
        let time_share = if partition.len() < limit.enough { 1.0 } else { BISECTING.enough_time_share };
        let priced = monitor.poll_at(time_share).is_none().then(|| partition.price_splits(Cut::Bisect));
        let prices = priced.flatten().unwrap_or_default();
        let (price, highest) = (|cell: u32| prices[cell as usize], prices.iter().copied().fold(0.0, f64::max));
        let is_costly = |&cell: &u32| price(cell) > limit.cost && price(cell) >= BISECTING.round_share * highest;
        let mut chosen = Vec::from_iter((0..prices.len() as u32).filter(is_costly));
        if chosen.is_empty() {
            return;
        }
        if chosen.len() > room {
            chosen.select_nth_unstable_by(room, |&a, &b| price(b).total_cmp(&price(a)).then(a.cmp(&b)));
            chosen.truncate(room);
            chosen.sort_unstable();
        }
        partition.split(&chosen);
    }
}

/// Up to `count` clusters, made by bisecting those of `start`, or else all rows.
pub(super) fn bisected(clients: &Clients, start: Option<&Clustering>, count: usize) -> Clustering {
    let found = Clients { spare_clusters: count, ..*clients }.partitioned(start, |partition| {
        bisect(partition, Limit::count(count, clients.loss.power()), clients.context.monitor);
        partition.take()
    });
    found.expect("the CPU can always bisect").confirmed(clients)
}

fn plain_clients<'a>(rows: &'a Rows, power: f64, devices: &'a Devices) -> Clients<'a> {
    let objective = Objective::new(Loss::flat(power), usize::MAX, 0.0);
    Clients::new(rows, objective.loss(), &[], Context { objective, seed: 0, monitor: devices.monitor, devices })
}

/// Cells of dense rows of positive weight.
pub(crate) fn cut_cells(rows: &Rows, limit: Limit, devices: &Devices) -> Cells {
    let clients = Clients { spare_clusters: limit.cells, ..plain_clients(rows, limit.power, devices) };
    let cells = clients.partitioned(None, |partition| {
        bisect(partition, limit, devices.monitor);
        partition.take_cells()
    });
    cells.expect("the CPU can always bisect")
}

impl Cells {
    /// [`cut_cells`], for work that is small or is one of many on their own threads.
    pub fn new(rows: &Rows, limit: Limit, monitor: &Monitor) -> Self {
        cut_cells(rows, limit, &Devices::local(monitor))
    }
}

/// The weighted means of up to `count` cells of sparse rows. Each keeps its largest `nonzeros`.
pub(super) fn sparse_means(rows: &Rows, count: usize, nonzeros: usize, monitor: &Monitor) -> Rows<'static> {
    let (devices, packed) = (&Devices::local(monitor), SparseOffsets::new(rows, true));
    let clients = Clients { packed: Some(&packed), ..plain_clients(rows, 2.0, devices) };
    let cells = bisected(&clients, None, count).exact(&clients);
    let masses = cells.iter().map(|cell| cell.mass).collect();
    let places =
        cells.into_iter().map(|cell| Nonzeros { columns: cell.columns.unwrap_or_default(), values: cell.center });
    Rows::of_nonzeros(places.map(|place| place.largest(nonzeros)), rows.dim()).with_weights(masses)
}
