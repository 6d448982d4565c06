//! The commands, and the flags that each has of its own.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

use crate::flags::{
    LloydSteps, Machine, MetricName, PointInput, Reporting, RowOutputs, Saving, Scaling, Search, Stopping,
};
use crate::goal::Goal;
use crate::numbered_args::{Graph, Matrix};
use crate::values;

/// k-means, k-median and facility location by swap search, on points, graphs and cost matrices.
#[derive(Parser)]
#[command(name = "swapmeans", version, after_help = "Example:\n  swapmeans fit --example -k 100 --plot clusters.png")]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Find centers for points
    #[command(after_help = "Examples:
  swapmeans fit --example -k 100
  swapmeans fit points.csv -k 20 --centers centers.csv --labels labels.csv
  swapmeans fit customers.csv -k 2..12 --standardize --plot curves.svg
  swapmeans fit towns.xlsx -k 5 --power 1 --weights population --certify
  swapmeans fit pupils.csv -k 6 --sites schools.csv --site-capacity seats --site-cost rent")]
    Fit(Fit),

    /// Find centers on a graph's vertices, by shortest paths
    #[command(after_help = "Examples:
  swapmeans graph roads.csv -k 10 --clients demand.csv --annotate served.csv
  swapmeans graph city.graphml --opening-cost 20000 --plot depots.svg")]
    Graph(Graph),

    /// Choose among the sites of a matrix of costs, such as travel times
    #[command(after_help = "Examples:
  swapmeans matrix districts.csv -k 5 --weights population --annotate served.csv
  swapmeans matrix costs.npy --site-cost rents.csv --certify")]
    Matrix(Matrix),

    /// Label points with saved centers
    #[command(after_help = "Example:\n  swapmeans predict new.csv --from centers.csv --labels labels.csv")]
    Predict(Predict),

    /// Run swap search beside Lloyd's algorithm and k-means++
    #[command(after_help = "Example:\n  swapmeans compare --example -k 100 --plot race.svg")]
    Compare(Compare),

    /// List the GPUs, and the one that `--device auto` would take
    #[command(after_help = "Example:\n  swapmeans devices --json")]
    Devices {
        /// Print one JSON object
        #[arg(long)]
        json: bool,
    },

    /// Print a script that completes commands and flags in a shell
    #[command(after_help = "Example:\n  swapmeans completions bash > swapmeans.bash && source swapmeans.bash")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },

    /// Print the manual page
    #[command(after_help = "Example:\n  swapmeans man fit | man -l -")]
    Man {
        /// The command whose page to print
        command: Option<String>,
    },
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Fit {
    #[command(flatten)]
    pub input: PointInput,
    #[command(flatten)]
    pub goal: Goal,
    /// Allow centers only on the points themselves
    #[arg(long, conflicts_with = "sites", help_heading = "Problem")]
    pub medoids: bool,
    /// How distances are measured [default: that of saved centers, geo for latitude and longitude, or euclidean]
    #[arg(long, value_enum, ignore_case = true, help_heading = "Problem")]
    pub metric: Option<MetricName>,
    #[command(flatten)]
    pub scaling: Scaling,
    #[command(flatten)]
    pub search: Search,
    #[command(flatten)]
    pub lloyd: LloydSteps,
    #[command(flatten)]
    pub stopping: Stopping,
    #[command(flatten)]
    pub machine: Machine,
    #[command(flatten)]
    pub saving: Saving,
    #[command(flatten)]
    pub rows: RowOutputs,
    /// Write the input image in the colors of its centers, as PNG
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub quantized: Option<PathBuf>,
    #[command(flatten)]
    pub reporting: Reporting,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Predict {
    #[command(flatten)]
    pub input: PointInput,
    /// The centers: a file that --centers wrote, or any file of points
    #[arg(long, value_name = "CENTERS", help_heading = "Problem")]
    pub from: PathBuf,
    /// The power of the distance in the cost [default: the saved one, or 2]
    #[arg(long, value_name = "P", value_parser = values::power, help_heading = "Problem")]
    pub power: Option<f64>,
    /// How distances are measured [default: the saved metric, geo for latitude and longitude, or euclidean]
    #[arg(long, value_enum, ignore_case = true, help_heading = "Problem")]
    pub metric: Option<MetricName>,
    #[command(flatten)]
    pub machine: Machine,
    #[command(flatten)]
    pub rows: RowOutputs,
    /// Write the input image in the colors of the centers, as PNG
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub quantized: Option<PathBuf>,
    #[command(flatten)]
    pub reporting: Reporting,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Compare {
    #[command(flatten)]
    pub input: PointInput,
    /// The number of centers
    #[arg(short = 'k', long, value_name = "K", value_parser = values::positive, help_heading = "Problem")]
    pub clusters: usize,
    /// Take latitudes and longitudes, or centers of another metric, as plain numbers
    #[arg(long, value_parser = ["euclidean"], ignore_case = true, help_heading = "Problem")]
    pub metric: Option<String>,
    #[command(flatten)]
    pub scaling: Scaling,
    #[command(flatten)]
    pub search: Search,
    /// How many seeds to run, counting up from --seed
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = values::positive, help_heading = "Search")]
    pub seeds: usize,
    #[command(flatten)]
    pub machine: Machine,
    #[command(flatten)]
    pub reporting: Reporting,
}
