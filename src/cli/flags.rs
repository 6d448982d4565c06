//! The groups of flags that commands share, and the library options that they stand for.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::{Args, ValueEnum};
use swapmeans::io::{FileFormat, PointFile, ReadOptions};
use swapmeans::{Device, Lloyd, Metric, Options, Points};

use crate::failure::{Failure, Result};
use crate::measure::{self, Saved};
use crate::{terminal, values, variance};

#[derive(Args)]
pub struct PointInput {
    /// A table, a file in any other --format, or a folder of Parquet parts; - for standard input
    #[arg(required_unless_present = "example")]
    pub points: Option<PathBuf>,
    /// Use 100,000 built-in points in the plane
    #[arg(long, conflicts_with_all = ["points", "weights", "columns"], help_heading = "Input")]
    pub example: bool,
    /// The column of weights, by name or number, or a file with one weight a row
    #[arg(long, value_name = "COLUMN|FILE", help_heading = "Input")]
    pub weights: Option<String>,
    /// The points' format [default: told from the file]
    #[arg(long, value_parser = values::format(FileFormat::of_points), ignore_case = true, help_heading = "Input")]
    format: Option<FileFormat>,
    /// Read the file as LIBSVM whose indices count from 0 or from 1 [default: 1, unless there is a 0]
    #[arg(long, value_name = "0|1", value_parser = clap::value_parser!(u8).range(0..=1), help_heading = "Input")]
    first_index: Option<u8>,
    #[command(flatten)]
    pub reading: Reading,
}

impl PointInput {
    pub fn read_options(&self, metric: Option<Metric>) -> ReadOptions {
        let options = with(self.reading.options(), self.weights.as_ref(), ReadOptions::weights);
        let options = with(options, self.first_index.map(usize::from), ReadOptions::first_index);
        let options = with(options, self.format, ReadOptions::file_format);
        with(options, metric, ReadOptions::metric).infer_metric(true)
    }

    /// The files that may be read.
    pub fn paths(&self) -> [Option<&Path>; 2] {
        [self.points.as_deref(), self.weights.as_deref().map(Path::new)]
    }
}

#[derive(Args)]
#[command(next_help_heading = "Input")]
pub struct Reading {
    /// The columns to use, by name, number from 1 or range; for edges FROM,TO[,LENGTH[,REVERSE]], and for a long
    /// matrix ORIGIN,DESTINATION,COST [default: all that hold measurements]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    columns: Vec<String>,
    /// Skip rows with a missing value, or of zeros under cosine; their label is -1. In a matrix, such a pair cannot
    /// be used
    #[arg(long)]
    drop_missing: bool,
    /// Ignore the first N lines of the main file, or rows of its sheet
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    skip_lines: usize,
    /// The first row names the columns [default: told from the file]
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// The first row is data
    #[arg(long)]
    no_header: bool,
    /// What separates cells: a character, tab or space [default: told from the file]
    #[arg(long, value_name = "CHAR", value_parser = values::delimiter)]
    delimiter: Option<u8>,
    /// The decimal mark where the file leaves it open, as in 1,234: point or comma
    #[arg(long = "decimal", value_name = "MARK", value_parser = values::is_comma)]
    decimal_comma: Option<bool>,
    /// The code page of text that is not Unicode, such as windows-1251 [default: guessed]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// The workbook's sheet, by name or number [default: the visible one with the most numbers]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The array of an .npz archive, or the list of records in a JSON object, where there are several
    #[arg(long, value_name = "NAME")]
    array: Option<String>,
}

impl Reading {
    pub fn options(&self) -> ReadOptions {
        let options =
            ReadOptions::default().columns(&self.columns).drop_missing(self.drop_missing).skip_lines(self.skip_lines);
        let options = with(options, (self.header || self.no_header).then_some(self.header), ReadOptions::header);
        let options = with(options, self.delimiter, ReadOptions::delimiter);
        let options = with(options, self.decimal_comma, ReadOptions::decimal_comma);
        let options = with(options, self.encoding.as_ref(), ReadOptions::encoding);
        let options = with(options, self.array.as_ref(), ReadOptions::array);
        with(options, self.sheet.as_ref(), ReadOptions::sheet)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Problem")]
pub struct Scaling {
    /// Divide each column by its standard deviation; the cost is in those units, and the centers in the input's
    #[arg(long)]
    pub standardize: bool,
}

impl Scaling {
    /// The metric that the flags ask for: standardizing means the plane.
    pub fn metric(&self, given: Option<Metric>) -> Result<Option<Metric>> {
        if self.standardize && given.is_some_and(|metric| metric != Metric::Euclidean) {
            return Err(Failure::usage("--standardize goes only with the euclidean --metric"));
        }
        Ok(given.or(self.standardize.then_some(Metric::Euclidean)))
    }

    /// The scales of the columns if they were asked for or `saved`, and else a note if they would help.
    pub fn scales(&self, file: &PointFile, points: &Points<'_>, saved: &[Saved]) -> Result<Option<Vec<f64>>> {
        let scales = measure::scales(self.standardize.then(|| swapmeans::standard_deviations(points)), saved)?;
        if scales.is_none() && file.metric() == Metric::Euclidean && !file.is_image() {
            terminal::notes(variance::note(points, file.columns()).as_slice());
        }
        Ok(scales)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Search")]
pub struct Search {
    /// The amount of swap search, counted in work and so repeatable; 0 for none [default: 1]
    #[arg(long, value_name = "X", value_parser = values::not_negative)]
    effort: Option<f64>,
    /// The most removals plus insertions in a swap: 2 is one out and one in
    #[arg(long, value_name = "S", default_value_t = 4, value_parser = values::positive)]
    swap_size: usize,
    /// The seed of all random choices
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
}

impl Search {
    pub fn apply<C>(&self, options: Options<C>) -> Options<C> {
        with(options, self.effort, Options::effort).swap_size(self.swap_size).seed(self.seed)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Search")]
pub struct LloydSteps {
    /// First take up to N plain Lloyd steps from --init, as scikit-learn does; the search follows if fewer suffice
    #[arg(long, value_name = "N", value_parser = values::positive, requires = "init")]
    max_iter: Option<usize>,
    /// The centers' squared shift that ends those steps, as a share of the columns' mean variance [default: 0.0001]
    #[arg(long, value_name = "X", value_parser = values::not_negative, requires = "max_iter")]
    tol: Option<f64>,
}

impl LloydSteps {
    pub fn rules(&self) -> Option<Lloyd> {
        self.max_iter.map(|steps| with(Lloyd::new(steps), self.tol, Lloyd::tolerance))
    }
}

#[derive(Args)]
#[command(next_help_heading = "Search")]
pub struct Stopping {
    /// Search until the whole command has taken this long
    #[arg(long, value_name = "SECONDS", value_parser = values::not_negative)]
    time: Option<f64>,
    /// End by trying every swap set, so that the result is a proved local optimum
    #[arg(long, conflicts_with_all = ["size_limit", "balanced", "site_cost"])]
    exhaustive: bool,
    /// With --exhaustive, take a swap only if it gains a share of D / 2n, for D from 0 to below 1 [default: any gain]
    #[arg(long, value_name = "D", value_parser = values::share, requires = "exhaustive")]
    delta: Option<f64>,
    /// Also prove a lower bound on the best possible cost
    #[arg(long)]
    pub certify: bool,
    /// The memory that --certify may use, such as 500M or 4G; less gives a looser bound [default: 1G]
    #[arg(long, value_name = "SIZE", value_parser = values::bytes, requires = "certify")]
    bound_memory: Option<usize>,
    /// Print the stages of the fit, with their sizes and memory, and stop
    #[arg(long)]
    pub dry_run: bool,
}

impl Stopping {
    /// The library gets what is left of `--time` now, less the time that `writing` will take.
    pub fn apply<C>(&self, options: Options<C>, started: Instant, writing: Duration) -> Options<C> {
        let whole = self.time.map(|seconds| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
        let options =
            with(options, whole.map(|whole| whole.saturating_sub(started.elapsed() + writing)), Options::time_limit);
        let options = with(options, self.delta, Options::delta).exhaustive(self.exhaustive);
        with(options, self.bound_memory, Options::bound_memory).certify(self.certify)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Hardware")]
pub struct Machine {
    /// The number of threads, which never changes the result [default: all cores]
    #[arg(long, value_name = "N", value_parser = values::threads)]
    threads: Option<usize>,
    /// Where to compute; auto takes a hardware GPU for a large job. Graphs, matrices, sparse rows and limits on
    /// size run on the CPU
    #[arg(long, value_enum, ignore_case = true, default_value = "auto")]
    device: DeviceName,
}

impl Machine {
    /// Sizes the one pool that readers and the solver share.
    pub fn start_threads(&self) -> Result<()> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0)).build_global();
        pool.map_err(|error| Failure::new(format!("cannot start the --threads, perhaps for lack of memory: {error}")))
    }

    pub fn device(&self) -> Device {
        match self.device {
            DeviceName::Auto => Device::Auto,
            DeviceName::Cpu => Device::Cpu,
            DeviceName::Gpu => Device::Gpu,
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct Saving {
    /// Write the centers: .csv, .tsv, .npy, or .geojson with --metric geo
    #[arg(long, value_name = "FILE")]
    pub centers: Option<PathBuf>,
    /// Head the --centers with their columns' names alone, for pandas; their metric and power are then not saved
    #[arg(long, requires = "centers")]
    pub plain_header: bool,
    /// Where a long run keeps its best centers so far, for --init [default: NAME.checkpoint.EXT beside --centers]
    #[arg(long, value_name = "FILE")]
    pub checkpoint: Option<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct RowOutputs {
    /// Write each row's cluster, from 0 and in input order: .csv, .tsv or .npy
    #[arg(long, value_name = "FILE")]
    pub labels: Option<PathBuf>,
    /// Write the input's rows back with their cluster and distance: .csv or .tsv
    #[arg(long, value_name = "FILE")]
    pub annotate: Option<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct Reporting {
    /// Draw the result: .svg or .png
    #[arg(long, value_name = "FILE")]
    pub plot: Option<PathBuf>,
    /// Print one JSON object and nothing else on standard output
    #[arg(long)]
    pub json: bool,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum MetricName {
    /// The straight line
    Euclidean,
    /// The straight line between rows scaled to length 1
    Cosine,
    /// Great-circle kilometres between latitudes and longitudes in degrees
    Geo,
}

impl From<MetricName> for Metric {
    fn from(name: MetricName) -> Self {
        match name {
            MetricName::Euclidean => Self::Euclidean,
            MetricName::Cosine => Self::Cosine,
            MetricName::Geo => Self::Geo,
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum DeviceName {
    Auto,
    Cpu,
    Gpu,
}

/// Calls a builder's method only if its flag was given.
pub fn with<B, T>(builder: B, value: Option<T>, set: impl FnOnce(B, T) -> B) -> B {
    match value {
        Some(value) => set(builder, value),
        None => builder,
    }
}
