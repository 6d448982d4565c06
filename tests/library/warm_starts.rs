//! Fits from given centers: the Lloyd steps before the search, and the numbers that the centers keep.

use swapmeans::{Error, Lloyd, Options, Points, Stopped, fit};

use crate::truth::{assert_close, assert_consistent, blobs, cost, devices, squared};

const DIM: usize = 5;
const K: usize = 8;

/// One step of Lloyd's algorithm, in which no cluster may become empty.
fn step(points: &Points, centers: &[f64]) -> Vec<f64> {
    let (mut sums, mut masses) = (vec![0.0; centers.len()], vec![0.0; centers.len() / DIM]);
    for row in 0..points.rows() {
        let (place, weight) = (points.row(row), points.weight(row));
        let gaps = centers.chunks(DIM).map(|center| squared(center, &place)).enumerate();
        let nearest = gaps.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0;
        sums[nearest * DIM..].iter_mut().zip(&place).for_each(|(sum, value)| *sum += weight * value);
        masses[nearest] += weight;
    }
    sums.iter().enumerate().map(|(at, sum)| sum / masses[at / DIM]).collect()
}

#[test]
fn lloyd_steps_that_are_all_used_end_the_fit_at_their_centers() {
    let values = blobs(1, 600, DIM, 3);
    let weights = Vec::from_iter((0..600).map(|row| f64::from(1 + row % 4)));
    let points = Points::new(&values, DIM).unwrap().with_weights(weights).unwrap();
    let path =
        Vec::from_iter(std::iter::successors(Some(values[..K * DIM].to_vec()), |it| Some(step(&points, it))).take(4));
    for device in devices() {
        let options = Options::new(K).init(&path[0][..]).lloyd(Lloyd::new(3).tolerance(0.0)).device(device);
        let solution = fit(&points, &options).unwrap();
        assert_eq!((solution.stopped(), solution.lloyd_steps().len()), (Stopped::MaxIter, 3));
        assert!(squared(solution.centers(), &path[3]) < 1e-18, "{device:?}");
        for (taken, centers) in solution.lloyd_steps().iter().zip(path.windows(2)) {
            assert_close(taken.cost, cost(&points, &centers[0], 2.0), 1e-5);
            assert_close(taken.shift, squared(&centers[0], &centers[1]), 1e-3);
        }
        assert!(solution.stages().iter().all(|stage| ["prepare", "lloyd", "assign"].contains(&stage.name())));
        assert_consistent(&points, &solution, 2.0, 0.0);
    }
}

#[test]
fn the_search_follows_lloyd_steps_that_settle_or_are_told_so() {
    // Lloyd's algorithm leaves two centers on the first pair, and one between the others.
    let points = Points::new(&[0.0, 0.0, 1.0, 0.0, 10.0, 0.0, 11.0, 0.0, 20.0, 0.0, 21.0, 0.0], 2).unwrap();
    let run = |rules| fit(&points, &Options::new(3).init([0.0, 0.0, 1.0, 0.0, 15.0, 0.0]).lloyd(rules)).unwrap();
    let [cut_short, forced, settled] = [Lloyd::new(1), Lloyd::new(1).always_search(true), Lloyd::new(9)].map(run);
    assert_eq!([cut_short.cost(), forced.cost(), settled.cost()], [101.0, 1.5, 1.5]);
    assert_eq!(Vec::from_iter(settled.lloyd_steps().iter().map(|step| step.is_settled)), [false, true]);
}

#[test]
fn the_tolerance_counts_rows_of_weight_0_as_scikit_learn_does() {
    let steps = |last: f64| {
        let points = Points::from_vec(vec![0.0, 3.0, 9.0, 21.0, 27.0, last], 1).unwrap();
        let points = points.with_weights(vec![1.0, 1.0, 1.0, 1.0, 1.0, 0.0]).unwrap();
        fit(&points, &Options::new(2).init([0.0, 3.0]).lloyd(Lloyd::new(9))).unwrap().lloyd_steps().len()
    };
    // The far row raises the variance to 1.4e7, of which the first shift of 144 is less than the default share.
    assert_eq!([steps(0.0), steps(1e4)], [4, 1]);
}

#[test]
fn lloyd_steps_are_refused_where_they_would_not_honor_the_problem() {
    let points = Points::new(&[1.0, 2.0, 3.0, 5.0, 8.0, 13.0], 2).unwrap();
    let plain = || Options::new(2).init([1.0, 2.0, 3.0, 5.0]).lloyd(Lloyd::new(5));
    let faulty = [
        plain().power(1.0),
        plain().medoids(true),
        plain().max_size(2.0),
        plain().init([1.0, 2.0]),
        plain().lloyd(Lloyd::new(0)),
        plain().lloyd(Lloyd::new(5).tolerance(f64::NAN)),
        Options::new(2).lloyd(Lloyd::new(5)),
    ];
    for options in faulty {
        assert!(matches!(fit(&points, &options), Err(Error::InvalidOption { .. })), "{options:?}");
    }
}

#[test]
fn a_center_that_stays_keeps_its_number() {
    for dim in [1, 2, 30] {
        let values = blobs(2, 900, dim, K);
        let points = Points::new(&values, dim).unwrap();
        let kinds = [
            Options::new(K),
            Options::new(K).power(1.0),
            Options::new(K).medoids(true),
            Options::new(K).max_size(400.0),
        ];
        for (kind, options) in kinds.into_iter().enumerate() {
            let first = fit(&points, &options).unwrap();
            let reversed = Vec::from_iter(first.centers().chunks(dim).rev().flatten().copied());
            let second = fit(&points, &options.init(&reversed[..])).unwrap();
            for (number, center) in second.centers().chunks(dim).enumerate() {
                let gaps = reversed.chunks(dim).map(|start| squared(start, center)).enumerate();
                assert_eq!(gaps.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0, number, "{dim} columns, kind {kind}");
            }
        }
    }
}
