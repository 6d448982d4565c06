//! Published optima. `SWAPMEANS_DATA` names a folder with `points/iris.csv` and `points/gr666.csv`.

use swapmeans::{Options, Points, fit};

use crate::truth::assert_close;

#[test]
#[ignore = "needs public data in SWAPMEANS_DATA"]
fn published_k_means_optima_are_reached_and_never_exceeded_by_the_bound() {
    let folder = std::env::var("SWAPMEANS_DATA").unwrap();
    // Du Merle, Hansen, Jaumard and Mladenovic 2000; Aloise, Hansen and Liberti 2012.
    for (name, dim, k, optimum) in
        [("iris", 4, 3, 78.8514), ("iris", 4, 10, 25.8341), ("gr666", 2, 20, 106_276.6), ("gr666", 2, 50, 35_179.55)]
    {
        let text = std::fs::read_to_string(format!("{folder}/points/{name}.csv")).unwrap();
        let values: Vec<f64> =
            text.lines().flat_map(|line| line.split(',')).map(|cell| cell.parse().unwrap()).collect();
        let solution = fit(&Points::new(&values, dim).unwrap(), &Options::new(k).effort(10.0).certify(true)).unwrap();
        assert_close(solution.cost(), optimum, 5e-6);
        assert!((0.95 * optimum..optimum * (1.0 + 5e-6)).contains(&solution.lower_bound().unwrap()));
    }
}
