//! Stopping a run, and taking it up again.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use swapmeans::{Error, Options, Points, Stage, Stopped, fit, predict};

use crate::truth::{assert_consistent, blobs, cost};

#[test]
fn a_run_can_be_cancelled_in_any_stage() {
    let points = Points::from_vec(blobs(1, 120, 2, 30), 2).unwrap();
    for stage in [Stage::Start, Stage::Search, Stage::Polish, Stage::Certify, Stage::Exhaust] {
        for medoids in [false, true] {
            let options = Options::new(8).medoids(medoids).effort(0.05).certify(true).exhaustive(true).swap_size(2);
            let options = options.on_progress(move |progress| {
                if progress.stage() == stage { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            });
            let solution = fit(&points, &options).unwrap();
            assert_eq!((solution.stopped(), solution.k()), (Stopped::Cancelled, 8), "{stage:?}");
            assert_consistent(&points, &solution, 2.0, 0.0);
        }
    }
}

#[test]
fn a_prediction_can_be_cancelled_part_way_and_ignores_the_time_limit() {
    let (points, center) = (Points::from_vec(vec![1.0f32; 8 * 100_000], 8).unwrap(), [0.0; 8]);
    let options = Options::default().time_limit(Duration::ZERO);
    assert_eq!(predict(&points, &center, &options).unwrap().cost(), 8e5);
    let options = options.on_progress(|progress| match progress.stage() {
        Stage::Predict if progress.fraction() > 0.5 => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    });
    assert!(matches!(predict(&points, &center, &options), Err(Error::Cancelled)));
}

#[test]
fn a_time_limit_ends_an_endless_search_and_one_not_reached_changes_nothing() {
    let points = Points::from_vec(blobs(2, 900, 2, 30), 2).unwrap();
    let within =
        |options: Options, seconds| fit(&points, &options.time_limit(Duration::from_secs_f64(seconds))).unwrap();
    assert_eq!(within(Options::new(20), 0.1).stopped(), Stopped::Time);
    assert_eq!(within(Options::new(20), 0.0).k(), 20);
    let short = Options::new(20).effort(0.05);
    assert_eq!(within(short.clone(), 1e6).centers(), fit(&points, &short).unwrap().centers());
}

#[test]
fn a_checkpoint_resumes_at_no_higher_cost() {
    let points = Points::from_vec(blobs(3, 900, 2, 30), 2).unwrap();
    let saved = Arc::new(Mutex::new(Vec::new()));
    let sink = Arc::clone(&saved);
    let options = Options::new(20).effort(1e9).on_progress(move |progress| match progress.centers() {
        Some(centers) => {
            sink.lock().unwrap().extend_from_slice(centers);
            ControlFlow::Break(())
        }
        None => ControlFlow::Continue(()),
    });
    fit(&points, &options).unwrap();
    let saved = saved.lock().unwrap().clone();
    assert_eq!(saved.len(), 40);
    assert!(
        fit(&points, &Options::new(20).init(saved.clone()).effort(0.0)).unwrap().cost()
            <= cost(&points, &saved, 2.0) * (1.0 + 1e-12)
    );
}
