//! Hundreds of centers on wide rows, where rows meet only nearby centers and labels go through a lower-bound filter.

use fastrand::Rng;
use swapmeans::{Baseline, Device, Options, Points, Solution, baseline, fit, predict};

use crate::truth::{assert_close, assert_consistent, cost, devices};

const DIM: usize = 12;

/// Tight groups of 4 to 40 rows, and their means.
fn planted(groups: usize) -> (Vec<f64>, Vec<f64>) {
    let (mut rng, mut values, mut means) = (Rng::with_seed(1), Vec::new(), Vec::new());
    for _ in 0..groups {
        let (place, size): (Vec<f64>, _) = ((0..DIM).map(|_| 100.0 * rng.f64()).collect(), rng.usize(4..=40));
        let rows: Vec<f64> = (0..size * DIM).map(|at| place[at % DIM] + 10.0 * rng.f64()).collect();
        means.extend((0..DIM).map(|axis| rows.iter().skip(axis).step_by(DIM).sum::<f64>() / size as f64));
        values.extend(rows);
    }
    (values, means)
}

/// Each column spreads less than the one before.
fn tapering(rng: &mut Rng, rows: usize, dim: usize) -> Vec<f64> {
    (0..rows * dim).map(|at| (1000.0 * rng.f64() * 0.7f64.powi((at % dim) as i32)).floor()).collect()
}

fn multiply_adds(solution: &Solution, name: &str) -> usize {
    let stages = solution.stages().iter().filter(|stage| stage.name() == name);
    stages.map(|stage| stage.multiply_adds() as usize).sum()
}

#[test]
fn planted_groups_are_found_from_a_start_that_crowds_into_a_few() {
    let (values, means) = planted(300);
    let points = Points::new(&values, DIM).unwrap();
    let start = [&means[..220 * DIM], &values[..80 * DIM]].concat();
    for device in devices() {
        for options in [Options::new(300), Options::new(300).init(&start[..])] {
            let solution = fit(&points, &options.device(device)).unwrap();
            assert_consistent(&points, &solution, 2.0, 0.0);
            assert_close(solution.cost(), cost(&points, &means, 2.0), 1e-9);
        }
    }
}

#[test]
fn split_merge_steps_keep_k_and_the_fixed_centers_and_follow_the_weights() {
    let mut rng = Rng::with_seed(2);
    let values: Vec<f64> = (0..5000 * 60).map(|_| rng.f64()).collect();
    let weights: Vec<f64> = (0..5000).map(|row| if row % 100 == 0 { 1e9 } else { f64::from(row % 3) }).collect();
    let points = Points::new(&values, 60).unwrap().with_weights(weights).unwrap();
    let fixed = [&values[60..180], &[50.0; 60]].concat();
    let solution = fit(&points, &Options::new(400).fixed(&fixed[..])).unwrap();
    assert_consistent(&points, &solution, 2.0, 0.0);
    assert_eq!((solution.k(), &solution.centers()[..180]), (400, &fixed[..]));
    assert!(solution.sizes()[3..].iter().all(|&size| size > 0));
    assert!(solution.cost() < baseline(&points, Baseline::KMeansPlusPlus, &Options::new(397)).unwrap().cost());
}

#[test]
fn the_work_before_labelling_grows_far_more_slowly_than_k() {
    let points = Points::from_vec(tapering(&mut Rng::with_seed(3), 40_000, DIM), DIM).unwrap();
    let [few, many] = [1024, 8192].map(|k| {
        let solution = fit(&points, &Options::new(k).effort(0.0).device(Device::Cpu)).unwrap();
        assert_eq!(solution.k(), k);
        ["start", "refine"].map(|name| multiply_adds(&solution, name)).iter().sum::<usize>()
    });
    assert!(many < 4 * few, "{many} against {few}");
}

#[test]
fn the_lower_bound_filter_spares_most_work_and_changes_no_label() {
    let (rng, dim, rows) = (&mut Rng::with_seed(4), 32, 12_001);
    // The last case takes several spans of centers, and the one before it has too few for sketches on axes.
    for (offset, scale, k) in
        [(0.0, 1.0, 1103), (1e12, 1.0, 1103), (0.0, 1e-100, 1103), (0.0, 1.0, 603), (0.0, 1.0, 4203)]
    {
        // Whole numbers make ties, and some centers are there twice.
        let (mut values, mut centers) = (tapering(rng, rows, dim), tapering(rng, k, dim));
        centers.copy_within(..20 * dim, 300 * dim);
        values[..40 * dim].copy_from_slice(&centers[..40 * dim]);
        (values[5000 * dim], values[6001 * dim - 1]) = (1e7, -1e30);
        values.iter_mut().chain(&mut centers).for_each(|value| *value = offset + scale * *value);
        let points = Points::new(&values, dim).unwrap();
        let solution = predict(&points, &centers, &Options::default().device(Device::Cpu)).unwrap();
        assert_consistent(&points, &solution, 2.0, 0.0);
        assert_eq!(solution.labels()[..40], Vec::from_iter(0..40));
        assert!(k == 603 || multiply_adds(&solution, "assign") < rows * k * dim / 2, "{:?}", solution.stages());
    }
}

#[test]
fn no_center_is_left_without_rows_where_groups_overlap() {
    let rng = &mut Rng::with_seed(4);
    let places = Vec::from_iter((0..400 * 60).map(|_| rng.f32()));
    let values = Vec::from_iter((0..20_000 * 60).map(|at| places[at % places.len()] + rng.f32()));
    let points = Points::from_vec(values, 60).unwrap();
    for seed in 0..3 {
        let solution = fit(&points, &Options::new(1024).effort(0.0).seed(seed)).unwrap();
        assert!(solution.k() == 1024 && !solution.sizes().contains(&0));
    }
}

/// Overlapping groups of whole numbers, in rows that are many enough to be met as codes.
fn overlapping(rows: usize, dim: usize) -> Vec<u8> {
    let rng = &mut Rng::with_seed(5);
    let places = Vec::from_iter((0..500 * dim).map(|_| rng.u8(..100)));
    (0..rows * dim).map(|at| places[at % places.len()] + rng.u8(..150)).collect()
}

#[test]
fn passes_on_codes_beat_lloyd_whatever_the_threads_the_type_and_the_offset() {
    let (bytes, dim) = (overlapping(20_000, 40), 40);
    let (points, options) = (Points::new(&bytes, dim).unwrap(), Options::new(300).device(Device::Cpu));
    let solution = fit(&points, &options.clone().threads(1)).unwrap();
    assert_consistent(&points, &solution, 2.0, 0.0);
    assert!(solution.cost() < 0.99 * baseline(&points, Baseline::KMeansPlusPlus, &options).unwrap().cost());
    let singles = Points::from_vec(bytes.iter().map(|&byte| f32::from(byte)).collect(), dim).unwrap();
    assert_eq!(fit(&singles, &options.clone().threads(5)).unwrap().centers(), solution.centers());
    for (offset, scale) in [(1e12, 1.0), (0.0, 1e-30)] {
        let moved =
            Points::from_vec(bytes.iter().map(|&byte| offset + scale * f64::from(byte)).collect(), dim).unwrap();
        assert_close(fit(&moved, &options).unwrap().cost(), scale * scale * solution.cost(), 0.003);
    }
}

#[test]
fn groups_too_tight_for_codes_are_still_told_apart() {
    // Pairs of groups that lie a five-hundredth of the whole width apart.
    let (rng, dim) = (&mut Rng::with_seed(6), 24);
    let pairs = Vec::from_iter((0..150 * dim).map(|_| 1000.0 * rng.f64()));
    let means = Vec::from_iter((0..300 * dim).map(|at| pairs[at % pairs.len()] + 2.0 * rng.f64()));
    let points = Points::from_vec((0..18_000 * dim).map(|at| means[at % means.len()] + rng.f64() - 0.5).collect(), dim);
    let points = points.unwrap();
    assert!(fit(&points, &Options::new(300).device(Device::Cpu)).unwrap().cost() < cost(&points, &means, 2.0));
}
