//! `-k A..B`.

use serde_json::json;

use crate::harness::{folder, points};

const PAIRS: &str = "0\n2\n50\n52\n100\n102\n";

#[test]
fn the_result_is_that_of_the_best_silhouette() {
    let files = points(PAIRS);
    let run = files.solve("fit p.csv -k 1..6 --centers c.csv --labels l.csv --certify").has("k", 3).costs(6.0);
    let report = run.has("silhouette_sample", json!(null)).json();
    let column =
        |name: &str| json!(report["sweep"].as_array().unwrap().iter().map(|row| &row[name]).collect::<Vec<_>>());
    assert_eq!(column("k"), json!([1, 2, 3, 4, 5, 6]));
    assert_eq!(column("cost"), json!([10006.0, 2506.0, 6.0, 4.0, 2.0, 0.0]));
    // Each row is 2 from its partner. The nearest other pair is 51 away for the two ends, and 49 for the rest.
    let truth = 1.0 - (2.0 * 2.0 / 51.0 + 4.0 * 2.0 / 49.0) / 6.0;
    let silhouettes = column("silhouette");
    assert!((silhouettes[2].as_f64().unwrap() - truth).abs() < 1e-12);
    assert_eq!((&silhouettes[0], &silhouettes[5]), (&json!(null), &json!(0.0)));
    assert!((5.0..=6.0).contains(&report["lower_bound"].as_f64().unwrap()));
    let labels = files.read("l.csv");
    files.solve("predict p.csv --from c.csv --labels l.csv").costs(6.0);
    assert_eq!(files.read("l.csv"), labels);
}

#[test]
fn the_table_and_the_plot_show_every_k() {
    let files = points(PAIRS);
    files.run("fit p.csv -k 1..4 --plot s.svg").ends(0).prints(&["silhouette", "10006           -", "0.9597  best"]);
    let svg = files.read("s.svg");
    assert!(["cost", "silhouette", "k = 3"].iter().all(|word| svg.contains(word)));
    assert_eq!(svg.matches("<circle").count(), 4 + 3);
    files.solve("fit p.csv -k 1..1 --plot s.png").has("k", 1);
}

#[test]
fn a_sampled_silhouette_is_declared() {
    folder().solve("fit --example -k 2..3").has("silhouette_sample", 3000);
    folder().run("fit --example -k 2..3").ends(0).prints(&["a sample of 3000 rows"]);
}

#[test]
fn a_range_must_suit_the_rows_and_the_fixed_centers() {
    let files = points(PAIRS).with("f.csv", "0\n1\n");
    files.refuses("fit p.csv -k 2..7", &["-k 2..7", "number of rows, which is 6"]);
    files.refuses("fit p.csv -k 1..3 --fixed f.csv", &["f.csv", "raise -k"]);
}
