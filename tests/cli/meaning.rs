//! What the input says about itself: the globe, the settings of saved centers, and columns that measure nothing.

use swapmeans::io::{PointFile, ReadOptions};
use swapmeans::{Device, Metric, Options};

use crate::harness::{folder, points};

const DEGREE_KM: f64 = 111.195_08;
/// Two places on the equator, 4 degrees apart across the date line.
const ACROSS: &str = "lon,lat\n178,0\n-178,0\n";
const ON_GLOBE: f64 = 8.0 * DEGREE_KM * DEGREE_KM;
const ON_PLANE: f64 = 2.0 * 178.0 * 178.0;

#[test]
fn named_latitudes_and_longitudes_lie_on_the_globe() {
    let spelled_out = ["stop_lon,stop_lat", "Longitude (deg),Latitude (deg)", "latLng.lng,latLng.lat"];
    for header in ["lon,lat", "LNG,LAT", "lon1,lat1", "INTPTLONG,INTPTLAT"].into_iter().chain(spelled_out) {
        let files = points(ACROSS.replace("lon,lat", header));
        files.solve("fit p.csv -k 1").costs(ON_GLOBE).has("metric", "geo").says(&["--metric"]);
        files.solve("fit p.csv -k 1 --columns 1,2").costs(ON_GLOBE);
        files.solve("fit p.csv -k 1 --metric euclidean").costs(ON_PLANE);
        files.solve("fit p.csv -k 1 --standardize").costs(2.0);
    }
    for text in [
        r#"[{"at": {"lng": 178, "lat": 0}}, {"at": {"lng": -178, "lat": 0}}]"#,
        r#"{"type": "MultiPoint", "coordinates": [[178, 0], [-178, 0]]}"#,
        "@relation r\n@attribute lon real\n@attribute lat real\n@data\n178,0\n-178,0\n",
        "g\nSRID=4326;POINT (178 0)\nSRID=4326;POINT (-178 0)\n",
    ] {
        folder().with("p", text).solve("fit p -k 1 --centers c.geojson").costs(ON_GLOBE);
    }
    for header in ["x,y", "Länge,Breite", "long,wide", "longevity,latency", "along,flat", "long_accel,lat_accel"] {
        points(ACROSS.replace("lon,lat", header)).solve("fit p.csv -k 1").costs(ON_PLANE);
    }
    points("lat,lon\n4500000,700000\n").refuses("fit p.csv -k 1", &["line 2", "--metric euclidean"]);
    points("x,y\n1,2\n").refuses("fit p.csv -k 1 --centers c.geojson", &["--metric geo"]);
    let file = PointFile::read(points(ACROSS).path("p.csv"), &ReadOptions::default().infer_metric(true)).unwrap();
    assert_eq!((file.metric(), file.points().unwrap().row(0)), (Metric::Geo, vec![0.0, 178.0]));
}

#[test]
fn a_program_that_fits_in_the_plane_saves_centers_of_the_plane() {
    let saved = "# swapmeans-centers=1 metric=geo power=2 columns=lat,lon\n0,178\n0,-178\n";
    for (text, first) in [(ACROSS, [178.0, 0.0]), (saved, [0.0, 178.0])] {
        let files = points(text);
        let file = PointFile::read(files.path("p.csv"), &ReadOptions::default()).unwrap();
        assert_eq!(file.points().unwrap().row(0), first);
        assert_eq!(file.notes().concat().contains("--metric geo"), text == ACROSS);
        let solution = swapmeans::fit(&file.points().unwrap(), &Options::new(1).device(Device::Cpu)).unwrap();
        file.centers(solution.centers(), 2.0).write(files.path("c.csv")).unwrap().commit().unwrap();
        files.solve("predict p.csv --from c.csv").costs(ON_PLANE).has("metric", "euclidean");
    }
}

#[test]
fn numbers_beside_them_need_a_role() {
    let files = points("zip,lon,lat,beds\n81,178,0,3\n17,-178,0,3\n");
    files.refuses("fit p.csv -k 1", &["\"beds\"", "--columns", "--weights", "--metric"]);
    files.solve("fit p.csv -k 1 --weights beds").costs(3.0 * ON_GLOBE);
    files.solve("fit p.csv -k 1 --demand beds --max-size 9").costs(ON_GLOBE);
    files.solve("fit p.csv -k 1 --columns lon,lat,beds").costs(ON_PLANE).has("d", 3);
    files.solve("fit p.csv -k 1 --standardize").has("d", 3);
    points("from_lat,from_lon,to_lat,to_lon\n1,2,3,4\n").refuses("fit p.csv -k 1", &["\"to_lat\"", "--columns"]);
}

#[test]
fn predict_and_compare_know_the_globe() {
    let files = points(ACROSS).with("named.csv", "longitude,latitude\n180,0\n").with("bare.csv", "0,180\n");
    files.solve("predict p.csv --from named.csv").costs(ON_GLOBE);
    files.solve("predict p.csv --from bare.csv --metric geo").costs(ON_GLOBE);
    points("lat,lon\n0,178\n0,-178\n").with("c.csv", "0,180\n").solve("predict p.csv --from c.csv").costs(ON_GLOBE);
    files.refuses("compare p.csv -k 1", &["geo", "--metric euclidean"]);
    assert_eq!(files.solve("compare p.csv -k 1 --seeds 1 --metric euclidean").json()["methods"][0]["cost"], ON_PLANE);
}

#[test]
fn the_order_of_two_angles_is_never_guessed() {
    let files = points("azimuth,elevation\n2,0\n-2,0\n");
    files.refuses("fit p.csv -k 1 --metric geo", &["--columns LATITUDE,LONGITUDE"]);
    files.solve("fit p.csv -k 1 --metric geo --columns elevation,azimuth --centers c.csv").costs(ON_GLOBE);
    files.solve("predict p.csv --from c.csv").costs(ON_GLOBE);

    let files = points("lon,lat\n10,50\n").with("bare.csv", "10,50\n");
    for command in ["fit p.csv -k 1 --sites bare.csv", "predict p.csv --from bare.csv", "predict bare.csv --from p.csv"]
    {
        files.refuses(command, &["--metric geo"]);
    }
}

#[test]
fn saved_centers_carry_their_metric_power_and_scales() {
    let files = points("a,b\n1,10\n2,70\n6,20\n9,90\n").with("swapped.csv", "b,a\n10,1\n70,2\n20,6\n90,9\n");
    for flags in ["--metric cosine", "--power 1", "--standardize", "--metric geo --columns a,b --power 3"] {
        let first = files.solve(&format!("fit p.csv -k 2 --medoids {flags} --centers c.csv"));
        let order = if flags.contains("geo") { "--columns a,b" } else { "" };
        for role in ["--medoids --init", "--fixed", "--sites"] {
            let again = files.solve(&format!("fit swapped.csv -k 2 {order} {role} c.csv")).costs(first.number("cost"));
            again.has("metric", first.json()["metric"].clone()).has("power", first.number("power"));
        }
        let above = files.solve("fit c.csv -k 1").json();
        assert!(["metric", "power", "scales"].iter().all(|key| above[key] == first.json()[key]), "{above}");
    }
    let scaled = points("# swapmeans-centers=2 metric=euclidean power=1 columns=a scale=2,b scale=5\n0,0\n6,20\n");
    scaled.solve("fit p.csv -k 1").costs(5.0);
    scaled.solve("fit p.csv -k 1 --columns b").costs(4.0);
    let flat = "# swapmeans-centers=1 metric=euclidean power=2 columns=lon,lat\n0,0\n";
    points(ACROSS).with("c.csv", flat).solve("fit p.csv -k 1 --init c.csv").costs(ON_PLANE);
}

#[test]
fn saved_settings_that_disagree_are_not_mixed() {
    let saved = |version: u8, settings: &str| format!("# swapmeans-centers={version} {settings}\n4\n");
    let files = points("x\n1\n7\n")
        .with("means.csv", saved(1, "metric=euclidean power=2 columns=x"))
        .with("medians.csv", saved(1, "metric=euclidean power=1 columns=x"))
        .with("cosine.csv", saved(1, "metric=cosine power=2 columns=x"))
        .with("scaled.csv", saved(2, "metric=euclidean power=2 columns=x scale=2"))
        .with("titled.csv", format!("My centers\n{}", saved(1, "metric=cosine power=2 columns=x")))
        .with("rent.txt", "5\n");
    let fit = "fit p.csv -k 1 --sites means.csv";
    files.refuses(&format!("{fit} --init medians.csv"), &["means.csv", "medians.csv", "--power"]);
    files.solve(&format!("{fit} --init medians.csv --power 1")).costs(6.0).says(&["means.csv", "fitted with 2"]);
    files.refuses(&format!("{fit} --site-cost rent.txt"), &["--site-cost", "--power"]);
    files.refuses(&format!("{fit} --init cosine.csv"), &["means.csv", "--metric euclidean, not cosine"]);
    files.refuses(&format!("{fit} --metric cosine"), &["means.csv", "--metric euclidean, not cosine"]);
    files.refuses(&format!("{fit} --init scaled.csv"), &["scales", "--standardize"]);
    files.solve(&format!("{fit} --init scaled.csv --standardize")).costs(2.0).says(&["scaled.csv"]);
    files.solve("fit cosine.csv -k 1 --metric euclidean").has("centers", [[4.0]]).says(&["--metric cosine"]);
    files.refuses("fit p.csv -k 1 --init titled.csv", &["line 2", "metric"]);
}

#[test]
fn a_sites_own_terms_have_plain_units() {
    let files = points("x,pupils\n0,30\n6,20\n").with("s.csv", "x,rent,seats\n0,7,60\n6,8,60\n");
    files.solve("fit p.csv --columns x --sites s.csv --site-cost rent").costs(13.0).has("power", 1.0);
    files.solve("fit p.csv --columns x --sites s.csv --site-cost rent --power 2").costs(15.0);
    let seated = "fit p.csv -k 1 --weights pupils --sites s.csv --site-capacity seats";
    files.run(seated).ends(2).says(&["--demand"]);
    files.solve(&format!("{seated} --demand pupils")).costs(720.0);
}

/// The number of coordinates in a table with a column of this name and values, and one of measurements.
fn coordinates(name: &str, values: &[u32]) -> u64 {
    let rows = String::from_iter(values.iter().map(|value| format!("{value},0.5\n")));
    let files = points(format!("{name},depth\n{rows}"));
    files.solve("fit p.csv -k 1 --effort 0 --columns 1,2").has("d", 2);
    let run = files.solve("fit p.csv -k 1 --effort 0");
    assert_eq!(run.err.contains("left out column"), run.number("d") == 1.0, "{run:?}");
    run.json()["d"].as_u64().unwrap()
}

#[test]
fn identifiers_are_told_by_name() {
    for name in "Account Number,ACCTNUM,InvoiceNo,Policy No.,c_custkey,date_key,StockCode,postcode,customerid,Phone,\
                 home_phone,Phone2,Tel,mobile_number,Order #,SKU,Kundennummer"
        .split(',')
    {
        assert_eq!(coordinates(name, &[7001, 52, 310]), 1, "{name}");
    }
    for name in "Number of floors,no_of_visits,num_orders,atomic number,lines of code,phone_calls,account length,\
                 turkey,NO,NO2,votes_no,paid,key_presses,orders"
        .split(',')
    {
        assert_eq!(coordinates(name, &[7001, 52, 310]), 2, "{name}");
    }
}

#[test]
fn a_row_counter_is_no_coordinate() {
    let long = Vec::from_iter(1..=900);
    for (name, values, expected) in [
        ("stop", &[1, 2, 3][..], 1),
        ("Point", &[0, 1, 2, 3], 1),
        ("stop", &long, 1),
        ("stop", &[&long[..], &[5]].concat(), 2),
        ("stop", &[1, 2], 2),
        ("stop", &[2, 3, 4], 2),
        ("stop", &[1, 2, 4], 2),
        ("X", &[1, 2, 3], 2),
        ("x1", &[0, 1, 2], 2),
    ] {
        assert_eq!(coordinates(name, values), expected, "{name} {values:?}");
    }
    points("1,5\n2,9\n3,4\n").solve("fit p.csv -k 1").has("d", 2);
    points(",stop,depth\n0,1,5\n1,2,9\n2,3,4\n").solve("fit p.csv -k 1").has("columns", ["depth"]);
    points("depth,stop\n5,1\n9,2\n4,3\n").solve("fit p.csv -k 1").has("d", 2);
    points("stop,w\n1,5\n2,9\n3,4\n").solve("fit p.csv -k 1 --weights w").has("columns", ["stop"]);
    points("stop,lat,lon\n1,0,0\n2,0,2\n3,0,4\n").solve("fit p.csv -k 1").costs(ON_GLOBE);
}

#[test]
fn an_index_of_pandas_is_no_coordinate() {
    for text in [
        ",v\n0.5,1\n70.5,3\n",
        ",,v\na,0,1\nb,40,3\n",
        r#"{"v": {"500": 1, "70": 3}}"#,
        r#"{"500": 1, "70": 3}"#,
        r#"{"schema": {"primaryKey": ["shop"]}, "data": [{"shop": 9, "v": 1}, {"shop": 70, "v": 3}]}"#,
    ] {
        folder().with("p", text).solve("fit p -k 1").costs(2.0).says(&["a row index"]);
    }
}
