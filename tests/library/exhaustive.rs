//! Algorithms 1 and 2 against brute force.

use proptest::prelude::*;
use swapmeans::{Error, Options, Points, Stopped, fit};

use crate::cases::{check, scaled};
use crate::finite::{Finite, Found};
use crate::instance::{free, on_graph, on_points};
use crate::truth::{assert_close, blobs, cost, devices};

#[derive(Debug, Clone, Copy)]
struct Search {
    swap_size: u32,
    delta: f64,
}

fn searches() -> impl Strategy<Value = Search> {
    (1..=4u32, prop_oneof![4 => Just(0.0), 1 => Just(0.4)]).prop_map(|(swap_size, delta)| Search { swap_size, delta })
}

fn exhaustive<C>(options: Options<C>, search: Search) -> Options<C> {
    options.effort(0.0).exhaustive(true).swap_size(search.swap_size as usize).delta(search.delta)
}

fn assert_local_optimum(problem: &Finite, found: &Found, search: Search) {
    assert_eq!(found.stopped, Stopped::LocalOptimum);
    assert_close(found.cost, problem.cost(found.open), 1e-12);
    let bar = found.cost * (1.0 - search.delta / (2.0 * problem.clients as f64)) * (1.0 - 1e-11);
    let best = problem.best_near(found.open, search.swap_size);
    assert!(best >= bar, "a neighbor costs {best} against {}", found.cost);
}

#[test]
fn no_neighbor_is_better_among_points() {
    for (device, cases) in devices().into_iter().zip([300, 20]) {
        check(scaled(cases), (on_points(), searches()), |(problem, search)| {
            let (problem, found) = Finite::on_points(problem, |options| exhaustive(options, search).device(device));
            assert_local_optimum(&problem, &found, search);
        });
    }
}

#[test]
fn no_neighbor_is_better_on_graphs() {
    check(scaled(300), (on_graph(), searches()), |(problem, search)| {
        match Finite::on_graph(problem, |options| exhaustive(options, search)) {
            (problem, Some(found)) => assert_local_optimum(&problem, &found, search),
            (problem, None) => assert_eq!(problem.optimum(), f64::INFINITY, "a feasible problem was refused"),
        }
    });
}

#[test]
fn no_point_is_a_better_place_for_a_free_center() {
    check(scaled(60), free(), |problem| {
        let (points, dim, power) = (&problem.cloud.points(), problem.cloud.dim, problem.rules.power);
        let solution = fit(points, &problem.options().effort(0.0).exhaustive(true).swap_size(2)).unwrap();
        let before = cost(points, solution.centers(), power);
        for at in (problem.cloud.fixed.len()..solution.centers().len()).step_by(dim) {
            for row in (0..points.rows()).filter(|&row| points.weight(row) > 0.0) {
                let mut swapped = solution.centers().to_vec();
                swapped[at..at + dim].copy_from_slice(&points.row(row));
                assert!(cost(points, &swapped, power) >= before - 1e-11 * solution.cost(), "{swapped:?} is better");
            }
        }
    });
}

#[test]
fn a_larger_swap_size_escapes_where_a_smaller_cannot() {
    // Found by enumeration: a set that no single swap improves, and that is not the best.
    let values = [0.0, 3.0, 7.0, 12.0, 13.0, 19.0, 26.0, 28.0, 34.0, 41.0];
    let points = Points::new(&values, 1).unwrap();
    let triples = (0..1000).map(|code| [code / 100, code / 10 % 10, code % 10].map(|at| values[at]));
    let price = |centers: &[f64]| cost(&points, centers, 1.0);
    let best = triples.clone().map(|centers| price(&centers)).fold(f64::MAX, f64::min);
    let stuck = |centers: &[f64; 3]| {
        (0..3).all(|at| {
            values.iter().all(|&value| price(&[value, centers[(at + 1) % 3], centers[(at + 2) % 3]]) >= price(centers))
        })
    };
    let start = triples.filter(|centers| price(centers) > best).find(stuck).unwrap();
    let options = Options::new(3).power(1.0).medoids(true).init(start).effort(0.0).exhaustive(true);
    let costs = [2, 6].map(|size| fit(&points, &options.clone().swap_size(size)).unwrap().cost());
    assert_eq!(costs, [price(&start), best]);
}

#[test]
fn a_hopeless_neighborhood_is_refused_with_its_count() {
    let points = Points::from_vec(blobs(1, 2000, 2, 9), 2).unwrap();
    let error = fit(&points, &Options::new(40).medoids(true).exhaustive(true).effort(1e9)).unwrap_err();
    let pairs = |count: f64| count * (count - 1.0) / 2.0;
    assert!(matches!(error, Error::Hopeless { sets, .. } if sets >= pairs(40.0) * pairs(1960.0)), "{error}");
    assert!(error.to_string().contains("swap size"));
}
