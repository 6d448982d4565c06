//! `compare`: swap search beside Lloyd's algorithm and k-means++, on the same data, seeds and kernels.

use std::fmt::Write;
use std::time::Instant;

use serde_json::{Value, json};
use swapmeans::io::Output;
use swapmeans::{Baseline, Metric, Options, Points};

use crate::args::Compare;
use crate::failure::{Failure, Result};
use crate::flags::with;
use crate::outputs::Outputs;
use crate::plot::{self, Race, Series};
use crate::terminal::rounded;
use crate::warm::WarmUp;
use crate::watch::Watch;
use crate::{interrupt, measure, points};

/// Each method's name in JSON and for people.
const METHODS: [(&str, &str); 4] = [
    ("lloyd", "Lloyd, random start"),
    ("kmeans++", "k-means++"),
    ("kmeans++ restarts", "k-means++, best of restarts"),
    ("swap", "swap search"),
];
const LLOYD: usize = 0;
const PLUS_PLUS: usize = 1;
const RESTARTS: usize = 2;
const SWAP: usize = 3;

#[derive(Clone, Copy)]
struct Run {
    cost: f64,
    seconds: f64,
    starts: f64,
}

/// What each method reached from one seed.
type Round = [Run; METHODS.len()];

pub fn run(args: &Compare) -> Result<()> {
    let outputs = Outputs::new(&args.reporting);
    interrupt::listen();
    outputs.check(Output::Rows, &args.input.paths(), None)?;
    args.machine.start_threads()?;
    let _warm = WarmUp::start(args.machine.device(), args.input.points.as_deref(), Some(args.clusters));
    let asked = args.scaling.metric(args.metric.as_ref().map(|_| Metric::Euclidean))?;
    let file = points::read(&args.input, &args.input.read_options(asked), None)?;
    if file.metric() != Metric::Euclidean {
        return Err(Failure::new(format!(
            "these points go with --metric {}, but compare solves plain k-means; --metric euclidean takes them as \
             plain numbers",
            measure::name(file.metric())
        )));
    }
    let (points, watch, input) = (file.points()?, Watch::new(None), measure::saved_input(&file, asked));
    let saved = Vec::from_iter(args.input.points.as_deref().zip(input.as_ref()));
    measure::power(Some(2.0), false, &saved)?;
    let scales = args.scaling.scales(&file, &points, &saved)?;
    let options = with(args.search.apply(Options::new(args.clusters)), scales, Options::scales);
    let options = watch.attach(options.labels(false).device(args.machine.device()));

    interrupt::defer();
    let seeds = (0..args.seeds as u64).map(|step| args.search.seed.wrapping_add(step));
    // A round that Ctrl-C cut short would be unfair to some method, so it is left out.
    let rounds = seeds.map(|seed| round(&points, &options, seed)).take_while(|_| !interrupt::requested());
    let rounds = rounds.collect::<swapmeans::Result<Vec<_>>>();
    watch.finish();
    let rounds = rounds.map_err(|error| Failure::of_solver(&error, args.input.points.as_deref(), None, None))?;
    if rounds.is_empty() {
        return Ok(());
    }

    let title = format!("{} points in {} dimensions, k = {}", points.rows(), points.dim(), args.clusters);
    let report =
        if outputs.json { format!("{}\n", to_json(&points, args.clusters, &rounds)) } else { table(&title, &rounds) };
    let series = METHODS.iter().enumerate().map(|(method, &(_, name))| Series {
        name,
        runs: rounds.iter().map(|round| (round[method].seconds, round[method].cost)).collect(),
    });
    let race = Race { title, series: series.collect() };
    outputs.finish(outputs.plot.map_or(Ok(()), |path| Ok(plot::write(path, &race)?.commit()?)), &report, false)
}

fn round(points: &Points<'_>, options: &Options, seed: u64) -> swapmeans::Result<Round> {
    let timed = |baseline: Option<Baseline>, seed: u64| {
        let (options, started) = (options.clone().seed(seed), Instant::now());
        let solution = match baseline {
            Some(baseline) => swapmeans::baseline(points, baseline, &options),
            None => swapmeans::fit(points, &options),
        };
        solution.map(|solution| Run { cost: solution.cost(), seconds: started.elapsed().as_secs_f64(), starts: 1.0 })
    };
    let (lloyd, plus_plus) = (timed(Some(Baseline::Lloyd), seed)?, timed(Some(Baseline::KMeansPlusPlus), seed)?);
    let swap = timed(None, seed)?;
    // The restart that overruns swap search's time still counts, which favors the baseline.
    let (mut best, mut seeds) = (plus_plus, fastrand::Rng::with_seed(seed));
    while best.seconds < swap.seconds && !interrupt::requested() {
        let next = timed(Some(Baseline::KMeansPlusPlus), seeds.u64(..))?;
        best = Run { cost: best.cost.min(next.cost), seconds: best.seconds + next.seconds, starts: best.starts + 1.0 };
    }
    Ok([lloyd, plus_plus, best, swap])
}

fn mean(rounds: &[Round], method: usize) -> Run {
    let mean = |of: fn(&Run) -> f64| rounds.iter().map(|round| of(&round[method])).sum::<f64>() / rounds.len() as f64;
    Run { cost: mean(|run| run.cost), seconds: mean(|run| run.seconds), starts: mean(|run| run.starts) }
}

/// The share of a method's cost that swap search saves.
fn gain(rounds: &[Round], method: usize) -> f64 {
    let theirs = mean(rounds, method).cost;
    if theirs > 0.0 { 1.0 - mean(rounds, SWAP).cost / theirs } else { 0.0 }
}

fn to_json(points: &Points<'_>, k: usize, rounds: &[Round]) -> Value {
    let describe = |method: usize| {
        let Run { cost, seconds, starts } = mean(rounds, method);
        let runs: Vec<_> =
            rounds.iter().map(|round| json!({"cost": round[method].cost, "seconds": round[method].seconds})).collect();
        json!({
            "name": METHODS[method].0,
            "cost": cost,
            "seconds": seconds,
            "starts": starts,
            "gain": gain(rounds, method),
            "runs": runs,
        })
    };
    let methods = [LLOYD, PLUS_PLUS, SWAP].map(describe);
    json!({
        "n": points.rows(),
        "d": points.dim(),
        "k": k,
        "seeds": rounds.len(),
        "methods": methods,
        "restarts": describe(RESTARTS),
    })
}

fn table(title: &str, rounds: &[Round]) -> String {
    let mut text = format!("{title}; means over {} seeds\n\n", rounds.len());
    let _ = writeln!(text, "{:<28} {:>13} {:>9} {:>7} {:>11}", "method", "cost", "seconds", "starts", "swap saves");
    for (method, (_, name)) in METHODS.iter().enumerate() {
        let Run { cost, seconds, starts } = mean(rounds, method);
        let saved = if method == SWAP { String::new() } else { format!(" {:>10.2}%", 100.0 * gain(rounds, method)) };
        let _ = writeln!(text, "{name:<28} {:>13} {seconds:>9.3} {starts:>7.1}{saved}", rounded(cost));
    }
    text + "\nRestarts go on until they have had at least the time that swap search took.\n"
}
