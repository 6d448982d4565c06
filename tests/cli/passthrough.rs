//! What `--annotate` passes through comes back as it was.

use crate::harness::folder;

/// The annotated rows of a file, less the two columns that were added.
#[track_caller]
fn annotated(name: &str, content: impl AsRef<[u8]>) -> String {
    let files = folder().with(name, content);
    files.solve(&format!("fit {name} -k 1 --annotate a.csv --columns 1"));
    let text = files.read("a.csv");
    let is_ours = |cell: &str| cell == "distance" || cell.contains('.') && cell.parse::<f64>().is_ok();
    let own = |line: &str| {
        line.rsplitn(3, ',').nth(2).filter(|_| line.rsplit(',').next().is_some_and(is_ours)).map(String::from)
    };
    Vec::from_iter(text.split('\n').map(|line| own(line).unwrap_or(line.into()))).join("\n")
}

#[track_caller]
fn of_fixture(name: &str) -> String {
    annotated(name, std::fs::read(crate::harness::fixture("formats").join(name)).unwrap())
}

#[test]
fn parquet_keeps_every_digit() {
    let expected = "x,seen,zoned,wait,day,key,price,note,tags\n\
        0.1,2020-01-31 12:00:01.123456789,2020-01-31 12:00:01.123000+00:00,00:00:01.500000,1969-12-31,\
        00000000-0000-0000-0000-0000000000ff,-0.05,\"two\nlines, \"\"quoted\"\"\",\"[\"\"a\"\"]\"\n\
        2,,2020-01-31 00:00:00+00:00,-00:00:02,,,12345678901234567890.10,NA,[]\n";
    assert_eq!(of_fixture("typed.parquet"), expected);
    assert_eq!(of_fixture("int96.parquet"), "x,seen\n0.1,2020-01-31 12:00:01.123456789\n2,\n");
    assert_eq!(
        of_fixture("duckdb.parquet"),
        "x,k,wait\n1.5,00000000-0000-0000-0000-0000000000ff,0 months 0 days 01:30:00\n"
    );
    assert!(of_fixture("rows-geo.parquet").contains("\n5,POINT (1 20),"));
}

#[test]
fn workbooks_keep_durations_and_times() {
    assert_eq!(
        of_fixture("typed.xlsx"),
        "x,wait,day,at,seen\n1,26:00:05,2020-01-31,08:30:00,2020-01-31 12:00:01.250000\n"
    );
}

#[test]
fn records_keep_their_fields() {
    let files = folder().with_fixture("formats/rows-records.npy");
    files.solve("fit rows-records.npy -k 4 --annotate a.csv");
    assert!(files.read("a.csv").contains("\n\"Bra, old\",3,2020-01-31 12:00:01,24.0,00:00:01.500000,"));
}

#[test]
fn features_keep_their_ids_and_heights() {
    let feature = r#"{"type":"Feature","id":"way/7","properties":{"id":123456789012345678901,"f":1.10},
        "geometry":{"type":"Point","coordinates":[1.5,2,30]}}"#;
    assert_eq!(
        annotated("p.geojson", feature),
        "longitude,latitude,id,f,id_2,height\n1.5,2,123456789012345678901,1.10,way/7,30\n"
    );
}

#[test]
fn any_text_comes_back_from_any_format() {
    const PIECES: [&str; 16] = ["a", "é", " ", ",", ";", "\"", "'", "\n", "\t", "#", "%", "\\", "NA", "007", "{", "]"];
    let mut rng = fastrand::Rng::with_seed(5);
    for _ in 0..25 {
        let text = |_| String::from_iter((0..rng.usize(1..6)).map(|_| rng.choice(PIECES).unwrap())) + "z";
        let texts = Vec::from_iter((0..6).map(text));
        let rows = |row: &dyn Fn(&str) -> String| String::from_iter(texts.iter().map(|text| row(text) + "\n"));
        let in_csv = |text: &str| format!("\"{}\"", text.replace('"', "\"\""));
        let is_plain = |text: &str| !text.contains([',', ';', '\t', '"', '\n']) && !text.starts_with(['#', '%', ' ']);
        let expected = "x,t\n".to_owned()
            + &rows(&|text| format!("1,{}", if is_plain(text) { text.into() } else { in_csv(text) }));
        let in_arff = |text: &str| text.replace('\\', "\\\\").replace('\'', "\\'").replace('\n', "\\n");
        let arff = "@relation r\n@attribute x real\n@attribute t string\n@data\n";
        for (name, content) in [
            ("p.csv", "x,t\n".to_owned() + &rows(&|text| format!("1,{}", in_csv(text)))),
            ("p.jsonl", rows(&|text| serde_json::json!({"x": 1, "t": text}).to_string())),
            ("p.arff", arff.to_owned() + &rows(&|text| format!("1,'{}'", in_arff(text)))),
        ] {
            assert_eq!(annotated(name, &content), expected, "{content}");
        }
    }
}
