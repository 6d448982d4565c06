//! Stopping a run, and taking it up again.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use swapmeans::{Error, Graph, Metric, Options, Points, Solution, Stage, Stopped, fit, fit_graph, predict};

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

/// Cancels at ever later polls until the fit ends first. Each stop must leave k centers, and offer centers at most once.
fn stop_at_every_poll<C: Clone + Send + 'static>(
    options: Options<C>,
    k: usize,
    run: impl Fn(&Options<C>) -> Solution<C>,
) {
    for last_poll in std::iter::successors(Some(0), |poll| Some(poll + 1 + poll / 3)) {
        let (polls, offers) = (AtomicUsize::new(0), Arc::new(AtomicUsize::new(0)));
        let counted = Arc::clone(&offers);
        let solution = run(&options.clone().clusters(k).on_progress(move |progress| {
            let is_over = polls.fetch_add(1, Relaxed) >= last_poll;
            counted.fetch_add(usize::from(is_over && progress.centers().is_some()), Relaxed);
            if is_over { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        }));
        assert_eq!(solution.k(), k, "after poll {last_poll}");
        if solution.stopped() != Stopped::Cancelled {
            return assert!(last_poll > 8, "the fit hardly polls");
        }
        assert_eq!(offers.load(Relaxed), 1, "after poll {last_poll}");
    }
}

#[test]
fn a_fit_stopped_at_any_poll_returns_k_centers() {
    let quick = || Options::default().effort(0.1);
    for (rows, dim, options, power) in [
        (6000, 2, quick(), 2.0),
        (3000, 60, quick(), 2.0),
        (3000, 60, quick().fixed(vec![50.0; 60]), 2.0),
        (3000, 12, quick().init(blobs(9, 3, 12, 3)).power(1.0), 1.0),
        (40_000, 4, quick(), 2.0),
        (5000, 3, quick().medoids(true), 2.0),
        (500, 2, quick().sites(blobs(8, 300, 2, 30)), 2.0),
    ] {
        let points = Points::from_vec(blobs(4, rows, dim, 30), dim).unwrap();
        stop_at_every_poll(options, 12, |options| {
            let solution = fit(&points, options).unwrap();
            assert_consistent(&points, &solution, power, 0.0);
            solution
        });
    }
    let directions = Points::from_vec(blobs(5, 3000, 60, 30), 60).unwrap();
    stop_at_every_poll(quick().metric(Metric::Cosine), 12, |options| {
        let solution = fit(&directions, options).unwrap();
        assert!(
            solution
                .centers()
                .chunks(60)
                .all(|center| (center.iter().map(|value| value * value).sum::<f64>() - 1.0).abs() < 1e-12)
        );
        solution
    });
    let path = Graph::undirected(6000, (1..6000).map(|vertex| (vertex - 1, vertex, 1.0))).unwrap();
    stop_at_every_poll(Options::default().effort(0.1), 12, |options| fit_graph(&path, options).unwrap());
}

#[test]
fn a_cancelled_fit_offers_its_centers_before_it_labels() {
    let points = Points::from_vec(blobs(6, 5000, 70, 30), 70).unwrap();
    let offered = Arc::new(Mutex::new(None));
    let sink = Arc::clone(&offered);
    let options = Options::new(20).effort(1e9).on_progress(move |progress| {
        if let Some(centers) = progress.centers() {
            *sink.lock().unwrap() = Some((centers.to_vec(), progress.stage(), progress.fraction()));
        }
        let goes_on = progress.stage() == Stage::Start || progress.centers().is_some();
        if goes_on { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    let solution = fit(&points, &options).unwrap();
    assert_eq!(offered.lock().unwrap().take(), Some((solution.centers().to_vec(), Stage::Predict, 0.0)));
}

#[test]
fn a_search_on_a_projection_offers_checkpoints_that_resume() {
    // Clusters this large are searched only on the projection.
    let points = Points::from_vec(blobs(7, 9000, 400, 5).into_iter().map(|value| value as f32).collect(), 400).unwrap();
    let saved = Arc::new(Mutex::new(Vec::new()));
    let sink = Arc::clone(&saved);
    let options = Options::new(5).effort(1e9).on_progress(move |progress| match progress.centers() {
        Some(centers) if progress.stage() == Stage::Search => {
            *sink.lock().unwrap() = centers.to_vec();
            ControlFlow::Break(())
        }
        _ => ControlFlow::Continue(()),
    });
    let stopped = fit(&points, &options).unwrap();
    assert_eq!(stopped.stages().iter().filter(|stage| ["project", "search"].contains(&stage.name())).count(), 2);
    let resumed = fit(&points, &Options::new(5).init(saved.lock().unwrap().clone()).effort(0.0)).unwrap();
    assert!(resumed.cost() <= 1.001 * stopped.cost(), "{} against {}", resumed.cost(), stopped.cost());
}

#[test]
fn time_that_cuts_any_stage_short_is_reported() {
    // With no effort there is no search to say so. The callback uses up the limit as the refinement begins.
    let (points, limit) = (Points::from_vec(blobs(8, 900, 2, 30), 2).unwrap(), Duration::from_millis(500));
    let started = std::time::Instant::now();
    let options = Options::new(20).effort(0.0).time_limit(limit).on_progress(move |progress| {
        if progress.stage() == Stage::Polish {
            std::thread::sleep((2 * limit).saturating_sub(started.elapsed()));
        }
        ControlFlow::Continue(())
    });
    assert_eq!(fit(&points, &options).unwrap().stopped(), Stopped::Time);
}

#[test]
fn a_stopped_fit_adds_no_copy_of_a_center() {
    let (places, zeros) = ([[47.3, 8.5]; 5].concat(), vec![0.0, 0.0, -0.0, 0.0, 1.0, 1.0]);
    for (values, metric, distinct) in
        [(&places, Metric::Geo, 1), (&places, Metric::Cosine, 1), (&zeros, Metric::Euclidean, 2)]
    {
        let options = Options::new(3).metric(metric).time_limit(Duration::ZERO);
        assert_eq!(fit(&Points::new(values, 2).unwrap(), &options).unwrap().k(), distinct, "{metric:?}");
    }
}

#[test]
fn a_cancelled_fit_on_many_sites_keeps_its_starting_sites() {
    let values = blobs(10, 9000, 6, 30);
    let start = &values[8990 * 6..];
    let options = Options::new(10).medoids(true).init(start).on_progress(|_| ControlFlow::Break(()));
    assert_eq!(fit(&Points::new(&values, 6).unwrap(), &options).unwrap().centers(), start);
}
