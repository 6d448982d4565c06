//! Points, from any format.

mod amounts;
mod annotate;
mod arff;
mod array;
mod axes;
mod binary;
mod centers;
pub(super) mod costs;
mod doubts;
#[cfg(feature = "image")]
mod image;
mod libsvm;
mod load;
mod matrix_market;
mod npy;
mod npz;
mod numbering;
mod numbers;
mod packed;
#[cfg(feature = "parquet")]
mod parquet;
#[cfg(feature = "image")]
mod quantized;
mod read;
mod select;
#[cfg(feature = "parquet")]
mod spark;
mod sparse;
mod structured;
mod table;
#[cfg(feature = "image")]
mod tiff;
mod tsplib;
mod values;
mod vecs;

use std::path::{Path, PathBuf};

pub(super) use binary::render_array;
pub use centers::Centers;
pub(super) use doubts::is_matrix;
pub(super) use libsvm::is_libsvm;
pub(super) use numbers::Numbers;
pub(super) use select::Selection;
pub(super) use tsplib::is_tsplib;
use values::{Pattern, Values, with_values};

use super::source::Source;
use super::stamp::Stamp;
use super::{Amounts, Error, FileFormat, Notes, ReadOptions, Result, Staged, output};
use crate::problem::{self, Metric, Points, Solution};

/// The points in a file of [any format](FileFormat::of_points). A folder of Parquet parts counts as one file.
///
/// A large file is mapped into memory, and no other process may change it while this value lives. Many numbers that
/// had to be decoded lie in a temporary file, which the system removes however the process ends.
#[derive(Debug, Default)]
pub struct PointFile {
    path: PathBuf,
    options: ReadOptions,
    format: Option<FileFormat>,
    values: Values,
    /// For sparse rows.
    pattern: Option<Pattern>,
    columns: Vec<String>,
    metric: Metric,
    /// Whether latitude was put before longitude though no flag asked for it.
    reordered: bool,
    /// Empty if every weight is 1.
    weights: Vec<f64>,
    /// The input rows that were skipped, in order.
    dropped: Vec<usize>,
    stamp: Option<Stamp>,
    sites: Option<(Vec<f64>, Stamp)>,
    amounts: Amounts,
    /// The table that the rows came from, if they are to be written back or have amounts.
    table: Option<Source>,
    /// Its column of geometries, if the points are theirs.
    geometry: Option<usize>,
    #[cfg(feature = "image")]
    frame: Option<Frame>,
    notes: Notes,
}

/// What an image has besides its colors.
#[cfg(feature = "image")]
#[derive(Debug)]
struct Frame {
    width: u32,
    height: u32,
    /// Whether samples have more than 8 bits.
    is_deep: bool,
    /// In 16 bits, if some pixel is not opaque.
    alpha: Option<Vec<u16>>,
    profile: Option<Vec<u8>>,
    /// The kept chunks, whole and one after another.
    chunks: Vec<u8>,
    /// The pixels that are fully transparent, and so no points.
    invisible: usize,
}

impl PointFile {
    /// Rows that come from no file, with a name for each coordinate, so that results for them can be written.
    pub fn from_rows(values: Vec<f64>, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let columns = columns.into_iter().map(Into::into).collect();
        Self { path: "the points".into(), values: values.into(), columns, ..Self::default() }
    }

    /// The coordinates in the file of [sites](ReadOptions::sites), if there was one.
    pub fn sites(&self) -> Option<&[f64]> {
        self.sites.as_ref().map(|(values, _)| &values[..])
    }

    /// The metric to [fit with](crate::Options::metric): the one that was asked for or
    /// [inferred](ReadOptions::infer_metric), or else the euclidean.
    pub fn metric(&self) -> Metric {
        self.metric
    }

    /// The demands, site costs and site capacities that were asked for.
    pub fn amounts(&self) -> &Amounts {
        &self.amounts
    }

    /// The points, borrowed. This checks every value, so call it once.
    pub fn points(&self) -> Result<Points<'_>> {
        let points = with_values!(&self.values, values => match &self.pattern {
            Some(Pattern { starts, columns }) => Points::from_csr(&starts[..], &columns[..], values, self.columns.len()),
            None => Points::new(values, self.columns.len()),
        });
        let weighted =
            if self.weights.is_empty() { points } else { points.and_then(|points| points.with_weights(&self.weights)) };
        let error = |error| match error {
            problem::Error::NotFinite { row, column, .. } => {
                let cause = format!("column {} is NaN or infinite; --drop-missing skips rows with NaN", column + 1);
                Error::at("row", row + 1, cause)
            }
            other => Error::new(other),
        };
        weighted.map_err(|cause| error(cause).in_file(&self.path))
    }

    /// The name of each coordinate, or `#3` for a third column that has none.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// What the reader assumed or left out, in plain sentences.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Stages one label for each input row, -1 where the row was dropped.
    pub fn write_labels(&self, path: impl AsRef<Path>, solution: &Solution) -> Result<Staged> {
        output::write_labels(path.as_ref(), solution.labels(), self.rows(), &self.dropped)
    }

    fn rows(&self) -> usize {
        self.pattern.as_ref().map_or(self.values.len() / self.columns.len().max(1), |pattern| pattern.starts.len() - 1)
    }
}
