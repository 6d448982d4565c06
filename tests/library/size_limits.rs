//! Limits on size where there are too many rows for brute force, and their errors.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use fastrand::Rng;
use swapmeans::{
    Baseline, CostMatrix, Error, Graph, Metric, MiniBatchKMeans, Options, Points, Solution, Stage, Stopped, baseline,
    fit, fit_graph, fit_matrix, plan, sweep,
};

use crate::truth::{assert_close, blobs, shortest_paths, squared};

/// Labels of equal demands are optimal if no circle of moves, from cluster to cluster or through free room, pays.
fn assert_best_labels<C>(solution: &Solution<C>, (least, most): (usize, usize), cost: impl Fn(usize, usize) -> f64) {
    let (k, mut total) = (solution.k(), 0.0);
    let mut gains = vec![vec![f64::INFINITY; k + 1]; k + 1];
    for (row, &label) in solution.labels().iter().enumerate() {
        let paid = cost(row, label as usize);
        total += paid;
        (0..k).for_each(|to| gains[label as usize][to] = gains[label as usize][to].min(cost(row, to) - paid));
    }
    assert_close(solution.cost(), total, 1e-9);
    for (at, &size) in solution.sizes().iter().enumerate() {
        assert!((least..=most).contains(&size), "{:?}", solution.sizes());
        gains[at][k] = if size < most { 0.0 } else { f64::INFINITY };
        gains[k][at] = if size > least { 0.0 } else { f64::INFINITY };
    }
    // A little on each move keeps rounding from making a circle that pays.
    gains.iter_mut().flatten().for_each(|gain| *gain += 1e-11 * total / k as f64);
    for (via, from, to) in (0..(k + 1).pow(3)).map(|at| (at / (k + 1) / (k + 1), at / (k + 1) % (k + 1), at % (k + 1)))
    {
        gains[from][to] = gains[from][to].min(gains[from][via] + gains[via][to]);
    }
    assert!((0..=k).all(|at| gains[at][at] >= 0.0), "a circle of moves lowers the cost");
}

fn assert_best_for_points(points: &Points, solution: &Solution, limits: (usize, usize), power: f64) {
    let center = |at: usize| &solution.centers()[at * points.dim()..][..points.dim()];
    let cost = |row: usize, at| points.weight(row) * squared(&points.row(row), center(at)).sqrt().powf(power);
    assert_best_labels(solution, limits, cost);
}

#[test]
fn labels_are_an_optimal_assignment() {
    // Three groups far apart, of unlike sizes, leave many rows with no way out among their nearest centers.
    let mut rng = Rng::with_seed(1);
    let groups = (0..9001).flat_map(|row| [[0.0, 0.0, 0.0, 1e3, 1e3, 5e3][row % 6] + rng.f64(), rng.f64()]);
    let apart = Points::from_vec(groups.collect(), 2).unwrap();
    let repeated = Points::from_vec((0..12_000).map(|_| f64::from(rng.u8(..3))).collect(), 2).unwrap();
    let weights = Vec::from_iter((0..5000).map(|_| f64::from(rng.u8(..5))));
    let weighted = Points::from_vec(blobs(2, 5000, 9, 7), 9).unwrap().with_weights(weights).unwrap();
    for points in [apart, repeated, weighted] {
        let (quick, share) = (Options::new(40).effort(0.05), points.rows() / 40);
        let even = (share, points.rows().div_ceil(40));
        assert_best_for_points(&points, &fit(&points, &quick.clone().balanced(true)).unwrap(), even, 2.0);
        let (least, most) = (share * 3 / 4, share * 9 / 8);
        let between = quick.min_size(least as f64).max_size(most as f64).power(1.0);
        for options in [between.clone(), between.medoids(true)] {
            assert_best_for_points(&points, &fit(&points, &options).unwrap(), (least, most), 1.0);
        }
    }
}

#[test]
fn labels_on_a_graph_are_an_optimal_assignment() {
    let mut rng = Rng::with_seed(2);
    let arcs =
        Vec::from_iter((0..300).flat_map(|at| [1, 17].map(|step| (at, (at + step) % 300, f64::from(rng.u8(1..9))))));
    let paths = shortest_paths(300, &arcs, true);
    let solution =
        fit_graph(&Graph::directed(300, arcs).unwrap(), &Options::new(20).balanced(true).effort(0.1)).unwrap();
    assert_best_labels(&solution, (15, 15), |row, at| paths[row][solution.centers()[at]]);

    // This ring has too many vertices for a table of its distances.
    let ring = Graph::undirected(4500, (0..4500).map(|at| (at, (at + 1) % 4500, 1.0))).unwrap();
    let solution = fit_graph(&ring, &Options::new(15).balanced(true).effort(0.1)).unwrap();
    let around =
        |row: usize, at: usize| row.abs_diff(solution.centers()[at]).min(4500 - row.abs_diff(solution.centers()[at]));
    assert_best_labels(&solution, (300, 300), |row, at| around(row, at) as f64);
    assert!(solution.cost() <= 1.01 * 15.0 * 150.0 * 150.0, "{}", solution.cost());
}

#[test]
fn unequal_demands_are_packed_tightly() {
    let (points, mut rng) = (Points::from_vec(blobs(3, 12_000, 2, 9), 2).unwrap(), Rng::with_seed(3));
    let towns = Vec::from_iter((0..12_000).map(|_| (10.0 / (rng.f64() + 2e-3)).round()));
    let parcels = Vec::from_iter((0..12_000).map(|_| rng.f64()));
    for (demands, slack) in [(towns, 1.002), (parcels, 1.001)] {
        let share = demands.iter().sum::<f64>() / 20.0;
        let options = Options::new(20).effort(0.05).demands(&demands[..]).max_size(share * slack).min_size(0.9 * share);
        let (solution, mut loads) = (fit(&points, &options).unwrap(), [0.0; 20]);
        solution.labels().iter().zip(&demands).for_each(|(&label, demand)| loads[label as usize] += demand);
        assert!(loads.iter().all(|load| (0.9 * share..=share * slack).contains(load)), "{loads:?}");
        loads.iter().zip(solution.loads()).for_each(|(&load, &reported)| assert_close(reported, load, 1e-12));
        // Demands that have nothing to do with the places are hardly harder to meet than equal ones.
        let equal = fit(&points, &Options::new(20).effort(0.05).balanced(true)).unwrap();
        assert!(solution.cost() < 1.2 * equal.cost(), "{} {}", solution.cost(), equal.cost());
    }
}

#[test]
fn fractions_fill_a_limit_exactly() {
    let points = Points::new(&[0.0, 1.0, 2.0, 3.0, 4.0], 1).unwrap();
    let solution = fit(&points, &Options::new(2).demands([0.1, 0.1, 0.1, 0.1, 0.2]).max_size(0.3)).unwrap();
    assert_close(solution.cost(), 2.5, 1e-12);
    for (rows, each, all) in [(3, 1.1, 3.3), (30_000, 0.1, 3000.0), (30_000, 1.0 / 3.0, 10_000.0)] {
        let options = Options::new(1).demands(vec![each; rows]).min_size(all).max_size(all);
        assert_close(fit(&Points::from_vec(vec![0.0; rows], 1).unwrap(), &options).unwrap().loads()[0], all, 1e-12);
    }
}

#[test]
fn a_site_too_small_for_any_demand_serves_those_who_have_none() {
    let (costs, options) = (CostMatrix::new(&[1.0, 9.0, 9.0, 1.0], 2).unwrap(), Options::new(2).demands([5.0, 0.0]));
    assert_eq!(fit_matrix(&costs, &options.clone().site_capacities([6.0, 2.0])).unwrap().cost(), 2.0);
    assert_eq!(fit_matrix(&costs, &options.clone().site_capacities([6.0, 0.0])).unwrap().cost(), 10.0);
    assert!(matches!(fit_matrix(&costs, &options.site_capacities([0.0, 0.0])), Err(Error::Contradiction { .. })));
}

#[test]
fn there_may_be_far_more_centers_than_rows() {
    let options = Options::new(8).fixed([20.0, 21.0, 22.0, 23.0]).max_size(2.0);
    assert_eq!(fit(&Points::new(&[0.0, 1.0, 2.0, 3.0], 1).unwrap(), &options).unwrap().cost(), 0.0);
}

#[test]
fn sites_that_reach_all_clients_are_searched_for_under_limits() {
    let pairs = [(0, 0, 1.0), (0, 1, 5.0), (1, 0, 1.0), (1, 2, 5.0), (2, 1, 1.0), (3, 2, 1.0)];
    let solution = fit_matrix(&CostMatrix::from_pairs(4, 3, pairs).unwrap(), &Options::new(2).max_size(4.0));
    assert_eq!(solution.unwrap().cost(), 12.0);
}

#[test]
fn a_limit_that_does_not_bind_costs_nothing() {
    let (points, options) = (Points::from_vec(blobs(4, 20_000, 2, 60), 2).unwrap(), Options::new(30).effort(0.1));
    let limited = fit(&points, &options.clone().max_size(19_000.0)).unwrap();
    assert!(limited.cost() <= fit(&points, &options).unwrap().cost() * (1.0 + 1e-9));
}

#[test]
fn a_stopped_fit_keeps_to_its_limits_and_threads_change_nothing() {
    let points = Points::from_vec(blobs(5, 6000, 2, 30), 2).unwrap();
    let options = Options::new(20).balanced(true);
    for stage in [Stage::Start, Stage::Search, Stage::Polish] {
        let stop = move |progress: &swapmeans::Progress| match progress.stage() == stage {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        };
        let solution = fit(&points, &options.clone().on_progress(stop)).unwrap();
        assert_eq!(solution.stopped(), Stopped::Cancelled);
        assert_best_for_points(&points, &solution, (300, 300), 2.0);
    }
    let late = fit(&points, &options.clone().time_limit(Duration::ZERO)).unwrap();
    assert_eq!((late.stopped(), late.sizes()), (Stopped::Time, &[300; 20][..]));

    let demands = Vec::from_iter((0..6000).map(|row| f64::from(row % 7)));
    for options in [options, Options::new(20).medoids(true).demands(demands).max_size(950.0)] {
        let [one, three] = [1, 3].map(|threads| fit(&points, &options.clone().effort(0.05).threads(threads)).unwrap());
        assert_eq!((one.centers(), one.labels()), (three.centers(), three.labels()));
        let mut ran = one.stages().iter().map(|stage| stage.name());
        assert!(plan(&points, &options.effort(0.05)).unwrap().iter().all(|stage| ran.next() == Some(stage.name())));
    }
}

#[test]
fn limits_go_with_metrics_and_extreme_units() {
    let places = Points::new(&[0.0, 179.0, 0.0, -179.0, 0.0, 178.0, 0.0, 0.0], 2).unwrap();
    let solution = fit(&places, &Options::new(2).metric(Metric::Geo).power(1.0).medoids(true).balanced(true)).unwrap();
    assert_close(solution.cost(), 180.0 * 111.195_08, 1e-6);
    for unit in [1e-150, 1e150] {
        let values = [0.0, 1.0, 2.0, 10.0].map(|value| value * unit);
        let points = Points::new(&values, 1).unwrap().with_weights(vec![1.0 / unit; 4]).unwrap();
        assert_close(fit(&points, &Options::new(2).max_size(2.0)).unwrap().cost(), 32.5 * unit, 1e-9);
        let priced = Options::default().medoids(true).site_costs([9.0, 3.0, 9.0, 4.0].map(|cost| cost * unit));
        assert_close(fit(&points, &priced).unwrap().cost(), 9.0 * unit, 1e-9);
    }
}

#[test]
fn a_bound_under_limits_says_what_it_is() {
    let costs = CostMatrix::new(&[0.0, 5.0, 0.0, 5.0, 0.0, 7.0, 9.0, 1.0], 2).unwrap();
    let solution = fit_matrix(&costs, &Options::new(2).max_size(2.0).certify(true)).unwrap();
    assert_eq!((solution.cost(), solution.lower_bound()), (6.0, Some(1.0)));
    assert!(solution.notes()[0].contains("without limits"));
    assert_eq!(fit_matrix(&costs, &Options::new(2).max_size(3.0).certify(true)).unwrap().stopped(), Stopped::Optimal);
}

#[test]
fn limits_that_cannot_be_met_are_told_apart() {
    let points = Points::new(&[0.0, 1.0, 2.0], 1).unwrap();
    let error = |options: Options| fit(&points, &options).unwrap_err();
    let two = || Options::new(2);
    assert!(matches!(error(two().max_size(1.5)), Error::TooLittleRoom { demand: 3.0, room: 2.0, centers: 2, .. }));
    assert!(matches!(error(two().min_size(2.0)), Error::TooLittleDemand { least: 2.0, centers: 2, .. }));
    assert!(matches!(error(two().min_size(2.0).max_size(1.0)), Error::Contradiction { .. }));
    assert!(matches!(error(two().opening_cost(1.0).min_size(2.0).max_size(2.0)), Error::Contradiction { .. }));
    assert!(matches!(
        error(two().max_size(4.0).demands([1.0, 5.0, 1.0])),
        Error::RowTooLarge { row: 1, limit: 4.0, .. }
    ));
    assert!(matches!(error(two().max_size(8.0).demands([5.0, 5.0, 4.0])), Error::NoPacking { demand: 14.0, .. }));
    assert!(matches!(error(two().max_size(8.0).demands([5.0])), Error::Count { count: 1, expected: 3, .. }));
    assert!(matches!(error(two().max_size(8.0).demands([1.0, f64::NAN, 1.0])), Error::Amount { row: 1, .. }));
    assert!(matches!(error(two().medoids(true).site_costs([1.0, -1.0, 1.0])), Error::Amount { row: 1, .. }));
    let senseless = [
        two().demands([1.0; 3]),
        two().site_costs([1.0; 3]),
        two().balanced(true).exhaustive(true),
        two().max_size(-1.0),
    ];
    assert!(senseless.into_iter().all(|options| matches!(error(options), Error::InvalidOption { .. })));

    let balanced = two().balanced(true);
    assert!(sweep(&points, 1..=2, &balanced).is_err() && baseline(&points, Baseline::Lloyd, &balanced).is_err());
    assert!(MiniBatchKMeans::new(balanced).partial_fit(&points).is_err());
}

#[test]
fn bad_matrices_are_refused() {
    let far = f64::INFINITY;
    assert!(matches!(CostMatrix::new(&[1.0, -2.0], 2), Err(Error::Cost { client: 0, site: 1, .. })));
    assert!(matches!(CostMatrix::new(&[1.0, f64::NAN], 1), Err(Error::Cost { client: 1, site: 0, .. })));
    assert!(matches!(CostMatrix::new(&[1.0, far], 1), Err(Error::NoUsableSite { client: 1, .. })));
    assert!(matches!(CostMatrix::new(&[1.0; 3], 2), Err(Error::Shape { .. })));
    assert!(matches!(CostMatrix::new(&[1.0; 3], 0), Err(Error::Empty { .. })));
    assert!(matches!(
        CostMatrix::from_pairs(3, 1, [(0, 0, 1.0), (2, 0, 1.0)]),
        Err(Error::NoUsableSite { client: 1, .. })
    ));
    assert!(matches!(CostMatrix::from_pairs(1, 1, [(0, 1, 1.0)]), Err(Error::OutOfRange { number: 1, .. })));
    let twice = CostMatrix::from_pairs(1, 1, [(0, 0, 1.0), (0, 0, 1.0), (0, 0, 2.0)]);
    assert!(matches!(twice, Err(Error::PairTwice { first: 1.0, second: 2.0, .. })));

    let values = [0.0, far, far, 0.0];
    let error = |options: Options<usize>| fit_matrix(&CostMatrix::new(&values, 2).unwrap(), &options).unwrap_err();
    assert!(matches!(error(Options::new(1)), Error::NoCover { .. }));
    assert!(matches!(error(Options::new(1).sites([0])), Error::NoUsableSite { client: 1, .. }));
    assert!(matches!(error(Options::new(2).fixed([2])), Error::OutOfRange { number: 2, .. }));
    assert!(matches!(
        error(Options::new(2).sites([0, 1, 0]).site_costs([1.0, 1.0, 2.0])),
        Error::SiteTwice { row: 2, .. }
    ));
}

/// Cancels at ever later polls, until the fit ends first. The limits must hold for each result.
fn assert_stops_within_limits<C: Clone>(
    options: &Options<C>,
    holds: impl Fn(&Solution<C>) -> bool,
    run: impl Fn(&Options<C>) -> Solution<C>,
) {
    let mut hasty = 0;
    for last_poll in std::iter::successors(Some(1), |poll| Some(3 * poll)) {
        let polls = Arc::new(AtomicUsize::new(0));
        let counted = Arc::clone(&polls);
        let solution = run(&options.clone().on_progress(move |_| match counted.fetch_add(1, Relaxed) < last_poll {
            true => ControlFlow::Continue(()),
            false => ControlFlow::Break(()),
        }));
        assert!(holds(&solution), "after poll {last_poll}: {:?}", solution.loads());
        let is_hasty = solution.notes().iter().any(|note| note.contains("not optimal"));
        if solution.stopped() != Stopped::Cancelled {
            return assert!(hasty > 3 && !is_hasty);
        }
        hasty += usize::from(is_hasty);
    }
}

#[test]
fn a_flow_that_is_stopped_keeps_the_limits_and_says_that_its_labels_are_not_optimal() {
    let (points, brief) = (Points::from_vec(blobs(6, 9000, 3, 30), 3).unwrap(), Options::new(40).effort(0.01));
    let within = |least: f64, most: f64| {
        let points = &points;
        move |solution: &Solution| {
            let center = |row: usize| &solution.centers()[3 * solution.labels()[row] as usize..][..3];
            assert_close(solution.cost(), (0..9000).map(|row| squared(&points.row(row), center(row))).sum(), 1e-9);
            solution.k() == 40 && solution.loads().iter().all(|load| (least..=most).contains(load))
        }
    };
    let (run, demands) =
        (|options: &Options| fit(&points, options).unwrap(), (0..9000).map(|row| f64::from(1 + row % 9)));
    assert_stops_within_limits(&brief.clone().balanced(true), within(225.0, 225.0), run);
    assert_stops_within_limits(&brief.clone().min_size(200.0).max_size(300.0), within(200.0, 300.0), run);
    assert_stops_within_limits(&brief.demands(Vec::from_iter(demands)).max_size(1130.0), within(0.0, 1130.0), run);

    let edges = (0..4900).flat_map(|at| [(at, at + 1, 1.0), (at, at + 70, 1.0)]).filter(|edge| edge.1 < 4900);
    let grid = Graph::undirected(4900, edges).unwrap();
    let (options, is_even) =
        (Options::new(14).balanced(true).effort(0.0), |it: &Solution<usize>| it.sizes() == [350; 14]);
    assert_stops_within_limits(&options, is_even, |options| fit_graph(&grid, options).unwrap());
}

#[test]
fn limits_keep_the_sites_that_only_a_search_finds() {
    let rng = &mut Rng::with_seed(1);
    // Few clients are all searched, and many go through samples. From 32 centers on, those are spread first.
    for (clients, sites, k) in [(300, 300, 10), (1000, 200, 40), (4400, 100, 10)] {
        let costs = Vec::from_iter((0..clients * sites).map(|_| rng.f64()));
        let (matrix, options) = (CostMatrix::new(&costs, sites).unwrap(), Options::new(k).effort(0.1));
        let unlimited = fit_matrix(&matrix, &options).unwrap();
        for limited in [options.clone().balanced(true), options.max_size((clients / k + 1) as f64)] {
            let known = fit_matrix(&matrix, &limited.clone().init(unlimited.centers())).unwrap().cost();
            let found = fit_matrix(&matrix, &limited).unwrap().cost();
            assert!(found < 1.01 * known, "{clients} clients: {found} against {known}");
        }
    }
}

#[test]
fn unequal_demands_in_large_clusters_take_a_small_multiple_of_the_work() {
    let points = Points::from_vec(blobs(7, 800, 2, 3), 2).unwrap();
    let tried = |demands: Vec<f64>| {
        let most = 1.02 * demands.iter().sum::<f64>() / 12.0;
        fit(&points, &Options::new(12).demands(demands).max_size(most)).unwrap().swaps().tried()
    };
    assert!(tried((0..800).map(|row| f64::from(1 + row % 19)).collect()) < 4 * tried(vec![1.0; 800]));
}

#[test]
fn equal_rows_on_a_sphere_can_be_balanced() {
    let points = Points::from_vec([0.3, 0.7, 1.1].repeat(3), 3).unwrap();
    assert!(fit(&points, &Options::new(2).metric(Metric::Cosine).balanced(true)).unwrap().cost() < 1e-20);
}

#[test]
fn a_fit_with_no_time_packs_unequal_demands_between_tight_limits() {
    let rng = &mut Rng::with_seed(3);
    let (points, demands) = (blobs(8, 20_000, 2, 5), Vec::from_iter((0..20_000).map(|_| f64::from(rng.u8(1..100)))));
    let (points, mean) = (Points::from_vec(points, 2).unwrap(), demands.iter().sum::<f64>() / 50.0);
    let options = Options::new(50).demands(demands).min_size(0.999 * mean).max_size(1.001 * mean);
    let solution = fit(&points, &options.on_progress(|_| ControlFlow::Break(()))).unwrap();
    assert!(solution.loads().iter().all(|load| (load / mean - 1.0).abs() <= 0.001), "{:?}", solution.loads());
    // It took no flow.
    assert!(solution.notes().iter().any(|note| note.contains("not optimal")));
}

#[test]
fn many_centers_on_wide_rows_are_refined_under_prices_and_get_optimal_labels() {
    // A dense core draws far more than its share of the rows.
    let (rng, dim, rows, k) = (&mut Rng::with_seed(7), 16, 16_640, 260);
    let values = (0..rows * dim).map(|at| (rng.f64() - 0.5) * if at / dim % 3 == 0 { 0.4 } else { 1.0 });
    let (points, options) = (Points::from_vec(values.collect(), dim).unwrap(), Options::new(k));
    let plain = fit(&points, &options).unwrap();
    assert!(plain.sizes().iter().any(|&size| size > 200));
    // On such rows, samples and a search by flows rise by 3.5%, 3.6% with no fixed center, and 6%.
    let fixed = points.row(1);
    for (limited, sizes, rise) in [
        (options.clone().max_size(96.0), (0, 96), 1.03),
        (options.clone().min_size(55.0).fixed(&fixed[..]), (55, rows), 1.035),
        (options.clone().balanced(true).init(plain.centers()), (64, 64), 1.055),
    ] {
        let solution = fit(&points, &limited).unwrap();
        assert_best_for_points(&points, &solution, sizes, 2.0);
        assert!(solution.k() == k && solution.cost() < rise * plain.cost(), "{}", solution.cost() / plain.cost());
        let planned = Vec::from_iter(swapmeans::plan(&points, &limited).unwrap().iter().map(|stage| stage.name()));
        assert_eq!(planned, Vec::from_iter(solution.stages().iter().map(|stage| stage.name())));
        assert_eq!(planned, ["price", "prepare", "assign"]);
        assert_eq!(solution.centers()[..dim] == fixed, sizes.0 == 55);
    }
    let hasty = fit(&points, &options.max_size(96.0).time_limit(std::time::Duration::ZERO)).unwrap();
    assert!(hasty.k() == k && hasty.sizes().iter().all(|&size| size <= 96));
}
