//! `--standardize`, and the note that suggests it.

use crate::harness::points;

/// The standard deviations are 20 and 8164.97. Standardized, the best two clusters are the ages.
const PEOPLE: &str = "age,income\n20,30000\n20,40000\n20,50000\n60,30000\n60,40000\n60,50000\n";

#[test]
fn the_cost_is_in_standard_units_and_the_centers_in_the_users() {
    let files = points(PEOPLE)
        .with("s.csv", "income,age\n40000,20\n40000,60\n30000,40\n")
        .with("f.csv", "40,40000\n")
        .with("i.csv", "25,39000\n55,41000\n");
    let run = files.solve("fit p.csv -k 2 --standardize").costs(6.0);
    let mut centers: Vec<[f64; 2]> = serde_json::from_value(run.json()["centers"].clone()).unwrap();
    centers.sort_by(|a, b| a[0].total_cmp(&b[0]));
    assert_eq!(centers.concat().iter().map(|value| value.round()).collect::<Vec<_>>(), [20.0, 4e4, 60.0, 4e4]);
    files.solve("fit p.csv -k 2 --standardize --sites s.csv").costs(6.0);
    files.solve("fit p.csv -k 2 --standardize --init i.csv --effort 0").costs(6.0);
    files.solve("fit p.csv -k 2 --standardize --medoids --certify").costs(6.0).has("stopped", "optimal");
    files.solve("fit p.csv -k 1 --standardize --fixed f.csv").costs(12.0).has("centers", [[40.0, 40000.0]]);
    let compared = files.solve("compare p.csv -k 1 --seeds 1 --standardize").json();
    assert!(
        compared["methods"].as_array().unwrap().iter().all(|method| method["cost"].as_f64().unwrap().round() == 12.0)
    );
}

#[test]
fn weights_count_as_copies_and_a_constant_column_as_nothing() {
    // The row of weight 0 is the only one that makes `b` vary.
    let files = points("a,b,w\n9,1e300,0\n0,0.1,3\n4,0.1,1\n").with("new.csv", "a,b\n4,-500\n");
    let run = files.solve("fit p.csv -k 1 --weights w --standardize --centers c.csv").costs(4.0);
    assert_eq!(run.has("scales", [3f64.sqrt(), 0.0]).json()["centers"][0][1], 0.1);
    files.solve("predict new.csv --from c.csv").costs(3.0);
}

#[test]
fn units_at_the_limits_of_floats_change_nothing() {
    let rows = "1e300,1e-310\n1e300,3e-310\n-1e300,1e-310\n-1e300,3e-310\n";
    let files = points(rows).with("far.csv", "0,1e10\n");
    files.solve("fit p.csv -k 2 --standardize --centers c.csv").costs(4.0);
    files.refuses("predict far.csv --from c.csv", &["too large", "scales"]);
}

#[test]
fn predict_applies_the_saved_scales() {
    // Unscaled, the new row would be nearer to the old and rich.
    let files = points("age,income\n20,30000\n60,50000\n").with("new.csv", "income,age\n42000,20\n");
    for name in ["c.csv", "c.tsv.gz", "c.npy"] {
        files.solve(&format!("fit p.csv -k 2 --standardize --fixed p.csv --centers {name}"));
        files
            .solve(&format!("predict new.csv --from {name}"))
            .costs(1.44)
            .has("sizes", [1, 0])
            .has("scales", [20.0, 1e4]);
    }
    let stamp = "# swapmeans-centers=2 metric=euclidean power=2 columns=age scale=20.0,income scale=10000.0";
    assert_eq!(files.read("c.csv"), format!("{stamp}\n20.0,30000.0\n60.0,50000.0\n"));
    files.solve("fit new.csv -k 2 --init c.csv").costs(0.0);
}

#[test]
fn damaged_scales_are_refused() {
    for columns in ["a scale=2,b", "a scale=2,b scale=-1", "a scale=2,b scale=inf", "a scale=2"] {
        let files = points("1,2\n").with("c.csv", format!("# swapmeans-centers=2 columns={columns}\n0,0\n"));
        files.refuses("predict p.csv --from c.csv", &["c.csv", "scale"]);
    }
    let titled = points("1\n").with("c.csv", "sep=,\n# swapmeans-centers=2 columns=a scale=2\n0\n");
    titled.refuses("predict p.csv --from c.csv", &["c.csv", "line 2", "scales"]);
}

#[test]
fn a_column_that_outweighs_the_others_gets_a_note() {
    points(PEOPLE).solve("fit p.csv -k 2").says(&["\"income\"", "--standardize"]);
    for (rows, flags) in [
        (PEOPLE, "--standardize"),
        (PEOPLE, "--metric cosine"),
        ("0,7\n1000,7\n", ""),
        ("0,0\n3,1\n", ""),
        ("0\n9\n", ""),
    ] {
        assert_eq!(points(rows).solve(&format!("fit p.csv -k 1 {flags}")).err, "");
    }
}
