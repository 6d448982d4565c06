//! Saved centers, which read back exactly and remember how they were fitted.

use std::io::{self, Write};
use std::path::Path;

use serde_json::json;

use super::PointFile;
use super::select::Want;
use crate::io::error::counted;
use crate::io::output::{Format, RowWriter, heading};
use crate::io::stamp::Stamp;
use crate::io::{Error, Notes, Output, Result, Staged, npy};
use crate::problem::{Metric, check_scales};

/// Centers or sites, with the metric, power, columns and scales of their fit where those are known.
#[derive(Debug, Clone)]
pub struct Centers {
    values: Vec<f64>,
    stamp: Stamp,
    notes: Notes,
}

impl PointFile {
    /// Centers that were fitted to these points with the given power, ready to be saved.
    pub fn centers(&self, values: &[f64], power: f64) -> Centers {
        let (metric, columns) = (Some(self.metric()), self.columns.clone());
        let stamp = Stamp { metric, power: Some(power), columns, scales: None };
        Centers { values: values.to_vec(), stamp, notes: Notes::new() }
    }

    /// A stamp that does not fit the rows is ignored, but centers without their scales would give other labels.
    pub(super) fn check_scale_count(&self) -> Result<()> {
        match self.stamp.as_ref().and_then(|stamp| stamp.scales.as_ref()) {
            Some(scales) if scales.len() != self.columns.len() => {
                let (scales, columns) = (counted(scales.len(), "scale"), counted(self.columns.len(), "column"));
                Err(Error::new(format!("these centers were saved with {scales}, but have {columns}"))
                    .in_file(&self.path))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn into_centers(self) -> Result<Centers> {
        let (points, mut values) = (self.points()?, Vec::new());
        let too_many = |_| Error::new("its rows do not fit in memory as dense centers").in_file(&self.path);
        values.try_reserve_exact(points.rows().saturating_mul(points.dim())).map_err(too_many)?;
        (0..points.rows()).for_each(|row| values.extend(points.row(row)));
        let stamp = self.stamp.filter(|stamp| stamp.columns.len() == self.columns.len());
        Ok(Centers {
            values,
            stamp: stamp.unwrap_or(Stamp { columns: self.columns, ..Stamp::default() }),
            notes: self.notes,
        })
    }
}

impl Centers {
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

    pub(super) fn without_scales(mut self) -> Self {
        self.stamp.scales = None;
        self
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
        Want::Like { columns: &self.stamp.columns, owner: "the centers", by_position: self.metric().is_some() }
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
        writeln!(
            out,
            "{}",
            json!({"type": "FeatureCollection", "swapmeans": self.stamp.line(','), "features": features})
        )
    }
}
