//! Files written by NumPy, pandas, pyarrow, openpyxl and Pillow; `tests/fixtures/make.py` writes them.

use swapmeans::io::ReadOptions;

use crate::harness::{fixture, folder, points, read_rows};

const ROWS: [[f64; 2]; 4] = [[1.0, 20.0], [3.0, 24.0], [101.0, 60.0], [105.0, 62.0]];

fn fixtures_of_rows() -> Vec<String> {
    let names = std::fs::read_dir(fixture("")).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    names.filter(|name| name.starts_with("rows")).collect()
}

#[test]
fn every_format_gives_the_same_rows() {
    let names = fixtures_of_rows();
    assert!(names.len() > 25);
    for name in names {
        assert_eq!(read_rows(&fixture(&name), &ReadOptions::default()).unwrap().0, ROWS, "{name}");
    }
}

#[test]
fn a_damaged_file_is_read_or_refused_but_never_a_crash() {
    for name in [
        "rows-f4.npy",
        "rows.fvecs",
        "rows-stored.npz",
        "gap-vectors.parquet",
        "rows-lists.parquet",
        "rows-decimal.parquet",
        "rows-report.xlsx",
        "flag.png",
        "plain.jpg",
    ] {
        let bytes = std::fs::read(fixture(name)).unwrap();
        for at in (0..bytes.len()).step_by(bytes.len() / 150 + 1) {
            let mut flipped = bytes.clone();
            flipped[at] ^= 0x55;
            for damaged in [&flipped[..], &bytes[..at]] {
                let read = read_rows(&folder().with(name, damaged).path(name), &ReadOptions::default());
                assert!(read.err().is_none_or(|message| message.contains(name)), "{name} at {at}");
            }
        }
    }
}

#[test]
fn missing_values_in_binary_formats() {
    for name in ["gap.npy", "gap.parquet", "gap-lists.parquet"] {
        let files = folder().with_fixture(name);
        files.refuses(&format!("fit {name} -k 1"), &[name, "row 2", "--drop-missing"]);
        files.solve(&format!("fit {name} -k 1 --drop-missing --labels l.csv --annotate a.csv")).costs(16.0);
        assert_eq!(files.read("l.csv"), "0\n-1\n0\n");
        assert!(files.read("a.csv").lines().nth(2).unwrap().ends_with(",,"), "{name}");
    }
}

#[test]
fn columns_and_weights_in_binary_formats() {
    let files = folder().with_fixture("rows-f4.npy").with_fixture("weights.npy").with_fixture("gap-lists.parquet");
    files.solve("fit rows-f4.npy -k 2 --columns 1 --weights weights.npy").costs(3.0);
    files.solve("fit gap-lists.parquet -k 1 --weights w --drop-missing").has("centers", [[4.0, 5.0]]);
}

#[test]
fn arrays_that_are_not_points_are_refused() {
    for (name, cause) in [("cube.npy", "3 axes"), ("complex.npy", "c8"), ("ragged.parquet", "row 2")] {
        folder().with_fixture(name).refuses(&format!("fit {name} -k 1"), &[name, cause]);
    }
    folder().with("p.npy", "1,2\n").refuses("fit p.npy -k 1", &["does not start as a .npy"]);
    points([1u8; 500]).refuses("fit p.csv -k 1", &["neither text"]);
}

#[test]
fn sheets_can_be_picked() {
    let book = folder().with_fixture("rows-report.xlsx");
    book.solve("fit rows-report.xlsx -k 2").costs(20.0).says(&["\"Survey\"", "--sheet"]);
    book.solve("fit rows-report.xlsx -k 1 --sheet 1").has("centers", [[2020.0]]);
    book.refuses("fit rows-report.xlsx -k 1 --sheet Data", &["\"Data\"", "\"Survey\""]);
}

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
    files.solve("fit p.geojson -k 1 --weights people").has("centers", [[120.0, 10.0]]).says(&["--metric geo"]);
    let center = &files.solve("fit p.geojson -k 1 --weights people --metric geo").json()["centers"][0];
    assert!((center[0].as_f64().unwrap() - 10.0).abs() < 1e-9, "{center}");
    files.refuses("fit line.geojson -k 1", &["LineString"]);
}

#[test]
fn tsplib_coordinates() {
    let instance =
        |count: u32| format!("NAME : two\nDIMENSION : {count}\nNODE_COORD_SECTION\n 1 1.0e+01 5\n 2 14 5\nEOF\n");
    folder().with("t.txt", instance(2)).solve("fit t.txt -k 1").has("centers", [[12.0, 5.0]]);
    folder().with("t.tsp", instance(3)).refuses("fit t.tsp -k 1", &["line 2", "DIMENSION"]);
}

#[test]
fn an_image_is_quantized() {
    let files = folder().with_fixture("flag.png").with_fixture("plain.jpg").with("p.csv", "1\n");
    files.solve("fit flag.png -k 2 --quantized q.png").costs(16.0).has("n", 6);
    let (red, blue) = ([252.0, 0.0, 0.0], [0.0, 0.0, 102.0]);
    assert_eq!(read_rows(&files.path("q.png"), &ReadOptions::default()).unwrap().0, [red, red, blue, blue, red, blue]);
    let color = &files.solve("fit plain.jpg -k 1").has("n", 32).json()["centers"][0];
    assert!((color[0].as_f64().unwrap() - 200.0).abs() < 3.0, "{color}");
    files.run("fit p.csv -k 1 --quantized q.png").ends(2).says(&["--quantized"]);
}
