//! Points in GeoJSON, in a column of geometries and in GeoParquet.

use crate::harness::{folder, points};

#[test]
fn geojson_points_with_their_properties() {
    let feature = |position: &str, people: u32| {
        format!(
            r#"{{"type":"Feature","properties":{{"people":{people}}},"geometry":{{"type":"Point","coordinates":{position}}}}}"#
        )
    };
    let collection = format!(
        r#"{{"type":"FeatureCollection","features":[{},{}]}}"#,
        feature("[120,10,55]", 1),
        feature("[7,45]", 0)
    );
    let files = folder()
        .with("p.geojson", collection)
        .with("line.geojson", r#"{"type":"LineString","coordinates":[[0,0],[1,1]]}"#);
    files.solve("fit p.geojson -k 1 --weights people --metric euclidean").has("centers", [[120.0, 10.0]]);
    let center = &files.solve("fit p.geojson -k 1 --weights people").json()["centers"][0];
    assert!((center[0].as_f64().unwrap() - 10.0).abs() < 1e-9, "{center}");
    files.refuses("fit line.geojson -k 1", &["LineString"]);
}

#[test]
fn a_geometry_holds_the_coordinates() {
    let table = points("shape;people\nPOINT (1.234 0);1,5\npoint(3.234 0);0,5\nPOINT EMPTY;0\n");
    table.refuses("fit p.csv -k 1", &["line 4", "--drop-missing"]);
    let run = table.solve("fit p.csv -k 1 --drop-missing --weights people --annotate a.csv --centers c.csv");
    run.costs(1.5).has("columns", ["x", "y"]);
    assert!(table.read("a.csv").starts_with("shape,people,cluster,distance\nPOINT (1.234 0),\"1,5\",0,"));
    table.solve("predict p.csv --from c.csv --drop-missing").costs(2.5);
    table.solve("fit p.csv -k 1 --columns people").has("n", 3);
    points("lat,lon,wkt\n45,7,POINT (7 45)\n").solve("fit p.csv -k 1").has("columns", ["lat", "lon"]);
    points("town,wkt\nAlba,POINT (1 2)\n").solve("fit p.csv -k 1").has("centers", [[1.0, 2.0]]);
    points("wkt\nPOINT (1 2)\nPOINT (3 4)\nPOINT (5 x)\n").refuses("fit p.csv -k 1", &["line 4", "not a geometry"]);
}

#[test]
fn other_shapes_are_no_points() {
    let files = folder().with_fixture("formats/areas.parquet");
    files.solve("fit areas.parquet -k 2").costs(0.0).says(&["\"geometry\" (lines or areas)"]);
    files.refuses("fit areas.parquet -k 1 --columns geometry", &["row 1", "polygon"]);
    points("wkt\n\"LINESTRING (0 0, 1 1)\"\n").refuses("fit p.csv -k 1", &["line 2", "LINESTRING"]);
    points("g,n\nPOINT (1 2),1\nPOINT (1 2),1\nPOINT (3 4) POINT (9 9),1\n").refuses("fit p.csv -k 1", &["line 4"]);
    points("g\nSRID=4326;POINT (1 2)\nSRID=3857;POINT (1 2)\n").refuses("fit p.csv -k 1", &["line 3", "3857"]);
}

#[test]
fn a_longitude_is_matched_with_x() {
    let files = points("g\nPOINT (10 45)\nPOINT (11 46)\n").with("s.csv", "lat,lon\n45,10\n46,11\n");
    files.solve("fit p.csv -k 2 --sites s.csv").costs(0.0).says(&["by their axes"]);
    files.refuses("predict s.csv --from p.csv", &["--metric geo", "--metric euclidean"]);
    files.solve("predict s.csv --from p.csv --metric euclidean").costs(0.0);
}

#[test]
fn heights_are_left_out_unless_named() {
    let files = points("wkt\nPOINT Z (0 0 0)\nPOINT Z (2 0 10)\n")
        .with("p.geojson", r#"{"type":"MultiPoint","coordinates":[[0,0,0],[2,0,10]]}"#);
    for (name, axes) in [("p.csv", "x,y"), ("p.geojson", "longitude,latitude")] {
        files
            .solve(&format!("fit {name} -k 1 --metric euclidean"))
            .costs(2.0)
            .says(&["\"height\" (heights)", "--columns"]);
        files.solve(&format!("fit {name} -k 1 --columns {axes},height --centers c.csv")).costs(52.0);
        files.solve(&format!("predict {name} --from c.csv")).costs(52.0);
    }
}

#[test]
fn a_projected_system_is_not_in_degrees() {
    let files = points("wkt\nSRID=27700;POINT (10 20)\n")
        .with_fixture("formats/utm.parquet")
        .with_fixture("formats/mercator.geojson");
    for (name, system) in [("p.csv", "27700"), ("utm.parquet", "UTM zone 32N"), ("mercator.geojson", "3857")] {
        files.refuses(&format!("fit {name} -k 1 --metric geo"), &[name, system, "leave out --metric geo"]);
        assert!(!files.solve(&format!("fit {name} -k 1")).err.contains("--metric geo"));
    }
    folder().with_fixture("formats/rows-geoarrow.parquet").solve("fit rows-geoarrow.parquet -k 2 --metric geo");
}

#[test]
fn the_points_of_a_feature_share_its_weight() {
    let files = points("wkt,people\n\"MULTIPOINT ((0 0), (2 0))\",6\nPOINT (10 0),3\nPOINT (7 x),1\n");
    files.refuses("fit p.csv -k 1", &["line 4"]);
    let files = points(files.read("p.csv").replace("POINT (7 x),1\n", ""));
    files.solve("fit p.csv -k 1 --weights people").has("centers", [[4.0, 0.0]]).says(&["1 MultiPoint", "equally"]);
}

#[test]
fn centers_have_the_longitudes_of_the_input() {
    for (rows, longitude) in
        [("0,340\n0,350\n", 345.0), ("0,-20\n0,-10\n", -15.0), ("0,350\n0,10\n", 0.0), ("0,170\n0,200\n", 185.0)]
    {
        let center = &points(format!("lat,lon\n{rows}")).solve("fit p.csv -k 1 --metric geo").json()["centers"][0];
        assert!((center[1].as_f64().unwrap() - longitude).abs() < 1e-6, "{rows}: {center}");
    }
}
