//! Tells a first column that only counts the rows.

use super::axes::names_axis;
use super::packed::measured;
use crate::io::columns::{Column, Content, Kind, ROW_INDEX, unmeasured};
use crate::io::{ReadOptions, Result};

/// In fewer rows, values may rise by one by accident.
const FEWEST_ROWS: usize = 3;

/// Marks the first column, after any row index, as no measurement if it has a name that is not an axis, counts up by
/// one from 0 or 1, and is not the only one. `any_value` says whether some value of a column meets a test, which sees
/// them in order and a gap as NaN.
pub(super) fn mark_counter(
    columns: &mut [Column],
    options: &ReadOptions,
    any_value: impl FnOnce(usize, &mut dyn FnMut(f64) -> bool) -> Result<bool>,
) -> Result<()> {
    let may_count = |first: &Column| first.name.is_some() && first.content != Content::Numbers && !names_axis(first);
    let first = (0..columns.len()).find(|&position| unmeasured(columns, position) != Some(ROW_INDEX));
    if let Some(first) = first.filter(|&first| options.columns.is_empty() && may_count(&columns[first]))
        && matches!(measured(columns, options)[..], [column, _, ..] if column.position == first)
    {
        let (mut rows, mut start) = (0, None);
        let is_broken = any_value(first, &mut |value| {
            rows += 1;
            value != *start.get_or_insert(if value == 0.0 { 0.0 } else { 1.0 }) + (rows - 1) as f64
        })?;
        columns[first].kind = (!is_broken && rows >= FEWEST_ROWS).then_some(Kind::Other("counts the rows"));
    }
    Ok(())
}
