//! The choices of a read. Each settles something that a file may leave open.

use std::path::PathBuf;

use crate::problem::Metric;

/// A format of points or of graphs. Files are told apart without it, where their content or name allows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileFormat {
    /// Delimited text.
    Table,
    /// A NumPy array, plain or structured.
    Npy,
    /// An archive of NumPy arrays, or a sparse matrix as SciPy saves it.
    Npz,
    /// Vectors of `f32`, each after its length.
    Fvecs,
    /// The same, of `u8`.
    Bvecs,
    /// The same, of `i32`.
    Ivecs,
    /// Parquet or GeoParquet, in one file or in a folder.
    Parquet,
    /// `.xlsx`.
    Workbook,
    /// PNG, JPEG, TIFF, BMP or WebP.
    Image,
    /// Records or lists in JSON or JSON Lines.
    Json,
    /// GeoJSON.
    GeoJson,
    /// Weka's ARFF, dense or sparse.
    Arff,
    /// LIBSVM or SVMlight.
    Libsvm,
    /// Word vectors as GloVe, word2vec and fastText write them in text.
    Words,
    /// TSPLIB.
    Tsplib,
    /// Matrix Market.
    MatrixMarket,
    /// See [`GraphFormat::Edges`].
    Edges,
    /// See [`GraphFormat::Cedge`].
    Cedge,
    /// Lines of `u v {'weight': 3}`.
    NetworkX,
    /// See [`GraphFormat::Dimacs`].
    Dimacs,
    /// See [`GraphFormat::OrLibrary`].
    OrLibrary,
    /// See [`GraphFormat::Metis`].
    Metis,
    /// GraphML.
    GraphMl,
}

/// A way of writing down a graph.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum GraphFormat {
    /// A table of `from, to[, length]`.
    Edges,
    /// Rows of `edge_id u v length`.
    Cedge,
    /// A `p` line and then arcs or edges: DIMACS and PACE.
    Dimacs,
    /// `n m p` and then edges, of which the last counts where they repeat.
    OrLibrary,
    /// `n m` and then each vertex's neighbors.
    Metis,
    /// A sparse Matrix Market matrix.
    MatrixMarket,
    /// GraphML, as OSMnx and NetworkX write it.
    GraphMl,
}

/// A way of writing down a cost matrix.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum MatrixFormat {
    /// A row for each client, and a column for each site.
    Wide,
    /// Rows of `origin, destination, cost`.
    Long,
}

/// A number that goes with each client or site.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Amount {
    Weight,
    Demand,
    SiteCost,
    SiteCapacity,
}

impl Amount {
    pub const OF_SITES: [Self; 2] = [Self::SiteCost, Self::SiteCapacity];

    /// Its flag, what it is called in a message, and what its column may be called.
    fn terms(self) -> [&'static str; 3] {
        match self {
            Self::Weight => ["--weights", "weight", "weight weights"],
            Self::Demand => ["--demand", "demand", "demand load"],
            Self::SiteCost => ["--site-cost", "cost", "cost price rent"],
            Self::SiteCapacity => ["--site-capacity", "capacity", "capacity"],
        }
    }

    pub fn flag(self) -> &'static str {
        self.terms()[0]
    }

    pub fn noun(self) -> &'static str {
        self.terms()[1]
    }

    pub fn words(self) -> &'static str {
        self.terms()[2]
    }
}

/// How to read a file. By default everything is worked out from the file itself.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct ReadOptions {
    pub(super) columns: Vec<String>,
    pub(super) weights: Option<String>,
    pub(super) drop_missing: bool,
    pub(super) metric: Option<Metric>,
    pub(super) infer_metric: bool,
    pub(super) skip_lines: usize,
    pub(super) header: Option<bool>,
    pub(super) delimiter: Option<u8>,
    pub(super) decimal_comma: Option<bool>,
    pub(super) encoding: Option<String>,
    #[cfg_attr(not(feature = "xlsx"), allow(dead_code, reason = "only workbooks have sheets"))]
    pub(super) sheet: Option<String>,
    pub(super) first_index: Option<usize>,
    pub(super) keep_rows: bool,
    pub(super) format: Option<FileFormat>,
    pub(super) array: Option<String>,
    pub(super) directed: Option<bool>,
    pub(super) largest_component: bool,
    pub(super) clients: Option<PathBuf>,
    pub(super) sites: Option<PathBuf>,
    pub(super) demand: Option<String>,
    pub(super) site_cost: Option<String>,
    pub(super) site_capacity: Option<String>,
    pub(super) matrix_format: Option<MatrixFormat>,
}

impl ReadOptions {
    /// The columns to read, by name, by number from 1, or as a range such as `2-5`.
    /// For an edge list they are from, to, length and the length back; for GraphML, the length's attribute.
    pub fn columns(self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { columns: columns.into_iter().map(Into::into).collect(), ..self }
    }

    /// The weights of points, or of a matrix's clients: a column, or else a file with one weight a row. For a graph,
    /// a column of its table of [clients](Self::clients).
    pub fn weights(self, column_or_file: impl Into<String>) -> Self {
        Self { weights: Some(column_or_file.into()), ..self }
    }

    /// Skips rows with a missing value, and rows of zeros under [`Metric::Cosine`], which are otherwise an error.
    pub fn drop_missing(self, drop_missing: bool) -> Self {
        Self { drop_missing, ..self }
    }

    /// The metric that the points must suit. [`Metric::Geo`] finds latitude and longitude by name.
    pub fn metric(self, metric: Metric) -> Self {
        Self { metric: Some(metric), ..self }
    }

    /// Lets the file decide if no [metric](Self::metric) is given, as the command does: saved centers keep theirs, and
    /// latitudes and longitudes lie on the globe. The fit then needs [`PointFile::metric`](super::PointFile::metric).
    pub fn infer_metric(self, infer_metric: bool) -> Self {
        Self { infer_metric, ..self }
    }

    /// Ignores the first lines of a text, or rows of a sheet. Messages still count them. It is for the main file only.
    pub fn skip_lines(self, lines: usize) -> Self {
        Self { skip_lines: lines, ..self }
    }

    /// Whether the table's first row names its columns.
    pub fn header(self, header: bool) -> Self {
        Self { header: Some(header), ..self }
    }

    /// The ASCII character between a table's cells. A space stands for any run of spaces and tabs.
    pub fn delimiter(self, delimiter: u8) -> Self {
        Self { delimiter: Some(delimiter), ..self }
    }

    /// Whether `1,234` is a little over one, where the file does not show it. The flag is `--decimal`.
    pub fn decimal_comma(self, decimal_comma: bool) -> Self {
        Self { decimal_comma: Some(decimal_comma), ..self }
    }

    /// The code page of text that is not Unicode, such as `windows-1251`.
    pub fn encoding(self, label: impl Into<String>) -> Self {
        Self { encoding: Some(label.into()), ..self }
    }

    /// The sheet of a workbook, by name or by number from 1.
    pub fn sheet(self, sheet: impl Into<String>) -> Self {
        Self { sheet: Some(sheet.into()), ..self }
    }

    /// Reads the text as LIBSVM whose indices count from this number. By default that is 1, unless there is a 0.
    pub fn first_index(self, first: usize) -> Self {
        Self { first_index: Some(first), ..self }
    }

    /// Holds on to a table's text, which writing its rows back requires.
    pub fn keep_rows(self, keep_rows: bool) -> Self {
        Self { keep_rows, ..self }
    }

    /// The array of an `.npz` archive, or the list of records in a JSON object, where there are several.
    pub fn array(self, name: impl Into<String>) -> Self {
        Self { array: Some(name.into()), ..self }
    }

    /// The format of the points or of the graph. The flag is `--format`.
    pub fn file_format(self, format: FileFormat) -> Self {
        Self { format: Some(format), ..self }
    }

    /// The same, for a graph.
    pub fn format(self, format: GraphFormat) -> Self {
        self.file_format(match format {
            GraphFormat::Edges => FileFormat::Edges,
            GraphFormat::Cedge => FileFormat::Cedge,
            GraphFormat::Dimacs => FileFormat::Dimacs,
            GraphFormat::OrLibrary => FileFormat::OrLibrary,
            GraphFormat::Metis => FileFormat::Metis,
            GraphFormat::MatrixMarket => FileFormat::MatrixMarket,
            GraphFormat::GraphMl => FileFormat::GraphMl,
        })
    }

    /// By default, arcs that the file marks are one-way, and one with no way back is an error. `true` allows those, and
    /// makes an edge list's unmarked rows one-way. `false` opens every arc both ways; its flag is `--undirected`.
    pub fn directed(self, directed: bool) -> Self {
        Self { directed: Some(directed), ..self }
    }

    /// Keeps only the graph's largest part in which all vertices reach each other.
    pub fn largest_component(self, largest_component: bool) -> Self {
        Self { largest_component, ..self }
    }

    /// A table of `vertex[, weight]` that lists the clients of a graph or of a matrix.
    pub fn clients(self, path: impl Into<PathBuf>) -> Self {
        Self { clients: Some(path.into()), ..self }
    }

    /// A file that lists the sites: points like the clients, or names.
    pub fn sites(self, path: impl Into<PathBuf>) -> Self {
        Self { sites: Some(path.into()), ..self }
    }

    /// The clients' demands: a column of their table, or else a file with one number for each.
    pub fn demand(self, column_or_file: impl Into<String>) -> Self {
        Self { demand: Some(column_or_file.into()), ..self }
    }

    /// The sites' own opening costs: a column of the file of [sites](Self::sites), or else a file with one number for
    /// each. With no such file, the sites are the points, the vertices or those of the matrix.
    pub fn site_cost(self, column_or_file: impl Into<String>) -> Self {
        Self { site_cost: Some(column_or_file.into()), ..self }
    }

    /// The sites' capacities, found as their [costs](Self::site_cost) are.
    pub fn site_capacity(self, column_or_file: impl Into<String>) -> Self {
        Self { site_capacity: Some(column_or_file.into()), ..self }
    }

    /// The matrix's format. The flag is `--format`.
    pub fn matrix_format(self, format: MatrixFormat) -> Self {
        Self { matrix_format: Some(format), ..self }
    }

    /// Those of some amounts that are asked for, each with its column or file.
    pub(super) fn wanted<'a>(&'a self, amounts: &'a [Amount]) -> impl Iterator<Item = (Amount, &'a str)> {
        let given = |amount| match amount {
            Amount::Weight => &self.weights,
            Amount::Demand => &self.demand,
            Amount::SiteCost => &self.site_cost,
            Amount::SiteCapacity => &self.site_capacity,
        };
        amounts.iter().filter_map(move |&amount| Some((amount, given(amount).as_deref()?)))
    }

    /// The amounts that go with the rows of a file of points. They are the sites too, unless a file lists others.
    pub(super) fn amounts_of_points(&self) -> &'static [Amount] {
        if self.sites.is_some() { &[Amount::Demand] } else { &[Amount::Demand, Amount::SiteCost, Amount::SiteCapacity] }
    }

    /// The choices for the file of sites.
    pub(super) fn for_sites(&self) -> Self {
        Self { site_cost: self.site_cost.clone(), site_capacity: self.site_capacity.clone(), ..self.for_companion() }
    }

    /// The choices that carry over from the main file to those that come with it.
    pub(super) fn for_companion(&self) -> Self {
        let Self { metric, infer_metric, decimal_comma, ref encoding, .. } = *self;
        Self { metric, infer_metric, decimal_comma, encoding: encoding.clone(), ..Self::default() }
    }
}
