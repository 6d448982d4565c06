//! Passes that give every row its exact nearest center, in batches between which the caller is heard.

use std::ops::Range;

use rayon::prelude::*;

use super::devices::Devices;
use super::operations::Backend;
use super::simd::{LABELLING, SimdBackend};
use super::targets::{Guide, Labelled, Targets};
use crate::geometry::PrincipalAxes;
use crate::numeric::parallel::TASK_VALUES;
use crate::objective::Loss;
use crate::rows::{ROWS, Rows};

/// Every batch is a multiple of this many rows.
pub(crate) const BATCH_UNIT: usize = 1024;

tuned! {
    /// A labelling pass.
    pub(crate) PASS: PassTuning;
    /// Multiply-adds for each thread between two polls: about a tenth of a second.
    batch_work: usize = 1 << 32,
    /// The most rows for each thread in that time.
    thread_rows: usize = 1 << 14,
    /// The most rows between two polls, and those that are cut into boxes together. Their labels take 6 MB.
    batch_rows: usize = 1 << 19,
    /// The most rows in a batch of a GPU. Their labels take 80 MB on the host.
    gpu_rows: usize = 1 << 22,
    /// The short batches that take a GPU as long as a long one.
    short_batches: usize = 32,
    /// Coordinates of wide rows from which a GPU's own distances are taken. The host measures fewer in a millisecond.
    rounded_values: usize = 1 << 22,
    /// Columns from which a filter may rule out enough centers to repay making and trying it.
    filtered_columns: usize = 32,
    /// The same for centers.
    filtered_centers: usize = 192,
    /// The same for rows.
    filtered_rows: usize = 4096,
    /// Rows on which the filter is tried.
    pilot_rows: usize = 127,
    /// Centers from which sketches on principal axes may repay projecting each row.
    sketched_centers: usize = 1024,
    /// The most such axes.
    most_axes: usize = 512,
    /// Centers from which they are found.
    axes_centers: usize = 2048,
    /// Row-center pairs for each entry of the scatter matrix, from which its axes take under a tenth of a pass.
    pairs_per_entry: usize = 12_000,
}

/// For each client, the position of its nearest center and its weighted cost there.
pub(crate) struct Assignment {
    pub labels: Vec<u32>,
    pub costs: Vec<f64>,
}

impl Assignment {
    pub fn of_rows(rows: &Rows, centers: &[f64], loss: Loss, devices: &Devices) -> Self {
        Self::charged(rows, label(rows, centers, devices), loss)
    }

    /// From labels and squared distances.
    pub fn charged(rows: &Rows, (labels, mut costs): (Vec<u32>, Vec<f64>), loss: Loss) -> Self {
        let all = costs.par_iter_mut().enumerate().with_min_len(TASK_VALUES);
        all.for_each(|(row, cost)| *cost = loss.charge(rows.weight(row), *cost));
        Self { labels, costs }
    }

    pub fn total(&self) -> f64 {
        self.costs.iter().sum()
    }
}

fn cpu_batch_rows(rows: &Rows, k: usize) -> usize {
    let size = match rows.dim() {
        dim if dim <= LABELLING.box_columns => PASS.batch_rows,
        _ => (PASS.batch_work / (k * rows.width())).clamp(1, PASS.thread_rows) * rayon::current_num_threads(),
    };
    size.next_multiple_of(BATCH_UNIT).min(PASS.batch_rows)
}

/// Labels one batch. If the CPU must take a GPU's, it asks between its own whether it `goes_on`, and else returns
/// `None`.
///
/// An empty batch does what the first would do to the rows and the centers, so that it can be timed apart.
pub(crate) fn label_batch(
    rows: &Rows,
    batch: Range<usize>,
    targets: &Targets,
    devices: &Devices,
    (labels, squared): Labelled,
    goes_on: &dyn Fn() -> bool,
) -> Option<()> {
    let on_gpu = || devices.on_gpu("labelling", |gpu| gpu.label(rows, batch.clone(), targets, (labels, squared)));
    (!rows.is_sparse()).then(on_gpu).flatten().or_else(|| {
        let size = cpu_batch_rows(rows, targets.centers.len() / rows.dim());
        (0..batch.len().max(1)).step_by(size).try_for_each(|first| {
            let (part, cpu) = (first..batch.len().min(first + size), SimdBackend(devices.monitor));
            let range = batch.start + part.start..batch.start + part.end;
            (first == 0 || goes_on()).then(|| {
                let Ok(()) = cpu.label(rows, range, targets, (&mut labels[part.clone()], &mut squared[part]));
            })
        })
    })
}

/// The batches of a pass against `k` centers. A GPU's are long, unless the caller asks for `short` ones.
pub(crate) fn batches(
    rows: &Rows,
    k: usize,
    short: bool,
    devices: &Devices,
) -> impl ExactSizeIterator<Item = Range<usize>> + Clone + use<> {
    let on_gpu = devices.opened().filter(|_| devices.uses_gpu() && !rows.is_sparse());
    let size = match on_gpu.map(|gpu| gpu.labelling_work() / if short { PASS.short_batches } else { 1 }) {
        Some(work) => (work / (k * rows.dim())).clamp(1, PASS.gpu_rows),
        None => cpu_batch_rows(rows, k),
    };
    let (n, size) = (rows.len(), size.next_multiple_of(BATCH_UNIT));
    (0..n).step_by(size).map(move |first| first..n.min(first + size))
}

/// The centers for a pass over `rows`, with as much of a guide as the pass is long enough to repay.
pub(crate) fn targets<'a>(rows: &Rows, centers: &'a [f64], devices: &Devices) -> Targets<'a> {
    let (all, dim) = (Rows::new(centers, rows.dim()), rows.dim());
    let is_large =
        dim >= PASS.filtered_columns && all.len() >= PASS.filtered_centers && rows.len() >= PASS.filtered_rows;
    if rows.is_sparse() || !is_large {
        return Targets::new(centers, None);
    }
    let count = dim.min(PASS.most_axes);
    // A GPU leaves the CPU few rows, if any.
    let pays = !devices.uses_gpu()
        && all.len() >= PASS.sketched_centers
        && rows.len() * all.len() >= PASS.pairs_per_entry * count * count;
    let find_axes = || PrincipalAxes::new(&all.evenly_spaced(PASS.axes_centers), count, 1, 0, devices.monitor);
    let axes = pays.then(find_axes).map(|found| found.axes).filter(|axes| axes.iter().all(|value| value.is_finite()));
    let axes = axes.map(|axes| axes.data.into()).unwrap_or_default();
    Targets::new(centers, Some(Guide { axes, pilot: rows.evenly_spaced(PASS.pilot_rows).copied() }))
}

/// The same, for a pass that adds its squared distances up, and needs each to a millionth only.
pub(crate) fn rounded_targets<'a>(rows: &Rows, centers: &'a [f64], devices: &Devices) -> Targets<'a> {
    let may_round = rows.dim() >= ROWS.wide_columns && rows.len() * rows.dim() >= PASS.rounded_values;
    Targets { may_round, ..targets(rows, centers, devices) }
}

/// The nearest center of each row and its squared distance. The pass cannot be stopped.
pub(crate) fn label(rows: &Rows, centers: &[f64], devices: &Devices) -> (Vec<u32>, Vec<f64>) {
    let goes_on = || {
        devices.monitor.keep_alive();
        true
    };
    label_while(rows, centers, devices, goes_on).unwrap_or_default()
}

/// The same, or `None` if the monitor stops it.
pub(crate) fn try_label(rows: &Rows, centers: &[f64], devices: &Devices) -> Option<(Vec<u32>, Vec<f64>)> {
    label_while(rows, centers, devices, || !devices.monitor.must_stop())
}

fn label_while(
    rows: &Rows,
    centers: &[f64],
    devices: &Devices,
    goes_on: impl Fn() -> bool,
) -> Option<(Vec<u32>, Vec<f64>)> {
    let (mut labels, mut squared) = (vec![0; rows.len()], vec![0.0; rows.len()]);
    let targets = &targets(rows, centers, devices);
    for batch in batches(rows, centers.len() / rows.dim(), devices.monitor.has_deadline(), devices) {
        goes_on().then_some(())?;
        label_batch(
            rows,
            batch.clone(),
            targets,
            devices,
            (&mut labels[batch.clone()], &mut squared[batch]),
            &goes_on,
        )?;
    }
    Some((labels, squared))
}
