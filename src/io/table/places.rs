//! What is known about rows that are the points of geometries.

use crate::io::columns::Kind;
use crate::io::error::counted;
use crate::io::geometry::{Geometry, Position, System};
use crate::io::{Error, Notes, ReadOptions, Result};
use crate::problem::Metric;

pub(in crate::io) struct Places {
    /// The columns of x and y.
    pub axes: [usize; 2],
    system: Option<System>,
    pub(super) has_heights: bool,
    exceeds_degrees: bool,
    /// For each row, the points of its feature.
    siblings: Vec<u32>,
}

pub(super) const HEIGHT: Option<Kind> = Some(Kind::Other("heights"));

impl Places {
    pub(super) fn new(axes: [usize; 2], system: Option<System>) -> Self {
        Self { axes, system, has_heights: false, exceeds_degrees: false, siblings: Vec::new() }
    }

    /// Takes note of a feature, and gives a position for each of its rows. One with no location has one row.
    pub(super) fn add<'g>(&mut self, geometry: &'g Geometry) -> impl Iterator<Item = Option<&'g Position>> + use<'g> {
        let Geometry { positions, code } = geometry;
        self.system = self.system.take().or_else(|| code.map(|code| System::named(&format!("EPSG:{code}"))));
        self.has_heights |= positions.iter().any(|at| at.height.is_some());
        self.exceeds_degrees |= positions.iter().any(|at| at.x.abs() > 360.0 || at.y.abs() > 180.0);
        let rows = positions.len().max(1);
        self.siblings.extend(std::iter::repeat_n(rows as u32, rows));
        (0..rows).map(|row| positions.get(row))
    }

    /// Whether x and y are longitude and latitude, if their system or their size shows it.
    pub fn in_degrees(&self) -> Option<bool> {
        let is_projected = self.system.as_ref().and_then(|system| system.is_projected);
        is_projected.or(self.exceeds_degrees.then_some(true)).map(|is_projected| !is_projected)
    }

    /// Fails if the options need degrees that these are not, and else notes what may surprise in the `metric` chosen.
    pub fn check(&self, options: &ReadOptions, metric: Metric, notes: &mut Notes) -> Result<()> {
        match (self.system.as_ref().filter(|_| self.in_degrees() == Some(false)), options.metric) {
            (Some(System { name, .. }), Some(Metric::Geo)) => {
                return Err(Error::new(format!(
                    "its coordinates are not degrees, but in the projected system {name:?}; leave out --metric geo to \
                     measure in its own units"
                )));
            }
            (_, None) if self.in_degrees().is_none() && metric != Metric::Geo && options.columns.is_empty() => {
                notes.push("x and y are taken as plain numbers; for degrees, --metric geo measures kilometres".into());
            }
            _ => {}
        }
        let features = self.siblings.iter().filter(|&&points| points > 1).map(|&points| 1.0 / f64::from(points));
        let features = features.sum::<f64>().round() as usize;
        if features > 0 {
            let count = counted(features, "MultiPoint");
            notes.push(format!("made a row of each point in {count}; they share a column of --weights equally"));
        }
        Ok(())
    }

    /// The part of its feature's weight that a row has.
    pub fn share(&self, row: usize) -> f64 {
        1.0 / f64::from(self.siblings[row])
    }
}
