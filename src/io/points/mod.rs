//! Points, from any format.

mod amounts;
mod annotate;
mod arff;
mod array;
mod binary;
mod centers;
mod doubts;
#[cfg(feature = "image")]
mod image;
mod libsvm;
mod load;
mod matrix_market;
mod npy;
mod npz;
mod numbers;
mod packed;
#[cfg(feature = "parquet")]
mod parquet;
#[cfg(feature = "image")]
mod quantized;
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

pub(super) use binary::{CostArray, render_array};
pub use centers::Centers;
pub(super) use doubts::is_matrix;
pub(super) use libsvm::is_libsvm;
pub(super) use numbers::Numbers;
pub(super) use select::Selection;
use select::Want;
use sparse::Pattern;
pub(super) use tsplib::is_tsplib;
use values::{Number, Values, with_values};

use super::amounts::Owners;
use super::error::{counted, quoted};
use super::source::{Source, reading};
use super::stamp::Stamp;
use super::store::Spill;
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
    /// Empty if every weight is 1.
    weights: Vec<f64>,
    /// The input rows that were skipped, in order.
    dropped: Vec<usize>,
    stamp: Option<Stamp>,
    sites: Option<Vec<f64>>,
    amounts: Amounts,
    /// The table that the rows came from, if they are to be written back or have amounts.
    table: Option<Source>,
    /// Its column of geometries, if the points are theirs.
    geometry: Option<usize>,
    #[cfg(feature = "image")]
    frame: Option<image::Frame>,
    notes: Notes,
}

impl PointFile {
    /// Reads a file, gzipped or not, or standard input for `-`.
    pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        Self::read_as(path.as_ref(), options, Want::Points)?.with_sites(options)
    }

    /// Reads the files of sites, demands, site costs and site capacities for rows that [come from no
    /// file](Self::from_rows).
    pub fn with_companions(mut self, options: &ReadOptions) -> Result<Self> {
        let owners = Owners { noun: "row", count: self.rows(), dropped: &[], find: None };
        self.amounts.read(options.amounts_of_points(), options, None, owners, &mut self.notes)?;
        self.with_sites(options)
    }

    fn with_sites(mut self, options: &ReadOptions) -> Result<Self> {
        if let Some(path) = &options.sites {
            let mut sites = self.read_like(path, &options.for_sites())?;
            self.amounts.extend(std::mem::take(&mut sites.amounts));
            self.notes.append(&mut sites.notes);
            self.sites = Some(sites.into_centers()?.values().to_vec());
        }
        Ok(self)
    }

    /// Rows that come from no file, with a name for each coordinate, so that results for them can be written.
    pub fn from_rows(values: Vec<f64>, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let columns = columns.into_iter().map(Into::into).collect();
        Self { path: "the points".into(), values: values.into(), columns, ..Self::default() }
    }

    /// Reads points to label with saved centers: in their metric, and from their columns in their order.
    pub fn read_for(path: impl AsRef<Path>, options: &ReadOptions, centers: &Centers) -> Result<Self> {
        let options = ReadOptions { metric: centers.metric().or(options.metric), ..options.clone() };
        Self::read_as(path.as_ref(), &options, centers.want())
    }

    /// Reads sites or centers to go with these points: the same columns, in the same order. Saved scales are left
    /// behind, as centers are saved in the units of their points.
    pub fn read_matching(&self, path: impl AsRef<Path>) -> Result<Centers> {
        Ok(self.read_like(path.as_ref(), &self.options.for_companion())?.into_centers()?.without_scales())
    }

    fn read_like(&self, path: &Path, options: &ReadOptions) -> Result<Self> {
        Self::read_as(path, options, Want::Like { columns: &self.columns, owner: "the points", by_position: true })
    }

    /// The coordinates in the file of [sites](ReadOptions::sites), if there was one.
    pub fn sites(&self) -> Option<&[f64]> {
        self.sites.as_deref()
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
            problem::Error::NotFinite { row, column, .. } => Error::at(
                "row",
                row + 1,
                format!("column {} is NaN or infinite; --drop-missing skips rows with NaN", column + 1),
            ),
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

    fn metric(&self) -> Metric {
        self.options.metric.unwrap_or_default()
    }

    fn read_as(path: &Path, options: &ReadOptions, want: Want<'_>) -> Result<Self> {
        let mut notes = Notes::new();
        let mut companion_notes = Notes::new();
        let file = reading(path, &mut notes, |source, notes| {
            let mut file = load::load(source, options, want, notes)?;
            // The reader of an image has told of the pixels that it left out.
            let invisible = if file.format == Some(FileFormat::Image) { file.dropped.len() } else { 0 };
            if let Some(weights) = options.weights.as_deref().filter(|_| file.weights.is_empty() && file.rows() > 0) {
                companion_notes = file.add_weights(Path::new(weights), options)?;
            }
            if file.rows() == 0 {
                return Err(Error::new(if file.dropped.is_empty() {
                    "there are no rows of data"
                } else {
                    "every row has a missing value; --columns can leave out the columns with gaps"
                }));
            }
            if file.dropped.len() > invisible {
                notes.push(format!("skipped {} with a missing value", counted(file.dropped.len() - invisible, "row")));
            }
            let is_plain = file.pattern.is_none() && file.stamp.is_none() && file.format != Some(FileFormat::Image);
            if is_plain && matches!(want, Want::Points) && options.columns.is_empty() {
                file.note_doubts(notes);
            }
            file.read_amounts(source, path, options, &mut companion_notes)?;
            Ok(file)
        })?;
        notes.append(&mut companion_notes);
        Ok(Self { path: path.to_owned(), options: options.clone(), notes, ..file })
    }

    /// Takes weights from a file that has one for each input row, dropped ones included.
    fn add_weights(&mut self, path: &Path, options: &ReadOptions) -> Result<Notes> {
        let options = ReadOptions { metric: None, drop_missing: options.drop_missing, ..options.for_companion() };
        let file = Self::read_as(path, &options, Want::Weights)?;
        let (weights, rows) = (file.rows() + file.dropped.len(), self.rows() + self.dropped.len());
        if weights != rows {
            let (weights, rows) = (counted(weights, "weight"), counted(rows, "row"));
            return Err(Error::new(format!("it has {weights}, but the points have {rows}")).in_file(path));
        }
        let pairs = output::lined_up(self.rows(), &self.dropped).zip(output::lined_up(file.rows(), &file.dropped));
        let (mut kept, mut dropped) = (Vec::with_capacity(self.rows()), Vec::new());
        for (row, (point, weight)) in pairs.enumerate() {
            kept.extend(point.map(|_| weight.is_some()));
            match point.and(weight) {
                Some(weight) => self.weights.push(file.weights[weight]),
                None => dropped.push(row),
            }
        }
        if dropped.len() > self.dropped.len() {
            (self.pattern, self.values) = with_values!(&self.values, values => match &self.pattern {
                Some(pattern) => {
                    sparse::only_rows(pattern, values, &kept).map(|(pattern, values)| (Some(pattern), values))?
                }
                None => (None, only_rows(values, self.columns.len(), &kept)?),
            });
        }
        self.dropped = dropped;
        Ok(file.notes)
    }
}

fn only_rows<T: Number>(values: &[T], width: usize, kept: &[bool]) -> Result<Values> {
    let mut rows = Spill::default();
    values.chunks(width).zip(kept).filter(|(_, kept)| **kept).try_for_each(|(row, _)| rows.extend(row))?;
    Ok(T::stored(rows.finish()?))
}

/// Shows column labels in a message.
fn shown(columns: &[String]) -> String {
    super::error::listed(columns.iter().map(|label| quoted(label)))
}
