//! Ordinary files that are more than a table of numbers: frames, counts, preambles, rows of zeros and formulas.

use crate::harness::{folder, points};

#[test]
fn pandas_saves_json_by_columns() {
    let json = |text: &str| folder().with("p.json", text);
    let gap = json(r#"{"a": {"0": 1, "1": null, "2": 5}, "b": {"0": 2, "1": 2, "2": 4}}"#);
    gap.refuses("fit p.json -k 1", &["row 2", "\"a\""]);
    gap.solve("fit p.json -k 1 --drop-missing").has("centers", [[3.0, 3.0]]);
    let named = json(r#"{"a": {"ash": 1, "elm": 2, "fir": 6}, "b": {"ash": 0, "elm": 0, "fir": 3}}"#);
    named.solve("fit p.json -k 1 --annotate a.csv").has("centers", [[3.0, 1.0]]);
    assert!(named.read("a.csv").contains("\nelm,2,0,0,"));
    for by_rows in
        [r#"{"0": {"a": 1, "b": 2, "c": 3}, "1": {"a": 3, "b": 4, "c": 5}}"#, r#"{"ash": {"a": 1}, "elm": {"a": 3}}"#]
    {
        json(by_rows).refuses("fit p.json -k 1", &["laid out by columns or keys"]);
    }
}

#[test]
fn a_count_may_stand_above_the_points() {
    for count in ["3\n", "3 2\n", "3,\r\n", "\n3\n\n"] {
        for rows in ["0.5 1.5\n1.5 1.5\n4.0 4.5\n", "0.5,1.5\n1.5,1.5\n4.0,4.5\n"] {
            let files = folder().with("p.txt", format!("{count}{rows}"));
            files.solve("fit p.txt -k 1").has("centers", [[2.0, 2.5]]).says(&["skipped 1 line above"]);
        }
    }
    points("5\n1 2\n3 4\n").refuses("fit p.csv -k 1", &["line 1", "--skip-lines"]);
    points("2\n1.5\n7.5\n").solve("fit p.csv -k 1").has("n", 3);
    points("2 2\n1 5\n7 3\n").solve("fit p.csv -k 1").has("n", 3);
}

#[test]
fn skipped_lines_keep_their_numbers() {
    const PREAMBLE: &str = "depot \"north\r\n7 7\r\n\r\n";
    let files = points(format!("{PREAMBLE}x,y\n1,0\n5,0\n"))
        .with("w.txt", "3\n1\n")
        .with("bad.csv", format!("{PREAMBLE}x,y\n1,0\n2,0\n5,oops\n"))
        .with("g.txt", format!("{PREAMBLE}a b 2\nb c 5\n"))
        .with("m.csv", format!("{PREAMBLE},a,b\na,0,4\nb,3,0\n"));
    files.solve("fit p.csv -k 1 --skip-lines 3 --weights w.txt --centers c.npy --annotate a.csv").costs(12.0);
    assert!(files.read("a.csv").starts_with("x,y,cluster,distance\n1,0,0,"));
    files.solve("predict p.csv --skip-lines 3 --from c.npy").costs(10.0);
    files.solve("graph g.txt -k 1 --skip-lines 3").costs(7.0);
    files.solve("matrix m.csv -k 1 --skip-lines 3").costs(3.0);
    files.refuses("fit bad.csv -k 1 --skip-lines 3", &["line 7", "oops"]);
    files.refuses("fit p.csv -k 1 --skip-lines 6", &["nothing is left"]);
    files.refuses("fit c.npy -k 1 --skip-lines 1", &["c.npy", "--skip-lines"]);
}

#[test]
fn a_row_of_zeros_is_missing_under_cosine() {
    for text in [
        "3,0\n0,0\n0,5\n",
        "[[3, 0], [0, 0], [0, 5]]",
        "%%MatrixMarket matrix coordinate real general\n3 2 2\n1 1 3\n3 2 5\n",
    ] {
        let files = folder().with("p", text);
        files.refuses("fit p -k 1 --metric cosine", &["all zeros", "--drop-missing"]);
        let run = files.solve("fit p -k 1 --metric cosine --drop-missing --labels l.csv");
        run.costs(4.0 - 2.0 * 2f64.sqrt()).says(&["skipped 1 row", "zeros"]);
        assert_eq!(files.read("l.csv"), "0\n-1\n0\n");
    }
}

/// Below a title, `a` holds 1 and 4, and `b` the `formulas`.
fn workbook(formulas: [&str; 2], settings: &str) -> Vec<u8> {
    use std::io::Write;
    let text = |place: &str, text: &str| format!(r#"<c r="{place}" t="inlineStr"><is><t>{text}</t></is></c>"#);
    let [first, second] = formulas;
    let sheet = format!(
        r#"<worksheet><sheetData><row><c r="A1"><v>8</v></c><c r="B1"><v>8</v></c></row><row>{}{}</row>
        <row><c r="A3"><v>1</v></c><c r="B3">{first}</c></row><row><c r="A4"><v>4</v></c><c r="B4">{second}</c></row>
        </sheetData></worksheet>"#,
        text("A2", "a"),
        text("B2", "b")
    );
    let book = format!(r#"<workbook><sheets><sheet name="s" r:id="r"/></sheets><calcPr {settings}/></workbook>"#);
    let link = |kind: &str, target: &str| {
        let kind = format!("http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}");
        format!(r#"<Relationships><Relationship Id="r" Type="{kind}" Target="{target}"/></Relationships>"#)
    };
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, content) in [
        ("_rels/.rels", link("officeDocument", "xl/workbook.xml")),
        ("xl/_rels/workbook.xml.rels", link("worksheet", "worksheets/s.xml")),
        ("xl/workbook.xml", book),
        ("xl/worksheets/s.xml", sheet),
    ] {
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(content.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

#[test]
fn a_formula_that_was_never_worked_out_is_no_number() {
    let (stale, fit) = (r#"fullCalcOnLoad="1""#, "fit p.xlsx -k 1 --skip-lines 1");
    let [empty, zero, three] = ["<f>A3-1</f><v/>", "<f>A3-1</f><v>0</v>", "<f>A4-1</f><v>3</v>"];
    for (formulas, settings) in [([empty; 2], ""), ([empty, three], ""), ([zero; 2], stale)] {
        let files = folder().with("p.xlsx", workbook(formulas, settings));
        files.refuses(&format!("{fit} --drop-missing"), &["row 3", "\"b\"", "formula"]);
        files.solve(&format!("{fit} --columns a")).costs(4.5);
    }
    folder().with("p.xlsx", workbook([zero, three], stale)).solve(fit).costs(9.0);
    folder().with("p.xlsx", workbook([zero; 2], "")).solve(fit).costs(4.5);
}

#[test]
fn weights_are_no_coordinates_where_every_list_is_empty() {
    points("w,vector\n1,[]\n2,[]\n")
        .refuses("fit p.csv -k 1 --weights w --drop-missing", &["every row has a missing value"]);
}
