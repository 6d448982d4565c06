//! Narrow number types, which must act as the `f32` values that they stand for.

use half::{bf16, f16};
use swapmeans::{Coordinate, Device, Metric, Options, Points, fit};

use crate::truth::{assert_close, blobs, cost};

fn acts_as_f32<T: Coordinate>(values: &[f64], dim: usize, options: &Options, narrow: fn(f64) -> T) {
    let narrow = Vec::from_iter(values.iter().map(|&value| narrow(value)));
    let singles = Vec::from_iter(narrow.iter().map(|&value| value.into() as f32));
    let (found, twin) = (Points::new(&narrow, dim).unwrap(), Points::new(&singles, dim).unwrap());
    let [found, twin] = [found, twin].map(|points| fit(&points, &options.clone().device(Device::Cpu)).unwrap());
    assert_eq!((found.centers(), found.labels(), found.cost()), (twin.centers(), twin.labels(), twin.cost()));
}

#[test]
fn each_type_gives_the_result_of_f32() {
    for (dim, options) in
        [(3, Options::new(9)), (20, Options::new(5).medoids(true)), (20, Options::new(9).metric(Metric::Cosine))]
    {
        let values = blobs(1, 500, dim, 7);
        acts_as_f32(&values, dim, &options, f16::from_f64);
        acts_as_f32(&values, dim, &options, bf16::from_f64);
        acts_as_f32(&values, dim, &options, |value| value as u8);
        acts_as_f32(&values, dim, &options, |value| (value - 50.0) as i8);
    }
}

#[test]
fn rows_that_are_too_many_to_copy_give_it_too() {
    let values = blobs(2, 30_000, 300, 40);
    acts_as_f32(&values, 300, &Options::new(30).effort(0.1), |value| value as u8);

    let halves = Vec::from_iter(values.iter().map(|&value| f16::from_f64(value - 50.0)));
    let points = Points::new(&halves, 300).unwrap();
    let found = fit(&points, &Options::new(300).metric(Metric::Cosine).device(Device::Cpu)).unwrap();
    let unit = |row: usize| {
        let length = points.row(row).iter().map(|value| value * value).sum::<f64>().sqrt();
        points.row(row).into_iter().map(move |value| value / length)
    };
    let units = Points::from_vec((0..30_000).flat_map(unit).collect(), 300).unwrap();
    assert_close(found.cost(), cost(&units, found.centers(), 2.0), 1e-9);
    assert_close(found.cost(), fit(&units, &Options::new(300).metric(Metric::Cosine)).unwrap().cost(), 0.003);
}

#[test]
fn a_half_that_is_not_finite_is_named() {
    let refusal = Points::new(&[f16::ONE, f16::ONE, f16::ONE, f16::INFINITY], 2).unwrap_err();
    assert!(refusal.to_string().contains("row 1, column 1"), "{refusal}");
    assert!(Points::new(&[bf16::NAN], 1).is_err());
}
