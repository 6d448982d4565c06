//! `matrix`.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use swapmeans::Error;
use swapmeans::io::{MatrixFile, Output, ReadOptions};

use crate::failure::{Failure, Result};
use crate::flags::with;
use crate::numbered_args::Matrix;
use crate::outputs::Outputs;
use crate::report::{Report, Subject};
use crate::watch::Watch;
use crate::{dry_run, interrupt, measure, terminal};

pub fn fit(args: &Matrix, started: Instant) -> Result<()> {
    let goal = &args.goal;
    goal.check_one_k("a matrix")?;
    let outputs = Outputs::of_json(args.json).with_rows(&args.rows, None).with_saving(&args.saving);
    let own = [Some(&*args.costs), args.clients.as_deref(), args.weights.as_deref().map(AsRef::as_ref)];
    interrupt::listen();
    outputs.check(Output::Rows, &[&own[..], &goal.paths()].concat(), goal.init.as_deref())?;
    args.machine.start_threads()?;

    let reading = with(goal.reading(args.reading.options()), args.clients.as_ref(), ReadOptions::clients);
    let reading = with(
        with(reading, args.weights.as_ref(), ReadOptions::weights),
        args.format.map(Into::into),
        ReadOptions::matrix_format,
    );
    let mut file = MatrixFile::read(&args.costs, &reading)?;
    goal.check_demand(args.weights.is_some() || file.has_weights())?;
    let options = goal.options(file.sites().map(Vec::from), |path| Ok(file.read_sites(path)?));
    terminal::notes(file.notes());
    let (options, file) = (options?, Arc::new(file));
    let power = measure::numbered_power(goal.power, goal.site_cost.is_some(), file.amounts())?;
    let (matrix, options) =
        (file.matrix()?, file.amounts().apply(outputs.apply(args.search.apply(options.power(power)))));
    let options = args.stopping.apply(
        options.device(args.machine.device()),
        started,
        outputs.allowance(matrix.clients(), 2, goal.k()),
    );
    let failure = |error| match error {
        Error::NoUsableSite { client, .. } => file.at_client(client, "it can use none of the --sites").into(),
        Error::NoCover { client, .. } => Failure::new(file.at_client(
            client,
            format!(
                "no centers were found that serve it along with all the others, though some may exist; raise {}",
                goal.ways_to_more_room()
            ),
        )),
        _ => goal.failure(&error, Some(&args.costs), file.amounts()),
    };
    if args.stopping.dry_run {
        return dry_run::print(&swapmeans::plan_matrix(&matrix, &options).map_err(failure)?, outputs.json);
    }

    let (watch, saved) = (Watch::new(outputs.checkpoint.clone()), Arc::clone(&file));
    let options =
        watch.attach_saving(options, move |path, centers| saved.write_centers_with_power(path, centers, power));
    interrupt::defer();
    let (reading, solution) = (started.elapsed(), swapmeans::fit_matrix(&matrix, &options));
    let checkpointed = watch.finish();
    let solution = &solution.map_err(failure)?;

    let stamped = |path: &Path| file.write_centers_with_power(path, solution.centers(), power);
    let save =
        |path| if outputs.plain_header { file.write_plain_centers(path, solution.centers()) } else { stamped(path) };
    let stage = || {
        Ok(vec![
            outputs.centers.map(save).transpose()?,
            outputs.labels.map(|path| file.write_labels(path, solution)).transpose()?,
            outputs.annotate.map(|path| file.write_annotated(path, solution)).transpose()?,
        ])
    };
    let written = outputs.commit(stage(), stamped);
    let subject = Subject::Matrix {
        sites: matrix.sites(),
        centers: solution.centers().iter().map(|&site| file.name(site)).collect(),
    };
    let (rows, certify) = (matrix.clients(), args.stopping.certify);
    let report = Report { subject, rows, power, solution, sweep: None, certify, started, reading };
    outputs.finish(written, &report.render(outputs.json), checkpointed)
}
