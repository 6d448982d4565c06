//! `fit` and `predict`.

use std::sync::Arc;
use std::time::{Duration, Instant};

use swapmeans::io::{Centers, Output, PointFile, ReadOptions, Staged};
use swapmeans::{Metric, Options, Points, Solution, Sweep};

use crate::args::{Fit, Predict};
use crate::failure::{Failure, Result};
use crate::flags::{PointInput, with};
use crate::measure::{self, Measure};
use crate::outputs::Outputs;
use crate::report::{Report, Subject};
use crate::warm::WarmUp;
use crate::watch::Watch;
use crate::{dry_run, example, interrupt, plot, sweep, terminal};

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
    let goal = &args.goal;
    let outputs =
        Outputs::new(&args.reporting).with_rows(&args.rows, args.quantized.as_deref()).with_saving(&args.saving);
    let inputs = [&args.input.paths()[..], &goal.paths()].concat();
    goal.check_sites(args.medoids)?;
    goal.check_demand(args.input.weights.is_some())?;
    check_example(&args.input, args.metric.map(Metric::from))?;
    let asked = args.scaling.metric(args.metric.map(Metric::from))?;
    if goal.range().is_some() {
        sweep::check_flags(args)?;
    }
    interrupt::listen();
    // Until the points are read, they may turn out to lie on the globe, where centers have the most formats.
    outputs.check(Output::Centers(asked.unwrap_or(Metric::Geo)), &inputs, goal.init.as_deref())?;
    args.machine.start_threads()?;

    let _warm = WarmUp::start(args.machine.device(), args.input.points.as_deref(), goal.k());
    let metric = asked.or_else(|| measure::saved_metric(goal.center_files().into_iter().flatten()));
    let reading = goal.reading(args.input.read_options(metric)).keep_rows(outputs.annotate.is_some());
    let file = Arc::new(read(&args.input, &reading, None)?);
    outputs.check(Output::Centers(file.metric()), &inputs, goal.init.as_deref())?;
    let points = file.points()?;
    let (options, measure) = problem(args, &file, &points, asked)?;
    if outputs.plain_header && measure.scales.is_some() {
        terminal::tell("note", "with --plain-header the scales are not saved, so predict would give other labels");
    }
    let job = Job::new(&file, points, measure, &outputs, started)?;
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

/// Reads the starting and fixed centers, and measures as they, the sites and the input were fitted.
fn problem(args: &Fit, file: &PointFile, points: &Points<'_>, asked: Option<Metric>) -> Result<(Options, Measure)> {
    let (goal, mut read) = (&args.goal, Vec::new());
    let options = goal.options(file.sites().map(Vec::from), |path| {
        let centers = file.read_matching(path)?;
        terminal::notes(centers.notes());
        let values = centers.values().to_vec();
        read.push((path, centers));
        Ok(values)
    })?;
    read.extend(args.input.points.as_deref().zip(measure::saved_input(file, asked)));
    let [.., sites] = goal.center_files();
    read.extend(sites.zip(file.saved_sites()));
    let saved = Vec::from_iter(read.iter().map(|(path, centers)| (*path, centers)));
    measure::check_metric(file.metric(), &saved)?;
    let power = measure::power(goal.power, goal.site_cost.is_some(), &saved)?;
    Ok((options, Measure { metric: file.metric(), power, scales: args.scaling.scales(file, points, &saved)? }))
}

pub fn predict(args: &Predict, started: Instant) -> Result<()> {
    let outputs = Outputs::new(&args.reporting).with_rows(&args.rows, args.quantized.as_deref());
    interrupt::listen();
    outputs.check(Output::Rows, &[&args.input.paths()[..], &[Some(&args.from)]].concat(), None)?;
    args.machine.start_threads()?;

    let asked = args.metric.map(Metric::from);
    let reading = args.input.read_options(asked).keep_rows(outputs.annotate.is_some());
    let centers = Centers::read(&args.from, &reading)?;
    terminal::notes(centers.notes());
    check_example(&args.input, centers.metric().or(asked))?;
    let _warm = WarmUp::start(args.machine.device(), args.input.points.as_deref(), None);
    let file = read(&args.input, &reading, Some(&centers))?;
    // Saved centers among the points have a say only if the `--from` were not saved.
    let input = centers.metric().is_none().then(|| measure::saved_input(&file, Some(file.metric()))).flatten();
    let saved =
        Vec::from_iter([(&*args.from, &centers)].into_iter().chain(args.input.points.as_deref().zip(input.as_ref())));
    let (power, scales) = (measure::power(args.power, false, &saved)?, measure::scales(None, &saved)?);
    let job = Job::new(&file, file.points()?, Measure { metric: file.metric(), power, scales }, &outputs, started)?;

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

fn check_example(input: &PointInput, metric: Option<Metric>) -> Result<()> {
    if input.example && metric.is_some_and(|metric| metric != Metric::Euclidean) {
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
