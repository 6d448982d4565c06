//! Times the shaders and whole fits beside the CPU path, and prints a Markdown table. `--quick` shrinks the inputs.

use std::time::Instant;

use swapmeans::{Device, Options, Points, Result, Solution, bench, fit, predict};

/// The best of two runs. Each opens the device and compiles its shaders anew, as a user's run does.
fn timed(run: impl Fn() -> Result<Solution>) -> Result<(f64, Solution)> {
    let once = || {
        let started = Instant::now();
        run().map(|solution| (started.elapsed().as_secs_f64(), solution))
    };
    let (first, second) = (once()?, once()?);
    Ok(if first.0 < second.0 { first } else { second })
}

fn compare(job: &str, options: Options, run: impl Fn(&Options) -> Result<Solution>) -> Result<()> {
    let on = |device| timed(|| run(&options.clone().labels(false).device(device)));
    let ((cpu_seconds, on_cpu), (gpu_seconds, on_gpu)) = (on(Device::Cpu)?, on(Device::Gpu)?);
    let gap = 100.0 * (on_gpu.cost() / on_cpu.cost() - 1.0);
    let traffic = bench::traffic(&on_gpu).unwrap_or_default().join(" | ");
    println!("| {job} | {cpu_seconds:.3} s | {gpu_seconds:.3} s | {gap:+.2}% | {traffic} |");
    Ok(())
}

fn main() -> Result<()> {
    let shrink = if std::env::args().any(|word| word == "--quick") { 10 } else { 1 };
    if let Some(adapter) = swapmeans::devices().first() {
        let caveat = if adapter.is_software() { ", which runs on the CPU: its times say nothing of a GPU" } else { "" };
        println!("GPU: {} on {}{caveat}", adapter.name(), adapter.backend());
    }
    println!("CPU: {} threads, {}\n", rayon::current_num_threads(), swapmeans::instruction_set());
    println!("| job | CPU | GPU | GPU cost | submissions | up, each | down, each | host time, each | threads busy |");
    println!("|---|---|---|---|---|---|---|---|---|");
    let noise = |rows: usize, dim: usize| Points::from_vec(bench::noise(rows / shrink, dim, 0), dim);
    for (rows, dim, k) in [(4_000_000, 3, 1024), (200_000, 128, 1024)] {
        let (points, centers) =
            (noise(rows, dim)?, bench::noise(k, dim, 1).into_iter().map(f64::from).collect::<Vec<_>>());
        compare(&format!("assign {} x {dim}, k={k}", points.rows()), Options::default(), |options| {
            predict(&points, &centers, options)
        })?;
    }
    // So few rows need no summary, and nearly all of the time goes to swap sets.
    for (job, rows, dim, k, effort) in
        [("swaps", 128_000, 2, 4000, 4.0), ("swaps", 32_000, 16, 1000, 4.0), ("fit", 1_000_000, 3, 1000, 1.0)]
    {
        let (points, k) = (noise(rows, dim)?, k / shrink);
        compare(
            &format!("{job} {} x {dim}, k={k}", points.rows()),
            Options::new(k).effort(effort / shrink as f64),
            |options| fit(&points, options),
        )?;
    }
    Ok(())
}
