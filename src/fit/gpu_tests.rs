//! Faults of a GPU, injected at the start and in the middle of each stage of whole fits. With
//! `EVERY_SUBMISSION` set they strike each submission in turn, which takes minutes.

use std::ops::Range;
use std::time::Instant;

use super::points::dispatch::{Recipe, solve};
use super::points::prepare::{Input, embed};
use crate::backend::{Devices, Gpu, Sabotage};
use crate::problem::{Baseline, Device, Options, Points};
use crate::runner::{Monitor, Runner};

struct Outcome {
    cost: f64,
    /// The stages in order, each with the numbers of the submissions that it made.
    stages: Vec<(&'static str, Range<usize>)>,
    notes: Vec<String>,
}

/// Fits and labels the points on a device of their own. A fault strikes after its number of submissions.
fn run(points: &Points, options: &Options, recipe: Recipe, fault: Option<(Sabotage, usize)>) -> Option<Outcome> {
    let gpu = Gpu::private(usize::MAX, usize::MAX)?;
    fault.inspect(|&(sabotage, spared)| gpu.sabotage(sabotage, spared));
    let (given, monitor, mut now) = (options.check(2.0).unwrap(), &Monitor::silent(), Instant::now());
    let (embedding, devices) = (&embed(points, options, &given).unwrap(), &Devices::on(gpu, monitor));
    let runner = Runner::new(monitor, now, None);
    let solution =
        Input { points, options, given, embedding, devices }.prepare(None, |job| solve(job, recipe, runner)).unwrap();
    assert_eq!(solution.sizes().iter().filter(|&&size| size > 0).count(), given.objective.max_centers());
    let (times, mut stages) = (devices.opened()?.submission_times(), Vec::new());
    for reports in monitor.meter.record().stages.chunk_by(|_, next| next.device == Device::Gpu) {
        let first = times.partition_point(|&time| time < now);
        now += reports.iter().map(|report| report.duration).sum();
        stages.push((reports[0].name, first..times.partition_point(|&time| time < now)));
    }
    Some(Outcome { cost: solution.cost(), stages, notes: monitor.notes() })
}

/// Groups of equal size and of width 1, scattered over a cube with this `side`.
fn groups(rows: usize, dim: usize, groups: usize, side: f64) -> Points<'static> {
    let rng = &mut fastrand::Rng::with_seed(1);
    let places = Vec::from_iter((0..groups * dim).map(|_| side * rng.f64()));
    Points::from_vec(Vec::from_iter((0..rows * dim).map(|at| places[at % places.len()] + rng.f64())), dim).unwrap()
}

fn assert_survives(points: &Points, options: Options, recipe: Recipe, on_gpu: &[&str], sabotages: &[Sabotage]) {
    let Some(sound) = run(points, &options, recipe, None) else { return };
    let worked = Vec::from_iter(sound.stages.iter().filter(|(_, submitted)| !submitted.is_empty()));
    assert_eq!((Vec::from_iter(worked.iter().map(|stage| stage.0)), sound.notes), (on_gpu.to_vec(), vec![]));
    let mut strikes = Vec::from_iter(
        worked.iter().flat_map(|(name, its)| [its.start, its.start + its.len() / 2].map(|spared| (*name, spared))),
    );
    if std::env::var_os("EVERY_SUBMISSION").is_some() {
        strikes = worked.iter().flat_map(|(name, its)| its.clone().map(|spared| (*name, spared))).collect();
    }
    strikes.dedup();
    for ((name, spared), &sabotage) in strikes.into_iter().zip(sabotages.iter().cycle()) {
        let Outcome { cost, stages, notes } = run(points, &options, recipe, Some((sabotage, spared))).unwrap();
        let case = format!("{sabotage:?} at submission {spared}, in {name}");
        assert!(cost < 1.01 * sound.cost, "{case}: {cost} against {}", sound.cost);
        let at = stages.iter().position(|stage| stage.0 == name).unwrap();
        let is_left_alone = stages[at + 1..].iter().all(|(_, submitted)| submitted.is_empty());
        assert!(stages[..at] == sound.stages[..at] && is_left_alone, "{case}: {stages:?}");
        assert!(notes.len() == 1 && notes[0].contains("goes on on the CPU"), "{case}: {notes:?}");
    }
}

#[test]
fn every_kind_of_fault_in_every_stage_of_a_small_fit_costs_no_result() {
    let (points, stages) = (groups(60, 2, 30, 100.0), ["start", "search", "refine", "assign"]);
    for sabotage in Sabotage::ALL {
        assert_survives(&points, Options::new(30).effort(0.1), Recipe::Asked, &stages, &[sabotage]);
    }
}

/// Rows in `f32` keep their clusters on the device to the end.
#[test]
fn a_fault_in_any_stage_of_a_fit_with_many_centers_costs_no_result() {
    let points = groups(2304, 49, 256, 100.0);
    let singles = Vec::from_iter((0..2304).flat_map(|row| points.row(row)).map(|value| value as f32));
    let stages = ["project", "start", "refine", "reseed", "assign"];
    assert_survives(&Points::from_vec(singles, 49).unwrap(), Options::new(256), Recipe::Asked, &stages, &Sabotage::ALL);
}

/// The passes have much to do here, so a partition that was handed over badly would show in the cost.
#[test]
fn a_fault_in_any_stage_of_a_fit_of_groups_that_overlap_costs_no_result() {
    let (points, stages) = (groups(3000, 24, 100, 0.7), ["start", "search", "refine", "reseed", "complete", "assign"]);
    assert_survives(&points, Options::new(64).effort(0.1), Recipe::Asked, &stages, &Sabotage::ALL);
}

#[test]
fn a_fault_in_any_stage_of_a_fit_on_a_sample_costs_no_result() {
    let stages = ["sample", "summarize", "start", "refine", "extend", "assign"];
    assert_survives(
        &groups(33_000, 4, 15, 100.0),
        Options::new(15).effort(0.0),
        Recipe::Asked,
        &stages,
        &Sabotage::ALL,
    );
}

#[test]
fn a_fault_in_any_stage_of_a_baseline_costs_no_result() {
    let (points, recipe) = (groups(2000, 8, 50, 1.0), Recipe::Baseline(Baseline::Lloyd));
    assert_survives(&points, Options::new(20), recipe, &["refine", "assign"], &Sabotage::ALL);
}
