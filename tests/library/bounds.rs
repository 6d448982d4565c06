//! Lower bounds against brute-force optima.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use swapmeans::{Graph, Options, Points, Stage, Stopped, fit, fit_graph};

use crate::instance::{Finite, Found, Free};
use crate::truth::{assert_close, blobs, seeds};

/// No search, so that the cost cannot hide a bound that is too high; some runs are cut short or starved of memory.
fn certifying<C>(options: Options<C>, seed: u64) -> Options<C> {
    let (options, calls) = (options.effort(0.0).certify(true), AtomicU64::new(0));
    match seed % 4 {
        0 => options.bound_memory(600),
        1 => options.on_progress(move |progress| {
            match progress.stage() == Stage::Certify && calls.fetch_add(1, Relaxed) > seed {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            }
        }),
        _ => options,
    }
}

/// Every bound is valid, and those that ran to their end are mostly close.
fn assert_valid_and_useful(results: impl Iterator<Item = (u64, f64, f64)>) {
    let mut shares = Vec::new();
    for (seed, bound, optimum) in results {
        assert!((0.0..=optimum * (1.0 + 1e-14)).contains(&bound), "seed {seed}: {bound} is above {optimum}");
        shares.extend((seed % 4 > 1 && optimum > 0.0).then_some(bound / optimum));
    }
    shares.sort_by(f64::total_cmp);
    assert!(shares[shares.len() / 4] > 0.95, "{shares:?}");
}

fn of_finite(seed: u64, problem: &Finite, found: &Found) -> (u64, f64, f64) {
    (seed, found.bound.unwrap(), problem.optimum())
}

#[test]
fn valid_on_sites() {
    assert_valid_and_useful(seeds(300).map(|seed| {
        let (problem, found) = Finite::on_points(seed, |options| certifying(options, seed));
        of_finite(seed, &problem, &found)
    }));
}

#[test]
fn valid_on_graphs() {
    assert_valid_and_useful(seeds(300).filter_map(|seed| {
        let (problem, found) = Finite::on_graph(seed, |options| certifying(options, seed));
        Some(of_finite(seed, &problem, &found?))
    }));
}

#[test]
fn valid_with_free_centers() {
    let result = |seed| {
        let problem = Free::random(seed);
        let bound = fit(&problem.points, &certifying(problem.options(), seed)).unwrap().lower_bound().unwrap();
        assert!(bound <= problem.optimum * (1.0 + 1e-14), "seed {seed}: {bound} is above {}", problem.optimum);
        (problem.points.dim() <= 4).then_some((seed, bound, problem.optimum))
    };
    assert_valid_and_useful(seeds(160).filter_map(result));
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
