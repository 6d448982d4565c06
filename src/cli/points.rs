//! `fit` and `predict`.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use swapmeans::io::{self, Centers, Output, PointFile, ReadOptions, Staged};
use swapmeans::{Metric, Options, Points, Solution, Sweep};

use crate::args::{Fit, Predict};
use crate::failure::{Failure, Result};
use crate::flags::{PointInput, with};
use crate::outputs::Outputs;
use crate::report::{Report, Subject};
use crate::warm::WarmUp;
use crate::watch::Watch;
use crate::{dry_run, example, interrupt, plot, sweep, terminal};

const DEFAULT_POWER: f64 = 2.0;

/// How the cost is measured, which saved centers remember.
#[derive(Clone)]
struct Measure {
    metric: Metric,
    power: f64,
    scales: Option<Vec<f64>>,
}

impl Measure {
    fn apply(&self, options: Options) -> Options {
        with(options, self.scales.as_deref(), Options::scales).metric(self.metric).power(self.power)
    }

    fn save(&self, file: &PointFile, centers: &[f64], path: &Path) -> io::Result<Staged> {
        let centers = file.centers(centers, self.power);
        match &self.scales {
            Some(scales) => centers.with_scales(scales)?.write(path),
            None => centers.write(path),
        }
    }
}

/// The points, and what is needed to write about their centers.
struct Job<'a> {
    file: &'a PointFile,
    points: Points<'a>,
    measure: Measure,
    outputs: &'a Outputs<'a>,
    started: Instant,
}

/// `centers` are those that the points will be labelled with, if any.
pub fn read(input: &PointInput, options: &ReadOptions, centers: Option<&Centers>) -> Result<PointFile> {
    let file = match (&input.points, centers) {
        (Some(path), Some(centers)) => PointFile::read_for(path, options, centers)?,
        (Some(path), None) => PointFile::read(path, options)?,
        (None, _) => example::points().with_companions(options)?,
    };
    terminal::notes(file.notes());
    Ok(file)
}

pub fn fit(args: &Fit, started: Instant) -> Result<()> {
    let (goal, metric) = (&args.goal, args.metric.map(Metric::from).unwrap_or_default());
    let outputs =
        Outputs::new(&args.reporting).with_rows(&args.rows, args.quantized.as_deref()).with_saving(&args.saving);
    let inputs = [&args.input.paths()[..], &goal.paths()].concat();
    goal.check_sites(args.medoids)?;
    check_example(&args.input, metric)?;
    args.scaling.check(metric)?;
    if outputs.plain_header && args.scaling.standardize {
        terminal::tell("note", "with --plain-header the scales are not saved, so predict would give other labels");
    }
    if goal.range().is_some() {
        sweep::check_flags(args)?;
    }
    interrupt::listen();
    outputs.check(Output::Centers(metric), &inputs, goal.init.as_deref())?;
    args.machine.start_threads()?;

    let _warm = WarmUp::start(args.machine.device(), args.input.points.as_deref(), goal.k());
    let reading = goal.reading(args.input.read_options(args.metric)).keep_rows(outputs.annotate.is_some());
    let file = Arc::new(read(&args.input, &reading, None)?);
    let points = file.points()?;
    let (power, scales) = (goal.power.unwrap_or(DEFAULT_POWER), args.scaling.scales(&file, &points, metric));
    let job = Job::new(&file, points, Measure { metric, power, scales }, &outputs, started)?;
    let options = goal.options(file.sites().map(Vec::from), |path| {
        let centers = file.read_matching(path)?;
        terminal::notes(centers.notes());
        Ok(centers.values().to_vec())
    })?;
    let options = outputs
        .apply(args.search.apply(job.measure.apply(file.amounts().apply(options))))
        .medoids(args.medoids)
        .device(args.machine.device());
    let options = with(options, args.lloyd.rules(), Options::lloyd);
    let options =
        args.stopping.apply(options, started, outputs.allowance(job.points.rows(), job.points.dim(), goal.k()));
    let failure = |error| goal.failure(&error, args.input.points.as_deref(), file.amounts());
    if args.stopping.dry_run {
        return dry_run::print(&swapmeans::plan(&job.points, &options).map_err(failure)?, outputs.json);
    }
    if let Some(ks) = goal.range() {
        sweep::check_rows(&ks, job.points.rows())?;
        let watch = Watch::new(None);
        interrupt::defer();
        let (reading, sweep) = (started.elapsed(), swapmeans::sweep(&job.points, ks, &watch.attach(options)));
        watch.finish();
        let sweep = sweep.map_err(failure)?;
        return job.finish(sweep.best(), Some(&sweep), reading, args.stopping.certify, false);
    }

    let (watch, saved, measure) = (Watch::new(outputs.checkpoint.clone()), Arc::clone(&file), job.measure.clone());
    let options = watch.attach_saving(options, move |path, centers| measure.save(&saved, centers, path));
    interrupt::defer();
    let (reading, solution) = (started.elapsed(), swapmeans::fit(&job.points, &options));
    let checkpointed = watch.finish();
    job.finish(&solution.map_err(failure)?, None, reading, args.stopping.certify, checkpointed)
}

pub fn predict(args: &Predict, started: Instant) -> Result<()> {
    let outputs = Outputs::new(&args.reporting).with_rows(&args.rows, args.quantized.as_deref());
    interrupt::listen();
    outputs.check(Output::Rows, &[&args.input.paths()[..], &[Some(&args.from)]].concat(), None)?;
    args.machine.start_threads()?;

    let reading = args.input.read_options(args.metric).keep_rows(outputs.annotate.is_some());
    let centers = Centers::read(&args.from, &reading)?;
    terminal::notes(centers.notes());
    let metric = centers.metric().or(args.metric.map(Metric::from)).unwrap_or_default();
    check_example(&args.input, metric)?;
    if let Some((saved, given)) = centers.power().zip(args.power).filter(|(saved, given)| saved != given) {
        terminal::tell("note", &format!("the cost is for --power {given}, but the centers were fitted with {saved}"));
    }
    let _warm = WarmUp::start(args.machine.device(), args.input.points.as_deref(), None);
    let file = read(&args.input, &reading, Some(&centers))?;
    let (power, scales) = (args.power.or(centers.power()).unwrap_or(DEFAULT_POWER), centers.scales().map(Vec::from));
    let job = Job::new(&file, file.points()?, Measure { metric, power, scales }, &outputs, started)?;

    let watch = Watch::new(None);
    let options = outputs.apply(job.measure.apply(Options::default())).device(args.machine.device());
    let (reading, solution) =
        (started.elapsed(), swapmeans::predict(&job.points, centers.values(), &watch.attach(options)));
    watch.finish();
    interrupt::defer();
    job.finish(
        &solution.map_err(|error| Failure::of_solver(&error, Some(&args.from), None, None))?,
        None,
        reading,
        false,
        false,
    )
}

fn check_example(input: &PointInput, metric: Metric) -> Result<()> {
    if input.example && metric != Metric::Euclidean {
        Err(Failure::usage("--example has only the euclidean --metric"))
    } else {
        Ok(())
    }
}

impl<'a> Job<'a> {
    fn new(
        file: &'a PointFile,
        points: Points<'a>,
        measure: Measure,
        outputs: &'a Outputs<'a>,
        started: Instant,
    ) -> Result<Self> {
        if outputs.quantized.is_some() && (!file.is_image() || measure.metric != Metric::Euclidean) {
            return Err(Failure::usage(
                "--quantized needs an image in color or gray, all of its colors, and the euclidean metric",
            ));
        }
        Ok(Self { file, points, measure, outputs, started })
    }

    fn finish(
        &self,
        solution: &Solution,
        sweep: Option<&Sweep>,
        reading: Duration,
        certify: bool,
        checkpointed: bool,
    ) -> Result<()> {
        let Self { file, measure, outputs, .. } = self;
        let written = outputs.commit(self.stage(solution, sweep), |path| measure.save(file, solution.centers(), path));
        let subject = Subject::Points {
            columns: file.columns(),
            metric: measure.metric,
            scales: measure.scales.as_deref(),
            centers: solution.centers(),
        };
        let report = Report {
            subject,
            rows: self.points.rows(),
            power: measure.power,
            solution,
            sweep,
            certify,
            started: self.started,
            reading,
        };
        outputs.finish(written, &report.render(outputs.json), checkpointed)
    }

    fn stage(&self, solution: &Solution, sweep: Option<&Sweep>) -> Result<Vec<Option<Staged>>> {
        let Self { file, points, measure, outputs, .. } = self;
        let scatter =
            || plot::Scatter::of_points(points, file.columns(), measure.metric, measure.scales.as_deref(), solution);
        let save = |path| match outputs.plain_header {
            true => file.centers(solution.centers(), measure.power).write_plain(path),
            false => measure.save(file, solution.centers(), path),
        };
        let draw = |path| match sweep {
            Some(sweep) => plot::write(path, &plot::Curves(sweep)),
            None => plot::write(path, &scatter()),
        };
        Ok(vec![
            outputs.centers.map(save).transpose()?,
            outputs.labels.map(|path| file.write_labels(path, solution)).transpose()?,
            outputs.annotate.map(|path| file.write_annotated(path, solution)).transpose()?,
            outputs.quantized.map(|path| file.write_quantized(path, solution)).transpose()?,
            outputs.plot.map(draw).transpose()?,
        ])
    }
}
