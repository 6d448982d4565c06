//! The last stage: labels, sizes and the true cost, over every row and in the user's units.

use std::ops::Range;
use std::time::{Duration, Instant};

use crate::backend::{BATCH_UNIT, Devices, Labelled, Layouts, Targets, batches, label_batch, targets};
use crate::geometry::add_distinct_rows;
use crate::numeric::parallel::{self, TASK_VALUES};
use crate::numeric::{Sum, lesser, prefer_huge_pages, squared_distance};
use crate::objective::Loss;
use crate::problem::{FinalAssignment, Settings};
use crate::rows::{Reader, Rows, with_reader};

tuned! {
    /// Timing a labelling pass under a time limit.
    pub(super) TIMING: TimingTuning;
    /// Share of the time limit that may go to timing a labelling pass.
    share: f64 = 0.02,
    /// The most batches that are timed. Their median ignores a cold start.
    batches: usize = 5,
    /// Rows for each center among which a timed pass finds distinct ones: enough where three rows in four are the same.
    rows_per_center: usize = 4,
}

impl FinalAssignment {
    /// From each client's label, distance and weight. One that reaches no center has the label `u32::MAX`.
    pub fn of_clients(clients: impl Iterator<Item = (u32, f64, f64)> + Clone, k: usize, settings: &Settings) -> Self {
        let (labels, loss, mut sizes) = (clients.clone().map(|client| client.0), settings.loss(), vec![0; k]);
        labels.clone().filter(|&label| label != u32::MAX).for_each(|label| sizes[label as usize] += 1);
        let weighted = clients.clone().filter(|&(.., weight)| weight > 0.0);
        Self {
            service: weighted.map(|(_, distance, weight)| loss.weighted(weight, distance)).collect::<Sum>().total(),
            labels: if settings.labels { labels.collect() } else { Vec::new() },
            distances: if settings.distances { clients.map(|client| client.1).collect() } else { Vec::new() },
            sizes,
        }
    }
}

/// Fills in the nearest center of each row in a range, and its squared distance, unless it is stopped.
type Labeller<'a> = &'a dyn Fn(Range<usize>, Labelled) -> Option<()>;

fn always(keep_alive: impl Fn()) -> impl Fn() -> bool {
    move || {
        keep_alive();
        true
    }
}

/// Assigns points. `rows` and the centers are in working coordinates, and the weights are the user's.
pub(crate) struct Assigner<'a> {
    pub rows: &'a Rows<'a>,
    pub loss: Loss,
    /// Working units of length for each of the user's.
    pub scale: f64,
    pub settings: &'a Settings,
    pub devices: &'a Devices<'a>,
    /// Those of the centers, if they are always the same.
    pub layouts: Option<&'a Layouts>,
    /// As for [`Targets`].
    pub hints: &'a [u32],
}

impl<'a> Assigner<'a> {
    /// A pass that cannot be stopped. `keep_alive` is called before each batch.
    pub fn assign(&self, centers: &[f64], keep_alive: impl Fn()) -> FinalAssignment {
        self.assign_while(centers, always(keep_alive)).unwrap_or_default()
    }

    /// `None` once `goes_on` declines, which it is asked before each batch.
    pub fn assign_while(&self, centers: &[f64], goes_on: impl Fn() -> bool) -> Option<FinalAssignment> {
        let targets = &self.targets(centers);
        self.pass(centers, &goes_on, &|batch, found| {
            label_batch(self.rows, batch, targets, self.devices, found, &goes_on)
        })
    }

    /// [`Self::assign`] after the centers that had no rows in an `earlier` assignment have moved. A row then stays, or
    /// goes to one of those.
    pub fn reassign(&self, centers: &[f64], earlier: &FinalAssignment, keep_alive: impl Fn()) -> FinalAssignment {
        let (rows, dim) = (self.rows, self.rows.dim());
        if earlier.labels.is_empty() || rows.is_sparse() {
            return self.assign(centers, keep_alive);
        }
        let moved = Vec::from_iter((0..earlier.sizes.len() as u32).filter(|&at| earlier.sizes[at as usize] == 0));
        let places = Rows::new(centers, dim).choose(&moved).to_f64();
        // The host reads every row anyway, and the centers are few.
        let host = &Devices::local(self.devices.monitor);
        let targets = &targets(rows, &places, host);
        let label = |batch: Range<usize>, (labels, squared): Labelled| {
            label_batch(rows, batch.clone(), targets, host, (labels, squared), &|| true)?;
            self.devices.monitor.meter.count(batch.len() * dim);
            let size = rows.rows_per_task();
            parallel::for_each(
                labels.chunks_mut(size).zip(squared.chunks_mut(size)).zip(batch.step_by(size)),
                |((labels, squared), first)| {
                    with_reader!(rows, mut reader => vectorized!({
                        for ((label, squared), row) in labels.iter_mut().zip(squared).zip(first..) {
                            let own = earlier.labels[row];
                            let staying = squared_distance(reader.row::<0>(row as u32), &centers[own as usize * dim..][..dim]);
                            (*squared, *label) = lesser((*squared, moved[*label as usize]), (staying, own));
                        }
                    }));
                },
            );
            Some(())
        };
        Assigner { devices: host, ..*self }.pass(centers, always(keep_alive), &label).unwrap_or_default()
    }

    fn pass(&self, centers: &[f64], goes_on: impl Fn() -> bool, label: Labeller) -> Option<FinalAssignment> {
        let (n, k) = (self.rows.len(), centers.len() / self.rows.dim());
        let mut all = FinalAssignment {
            labels: vec![0; if self.settings.labels { n } else { 0 }],
            distances: vec![0.0; if self.settings.distances { n } else { 0 }],
            sizes: vec![0; k],
            service: 0.0,
        };
        prefer_huge_pages(&mut all.labels);
        let (mut service, mut buffers) = (Sum::default(), Default::default());
        for batch in batches(self.rows, k, false, self.devices) {
            self.devices.monitor.set_fraction(batch.start as f64 / n as f64);
            goes_on().then_some(())?;
            self.add_batch(batch, label, &mut buffers, &mut all, &mut service)?;
        }
        Some(FinalAssignment { service: service.total(), ..all })
    }

    /// A power above 2 would multiply the rounding of a squared distance, and a proof needs the exact cost.
    fn targets<'c>(&self, centers: &'c [f64]) -> Targets<'c>
    where
        'a: 'c,
    {
        let may_round = !self.settings.distances && !self.settings.certify && self.loss.power() <= 2.0;
        let mut found = match self.layouts {
            Some(layouts) => layouts.targets(self.rows, centers, self.devices),
            None => targets(self.rows, centers, self.devices),
        };
        found.hints = self.hints;
        if may_round { found.rounded(self.rows) } else { found }
    }

    fn add_batch(
        &self,
        batch: Range<usize>,
        label: Labeller,
        (labels, squared): &mut (Vec<u32>, Vec<f64>),
        all: &mut FinalAssignment,
        service: &mut Sum,
    ) -> Option<()> {
        let (rows, loss, scale) = (self.rows.slice(batch.clone()), self.loss, self.scale);
        if labels.len() < rows.len() {
            (*labels, *squared) = (vec![0; rows.len()], vec![0.0; rows.len()]);
        }
        let labels = all.labels.get_mut(batch.clone()).unwrap_or(&mut labels[..rows.len()]);
        let squared = &mut squared[..rows.len()];
        label(batch.clone(), (labels, squared))?;
        let (k, distances) = (all.sizes.len(), all.distances.get_mut(batch).unwrap_or_default());
        let size = (rows.len() / rayon::current_num_threads()).max(TASK_VALUES / 2).next_multiple_of(BATCH_UNIT);
        let mut distances = distances.chunks_mut(size);
        let parts = labels.chunks(size).zip(squared.chunks_mut(size)).map(|part| (part, distances.next()));
        let totals = parallel::map(parts.zip((0..).step_by(size)), |(((labels, squared), distances), first)| {
            // Neighbors often share a label, and would each wait for the count of the one before.
            let mut sizes = vec![[0u32; 4]; k];
            labels.iter().enumerate().for_each(|(row, &label)| sizes[label as usize][row % 4] += 1);
            let distances = distances.unwrap_or_default().iter_mut().zip(&*squared);
            distances.for_each(|(distance, &squared)| *distance = loss.distance(squared) / scale);
            if rows.weights().is_some() || scale != 1.0 || !loss.is_squared() || loss.arcs {
                for (cost, row) in squared.iter_mut().zip(first..) {
                    *cost = match rows.weight(row) {
                        0.0 => 0.0,
                        weight if scale == 1.0 => loss.charge(weight, *cost),
                        weight => loss.weighted(weight, loss.distance(*cost) / scale),
                    };
                }
            }
            // Every batch is a multiple of these units, so the total ignores the batches and the threads.
            (sizes, Vec::from_iter(squared.chunks(BATCH_UNIT).map(|costs| vectorized!(Sum::of_all(costs)))))
        });
        for (sizes, costs) in totals {
            all.sizes.iter_mut().zip(sizes).for_each(|(size, more)| *size += more.iter().sum::<u32>() as usize);
            costs.into_iter().for_each(|cost| service.add(cost));
        }
        Some(())
    }

    /// How long assigning all rows to `k` centers will take, judging by a few batches. `time_left` limits their number.
    pub fn time_pass(&self, k: usize, time_left: Duration) -> Duration {
        let (centers, started) = (stand_ins(self.rows, k, self.loss), Instant::now());
        let targets = &self.targets(&centers);
        let label: Labeller = &|batch, found| label_batch(self.rows, batch, targets, self.devices, found, &|| true);
        label(0..0, (&mut [], &mut []));
        let preparing = started.elapsed();
        let (mut all, mut buffers) = (FinalAssignment { sizes: vec![0; k], ..Default::default() }, Default::default());
        let (batches, mut times) = (batches(self.rows, k, true, self.devices), Vec::new());
        let spacing = batches.len().div_ceil(TIMING.batches);
        for batch in batches.step_by(spacing) {
            let (share, before) = (batch.len() as f64 / self.rows.len() as f64, Instant::now());
            self.add_batch(batch, label, &mut buffers, &mut all, &mut Sum::default());
            times.push(before.elapsed().div_f64(share));
            self.devices.monitor.keep_alive();
            if started.elapsed().as_secs_f64() > TIMING.share * time_left.as_secs_f64()
                || self.devices.monitor.is_cancelled()
            {
                break;
            }
        }
        times.sort_unstable();
        preparing + times[(times.len() - 1) / 2]
    }
}

/// Rows that stand in for `k` centers. They are distinct where they can be, as ties slow a pass severalfold.
fn stand_ins(rows: &Rows, k: usize, loss: Loss) -> Vec<f64> {
    let (k, mut centers) = (k.min(rows.len()), Vec::new());
    let sample = rows.evenly_spaced(k * TIMING.rows_per_center);
    add_distinct_rows(&sample, &mut centers, k, loss, 0);
    (centers.len() / rows.dim()..k).for_each(|row| centers.extend(sample.row(row)));
    centers
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn moving_idle_centers_gives_what_a_new_pass_would() {
        let (rng, monitor) = (&mut fastrand::Rng::with_seed(1), &crate::runner::Monitor::silent());
        let settings = &crate::problem::Options::<f64>::new(1).distances(true).check(2.0).unwrap();
        for dim in [2, 20] {
            // Whole numbers make ties.
            let rows = &Rows::new(Vec::from_iter((0..3000 * dim).map(|_| rng.u8(..9))), dim);
            let assigner = Assigner {
                rows,
                loss: Loss::SQUARED,
                scale: 1.0,
                settings,
                devices: &Devices::local(monitor),
                layouts: None,
                hints: &[],
            };
            let (after, mut before) = (rows.slice(0..9).to_f64(), rows.slice(0..9).to_f64());
            [0, 5, 8].iter().for_each(|idle| before[idle * dim] = 1e3);
            let (found, truth) =
                (assigner.reassign(&after, &assigner.assign(&before, || ()), || ()), assigner.assign(&after, || ()));
            assert_eq!(
                (found.labels, found.distances, found.sizes, found.service),
                (truth.labels, truth.distances, truth.sizes, truth.service)
            );
        }
    }

    #[test]
    fn stand_ins_repeat_only_where_distinct_rows_run_out() {
        let loss = Loss::SQUARED;
        let half_zeros = Rows::new(Vec::from_iter((-500..500).map(|value| f64::from(value.max(0)))), 1);
        let mut centers = stand_ins(&half_zeros, 50, loss);
        centers.sort_unstable_by(f64::total_cmp);
        centers.dedup();
        assert_eq!(centers.len(), 50);
        assert_eq!(stand_ins(&Rows::new(vec![7.0; 9], 1), 20, loss), [7.0; 9]);
    }
}
