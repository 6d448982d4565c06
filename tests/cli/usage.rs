//! Help, and flags that are wrong.

use crate::harness::{folder, points};

#[test]
fn bad_usage_exits_with_2_and_names_the_flag() {
    for (args, flag) in [
        ("fit p.csv", "--clusters"),
        ("fit -k 1", "POINTS"),
        ("fit p.csv -k 0", "at least 1"),
        ("fit p.csv -k -3", "at least 1"),
        ("fit p.csv -k 3..2", "--clusters"),
        ("fit p.csv -k 0..2", "--clusters"),
        ("fit p.csv -k -1..2", "--clusters"),
        ("fit p.csv -k 2..", "--clusters"),
        ("fit p.csv -k 1..2 --opening-cost 1", "--opening-cost"),
        ("fit p.csv -k 1..2 --init p.csv", "--init"),
        ("fit p.csv -k 1..2 --checkpoint c.csv", "--checkpoint"),
        ("fit p.csv -k 1..2 --dry-run", "--dry-run"),
        ("graph p.csv -k 1..2", "-k"),
        ("compare p.csv -k 1..2", "--clusters"),
        ("fit p.csv -k 1 --standardize --metric cosine", "--standardize"),
        ("fit p.csv -k 1 --standardize --metric geo", "--standardize"),
        ("fit p.csv -k 1 --power 0.5", "--power"),
        ("graph p.csv -k 1 --power NaN", "--power"),
        ("fit p.csv --opening-cost -1", "--opening-cost"),
        ("fit p.csv -k 1 --effort inf", "--effort"),
        ("fit p.csv -k 1 --time -1", "--time"),
        ("fit p.csv -k 1 --swap-size 0", "--swap-size"),
        ("fit p.csv -k 1 --threads 0", "--threads"),
        ("fit p.csv -k 1 --delta 0.1", "--exhaustive"),
        ("fit p.csv -k 1 --exhaustive --delta 1", "--delta"),
        ("fit p.csv -k 1 --certify --bound-memory 12", "--bound-memory"),
        ("fit p.csv -k 1 --medoids --sites p.csv", "--sites"),
        ("fit p.csv -k 1 --metric manhattan", "--metric"),
        ("fit p.csv -k 1 --device tpu", "--device"),
        ("fit p.csv -k 1 --delimiter ab", "--delimiter"),
        ("fit p.csv -k 1 --decimal x", "--decimal"),
        ("fit p.csv -k 1 --example", "--example"),
        ("fit --example -k 1 --metric geo", "--example"),
        ("fit p.csv -k 1 --json --labels -", "--labels"),
        ("fit - -k 1 --init -", "standard input"),
        ("predict p.csv", "--from"),
        ("compare p.csv -k 1 --seeds 0", "--seeds"),
        ("man nothing", "nothing"),
    ] {
        assert_eq!(points("1\n").run(args).ends(2).says(&[flag]).out, "");
    }
}

#[test]
fn each_command_has_an_example_and_a_manual_page() {
    for command in ["fit", "graph", "predict", "compare", "devices", "completions", "man"] {
        folder().run(&format!("{command} --help")).ends(0).prints(&["Example", &format!("  swapmeans {command} ")]);
        folder().run(&format!("man {command}")).ends(0).prints(&[".TH", command]);
    }
    folder().run("man").ends(0).prints(&[".TH swapmeans", "predict"]);
    folder().run("--version").ends(0).prints(&[env!("CARGO_PKG_VERSION")]);
}

#[test]
fn shells_get_completions() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        folder().run(&format!("completions {shell}")).ends(0).prints(&["opening-cost"]);
    }
}

#[test]
fn devices_are_listed() {
    folder().run("devices").ends(0).prints(&["--device auto takes"]);
    assert!(folder().solve("devices").json()["devices"].is_array());
}

#[test]
fn the_manual_calls_its_examples_so() {
    for command in ["", "fit", "predict"] {
        let page =
            folder().run(&format!("man {command}")).ends(0).prints(&["\n.SH EXAMPLES\n.nf\nswapmeans ", "EXIT STATUS"]);
        assert!(!page.out.contains("EXTRA"));
    }
}
