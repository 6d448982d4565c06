//! Cells that hold a list of numbers, as JSON and pandas write an embedding.

use super::number::is_number;
use super::sample::usual_width;
use crate::io::columns::{Column, Kind};
use crate::io::error::quoted;
use crate::io::geometry::Geometry;

/// The share of lists that must have one length for the others to be faults.
const USUAL_SHARE: f64 = 0.95;
/// The same, where their name speaks of an embedding.
const USUAL_SHARE_OF_EMBEDDINGS: f64 = 0.5;

/// Reads `[1, 2]`, `(1, 2)` or NumPy's `[1. 2.]`. A null is NaN.
pub(in crate::io) fn parse_list(cell: &str) -> Result<Vec<f64>, String> {
    let cell = cell.trim().trim_end_matches(',');
    let between = |open, close| cell.strip_prefix(open)?.strip_suffix(close);
    // In accounts, a number in parentheses is negative.
    let inside = between('[', ']').or_else(|| {
        between('(', ')').filter(|inside| inside.contains(", ") || (inside.contains(',') && !is_number(cell)))
    });
    let inside = inside.ok_or_else(|| format!("{} is not a list of numbers", quoted(cell)))?.trim();
    let number = |item: &str| match item.trim().trim_matches('"') {
        "null" | "None" => Ok(f64::NAN),
        item => fast_float2::parse(item).map_err(|_| format!("{} in the list is not a number", quoted(item))),
    };
    if inside.contains(',') {
        inside.split(',').map(number).collect()
    } else {
        inside.split_whitespace().map(number).collect()
    }
}

/// Whether a cell holds a whole point, as a list or as a geometry.
pub(super) fn is_packed(cell: &str) -> bool {
    Geometry::is_in(cell) || (cell.starts_with(['[', '(']) && parse_list(cell).is_ok())
}

/// Whether a column whose first lists have these lengths may hold points.
pub(in crate::io) fn lists_kind(column: &Column, lengths: &[usize]) -> Kind {
    let (usual, count) = usual_width(lengths.iter().copied()).unwrap_or((1, 0));
    let share = if column.is_embedding() { USUAL_SHARE_OF_EMBEDDINGS } else { USUAL_SHARE };
    if usual > 0 && count as f64 >= share * lengths.len() as f64 { Kind::Lists } else { Kind::Ragged }
}
