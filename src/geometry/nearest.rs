//! Passes that give every row its exact nearest center, in batches between which the caller is heard.

use std::ops::Range;

use rayon::prelude::*;

use super::axes::PrincipalAxes;
use crate::backend::{Devices, Guide, Targets};
use crate::numeric::parallel::TASK_VALUES;
use crate::objective::Loss;
use crate::rows::Rows;
use crate::tuning;

/// The fewest rows in a batch, of which every batch is a multiple, and the most unless they are cut into boxes.
const BATCH_ROWS: (usize, usize) = (1024, 1 << 15);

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

/// The batches of a pass against `k` centers.
pub(crate) fn batches(
    rows: &Rows,
    k: usize,
    devices: &Devices,
) -> impl ExactSizeIterator<Item = Range<usize>> + Clone + use<> {
    let workers = if devices.uses_gpu() { tuning::GPU_BATCH_THREADS } else { rayon::current_num_threads() };
    let size = match rows.dim() {
        dim if dim <= tuning::BOX_COLUMNS => tuning::BOXED_BATCH_ROWS,
        _ => (tuning::LABEL_BATCH_WORK / (k * rows.width())).min(BATCH_ROWS.1 / 2).max(1) * workers,
    };
    let (n, size) = (rows.len(), size.next_multiple_of(BATCH_ROWS.0).min(tuning::BOXED_BATCH_ROWS));
    (0..n).step_by(size).map(move |first| first..n.min(first + size))
}

/// The centers for a pass over `rows`, with as much of a guide as the pass is long enough to repay.
pub(crate) fn targets<'a>(rows: &Rows, centers: &'a [f64], devices: &Devices) -> Targets<'a> {
    let (all, dim) = (Rows::new(centers, rows.dim()), rows.dim());
    let (least_columns, least_centers, least_rows) = tuning::SIEVE_LEAST_SIZES;
    if rows.is_sparse() || dim < least_columns || all.len() < least_centers || rows.len() < least_rows {
        return Targets::new(centers, None);
    }
    let count = dim.min(tuning::EXACT_AXES_COLUMNS);
    // A GPU leaves the CPU few rows, if any.
    let pays = !devices.uses_gpu()
        && all.len() >= tuning::SKETCH_LEAST_CENTERS
        && rows.len() * all.len() >= tuning::SIEVE_PAIRS_PER_ENTRY * count * count;
    let find_axes = || PrincipalAxes::new(&all.evenly_spaced(tuning::SIEVE_SAMPLES.0), count, 1, 0, devices.monitor());
    let axes = pays.then(find_axes).map(|found| found.axes).filter(|axes| axes.iter().all(|value| value.is_finite()));
    let axes = axes.map(|axes| axes.data.into()).unwrap_or_default();
    Targets::new(centers, Some(Guide { axes, pilot: rows.evenly_spaced(tuning::SIEVE_SAMPLES.1).copied() }))
}

/// The nearest center of each row and its squared distance. The pass cannot be stopped.
pub(crate) fn label(rows: &Rows, centers: &[f64], devices: &Devices) -> (Vec<u32>, Vec<f64>) {
    let goes_on = || {
        devices.monitor().keep_alive();
        true
    };
    label_while(rows, centers, devices, goes_on).unwrap_or_default()
}

/// The same, or `None` if the monitor stops it.
pub(crate) fn try_label(rows: &Rows, centers: &[f64], devices: &Devices) -> Option<(Vec<u32>, Vec<f64>)> {
    label_while(rows, centers, devices, || !devices.monitor().must_stop())
}

fn label_while(
    rows: &Rows,
    centers: &[f64],
    devices: &Devices,
    goes_on: impl Fn() -> bool,
) -> Option<(Vec<u32>, Vec<f64>)> {
    let (mut labels, mut squared) = (vec![0; rows.len()], vec![0.0; rows.len()]);
    let targets = &targets(rows, centers, devices);
    for batch in batches(rows, centers.len() / rows.dim(), devices) {
        goes_on().then_some(())?;
        devices.label(rows, batch.clone(), targets, &mut labels[batch.clone()], &mut squared[batch]);
    }
    Some((labels, squared))
}

/// The rows that have each label.
pub(crate) fn group_by_label(labels: &[u32], centers: usize) -> Vec<Vec<u32>> {
    let mut sizes = vec![0; centers];
    labels.iter().for_each(|&label| sizes[label as usize] += 1);
    let mut groups: Vec<Vec<u32>> = sizes.into_iter().map(Vec::with_capacity).collect();
    labels.iter().enumerate().for_each(|(row, &label)| groups[label as usize].push(row as u32));
    groups
}

/// The label of each of so many rows, given the rows that have each.
pub(crate) fn labels_of_groups<'a>(groups: impl Iterator<Item = &'a Vec<u32>>, rows: usize) -> Vec<u32> {
    let mut labels = vec![0; rows];
    groups.zip(0..).for_each(|(members, label)| members.iter().for_each(|&row| labels[row as usize] = label));
    labels
}
