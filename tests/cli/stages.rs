//! `--dry-run`, `stages`, and lack of memory.

use serde_json::Value;

#[cfg(target_os = "linux")]
use crate::harness::Folder;
use crate::harness::{folder, points};

fn names(json: &Value) -> Vec<String> {
    json["stages"].as_array().unwrap().iter().map(|stage| stage["name"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn a_dry_run_prints_the_stages_of_the_fit_and_writes_nothing() {
    let files = points("0,0\n1,0\n9,0\n").with("g.csv", "a,b,1\nb,c,2\n");
    for command in ["fit --example -k 20", "fit p.csv -k 2 --medoids --certify", "graph g.csv --opening-cost 1"] {
        let planned = files.solve(&format!("{command} --centers c.csv --dry-run")).json();
        files.run(&format!("{command} --dry-run")).ends(0).prints(&["stage", "memory", "search", "Nothing was run"]);
        assert_eq!(files.names(), ["g.csv", "p.csv"]);
        let run = files.solve(command).json();
        assert_eq!(names(&run), [&["read".to_owned()], &names(&planned)[..], &["write".to_owned()]].concat());
        let last = planned["stages"].as_array().unwrap().last().unwrap();
        assert!(last["rows"] == run["n"] && last["memory"].as_u64() <= planned["memory"].as_u64());
    }
    files.refuses("fit --example -k 40 --medoids --exhaustive --dry-run", &["--exhaustive", "hopeless"]);
}

#[test]
fn the_stages_account_for_the_whole_command() {
    let files = folder();
    for command in ["fit --example -k 20 --centers c.csv", "predict --example --from c.csv"] {
        let run = files.solve(command).json();
        let stages = run["stages"].as_array().unwrap();
        let seconds: f64 = stages.iter().map(|stage| stage["seconds"].as_f64().unwrap()).sum();
        assert!((seconds - run["seconds"].as_f64().unwrap()).abs() < 1e-6, "{run}");
        let assign = &stages[stages.len() - 2];
        assert!(
            assign["name"] == "assign"
                && assign["device"] == "cpu"
                && assign["multiply_adds"].as_u64() >= Some(200_000)
        );
    }
}

/// A folder with so many rows of bytes, or of `f32`, as `p.npy`.
#[cfg(target_os = "linux")]
fn array(rows: usize, columns: usize, of_floats: bool) -> Folder {
    let kind = if of_floats { "<f4" } else { "|u1" };
    let header =
        format!("{:<117}\n", format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': ({rows}, {columns})}}"));
    let (mut bytes, mut rng) =
        ([b"\x93NUMPY\x01\x00\x76\x00", header.as_bytes()].concat(), fastrand::Rng::with_seed(1));
    match of_floats {
        true => bytes.extend((0..rows * columns).flat_map(|_| rng.f32().to_le_bytes())),
        false => bytes.resize(bytes.len() + rows * columns, 1),
    }
    folder().with("p.npy", bytes)
}

#[cfg(target_os = "linux")]
#[test]
fn too_little_memory_is_a_plain_error() {
    let capped =
        |files: &Folder, args: &str| files.shell(&format!("ulimit -d 60000; exec \"$0\" fit p.npy --threads 2 {args}"));
    let files = array(20_000, 300, true);
    capped(&files, "-k 15000 --centers c.csv").ends(1).says(&["p.npy", "not enough memory", "MB", "lower k"]);
    assert_eq!(files.names(), ["p.npy"]);
    capped(&files, "-k 5 --effort 0").ends(0);
    // Widened, these bytes would take 120 MB.
    capped(&array(30_000, 1000, false), "-k 5").ends(0);
}

#[cfg(target_os = "linux")]
#[test]
fn a_plot_of_very_wide_rows_needs_little_memory() {
    let files = array(30, 40_000, true);
    files.shell("ulimit -d 400000; exec \"$0\" fit p.npy -k 3 --effort 0 --threads 2 --plot p.svg").ends(0);
    assert!(files.read("p.svg").contains("first principal axis"));
}
