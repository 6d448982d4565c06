//! Saved centers, and `predict`.

use serde_json::json;

use crate::harness::points;

const TOWNS: &str = "name,lon,\"lat, north\"\na,7.1,45.3\nb,7.3,45.1\nc,100.7,13.7\nd,100.1,13.3\ne,100.3,13.9\n";

#[test]
fn predict_moves_no_center() {
    let files = points("2\n5\n16\n").with("c.csv", "0\n20\n");
    files
        .solve("predict p.csv --from c.csv --labels l.csv")
        .costs(45.0)
        .has("centers", [[0.0], [20.0]])
        .has("sizes", [2, 1]);
    assert_eq!(files.read("l.csv"), "0\n0\n1\n");
    files.solve("predict p.csv --from c.csv --power 1").costs(11.0);
}

#[test]
fn saved_centers_read_back_exactly_with_their_settings() {
    for (name, metric) in
        [("c.csv", "euclidean"), ("c.tsv.gz", "cosine"), ("c.npy", "euclidean"), ("c.npy", "geo"), ("c.geojson", "geo")]
    {
        let files = points(TOWNS);
        let fit = files.solve(&format!("fit p.csv -k 2 --power 1.5 --metric {metric} --centers {name}"));
        let predicted = files
            .solve(&format!("predict p.csv --from {name}"))
            .costs(fit.number("cost"))
            .has("power", 1.5)
            .has("metric", metric);
        if metric == "euclidean" {
            predicted.has("centers", fit.json()["centers"].clone());
        }
        let resumed =
            files.solve(&format!("fit p.csv -k 2 --power 1.5 --metric {metric} --init {name} --centers {name}"));
        assert!(resumed.number("cost") <= fit.number("cost") * (1.0 + 1e-9));
    }
}

#[test]
fn the_saved_formats_stay_as_documented() {
    let files = points("\"=a,b\",y\n1,2\n");
    files.solve("fit p.csv -k 1 --centers c.csv");
    assert_eq!(files.read("c.csv"), "# swapmeans-centers=1 metric=euclidean power=2 columns=%3Da%2Cb,y\n1.0,2.0\n");
    let places = points("lat,lon\n0,0\n0,90\n").with("f.csv", "lon,lat\n90,0\n");
    places.solve("fit p.csv -k 1 --metric geo --fixed f.csv --centers c.geojson");
    let saved: serde_json::Value = serde_json::from_str(&places.read("c.geojson")).unwrap();
    assert_eq!(saved["features"][0]["geometry"]["coordinates"][0].as_f64().map(f64::round), Some(90.0));
    assert_eq!(saved["features"][0]["properties"], json!({"cluster": 0}));
}

#[test]
fn predict_follows_the_columns_of_the_fit() {
    let files =
        points("x,y,z\n0,10,5\n2,10,7\n").with("swapped.csv", "Y,other,X\n10,99,4\n").with("lacking.csv", "x,z\n1,2\n");
    files.solve("fit p.csv -k 1 --columns x,y --centers c.csv");
    files.solve("predict swapped.csv --from c.csv").costs(9.0);
    files.solve("predict p.csv --from c.csv --columns y,x").costs(2.0);
    files.refuses("predict lacking.csv --from c.csv", &["lacking.csv", "do not match", "\"y\""]);
    files.solve("predict lacking.csv --from c.csv --columns x,z").costs(64.0).says(&["by their order"]);

    let unnamed = points("0,10,5\n2,10,7\n");
    unnamed.solve("fit p.csv -k 1 --columns 3,1 --centers c.npy");
    unnamed.solve("predict p.csv --from c.npy").costs(4.0).says(&["columns 3, 1"]);
    unnamed.with("plain.csv", "1,2\n").refuses("predict p.csv --from plain.csv", &["3 coordinates"]);
}

#[test]
fn predict_refuses_another_metric_or_a_newer_format() {
    let files = points(TOWNS).with("new.csv", "# swapmeans-centers=99 columns=x\n1\n");
    files.solve("fit p.csv -k 1 --metric geo --centers c.csv");
    files.refuses("predict p.csv --from c.csv --metric euclidean", &["c.csv", "--metric geo"]);
    files.solve("predict p.csv --from c.csv --power 1").says(&["fitted with 2"]);
    files.refuses("predict p.csv --from new.csv", &["new.csv", "newer"]);
}

#[test]
fn saved_centers_with_moved_columns_are_refused() {
    let files = points("1,2\n").with("c.csv", "#2,# swapmeans-centers=1 metric=cosine power=2 columns=#1\n2,1\n");
    files.refuses("predict p.csv --from c.csv", &["c.csv", "line 1", "moved"]);
}

#[test]
fn plain_places_are_matched_by_name() {
    let files = points("lat,lon\n10,120\n").with("c.csv", "longitude,latitude\n120,10\n");
    assert!(files.solve("predict p.csv --from c.csv --metric geo").number("cost") < 1e-9);
}

#[test]
fn centers_may_have_a_plain_header() {
    let files = points("x,\"a,b\"\n1,2\n3,4\n").with("bare.csv", "1,2\n").with("g.csv", "a,b,1\nb,c,1\n");
    for (command, written) in [
        ("fit p.csv", "x,\"a,b\"\n2.0,3.0\n"),
        ("fit bare.csv", "column_1,column_2\n1.0,2.0\n"),
        ("graph g.csv", "vertex\nb\n"),
    ] {
        let cost = files.solve(&format!("{command} -k 1 --centers c.csv --plain-header")).number("cost");
        assert_eq!(files.read("c.csv"), written);
        files.solve(&format!("{command} -k 1 --fixed c.csv")).costs(cost);
    }
    files.refuses("fit p.csv -k 1 --centers c.npy --plain-header", &[".csv or .tsv"]);
}

#[test]
fn lloyd_steps_come_first_and_starting_centers_keep_their_numbers() {
    let files = points("x,y\n0,0\n1,0\n10,0\n11,0\n20,0\n21,0\n").with("start.csv", "x,y\n15,0\n0,0\n1,0\n");
    let fit = "fit p.csv -k 3 --init start.csv";
    let stepped = files.solve(&format!("{fit} --max-iter 1")).has("stopped", "max_iter").has("lloyd_steps", 1);
    stepped.costs(101.0).has("centers", json!([[15.5, 0.0], [0.0, 0.0], [1.0, 0.0]]));
    files.solve(&format!("{fit} --max-iter 9 --tol 0")).has("lloyd_steps", 2).costs(1.5);
    files.run(&format!("{fit} --max-iter 1")).prints(&["1 of Lloyd's algorithm; stopped: max_iter"]);
    files.run(&format!("{fit} --max-iter 1 --power 1")).ends(2).says(&["Lloyd steps", "plain k-means"]);
    files.run("fit p.csv -k 3 --max-iter 1").ends(2).says(&["--init"]);

    let files = files.with("start.csv", "x,y\n20,0\n0,0\n10,0\n");
    files.solve(fit).has("centers", json!([[20.5, 0.0], [0.5, 0.0], [10.5, 0.0]]));
}
