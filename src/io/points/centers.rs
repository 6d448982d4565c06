//! Saved centers, which read back exactly and remember how they were fitted.

use std::io::{self, Write};
use std::path::Path;

use serde_json::json;

use super::PointFile;
use super::select::Want;
use crate::io::output::{Format, RowWriter, heading};
use crate::io::stamp::Stamp;
use crate::io::{Error, FileFormat, Notes, Output, Result, Staged, npy};
use crate::problem::{Metric, check_scales};

/// Centers or sites, with the metric, power, columns and scales of their fit where those are known.
#[derive(Debug, Clone)]
pub struct Centers {
    pub(super) values: Vec<f64>,
    pub(super) stamp: Stamp,
    /// Whether they were read as latitudes and longitudes, saved or not.
    pub(super) on_globe: bool,
    reordered: bool,
    notes: Notes,
}

impl PointFile {
    /// Centers that were fitted to these points in [their metric](Self::metric) and with `power`, ready to be saved.
    pub fn centers(&self, values: &[f64], power: f64) -> Centers {
        let (metric, columns) = (Some(self.metric()), self.columns.clone());
        let stamp = Stamp { metric, power: Some(power), columns, scales: None };
        Centers::new(values.to_vec(), stamp)
    }

    /// The [sites](Self::sites) with the metric, power and scales of their fit, if they are saved centers.
    pub fn saved_sites(&self) -> Option<Centers> {
        let (values, stamp) = self.sites.as_ref().filter(|(_, stamp)| stamp.metric.is_some())?;
        Some(Centers::new(values.clone(), stamp.clone()))
    }

    /// The points with the metric, power and scales of their fit, if they are saved centers.
    pub fn saved_centers(&self) -> Option<Centers> {
        self.stamp.as_ref().and_then(|_| self.to_centers().ok())
    }

    pub(super) fn to_centers(&self) -> Result<Centers> {
        let (points, mut values) = (self.points()?, Vec::new());
        let too_many = |_| Error::new("its rows do not fit in memory as dense centers").in_file(&self.path);
        values.try_reserve_exact(points.rows().saturating_mul(points.dim())).map_err(too_many)?;
        (0..points.rows()).for_each(|row| values.extend(points.row(row)));
        let mut stamp = self.stamp.clone().unwrap_or_default();
        // GeoJSON has its own names for the columns, and only its stamp has those of the points.
        if self.format != Some(FileFormat::GeoJson) || stamp.columns.len() != self.columns.len() {
            stamp.columns.clone_from(&self.columns);
        }
        let (on_globe, reordered) = (self.metric == Metric::Geo, self.reordered);
        Ok(Centers { values, stamp, on_globe, reordered, notes: self.notes.clone() })
    }
}

impl Centers {
    fn new(values: Vec<f64>, stamp: Stamp) -> Self {
        Self { values, stamp, on_globe: false, reordered: false, notes: Notes::new() }
    }

    /// The coordinates, row after row.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The metric of the fit, if it was saved.
    pub fn metric(&self) -> Option<Metric> {
        self.stamp.metric
    }

    /// The power of the fit, if it was saved.
    pub fn power(&self) -> Option<f64> {
        self.stamp.power
    }

    /// The [scales](crate::Options::scales) of the fit, if it had any. Predict with them.
    pub fn scales(&self) -> Option<&[f64]> {
        self.stamp.scales.as_deref()
    }

    /// The same centers, to be saved with the [scales](crate::Options::scales) of their fit: one for each column.
    pub fn with_scales(mut self, scales: &[f64]) -> Result<Self> {
        check_scales(scales, self.stamp.columns.len(), self.metric().unwrap_or_default()).map_err(Error::new)?;
        self.stamp.scales = Some(scales.to_vec());
        Ok(self)
    }

    /// What the reader assumed or left out, in plain sentences.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Stages the centers as CSV, TSV, `.npy` or GeoJSON, by the extension.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<Staged> {
        let format = Output::Centers(self.metric().unwrap_or_default()).format(path.as_ref())?;
        Staged::write(path, |out| match format {
            Format::Delimited(delimiter) => self.write_delimited(out, delimiter),
            Format::GeoJson => self.write_geojson(out),
            _ => self.write_npy(out),
        })
    }

    /// Stages the centers as CSV or TSV under their columns' names alone, so that nothing else of their fit is saved.
    pub fn write_plain(&self, path: impl AsRef<Path>) -> Result<Staged> {
        RowWriter::stage(path.as_ref(), |out| {
            self.stamp.columns.iter().try_for_each(|label| out.text(&heading(label)))?;
            out.end_row()?;
            self.rows()
                .try_for_each(|row| row.iter().try_for_each(|&value| out.number(value)).and_then(|()| out.end_row()))
        })
    }

    pub(super) fn want(&self) -> Want<'_> {
        let (by_position, reordered) = (self.metric().is_some(), self.reordered);
        Want::Like { columns: &self.stamp.columns, owner: "the centers", by_position, reordered }
    }

    fn rows(&self) -> std::slice::ChunksExact<'_, f64> {
        self.values.chunks_exact(self.stamp.columns.len())
    }

    fn write_delimited(&self, out: &mut dyn Write, delimiter: char) -> io::Result<()> {
        writeln!(out, "{}", self.stamp.line(delimiter))?;
        let cells = |row: &[f64]| row.iter().map(|value| format!("{value:?}")).collect::<Vec<_>>();
        self.rows().try_for_each(|row| writeln!(out, "{}", cells(row).join(&delimiter.to_string())))
    }

    /// NumPy allows no other key in the header, and ignores what follows the data.
    fn write_npy(&self, out: &mut dyn Write) -> io::Result<()> {
        npy::write_header(out, "<f8", &[self.rows().len(), self.stamp.columns.len()])?;
        self.values.iter().try_for_each(|value| out.write_all(&value.to_le_bytes()))?;
        writeln!(out, "{}", self.stamp.line(','))
    }

    fn write_geojson(&self, out: &mut dyn Write) -> io::Result<()> {
        let feature = |(cluster, row): (usize, &[f64])| {
            let geometry = json!({"type": "Point", "coordinates": [row[1], row[0]]});
            json!({"type": "Feature", "geometry": geometry, "properties": {"cluster": cluster}})
        };
        let features: Vec<_> = self.rows().enumerate().map(feature).collect();
        let collection = json!({"type": "FeatureCollection", "swapmeans": self.stamp.line(','), "features": features});
        writeln!(out, "{collection}")
    }
}
