//! Faults of a GPU, injected into whole fits.

use std::time::Instant;

use super::free::{FreeFit, FreeProblem};
use crate::backend::{Devices, Sabotage, for_test};
use crate::methods::context::Context;
use crate::plan::{Shape, free};
use crate::problem::Options;
use crate::rows::Rows;
use crate::runner::{Monitor, Runner};

#[test]
fn a_failing_gpu_costs_no_result() {
    // Thirty pairs, with every starting center among the first half.
    let values: Vec<f64> = (0..60).map(|at| f64::from(at / 2 * 100 + at % 2)).collect();
    let (rows, settings) = (&Rows::new(&values[..], 1), Options::<f64>::new(30).check(2.0).unwrap());
    let shape =
        Shape { rows: 60, clients: 60, distinct: 60, columns: 1, centers: 30, is_warm: true, ..Shape::default() };
    let plan = free::plan(&shape, &settings);
    // The first submissions label, rank and sum for the start, and the later ones repair swap sets.
    let faults = [Sabotage::LoseDevice, Sabotage::ExhaustMemory, Sabotage::TimeOut, Sabotage::CutShort];
    for fault in faults.into_iter().flat_map(|sabotage| [1, 2, 3, 9].map(|submission| (sabotage, submission))) {
        let (Some(mut gpu), monitor) = (for_test(), &Monitor::silent()) else { return };
        gpu.sabotage = Some(fault);
        let context = Context { objective: settings.objective, seed: 0, monitor, devices: &Devices::gpu(gpu, monitor) };
        let mut fit = FreeFit::new(FreeProblem { rows, merged: rows, fixed: &[], context }, &values[..30]);
        Runner::new(monitor, Instant::now(), None).run(&plan, &mut fit, |time_left| time_left).unwrap();
        fit.centers.sort_by(f64::total_cmp);
        assert_eq!(fit.centers, (0..30).map(|pair| f64::from(pair) * 100.0 + 0.5).collect::<Vec<_>>(), "{fault:?}");
        let swaps = monitor.meter.swaps();
        assert!(swaps.tried_on_gpu() < swaps.tried() / 2, "{fault:?}: {swaps:?}");
        assert!(monitor.notes()[0].contains("goes on on the CPU"), "{fault:?}");
    }
}
