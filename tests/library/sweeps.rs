//! Sweeps over k, against separate fits and the definition of the silhouette.

use std::ops::{ControlFlow, RangeInclusive};
use std::time::Duration;

use swapmeans::{Error, Metric, Options, Points, Stopped, Sweep, fit, standard_deviations, sweep};

use crate::truth::{assert_consistent, blobs};

fn silhouette(points: &Points, labels: &[u32], k: usize) -> f64 {
    let rows: Vec<Vec<f64>> = (0..points.rows()).map(|row| points.row(row)).collect();
    let of_row = |row: usize| {
        let (mut sums, mut masses) = (vec![0.0; k], vec![0.0; k]);
        for other in (0..rows.len()).filter(|&other| other != row) {
            let squared: f64 = rows[row].iter().zip(&rows[other]).map(|(a, b)| (a - b) * (a - b)).sum();
            sums[labels[other] as usize] += points.weight(other) * squared.sqrt();
            masses[labels[other] as usize] += points.weight(other);
        }
        let (own, mean) = (labels[row] as usize, |cluster: usize| sums[cluster] / masses[cluster]);
        let nearest = (0..k).filter(|&cluster| cluster != own).map(mean).fold(f64::INFINITY, f64::min);
        if masses[own] == 0.0 { 0.0 } else { (nearest - mean(own)) / nearest.max(mean(own)) }
    };
    let weights = (0..rows.len()).map(|row| points.weight(row));
    weights.clone().enumerate().map(|(row, weight)| weight * of_row(row)).sum::<f64>() / weights.sum::<f64>()
}

/// Checks what every sweep promises, and returns the best silhouette.
#[track_caller]
fn best_silhouette(found: &Sweep) -> Option<f64> {
    let (entries, best) = (found.entries(), found.best());
    assert!(entries.windows(2).all(|pair| pair[1].k() == pair[0].k() + 1 && pair[1].cost() <= pair[0].cost()));
    let chosen = entries.iter().find(|entry| entry.k() >= best.k()).unwrap();
    assert_eq!(chosen.cost(), best.cost());
    assert!(entries.iter().all(|entry| entry.silhouette() <= chosen.silhouette()));
    chosen.silhouette()
}

#[test]
fn the_silhouette_is_exact_on_few_rows_and_near_on_many() {
    for (rows, sample, tolerance) in [(203, None, 1e-12), (7000, Some(3000), 0.01)] {
        let weights: Vec<f64> = (0..rows).map(|row| [0.0, 0.25, 1.0, 30.0][row % 7 % 4]).collect();
        let points = Points::from_vec(blobs(2, rows, 3, 5), 3).unwrap().with_weights(weights).unwrap();
        let found = sweep(&points, 2..=7, &Options::default()).unwrap();
        assert_consistent(&points, found.best(), 2.0, 0.0);
        let truth = silhouette(&points, found.best().labels(), found.best().k());
        assert!((best_silhouette(&found).unwrap() - truth).abs() < tolerance);
        assert_eq!(found.silhouette_sample(), sample);
    }
}

#[test]
fn each_cost_is_near_that_of_a_fit_alone() {
    let plain = Options::default;
    let cloud = |rows, dim| Points::from_vec(blobs(3, rows, dim, 6), dim).unwrap();
    let scaled = plain().scales(standard_deviations(&cloud(3000, 2)));
    for (case, points, options) in [
        ("rows", cloud(300, 2), plain()),
        ("cells", cloud(3000, 2), plain()),
        ("medians", cloud(3000, 2), plain().power(1.0)),
        ("scaled", cloud(3000, 2), scaled),
        ("fixed", cloud(3000, 2), plain().fixed([0.0, 0.0])),
        ("cosine", cloud(3000, 3), plain().metric(Metric::Cosine)),
        ("wide", cloud(3000, 12), plain()),
        ("sampled", cloud(70_000, 9), plain()),
        ("medoids", cloud(100, 2), plain().medoids(true)),
        ("sites", cloud(300, 2), plain().sites(blobs(4, 40, 2, 6))),
    ] {
        let found = sweep(&points, 2..=7, &options).unwrap();
        assert!(best_silhouette(&found).is_some());
        for entry in found.entries() {
            let alone = fit(&points, &options.clone().clusters(entry.k())).unwrap().cost();
            assert!((entry.cost() / alone - 1.0).abs() < 0.005, "{case}: {entry:?} beside {alone}");
        }
    }
}

#[test]
fn more_centers_than_places_repeat_the_last_solution() {
    let found = sweep(&Points::new(&[1.0, 1.0, 1.0, 5.0, 5.0], 1).unwrap(), 1..=5, &Options::default()).unwrap();
    assert_eq!((best_silhouette(&found), found.best().k(), found.entries().len()), (Some(1.0), 2, 5));
    assert!(found.best().notes().is_empty());
}

#[test]
fn threads_change_nothing() {
    let points = Points::from_vec(blobs(5, 5000, 2, 9), 2).unwrap();
    let [one, three] = [1, 3].map(|threads| sweep(&points, 2..=5, &Options::default().threads(threads)).unwrap());
    assert_eq!((one.entries(), one.best().centers()), (three.entries(), three.best().centers()));
}

#[test]
fn a_stopped_sweep_returns_the_best_of_what_it_reached() {
    let points = Points::from_vec(blobs(1, 3000, 2, 30), 2).unwrap();
    let cancelled_at = |share: f64| {
        Options::default().on_progress(move |progress| {
            assert!(progress.centers().is_none());
            if progress.fraction() >= share { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })
    };
    for (options, stopped, reached) in [
        (cancelled_at(0.0), Stopped::Cancelled, 1),
        (cancelled_at(0.5), Stopped::Cancelled, 5),
        (Options::default().time_limit(Duration::ZERO), Stopped::Time, 1),
    ] {
        let found = sweep(&points, 2..=10, &options).unwrap();
        assert!(best_silhouette(&found).is_some());
        assert_consistent(&points, found.best(), 2.0, 0.0);
        assert_eq!((found.best().stopped(), found.entries().len()), (stopped, reached));
        assert!(found.best().notes().iter().any(|note| note.contains(&format!("after k = {}", reached + 1))));
    }
}

#[test]
fn bad_ranges_and_options_are_errors() {
    let (points, plain) = (Points::new(&[1.0, 2.0, 3.0], 1).unwrap(), Options::default);
    for (ks, options) in [
        (RangeInclusive::new(3, 2), plain()),
        (0..=2, plain()),
        (2..=4, plain()),
        (1..=2, plain().opening_cost(1.0)),
        (1..=2, plain().init([1.0])),
        (1..=2, plain().scales([1.0, 1.0])),
        (1..=2, plain().scales([f64::NAN])),
        (1..=2, plain().scales([1.0]).metric(Metric::Cosine)),
    ] {
        assert!(matches!(sweep(&points, ks, &options), Err(Error::InvalidOption { .. })));
    }
}

#[test]
fn the_same_clusters_get_the_same_numbers_however_they_are_found() {
    // The groups lie in pairs that share their first coordinate.
    let row = |at: usize| [at % 3 * 100 + at / 6 % 3, at % 2 * 100 + at / 18].map(|value| 0.1 * value as f64);
    let points = Points::from_vec((0..54).flat_map(row).collect(), 2).unwrap();
    let expected = Vec::from_iter((0..54).map(|at| at % 3 * 2 + at % 2));
    for (seed, medoids) in [(0, false), (1, false), (2, true)] {
        let options = Options::default().seed(seed).medoids(medoids);
        assert_eq!(sweep(&points, 2..=9, &options).unwrap().best().labels(), expected);
        assert_eq!(fit(&points, &options.clusters(6)).unwrap().labels(), expected);
    }
}

#[test]
fn medoids_that_tie_do_not_change_the_numbers() {
    let points = Points::from_vec(vec![-1.0, 0.0, 1.0, 0.0, 1.0, 50.0, -1.0, 50.0, -1.0, 99.0, 1.0, 99.0], 2).unwrap();
    for options in (0..4).map(|seed| Options::default().seed(seed).medoids(true)) {
        assert_eq!(sweep(&points, 2..=4, &options).unwrap().best().labels(), [0, 0, 1, 1, 2, 2]);
        assert_eq!(fit(&points, &options.clusters(3)).unwrap().labels(), [0, 0, 1, 1, 2, 2]);
    }
}
