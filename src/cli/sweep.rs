//! `-k A..B`: the flags that it rules out, and its part of the report.

use std::fmt::Write;
use std::ops::RangeInclusive;

use serde_json::{Value, json};
use swapmeans::{Sweep, SweepEntry};

use crate::args::Fit;
use crate::failure::{Failure, Result};
use crate::terminal::rounded;

pub fn check_flags(args: &Fit) -> Result<()> {
    let limits = args.goal.limits();
    let ruled_out = [
        (args.goal.site_cost.is_some(), "--site-cost", "the prices choose k by themselves"),
        (!limits.is_empty(), limits.first().copied().unwrap_or_default(), "silhouettes are for the nearest centers"),
        (args.goal.opening_cost.is_some(), "--opening-cost", "the price chooses k by itself"),
        (args.goal.init.is_some(), "--init", "each k starts from the one before"),
        (args.saving.checkpoint.is_some(), "--checkpoint", "the best centers are known only at the end"),
        (args.stopping.dry_run, "--dry-run", "a plan is for one k"),
    ];
    match ruled_out.iter().find(|(is_given, ..)| *is_given) {
        Some((_, flag, reason)) => Err(Failure::usage(format!("{flag} cannot go with a range for -k: {reason}"))),
        None => Ok(()),
    }
}

pub fn check_rows(ks: &RangeInclusive<usize>, rows: usize) -> Result<()> {
    if *ks.end() > rows {
        return Err(Failure::new(format!(
            "-k {}..{} passes the number of rows, which is {rows}",
            ks.start(),
            ks.end()
        )));
    }
    Ok(())
}

pub fn json(sweep: &Sweep) -> Value {
    let describe = |entry: &SweepEntry| json!({"k": entry.k(), "cost": entry.cost(), "silhouette": entry.silhouette()});
    sweep.entries().iter().map(describe).collect()
}

pub fn table(sweep: &Sweep) -> String {
    let mut text = format!("{:>7} {:>13} {:>11}\n", "k", "cost", "silhouette");
    for entry in sweep.entries() {
        let silhouette = entry.silhouette().map_or("-".into(), |silhouette| format!("{silhouette:.4}"));
        let mark = if entry.k() == sweep.best().k() { "  best" } else { "" };
        let _ = writeln!(text, "{:>7} {:>13} {silhouette:>11}{mark}", entry.k(), rounded(entry.cost()));
    }
    if let Some(rows) = sweep.silhouette_sample() {
        let _ = writeln!(text, "the silhouettes are those of a sample of {rows} rows, drawn by --seed");
    }
    text + "\n"
}
