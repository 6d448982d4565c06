//! Faults of a GPU, injected into each stage of whole fits.

use std::time::Instant;

use super::assign::Assigner;
use super::free::{FreeFit, FreeProblem};
use crate::backend::{Devices, Gpu, Sabotage, for_test};
use crate::context::Context;
use crate::plan::{Shape, free};
use crate::problem::{Device, Options, StageReport, Stopped};
use crate::rows::Rows;
use crate::runner::{Monitor, Runner, Schedule, State};

/// A fit that calls `before` ahead of each step.
struct Watched<'a, F>(FreeFit<'a>, F);

impl<F: FnMut()> State for Watched<'_, F> {
    type Task = free::Task;

    fn perform(&mut self, task: &free::Task, schedule: &Schedule) -> Option<Stopped> {
        self.1();
        self.0.perform(task, schedule)
    }

    fn centers(&self) -> Option<Vec<f64>> {
        self.0.centers()
    }
}

struct Outcome {
    cost: f64,
    /// The stages in order, each with whether a GPU did work for it that counted.
    stages: Vec<(&'static str, bool)>,
    notes: Vec<String>,
}

/// Fits and labels the rows. The fault strikes in the stage with that number.
fn run(rows: &Rows, options: &Options, gpu: Gpu, fault: Option<(Sabotage, usize)>) -> Outcome {
    let (settings, n, monitor) = (&options.check(2.0).unwrap(), rows.len(), &Monitor::silent());
    let (centers, devices) = (settings.objective.max_centers(), &Devices::gpu(gpu, monitor));
    let plan = free::plan(
        &Shape { rows: n, clients: n, distinct: n, columns: rows.dim(), centers, ..Shape::default() },
        settings,
    );
    let (context, mut stage) = (Context { objective: settings.objective, seed: 0, monitor, devices }, 0);
    let next_stage = || {
        stage += 1;
        fault
            .filter(|fault| fault.1 == stage)
            .into_iter()
            .for_each(|fault| devices.opened().unwrap().sabotage(fault.0));
    };
    let mut fit = Watched(FreeFit::new(FreeProblem { rows, merged: rows, fixed: &[], context }, &[]), next_stage);
    let mut runner = Runner::new(monitor, Instant::now(), None);
    runner.run(&plan, &mut fit, |time_left| time_left).unwrap();
    fit.1();
    let assigner = Assigner { rows, loss: settings.loss(), scale: 1.0, settings, devices };
    let (assigned, reports) = runner.finish(&plan, || assigner.assign(&fit.0.centers, || true).unwrap());
    assert_eq!(assigned.sizes.iter().filter(|&&size| size > 0).count(), centers);
    let summary = |rows: &[StageReport]| (rows[0].name, rows.get(1).is_some_and(|gpu| gpu.multiply_adds > 0));
    let stages = reports.chunk_by(|_, next| next.device == Device::Gpu).map(summary).collect();
    Outcome { cost: assigned.service, stages, notes: monitor.notes() }
}

/// Tight groups of equal size, whose means are the best centers.
fn planted(rows: usize, dim: usize, groups: usize) -> Rows<'static> {
    let rng = &mut fastrand::Rng::with_seed(1);
    let places = Vec::from_iter((0..groups * dim).map(|_| 100.0 * rng.f64()));
    Rows::new(Vec::from_iter((0..rows * dim).map(|at| places[at % places.len()] + rng.f64())), dim)
}

fn assert_every_stage_survives(rows: &Rows, options: Options, on_gpu: &[&str], sabotages: &[Sabotage]) {
    let Some(sound) = for_test().map(|gpu| run(rows, &options, gpu, None)) else { return };
    let worked = sound.stages.iter().enumerate().filter(|(_, stage)| stage.1);
    assert_eq!((Vec::from_iter(worked.clone().map(|(_, stage)| stage.0)), sound.notes), (on_gpu.to_vec(), vec![]));
    for ((at, stage), &sabotage) in worked.zip(sabotages.iter().cycle()) {
        let gpu = Gpu::private(usize::MAX, usize::MAX).unwrap();
        let Outcome { cost, stages, notes } = run(rows, &options, gpu, Some((sabotage, at)));
        assert!(cost < 1.01 * sound.cost, "{sabotage:?} in {stage:?}: {cost} against {}", sound.cost);
        assert!(
            stages[..at] == sound.stages[..at] && stages[at..].iter().all(|stage| !stage.1),
            "{sabotage:?}: {stages:?}"
        );
        assert!(notes.len() == 1 && notes[0].contains("goes on on the CPU"), "{sabotage:?} in {stage:?}: {notes:?}");
    }
}

#[test]
fn every_kind_of_fault_in_every_stage_of_a_small_fit_costs_no_result() {
    for sabotage in Sabotage::ALL {
        let stages = ["start", "search", "refine", "assign"];
        assert_every_stage_survives(&planted(60, 2, 30), Options::new(30).effort(0.1), &stages, &[sabotage]);
    }
}

#[test]
fn a_fault_in_any_stage_of_a_fit_with_many_centers_costs_no_result() {
    let stages = ["project", "start", "refine", "assign"];
    assert_every_stage_survives(&planted(2304, 49, 256), Options::new(256), &stages, &Sabotage::ALL);
}

#[test]
fn a_fault_in_any_stage_of_a_fit_on_a_sample_costs_no_result() {
    let stages = ["sample", "summarize", "start", "refine", "extend", "assign"];
    assert_every_stage_survives(&planted(33_000, 4, 15), Options::new(15).effort(0.0), &stages, &Sabotage::ALL);
}
