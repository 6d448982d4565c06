//! What a command prints: one JSON object, or a short summary.

use std::fmt::Write;
use std::time::{Duration, Instant};

use rayon::prelude::*;
use serde_json::{Value, json};
use swapmeans::{Device, Metric, Solution, StageReport, Stopped, Sweep, Traffic};

use crate::failure::Result;
use crate::terminal::{self, printable, rounded};
use crate::{measure, sweep};

const CENTERS_SHOWN: usize = 10;
const COORDINATES_SHOWN: usize = 6;

/// What the centers were found for.
pub enum Subject<'a> {
    Points { columns: &'a [String], metric: Metric, scales: Option<&'a [f64]>, centers: &'a [f64] },
    Graph { vertices: usize, centers: Vec<String> },
    Matrix { sites: usize, centers: Vec<String> },
}

pub struct Report<'a, C> {
    pub subject: Subject<'a>,
    pub rows: usize,
    pub power: f64,
    pub solution: &'a Solution<C>,
    /// The sweep of which the solution is the best, if there was one.
    pub sweep: Option<&'a Sweep>,
    pub certify: bool,
    pub started: Instant,
    /// The time before the library was called.
    pub reading: Duration,
}

/// The centers as a JSON list. They are written straight from their coordinates, on all threads, as a large codebook
/// has millions, and a JSON value for each would take nine times the memory.
fn write_centers(centers: &[f64], dim: usize, text: &mut String) {
    const BATCH_VALUES: usize = 1 << 16;
    text.push('[');
    for batch in centers.chunks((BATCH_VALUES * rayon::current_num_threads()).next_multiple_of(dim)) {
        let write = |center| serde_json::to_string(center).expect("numbers always serialize");
        let rows: Vec<String> = batch.par_chunks(dim).with_min_len(1024 / dim + 1).map(write).collect();
        text.extend(rows.iter().flat_map(|row| [row, ","]));
    }
    text.truncate(text.trim_end_matches(',').len());
    text.push(']');
}

impl<C> Report<'_, C> {
    pub fn render(&self, json: bool) -> String {
        if json { self.json() + "\n" } else { self.sweep.map(sweep::table).unwrap_or_default() + &self.summary() }
    }

    fn json(&self) -> String {
        let (solution, swaps) = (self.solution, self.solution.swaps());
        let mut object = json!({"n": self.rows});
        match &self.subject {
            Subject::Points { columns, metric, scales, .. } => {
                object["d"] = json!(columns.len());
                object["columns"] = json!(columns);
                object["metric"] = json!(measure::name(*metric));
                if let Some(scales) = scales {
                    object["scales"] = json!(scales);
                }
            }
            Subject::Graph { vertices, .. } => object["vertices"] = json!(vertices),
            Subject::Matrix { sites, .. } => object["sites"] = json!(sites),
        }
        object["k"] = json!(solution.k());
        object["power"] = json!(self.power);
        object["cost"] = json!(solution.cost());
        if self.certify {
            object["lower_bound"] = json!(solution.lower_bound());
        }
        // The centers go between this object and the next, which are joined.
        let mut text = object.to_string();
        text.replace_range(text.len() - 1.., r#","centers":"#);
        match &self.subject {
            Subject::Points { columns, centers, .. } => write_centers(centers, columns.len(), &mut text),
            Subject::Graph { centers, .. } | Subject::Matrix { centers, .. } => text += &json!(centers).to_string(),
        }
        let mut object = json!({"sizes": solution.sizes()});
        if !solution.loads().is_empty() {
            object["loads"] = json!(solution.loads());
        }
        if let Some(sweep) = self.sweep {
            object["sweep"] = sweep::json(sweep);
            object["silhouette_sample"] = json!(sweep.silhouette_sample());
        }
        let elapsed = self.started.elapsed();
        object["seconds"] = json!(elapsed.as_secs_f64());
        object["device"] = json!(if solution.gpu().is_some() { "gpu" } else { "cpu" });
        if let Some(name) = solution.gpu() {
            object["gpu"] = json!(name);
        }
        let traffic = |traffic: Traffic| json!({"up": traffic.up(), "down": traffic.down(), "waits": traffic.waits()});
        object["traffic"] = json!(solution.traffic().map(traffic));
        object["stopped"] = json!(solution.stopped().name());
        if !solution.lloyd_steps().is_empty() {
            object["lloyd_steps"] = json!(solution.lloyd_steps().len());
        }
        object["swaps"] =
            json!({"tried": swaps.tried(), "tried_on_gpu": swaps.tried_on_gpu(), "accepted": swaps.accepted()});
        object["stages"] = self.stages(elapsed);
        text + "," + &object.to_string()[1..]
    }

    /// The library's stages, between the time before them and the rest of what has `elapsed`.
    fn stages(&self, elapsed: Duration) -> Value {
        let solving = self.solution.stages().iter();
        let writing =
            elapsed.saturating_sub(self.reading + solving.clone().map(StageReport::duration).sum::<Duration>());
        let describe = |(name, device, time, multiply_adds): (&str, Device, Duration, u64)| {
            json!({
                "name": name,
                "device": device.name(),
                "seconds": time.as_secs_f64(),
                "multiply_adds": multiply_adds,
            })
        };
        let solving = solving.map(|stage| (stage.name(), stage.device(), stage.duration(), stage.multiply_adds()));
        [("read", Device::Cpu, self.reading, 0)]
            .into_iter()
            .chain(solving)
            .chain([("write", Device::Cpu, writing, 0)])
            .map(describe)
            .collect()
    }

    fn summary(&self) -> String {
        let (solution, swaps) = (self.solution, self.solution.swaps());
        let (input, heading) = match &self.subject {
            Subject::Points { columns, .. } => (
                format!("{} points in {} dimensions", self.rows, columns.len()),
                abridged(columns.iter().map(|name| printable(name))),
            ),
            Subject::Graph { vertices, .. } => {
                (format!("{} clients on {vertices} vertices", self.rows), "vertex".into())
            }
            Subject::Matrix { sites, .. } => (format!("{} clients and {sites} sites", self.rows), "site".into()),
        };
        let units = if let Subject::Points { scales: Some(_), .. } = self.subject { ", standardized" } else { "" };
        let mut text = format!(
            "input    {input}\ncenters  {}\ncost     {} (power {}{units})\n",
            solution.k(),
            rounded(solution.cost()),
            self.power
        );
        if let Some(bound) = solution.lower_bound() {
            let _ = writeln!(text, "proof    {}", proof(solution.cost(), bound, solution.stopped()));
        }
        if let steps @ 1.. = solution.lloyd_steps().len() {
            let end = if solution.stopped() == Stopped::MaxIter { "; stopped: max_iter" } else { "" };
            let _ = writeln!(text, "steps    {steps} of Lloyd's algorithm{end}");
        }
        if swaps.tried() > 0 || solution.stopped() == Stopped::LocalOptimum {
            let _ = writeln!(
                text,
                "swaps    {} accepted of {} tried; stopped: {}",
                swaps.accepted(),
                swaps.tried(),
                solution.stopped().name()
            );
        }
        let _ = writeln!(
            text,
            "time     {:.3} s on {}",
            self.started.elapsed().as_secs_f64(),
            solution.gpu().unwrap_or("the CPU")
        );
        let load = |text: String| if solution.loads().is_empty() { String::new() } else { format!(" {text:>10}") };
        let _ = writeln!(text, "\ncluster       size{}  {heading}", load("load".into()));
        for (cluster, size) in solution.sizes().iter().enumerate().take(CENTERS_SHOWN) {
            let center = match &self.subject {
                Subject::Points { columns, centers, .. } => {
                    abridged(centers[cluster * columns.len()..][..columns.len()].iter().map(|&value| rounded(value)))
                }
                Subject::Graph { centers, .. } | Subject::Matrix { centers, .. } => printable(&centers[cluster]),
            };
            let load = load(solution.loads().get(cluster).map(|&load| rounded(load)).unwrap_or_default());
            let _ = writeln!(text, "{cluster:>7} {size:>10}{load}  {center}");
        }
        if solution.k() > CENTERS_SHOWN {
            let _ = writeln!(text, "and {} more; --centers FILE or --json gives all", solution.k() - CENTERS_SHOWN);
        }
        text
    }
}

fn abridged(mut items: impl Iterator<Item = String>) -> String {
    let shown = items.by_ref().take(COORDINATES_SHOWN).collect::<Vec<_>>().join(", ");
    if items.next().is_some() { shown + ", ..." } else { shown }
}

/// The claim is how far the cost can be above the optimum, rounded up so that it stays true.
fn proof(cost: f64, bound: f64, stopped: Stopped) -> String {
    if stopped == Stopped::Optimal || bound >= cost {
        return "optimal: no solution costs less".into();
    }
    if bound <= 0.0 {
        return "nothing proved: the lower bound is 0".into();
    }
    let percent = 100.0 * (cost - bound) / bound;
    let decimals = (1.0 - percent.log10().floor()).clamp(0.0, 6.0);
    let scale = 10f64.powf(decimals);
    let (percent, decimals) = ((percent * scale).ceil() / scale, decimals as usize);
    format!("proved within {percent:.decimals$}% of the best possible (lower bound {})", rounded(bound))
}

pub fn devices(json: bool) -> Result<()> {
    let adapters = swapmeans::devices();
    let auto = adapters.iter().find(|adapter| adapter.is_auto_choice()).map(|adapter| adapter.name());
    if json {
        let describe = |adapter: &swapmeans::Adapter| {
            json!({
                "name": adapter.name(),
                "backend": adapter.backend(),
                "software": adapter.is_software(),
            })
        };
        return terminal::print(format!(
            "{}\n",
            json!({"devices": adapters.iter().map(describe).collect::<Vec<_>>(), "auto": auto})
        ));
    }
    let mut text = if adapters.is_empty() { "no GPU was found\n".to_owned() } else { String::new() };
    for adapter in &adapters {
        let _ = writeln!(
            text,
            "{} ({}, {})",
            adapter.name(),
            adapter.backend(),
            if adapter.is_software() { "software" } else { "hardware" }
        );
    }
    let choice = auto.map_or("the CPU".into(), |name| format!("{name} for large jobs, and the CPU for small ones"));
    terminal::print(format!("{text}--device auto takes {choice}\n"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_proved_gap_is_rounded_up() {
        assert!(proof(100.121, 100.0, Stopped::Effort).starts_with("proved within 0.13% "));
        assert!(proof(100.0 + 1e-11, 100.0, Stopped::Effort).starts_with("proved within 0.000001% "));
        assert!(proof(350.5, 100.0, Stopped::Time).starts_with("proved within 251% "));
        assert!(proof(7.0, 7.0, Stopped::Effort).starts_with("optimal"));
        assert!(proof(7.0, 0.0, Stopped::Effort).starts_with("nothing proved"));
    }
}
