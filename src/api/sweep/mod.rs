//! Fits for a range of k.
//!
//! Each k starts from the centers of the one before, so a short search is enough, and all search the same summary of
//! the rows. Only the k with the best silhouette gets a whole fit on all rows.

mod fitter;
mod panel;
mod summaries;

use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use fitter::Fitter;
use panel::Panel;
use summaries::Summaries;

use super::sparse::check_dense;
use super::threads::on_threads;
use crate::plan::sizes::sweep_effort;
use crate::problem::{Device, Error, Options, Points, Result, Settings, Solution, Stopped, Sweep, SweepEntry};
use crate::rows::ROWS;
use crate::runner::{Monitor, Runner, check_memory};
use crate::tuning;

/// Fits every k of a range, in a part of the time that separate fits take, and chooses the best by its silhouette.
///
/// Costs never rise with k. Above some thousands of rows the silhouettes are those of a seeded sample.
/// The range takes the place of the options' k, and there can be no opening cost, limit on size or starting center.
/// A proof or an exhaustive search is made for the chosen k only. The time limit is for the whole call, and the
/// progress callback is offered no centers.
///
/// ```
/// let points = swapmeans::Points::new(&[0.0, 2.0, 50.0, 52.0, 100.0, 102.0], 1)?;
/// let sweep = swapmeans::sweep(&points, 2..=5, &swapmeans::Options::default())?;
/// let costs: Vec<f64> = sweep.entries().iter().map(|entry| entry.cost()).collect();
/// assert_eq!((sweep.best().k(), costs), (3, vec![2506.0, 6.0, 4.0, 2.0]));
/// # Ok::<(), swapmeans::Error>(())
/// ```
pub fn sweep(points: &Points, ks: RangeInclusive<usize>, options: &Options) -> Result<Sweep> {
    let (started, settings) = (Instant::now(), check(points, &ks, options)?);
    on_threads(options.threads, || {
        let monitor = &Monitor::new(options, <[f64]>::to_vec);
        let mut runner = Runner::new(monitor, started, options.time_limit);
        let summaries = Summaries::new(points, *ks.end(), options, &settings, monitor)?;
        let panel = Panel::draw(points, options, settings.seed)?;
        runner.close_stage("summarize");

        let fitter = Fitter::new(options, monitor, started);
        let mut sweeper = Sweeper { points, options, settings, monitor, summaries, panel, fitter, found: Vec::new() };
        sweeper.climb(ks)?;
        runner.close_stage("sweep");

        let before = Instant::now();
        sweeper.score()?;
        runner.close_stage("silhouette");

        let best = sweeper.finish(before.elapsed())?;
        runner.close_stage("finish");
        Ok(Sweep {
            entries: sweeper.found.iter().map(|found| found.entry).collect(),
            best: sweeper.fitter.conclude(best, runner.into_stages()),
            silhouette_sample: sweeper.panel.sample_size(),
        })
    })
}

fn check(points: &Points, ks: &RangeInclusive<usize>, options: &Options) -> Result<Settings> {
    let refuse = |name, expected| Err(Error::InvalidOption { name, expected });
    if ks.is_empty() || *ks.start() == 0 || *ks.end() > points.rows() {
        return refuse("the range of k", "between 1 and the number of rows, and not empty");
    }
    let settings = options.clone().clusters(*ks.start()).check_fit(2.0, points.dim())?;
    if !settings.objective.wants_all_centers() {
        return refuse("the opening cost", "left out with a range of k");
    }
    if options.has_limits() {
        return refuse("limits on size", "left out with a range of k");
    }
    if options.init.is_some() {
        return refuse("starting centers", "left out with a range of k");
    }
    check_dense(points, "a range of k")?;
    // Each k keeps its centers, and its labels and lists of members for the silhouette.
    let each = ks.start().midpoint(*ks.end()) * points.dim() * size_of::<f64>()
        + 3 * tuning::SILHOUETTE_ROWS.1 * size_of::<u32>();
    check_memory("sweep", each.saturating_mul(ks.end() - ks.start() + 1), "the range of k")?;
    Ok(settings)
}

/// The best centers for one k.
struct Found {
    entry: SweepEntry,
    centers: Vec<f64>,
    /// The labels of the panel for which the entry's silhouette holds.
    scored: Vec<u32>,
    /// The fit on all rows that the centers come from, once they have had it.
    finished: Option<Solution>,
}

impl Found {
    fn replace(&mut self, centers: Vec<f64>, cost: f64) {
        (self.centers, self.entry.cost, self.finished) = (centers, cost, None);
    }
}

struct Sweeper<'a> {
    points: &'a Points<'a>,
    options: &'a Options,
    settings: Settings,
    monitor: &'a Monitor<'a>,
    summaries: Summaries,
    panel: Panel,
    fitter: Fitter<'a>,
    /// In the order of k. There is always one once the climb is over.
    found: Vec<Found>,
}

impl Sweeper<'_> {
    /// Finds centers for each k in turn, and for the first whatever stops the work.
    fn climb(&mut self, ks: RangeInclusive<usize>) -> Result<()> {
        let (first, last) = ks.into_inner();
        for k in first..=last {
            if k > first && self.fitter.must_stop(tuning::SWEEP_TIME_SHARES.0) {
                break;
            }
            let time = self.fitter.time_left(tuning::SWEEP_TIME_SHARES.0).map(|left| left / (last - k + 1) as u32);
            let Solution { centers, cost, .. } = self.step(k, time)?;
            if k > first && self.fitter.is_cancelled() {
                break;
            }
            let entry = SweepEntry { k, cost, silhouette: None };
            self.found.push(Found { entry, centers, scored: Vec::new(), finished: None });
            self.keep_falling(k - first)?;
            self.fitter.fraction = self.found.len() as f64 / (last - first + 2) as f64;
        }
        let reached = first + self.found.len() - 1;
        if reached < last {
            self.monitor.note(format!("the sweep had to stop after k = {reached}, so the best k may be a higher one"));
        }
        Ok(())
    }

    /// The options of a fit on the way, which yields only centers and their cost.
    fn plain(&self, k: usize, effort: f64) -> Options {
        let options = self.options.clone().clusters(k).effort(effort).seed(self.settings.seed.wrapping_add(k as u64));
        options.certify(false).exhaustive(false).labels(false).distances(false)
    }

    /// Centers for one more k, with their cost on all rows. Each fit of it may take `time`.
    fn step(&mut self, k: usize, time: Option<Duration>) -> Result<Solution> {
        let (effort, refining) = (self.settings.finite_effort(), self.plain(k, 0.0));
        let searching = match self.found.last() {
            Some(fewer) => self.plain(k, sweep_effort(&self.settings, k)).init(&fewer.centers[..]),
            None => self.plain(k, effort),
        };
        let Self { points, fitter, summaries: Summaries { cells, sample }, .. } = self;
        let solution = match cells {
            None => fitter.fit(points, searching, time)?,
            Some(cells) => {
                let rough = fitter.fit(cells, searching.device(Device::Cpu), time)?.centers;
                match sample {
                    // Narrow cells are so small beside clusters that refining would gain next to nothing.
                    _ if points.dim() < ROWS.wide_columns => fitter.predict(points, &rough, refining)?,
                    None => fitter.fit(points, refining.init(rough), time)?,
                    Some(sample) => {
                        let refined = fitter.fit(sample, refining.clone().init(rough), time)?;
                        fitter.predict(points, &refined.centers, refining)?
                    }
                }
            }
        };
        // Notes of a fit that lacked places or time are about its centers, which the caller may never get.
        if solution.k() == k && !matches!(solution.stopped, Stopped::Time | Stopped::Cancelled) {
            fitter.pass_on_notes(&solution);
        }
        Ok(solution)
    }

    /// Mends the entries from `start` on that cost more than the one before, by adding to its centers on all rows.
    fn keep_falling(&mut self, start: usize) -> Result<()> {
        for at in start.max(1)..self.found.len() {
            let (fewer, SweepEntry { k, cost, .. }) = (&self.found[at - 1], self.found[at].entry);
            if cost <= fewer.entry.cost {
                continue;
            }
            let (mut centers, mut cost) = (fewer.centers.clone(), fewer.entry.cost);
            if !self.fitter.must_stop(tuning::SWEEP_TIME_SHARES.1) {
                let time = self.fitter.time_left(tuning::SWEEP_TIME_SHARES.1);
                let grown = self.fitter.fit(self.points, self.plain(k, 0.0).init(&centers[..]), time)?;
                if grown.cost < cost {
                    (centers, cost) = (grown.centers, grown.cost);
                }
            }
            self.found[at].replace(centers, cost);
        }
        Ok(())
    }

    /// Brings all silhouettes up to date, in one pass over the panel's pairs.
    fn score(&mut self) -> Result<()> {
        let (mut stale, mut labellings) = (Vec::new(), Vec::new());
        for found in &mut self.found {
            let labels = self.panel.label(&found.centers)?;
            if labels != found.scored {
                stale.push(found);
                labellings.push(labels);
            }
        }
        if !stale.is_empty() {
            let silhouettes = self.panel.score(&labellings, self.monitor)?;
            for ((found, labels), silhouette) in stale.into_iter().zip(labellings).zip(silhouettes) {
                (found.scored, found.entry.silhouette) = (labels, silhouette);
            }
        }
        Ok(())
    }

    /// Gives the best k a whole fit. That moves its silhouette, so another k may then be the best and get one too.
    /// `scoring` is the time to keep for the silhouettes after such a fit.
    fn finish(&mut self, scoring: Duration) -> Result<Solution> {
        loop {
            let silhouette = |at: usize| self.found[at].entry.silhouette;
            let best =
                (0..self.found.len()).fold(0, |best, at| if silhouette(at) > silhouette(best) { at } else { best });
            if let Some(solution) = self.found[best].finished.take() {
                return Ok(solution);
            }
            let (Found { entry, centers, .. }, share) = (&self.found[best], tuning::SWEEP_TIME_SHARES.1);
            let options = self.options.clone().clusters(entry.k).init(&centers[..]);
            let time = self.fitter.time_left(share).map(|left| left.saturating_sub(scoring));
            let solution = self.fitter.fit(self.points, options, time)?;
            self.found[best].replace(solution.centers.clone(), solution.cost);
            self.found[best].finished = Some(solution);
            self.keep_falling(best + 1)?;
            self.score()?;
        }
    }
}
