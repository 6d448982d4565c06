//! What happens around a run: signals, deadlines, closed pipes and full disks.

use std::os::unix::fs::PermissionsExt;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use crate::harness::{Folder, Run, folder, points};

const ENDLESS: &str = "fit --example -k 200 --time 60 --threads 1 --device cpu --centers c.csv --json";

/// Starts a long search and waits for its first checkpoint.
fn searching(files: &Folder, flags: &str) -> Child {
    let mut child =
        files.command(&format!("{ENDLESS} {flags}")).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    while !files.path("c.checkpoint.csv").exists() {
        assert!(child.try_wait().unwrap().is_none(), "it ended with no checkpoint");
        std::thread::sleep(Duration::from_millis(20));
    }
    child
}

fn interrupt(child: &Child) {
    assert!(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success());
}

#[test]
fn ctrl_c_writes_the_best_so_far() {
    let files = folder();
    let child = searching(&files, "");
    interrupt(&child);
    let run = Run::from(child.wait_with_output().unwrap()).ends(130).has("stopped", "interrupted").has("k", 200);
    files.solve("predict --example --from c.csv").costs(run.number("cost"));
    assert_eq!(files.names(), ["c.csv"]);
}

#[test]
fn a_checkpoint_remembers_the_scales() {
    let files = folder();
    let mut child = searching(&files, "--standardize");
    child.kill().unwrap();
    child.wait().unwrap();
    let scales = files.solve("fit --example -k 1 --standardize").json()["scales"].clone();
    assert!(scales.is_array());
    files.solve("predict --example --from c.checkpoint.csv").has("scales", scales);
}

#[test]
fn a_second_ctrl_c_exits_at_once() {
    let files = folder();
    // Nobody reads the pipe, so the run is stuck writing its rows when the second signal comes.
    let mut command = files.command("fit --example -k 5 --annotate -");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    std::io::Read::read_exact(child.stdout.as_mut().unwrap(), &mut [0]).unwrap();
    interrupt(&child);
    std::io::Read::read_exact(child.stderr.as_mut().unwrap(), &mut [0]).unwrap();
    assert!(child.try_wait().unwrap().is_none());
    interrupt(&child);
    assert_eq!(child.wait().unwrap().code(), Some(130));
}

#[test]
fn a_killed_run_leaves_the_earlier_result_and_a_checkpoint() {
    let files = folder().with("c.csv", "earlier");
    let mut child = searching(&files, "");
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(files.read("c.csv"), "earlier");
    let saved = files.solve("predict --example --from c.checkpoint.csv").number("cost");
    assert!(files.solve("fit --example -k 200 --effort 0 --init c.checkpoint.csv").number("cost") <= saved);
}

#[test]
fn a_run_that_stops_for_time_says_so_and_is_whole() {
    let files = points((0..3000).map(|at| format!("{},{}\n", at * at % 1009, at % 211)).collect::<String>());
    let started = Instant::now();
    let run = files.solve("fit p.csv -k 50 --time 3 --device cpu --checkpoint k.npy --centers c.csv --labels l.csv");
    let run = run.has("stopped", "time").has("k", 50);
    assert!(run.number("seconds") <= started.elapsed().as_secs_f64());
    assert_eq!(files.read("l.csv").lines().count(), 3000);
    files.solve("predict p.csv --from c.csv").costs(run.number("cost"));
    files.solve("predict p.csv --from k.npy").has("k", 50);
}

#[test]
fn the_time_limit_covers_reading_too() {
    let files = folder();
    let mut command = files.command("fit - -k 50 --time 0.5 --device cpu --json");
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // The rows are more than a pipe holds, so the command's clock is running once they are written. The input then
    // stays open for the whole limit, which leaves no time to try a swap.
    let rows: String =
        (0..3000).map(|at| format!("{:.200},{:.200}\n", f64::from(at * at % 1009), f64::from(at % 211))).collect();
    std::io::Write::write_all(child.stdin.as_mut().unwrap(), rows.as_bytes()).unwrap();
    std::thread::sleep(Duration::from_millis(500));
    let run = Run::from(child.wait_with_output().unwrap()).ends(0).has("stopped", "time").has("n", 3000).has("k", 50);
    assert_eq!(run.json()["swaps"]["tried"], 0);
}

#[test]
fn a_closed_pipe_ends_quietly() {
    for args in ["fit --example -k 3 --annotate - --centers c.csv", "fit --example -k 3 --json --centers c.csv"] {
        let (files, (reader, writer)) = (folder(), std::io::pipe().unwrap());
        drop(reader);
        let run = Run::from(files.command(args).stdout(writer).output().unwrap()).ends(0);
        assert!(!run.err.contains("error") && files.path("c.csv").exists(), "{run:?}");
    }
}

#[test]
fn a_full_disk_or_a_cap_on_file_size_leaves_every_earlier_result() {
    let files = folder().with("c.csv", "old centers").with("l.csv", "old labels");
    // A cap on file size fails a write part of the way, as a full disk does.
    let run = files.shell("ulimit -f 20; \"$0\" fit --example -k 3 --centers c.csv --labels l.csv");
    run.ends(1).says(&["l.csv", "cannot write", "kept in c.checkpoint.csv"]).prints(&["cost"]);
    assert_eq!((files.read("c.csv"), files.read("l.csv")), ("old centers".into(), "old labels".into()));
    assert_eq!(files.names(), ["c.checkpoint.csv", "c.csv", "l.csv"]);
    files.shell("\"$0\" fit --example -k 3 --json > /dev/full").ends(1).says(&["standard output", "No space"]);
}

#[test]
fn a_replaced_file_keeps_its_permissions_and_links() {
    let files = points("1\n").with("real.csv", "old");
    std::fs::set_permissions(files.path("real.csv"), PermissionsExt::from_mode(0o640)).unwrap();
    std::os::unix::fs::symlink("real.csv", files.path("link.csv")).unwrap();
    files.solve("fit p.csv -k 1 --labels link.csv");
    assert_eq!(files.read("real.csv"), "0\n");
    assert_eq!(files.path("real.csv").metadata().unwrap().permissions().mode() & 0o777, 0o640);
    files.shell("\"$0\" fit - -k 1 --labels p.csv < p.csv").ends(1).says(&["overwrite"]);
}
