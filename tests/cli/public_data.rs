//! Public benchmark files, as they are. Run with `SWAPMEANS_DATA=folder cargo test -- --ignored`.

use std::path::PathBuf;

use swapmeans::io::{GraphFile, PointFile, ReadOptions};

fn data(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("SWAPMEANS_DATA").expect("SWAPMEANS_DATA names the folder of public data"))
        .join(name)
}

#[test]
#[ignore = "needs SWAPMEANS_DATA"]
fn graphs_have_their_published_sizes() {
    for (name, vertices) in [
        ("orlib/pmed40.txt", 900),
        ("graphs/rome99.gr", 3353),
        ("graphs/cal.cedge", 21_048),
        ("graphs/FLA.gr.gz", 1_070_376),
        ("graphs/bremen_dist_dimacs.gr.gz", 40_461),
        ("graphs/piedmont.graphml", 353),
        ("graphs/4elt.graph", 15_606),
        ("graphs/USpowerGrid.mtx", 4941),
    ] {
        assert_eq!(
            GraphFile::read(data(name), &ReadOptions::default().directed(false)).unwrap().graph().vertices(),
            vertices,
            "{name}"
        );
    }
    let strong = ReadOptions::default().largest_component(true);
    assert_eq!(GraphFile::read(data("graphs/piedmont.graphml"), &strong).unwrap().clients().count(), 350);
}

#[test]
#[ignore = "needs SWAPMEANS_DATA"]
fn points_have_their_published_sizes() {
    for (name, shape) in
        [("points/urbangb.csv.gz", (360_177, 2)), ("points/spam.csv", (4601, 58)), ("tsplib/fl1400.tsp", (1400, 2))]
    {
        let file = PointFile::read(data(name), &ReadOptions::default()).unwrap();
        assert_eq!(file.points().map(|points| (points.rows(), points.dim())).unwrap(), shape, "{name}");
    }
}
