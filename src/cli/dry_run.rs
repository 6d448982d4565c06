//! What `--dry-run` prints.

use std::fmt::Write;

use serde_json::json;
use swapmeans::PlannedStage;

use crate::failure::Result;
use crate::terminal;

pub fn print(stages: &[PlannedStage], json: bool) -> Result<()> {
    let peak = stages.iter().map(PlannedStage::memory).max().unwrap_or(0);
    if json {
        let describe = |stage: &PlannedStage| {
            json!({
                "name": stage.name(),
                "rows": stage.rows(),
                "columns": stage.columns(),
                "k": stage.centers(),
                "memory": stage.memory(),
            })
        };
        return terminal::print(format!(
            "{}\n",
            json!({"stages": stages.iter().map(describe).collect::<Vec<_>>(), "memory": peak})
        ));
    }
    let megabytes = |bytes: usize| format!("{:.1} MB", bytes as f64 / 1e6);
    let mut text = format!("{:<10} {:>11} {:>8} {:>9} {:>12}\n", "stage", "rows", "columns", "k", "memory");
    for stage in stages {
        let columns = if stage.columns() == 0 { "-".into() } else { stage.columns().to_string() };
        let (name, rows, k) = (stage.name(), stage.rows(), stage.centers());
        let _ = writeln!(text, "{name:<10} {rows:>11} {columns:>8} {k:>9} {:>12}", megabytes(stage.memory()));
    }
    terminal::print(format!(
        "{text}\nThe fit needs about {} beside the input. Nothing was run or written.\n",
        megabytes(peak)
    ))
}
