//! Files past a stated limit are refused quickly, under a cap on memory and processor time.

#![cfg(target_os = "linux")]

use crate::harness::{Folder, fixture, folder};

#[track_caller]
fn refused_under_caps(files: &Folder, command: &str, name: &str, words: &[&str]) {
    let script = format!("ulimit -v 800000; ulimit -t 20; exec \"$0\" {command} {name} -k 1 --threads 1");
    files.shell(&script).ends(1).says(&[name]).says(words);
}

#[track_caller]
fn refused(command: &str, name: &str, content: impl AsRef<[u8]>, words: &[&str]) {
    refused_under_caps(&folder().with(name, content), command, name, words);
}

#[test]
fn long_lines_and_wide_rows() {
    refused("fit", "p.csv", format!("1\n{}\n", "7".repeat(65 << 20)), &["line 2", "64 MiB"]);
    refused("fit", "p.csv", "1,".repeat(3_000_000), &["line 1", "250000"]);
}

#[test]
fn deep_nesting() {
    refused(
        "fit",
        "p.geojson",
        format!("{{\"type\":\"Point\",\"coordinates\":{}", "[".repeat(100_000)),
        &["recursion limit"],
    );
    let nested = |open: &str, inner: &str, close: &str| open.repeat(20_000) + inner + &close.repeat(20_000);
    refused("fit", "p.jsonl", nested("{\"a\":", "1", "}"), &["line 1", "128"]);
    refused("fit", "p.csv", format!("g\n{}\n", nested("GEOMETRYCOLLECTION(", "POINT(1 2)", ")")), &["line 2"]);
    refused("fit", "p.csv", format!("g\n{}\n", nested("010700000001000000", "", "")), &["line 2"]);
    refused("graph", "g.graphml", "<graphml>".repeat(100_000), &["line 1", "128"]);
}

#[test]
fn declared_sizes() {
    refused("graph", "g.gr", "p sp 2000000000 1\na 1 2 3\n", &["line 1", "2000000000 vertices"]);
    refused("graph", "g.gr", "p sp 90000000000 1\na 1 2 3\n", &["line 1", "limit"]);
    refused("graph", "g.gr", "p sp 2 90000000000\na 1 2 3\n", &["line 1", "has 1"]);
    refused("graph", "g.graph", "2000000000 1\n2\n1\n", &["line 1", "lists 2"]);
    refused(
        "graph",
        "g.mtx",
        "%%MatrixMarket matrix coordinate pattern general\n2000000000 2000000000 1\n1 2\n",
        &["line 2"],
    );
    refused("fit", "p.csv", format!("g,n\n0104000000ffffffff{},1\n", "ab".repeat(30)), &["line 2"]);
    refused("fit", "p.vec", "9000000000 2\na 1 2\n", &["line 1", "has 1"]);
    refused("fit", "p.jsonl", String::from_iter((0..30_000).map(|key| format!("{{\"{key}\":1}}\n"))), &["256 MiB"]);
    refused("fit", "p.tsp", "DIMENSION: 9000000000\nNODE_COORD_SECTION\n1 2 3\n", &["line 1"]);
    refused("fit", "p.fvecs", [0xff, 0xff, 0xff, 0x7f, 0, 0, 0, 0], &["dimensions"]);
    let header = "{'descr': '<f8', 'fortran_order': False, 'shape': (9000000000000, 9000000000000)}";
    refused(
        "fit",
        "p.npy",
        [b"\x93NUMPY\x01\x00", &[header.len() as u8, 0][..], header.as_bytes()].concat(),
        &["too short"],
    );
}

#[test]
fn a_declared_image_size() {
    let mut jpeg = std::fs::read(fixture("plain.jpg")).unwrap();
    let frame = jpeg.windows(2).position(|marker| marker == [0xff, 0xc0]).unwrap();
    jpeg[frame + 5..frame + 9].copy_from_slice(&[0x30, 0, 0x30, 0]);
    refused("fit", "p.jpg", jpeg, &["limit"]);
}

#[test]
fn packed_bombs() {
    let files = folder().with_fixture("bomb.xlsx.gz");
    files.shell("head -c 10000000 /dev/zero | gzip > part; for i in $(seq 200); do cat part; done > p.csv.gz").ends(0);
    refused_under_caps(&files, "fit", "p.csv.gz", &["256 MiB"]);
    refused_under_caps(&files, "fit", "bomb.xlsx.gz", &["256 MiB"]);
}

#[test]
fn a_large_vertex_number_is_only_a_name() {
    let files = folder().with("g.csv", "1,4000000000000,5\n");
    files
        .shell("ulimit -v 800000; exec \"$0\" graph g.csv -k 1 --threads 1 --json")
        .ends(0)
        .costs(5.0)
        .has("vertices", 2);
}
