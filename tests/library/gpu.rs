//! Whole fits on a GPU, beside the same fits on the CPU.

use fastrand::Rng;
use swapmeans::{Baseline, Device, Options, Points, Result, Solution, baseline, fit, predict, warm_up};

use crate::truth::{assert_close, assert_consistent, blobs, devices};

/// The solutions on the CPU and on the GPU, if there is one.
fn on_both(options: &Options, solve: impl Fn(&Options) -> Result<Solution>) -> Option<[Solution; 2]> {
    let has_gpu = devices().contains(&Device::Gpu);
    has_gpu.then(|| [Device::Cpu, Device::Gpu].map(|device| solve(&options.clone().device(device)).unwrap()))
}

fn work(solution: &Solution, name: &str, device: Device) -> u64 {
    let stages = solution.stages().iter().filter(|stage| stage.device() == device && stage.name().starts_with(name));
    stages.map(|stage| stage.multiply_adds()).sum()
}

/// Noise in unit cubes. `corner` says how far out each row's cube lies.
fn cubes(rows: usize, dim: usize, corner: impl Fn(usize) -> f64) -> Points<'static> {
    let rng = &mut Rng::with_seed(1);
    Points::from_vec((0..rows * dim).map(|at| corner(at / dim) + rng.f64()).collect::<Vec<_>>(), dim).unwrap()
}

#[test]
fn nearly_all_work_runs_there_at_the_same_cost_and_a_seed_repeats() {
    let (points, options) = (Points::from_vec(blobs(1, 14_000, 50, 40), 50).unwrap(), Options::new(256));
    warm_up(Device::Gpu);
    let Some([on_cpu, on_gpu]) = on_both(&options, |options| fit(&points, options)) else { return };
    assert_consistent(&points, &on_gpu, 2.0, 0.0);
    assert!(on_gpu.cost() < 1.005 * on_cpu.cost(), "{} against {}", on_gpu.cost(), on_cpu.cost());
    assert!(work(&on_gpu, "", Device::Gpu) > 19 * work(&on_gpu, "", Device::Cpu), "{:?}", on_gpu.stages());
    assert!(on_gpu.notes().is_empty() && work(&on_cpu, "", Device::Gpu) == 0);
    // The rows go up once, and only their labels and distances come down, beside figures of the size of k.
    let (traffic, bytes) = (on_gpu.traffic().unwrap(), 14_000 * 52 * 4);
    assert!((bytes..bytes + bytes / 5).contains(&traffic.up()) && on_cpu.traffic().is_none(), "{traffic:?}");
    assert!(traffic.down() < 16 * 14_000 + 256 * (8 * 52 + 1000) && traffic.waits() <= 40, "{traffic:?}");
    assert_eq!(fit(&points, &options.device(Device::Gpu).threads(1)).unwrap().centers(), on_gpu.centers());
}

#[test]
fn traffic_adds_up_over_a_sweep() {
    let (points, options) = (cubes(600, 3, |_| 0.0), Options::default().effort(0.0));
    let Some([_, once]) = on_both(&Options::new(5).effort(0.0), |options| fit(&points, options)) else { return };
    let swept = swapmeans::sweep(&points, 2..=9, &options.device(Device::Gpu)).unwrap();
    assert!(swept.best().traffic().unwrap().waits() > 2 * once.traffic().unwrap().waits());
}

#[test]
fn the_cost_of_many_wide_rows_is_summed_there_unless_distances_are_asked_for() {
    let rng = &mut Rng::with_seed(1);
    let points = Points::from_vec(Vec::from_iter((0..1 << 22).map(|_| rng.f32())), 64).unwrap();
    let centers = Vec::from_iter((0..3 * 64).map(|_| rng.f64()));
    for distances in [false, true] {
        let options = Options::default().distances(distances);
        let Some([on_cpu, on_gpu]) = on_both(&options, |options| predict(&points, &centers, options)) else { return };
        assert_eq!((on_gpu.labels(), on_gpu.distances()), (on_cpu.labels(), on_cpu.distances()));
        assert_close(on_gpu.cost(), on_cpu.cost(), if distances { 0.0 } else { 1e-6 });
        assert_eq!(work(&on_gpu, "", Device::Cpu) >= 1 << 14, distances);
    }
}

#[test]
fn both_devices_try_the_same_number_of_swap_sets() {
    let (points, options) = (cubes(900, 2, |_| 0.0), Options::new(300).effort(0.01));
    let Some([on_cpu, on_gpu]) = on_both(&options, |options| fit(&points, options)) else { return };
    let (there, here) = (on_gpu.swaps(), on_cpu.swaps());
    // A few requests find nothing to propose.
    assert!(
        there.tried_on_gpu() > 0 && there.tried().abs_diff(here.tried()) < here.tried() / 50,
        "{there:?} and {here:?}"
    );
}

#[test]
fn the_last_swaps_of_medoids_are_priced_there() {
    let (points, options) =
        (Points::from_vec(blobs(2, 700, 12, 9), 12).unwrap(), Options::new(7).medoids(true).effort(0.1));
    let Some([on_cpu, on_gpu]) = on_both(&options, |options| fit(&points, options)) else { return };
    assert_close(on_gpu.cost(), on_cpu.cost(), 1e-9);
    assert!(work(&on_gpu, "swap", Device::Gpu) >= 700 * 700 * 12, "{:?}", on_gpu.stages());
}

#[test]
fn a_few_far_rows_spoil_no_step_for_the_others() {
    let weights = Vec::from_iter((0..640).map(|row| if row < 12 { 1e-12 } else { 1.0 }));
    let points =
        cubes(640, 5, |row| if row < 12 { 1e4 * (1.0 + row as f64) } else { 0.0 }).with_weights(weights).unwrap();
    for power in [1.0, 2.0] {
        let options =
            Options::new(12).power(power).effort(0.0).init(Vec::from_iter((20..32).flat_map(|row| points.row(row))));
        let Some([on_cpu, on_gpu]) = on_both(&options, |options| fit(&points, options)) else { return };
        assert_close(on_gpu.cost(), on_cpu.cost(), 0.01);
    }
}

#[test]
fn baselines_step_there_and_end_with_exact_means() {
    for points in
        [cubes(1000, 8, |row| if row == 7 { 1.2e15 } else { 0.0 }), cubes(1000, 8, |row| 1e3 * (row % 2) as f64)]
    {
        for method in [Baseline::Lloyd, Baseline::KMeansPlusPlus] {
            let Some([on_cpu, on_gpu]) = on_both(&Options::new(10), |options| baseline(&points, method, options))
            else {
                return;
            };
            assert_close(on_gpu.cost(), on_cpu.cost(), 0.02);
            assert!(work(&on_gpu, "refine", Device::Gpu) > 0, "{:?}", on_gpu.stages());
        }
    }
}

#[test]
fn what_f32_cannot_do_goes_to_the_cpu_with_a_note_that_says_why() {
    let apart = cubes(2100, 10, |row| 1e9 * (row % 2) as f64);
    let uneven = cubes(300, 10, |_| 0.0)
        .with_weights(Vec::from_iter((0..300).map(|row| if row == 5 { 1e-25 } else { 1.0 })))
        .unwrap();
    for (points, reason) in [(&apart, "cannot tell near rows apart"), (&uneven, "the weights differ")] {
        let Some([on_cpu, on_gpu]) = on_both(&Options::new(14).effort(0.0), |options| fit(points, options)) else {
            return;
        };
        if points.weight(5) < 1.0 {
            assert_eq!(on_gpu.centers(), on_cpu.centers());
        } else {
            // The start is the CPU's. Each cube is then refined in a frame of its own, which the GPU can do.
            assert_close(on_gpu.cost(), on_cpu.cost(), 0.01);
            assert!(work(&on_gpu, "start", Device::Cpu) > 0 && work(&on_gpu, "refine", Device::Gpu) > 0);
        }
        assert!(on_gpu.notes().iter().any(|note| note.contains("left to the CPU") && note.contains(reason)));
    }
    let centers = Vec::from_iter((0..20).flat_map(|row| apart.row(row)));
    let Some([on_cpu, on_gpu]) = on_both(&Options::default(), |options| predict(&apart, &centers, options)) else {
        return;
    };
    assert_eq!((on_gpu.labels(), on_gpu.cost()), (on_cpu.labels(), on_cpu.cost()));
    assert!(on_gpu.notes()[0].starts_with("labelling many rows is left to the CPU"));
}
