//! Sparse files, as SciPy and scikit-learn write them and as they go wrong.

use swapmeans::io::ReadOptions;

use crate::harness::{fixture, folder, read_rows};

const BANNER: &str = "%%MatrixMarket matrix coordinate real general\n";

fn rows(name: &str, text: &str, options: ReadOptions) -> Vec<Vec<f64>> {
    read_rows(&folder().with(name, text).path(name), &options).unwrap().0
}

#[test]
fn every_sparse_format_gives_the_same_rows() {
    let names = std::fs::read_dir(fixture("sparse")).unwrap().map(|entry| entry.unwrap().path());
    let read = Vec::from_iter(names.map(|path| (read_rows(&path, &ReadOptions::default()).unwrap().0, path)));
    assert!(read.len() > 10);
    let expected = [[0.0, 2.0, 0.0, 0.0], [0.0; 4], [5.0, 0.0, 0.0, 7.0], [0.0, 3.0, 0.0, 9.0]];
    read.iter().for_each(|(rows, path)| assert_eq!(rows, &expected, "{path:?}"));
}

#[test]
fn matrix_market_mirrors_and_sums() {
    let read = |kind: &str, body: &str| {
        rows("p.mtx", &format!("%%MatrixMarket matrix {kind}\n% made\n{body}"), ReadOptions::default())
    };
    assert_eq!(read("coordinate pattern symmetric", "2 2 2\n2 1\n1 1\n"), [[1.0, 1.0], [1.0, 0.0]]);
    assert_eq!(read("coordinate integer general", "1 2 3\n1 2 4\n1 1 0\n1 2 5\n"), [[0.0, 9.0]]);
    assert_eq!(read("array real symmetric", "2 2\n1\n2\n3\n"), [[1.0, 2.0], [2.0, 3.0]]);
    assert_eq!(read("array real skew-symmetric", "2 2\n2\n"), [[0.0, -2.0], [2.0, 0.0]]);
}

#[test]
fn libsvm_is_told_by_its_content_but_a_time_of_day_is_no_pair() {
    let text = "# made\n+1 qid:3 1:2 3:0.5 # first\n1,2 2:1\n-1\n";
    assert_eq!(rows("a9a", text, ReadOptions::default()), [[2.0, 0.0, 0.5], [0.0, 1.0, 0.0], [0.0; 3]]);
    for table in ["7 12:30 13:45\n8 9:05 9:50\n", "7 4:10.5\n8 3:59.2\n", "7 2:1\n8 0:3\n"] {
        assert_eq!(rows("p.txt", table, ReadOptions::default()), [[7.0], [8.0]], "{table}");
    }
    assert_eq!(rows("p.txt", "7 1:1 2:5\n8 1:0 3:3\n", ReadOptions::default().header(false)), [[7.0], [8.0]]);
}

#[test]
fn a_remark_or_a_query_tells_libsvm_with_one_pair_a_row() {
    for text in [
        "3 qid:1 2:15\n0 qid:1 1:40\n",
        "3 2:15.0 # doc 4:9, kept\n0 1:40\n",
        "# made\n3 qid:1 2:15 #docid = 7\n0 qid:1 1:40#last\n",
        "# made\n2 2 4 # rows, features, labels\n3 2:15 # one\n0 1:40.0\n",
    ] {
        assert_eq!(rows("train", text, ReadOptions::default()), [[0.0, 15.0], [40.0, 0.0]], "{text}");
    }
    for table in ["# scores\n7 2:1\n8 0:3\n", "7 12:30 #fff\n8 9:05 #000\n"] {
        assert_eq!(rows("p.txt", table, ReadOptions::default()), [[7.0], [8.0]], "{table}");
    }
}

#[test]
fn columns_weights_and_missing_values_apply_to_sparse_rows() {
    let files = folder().with("p.svm", "0 1:1 2:50 3:3\n0 1:nan 3:1\n0 1:5 3:1\n").with("w.txt", "1\n1\nNA\n");
    files.solve("fit p.svm -k 1 --columns 1 --weights 3 --drop-missing --labels l.txt --annotate a.csv").costs(12.0);
    assert_eq!(
        (files.read("l.txt"), files.read("a.csv")),
        ("0\n-1\n0\n".into(), "cluster,distance\n0,1.0\n,\n0,3.0\n".into())
    );
    files.solve("fit p.svm -k 1 --weights w.txt --drop-missing").has("n", 1).has("d", 3);
}

#[test]
fn libsvm_rows_take_their_width_and_first_index_from_saved_centers() {
    let files =
        folder().with("zero.svm", "0 0:1\n0 2:4\n").with("one.svm", "0 1:1\n0 3:4\n").with("new.svm", "0 2:4\n");
    files.solve("fit zero.svm -k 2 --centers zero.csv");
    files.solve("fit one.svm -k 2 --centers one.npy");
    files.solve("predict new.svm --from zero.csv").has("cost", 0.0);
    files.solve("predict new.svm --from one.npy").costs(17.0);
    files.solve("predict zero.svm --from one.npy").says(&["(not among the columns of the centers)"]).costs(18.0);
    files.solve("predict one.svm --from zero.csv").says(&["(not among the columns of the centers)"]).costs(3.0);
    let unnamed = files.with("c.txt", "0,0,4\n");
    unnamed.solve("predict new.svm --from c.txt").says(&["indices from 1", "--first-index"]).costs(32.0);
    unnamed.solve("predict new.svm --from c.txt --first-index 0").has("cost", 0.0);
    unnamed.refuses("fit zero.svm -k 1 --first-index 1", &["zero.svm, line 1", "index 0"]);
}

#[test]
fn centers_of_a_million_columns_are_saved_and_read_back() {
    let text = String::from_iter((0..300).map(|row| format!("0 {}:3 {}:1 1048576:1\n", 1 + row % 2, 10 + row)));
    let files = folder().with("p.svm", text);
    for name in ["c.npy", "c.csv"] {
        files.run(&format!("fit p.svm -k 2 --centers {name} --labels fitted.txt")).ends(0).prints(&["298"]);
        files.run(&format!("predict p.svm --from {name} --labels predicted.txt")).ends(0);
        assert_eq!(files.read("fitted.txt"), files.read("predicted.txt"));
    }
    files.refuses("fit p.svm -k 2 --power 1", &["p.svm", "a power other than 2", "300 x 1048576"]);
}

#[test]
fn faults_are_named_with_their_place() {
    let refused =
        |name: &str, text: &str, words: &[&str]| folder().with(name, text).refuses(&format!("fit {name} -k 1"), words);
    refused("p.svm", "1 1:2\n1 2:x\n", &["p.svm, line 2", "\"2:x\""]);
    refused("p.svm", "1 1:2\n\n1 2:nan\n", &["line 3", "NaN"]);
    refused("p.svm", "1 1:2\n1 9999999999:1\n", &["line 2", "limit"]);
    refused("p.mtx", &format!("{BANNER}2 2 2\n1 1 1\n2 3 1\n"), &["p.mtx, line 4", "column \"3\""]);
    refused("p.mtx", &format!("{BANNER}2 2 2\n1 1 1\n"), &["line 2", "ends after 1"]);
    refused("p.mtx", &format!("{BANNER}2 2 1\n1 1 1\n2 2 1\n"), &["line 4", "more entries"]);
    refused("p.mtx", &format!("{BANNER}2000000000 2 1\n1 1 1\n"), &["line 2", "empty"]);
    refused("p.mtx", "%%MatrixMarket matrix coordinate complex general\n1 1 1\n1 1 1 1\n", &["line 1", "real"]);
    for (name, words) in [
        ("outside.npz", ["\"indices\", entry 2", "index 4"]),
        ("pickled.npz", ["\"data\"", "|O"]),
        ("several.npz", ["\"x\", \"y\"", "--array"]),
    ] {
        folder().with_fixture(name).refuses(&format!("fit {name} -k 1"), &words);
    }
}
