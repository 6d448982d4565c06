//! Centers that an earlier release saved, which must open forever. `tests/fixtures/stored/` says how they were made.

use crate::harness::{Folder, Run, fixture, folder};

/// A fit on points, and what it found.
struct Fit {
    input: &'static str,
    flags: &'static str,
    medoids: bool,
    metric: &'static str,
    power: f64,
    centers: [[f64; 2]; 2],
    cost: f64,
}

const UNNAMED: Fit = Fit {
    input: "unnamed.csv",
    flags: "--columns 3,1",
    medoids: false,
    metric: "euclidean",
    power: 2.0,
    centers: [[0.1, 1.0], [10.0, 22.0]],
    cost: 8.02,
};

fn copies(input: &str, saved: &str) -> Folder {
    let content = |name| std::fs::read(fixture("stored").join(name)).unwrap();
    folder().with(input, content(input)).with(saved, content(saved))
}

impl Fit {
    fn opens(&self, stem: &str, formats: &[&str]) {
        let Self { input, flags, metric, power, .. } = *self;
        for saved in formats.iter().map(|format| format!("{stem}.{format}")) {
            let files = copies(input, &saved);
            // With no flags, the metric, the power and the columns can come only from the file.
            let predicted = files.solve(&format!("predict {input} --from {saved}"));
            // Other metrics pass through unit vectors, which rounds.
            let rounding = if metric == "euclidean" { 0.0 } else { 1e-12 };
            assert_centers(&self.centers_of(predicted), &self.centers, rounding, &saved);

            let fit = format!("fit {input} {flags} --metric {metric} --power {power}");
            for flag in [if self.medoids { "--medoids --init" } else { "--init" }, "--fixed", "--sites"] {
                let mut centers = self.centers_of(files.solve(&format!("{fit} -k 2 --effort 0 {flag} {saved}")));
                centers.sort_by(|a, b| a[0].total_cmp(&b[0]));
                assert_centers(&centers, &self.centers, 1e-12, &format!("{flag} {saved}"));
            }
            assert_limits_k(&files, &fit, &saved);
        }
    }

    /// Checks the rest of the result on the way.
    fn centers_of(&self, run: Run) -> Vec<[f64; 2]> {
        let run = run.has("metric", self.metric).has("power", self.power).costs(self.cost);
        serde_json::from_value(run.json()["centers"].clone()).unwrap()
    }
}

#[track_caller]
fn assert_centers(found: &[[f64; 2]], expected: &[[f64; 2]], tolerance: f64, case: &str) {
    let mut pairs = found.as_flattened().iter().zip(expected.as_flattened());
    assert!(found.len() == expected.len() && pairs.all(|(a, b)| (a - b).abs() <= tolerance), "{case}: {found:?}");
}

/// A fit with k = 2 might find the saved centers on its own. These outcomes need the file.
fn assert_limits_k(files: &Folder, fit: &str, saved: &str) {
    files.refuses(&format!("{fit} -k 1 --init {saved}"), &[saved, "2 starting centers"]);
    files.refuses(&format!("{fit} -k 1 --fixed {saved}"), &[saved, "2 fixed"]);
    files.solve(&format!("{fit} -k 3 --effort 0 --sites {saved}")).has("k", 2);
}

fn opens_on_graph(input: &str, saved: &str, names: [&str; 2]) {
    let (files, fit) = (copies(input, saved), format!("graph {input}"));
    for flag in ["--init", "--fixed", "--sites"] {
        let run = files.solve(&format!("{fit} -k 2 --effort 0 {flag} {saved}"));
        run.has("centers", names).has("power", 1.0).costs(10.0);
    }
    assert_limits_k(&files, &fit, saved);
}

const TABLES_AND_ARRAYS: &[&str] = &["csv", "tsv", "npy", "csv.gz", "tsv.gz", "npy.gz"];

#[test]
fn columns_with_odd_names() {
    let (centers, flags) = ([[1.0, 1.0], [14.0, 20.5]], "--columns 1,2");
    Fit { input: "named.csv", flags, medoids: true, metric: "euclidean", power: 3.0, centers, cost: 130.0 }
        .opens("named-centers", TABLES_AND_ARRAYS);
    for saved in TABLES_AND_ARRAYS.iter().map(|format| format!("named-centers.{format}")) {
        let files = copies("named.csv", &saved).with("moved.csv", "other,\"höhe; \"\"m\"\" 5%\",\"=a,b\"\n5,20.5,12\n");
        let run = files.solve(&format!("predict moved.csv --from {saved}"));
        run.has("columns", ["=a,b", "höhe; \"m\" 5%"]).costs(8.0);
    }
}

#[test]
fn columns_without_names() {
    UNNAMED.opens("unnamed-centers", TABLES_AND_ARRAYS);
}

#[test]
fn directions() {
    // Two rows lie on their center, and two at a cosine of 12/13 from theirs.
    let (centers, cost) = ([[-1.0, 0.0], [0.6, 0.8]], 4.0 / 13.0);
    Fit { input: "directions.csv", flags: "", medoids: false, metric: "cosine", power: 2.0, centers, cost }
        .opens("cosine-centers", &["csv", "tsv", "npy"]);
}

#[test]
fn places() {
    // Two rows lie one degree of latitude from their center, and two lie two degrees from theirs.
    let (centers, cost) = ([[-32.0, -70.0], [11.0, 100.0]], 8977.98218);
    Fit { input: "places.csv", flags: "", medoids: true, metric: "geo", power: 1.5, centers, cost }
        .opens("geo-centers", &["csv", "tsv", "npy", "geojson", "geojson.gz"]);
}

#[test]
fn vertices_by_name_and_by_number() {
    for format in ["csv", "tsv", "csv.gz"] {
        opens_on_graph("towns.csv", &format!("towns-centers.{format}"), ["Zürich, HB", "=Depot"]);
        opens_on_graph("numbers.csv", &format!("numbers-centers.{format}"), ["20", "50"]);
    }
}

#[test]
fn checkpoints_of_killed_runs() {
    UNNAMED.opens("killed.checkpoint", &["csv"]);
    opens_on_graph("towns.csv", "killed-graph.checkpoint.csv", ["Zürich, HB", "=Depot"]);
}
