//! Notes on points that may be something else: a matrix of distances, a graph's edges, numbered rows, or degrees.

use super::PointFile;
use super::axes::named_angles;
use crate::io::Notes;
use crate::io::columns::{Column, HEADS, TAILS};
use crate::io::error::quoted;

/// The rows from which a column that counts them is no accident, and the most that are looked at.
const COUNTED_ROWS: (usize, usize) = (10, 1000);
/// The share of the numbers up to the greatest that the ends of edges must use.
const USED_NUMBERS: f64 = 0.9;

impl PointFile {
    /// For dense rows whose columns nobody chose.
    pub(super) fn note_doubts(&self, notes: &mut Notes) {
        let (rows, width) = (self.rows(), self.columns.len());
        let value = |row: usize, column: usize| self.values.get(row * width + column);
        let counts = || (0..rows.min(COUNTED_ROWS.1)).all(|row| value(row, 0) == value(0, 0) + row as f64);
        if width > 1 && rows >= COUNTED_ROWS.0 && (0.0..=1.0).contains(&value(0, 0)) && counts() {
            let column = self.columns[0].strip_prefix('#').map_or_else(|| quoted(&self.columns[0]), String::from);
            notes
                .push(format!("column {column} counts the rows, but is used as a coordinate; --columns leaves it out"));
        }
        if is_matrix(rows, width, value) {
            notes.push("took each row for a point; if the table holds distances, `swapmeans matrix` reads it".into());
        } else if self.columns.iter().all(|label| label.starts_with('#')) && are_edges(rows, width, value) {
            notes.push(EDGES.into());
        }
    }

    /// For rows whose metric nobody chose.
    pub(super) fn note_degrees(&self, notes: &mut Notes) {
        if self.geometry.is_some() || named_angles(&Vec::from_iter(&Column::named(&self.columns))).is_some() {
            notes.push(
                "the coordinates are taken as plain numbers; for degrees, --metric geo measures kilometres".into(),
            );
        }
    }
}

const EDGES: &str = "took each row for a point; if the rows are edges, `swapmeans graph` reads them";

/// The same doubt, for a table with columns such as `source` and `target`.
pub(super) fn note_ends(columns: &[Column], notes: &mut Notes) {
    // These names are as common for measurements and times.
    let has = |names| columns.iter().any(|column| column.is_called(names) && !column.is_called("u v start end"));
    notes.extend((has(TAILS) && has(HEADS)).then(|| EDGES.into()));
}

/// Whether a table is square, with zeros on its diagonal and mostly positive numbers off it.
pub(in crate::io) fn is_matrix(rows: usize, width: usize, value: impl Fn(usize, usize) -> f64) -> bool {
    rows == width
        && rows > 2
        && (0..rows).all(|row| value(row, row) == 0.0)
        && (0..rows).all(|row| value(row, (row + 1) % rows) >= 0.0 && value((row + 1) % rows, row) >= 0.0)
}

/// Whether the first two columns hold pairs of different whole numbers that leave out few from 0 or 1 on.
fn are_edges(rows: usize, width: usize, value: impl Fn(usize, usize) -> f64) -> bool {
    if !(2..=3).contains(&width) || rows < 4 {
        return false;
    }
    let mut is_used = Vec::new();
    for row in 0..rows {
        let ends = [value(row, 0), value(row, 1)];
        if ends[0] == ends[1] || ends.iter().any(|end| end.fract() != 0.0 || !(0.0..=(rows + 1) as f64).contains(end)) {
            return false;
        }
        is_used.resize(is_used.len().max(ends[0].max(ends[1]) as usize + 1), false);
        ends.into_iter().for_each(|end| is_used[end as usize] = true);
    }
    is_used[1..].iter().filter(|&&is_used| is_used).count() as f64 >= USED_NUMBERS * (is_used.len() - 1) as f64
}
