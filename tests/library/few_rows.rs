//! A handful of rows, narrow or so wide that they are fitted in their own span, against every partition.

use fastrand::Rng;
use swapmeans::{Options, Points, fit};

use crate::truth::{assert_close, assert_consistent, best_partition};

#[test]
fn tiny_problems_end_at_their_optimum() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..500 {
        let (rows, dim, k) = (rng.usize(5..=8), rng.usize(2..=4), rng.usize(2..=3));
        let points = Points::from_vec((0..rows * dim).map(|_| rng.f64()).collect(), dim).unwrap();
        assert_close(fit(&points, &Options::new(k)).unwrap().cost(), best_partition(&points, k, 2.0, 0.0, &[]), 1e-9);
    }
}

#[test]
fn wide_rows_cost_what_their_narrow_twins_do() {
    let mut rng = Rng::with_seed(2);
    for (power, opening_cost) in [(2.0, 0.0), (1.0, 0.0), (2.0, 0.3)] {
        let narrow: Vec<f64> = (0..8 * 3).map(|_| rng.f64()).collect();
        // Spreading a coordinate over 400 columns keeps all distances.
        let wide: Vec<f64> = narrow.iter().flat_map(|value| [100.0 + value / 20.0; 400]).collect();
        let weights: Vec<f64> = (0..8).map(|_| 0.5 + rng.f64()).collect();
        let [narrow, wide] = [(narrow, 3), (wide, 1200)]
            .map(|(values, dim)| Points::from_vec(values, dim).unwrap().with_weights(weights.clone()).unwrap());
        let options = Options::new(3).power(power);
        let solution =
            fit(&wide, &if opening_cost > 0.0 { options.opening_cost(opening_cost) } else { options }).unwrap();
        assert!(solution.stages().iter().any(|stage| stage.name() == "project"));
        assert_consistent(&wide, &solution, power, opening_cost);
        assert_close(solution.cost(), best_partition(&narrow, 3, power, opening_cost, &[]), 1e-6);
    }
}
