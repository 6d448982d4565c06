//! Reads a file of points or centers together with its weights, amounts and sites.

use std::path::Path;

use super::select::Want;
use super::values::{Number, Values, with_values};
use super::{Centers, PointFile, load, sparse};
use crate::io::amounts::Owners;
use crate::io::error::counted;
use crate::io::source::reading;
use crate::io::stamp::metric_name;
use crate::io::store::Spill;
use crate::io::{Error, FileFormat, Notes, ReadOptions, Result, output};
use crate::problem::Metric;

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
            let mut sites = self.read_like(path, options.for_sites())?;
            self.amounts.extend(std::mem::take(&mut sites.amounts));
            self.notes.append(&mut sites.notes);
            self.sites = Some(sites.to_centers().map(|sites| (sites.values, sites.stamp))?);
        }
        Ok(self)
    }

    /// Reads points to label with saved centers: in their metric, and from their columns in their order.
    pub fn read_for(path: impl AsRef<Path>, options: &ReadOptions, centers: &Centers) -> Result<Self> {
        let metric = centers.metric().or(options.metric).or(centers.on_globe.then_some(Metric::Geo));
        Self::read_as(path.as_ref(), &ReadOptions { metric, ..options.clone() }, centers.want())
    }

    /// Reads sites or centers to go with these points: the same columns, in the same order, and any scales to match.
    pub fn read_matching(&self, path: impl AsRef<Path>) -> Result<Centers> {
        self.read_like(path.as_ref(), self.options.for_companion())?.to_centers()
    }

    fn read_like(&self, path: &Path, options: ReadOptions) -> Result<Self> {
        let want =
            Want::Like { columns: &self.columns, owner: "the points", by_position: true, reordered: self.reordered };
        Self::read_as(path, &options.metric(self.metric), want)
    }

    fn read_as(path: &Path, options: &ReadOptions, want: Want<'_>) -> Result<Self> {
        let (mut notes, mut companion_notes) = (Notes::new(), Notes::new());
        // A program that does not ask for the file's metric fits in the plane.
        let is_flat = options.metric.is_none() && !options.infer_metric;
        let options =
            &ReadOptions { metric: options.metric.or(is_flat.then_some(Metric::Euclidean)), ..options.clone() };
        let file = reading(path, &mut notes, |source, notes| {
            let mut file = load::load(source, options, want, notes)?;
            // The reader of an image has told of the pixels that it left out.
            let invisible = if file.format == Some(FileFormat::Image) { file.dropped.len() } else { 0 };
            if let Some(weights) = options.weights.as_deref().filter(|_| file.weights.is_empty() && file.rows() > 0) {
                companion_notes = file.add_weights(Path::new(weights), options)?;
            }
            let fault = if file.metric == Metric::Cosine { "a missing value or only zeros" } else { "a missing value" };
            if file.rows() == 0 {
                return Err(Error::new(if file.dropped.is_empty() {
                    "there are no rows of data".into()
                } else {
                    format!("every row has {fault}; --columns can leave out the columns with gaps")
                }));
            }
            if file.dropped.len() > invisible {
                notes.push(format!("skipped {} with {fault}", counted(file.dropped.len() - invisible, "row")));
            }
            let is_plain = file.pattern.is_none() && file.stamp.is_none() && file.format != Some(FileFormat::Image);
            if is_plain && matches!(want, Want::Points) && options.columns.is_empty() {
                file.note_doubts(notes);
            }
            if is_plain && is_flat {
                file.note_degrees(notes);
            }
            file.read_amounts(source, path, options, &mut companion_notes)?;
            Ok(file)
        })?;
        notes.append(&mut companion_notes);
        Ok(Self { path: path.to_owned(), options: options.clone(), notes, ..file })
    }

    /// Takes weights from a file that has one for each input row, dropped ones included.
    fn add_weights(&mut self, path: &Path, options: &ReadOptions) -> Result<Notes> {
        let options = options.for_companion().metric(Metric::Euclidean).drop_missing(options.drop_missing);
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

impl Centers {
    /// Reads saved centers, or any file of points. It is an error if `options` has another metric than was saved.
    pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        let path = path.as_ref();
        // A third column of the points means the plane for their centers too.
        let metric = options.metric.or((options.columns.len() > 2).then_some(Metric::Euclidean));
        let centers = PointFile::read(path, &ReadOptions { metric, ..options.for_companion() })?.to_centers()?;
        if let Some((saved, asked)) = centers.metric().zip(options.metric).filter(|(saved, asked)| saved != asked) {
            let cause =
                format!("these centers were fitted with --metric {}, not {}", metric_name(saved), metric_name(asked));
            return Err(Error::new(cause).in_file(path));
        }
        Ok(centers)
    }
}

fn only_rows<T: Number>(values: &[T], width: usize, kept: &[bool]) -> Result<Values> {
    let mut rows = Spill::default();
    values.chunks(width).zip(kept).filter(|(_, kept)| **kept).try_for_each(|(row, _)| rows.extend(row))?;
    Ok(T::stored(rows.finish()?))
}
