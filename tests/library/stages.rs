//! What a fit plans, and what it reports.

use std::time::{Duration, Instant};

use swapmeans::{Device, Graph, Options, Points, Solution, fit, fit_graph, plan, plan_graph, predict};

use crate::truth::{blobs, devices};

fn names<C>(solution: &Solution<C>) -> Vec<&str> {
    solution.stages().iter().filter(|stage| stage.device() == Device::Cpu).map(|stage| stage.name()).collect()
}

#[test]
fn a_fit_runs_the_stages_of_its_plan_and_their_times_add_up() {
    for (rows, dim, options) in [
        (9000, 2, Options::new(9)),
        (3000, 60, Options::new(9)),
        (5000, 3, Options::new(9).medoids(true)),
        (60, 2, Options::new(3).certify(true).exhaustive(true).swap_size(2)),
    ] {
        let (points, options) = (Points::from_vec(blobs(1, rows, dim, 20), dim).unwrap(), options.effort(0.1));
        let planned: Vec<_> = plan(&points, &options).unwrap().iter().map(|stage| stage.name()).collect();
        // The first call of the callback takes a known time, which some stage must account for.
        let pause = std::sync::Once::new();
        let options = options.on_progress(move |_| {
            pause.call_once(|| std::thread::sleep(Duration::from_millis(50)));
            std::ops::ControlFlow::Continue(())
        });
        let started = Instant::now();
        let solution = fit(&points, &options).unwrap();
        let reported: Duration = solution.stages().iter().map(|stage| stage.duration()).sum();
        assert!((Duration::from_millis(50)..=started.elapsed()).contains(&reported));
        assert_eq!(names(&solution), planned);
    }
    let path = Graph::undirected(6000, (1..6000).map(|vertex| (vertex - 1, vertex, 1.0))).unwrap();
    let options = Options::default().opening_cost(1e4).effort(0.1);
    let planned: Vec<_> = plan_graph(&path, &options).unwrap().iter().map(|stage| stage.name()).collect();
    assert_eq!(names(&fit_graph(&path, &options).unwrap()), planned);
}

#[test]
fn labelling_counts_each_row_against_each_center_on_the_device_that_did_it() {
    // Each row lies on a center, so that none needs more than its one exact distance.
    let centers = blobs(2, 30, 10, 30);
    let points = Points::from_vec(centers.repeat(100), 10).unwrap();
    for device in devices() {
        let solution = predict(&points, &centers, &Options::default().device(device)).unwrap();
        let counted = |device| {
            solution
                .stages()
                .iter()
                .filter(|stage| stage.device() == device)
                .map(|stage| stage.multiply_adds())
                .sum::<u64>()
        };
        let (scan, exact) = (3000 * 30 * 10, 3000 * 10);
        // A GPU also measures the nearest center, to see what is in doubt.
        let expected = if device == Device::Gpu { (exact, scan + exact) } else { (exact + scan, 0) };
        assert_eq!((counted(Device::Cpu), counted(Device::Gpu)), expected);
    }
}

#[test]
fn every_stage_that_meets_rows_with_centers_runs_on_the_chosen_device() {
    let points = Points::from_vec(blobs(3, 3000, 20, 60), 20).unwrap();
    for device in devices() {
        let solution = fit(&points, &Options::new(30).effort(0.1).device(device)).unwrap();
        let worked =
            solution.stages().iter().filter(|stage| stage.device() == Device::Gpu && stage.multiply_adds() > 0);
        let expected: &[&str] = if device == Device::Gpu { &["start", "search", "refine", "assign"] } else { &[] };
        assert_eq!(worked.map(|stage| stage.name()).collect::<Vec<_>>(), expected);
    }
}
