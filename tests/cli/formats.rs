//! Files written by NumPy, pandas, pyarrow, openpyxl and Pillow; the scripts in `tests/fixtures` write them.

use swapmeans::io::ReadOptions;

use crate::harness::{fixture, fixtures, folder, points, read_rows};

const ROWS: [[f64; 2]; 4] = [[1.0, 20.0], [3.0, 24.0], [101.0, 60.0], [105.0, 62.0]];

fn fixtures_of_rows() -> Vec<String> {
    [".", "formats"].into_iter().flat_map(fixtures).filter(|name| name.contains("/rows")).collect()
}

#[test]
fn every_format_gives_the_same_rows() {
    let names = fixtures_of_rows();
    assert!(names.len() > 45);
    for name in names {
        let read = read_rows(&fixture(&name), &ReadOptions::default().metric(swapmeans::Metric::Euclidean));
        assert!(read.as_ref().is_ok_and(|(rows, _)| *rows == ROWS), "{name}: {read:?}");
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
        "formats/flag.bmp",
        "formats/flag.tif",
        "formats/flag.webp",
        "formats/no-data-palette.tif",
        "formats/turned-bands.tif",
        "formats/rows-geo.parquet",
        "formats/rows-geoarrow.parquet",
        "formats/rows-records.npy",
        "formats/rows-sparse.arff",
        "formats/rows-table.json",
        "formats/rows-typed.parquet",
        "formats/rows-wkb.csv",
    ] {
        let (bytes, name) = (std::fs::read(fixture(name)).unwrap(), name.trim_start_matches("formats/"));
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
fn tsplib_coordinates() {
    let instance =
        |count: u32| format!("NAME : two\nDIMENSION : {count}\nNODE_COORD_SECTION\n 1 1.0e+01 5\n 2 14 5\nEOF\n");
    folder().with("t.txt", instance(2)).solve("fit t.txt -k 1").has("centers", [[12.0, 5.0]]);
    folder().with("t.tsp", instance(3)).refuses("fit t.tsp -k 1", &["line 2", "DIMENSION"]);
}

#[test]
fn tsplibs_weights_are_followed_or_refused_by_name() {
    let instance = |kind: &str, sections: &str| {
        folder().with("t", format!("NAME: two\nDIMENSION: 2\nEDGE_WEIGHT_TYPE : {kind}\n{sections}EOF\n"))
    };
    let (nodes, drawn) = ("NODE_COORD_SECTION :\n1 0 0\n2 0 1.30\n", "DISPLAY_DATA_SECTION\n1 0 0\n2 50 50\n");
    let fit = "fit t -k 1 --medoids --power 1";
    instance("EUC_2D", &format!("{drawn}{nodes}")).solve(fit).costs(1.3);
    instance("EUC_3D", "NODE_COORD_SECTION\n1 0 0 0\n2 0 0.3 0.4\n").solve(fit).costs(0.5);
    // A degree and 30 minutes of the equator.
    let kilometres = instance("GEO", nodes).solve(fit).number("cost");
    assert!((kilometres - 166.8).abs() < 0.1, "{kilometres}");
    for kind in ["ATT", "CEIL_2D", "MAN_2D", "MAX_2D", "XRAY1", "SPECIAL", "EXPLICIT"] {
        instance(kind, nodes).refuses(fit, &["line 3", kind, "--metric euclidean"]);
        instance(kind, nodes).solve(&format!("{fit} --metric euclidean")).costs(1.3);
    }
    let explicit = instance("EXPLICIT", &format!("EDGE_WEIGHT_FORMAT: UPPER_ROW\nEDGE_WEIGHT_SECTION\n8\n{drawn}"));
    explicit.refuses(fit, &["EXPLICIT", "swapmeans matrix"]);
    explicit.refuses(&format!("{fit} --metric euclidean"), &["EXPLICIT"]);
}

#[test]
fn npy_headers_as_python_has_written_them() {
    let read = |header: &[u8]| {
        let bytes = [b"\x93NUMPY\x01\x00", &[header.len() as u8, 0][..], header, &[3, 4]].concat();
        folder().with("p.npy", bytes).run("fit p.npy -k 1 --json")
    };
    read(b"{'descr': '|u1', 'fortran_order': False, 'shape': (1L, 2L), }  \n").has("centers", [[3.0, 4.0]]);
    read(b"{\"shape\":(2,),\"fortran_order\":True,\"descr\":\"u1\"}").has("centers", [[3.5]]);
    read(b"{'descr': [('H\xf6he (mL)', '|u1'), (\"it's\", '|u1')], 'fortran_order': False, 'shape': (1,), }")
        .has("columns", ["Höhe (mL)", "it's"]);
    read(b"{'descr': [('at', [('x', '|u1')])], 'fortran_order': False, 'shape': (2,), }").says(&["\"at\" is nested"]);
    read(b"{'descr': '|u1', 'fortran_order': False, 'shape': (-2,), }").ends(1).says(&["header is damaged"]);
    read(&[b'['; 250]).ends(1).says(&["header is damaged"]);
}

#[test]
fn wkb_in_either_flavor_and_byte_order() {
    let (one, two) = ("000000000000f03f", "0000000000000040");
    let read = |cell: &str| read_rows(&points(format!("g\n{cell}\n")).path("p.csv"), &ReadOptions::default());
    let (little, big) = (format!("0101000000{one}{two}"), "00000000013ff00000000000004000000000000000");
    for (cell, count) in [
        (big.to_owned(), 1),
        (format!("01b90b0000{one}{two}{two}{one}"), 1),
        (format!("01010000a0346c0000{one}{two}{two}"), 1),
        (format!("010400000002000000{little}{big}"), 2),
        (format!("010700000002000000{big}010400000001000000{little}"), 2),
    ] {
        let rows = read(&format!("\"{cell}\"")).map(|read| read.0);
        assert!(rows.as_ref().is_ok_and(|rows| *rows == vec![[1.0, 2.0]; count]), "{cell}: {rows:?}");
    }
    let short_part = format!("0104000000010000000101000020{one}{two}");
    assert!(read(&short_part).unwrap_err().contains("not a geometry"));
}

#[test]
fn a_hidden_sheet_is_read_only_when_named() {
    let book = folder().with_fixture("formats/typed.xlsx");
    book.solve("fit typed.xlsx -k 1").has("n", 1).says(&["\"lookup\" (hidden)"]);
    book.solve("fit typed.xlsx -k 1 --sheet lookup").has("n", 20);
}

#[test]
fn one_of_several_arrays_is_named() {
    let files = folder().with_fixture("several.npz");
    files.refuses("fit several.npz -k 2", &["\"x\", \"y\"", "--array"]);
    files.solve("fit several.npz -k 2 --array y").costs(20.0);
    files.refuses("fit several.npz -k 2 --array z", &["no array \"z\""]);
}

#[test]
fn durations_and_ragged_lists_are_no_coordinates() {
    let files = folder().with_fixture("formats/rows-typed.parquet");
    files.solve("fit rows-typed.parquet -k 2").says(&["\"wait\" (durations)", "\"tags\" (lists of unequal length)"]);
    files.refuses("fit rows-typed.parquet -k 2 --columns tags", &["row 2", "earlier ones have 2"]);
    files.solve("fit rows-typed.parquet -k 1 --columns wait --drop-missing").has("n", 3);
}
