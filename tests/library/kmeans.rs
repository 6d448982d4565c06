//! k-means where other tools go wrong, on both devices.

use swapmeans::{Baseline, Device, Error, Metric, Options, Points, Solution, baseline, fit, principal_axes, summarize};

use crate::truth::{assert_close, assert_consistent, blobs, devices, in_plane};

fn on_each_device(points: &Points, options: Options, check: impl Fn(Solution)) {
    devices().into_iter().for_each(|device| check(fit(points, &options.clone().device(device)).unwrap()));
}

#[test]
fn swaps_work_across_gaps_that_f32_cannot_hold() {
    for (dim, far) in [(1, 1e7), (2, 1e7), (2, 1e13), (11, 1e13)] {
        // Six pairs at each of two far places, with all but one starting center at the first.
        let places = (0..24).map(|at| f64::from(at / 12) * far + f64::from(at % 12 / 2 * 9 + at % 2));
        let values: Vec<f64> = places.flat_map(|place| vec![place; dim]).collect();
        let start = [&values[..11 * dim], &values[12 * dim..13 * dim]].concat();
        on_each_device(&Points::new(&values, dim).unwrap(), Options::new(12).init(start).effort(0.2), |solution| {
            assert_eq!(solution.cost(), 6.0 * dim as f64);
        });
    }
}

#[test]
fn small_terms_survive_beside_large_ones() {
    let values: Vec<f32> = [-1e8, 1e8].into_iter().chain((0..4000).map(|at| [-1.0, 1.0][at % 2])).collect();
    on_each_device(&Points::new(&values, 1).unwrap(), Options::new(1), |solution| {
        assert_eq!(solution.cost(), 2e16 + 4000.0)
    });
}

#[test]
fn k_above_the_distinct_points_gives_one_center_each_and_says_so() {
    for (rows, k, dim) in
        [(3, usize::MAX, 1), (3, usize::MAX, 2), (9, 4, 2), (9, 4, 12), (9, 4, 300), (50_000, 5, 1), (50_000, 5, 2)]
    {
        let values: Vec<f64> = (0..rows).flat_map(|at| vec![0.1 * f64::from(at % 3); dim]).collect();
        on_each_device(&Points::new(&values, dim).unwrap(), Options::new(k), |solution| {
            assert_eq!((solution.k(), solution.cost()), (3, 0.0));
            assert!(solution.notes()[0].contains("distinct"));
        });
    }
}

#[test]
fn weights_may_be_zero_or_extreme() {
    for (light, heavy) in [(1.0, 1e25), (1e-290, 1e-280), (1e280, 1e300), (1e-150, 1e150)] {
        let places = [0.1, 1.1, 20.0, 22.0, 1e9];
        for points in [Points::new(&places, 1), Points::from_vec(in_plane(&places), 2)] {
            let points = points.unwrap().with_weights(vec![heavy, light, light, light, 0.0]).unwrap();
            on_each_device(&points, Options::new(2).effort(0.1), |solution| {
                assert_close(solution.cost(), 3.0 * light, 1e-9)
            });
        }
    }
}

#[test]
fn a_useless_starting_center_is_put_to_work() {
    let points = Points::from_vec(in_plane(&[0.0, 2.0, 50.0, 56.0]), 2).unwrap();
    for far in [1e3, 1e200] {
        on_each_device(&points, Options::new(3).init(in_plane(&[1.0, 53.0, far])).effort(0.0), |solution| {
            assert_eq!(solution.cost(), 2.0)
        });
    }
}

#[test]
fn a_rare_outlier_among_a_million_rows_gets_its_center() {
    // No two rows are equal, so that they are reduced in chunks and not merged.
    let mut values: Vec<f32> = (0..1_200_000).flat_map(|at| [at as f32 / 1024.0, 0.0]).collect();
    values[2 * 777_777] = 1e7;
    let points = Points::new(&values, 2).unwrap();
    let solution = fit(&points, &Options::new(4).effort(0.1)).unwrap();
    assert!(solution.stages().iter().any(|stage| stage.name() == "reduce"));
    assert!(solution.centers().contains(&1e7));
    assert_consistent(&points, &solution, 2.0, 0.0);
}

#[test]
fn a_sample_of_many_rows_misses_no_rare_one() {
    let (dim, mut rng) = (6, fastrand::Rng::with_seed(2));
    let mut values: Vec<f64> = (0..140_000 * dim).map(|at| (at / dim % 5 * 10) as f64 + rng.f64()).collect();
    let mut planted: Vec<f64> = (0..5 * dim).map(|at| (at / dim * 10) as f64 + 0.5).collect();
    for (row, far) in [(17, 1e7), (70_001, -1e12), (139_999, 3e6)] {
        values[row * dim] = far;
        planted.extend(&values[row * dim..][..dim]);
    }
    let points = Points::new(&values, dim).unwrap();
    let cases = [
        (Options::new(8), 2.0, 0.0),
        (Options::new(8).fixed(&planted[..dim]), 2.0, 0.0),
        (Options::new(8).power(1.0), 1.0, 0.0),
        (Options::default().opening_cost(1e5), 2.0, 1e5),
    ];
    for (options, power, price) in cases {
        let solution = fit(&points, &options).unwrap();
        assert_consistent(&points, &solution, power, price);
        assert_close(solution.cost(), crate::truth::cost(&points, &planted, power) + 8.0 * price, 1e-3);
    }
}

#[test]
fn cosine_centers_of_many_rows_lie_along_their_groups_means() {
    let (dim, mut rng) = (5, fastrand::Rng::with_seed(3));
    let values: Vec<f64> =
        (0..140_000 * dim).map(|at| rng.f64() + [9.0, 0.0][(at / dim % 3 != at % dim) as usize]).collect();
    let length = |row: &[f64]| row.iter().map(|value| value * value).sum::<f64>().sqrt();
    let mut sums = vec![0.0; 3 * dim];
    for (at, row) in values.chunks(dim).enumerate() {
        sums[at % 3 * dim..].iter_mut().zip(row).for_each(|(sum, value)| *sum += value / length(row));
    }
    let solution = fit(&Points::new(&values, dim).unwrap(), &Options::new(3).metric(Metric::Cosine)).unwrap();
    for (sum, &label) in sums.chunks(dim).zip(solution.labels()) {
        let center = &solution.centers()[label as usize * dim..][..dim];
        sum.iter().zip(center).for_each(|(value, &found)| assert_close(found, value / length(sum), 1e-9));
    }
}

#[test]
fn the_search_beats_the_baselines_on_either_device() {
    for (rows, dim, power) in [(20_000, 2, 2.0), (2000, 20, 2.0), (1500, 3, 1.0)] {
        let points = Points::from_vec(blobs(7, rows, dim, 90), dim).unwrap();
        let usual = [Baseline::Lloyd, Baseline::KMeansPlusPlus]
            .map(|method| baseline(&points, method, &Options::new(40)).unwrap());
        usual.iter().for_each(|solution| assert_consistent(&points, solution, 2.0, 0.0));
        assert!(usual[1].cost() < usual[0].cost());
        let options = Options::new(40).power(power).effort(0.5);
        let on_cpu = fit(&points, &options.clone().device(Device::Cpu)).unwrap();
        assert!(on_cpu.cost() < crate::truth::cost(&points, usual[1].centers(), power));
        for device in devices().into_iter().skip(1) {
            let on_gpu = fit(&points, &options.clone().device(device)).unwrap();
            assert!(on_gpu.swaps().accepted() > 0 && on_gpu.swaps().tried_on_gpu() == on_gpu.swaps().tried());
            assert!(on_gpu.gpu().is_some() && on_gpu.cost() < 1.02 * on_cpu.cost());
        }
    }
}

#[test]
fn even_data_in_middling_dimensions_ends_below_converged_lloyd() {
    for dim in [5, 8] {
        let mut rng = fastrand::Rng::with_seed(4);
        let points = Points::from_vec((0..30_000 * dim).map(|_| rng.f32()).collect(), dim).unwrap();
        let usual = baseline(&points, Baseline::KMeansPlusPlus, &Options::new(200)).unwrap().cost();
        let found = fit(&points, &Options::new(200)).unwrap().cost();
        assert!(found < 0.995 * usual, "{found} against {usual}");
    }
}

#[test]
fn few_centers_on_even_data_do_not_settle_on_a_grid() {
    for (dim, k) in [(8, 8), (10, 4), (12, 16)] {
        let mut rng = fastrand::Rng::with_seed(5);
        let points =
            Points::from_vec((0..20_000 * dim).map(|_| rng.f32() + rng.f32() + rng.f32()).collect(), dim).unwrap();
        let usual = baseline(&points, Baseline::KMeansPlusPlus, &Options::new(k)).unwrap().cost();
        let found = fit(&points, &Options::new(k)).unwrap().cost();
        assert!(found < 1.003 * usual, "{found} against {usual}");
    }
}

#[test]
fn a_search_ends_early_only_where_its_tries_keep_agreeing() {
    let tried = |values: Vec<f64>| {
        let solution = fit(&Points::from_vec(values, 2).unwrap(), &Options::new(8)).unwrap();
        (solution.stopped(), solution.swaps().tried())
    };
    let mut rng = fastrand::Rng::with_seed(6);
    let plain = tried((0..800).map(|at| f64::from(at / 100 * 100) + rng.f64()).collect());
    let hard = tried((0..800).map(|_| rng.f64()).collect());
    assert_eq!((plain.0, hard.0), (swapmeans::Stopped::Converged, swapmeans::Stopped::Effort));
    assert!(hard.1 > 3 * plain.1, "{hard:?} against {plain:?}");
}

#[test]
fn a_summary_keeps_the_weight_and_the_mean() {
    let points = Points::from_vec(blobs(8, 5000, 3, 20), 3).unwrap();
    let summary = summarize(&points, 100).unwrap();
    let moment = |points: &Points, axis: usize| {
        (0..points.rows()).map(|row| points.weight(row) * points.row(row).get(axis).unwrap_or(&1.0)).sum()
    };
    assert_eq!(summary.rows(), 100);
    (0..4).for_each(|axis| assert_close(moment(&summary, axis), moment(&points, axis), 1e-10));
}

#[test]
fn planted_principal_axes_are_found_in_narrow_and_very_wide_rows() {
    for (rows, dim, scale) in [(500, 5, 1.0), (60, 30_000, 1.0), (200, 600, 1e200)] {
        // Two orthogonal directions, with coefficients that are uncorrelated over any multiple of four rows.
        let axes = [[0.6, 0.8], [-0.8, 0.6]].map(|[first, last]| [&[first], &vec![0.0; dim - 2][..], &[last]].concat());
        let mut rng = fastrand::Rng::with_seed(1);
        let value = |at: usize| {
            let (along, across) = ([30.0, -30.0][at / dim % 2], [9.0, -9.0][at / dim / 2 % 2]);
            scale * (1e6 + along * axes[0][at % dim] + across * axes[1][at % dim] + 1e-3 * rng.f64())
        };
        let found = principal_axes(&Points::from_vec((0..rows * dim).map(value).collect(), dim).unwrap(), 2);
        assert_eq!(found.len(), 2);
        for (found, planted) in found.iter().zip(&axes) {
            assert_close(found.iter().zip(planted).map(|(a, b)| a * b).sum::<f64>().abs(), 1.0, 1e-6);
        }
    }
}

#[test]
fn bad_input_is_a_typed_error() {
    assert!(matches!(Points::new(&[0.0, 1.0, 2.0, f64::NAN], 2), Err(Error::NotFinite { row: 1, column: 1, .. })));
    assert!(matches!(Points::new(&[0.0f32; 5], 2), Err(Error::Shape { .. })));
    assert!(matches!(Points::new::<f64>(&[], 2), Err(Error::Empty { .. })));
    let points = || Points::new(&[-1e300, 1e300], 1).unwrap();
    assert!(matches!(points().with_weights(vec![1.0, -1.0]), Err(Error::Weight { row: 1, .. })));
    assert!(matches!(points().with_weights(vec![0.0, 0.0]), Err(Error::NoWeight)));
    assert!(matches!(fit(&points(), &Options::new(1)), Err(Error::Overflow)));
    assert!(matches!(fit(&points(), &Options::new(1).fixed([0.0, 1.0])), Err(Error::TooManyCenters { .. })));
    for options in [Options::new(0), Options::default(), Options::new(2).power(0.5), Options::new(2).effort(f64::NAN)] {
        assert!(matches!(fit(&points(), &options), Err(Error::InvalidOption { .. })));
    }
}

#[test]
fn planted_groups_are_found_in_many_dimensions() {
    let (dim, mut rng) = (100, fastrand::Rng::with_seed(9));
    let means: Vec<f64> = (0..60 * dim).map(|_| rng.f64()).collect();
    let mut row = |at: usize| {
        means[at % 60 % (1 + at % 61) * dim..][..dim].iter().map(|mean| (mean + rng.f64()) as f32).collect::<Vec<_>>()
    };
    let points = Points::from_vec((0..6000).flat_map(&mut row).collect(), dim).unwrap();
    let planted: Vec<f64> = means.iter().map(|mean| mean + 0.5).collect();
    for options in [Options::new(60), Options::new(60).fixed(&planted[..dim])] {
        assert!(fit(&points, &options).unwrap().cost() < crate::truth::cost(&points, &planted, 2.0));
    }
}

#[test]
fn heavy_weights_on_heavy_tails_cost_no_more_than_by_k_means_plus_plus() {
    let rng = &mut fastrand::Rng::with_seed(1);
    for _ in 0..6 {
        let values = (0..2500 * 130).map(|_| (std::f64::consts::PI * rng.f64()).tan()).collect::<Vec<_>>();
        let weights = Vec::from_iter((0..2500).map(|_| (8.0 * (rng.f64() + rng.f64() + rng.f64())).exp()));
        let (points, options) =
            (Points::from_vec(values, 130).unwrap().with_weights(weights).unwrap(), Options::new(5));
        let theirs = baseline(&points, Baseline::KMeansPlusPlus, &options).unwrap().cost();
        assert!(fit(&points, &options).unwrap().cost() <= 1.001 * theirs);
    }
}

#[test]
fn a_far_row_changes_nothing_for_the_others() {
    let (rng, dim) = (&mut fastrand::Rng::with_seed(2), 20);
    let values = Vec::from_iter((0..4000 * dim).map(|_| rng.f64()));
    for (k, far) in [(140, 1e8), (260, 1e12), (260, 1e30)] {
        let clean = fit(&Points::new(&values, dim).unwrap(), &Options::new(k).effort(1.0)).unwrap();
        let points = Points::from_vec([&values[..], &[far; 20]].concat(), dim).unwrap();
        assert_close(fit(&points, &Options::new(k + 1)).unwrap().cost(), clean.cost(), 0.004);
    }
}
