//! Passes that give every row its exact nearest center, in batches between which the caller is heard.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::devices::Devices;
use super::operations::Backend;
use super::simd::panel::LANES;
use super::simd::{LABELLING, LowerBoundFilter, Scratch, SimdBackend};
use super::targets::{Guide, Labelled, Layouts, Targets};
use crate::geometry::PrincipalAxes;
use crate::numeric::parallel::{self, TASK_VALUES};
use crate::objective::Loss;
use crate::rows::{ROWS, Rows};
use crate::runner::Monitor;

/// Every batch is a multiple of this many rows.
pub(crate) const BATCH_UNIT: usize = 1024;

tuned! {
    /// A labelling pass.
    pub(crate) PASS: PassTuning;
    /// Multiply-adds for each thread between two polls: about a tenth of a second.
    batch_work: usize = 1 << 33,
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
    Targets::new(centers, (rows.len() >= PASS.filtered_rows).then(|| guide(rows, centers, devices)).flatten())
}

/// `None` where no filter can pay.
fn guide(rows: &Rows, centers: &[f64], devices: &Devices) -> Option<Guide> {
    let may_pay = rows.dim() >= PASS.filtered_columns && centers.len() / rows.dim() >= PASS.filtered_centers;
    (may_pay && !rows.is_sparse()).then(|| guide_for(rows.len(), rows, centers, devices))
}

/// For a pass over a `count` of rows like these.
fn guide_for(count: usize, rows: &Rows, centers: &[f64], devices: &Devices) -> Guide {
    let find_axes = |count: usize| {
        let some = &Rows::new(centers, rows.dim());
        PrincipalAxes::new(&some.evenly_spaced(PASS.axes_centers), count, 1, 0, devices.monitor).axes
    };
    let axes = paying_axes(count, rows.dim(), centers, devices)
        .map(find_axes)
        .filter(|axes| axes.iter().all(|it| it.is_finite()));
    let axes = axes.map(|axes| axes.data.into()).unwrap_or_default();
    Guide { axes, pilot: rows.evenly_spaced(PASS.pilot_rows).copied() }
}

/// The principal axes that a pass is long enough to repay, if any. A GPU leaves the CPU few rows.
fn paying_axes(rows: usize, dim: usize, centers: &[f64], devices: &Devices) -> Option<usize> {
    let (k, count) = (centers.len() / dim, dim.min(PASS.most_axes));
    let is_long = k >= PASS.sketched_centers && rows * k >= PASS.pairs_per_entry * count * count;
    (is_long && dim >= PASS.filtered_columns && !devices.uses_gpu()).then_some(count)
}

impl Layouts {
    /// [`targets`], with what was made of the same centers for such rows before.
    pub fn targets<'a>(&self, rows: &Rows, centers: &'a [f64], devices: &Devices) -> Targets<'a> {
        let kept = match paying_axes(rows.len(), rows.dim(), centers, devices) {
            _ if rows.is_sparse() => &self.sparse,
            _ if rows.len() < LANES => &self.single,
            None => &self.plain,
            Some(_) => &self.sketched,
        };
        let guide = kept.is_empty().then(|| guide(rows, centers, devices)).flatten();
        Targets { on_cpu: Arc::clone(kept), ..Targets::new(centers, guide) }
    }
}

impl Targets<'_> {
    /// The same, for a pass over `rows` that adds its squared distances up, and needs each to a millionth only.
    pub fn rounded(self, rows: &Rows) -> Self {
        Self { may_round: rows.dim() >= ROWS.wide_columns && rows.len() * rows.dim() >= PASS.rounded_values, ..self }
    }
}

/// The nearest `places` centers of each row, nearest first, and their squared distances. It runs on the CPU, on rows
/// that lack the last coordinate of the centers and count as 0 there. `None` once it `must_stop`.
pub(crate) fn nearest_lifted(
    rows: &Rows,
    centers: &[f64],
    places: usize,
    monitor: &Monitor,
    must_stop: &(dyn Fn() -> bool + Sync),
) -> Option<(Vec<u32>, Vec<f64>)> {
    let lifted = |rows: &Rows| {
        let mut values = vec![0.0; rows.len() * (rows.dim() + 1)];
        values.chunks_mut(rows.dim() + 1).enumerate().for_each(|(row, into)| rows.read(row, &mut into[..rows.dim()]));
        Rows::new(values, rows.dim() + 1)
    };
    let (pilot, mut work) = (lifted(&rows.evenly_spaced(PASS.pilot_rows)), 0);
    let guide = guide_for(rows.len(), &pilot, centers, &Devices::local(monitor));
    let (filter, _) = LowerBoundFilter::quickest(centers, &guide, places, &mut work)?;
    let (mut labels, mut squared) = (vec![0; places * rows.len()], vec![0.0; places * rows.len()]);
    let size = places * LABELLING.panel_rows;
    let parts = labels.par_chunks_mut(size).zip(squared.par_chunks_mut(size)).enumerate();
    parts.with_max_len(parallel::run_length(rows.len() / LABELLING.panel_rows)).try_for_each_init(
        Scratch::default,
        |scratch, (part, found): (usize, Labelled)| {
            let first = part * LABELLING.panel_rows;
            let rows = &lifted(&rows.slice(first..first + found.0.len() / places));
            (!must_stop())
                .then(|| monitor.meter.count(filter.work(rows, filter.label(scratch, (rows, &[]), centers, found))))
        },
    )?;
    monitor.meter.count(work);
    Some((labels, squared))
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::squared_distance;

    /// Whole numbers, which make ties.
    fn draw(rng: &mut fastrand::Rng, rows: usize, dim: usize) -> Vec<f64> {
        (0..rows * dim).map(|at| f64::from(rng.u8(..=(40 / (1 + at % dim)) as u8))).collect()
    }

    fn ranked(row: &[f64], centers: &[f64]) -> Vec<(f64, u32)> {
        let mut all = Vec::from_iter(centers.chunks(row.len()).map(|center| squared_distance(row, center)).zip(0..));
        all.sort_by(|a, b| a.0.total_cmp(&b.0));
        all
    }

    #[test]
    fn the_nearest_few_are_exact() {
        let (rng, monitor) = (&mut fastrand::Rng::with_seed(1), &Monitor::silent());
        for (dim, k, places) in [(1, 5, 5), (2, 200, 5), (40, 1100, 5), (40, 70, 40)] {
            let (mut values, centers) = (draw(rng, 300, dim), draw(rng, k, dim + 1));
            values[7 * dim] = 1e30;
            let (labels, squared) =
                nearest_lifted(&Rows::new(&values[..], dim), &centers, places, monitor, &|| false).unwrap();
            let found = Vec::from_iter(squared.into_iter().zip(labels));
            for (row, found) in values.chunks(dim).zip(found.chunks(places)) {
                assert_eq!(found, &ranked(&[row, &[0.0]].concat(), &centers)[..places]);
            }
        }
    }

    #[test]
    fn hints_change_no_label_however_bad_they_are() {
        let (rng, monitor, dim) = (&mut fastrand::Rng::with_seed(2), &Monitor::silent(), 40);
        let (mut values, centers, devices) = (draw(rng, 4100, dim), draw(rng, 1100, dim), &Devices::local(monitor));
        values[107 * dim] = 1e30;
        let (rows, truth) =
            (&Rows::new(&values[..], dim), Vec::from_iter(values.chunks(dim).map(|row| ranked(row, &centers)[0])));
        let hints = &Vec::from_iter(truth.iter().map(|nearest| if rng.bool() { nearest.1 } else { rng.u32(..1100) }));
        let (targets, mut labels, mut squared) =
            (Targets { hints, ..targets(rows, &centers, devices) }, [0; 4000], [0.0; 4000]);
        label_batch(rows, 100..4100, &targets, devices, (&mut labels, &mut squared), &|| true).unwrap();
        assert_eq!(Vec::from_iter(squared.into_iter().zip(labels)), truth[100..]);
    }
}
