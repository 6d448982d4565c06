//! A file is read in its own format or refused by name, whatever it is called and whichever command opens it.

use swapmeans::io::{FileFormat, GraphFile, MatrixFile, PointFile, ReadOptions};

use crate::harness::{fixture, fixtures, folder, points, read_rows};

const REFUSED: [(&str, &str); 22] = [
    ("columns.json", "laid out by columns"),
    ("flag.gif", "GIF"),
    ("graph.dot", "DOT"),
    ("graph.gexf", "GEXF"),
    ("graph.gml", "GML"),
    ("graph.net", "Pajek"),
    ("points.dbf", "shapefile"),
    ("points.gpkg", "GeoPackage"),
    ("points.shp", "shapefile"),
    ("roads.osm", "OpenStreetMap XML"),
    ("roads.osm.pbf", "OpenStreetMap PBF"),
    ("rows-0.pkl", "pickle"),
    ("rows-4.pkl", "pickle"),
    ("rows.arrows", "Arrow stream"),
    ("rows.csv.xz", "xz"),
    ("rows.feather", "Feather"),
    ("rows.h5", "HDF5"),
    ("rows.html", "web page"),
    ("rows.tar.gz", "tar archive"),
    ("rows.xls", ".xls"),
    ("rows.zip", "zip archive"),
    ("words.bin", "model of words"),
];

#[test]
fn every_reader_refuses_a_known_format_by_name() {
    assert_eq!(fixtures("refused").len(), REFUSED.len());
    let options = &ReadOptions::default();
    for (name, title) in REFUSED {
        let bytes = std::fs::read(fixture("refused").join(name)).unwrap();
        // A dBASE table has no signature.
        for name in [name, "data", "data.csv"].into_iter().take(if name.ends_with(".dbf") { 1 } else { 3 }) {
            let files = points("1\n").with(name, &bytes);
            let path = files.path(name);
            for error in [
                PointFile::read(&path, options).err(),
                GraphFile::read(&path, options).err(),
                MatrixFile::read(&path, options).err(),
                PointFile::read(files.path("p.csv"), &options.clone().weights(path.to_str().unwrap())).err(),
            ] {
                let message = error.map(|error| error.to_string()).unwrap_or_default();
                let (what, advice) = message.split_once(", which cannot be read; ").unwrap_or_default();
                assert!(
                    what.split_once(": it is ").is_some_and(|it| it.1.contains(title)),
                    "{title} as {name}: {message}"
                );
                assert!(!advice.is_empty());
            }
        }
    }
}

#[test]
fn a_format_is_told_without_its_name() {
    for name in fixtures("formats").iter().filter(|name| !name.ends_with("graphml")) {
        let bare = folder().with("data", std::fs::read(fixture(name)).unwrap());
        let [named, bare] =
            [fixture(name), bare.path("data")].map(|path| read_rows(&path, &ReadOptions::default()).ok());
        assert_eq!(named.map(|read| read.0), bare.map(|read| read.0), "{name}");
    }
}

#[test]
fn a_file_for_another_command_names_it() {
    let files =
        points("p sp 2 1\na 1 2 3\n").with_fixture("formats/two-keys.graphml").with_fixture("formats/mercator.geojson");
    files.refuses("fit p.csv -k 1", &["DIMACS", "swapmeans graph"]);
    files.refuses("fit two-keys.graphml -k 1", &["GraphML", "swapmeans graph"]);
    files.refuses("graph mercator.geojson -k 1", &["GeoJSON", "swapmeans fit"]);
    points("<?xml version=\"1.0\"?>\n<rows><node id=\"1\"/></rows>")
        .refuses("graph p.csv -k 1", &["XML of an unknown kind"]);
}

#[test]
fn text_that_would_pass_for_a_table_is_named() {
    for (text, title) in [
        ("1 a:0.5 b:3\n0 a:1 c:2\n", "named features"),
        ("1 |f a:1 b:2\n0 |f a:1 c:2\n", "Vowpal Wabbit"),
        ("INSERT INTO t VALUES (1,2,3);\n", "SQL"),
        ("graph TD\nA --> B\n", "Mermaid"),
        ("ply\nformat ascii 1.0\nelement vertex 1\nelement face 1\nend_header\n1 2 3 4\n3 0 0 0\n", "PLY mesh"),
        ("ncols 2\nnrows 2\n1 2\n3 4\n", "Esri grid"),
    ] {
        folder().with("p.txt", text).refuses("fit p.txt -k 1", &[title]);
    }
    points("P2\n1 2\n3 4\n").solve("fit p.csv -k 1 --format table").has("n", 2);
    points("<http://e/a> <http://e/b>\n").solve("graph p.csv -k 1").has("vertices", 2);
}

#[test]
fn only_regular_text_is_a_table() {
    let log = String::from_iter((0..40).map(|line| format!("{line} {}\n", "7 ".repeat(line % 5 + 1))));
    folder().with("run.log", log).refuses("fit run.log -k 1", &["not a table", "--format"]);
}

#[test]
fn tables_that_start_like_other_formats() {
    for header in ["<DATE>,<OPEN>", "[m],[s]", "{a},{b}", "BMI,age", "graph,solid", "P1,P2", "PK,cp0"] {
        folder().with("p.xls", format!("{header}\n1,2\n3,4\n")).solve("fit p.xls -k 1").has("centers", [[2.0, 3.0]]);
    }
}

#[test]
fn the_flag_and_the_help_know_every_format() {
    let files = folder().with_fixture("rows.fvecs").with("p.txt", "7 1 2\n9 3 4\n");
    for (command, formats) in
        [("fit", Vec::from_iter(FileFormat::of_points())), ("graph", FileFormat::of_graphs().collect())]
    {
        let help = files.run(&format!("{command} --help")).out.split_whitespace().collect::<Vec<_>>().join(" ");
        for format in formats {
            assert!(
                help.contains(&format!("{}: {}", format.names().next().unwrap(), format.description())),
                "{format:?}"
            );
        }
    }
    files.solve("fit p.txt -k 1").has("d", 3);
    files.solve("fit p.txt -k 1 --format GloVe").has("d", 2);
    files.run("fit p.txt -k 1 --format dimacs").ends(2).says(&["arff"]);
    let renamed = folder().with("data", std::fs::read(files.path("rows.fvecs")).unwrap());
    renamed.solve("fit data -k 2 --format fvecs").costs(20.0);
}
