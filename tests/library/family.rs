//! Other powers, metrics, opening costs and sites.

use swapmeans::{Error, Metric, Options, Points, fit, predict};

use crate::truth::{assert_close, assert_consistent, best_single, blobs, devices, in_plane};

#[test]
fn one_center_is_exact_on_a_client_and_on_a_line() {
    let line: Vec<f64> =
        [0.0, 1.0, 2.0, 30.0, 31.0, 900.0].iter().flat_map(|along| [3.0 * along, 4.0 * along]).collect();
    let cases = [
        (line.clone(), vec![1.0; 6]),
        (line, vec![1.0, 1.0, 1.0, 1.0, 1.0, 5.001]),
        (blobs(1, 6, 2, 3), vec![1.0, 9.0, 1.0, 1.0, 1.0, 1.0]),
    ];
    for (values, weights) in cases {
        let rows: Vec<_> = values.chunks(2).map(<[f64]>::to_vec).zip(weights.clone()).collect();
        let points = Points::new(&values, 2).unwrap().with_weights(weights).unwrap();
        for power in [1.0, 1.01, 1.5, 2.5, 8.0, 60.0] {
            assert_close(fit(&points, &Options::new(1).power(power)).unwrap().cost(), best_single(&rows, power), 1e-8);
        }
    }
}

#[test]
fn the_opening_cost_finds_the_planted_groups() {
    let values: Vec<f64> = (0..600).flat_map(|at| [f64::from(at % 200) * 50.0, f64::from(at / 200)]).collect();
    let points = Points::new(&values, 2).unwrap();
    for medoids in [false, true] {
        let options = Options::default().opening_cost(30.0).medoids(medoids).effort(0.3);
        let solution = fit(&points, &options).unwrap();
        assert_eq!((solution.k(), solution.cost()), (200, 200.0 * 32.0));
        assert_eq!(fit(&points, &options.clusters(150)).unwrap().k(), 150);
    }
}

#[test]
fn the_start_opens_about_as_many_medians_as_are_worth_their_price() {
    let mut rng = fastrand::Rng::with_seed(3);
    let values: Vec<f64> = (0..8 * 8000).map(|_| rng.f64()).collect();
    let points = Points::new(&values, 8).unwrap();
    let options = Options::default().power(1.0).effort(0.0);
    let cost_of = |k| fit(&points, &options.clone().clusters(k)).unwrap().cost();
    // The price at which about 100 centers are best.
    let price = (cost_of(80) - cost_of(120)) / 40.0;
    let solution = fit(&points, &options.clone().opening_cost(price)).unwrap();
    assert!(solution.cost() < 1.01 * (cost_of(100) + 100.0 * price), "{} centers", solution.k());
}

#[test]
fn a_site_closes_when_none_is_left_to_open() {
    let points = Points::from_vec(in_plane(&[0.0, 1.0]), 2).unwrap().with_weights(vec![1.0, 1e12]).unwrap();
    let options = Options::default().opening_cost(30.0).sites(in_plane(&[0.0, 1.0])).init(in_plane(&[0.0, 1.0]));
    let solution = fit(&points, &options).unwrap();
    assert_eq!((solution.centers(), solution.cost()), (&[1.0, 0.0][..], 31.0));
}

#[test]
fn a_site_that_no_client_prefers_replaces_two() {
    let points = Points::from_vec(in_plane(&[0.0, 10.0]), 2).unwrap();
    let options = Options::default()
        .opening_cost(60.0)
        .sites(in_plane(&[-1.0, 0.0, 5.0, 10.0, 11.0]))
        .init(in_plane(&[0.0, 10.0]));
    let solution = fit(&points, &options).unwrap();
    assert_eq!((solution.centers(), solution.cost()), (&[5.0, 0.0][..], 110.0));
}

#[test]
fn medoids_of_many_points_come_close_to_free_centers_on_either_device() {
    let values = blobs(2, 12_000, 2, 60);
    let points = Points::new(&values, 2).unwrap();
    let options = Options::new(25).power(1.0).effort(0.2);
    let free = fit(&points, &options).unwrap().cost();
    for device in devices() {
        let solution = fit(&points, &options.clone().medoids(true).device(device)).unwrap();
        assert_consistent(&points, &solution, 1.0, 0.0);
        assert!(solution.centers().chunks(2).all(|center| values.chunks(2).any(|row| row == center)));
        assert_close(solution.cost(), free, 0.02);
        assert_eq!(solution.swaps().tried_on_gpu() > 0, device == swapmeans::Device::Gpu);
    }
}

fn haversine(a: &[f64], b: &[f64]) -> f64 {
    let half_sine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
    2.0 * 6371.0088
        * (half_sine(a[0] - b[0]) + a[0].to_radians().cos() * b[0].to_radians().cos() * half_sine(a[1] - b[1]))
            .sqrt()
            .asin()
}

#[test]
fn places_cluster_across_the_date_line_and_around_a_pole() {
    let places = [10.0, 179.0, -10.0, -179.0, 10.0, -179.0, -10.0, 179.0, 88.0, 0.0, 88.0, 120.0, 88.0, -120.0];
    let expected = |power: f64| {
        4.0 * haversine(&places[..2], &[0.0, 180.0]).powf(power)
            + 3.0 * haversine(&places[8..10], &[90.0, 0.0]).powf(power)
    };
    for power in [1.0, 2.0] {
        let options = Options::new(2).metric(Metric::Geo).power(power).certify(true);
        let solution = fit(&Points::new(&places, 2).unwrap(), &options).unwrap();
        assert_close(solution.cost(), expected(power), 1e-9);
        assert_close(solution.lower_bound().unwrap(), expected(power), 0.05);
    }
    let swapped = Points::new(&[120.0, 30.0], 2).unwrap();
    assert!(matches!(fit(&swapped, &Options::new(1).metric(Metric::Geo)), Err(Error::OutsideMetric { row: 0, .. })));
}

#[test]
fn the_best_center_on_a_sphere_follows_arcs_and_not_chords() {
    let points = Points::new(&[0.0, 0.0, 0.0, 0.0, 0.0, 150.0], 2).unwrap();
    assert_close(fit(&points, &Options::new(1).metric(Metric::Geo)).unwrap().centers()[1], 50.0, 1e-6);
}

#[test]
fn cosine_ignores_length() {
    let points = Points::new(&[3.0, 0.0, 0.0, 0.0, 1e-200, 0.0, 0.0, 0.0, -5.0], 3).unwrap();
    let options = Options::new(2).metric(Metric::Cosine);
    let solution = fit(&points, &options).unwrap();
    assert_close(solution.cost(), 4.0 * (1.0 - 0.5f64.sqrt()), 1e-12);
    assert_eq!(predict(&points, solution.centers(), &options).unwrap().cost(), solution.cost());
    assert!(matches!(fit(&Points::new(&[0.0, 0.0], 2).unwrap(), &options), Err(Error::OutsideMetric { .. })));
}

#[test]
fn rows_times_k_may_exceed_two_to_the_31() {
    let values: Vec<f64> = (0..100_000)
        .flat_map(|at| [f64::from(at / 4 % 200 * 20 + at % 2), f64::from(at / 800 * 20 + at / 2 % 2)])
        .collect();
    for (medoids, each) in [(false, 2.0), (true, 4.0)] {
        let solution = fit(&Points::new(&values, 2).unwrap(), &Options::new(25_000).medoids(medoids)).unwrap();
        assert_eq!((solution.k(), solution.cost()), (25_000, each * 25_000.0));
    }
}

#[test]
fn a_starting_site_that_serves_nobody_is_replaced() {
    let options = Options::new(2).sites(in_plane(&[0.0, 9.0, 500.0])).init(in_plane(&[0.0, 500.0])).effort(0.0);
    assert_eq!(fit(&Points::from_vec(in_plane(&[0.0, 10.0]), 2).unwrap(), &options).unwrap().cost(), 1.0);
}

#[test]
fn a_free_center_trades_clusters_with_a_fixed_one() {
    let points = Points::new(&[-2.0, 3.0], 1).unwrap().with_weights(vec![100.0, 1.0]).unwrap();
    assert_eq!(fit(&points, &Options::new(2).fixed([0.0]).init([3.0])).unwrap().cost(), 9.0);
}
