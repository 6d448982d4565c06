//! Prepared models against plain loops.

use std::ops::ControlFlow;

use fastrand::Rng;
use rayon::prelude::*;
use swapmeans::{Error, Metric, Model, Options, Points, predict};

use crate::truth::{assert_close, blobs, squared};

/// `place` gives the coordinates in which distances are straight lines.
#[track_caller]
fn assert_serves(model: &Model, points: &Points, place: impl Fn(&[f64]) -> Vec<f64>) {
    let (found, table) = (model.predict(points).unwrap(), model.transform(points).unwrap());
    let (centers, mut cost) = (Vec::from_iter(model.centers().chunks(model.dim()).map(&place)), 0.0);
    assert_eq!((found.labels().len(), table.len()), (points.rows(), points.rows() * model.k()));
    for (row, (&label, line)) in found.labels().iter().zip(table.chunks(model.k())).enumerate() {
        let point = place(&points.row(row));
        let truth = Vec::from_iter(centers.iter().map(|center| squared(&point, center).sqrt()));
        line.iter().zip(&truth).for_each(|(&entry, &truth)| assert_close(entry, truth, 1e-9));
        assert!(truth.iter().all(|&other| truth[label as usize] <= other * (1.0 + 1e-14)), "row {row}");
        cost += truth[label as usize].powf(model.power());
    }
    assert_close(found.cost(), cost, 1e-11);
}

#[test]
fn one_model_serves_batches_of_every_size_from_many_threads() {
    for (dim, k, offset) in [(2, 3, 0.0), (3, 300, 1e9), (10, 8, 0.0), (70, 5, 0.0), (48, 333, 0.0), (48, 333, 1e9)] {
        let values = Vec::from_iter(blobs(1, 1500, dim, 20).into_iter().map(|value| offset + value));
        // The first rows lie on the centers, at a distance of exactly 0.
        let model = Model::new(&values[..k * dim], dim, &Options::default().power(1.5)).unwrap();
        [1, 1500, 7, 31, 32, 100, 1, 700].into_par_iter().for_each(|rows| {
            assert_serves(&model, &Points::new(&values[..rows * dim], dim).unwrap(), <[f64]>::to_vec);
        });
    }
}

#[test]
fn a_model_keeps_its_metric_and_scales_under_other_options() {
    let values = blobs(2, 200, 3, 6);
    let (points, centers) = (Points::new(&values[30..], 3).unwrap(), &values[..30]);
    let scaled = Model::new(centers, 3, &Options::default().scales([2.0, 0.0, 0.5])).unwrap();
    assert_serves(&scaled.with_options(&Options::default().threads(1)), &points, |row| {
        vec![row[0] / 2.0, row[2] * 2.0]
    });
    let cosine = Model::new(centers, 3, &Options::default().metric(Metric::Cosine)).unwrap();
    let unit = |row: &[f64]| row.iter().map(|value| value / squared(row, &[0.0; 3]).sqrt()).collect();
    assert_serves(&cosine.with_options(&Options::default().power(1.0)), &points, unit);
    assert_eq!((scaled.scales(), cosine.metric(), cosine.power()), (Some(&[2.0, 0.0, 0.5][..]), Metric::Cosine, 2.0));

    let globe = Model::new([0.0, 0.0, 90.0, 0.0], 2, &Options::default().metric(Metric::Geo)).unwrap();
    let table = globe.transform(&Points::new(&[30.0, 0.0], 2).unwrap()).unwrap();
    assert_close(table[1], 2.0 * table[0], 1e-12);
    assert_close(table[0], 6371.0 * 30f64.to_radians(), 1e-5);
}

#[test]
fn sparse_rows_and_extreme_ones_follow_usual_rows() {
    let (rng, dim, rows) = (&mut Rng::with_seed(3), 3000, 400);
    let columns = Vec::from_iter((0..rows * 5).map(|at| (at % 5 * 600 + rng.usize(..9)) as u32));
    let starts = Vec::from_iter((0..=rows).map(|row| 5 * row));
    let sparse = Points::from_csr(starts, columns, Vec::from_iter((0..rows * 5).map(|_| rng.f64())), dim).unwrap();
    let model = Model::new(&sparse.to_vec()[..4 * dim], dim, &Options::default()).unwrap();
    for points in [&sparse, &Points::from_vec(sparse.to_vec(), dim).unwrap(), &sparse] {
        assert_serves(&model, points, <[f64]>::to_vec);
    }

    let line = Model::new([-1.0, 1.0], 1, &Options::default().power(1.0)).unwrap();
    for (row, label, far) in [(3.0, 1, 2.0), (-1e300, 0, 1e300), (3.0, 1, 2.0)] {
        let points = Points::from_vec(vec![row], 1).unwrap();
        let found = line.with_options(&Options::default().distances(true)).predict(&points).unwrap();
        assert_eq!((found.labels(), found.distances()), (&[label][..], &[far][..]));
        assert_close(line.transform(&points).unwrap()[label as usize], far, 1e-12);
        assert_eq!(found.cost(), predict(&points, &[-1.0, 1.0], &Options::default().power(1.0)).unwrap().cost());
    }
}

#[test]
fn bad_input_is_refused_and_a_call_can_be_cancelled() {
    let plain = &Options::default();
    assert!(matches!(Model::new([], 2, plain), Err(Error::Empty { .. })));
    assert!(matches!(Model::new([1.0; 3], 2, plain), Err(Error::Shape { .. })));
    assert!(matches!(Model::new([1.0; 3], 0, plain), Err(Error::Shape { .. })));
    assert!(matches!(Model::new([1.0, f64::NAN], 2, plain), Err(Error::NotFinite { .. })));
    assert!(Model::new([1.0; 2], 2, &plain.clone().scales([1.0])).is_err());
    let (model, points) = (Model::new([1.0; 4], 2, plain).unwrap(), Points::new(&[0.0; 4], 2).unwrap());
    let message = model.predict(&Points::new(&[0.0; 4], 4).unwrap()).unwrap_err().to_string();
    assert_eq!(message, "the points have 4 columns, but the centers of the model have 2");
    assert!(model.transform_into_f32(&points, &mut [0.0; 3]).unwrap_err().to_string().contains("table of distances"));
    let cancelled = model.with_options(&plain.clone().on_progress(|_| ControlFlow::Break(())));
    assert!(matches!(cancelled.transform(&points), Err(Error::Cancelled)));
    assert!(matches!(cancelled.predict(&points), Err(Error::Cancelled)));
}
