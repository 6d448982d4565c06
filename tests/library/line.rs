//! One column, against a plain dynamic program over all runs.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use proptest::prelude::*;
use proptest::sample::select;
use swapmeans::{Options, Points, Solution, Stopped, fit, plan};

use crate::cases::{check, scaled};
use crate::instance::{Rules, cloud, rules};
use crate::truth::{assert_close, assert_consistent, best_single, blobs, cost};

/// The least cost of cutting so many sorted values into runs, each of which has a `cost`.
fn best_runs(values: usize, rules: &Rules, cost: impl Fn(usize, usize) -> f64) -> f64 {
    let costs: Vec<Vec<f64>> = (0..=values).map(|end| (0..end).map(|start| cost(start, end)).collect()).collect();
    let mut best = [vec![0.0], vec![f64::INFINITY; values]].concat();
    for _ in 0..rules.k.min(values) {
        let with_last_run = |(end, costs): (usize, &Vec<f64>)| {
            costs.iter().zip(&best).map(|(cost, before)| before + cost + rules.opening_cost).fold(best[end], f64::min)
        };
        best = costs.iter().enumerate().map(with_last_run).collect();
    }
    best[values]
}

fn optimum(points: &Points, rules: &Rules, sites: Option<&[f64]>) -> f64 {
    let mut rows: Vec<_> = (0..points.rows()).map(|row| (points.row(row), points.weight(row))).collect();
    rows.sort_by(|a, b| a.0[0].total_cmp(&b.0[0]));
    best_runs(rows.len(), rules, |start, end| {
        let run = &rows[start..end];
        let at = |site: &f64| run.iter().map(|(row, weight)| weight * (row[0] - site).abs().powf(rules.power)).sum();
        sites.map_or_else(|| best_single(run, rules.power), |sites| sites.iter().map(at).fold(f64::MAX, f64::min))
    })
}

fn solved(values: &[f64], options: Options) -> Solution {
    let solution = fit(&Points::new(values, 1).unwrap(), &options.certify(true)).unwrap();
    assert_eq!((solution.stopped(), solution.lower_bound()), (Stopped::Optimal, Some(solution.cost())));
    solution
}

#[test]
fn every_power_weight_price_and_kind_of_center_gets_the_optimum() {
    let powers = select(&[1.0, 1.0, 2.0, 2.0, 1.01, 1.5, 3.0, 7.3][..]);
    let rules =
        (rules(), 1..6usize, powers).prop_map(|(rules, times, power)| Rules { k: rules.k * times, power, ..rules });
    check(scaled(300), (cloud(1, 1..24, 1..12, &[]), rules, 0..4), |(cloud, rules, kind)| {
        let (points, options) = (cloud.points(), rules.options().certify(true));
        let (options, sites) = match kind {
            0 => (options.medoids(true), Some(&cloud.values[..])),
            1 => (options.sites(cloud.sites.clone()), Some(&cloud.sites[..])),
            _ => (options, None),
        };
        let (solution, optimum) = (fit(&points, &options).unwrap(), optimum(&points, &rules, sites));
        assert_consistent(&points, &solution, rules.power, rules.opening_cost);
        // A center beside 1e9 is rounded to 1e-7, which the cost shows and the bound does not.
        assert!(solution.cost() <= optimum * (1.0 + 1e-6), "{} against {optimum}", solution.cost());
        assert_close(solution.lower_bound().unwrap(), optimum, 1e-9);
        assert_eq!(solution.stopped(), Stopped::Optimal);
        assert!(solution.k() <= rules.k && solution.centers().is_sorted_by(|a, b| a < b));
        assert!(sites.is_none_or(|sites| solution.centers().iter().all(|center| sites.contains(center))));
    });
}

#[test]
fn longer_lines_get_the_optimum_through_the_coarse_view() {
    // Whole numbers, whose sums are exact.
    let mut values: Vec<f64> = blobs(1, 1500, 1, 9).iter().map(|value| (200.0 * value).round()).collect();
    values.sort_by(f64::total_cmp);
    let before = |power| (0..=values.len()).map(|end| values[..end].iter().map(|x| x.powi(power)).sum()).collect();
    let (sums, squares): (Vec<f64>, Vec<f64>) = (before(1), before(2));
    for (k, opening_cost) in [(2, 0.0), (7, 0.0), (40, 0.0), (9, 1e4), (60, 2e6)] {
        for power in [1.0, 2.0] {
            let rules = Rules { k, power, opening_cost };
            let optimum = best_runs(values.len(), &rules, |start, end| match power {
                1.0 => sums[end] - sums[(start + end).div_ceil(2)] - (sums[(start + end) / 2] - sums[start]),
                _ => squares[end] - squares[start] - (sums[end] - sums[start]).powi(2) / (end - start) as f64,
            });
            assert_close(solved(&values, rules.options()).cost(), optimum, 1e-9);
        }
    }
}

#[test]
fn exactly_k_centers_come_out_where_many_counts_tie() {
    let values: Vec<f64> = (0..2000).map(f64::from).collect();
    assert_eq!(solved(&values, Options::new(1000)).cost(), 500.0);
    for power in [1.0, 2.0, 2.5] {
        for k in [37, 450, 801, 1001, 1999, 2000] {
            // Runs of as equal lengths as can be.
            let run =
                |length| (0..length).map(|at| (at as f64 - (length - 1) as f64 / 2.0).abs().powf(power)).sum::<f64>();
            let solution = solved(&values, Options::new(k).power(power));
            assert_eq!(solution.k(), k);
            assert_close(solution.cost(), (0..k).map(|at| run((2000 + at) / k)).sum(), 1e-11);
        }
    }
}

#[test]
fn far_groups_cost_what_they_cost_apart() {
    let group: Vec<f64> = blobs(2, 20_000, 1, 9).iter().map(|value| (1024.0 * value).round()).collect();
    let both: Vec<f64> = group.iter().flat_map(|value| [*value, value - 1e12]).collect();
    for power in [1.0, 2.0] {
        let apart = solved(&group, Options::new(30).power(power)).cost();
        let together = fit(&Points::new(&both, 1).unwrap(), &Options::new(60).power(power)).unwrap();
        assert_close(together.cost(), 2.0 * apart, 1e-12);
    }
}

#[test]
fn centers_keep_the_order_of_their_start() {
    for medoids in [false, true] {
        let options = Options::new(3).medoids(medoids).init([7.0, 8.0, 6.0]);
        assert_eq!(solved(&[0.0, 1.0, 2.0, 20.0, 40.0], options).centers(), [20.0, 40.0, 1.0]);
    }
}

#[test]
fn extreme_powers_are_solved_or_said_not_to_be() {
    let values = [-1.5, -1.25, -1.0, 0.0, 1.25];
    assert_eq!(solved(&values, Options::new(2).power(1000.0)).centers(), [-1.25, 0.625]);
    assert_eq!(solved(&values, Options::new(2).power(1000.0).medoids(true)).centers(), [-1.0, 1.25]);
    let crowded = Points::from_vec(values.map(|value| value + 1e9).to_vec(), 1).unwrap();
    let solution = fit(&crowded, &Options::new(2).power(200.0)).unwrap();
    assert_eq!((solution.k(), solution.stopped(), solution.notes().len()), (2, Stopped::Converged, 1));
}

#[test]
fn the_search_is_planned_where_the_exact_solver_does_not_apply() {
    let points = Points::from_vec(blobs(3, 20_000, 1, 9), 1).unwrap();
    let is_exact = |options: Options| plan(&points, &options).unwrap().iter().any(|stage| stage.name() == "solve");
    assert!(is_exact(Options::new(9)) && is_exact(Options::new(9).power(1.0).medoids(true)));
    assert!(!is_exact(Options::new(9).fixed([1.0])) && !is_exact(Options::new(9).metric(swapmeans::Metric::Cosine)));
    let cubes = |k| Options::new(k).power(3.0);
    assert!(!is_exact(cubes(9)) && is_exact(cubes(9).effort(100.0)) && is_exact(cubes(900)) && is_exact(cubes(1)));
}

#[test]
fn a_stopped_fit_returns_k_fair_centers_and_none_worse_than_its_start() {
    let values = blobs(4, 70_000, 1, 30);
    let points = Points::new(&values, 1).unwrap();
    for medoids in [false, true] {
        let options = Options::new(12).medoids(medoids).certify(true);
        let best = solved(&values, options.clone());
        let stopped_at = |last_poll, options: Options| {
            let polls = AtomicUsize::new(0);
            let options = options.on_progress(move |_| match polls.fetch_add(1, Relaxed) < last_poll {
                true => ControlFlow::Continue(()),
                false => ControlFlow::Break(()),
            });
            let solution = fit(&points, &options).unwrap();
            assert_eq!((solution.k(), solution.stopped(), solution.lower_bound()), (12, Stopped::Cancelled, Some(0.0)));
            assert!(!medoids || solution.centers().iter().all(|center| values.contains(center)));
            cost(&points, solution.centers(), 2.0) / best.cost()
        };
        assert!(stopped_at(0, options.clone()) < 2.0 && stopped_at(20, options.clone()) < 1.01);
        assert!(stopped_at(20, options.clone().init(best.centers())) < 1.0 + 1e-12);
    }
    let slow = Options::new(3).power(2.5).effort(1e9).time_limit(Duration::ZERO);
    let solution = fit(&points, &slow).unwrap();
    assert_eq!((solution.k(), solution.stopped()), (3, Stopped::Time));
}
