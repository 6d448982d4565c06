//! What a Parquet file says about its own columns, and parts whose columns differ.

use crate::harness::{Folder, fixture, folder};

#[test]
fn a_pandas_index_is_no_coordinate_unless_named() {
    let files = folder().with_fixture("formats/rows-indexed.parquet");
    let notes = ["\"shelf\" (a row index)", "\"depth\" (a row index)", "--columns"];
    files.solve("fit rows-indexed.parquet -k 2").costs(20.0).says(&notes);
    files.solve("fit rows-indexed.parquet -k 1 --columns shelf,x").has("centers", [[2431.0, 52.5]]);
}

#[test]
fn maps_and_lists_of_records_are_no_points_unless_named() {
    let files = folder().with_fixture("formats/rows-nested.parquet");
    let notes = ["\"scores.value\" (a map)", "\"stops.km\" (lists of records)", "\"fees\" (lists of records)"];
    files.solve("fit rows-nested.parquet -k 2 --annotate a.csv").costs(20.0).says(&notes);
    assert!(files.read("a.csv").starts_with("x,scores,stops,fees,y,cluster"));
    files.solve("fit rows-nested.parquet -k 1 --columns stops.km").has("centers", [[2.5, 5.0]]);
    files.solve("fit rows-nested.parquet -k 1 --columns fees").has("centers", [[9.0]]);
    files.refuses("fit rows-nested.parquet -k 1 --columns x,fees", &["holds lists"]);
}

#[test]
fn a_page_must_match_its_checksum() {
    let mut bytes = std::fs::read(fixture("formats/rows-summed.parquet")).unwrap();
    let value = bytes.windows(8).position(|value| value == 101f64.to_le_bytes()).unwrap();
    bytes[value + 5] ^= 1;
    let files = folder().with("p.parquet", bytes);
    files.refuses("fit p.parquet -k 1", &["p.parquet", "checksum"]);
    files.refuses("graph p.parquet -k 1", &["p.parquet", "checksum"]);
}

#[test]
fn a_geometry_is_in_the_system_that_its_type_names() {
    let files = folder().with_fixture("formats/systems.parquet");
    let fit = |column: &str| format!("fit systems.parquet -k 1 --medoids --power 1 --columns {column}");
    for (column, system) in [("coded", "27700"), ("numbered", "25833"), ("inline", "Harbor"), ("keyed", "Mine")] {
        files.refuses(&format!("{} --metric geo", fit(column)), &["projected", system]);
        files.solve(&fit(column)).costs(2.0);
    }
    files.solve(&fit("unknown")).costs(2.0).says(&["--metric geo"]);
    // Two degrees of the equator.
    for column in ["unknown --metric geo", "plain", "round"] {
        let kilometres = files.solve(&fit(column)).number("cost");
        assert!((kilometres - 222.4).abs() < 0.1, "{column}: {kilometres}");
    }
}

/// A folder `parts` with these fixtures, in this order.
fn parts(names: &[&str]) -> Folder {
    let files = folder();
    std::fs::create_dir(files.path("parts")).unwrap();
    (0..).zip(names).fold(files, |files, (number, name)| {
        files.with(
            &format!("parts/{number}.parquet"),
            std::fs::read(fixture(&format!("formats/part-{name}.parquet"))).unwrap(),
        )
    })
}

#[test]
fn parts_need_agree_only_in_the_names_of_the_columns_used() {
    let files = parts(&["empty", "whole", "empty", "moved"]);
    let run = files.solve("fit parts -k 4 --annotate a.csv").says(&["\"note\" (text)", "\"lang\" (text)"]);
    run.has("centers", [[1.0, 20.0], [3.0, 24.0], [101.5, 60.1], [105.0, 62.0]]);
    let annotated = files.read("a.csv");
    assert!(annotated.starts_with("x,y,note,lang,cluster,distance\n1,20,,,") && annotated.contains("\n105,62,b,de,"));

    let wider = parts(&["whole", "wider"]);
    wider.refuses("fit parts -k 1", &["0.parquet", "\"z\" is missing here", "--columns"]);
    wider.refuses("fit parts -k 1 --columns x --weights z --drop-missing", &["0.parquet", "\"z\" is missing here"]);
    wider.solve("fit parts -k 1 --columns x").has("centers", [[3.0]]);
    parts(&["worded", "whole"]).refuses("fit parts -k 1", &["0.parquet", "\"x\" holds no numbers here"]);
    parts(&["empty", "empty"]).refuses("fit parts -k 1", &["no rows"]);
}
