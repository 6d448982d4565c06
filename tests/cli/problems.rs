//! Small problems on points whose best cost is known.

use crate::harness::points;

#[test]
fn precision_survives_offsets_and_scales() {
    points("7000000\n7000002\n7000010\n7000012\n-7000000\n-7000002\n").solve("fit p.csv -k 3").costs(6.0);
    points("0\n2\n9\n11\n30000000000000\n30000000000002\n").solve("fit p.csv -k 3").costs(6.0);
    let small_beside_large = points(format!("-8192\n8192\n{}", "1\n-1\n".repeat(3))).solve("fit p.csv -k 1");
    assert_eq!(small_beside_large.number("cost"), 2.0 * 8192.0 * 8192.0 + 6.0);
}

#[test]
fn k_may_exceed_the_distinct_points() {
    points("4\n4\n9\n9\n9\n").solve("fit p.csv -k 4").costs(0.0).has("k", 2).says(&["distinct"]);
    points("5\n6\n7\n").solve("fit p.csv -k 50").costs(0.0).has("k", 3).says(&["distinct"]);
}

#[test]
fn there_may_be_more_columns_than_rows() {
    let row = |value: &str| [value; 20].join(",") + "\n";
    points(row("0") + &row("2") + &row("50")).solve("fit p.csv -k 2").costs(40.0).has("d", 20);
}

#[test]
fn weights_come_from_a_column_or_a_file() {
    points("x,mass\n0,1\n4,3\n").solve("fit p.csv -k 1 --weights MASS").costs(12.0).has("d", 1);
    points("1,0\n3,4\n").solve("fit p.csv -k 1 --weights 1").costs(12.0);
    points("x,w\n0,1\n2,1\n900,0\n").solve("fit p.csv -k 1 --weights w").costs(2.0).has("n", 3);
    for weights in ["1\n3\n", "id,weight\n7,1\n8,3\n", "1,0\n3,0\n", ",0\n0,1.0\n1,3.0\n"] {
        points("0\n4\n").with("w.txt", weights).solve("fit p.csv -k 1 --weights w.txt").costs(12.0);
    }
}

#[test]
fn bad_weights_are_refused() {
    points("x,w\n0,1\n4,-2\n").refuses("fit p.csv -k 1 --weights w", &["p.csv, line 3", "weight -2"]);
    points("x,w\n0,0\n4,0\n").refuses("fit p.csv -k 1 --weights w", &["p.csv", "zero"]);
    points("x,w\n0,1\n").refuses("fit p.csv -k 1 --weights mass", &["--weights", "\"mass\"", "\"w\""]);
    points("0\n4\n").with("w.txt", "1\n-1\n").refuses("fit p.csv -k 1 --weights w.txt", &["w.txt, line 2", "negative"]);
    points("0\n4\n").with("w.txt", "1\n").refuses("fit p.csv -k 1 --weights w.txt", &["w.txt", "1 weight", "2 rows"]);
}

#[test]
fn a_bad_start_is_escaped() {
    let line = || points("0\n2\n30\n32\n60\n62\n");
    line().with("c.csv", "0\n2\n46\n").solve("fit p.csv -k 3 --init c.csv").costs(6.0);
    line().with("c.csv", "1\n31\n9000\n").solve("fit p.csv -k 3 --init c.csv").costs(6.0);
}

#[test]
fn any_power_from_one_up() {
    points("0,0\n6,0\n0,8\n6,8\n").solve("fit p.csv -k 1 --power 1").costs(20.0).has("power", 1.0);
    points("x,y,w\n1,1,9\n6,13,1\n1,-3,2\n").solve("fit p.csv -k 1 --power 1 --weights w").costs(21.0);
    points("0\n4\n70\n76\n").solve("fit p.csv -k 2 --power 3").costs(70.0);
}

#[test]
fn the_opening_cost_sets_the_number_of_centers() {
    let pairs = points("0\n2\n20\n22\n");
    pairs.solve("fit p.csv --opening-cost 0.5").costs(2.0).has("k", 4);
    pairs.solve("fit p.csv --opening-cost 10").costs(24.0).has("k", 2);
    pairs.solve("fit p.csv --opening-cost 1000").costs(1404.0).has("k", 1);
    pairs.solve("fit p.csv --opening-cost 0.5 -k 2").costs(5.0).has("k", 2);
}

#[test]
fn centers_can_be_held_to_sites_or_fixed() {
    let line = points("0\n2\n4\n20\n22\n24\n").with("s.csv", "-9\n3\n12\n25\n").with("f.csv", "4\n");
    line.solve("fit p.csv -k 2 --sites s.csv").costs(46.0);
    line.solve("fit p.csv -k 2 --power 1 --medoids --fixed f.csv").costs(10.0).has("k", 2);
    line.refuses("fit p.csv -k 2 --fixed s.csv", &["s.csv", "4 fixed centers", "-k"]);
    line.refuses("fit p.csv -k 2 --init s.csv", &["s.csv", "4 starting centers"]);
}

#[test]
fn larger_swaps_leave_a_local_optimum_of_smaller_ones() {
    // Brute force: no single swap lowers the start's cost of 29, and the optimum is 24.
    let line = points("5\n6\n9\n15\n19\n25\n30\n46\n").with("c.csv", "6\n15\n30\n");
    let args = "fit p.csv -k 3 --power 1 --medoids --init c.csv --effort 0 --exhaustive";
    line.solve(&format!("{args} --swap-size 2")).costs(29.0).has("stopped", "local-optimum");
    line.solve(&format!("{args} --swap-size 4 --delta 0.01")).costs(24.0);
}

#[test]
fn a_certificate_is_reported() {
    let pairs = points("0\n2\n20\n22\n");
    let bound = pairs.solve("fit p.csv -k 2 --medoids --certify --bound-memory 10M").costs(8.0).number("lower_bound");
    assert!(bound > 7.0 && bound <= 8.0, "{bound}");
    pairs.run("fit p.csv -k 2 --medoids --certify").ends(0).prints(&["proof"]);
}

#[test]
fn places_are_measured_on_the_globe() {
    const DEGREE_KM: f64 = 6371.0088 * std::f64::consts::PI / 180.0;
    let geo = "fit p.csv -k 1 --power 1 --metric geo";
    points("Longitude,Latitude\n179,0\n-179,0\n").solve(geo).costs(2.0 * DEGREE_KM).has("metric", "geo");
    points("stop_lat,people,stop_lon\n89,5,0\n89,7,180\n").solve(geo).costs(2.0 * DEGREE_KM);
    points("0,10\n0,13\n").solve(geo).costs(3.0 * DEGREE_KM).says(&["as latitude"]);
    points("10,20\n120,30\n").refuses(geo, &["line 2", "latitude 120", "--columns"]);
    points("lat,lon\n10,400\n").refuses(geo, &["line 2", "longitude 400"]);
    points("1,2,3\n").refuses(geo, &["two columns"]);
}

#[test]
fn cosine_sees_only_directions() {
    points("1,0\n9,0\n0,2\n0,5\n").solve("fit p.csv -k 2 --metric cosine").costs(0.0);
    points("1,0\n0,0\n").refuses("fit p.csv -k 1 --metric cosine", &["p.csv, line 2", "zeros"]);
}

#[test]
fn the_gpu_is_used_on_request_or_the_error_says_why_not() {
    let folder = points("0\n1\n10\n11\n30\n31\n").with("start.csv", "0\n1\n20\n");
    let args = "fit p.csv -k 3 --init start.csv --effort 0.1 --device gpu";
    if swapmeans::devices().is_empty() {
        return folder.refuses(args, &["GPU"]);
    }
    let json = folder.solve(args).costs(1.5).has("device", "gpu").json().clone();
    assert_eq!(json["swaps"]["tried_on_gpu"], json["swaps"]["tried"]);
    assert!(["up", "down", "waits"].iter().all(|name| json["traffic"][name].as_u64() > Some(0)), "{json}");
    assert!(folder.solve("fit p.csv -k 3").has("device", "cpu").json().get("traffic").unwrap().is_null());
    let without = folder.command(args).env("WGPU_ADAPTER_NAME", "no such adapter").output().unwrap();
    assert_eq!(without.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&without.stderr).contains("no GPU can be used"));
}
