//! Times whole fits on the CPU and on the GPU, stage by stage, and prints Markdown tables.
//!
//! It takes a file of points and a k, or else makes its own inputs, which `--quick` shrinks.

use std::time::Duration;

use swapmeans::io::{PointFile, ReadOptions};
use swapmeans::{Device, Options, Points, Result, Solution, StageReport, bench, fit};

/// Rows, columns and centers.
const JOBS: [(usize, usize, usize); 4] =
    [(1_000_000, 128, 1024), (200_000, 768, 4096), (1_000_000, 32, 64), (4_000_000, 3, 1000)];

/// The rows of one stage: the CPU's, and then any of the GPU.
fn by_stage(solution: &Solution) -> impl Iterator<Item = &[StageReport]> {
    solution.stages().chunk_by(|_, next| next.device() == Device::Gpu)
}

fn seconds(reports: &[StageReport], time: fn(&StageReport) -> Duration) -> String {
    format!("{:.3} s", reports.iter().map(time).sum::<Duration>().as_secs_f64())
}

fn print_row(name: &str, on_cpu: &[StageReport], on_gpu: &[StageReport]) {
    let work =
        |reports: &mut dyn Iterator<Item = &StageReport>| reports.map(StageReport::multiply_adds).sum::<u64>() as f64;
    let there = work(&mut on_gpu.iter().filter(|report| report.device() == Device::Gpu));
    let share = 100.0 * there / work(&mut on_gpu.iter()).max(1.0);
    let [cpu, gpu] = [on_cpu, on_gpu].map(|reports| seconds(reports, StageReport::duration));
    println!("| {name} | {cpu} | {gpu} | {} | {there:.2e} | {share:.0}% |", seconds(on_gpu, bench::clocked));
}

fn compare(points: &Points, k: usize) -> Result<()> {
    let on = |device| fit(points, &Options::new(k).device(device));
    let (on_cpu, on_gpu) = (on(Device::Cpu)?, on(Device::Gpu)?);
    let (gap, traffic) = (100.0 * (on_gpu.cost() / on_cpu.cost() - 1.0), bench::traffic(&on_gpu).unwrap_or_default());
    println!("\n{} x {}, k = {k}: {gap:+.2}% in cost; {traffic}\n", points.rows(), points.dim());
    println!(
        "| stage | CPU path | GPU path | by the GPU's clock | its multiply-adds | of all |\n|---|---|---|---|---|---|"
    );
    by_stage(&on_cpu).zip(by_stage(&on_gpu)).for_each(|(cpu, gpu)| print_row(cpu[0].name(), cpu, gpu));
    print_row("all", on_cpu.stages(), on_gpu.stages());
    on_gpu.notes().iter().for_each(|note| println!("\nnote: {note}"));
    Ok(())
}

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let (flags, words): (Vec<String>, _) = std::env::args().skip(1).partition(|word| word.starts_with("--"));
    if let Some(adapter) = swapmeans::devices().first() {
        let caveat = if adapter.is_software() { ", which runs on the CPU: its times say nothing of a GPU" } else { "" };
        println!("GPU: {} on {}{caveat}", adapter.name(), adapter.backend());
    }
    println!("CPU: {} threads, {}", rayon::current_num_threads(), swapmeans::instruction_set());
    println!("The first fit on the GPU also opens it. A kernel is compiled in the first stage that needs it.");
    match &words[..] {
        [path, k] => compare(&PointFile::read(path, &ReadOptions::default())?.points()?, k.parse()?)?,
        [] => {
            let (row_share, center_share) = if flags.iter().any(|flag| flag == "--quick") { (100, 4) } else { (1, 1) };
            for (rows, dim, k) in JOBS {
                compare(&Points::from_vec(bench::noise(rows / row_share, dim, 0), dim)?, k / center_share)?;
            }
        }
        _ => return Err("give a file and a k, or neither".into()),
    }
    Ok(())
}
