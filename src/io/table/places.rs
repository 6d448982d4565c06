//! Tables whose rows are the points of geometries, with a column for each axis.

use super::number::is_missing;
use super::{Rendered, Table, TableText};
use crate::io::columns::{Kind, free_name};
use crate::io::error::{counted, quoted};
use crate::io::geometry::{Geometry, Position, System};
use crate::io::{Error, Notes, ReadOptions, Result, limits};
use crate::problem::Metric;

#[derive(Default)]
pub(in crate::io) struct Places {
    /// The columns of x and y.
    pub axes: [usize; 2],
    pub(super) system: Option<System>,
    has_heights: bool,
    exceeds_degrees: bool,
    /// For each row, the points of its feature.
    siblings: Vec<u32>,
}

/// The longest geometry that the rows of its points repeat. Those of a longer one each show their own point.
const REPEATED_BYTES: usize = 1 << 10;

pub(super) const HEIGHT: Option<Kind> = Some(Kind::Other("heights"));

impl Places {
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

    /// Fails if the metric needs degrees that these are not, and else notes what may come as a surprise.
    pub fn check(&self, options: &ReadOptions, is_saved: bool, notes: &mut Notes) -> Result<()> {
        let projection = self.system.as_ref().filter(|system| system.is_projected.unwrap_or(self.exceeds_degrees));
        match (projection, options.metric) {
            (Some(System { name, .. }), Some(Metric::Geo)) => {
                return Err(Error::new(format!(
                    "its coordinates are not degrees, but in the projected system {name:?}; leave out --metric geo to \
                     measure in its own units"
                )));
            }
            (None, None) if !self.exceeds_degrees && !is_saved && options.columns.is_empty() => {
                notes
                    .push("longitude and latitude are taken as plain numbers; --metric geo measures kilometres".into());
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

/// Writes one axis of a position, or nothing if there is none.
pub(super) fn write(table: &mut Rendered, value: Option<f64>) {
    match value {
        Some(value) => table.number(value),
        None => table.text(""),
    }
}

impl Table<'_> {
    /// The same table with a row for each point in a column of geometries, and columns for their axes at the end.
    pub fn with_places(&self, geometry: usize) -> Result<TableText<'static>> {
        let system = self.source.systems.get(geometry).cloned().flatten();
        let (width, mut places) = (self.columns.len(), Places { system, ..Places::default() });
        let names = Vec::from_iter(self.columns.iter().map(|column| column.name.as_deref().unwrap_or_default()));
        let axes = ["x", "y", "height"].map(|axis| free_name(axis, names.iter().copied()));
        let mut table = Rendered::headed(names.iter().copied().chain(axes.iter().map(String::as_str)));
        self.for_each_line(|row, line| {
            let (cell, column) = (row.cell(geometry), &self.columns[geometry]);
            let parsed = if is_missing(cell) { Ok(Geometry::default()) } else { Geometry::parse(cell) };
            let refuse = |cause| format!("in column {}, {cause}; --columns picks numbers instead", column.shown());
            for position in places.add(&parsed.map_err(refuse)?) {
                let own = position.filter(|_| cell.len() > REPEATED_BYTES).map(Position::to_string);
                (0..width).for_each(|at| table.text(own.as_deref().filter(|_| at == geometry).unwrap_or(row.cell(at))));
                for value in [position.map(|at| at.x), position.map(|at| at.y), position.and_then(|at| at.height)] {
                    write(&mut table, value);
                }
                table.end_row_of(line);
                limits::check_unpacked(self.text.len(), table.bytes())
                    .map_err(|_| format!("{} makes too many rows", quoted(cell)))?;
            }
            Ok(())
        })?;
        let mut kinds = Vec::from_iter(self.columns.iter().map(|column| column.kind).chain([None; 3]));
        kinds[geometry] = Some(Kind::Spent);
        kinds[width + 2] = if places.has_heights { HEIGHT } else { Some(Kind::Spent) };
        let decimal_commas = self.spellings.iter().map(|spelling| spelling.decimal_comma).chain([false; 3]).collect();
        let places = Some(Places { axes: [width, width + 1], ..places });
        Ok(TableText { kinds, decimal_commas, places, ..table.finish(self.unit(), Some(true)) })
    }
}
