//! One table, saved in all the ways that people save it, and the tables that must be refused.

use swapmeans::io::ReadOptions;

use crate::harness::{folder, points, read_rows};

const ROWS: [[f64; 2]; 3] = [[1250.5, -3.0], [7.0, 0.25], [-40.75, 12000.0]];

/// Returns the notes.
#[track_caller]
fn reads_as_rows(content: impl AsRef<[u8]>) -> String {
    let read = read_rows(&points(&content).path("p.csv"), &ReadOptions::default());
    assert!(
        read.as_ref().is_ok_and(|(rows, _)| *rows == ROWS),
        "{:?} gave {read:?}",
        String::from_utf8_lossy(content.as_ref())
    );
    read.unwrap().1
}

#[test]
fn separators_and_line_ends() {
    let plain = "x,y\n1250.5,-3\n7,0.25\n-40.75,12000\n";
    for separator in [",", ";", "\t", "|", " ", "    ", ", ", " ; ", "\t\t"] {
        for end in ["\n", "\r\n", "\r", "\r\r\n", "  \n"] {
            let text = plain.replace(',', separator).replace('\n', end);
            let notes = reads_as_rows(&text);
            assert!(
                if separator == "\t\t" { notes.ends_with("left out column 2 (empty)") } else { notes.is_empty() },
                "{notes}"
            );
            reads_as_rows(text.trim_end());
            reads_as_rows(&text[text.find('1').unwrap()..]);
        }
    }
    reads_as_rows("sep=;\nx;y\n1250.5;-3\n7;0.25\n-40.75;12000\n");
    reads_as_rows("x,y,\n1250.5,-3,\n7,0.25,\n-40.75,12000,\n");
    reads_as_rows("town name    east side   y\nNew York     1250.5     -3\nAlba   7   0.25\nLa Paz   -40.75  12000\n");
    reads_as_rows("| x | y |\n|---|---|\n| 1250.5 | -3 |\n| 7 | 0.25 |\n| -40.75 | 12000 |\n");
}

#[test]
fn spellings_of_numbers() {
    for text in [
        "x;y\n1250,5;-3\n7;0,25\n-40,75;12000\n",
        "1.250,5;-3\n7;0,25\n-40,75;12.000\n",
        "x\ty\n1\u{a0}250,5\t−3\n７\t0,25\n-40,75\t12 000\n",
        "1250,5 -3,0\n7,0 0,25\n-40,75 12000,0\n",
        "x,y\n\"1,250.5\",(3)\n+7,.25\n40.75-,\"12,000\"\n",
        "x,y\n\"1250,5\",\"-3\"\n\"7\",\"0,25\"\n\"-40,75\",\"12000\"\n",
        "x;y\n1'250.5;-3\n7;0.25\n-40.75;12'000\n",
        "1.2505e3,-3E+00\n0.7D+01,2.5e-1\n-40.75,1.2e4\n",
        "x,y\n$1250.50,-3 km\n$7,0.25 km\n-$40.75,12000 km\n",
    ] {
        reads_as_rows(text);
    }
}

#[test]
fn numbers_are_rounded_correctly() {
    let digits =
        ["0.1", "9007199254740993", "2.2250738585072011e-308", "1.7976931348623157e308", "0.30000000000000004"];
    let (rows, _) = read_rows(&points(digits.join("\n")).path("p.csv"), &ReadOptions::default()).unwrap();
    assert_eq!(rows.concat(), digits.map(|text| text.parse::<f64>().unwrap()));
}

#[test]
fn encodings() {
    let text = "Städte,x,y\nKöln,1250.5,-3\nMünchen,7,0.25\nGießen,-40.75,12000\n";
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let marked = format!("\u{feff}{text}");
    let latin1: Vec<_> = text.chars().map(|c| c as u8).collect();
    for bytes in [
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        latin1,
        marked.into(),
    ] {
        assert!(reads_as_rows(bytes).contains("\"Städte\" (text)"));
    }
    points(b"\xf8\xe8\xf0\n1\n").solve("fit p.csv -k 1 --encoding cp1251").has("columns", ["шир"]);
    points("1\n").refuses("fit p.csv -k 1 --encoding klingon", &["--encoding", "klingon"]);
}

#[test]
fn what_surrounds_the_data() {
    let body = "1250.5,-3\n7,0.25\n-40.75,12000\n";
    for top in [
        "Field survey\n\nx,y\n",
        "Field survey,\n,\nx,y\n",
        "Made,2020-01-05\nBy,me\n\nx,y\n",
        "# a, b \"c\n% d\n",
        "Field survey\n\n",
        "x,y\nkm,km\n",
        "x,y\n-,-\n",
        "Place,\nx,y\n",
        "x y\n",
        "1st,2nd\n",
    ] {
        reads_as_rows(format!("{top}{body}"));
    }
    reads_as_rows("x,y\n1250.5,-3\n\n  \n,\n# paused\n#9,9\n7,0.25\n-40.75,12000\n,\n,\n");
    reads_as_rows("Version,3,\n\nt,x,y\na,1250.5,-3\nb,7,0.25\nc,-40.75,12000\n");
    reads_as_rows("x,y,remark\n1250.5,-3\n7,0.25,wet\n-40.75,12000\n");
    assert!(reads_as_rows(format!("x,y\n{body}\nSource: the survey\n")).contains("Source"));
    assert!(reads_as_rows("t,x,y\na,1250.5,-3\nb,7,0.25\nc,-40.75,12000\nTotal,1216.75,11997.25\n").contains("Total"));
}

#[test]
fn quotes_and_text_that_looks_like_a_comment() {
    reads_as_rows("name,x,y\n\"a, \"\"b\"\"\n1,2,3\",1250.5,-3\n5\" nail,7,0.25\n\"Big\" town,-40.75,12000\n");
    reads_as_rows("tag,x,y\n#ff0000,1250.5,-3\nblue,7,0.25\n#00ff00,-40.75,12000\n");
    reads_as_rows("tag,x,y\n#ff0000,1250.5,-3\n#0000ff,7,0.25\n#00ff00,-40.75,12000\n");
}

#[test]
fn ids_and_indexes_are_left_out_with_a_note() {
    for (name, noted) in [
        ("", "index"),
        ("Unnamed: 0", "index"),
        ("#", "index"),
        ("Id", "\"Id\""),
        ("storeID", "storeID"),
        ("user_id", "user_id"),
    ] {
        assert!(
            reads_as_rows(format!("{name},x,y\n4,1250.5,-3\n9,7,0.25\n2,-40.75,12000\n")).contains(noted),
            "{name}"
        );
    }
    reads_as_rows("\"x\" \"y\"\n\"1\" 1250.5 -3\n\"2\" 7 0.25\n\"3\" -40.75 12000\n");
    reads_as_rows("town,2019,2020\na,1250.5,-3\nb,7,0.25\nc,-40.75,12000\n");
    points("id,humid\n1,5\n2,5\n").solve("fit p.csv -k 1").has("columns", ["humid"]).says(&["\"id\"", "--columns"]);
}

#[test]
fn columns_are_chosen_by_name_number_or_range() {
    let table = points("id, East Side ,b,c\n1,2,3,4\n");
    table.solve("fit p.csv -k 1 --columns C,east_side,1").has("centers", [[4.0, 2.0, 1.0]]);
    table.solve("fit p.csv -k 1 --columns 2-4").has("centers", [[2.0, 3.0, 4.0]]);
    table.refuses("fit p.csv -k 1 --columns z", &["no column \"z\"", "\"East Side\""]);
    table.refuses("fit p.csv -k 1 --columns b,3", &["twice"]);
    points("x,x\n1,2\n").refuses("fit p.csv -k 1 --columns x", &["columns 1 and 2"]);
}

#[test]
fn flags_settle_what_a_file_leaves_open() {
    let doubtful = points("x\ty\n1,250\t3\n");
    doubtful.refuses("fit p.csv -k 1", &["line 2", "1,250", "--decimal"]);
    doubtful.solve("fit p.csv -k 1 --decimal comma").has("centers", [[1.25, 3.0]]);
    doubtful.solve("fit p.csv -k 1 --decimal point").has("centers", [[1250.0, 3.0]]);
    points("1,5\n2,5\n").solve("fit p.csv -k 1").has("d", 2);
    points("1,5\n2,5\n").solve("fit p.csv -k 1 --decimal comma").has("centers", [[2.0]]);
    points("x\n1,5\n2,5\n").solve("fit p.csv -k 1").has("centers", [[2.0]]).says(&["decimal"]);
    points("x\n1 000,5\n2 000,5\n").solve("fit p.csv -k 1").has("centers", [[1500.5]]);
    points("Store 12,5\nStore 13,7\n").solve("fit p.csv -k 1").has("centers", [[6.0]]);
    points("nm,400,500\na,1.5,2.5\nb,0.5,3.5\n").solve("fit p.csv -k 1").has("n", 3).says(&["--header"]);
    points("1:5\n3:5\n").solve("fit p.csv -k 1 --delimiter :").has("centers", [[2.0, 5.0]]);
    points("7,8\n1,2\n").solve("fit p.csv -k 1 --header").has("n", 1);
    points("0,1\n0.5,2.5\n1.5,3.5\n").solve("fit p.csv -k 1 --no-header").has("n", 3);
}

#[test]
fn faults_name_their_line() {
    for (text, words) in [
        ("x,y\n1,2\n3,4l\n5,6\n", ["line 3", "\"4l\""]),
        ("l2,1\n3,4\n5,6\n", ["line 1", "\"l2\""]),
        ("x\nabout 5\n1\n2\n", ["line 2", "about 5"]),
        ("1\n2\n\nnan\n", ["line 4", "--drop-missing"]),
        ("x,y\n1,\n3,4\n", ["line 2", "--drop-missing"]),
        ("1,2\n3,1e999\n", ["line 2", "finite"]),
        ("1,2\n3\n5,6\n", ["line 2", "1 value"]),
        ("3\n1,2\n5,6\n", ["line 1", "1 value"]),
        ("1,2\r3,4,5\r6,7\r", ["line 2", "3 values"]),
        ("x;y\n1,5;2\n2,5;2\n3.5;2\n", ["line 4", "decimal point"]),
        ("x,y\n1 km,2\n2 km,2\n3 mi,2\n", ["line 4", "3 mi"]),
        ("", ["p.csv", "empty"]),
        ("x,y\n", ["p.csv", "no rows"]),
        ("a,b\nc,d\n", ["p.csv", "no column"]),
    ] {
        points(text).refuses("fit p.csv -k 1", &words);
    }
    folder().refuses("fit absent.csv -k 1", &["absent.csv", "cannot read"]);
}

#[test]
fn labels_line_up_with_dropped_rows() {
    let table = points("x,y\n1,2\nNA,2\n3,2\n5,\n7,2\n").with("w.csv", "w\n1\n1\n1\n1\nNA\n");
    table.solve("fit p.csv -k 1 --drop-missing --labels l.csv").has("n", 3).says(&["2 rows"]);
    assert_eq!(table.read("l.csv"), "0\n-1\n0\n-1\n0\n");
    table.solve("fit p.csv -k 1 --drop-missing --weights w.csv --labels l.csv").costs(2.0);
    assert_eq!(table.read("l.csv"), "0\n-1\n0\n-1\n-1\n");
}

#[test]
fn large_tables_keep_their_order_and_line_numbers() {
    const COUNT: usize = 60_000;
    // Line breaks inside quotes, before text that looks like rows, fall on the cuts between threads.
    let text: String = (0..COUNT).map(|row| format!("\"a\nb,1,2\nc\",{},{row}\n", row % 7)).collect();
    let (rows, _) = read_rows(&points(format!("t,x,y\n{text}")).path("p.csv"), &ReadOptions::default()).unwrap();
    assert!(rows.len() == COUNT && rows.iter().enumerate().all(|(row, values)| values[1] == row as f64));
    points(format!("t,x,y\n{text}z,1,oops\n")).refuses("fit p.csv -k 1", &[&format!("line {}", 3 * COUNT + 2)]);
}

#[test]
fn late_rows_can_decide_what_a_column_holds() {
    points(format!("x;y\n{}1,5;2\n", "1;2\n".repeat(999))).solve("fit p.csv -k 2").costs(0.0).has("k", 2);
    points(format!("x,y\n{}1,2\n", "1,\n".repeat(999))).refuses("fit p.csv -k 1", &["line 2", "\"y\""]);
}

#[cfg(unix)]
#[test]
fn standard_input_and_gzip() {
    points("1\n3\n").shell("gzip < p.csv | \"$0\" fit - -k 1 --json").ends(0).costs(2.0);
    points("1\nx2\n3\n").shell("\"$0\" fit - -k 1 < p.csv").ends(1).says(&["standard input, line 2"]);
    points("1\n3\n").shell("gzip < p.csv | head -c 14 | \"$0\" fit - -k 1").ends(1).says(&["gzip"]);
}
