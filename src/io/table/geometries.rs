//! A table with a column of geometries, as one with a row for each of their points.

use super::number::is_missing;
use super::places::{HEIGHT, Places};
use super::{Rendered, Table, TableText};
use crate::io::columns::{Kind, free_name};
use crate::io::error::quoted;
use crate::io::geometry::{Geometry, Position};
use crate::io::{Result, limits};

/// The longest geometry that the rows of its points repeat. Those of a longer one each show their own point.
const REPEATED_BYTES: usize = 1 << 10;

impl Table<'_> {
    /// The same table with a row for each point in a column of geometries, and columns for their axes at the end.
    pub fn with_places(&self, geometry: usize) -> Result<TableText<'static>> {
        let system = self.source.systems.get(geometry).cloned().flatten();
        let width = self.columns.len();
        let mut places = Places::new([width, width + 1], system);
        let names = self.names();
        let axes = ["x", "y", "height"].map(|axis| free_name(axis, names.iter().map(String::as_str)));
        let mut table = Rendered::headed(names.iter().chain(&axes));
        let mut code = None;
        self.for_each_line(|row, line| {
            let (cell, column) = (row.cell(geometry), &self.columns[geometry]);
            let parsed = if is_missing(cell) { Ok(Geometry::default()) } else { Geometry::parse(cell) };
            let refuse = |cause| format!("in column {}, {cause}; --columns picks numbers instead", column.shown());
            let parsed = parsed.map_err(refuse)?;
            if let Some((own, first)) =
                parsed.code.map(|own| (own, *code.get_or_insert(own))).filter(|codes| codes.0 != codes.1)
            {
                return Err(format!("the geometry is in the system EPSG:{own}, but earlier ones are in EPSG:{first}"));
            }
            for position in places.add(&parsed) {
                let own = position.filter(|_| cell.len() > REPEATED_BYTES).map(Position::to_string);
                (0..width).for_each(|at| table.text(own.as_deref().filter(|_| at == geometry).unwrap_or(row.cell(at))));
                for value in [position.map(|at| at.x), position.map(|at| at.y), position.and_then(|at| at.height)] {
                    table.optional(value);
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
        let places = Some(places);
        Ok(TableText { kinds, decimal_commas, places, ..table.finish(self.unit(), Some(true)) })
    }
}
