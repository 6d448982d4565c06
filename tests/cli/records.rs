//! Word vectors, ARFF, JSON and LIBSVM's variants.

use swapmeans::io::{FileFormat, ReadOptions};

use crate::harness::{folder, read_rows};

#[track_caller]
fn rows(name: &str, text: &str) -> Vec<Vec<f64>> {
    read_rows(&folder().with(name, text).path(name), &ReadOptions::default()).unwrap().0
}

#[test]
fn any_text_may_be_a_word() {
    const WORDS: [&str; 27] = [
        "\"",
        "'",
        "''",
        "\"a",
        "b\"",
        "'s",
        "c'",
        "#",
        "%",
        "##ing",
        "//",
        "```",
        ",",
        ";",
        "|",
        "{",
        "[",
        "<s>",
        "---",
        "-",
        "nan",
        "1990",
        "0.5",
        "total",
        "\u{a0}",
        ". . .",
        "@relation",
    ];
    let mut rng = fastrand::Rng::with_seed(2);
    for _ in 0..300 {
        let (count, length, has_counts) = (rng.usize(6..30), rng.choice([2, 3, 20]).unwrap(), rng.bool());
        let truth =
            vec![(); count].iter().map(|()| Vec::from_iter((0..length).map(|_| rng.f64() - 0.5))).collect::<Vec<_>>();
        let line = |(at, row): (usize, &Vec<f64>)| {
            let word = if at % 3 == 0 { rng.choice(WORDS).unwrap() } else { "the" };
            format!("{word} {}\n", Vec::from_iter(row.iter().map(f64::to_string)).join(" "))
        };
        let counts = if has_counts { format!("{count} {length}\n") } else { String::new() };
        let text = counts + &String::from_iter(truth.iter().enumerate().map(line));
        // Only the flag can tell a few short vectors with no telling word from a table, which has its own habits.
        let is_told = has_counts || length == 20;
        let options =
            if is_told { ReadOptions::default() } else { ReadOptions::default().file_format(FileFormat::Words) };
        let read = read_rows(&folder().with("w.txt", &text).path("w.txt"), &options);
        assert!(read.as_ref().is_ok_and(|(rows, _)| *rows == truth), "{text}\n{read:?}");
    }
}

#[test]
fn word_vectors_with_faults() {
    let words = |text: &str| folder().with("w.vec", text);
    words("3 2\na 1 2\nb 3 4\n").refuses("fit w.vec -k 1", &["line 1", "declares 3 words", "delete this line"]);
    words("a 1 2\nb 3 4\n").solve("fit w.vec -k 1").has("n", 2);
    words("3 2\na 1 2\nb 3\nc 5 6\n").refuses("fit w.vec -k 1", &["line 3"]);
    words("3 2\na 1 2\nb 3 4 5\nc 5 6\n").refuses("fit w.vec -k 1", &["line 3"]);
    words("a\t1 2\nRoute 66\t3 4\n# end\n").solve("fit w.vec -k 1").has("centers", [[2.0, 3.0]]);
    words("2 2\n7 1 2\n9 3 4\n").solve("fit w.vec -k 1").has("centers", [[2.0, 3.0]]);
}

#[test]
fn arff_as_people_write_it() {
    let header =
        "% about\n@RELATION r\n@ATTRIBUTE 'a b' REAL % cm\n@attribute kind{ 3, 'x,y' }\n@attribute z\tnumeric\n@DATA\n";
    for data in [
        "1,3,2\n% paused\n0, 'x,y' , 4 % wet\n",
        "1 'x,y' 2\n0\t3\t4\n",
        "{0 1, 2 2}\n{1 'x,y',2 4}\n",
        "1,3,2\n{2 4}\n",
    ] {
        assert_eq!(rows("p.txt", &format!("{header}{data}")), [[1.0, 2.0], [0.0, 4.0]], "{data}");
    }
    let arff = |data: &str| folder().with("p.arff", format!("{header}{data}"));
    arff("0,3,0\n4,3,0,{3}\n").solve("fit p.arff -k 1 --weights weight").has("centers", [[3.0, 0.0]]);
    arff("1,3,2\n?,3,2\n").refuses("fit p.arff -k 1", &["line 8", "--drop-missing"]);
    arff("1,3,2\n1,3\n").refuses("fit p.arff -k 1", &["line 8", "3 attributes"]);
    arff("x,3,2\ny,3,2\n").refuses("fit p.arff -k 1", &["line 7", "not a number"]);
    arff("1,3,2,5\n").refuses("fit p.arff -k 1", &["line 7", "follows"]);
    arff("{0 1}\n{3 1}\n").refuses("fit p.arff -k 1", &["line 8", "below 3"]);
    arff("{0 1}\n").refuses("fit p.arff -k 1 --columns kind", &["\"kind\" does not hold numbers"]);
    let classes = folder().with_fixture("formats/rows-sparse.arff");
    classes.solve("fit rows-sparse.arff -k 1 --columns class").has("centers", [[28.5]]);
}

#[test]
fn json_in_its_layouts() {
    for text in [
        "[[1, 2], [3, 4]]",
        "[1, 2]\n\n[3, 4]\n",
        r#"[{"at": ["1", "2"]}, {"at": ["3.0", "4"]}]"#,
        r#"[["a", "b"], [1, 2], [3, 4]]"#,
        r#"[{"a": 1, "b": 2, "ok": true}, {"ok": null, "b": "4", "a": 3e0}]"#,
        "{\"word\": \"NaN\", \"at\": [1, 2]}\r\n{\"word\": \"\\\"\", \"at\": [3, 4]}",
        r#"{"status": 200, "data": {"items": [{"x": 1, "y": 2}, {"x": 3, "y": 4}]}}"#,
        r#"{"model": "m", "data": [{"index": 0, "embedding": [1, 2]}, {"index": 1, "embedding": [3, 4]}]}"#,
        r#"[{"n": 7, "at": {"type": "Point", "coordinates": [1, 2]}}, {"n": 9, "at": "POINT (3 4)"}]"#,
    ] {
        assert_eq!(rows("p.txt", text), [[1.0, 2.0], [3.0, 4.0]], "{text}");
    }
    assert_eq!(rows("p.json", "[1, 2]"), [[1.0], [2.0]]);
    assert_eq!(rows("p.jsonl", "[1, 2]"), [[1.0, 2.0]]);
}

#[test]
fn json_with_faults_and_choices() {
    let json = |text: &str| folder().with("p.json", text);
    json("[1, 2]\n\n[3]\n").refuses("fit p.json -k 1", &["line 3", "2 values"]);
    json("[1, 2]\n[3, 4\n").refuses("fit p.json -k 1", &["line 3", "not valid JSON"]);
    json(r#"[{"v": [1, 2]}, {"v": [3]}]"#).refuses("fit p.json -k 1", &["record 2", "earlier ones have 2"]);
    let gap = json(r#"[{"x": 1, "w": 1}, {"x": NaN, "w": 1}, {"w": 1}, {"x": 5, "w": 3}]"#);
    gap.refuses("fit p.json -k 1", &["record 2", "--drop-missing"]);
    gap.solve("fit p.json -k 1 --drop-missing --weights w").has("centers", [[4.0]]);
    json(r#"{"a": {"x": 1, "y": NaN}, "b": {"x": 3, "y": 4}}"#).refuses("fit p.json -k 1", &["laid out by columns"]);
    json(r#"[{"a.b": 1, "a": {"b": 2}}]"#).refuses("fit p.json -k 1", &["two fields"]);
    let one = json(r#"{"unit": "m", "x": [1, 2, 3]}"#);
    one.solve("fit p.json -k 1").has("n", 1).says(&["--array"]);
    one.solve("fit p.json -k 1 --array x").has("n", 3);
    let late = json(&("{\"n\": 1, \"embedding\": null}\n".repeat(500) + "{\"n\": 1, \"embedding\": [1, 2]}"));
    late.solve("fit p.json -k 1 --drop-missing").has("centers", [[1.0, 2.0]]);
    let lists = json(r#"[{"a": [0], "b": [1], "w": 1}, {"a": [4], "b": [1], "w": 3}]"#);
    lists.refuses("fit p.json -k 1", &["\"a\", \"b\"", "--columns"]);
    lists.solve("fit p.json -k 1 --columns a --weights w").has("centers", [[3.0]]);
    let graph = json(r#"{"nodes": [{"id": "a"}], "links": [{"source": "a", "target": "b", "weight": 4}]}"#);
    graph.refuses("graph p.json -k 1", &["\"links\"", "--array"]);
    graph.solve("graph p.json -k 1 --array links").costs(4.0);
}

#[test]
fn variants_of_libsvm() {
    for text in [
        "spam 1:1 2:2\nham 2:4\n",
        "1, 2 1:1 2:2\n 2:4\n",
        "+1 qid:3 cost:2.5 1:1 2:2 # first\n-1 sid:1 2:4\n",
        "2 2 9\n3,8 0:1 1:2\n1 1:4\n",
        "2:0.5 1:1 2:2\n0:2 2:4\n",
        "1 2:2.0 1:1\n0 2:4\n",
    ] {
        assert_eq!(rows("p.txt", text), [[1.0, 2.0], [0.0, 4.0]], "{text}");
    }
    folder().with("p.svm", "1 1:1\nEOF\n").refuses("fit p.svm -k 1", &["line 2"]);
    folder().with("p.svm", "3 2 9\n3 0:1\n").refuses("fit p.svm -k 1", &["line 1", "3 rows"]);
}
