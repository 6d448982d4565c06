//! The stages of a sweep, each made of fits that share the call's clock.

use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use super::panel::{PANEL, Panel};
use super::summaries::{SWEEP, Summaries};
use crate::backend::Devices;
use crate::fit::call::{on_threads, recorded};
use crate::fit::free::thresholds::FEW;
use crate::fit::points::dispatch::{Recipe, solve};
use crate::fit::points::prepare::{Input, Job, check_dense, embed, on_points};
use crate::problem::{Options, Points, Result, Settings, Solution, Stage, Stopped, Sweep, SweepEntry, require};
use crate::rows::ROWS;
use crate::runner::{Monitor, Runner, check_memory};

pub(crate) fn sweep(points: &Points, ks: RangeInclusive<usize>, options: &Options) -> Result<Sweep> {
    let (started, given) = (Instant::now(), check(points, &ks, options)?);
    let run = |input: &Input, runner: Runner| {
        let (runner, monitor) = (runner.offering(false), input.devices.monitor);
        let summarize = |_| Ok((Summaries::new(input, *ks.end())?, Panel::draw(input)?));
        let (summaries, panel) = runner.stage("summarize", Stage::Start, SWEEP.summary_share, summarize)?;
        Input { given: plain(&given, *ks.start(), 0.0), ..*input }.prepare(None, |job| {
            let mut sweeper = Sweeper { input, job, monitor, summaries, panel, fitted: Vec::new() };
            runner.stage("sweep", Stage::Search, SWEEP.climb_share, |runner| sweeper.climb(ks, runner))?;
            let before = Instant::now();
            runner.stage("silhouette", Stage::Search, 1.0, |_| sweeper.score())?;
            let scoring = before.elapsed();
            let best = runner.stage("finish", Stage::Search, 1.0, |runner| sweeper.finish(scoring, runner))?;
            let entries = sweeper.fitted.iter().map(|fitted| fitted.entry).collect();
            Ok(Sweep { entries, best: recorded(best, monitor), silhouette_sample: sweeper.panel.sample_size })
        })
    };
    on_threads(options.threads, || on_points(points, options, given, started, run))
}

fn check(points: &Points, ks: &RangeInclusive<usize>, options: &Options) -> Result<Settings> {
    let is_range = !ks.is_empty() && *ks.start() > 0 && *ks.end() <= points.rows();
    require(is_range, "the range of k", "between 1 and the number of rows, and not empty")?;
    let settings = options.clone().clusters(*ks.start()).check_fit(2.0, points.dim())?;
    let left_out = "left out with a range of k";
    require(settings.objective.wants_all_centers(), "the opening cost", left_out)?;
    require(!options.has_limits(), "limits on size", left_out)?;
    require(options.init.is_none(), "starting centers", left_out)?;
    require(options.lloyd.is_none(), "Lloyd steps", left_out)?;
    check_dense(points, "a range of k")?;
    // Each k keeps its centers, and its labels and lists of members for the silhouette.
    let each =
        ks.start().midpoint(*ks.end()) * points.dim() * size_of::<f64>() + 3 * PANEL.most_rows * size_of::<u32>();
    check_memory("sweep", each.saturating_mul(ks.end() - ks.start() + 1), "the range of k")?;
    Ok(settings)
}

/// The settings of a fit on the way, which yields only centers and their cost.
fn plain(given: &Settings, k: usize, effort: f64) -> Settings {
    let (objective, seed) = (given.objective.with_max_centers(k), given.seed.wrapping_add(k as u64));
    Settings { objective, effort, seed, certify: false, exhaustive: false, labels: false, distances: false, ..*given }
}

/// The fit of a job's rows from `init`, which is in the user's coordinates.
fn search(job: &Job, given: Settings, init: &[f64], runner: Runner) -> Result<Solution> {
    solve(&job.asking(given, &job.input.embedding.centers("centers", init)?), Recipe::Search, runner)
}

/// The best centers for one k.
struct Fitted {
    entry: SweepEntry,
    centers: Vec<f64>,
    /// The labels of the panel for which the entry's silhouette holds.
    scored: Vec<u32>,
    /// The fit on all rows that the centers come from, once they have had it.
    finished: Option<Solution>,
}

impl Fitted {
    fn replace(&mut self, centers: Vec<f64>, cost: f64) {
        (self.centers, self.entry.cost, self.finished) = (centers, cost, None);
    }
}

struct Sweeper<'a> {
    input: &'a Input<'a>,
    /// All rows, as the fits on the way take them.
    job: &'a Job<'a>,
    monitor: &'a Monitor<'a>,
    summaries: Summaries,
    panel: Panel,
    /// In the order of k. There is always one once the climb is over.
    fitted: Vec<Fitted>,
}

impl Sweeper<'_> {
    /// Finds centers for each k in turn, and for the first whatever stops the work.
    fn climb(&mut self, ks: RangeInclusive<usize>, runner: Runner) -> Result<()> {
        let (first, last) = ks.into_inner();
        for k in first..=last {
            self.monitor.set_overall_fraction((k - first) as f64 / (last - first + 2) as f64);
            if k > first && self.monitor.must_stop() {
                break;
            }
            let Solution { centers, cost, .. } =
                self.step(k, || runner.part(((last - k + 1) as f64).recip(), Duration::ZERO))?;
            if k > first && self.monitor.is_cancelled() {
                break;
            }
            let entry = SweepEntry { k, cost, silhouette: None };
            self.fitted.push(Fitted { entry, centers, scored: Vec::new(), finished: None });
            self.keep_falling(k - first, runner)?;
        }
        self.monitor.set_overall_fraction(self.fitted.len() as f64 / (last - first + 2) as f64);
        let reached = first + self.fitted.len() - 1;
        if reached < last {
            self.monitor.note(format!("the sweep had to stop after k = {reached}, so the best k may be a higher one"));
        }
        Ok(())
    }

    /// Centers for one more k, with their cost on all rows. Each fit of it takes its time from `runner`.
    fn step<'r>(&self, k: usize, runner: impl Fn() -> Runner<'r>) -> Result<Solution> {
        let (Input { given, devices, .. }, job, effort) = (self.input, self.job, self.input.given.finite_effort());
        // The search for few centers is so short already that a part of it would be none.
        let least = if k <= FEW.centers && given.loss().is_squared() { effort.min(1.0) } else { 0.0 };
        let (effort, fewer) = match self.fitted.last() {
            Some(fewer) => (least.max(SWEEP.effort_share * effort), &fewer.centers[..]),
            None => (effort, &[][..]),
        };
        let (searching, refining) = (plain(given, k, effort), plain(given, k, 0.0));
        let on_summary = |points: &Points, devices: &Devices, given: Settings, init: &[f64]| {
            let embedding = &embed(points, self.input.options, &given)?;
            let input = Input { points, given, embedding, devices, options: self.input.options };
            input.prepare(None, |job| Ok(search(job, given, init, runner())?.centers))
        };
        let Some(cells) = &self.summaries.cells else { return search(job, searching, fewer, runner()) };
        let rough = on_summary(cells, &Devices::local(self.monitor), searching, fewer)?;
        let centers = match &self.summaries.sample {
            // Narrow cells are so small beside clusters that refining would gain next to nothing.
            _ if self.input.points.dim() < ROWS.wide_columns => rough,
            Some(sample) => on_summary(sample, devices, refining, &rough)?,
            None => return search(job, refining, &rough, runner()),
        };
        job.asking(refining, &[]).label(centers)
    }

    /// Mends the entries from `start` on that cost more than the one before, by adding to its centers on all rows.
    fn keep_falling(&mut self, start: usize, runner: Runner) -> Result<()> {
        for at in start.max(1)..self.fitted.len() {
            let (fewer, SweepEntry { k, cost, .. }) = (&self.fitted[at - 1], self.fitted[at].entry);
            if cost <= fewer.entry.cost {
                continue;
            }
            let (mut centers, mut cost) = (fewer.centers.clone(), fewer.entry.cost);
            if !self.monitor.must_stop() {
                let grown = search(self.job, plain(&self.input.given, k, 0.0), &centers, runner)?;
                if grown.cost < cost {
                    (centers, cost) = (grown.centers, grown.cost);
                }
            }
            self.fitted[at].replace(centers, cost);
        }
        Ok(())
    }

    /// Brings all silhouettes up to date, in one pass over the panel's pairs.
    fn score(&mut self) -> Result<()> {
        let (mut stale, mut labellings) = (Vec::new(), Vec::new());
        for fitted in &mut self.fitted {
            let labels = self.panel.label(&self.input.embedding.centers("centers", &fitted.centers)?, self.monitor);
            if labels != fitted.scored {
                stale.push(fitted);
                labellings.push(labels);
            }
        }
        if !stale.is_empty() {
            let silhouettes = self.panel.score(&labellings, self.monitor);
            for ((fitted, labels), silhouette) in stale.into_iter().zip(labellings).zip(silhouettes) {
                (fitted.scored, fitted.entry.silhouette) = (labels, silhouette);
            }
        }
        Ok(())
    }

    /// Gives the best k a whole fit. That moves its silhouette, so another k may then be the best and get one too.
    /// `scoring` is the time to keep for the silhouettes after such a fit.
    fn finish(&mut self, scoring: Duration, runner: Runner) -> Result<Solution> {
        loop {
            let silhouette = |at: usize| self.fitted[at].entry.silhouette;
            let best =
                (0..self.fitted.len()).fold(0, |best, at| if silhouette(at) > silhouette(best) { at } else { best });
            if let Some(solution) = self.fitted[best].finished.take() {
                let stopped = if self.monitor.is_cancelled() { Stopped::Cancelled } else { solution.stopped };
                return Ok(Solution { stopped, ..solution });
            }
            let (Fitted { entry, centers, .. }, given) = (&self.fitted[best], self.input.given);
            let whole = Settings { objective: given.objective.with_max_centers(entry.k), ..given };
            let start = &self.input.embedding.centers("centers", centers)?;
            let fit =
                |job: &Job| solve(&job.asking(whole, start), Recipe::Finish, runner.part(SWEEP.finish_share, scoring));
            // A proof and an exhaustive search take no compressed rows.
            let solution = if self.job.all.is_sparse() { self.input.prepare(None, fit) } else { fit(self.job) }?;
            self.fitted[best].replace(solution.centers.clone(), solution.cost);
            self.fitted[best].finished = Some(solution);
            self.keep_falling(best + 1, runner)?;
            self.score()?;
        }
    }
}
