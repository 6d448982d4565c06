//! The rows that pass a selection's checks.

use super::Selection;
use crate::io::{Error, Result};
use crate::problem::{Coordinate, Metric};

#[derive(Default)]
pub(in crate::io) struct Numbers<T> {
    pub values: Vec<T>,
    pub weights: Vec<f64>,
    pub dropped: Vec<usize>,
    /// Dropped ones included.
    pub rows: usize,
}

impl<T: Coordinate> Numbers<T> {
    /// Adds the row whose value in each column is given, NaN standing for a missing one.
    #[inline]
    pub fn push(&mut self, selection: &Selection, value: impl Fn(usize) -> T) -> Result<(), String> {
        if selection.admits(|position| value(position).into())? {
            self.values.extend(selection.coordinates.iter().map(|&position| value(position)));
            self.weights.extend(selection.weight.map(|position| value(position).into()));
        } else {
            self.dropped.push(self.rows);
        }
        self.rows += 1;
        Ok(())
    }

    pub fn append(&mut self, later: Self) -> Result<()> {
        self.values.try_reserve(later.values.len()).map_err(|_| Error::new("its numbers do not fit in memory"))?;
        self.values.extend(later.values);
        self.weights.extend(later.weights);
        self.dropped.extend(later.dropped.iter().map(|row| self.rows + row));
        self.rows += later.rows;
        Ok(())
    }
}

impl Selection {
    /// Whether a row is kept, or why it is an error.
    #[inline]
    pub(super) fn admits(&self, value: impl Fn(usize) -> f64) -> Result<bool, String> {
        if let Some(position) = self.positions().find(|&position| !value(position).is_finite()) {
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
                "the latitude {} is not between -90 and 90; --columns LATITUDE,LONGITUDE sets the order",
                value(latitude)
            )),
            (Metric::Geo, &[_, longitude]) if !(-180.0..=360.0).contains(&value(longitude)) => {
                Err(format!("the longitude {} is not between -180 and 360", value(longitude)))
            }
            (Metric::Cosine, all) if all.iter().all(|&position| value(position) == 0.0) => {
                Err("the row is all zeros, so it has no direction for --metric cosine".into())
            }
            _ => Ok(true),
        }
    }
}
