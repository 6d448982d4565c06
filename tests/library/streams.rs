//! Batches against one fit on all their rows.

use swapmeans::{Error, Metric, MiniBatchKMeans, Options, Points, fit, predict};

use crate::truth::{assert_close, assert_consistent, blobs, cost, squared};

/// Sorted by the first column, so that each batch comes from a region of its own.
fn sorted(rows: usize, dim: usize, groups: usize) -> Vec<f64> {
    let values = blobs(1, rows, dim, groups);
    let mut rows = Vec::from_iter(values.chunks(dim));
    rows.sort_by(|a, b| a[0].total_cmp(&b[0]));
    rows.concat()
}

fn fed(options: &Options, values: &[f64], dim: usize, batch_rows: usize) -> MiniBatchKMeans {
    let mut model = MiniBatchKMeans::new(options.clone());
    for batch in values.chunks(batch_rows * dim) {
        model.partial_fit(&Points::new(batch, dim).unwrap()).unwrap();
        assert!(model.summary().unwrap().rows() <= 3072);
    }
    model
}

#[test]
fn sorted_batches_end_near_one_fit_in_bounded_memory() {
    for (dim, metric) in [
        (1, Metric::Euclidean),
        (2, Metric::Euclidean),
        (24, Metric::Euclidean),
        (24, Metric::Cosine),
        (2, Metric::Geo),
    ] {
        let values = Vec::from_iter(sorted(20_000, dim, 40).into_iter().map(|value| value - 50.0));
        let (all, options) = (Points::new(&values, dim).unwrap(), Options::new(40).metric(metric));
        let whole = fit(&all, &options).unwrap().cost();
        for batch_rows in [1500, 20_000] {
            let model = fed(&options, &values, dim, batch_rows);
            let streamed = predict(&all, model.centers(), &options).unwrap().cost();
            assert!(streamed < 1.02 * whole, "{dim} {metric:?} {batch_rows}: {streamed} against {whole}");
        }
    }
}

#[test]
fn outliers_get_their_centers_at_any_effort() {
    for (dim, effort) in [(2, 1.0), (8, 1.0), (8, 0.0), (40, 1.0), (40, 0.0)] {
        let mut values = sorted(12_000, dim, 12);
        for (row, far) in [(10, 1e6), (5000, -2e6), (11_000, 3e6)] {
            values[row * dim + row % 2] = far;
        }
        let all = Points::new(&values, dim).unwrap();
        let streamed = cost(&all, fed(&Options::new(15).effort(effort), &values, dim, 2000).centers(), 2.0);
        let whole = fit(&all, &Options::new(15).effort(effort)).unwrap().cost();
        assert!(streamed < if effort > 0.0 { 1.02 } else { 1.5 } * whole, "{dim} {effort}: {streamed} against {whole}");
    }
}

#[test]
fn the_summary_keeps_the_weight_and_the_mean_and_the_solution_is_the_batchs() {
    let (values, mut model) = (sorted(9000, 3, 5), MiniBatchKMeans::new(Options::new(1)));
    let weights = Vec::from_iter((0..9000).map(|row| f64::from(row % 3)));
    for (batch, weights) in values.chunks(3000).zip(weights.chunks(1000)) {
        let batch = Points::new(batch, 3).unwrap().with_weights(weights).unwrap();
        assert_consistent(&batch, &model.partial_fit(&batch).unwrap(), 2.0, 0.0);
    }
    let summary = model.summary().unwrap();
    assert_close((0..summary.rows()).map(|row| summary.weight(row)).sum(), 9000.0, 1e-12);
    for (axis, &center) in model.centers().iter().enumerate() {
        assert_close(center, (0..9000).map(|row| weights[row] * values[3 * row + axis]).sum::<f64>() / 9000.0, 1e-12);
    }
}

#[test]
fn a_center_that_stays_keeps_its_number_while_others_move_to_a_new_region() {
    for dim in [1, 2, 12] {
        let around = |places: &[f64]| {
            let noise = blobs(2, 200 * places.len(), dim, 1);
            Vec::from_iter(noise.iter().enumerate().map(|(at, noise)| places[at / dim % places.len()] + noise / 100.0))
        };
        let mut model = MiniBatchKMeans::new(Options::new(6));
        model.partial_fit(&Points::new(&around(&[0.0, 10.0, 500.0, 1000.0, 2000.0, 2010.0]), dim).unwrap()).unwrap();
        let before = model.centers().to_vec();
        model.partial_fit(&Points::new(&around(&[-900.0, 1500.0]), dim).unwrap()).unwrap();
        let shifts =
            before.chunks(dim).zip(model.centers().chunks(dim)).map(|(old, new)| squared(old, new) / dim as f64);
        assert_eq!(shifts.filter(|&shift| shift < 36.0).count(), 4, "{before:?} became {:?}", model.centers());
    }
}

#[test]
fn a_resumed_model_goes_on_as_the_first_would_have() {
    let (values, options) = (sorted(12_000, 10, 20), Options::new(20).seed(5));
    let half = fed(&options, &values[..60_000], 10, 2000);
    let mut resumed = MiniBatchKMeans::resume(options.clone(), half.summary().unwrap(), half.centers()).unwrap();
    values[60_000..]
        .chunks(20_000)
        .for_each(|batch| drop(resumed.partial_fit(&Points::new(batch, 10).unwrap()).unwrap()));
    assert_eq!(resumed.centers(), fed(&options.threads(1), &values, 10, 2000).centers());
}

#[test]
fn single_rows_make_up_the_centers_one_by_one() {
    let model = fed(&Options::new(3).fixed([7.0, 7.0]), &[0.0, 0.0, 0.0, 0.0, 50.0, 0.0, 52.0, 0.0], 2, 1);
    assert_eq!(model.centers(), [7.0, 7.0, 0.0, 0.0, 51.0, 0.0]);
}

#[test]
fn sparse_batches_keep_a_sparse_summary() {
    let (rng, dim) = (&mut fastrand::Rng::with_seed(1), 2000);
    let columns =
        Vec::from_iter((0..48_000).map(|at| if at % 6 < 4 { at / 6000 * 8 + rng.u32(..8) } else { rng.u32(..dim) }));
    let rows = |columns: &[u32]| {
        let starts = Vec::from_iter((0..=columns.len()).step_by(6));
        Points::from_csr(starts, columns.to_vec(), vec![1.0; columns.len()], dim as usize).unwrap()
    };
    let mut model = MiniBatchKMeans::new(Options::new(8));
    columns.chunks(9000).for_each(|batch| drop(model.partial_fit(&rows(batch)).unwrap()));
    assert!(model.summary().is_some_and(|summary| summary.is_sparse() && summary.rows() <= 3072));
    let (streamed, whole) =
        (cost(&rows(&columns), model.centers(), 2.0), fit(&rows(&columns), &Options::new(8)).unwrap().cost());
    assert!(streamed < 1.005 * whole, "{streamed} against {whole}");
}

#[test]
fn a_refused_batch_changes_nothing() {
    let options = Options::new(2).metric(Metric::Cosine);
    let mut model = fed(&options, &[1.0, 0.0, 0.0, 1.0, 1.0, 0.1], 2, 3);
    let before = format!("{model:?}");
    let wider = model.partial_fit(&Points::new(&[1.0, 2.0, 3.0], 3).unwrap()).unwrap_err();
    assert_eq!(wider.to_string(), "the batch has 3 columns, but the earlier ones had 2");
    let blank = model.partial_fit(&Points::new(&[1.0, 2.0, 0.0, 0.0], 2).unwrap()).unwrap_err();
    assert!(matches!(blank, Error::OutsideMetric { row: 1, .. }), "{blank}");
    assert_eq!(format!("{model:?}"), before);
    for options in [Options::new(2).medoids(true), Options::new(2).power(1.0), Options::new(2).certify(true)] {
        let refusal = MiniBatchKMeans::new(options).partial_fit(&Points::new(&[1.0, 2.0], 1).unwrap());
        assert!(matches!(refusal, Err(Error::InvalidOption { .. })));
    }
}

#[test]
fn only_a_surprise_gets_a_search() {
    for dim in [2, 24] {
        let values = blobs(4, 60_000, dim, 40);
        let (mut model, mut searches) = (fed(&Options::new(40), &values[..30_000 * dim], dim, 1000), 0);
        for batch in values[30_000 * dim..].chunks(1000 * dim) {
            let batch = Points::new(batch, dim).unwrap();
            let solution = model.partial_fit(&batch).unwrap();
            assert_consistent(&batch, &solution, 2.0, 0.0);
            searches += usize::from(solution.swaps().tried() > 0);
        }
        let all = Points::new(&values, dim).unwrap();
        assert!((1..15).contains(&searches), "{searches} searches in {dim} columns");
        assert!(cost(&all, model.centers(), 2.0) < 1.01 * fit(&all, &Options::new(40)).unwrap().cost());
        let far = Points::from_vec(vec![500.0; 3 * dim], dim).unwrap();
        assert!(model.partial_fit(&far).unwrap().cost() < 1e-9);
    }
}
