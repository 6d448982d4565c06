//! The rows that pass a selection's checks.

use super::values::Number;
use super::{PointFile, Selection};
use crate::io::store::Spill;
use crate::io::{Error, Result};
use crate::problem::Metric;

pub(super) const NO_DIRECTION: &str =
    "the row is all zeros, so it has no direction for --metric cosine; --drop-missing skips such rows";

#[derive(Default)]
pub(in crate::io) struct Numbers<T: Number> {
    pub values: Spill<T>,
    pub weights: Vec<f64>,
    pub dropped: Vec<usize>,
    /// Dropped ones included.
    pub rows: usize,
}

impl<T: Number> Numbers<T> {
    /// Adds to the tail the row whose value in each column is given, NaN standing for a missing one.
    #[inline]
    pub fn push(&mut self, selection: &Selection, value: impl Fn(usize) -> T) -> Result<(), String> {
        self.push_as(selection, value, |value| value)
    }

    /// The same, for coordinates that are kept in a narrower type than the weights need.
    #[inline]
    pub fn push_as<V: Into<f64>>(
        &mut self,
        selection: &Selection,
        value: impl Fn(usize) -> V,
        narrow: impl Fn(V) -> T,
    ) -> Result<(), String> {
        if selection.admits(|position| value(position).into())? {
            self.values.tail.extend(selection.coordinates.iter().map(|&position| narrow(value(position))));
            self.weights.extend(selection.weight.map(|position| value(position).into()));
        } else {
            self.dropped.push(self.rows);
        }
        self.rows += 1;
        Ok(())
    }

    /// Adds so many rows of `value(row, column)`. In their file, `before` others come first.
    pub fn gather(
        &mut self,
        rows: usize,
        selection: &Selection,
        before: usize,
        value: impl Fn(usize, usize) -> T,
    ) -> Result<()> {
        (0..rows).try_for_each(|row| {
            self.push(selection, |position| value(row, position))
                .map_err(|cause| Error::at("row", before + row + 1, cause))?;
            self.values.spill()
        })
    }

    /// `later` must not have spilled.
    pub fn append(&mut self, later: Self) -> Result<()> {
        self.values.extend(&later.values.tail)?;
        self.weights.extend(later.weights);
        self.dropped.extend(later.dropped.iter().map(|row| self.rows + row));
        self.rows += later.rows;
        Ok(())
    }

    pub fn finish(self) -> Result<PointFile> {
        let Self { values, weights, dropped, .. } = self;
        Ok(PointFile { values: T::stored(values.finish()?), weights, dropped, ..PointFile::default() })
    }
}

impl Selection {
    /// Whether a row is kept, or why it is an error.
    #[inline]
    pub(super) fn admits(&self, value: impl Fn(usize) -> f64) -> Result<bool, String> {
        self.admits_among(self.coordinates.iter().copied(), value)
    }

    /// The same for a row whose coordinates are 0 but for those `used`.
    #[inline]
    pub(super) fn admits_among(
        &self,
        mut used: impl Iterator<Item = usize> + Clone,
        value: impl Fn(usize) -> f64,
    ) -> Result<bool, String> {
        if let Some(position) = used.clone().chain(self.weight).find(|&position| !value(position).is_finite()) {
            return match value(position).is_nan() {
                true if self.drop_missing => Ok(false),
                true => Err(self.missing(format!("column {} has no value (NaN or null)", position + 1))),
                false => Err(format!("column {} is infinite", position + 1)),
            };
        }
        if let Some(weight) = self.weight.map(&value).filter(|&weight| weight < 0.0) {
            return Err(format!("the weight {weight} is negative"));
        }
        match (self.metric, &self.coordinates[..]) {
            (Metric::Geo, &[latitude, _]) if value(latitude).abs() > 90.0 => Err(format!(
                "the latitude {} is not between -90 and 90; --columns LATITUDE,LONGITUDE sets the order, and \
                 --metric euclidean reads other units",
                value(latitude)
            )),
            (Metric::Geo, &[_, longitude]) if !(-180.0..=360.0).contains(&value(longitude)) => Err(format!(
                "the longitude {} is not between -180 and 360; --metric euclidean reads other units",
                value(longitude)
            )),
            (Metric::Cosine, _) if used.all(|position| value(position) == 0.0) => {
                if self.drop_missing {
                    Ok(false)
                } else {
                    Err(NO_DIRECTION.into())
                }
            }
            _ => Ok(true),
        }
    }
}
