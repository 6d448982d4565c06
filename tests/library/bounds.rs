//! Lower bounds against brute-force optima.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use proptest::prelude::*;
use swapmeans::{Graph, Options, Points, Stage, Stopped, fit, fit_graph};

use crate::cases::{check, scaled};
use crate::finite::Finite;
use crate::instance::{free, on_graph, on_points};
use crate::truth::{assert_close, blobs};

/// What keeps a proof from running to its end.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Limit {
    None,
    Memory,
    Reports(u64),
}

/// No search, so that the cost cannot hide a bound that is too high.
fn certifying<C>(options: Options<C>, limit: Limit) -> Options<C> {
    let (options, calls) = (options.effort(0.0).certify(true), AtomicU64::new(0));
    match limit {
        Limit::None => options,
        Limit::Memory => options.bound_memory(600),
        Limit::Reports(most) => options.on_progress(move |progress| {
            match progress.stage() == Stage::Certify && calls.fetch_add(1, Relaxed) > most {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            }
        }),
    }
}

#[track_caller]
fn assert_valid(bound: f64, optimum: f64) {
    assert!((0.0..=optimum * (1.0 + 1e-14)).contains(&bound), "{bound} is not between 0 and {optimum}");
}

/// Every bound is valid, and those that ran to their end are mostly close. `prove` gives a bound and the optimum.
fn assert_valid_and_useful<S: Strategy>(
    cases: u32,
    problems: S,
    prove: impl Fn(S::Value, Limit) -> Option<(f64, f64)>,
) {
    let reports = (0..u64::from(cases)).prop_map(Limit::Reports);
    let limits = prop_oneof![2 => Just(Limit::None), 1 => Just(Limit::Memory), 1 => reports];
    let shares = RefCell::new(Vec::new());
    check(scaled(cases), (problems, limits), |(problem, limit)| {
        if let Some((bound, optimum)) = prove(problem, limit) {
            assert_valid(bound, optimum);
            shares.borrow_mut().extend((limit == Limit::None && optimum > 0.0).then_some(bound / optimum));
        }
    });
    let mut shares = shares.into_inner();
    shares.sort_by(f64::total_cmp);
    assert!(shares[shares.len() / 4] > 0.95, "{shares:?}");
}

#[test]
fn valid_on_sites() {
    assert_valid_and_useful(300, on_points(), |problem, limit| {
        let (problem, found) = Finite::on_points(problem, |options| certifying(options, limit));
        Some((found.bound.unwrap(), problem.optimum()))
    });
}

#[test]
fn valid_on_graphs() {
    assert_valid_and_useful(300, on_graph(), |problem, limit| {
        let (problem, found) = Finite::on_graph(problem, |options| certifying(options, limit));
        Some((found?.bound.unwrap(), problem.optimum()))
    });
}

#[test]
fn valid_with_free_centers() {
    assert_valid_and_useful(160, free(), |problem, limit| {
        let solution = fit(&problem.cloud.points(), &certifying(problem.options(), limit)).unwrap();
        let (bound, optimum) = (solution.lower_bound().unwrap(), problem.optimum());
        // In many dimensions a bound must be valid, but need not be close.
        assert_valid(bound, optimum);
        (problem.cloud.dim <= 4).then_some((bound, optimum))
    });
}

#[test]
fn close_in_the_plane() {
    let solution = fit(&Points::from_vec(blobs(3, 400, 2, 9), 2).unwrap(), &Options::new(15).certify(true)).unwrap();
    assert_close(solution.lower_bound().unwrap(), solution.cost(), 0.01);
}

#[test]
fn a_bound_that_meets_the_cost_is_called_optimal() {
    let path = Graph::undirected(30, (1..30).map(|vertex| (vertex - 1, vertex, 1.0))).unwrap();
    let solution = fit_graph(&path, &Options::new(6).certify(true)).unwrap();
    assert_eq!((solution.cost(), solution.lower_bound(), solution.stopped()), (36.0, Some(36.0), Stopped::Optimal));
}

#[test]
fn many_dimensions_get_a_loose_bound_or_an_early_word() {
    let points = Points::from_vec(blobs(4, 300, 12, 9), 12).unwrap();
    let loose = fit(&points, &Options::new(3).certify(true)).unwrap();
    assert!(loose.lower_bound().unwrap() > 0.3 * loose.cost() && loose.notes()[0].contains("loose"));
    let early = Options::new(3).power(1.0).certify(true).on_progress(|progress| {
        assert!(progress.note().is_none() || progress.stage() == Stage::Start);
        ControlFlow::Continue(())
    });
    let none = fit(&points, &early).unwrap();
    assert!(none.lower_bound().is_none() && none.notes()[0].contains("no lower bound"));
}

#[test]
fn rows_of_very_unequal_scale_take_little_work() {
    let rng = &mut fastrand::Rng::with_seed(1);
    for dim in [3, 4, 4, 4] {
        let mut row = |_| {
            let scale = 10f64.powf(12.0 * rng.f64() - 6.0);
            Vec::from_iter((0..dim).map(|_| scale * (rng.f64() - 0.5)))
        };
        let points = Points::from_vec((0..10).flat_map(&mut row).collect(), dim).unwrap();
        let solution = fit(&points, &Options::new(3).power(1.0).certify(true)).unwrap();
        let work: u64 = solution.stages().iter().map(|stage| stage.multiply_adds()).sum();
        assert!(work < 100_000_000 && solution.lower_bound().unwrap() > 0.98 * solution.cost(), "{work} {solution:?}");
    }
}
