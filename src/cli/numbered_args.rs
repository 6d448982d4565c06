//! The flags of `graph` and `matrix`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use swapmeans::io::{FileFormat, MatrixFormat};

use crate::flags::{Machine, Reading, Reporting, RowOutputs, Saving, Search, Stopping};
use crate::goal::Goal;
use crate::values;

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Graph {
    /// An edge list, or a file in any other --format; - for standard input
    pub graph: PathBuf,
    /// Rows of vertex[,weight] [default: every vertex, weight 1]
    #[arg(long, value_name = "FILE", help_heading = "Input")]
    pub clients: Option<PathBuf>,
    /// The column of the --clients that holds their weights [default: told from the file]
    #[arg(long, value_name = "COLUMN", requires = "clients", help_heading = "Input")]
    pub weights: Option<String>,
    /// Take an edge list's unmarked rows as one-way, and go on even if some vertices cannot reach the rest
    #[arg(long, conflicts_with = "undirected", help_heading = "Input")]
    pub directed: bool,
    /// Open every arc both ways [default: arcs that the file marks as one-way lead clients to their centers]
    #[arg(long, help_heading = "Input")]
    pub undirected: bool,
    /// Keep only the largest part in which all vertices reach each other
    #[arg(long, help_heading = "Input")]
    pub largest_component: bool,
    /// Rows of vertex,x,y for --plot [default: the GraphML's own, or the .cnode or .co file beside the graph]
    #[arg(long, value_name = "FILE", help_heading = "Input")]
    pub coordinates: Option<PathBuf>,
    /// The graph's format [default: told from the file]
    #[arg(long, value_parser = values::format(FileFormat::of_graphs), ignore_case = true, help_heading = "Input")]
    pub format: Option<FileFormat>,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub goal: Goal,
    #[command(flatten)]
    pub search: Search,
    #[command(flatten)]
    pub stopping: Stopping,
    #[command(flatten)]
    pub machine: Machine,
    #[command(flatten)]
    pub saving: Saving,
    #[command(flatten)]
    pub rows: RowOutputs,
    #[command(flatten)]
    pub reporting: Reporting,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Matrix {
    /// Clients by sites: .npy or a wide table, or rows of origin,destination,cost; - for standard input
    pub costs: PathBuf,
    /// The clients' weights: a column of the --clients or else of the matrix, or a file with a number for each
    #[arg(long, value_name = "COLUMN|FILE", help_heading = "Input")]
    pub weights: Option<String>,
    /// Rows of client[,weight] [default: every client of the matrix]
    #[arg(long, value_name = "FILE", help_heading = "Input")]
    pub clients: Option<PathBuf>,
    /// The table's layout [default: told from the file]
    #[arg(long, value_enum, ignore_case = true, help_heading = "Input")]
    pub format: Option<LayoutName>,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub goal: Goal,
    #[command(flatten)]
    pub search: Search,
    #[command(flatten)]
    pub stopping: Stopping,
    #[command(flatten)]
    pub machine: Machine,
    #[command(flatten)]
    pub saving: Saving,
    #[command(flatten)]
    pub rows: RowOutputs,
    /// Print one JSON object and nothing else on standard output
    #[arg(long, help_heading = "Output")]
    pub json: bool,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum LayoutName {
    /// A row for each client, and a column for each site
    Wide,
    /// Rows of origin,destination,cost
    Long,
}

impl From<LayoutName> for MatrixFormat {
    fn from(name: LayoutName) -> Self {
        match name {
            LayoutName::Wide => Self::Wide,
            LayoutName::Long => Self::Long,
        }
    }
}
