//! `graph`.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use swapmeans::io::{self, GraphFile, Output, ReadOptions, Staged};
use swapmeans::{Device, Options, Solution};

use crate::failure::{Failure, Result};
use crate::flags::with;
use crate::numbered_args::Graph;
use crate::outputs::Outputs;
use crate::report::{Report, Subject};
use crate::watch::Watch;
use crate::{dry_run, interrupt, measure, plot, terminal};

pub fn fit(args: &Graph, started: Instant) -> Result<()> {
    let goal = &args.goal;
    goal.check_one_k("a graph")?;
    let outputs = Outputs::new(&args.reporting).with_rows(&args.rows, None).with_saving(&args.saving);
    let inputs =
        [&[Some(&*args.graph), args.clients.as_deref(), args.coordinates.as_deref()][..], &goal.paths()].concat();
    interrupt::listen();
    outputs.check(Output::Rows, &inputs, goal.init.as_deref())?;
    args.machine.start_threads()?;
    if args.machine.device() == Device::Gpu {
        terminal::tell("note", "graphs run on the CPU, whatever --device says");
    }

    let options = with(goal.reading(args.reading.options()), args.clients.as_ref(), ReadOptions::clients);
    let options = with(options, args.weights.as_ref(), ReadOptions::weights);
    let options = with(options, args.format, ReadOptions::file_format);
    let options = with(options, (args.directed || args.undirected).then_some(args.directed), ReadOptions::directed);
    let mut file = GraphFile::read(&args.graph, &options.largest_component(args.largest_component))?;
    goal.check_demand(args.weights.is_some() || file.has_weights())?;
    let options = read_companions(args, &mut file);
    terminal::notes(file.notes());
    let (options, file) = (options?, Arc::new(file));
    let power = measure::numbered_power(goal.power, goal.site_cost.is_some(), file.amounts())?;
    let options = file.amounts().apply(outputs.apply(args.search.apply(options.power(power))));
    let rows = file.clients().count();
    let options = args.stopping.apply(options, started, outputs.allowance(rows, 2, goal.k()));
    let failure = |error| goal.failure(&error, Some(&args.graph), file.amounts());
    if args.stopping.dry_run {
        return dry_run::print(&swapmeans::plan_graph(file.graph(), &options).map_err(failure)?, outputs.json);
    }

    let (watch, saved) = (Watch::new(outputs.checkpoint.clone()), Arc::clone(&file));
    let options =
        watch.attach_saving(options, move |path, centers| saved.write_centers_with_power(path, centers, power));
    interrupt::defer();
    let (reading, solution) = (started.elapsed(), swapmeans::fit_graph(file.graph(), &options));
    let checkpointed = watch.finish();
    let solution = solution.map_err(failure)?;

    let save = |path: &Path| file.write_centers_with_power(path, solution.centers(), power);
    let written = outputs.commit(stage(&file, &solution, &outputs, save), save);
    let centers = solution.centers().iter().map(|&center| file.name(center)).collect();
    let (subject, certify) = (Subject::Graph { vertices: file.graph().vertices(), centers }, args.stopping.certify);
    let report = Report { subject, rows, power, solution: &solution, sweep: None, certify, started, reading };
    outputs.finish(written, &report.render(outputs.json), checkpointed)
}

/// Reads the coordinates if there is to be a plot, and the lists of vertices.
fn read_companions(args: &Graph, file: &mut GraphFile) -> Result<Options<usize>> {
    if args.reporting.plot.is_some() && (args.coordinates.is_some() || file.coordinates().is_empty()) {
        let path = args.coordinates.clone().or_else(|| coordinates_beside(&args.graph));
        file.read_coordinates(
            path.ok_or_else(|| Failure::new("--plot needs the vertices' places; give --coordinates FILE"))?,
        )?;
    }
    args.goal.options(file.sites().map(Vec::from), |path| Ok(file.read_vertices(path)?))
}

fn coordinates_beside(graph: &Path) -> Option<PathBuf> {
    let unpacked = if graph.extension()? == "gz" { graph.with_extension("") } else { graph.to_owned() };
    ["cnode", "cnode.gz", "co", "co.gz"]
        .iter()
        .map(|extension| unpacked.with_extension(extension))
        .find(|path| path.is_file())
}

fn stage(
    file: &GraphFile,
    solution: &Solution<usize>,
    outputs: &Outputs<'_>,
    save: impl Fn(&Path) -> io::Result<Staged>,
) -> Result<Vec<Option<Staged>>> {
    let save =
        |path| if outputs.plain_header { file.write_plain_centers(path, solution.centers()) } else { save(path) };
    Ok(vec![
        outputs.centers.map(save).transpose()?,
        outputs.labels.map(|path| file.write_labels(path, solution)).transpose()?,
        outputs.annotate.map(|path| file.write_annotated(path, solution)).transpose()?,
        outputs.plot.map(|path| plot::write(path, &plot::Scatter::of_graph(file, solution))).transpose()?,
    ])
}
