//! Tells the columns whose values show that they only number the rows.

use super::axes::names_axis;
use super::packed::measured;
use crate::io::columns::{Column, Content, Kind, ROW_INDEX, unmeasured};
use crate::io::{ReadOptions, Result};

/// In fewer rows, values may rise by one by accident.
const FEWEST_ROWS: usize = 3;

/// Marks ids that are stored as floats, as pandas stores those with gaps. Then marks the first column, after any row
/// index, if it has a name that is not an axis, counts up by one from 0 or 1, and is not the only measurement.
/// `any_value` says whether some value of a column meets a test, which sees them in order and a gap as NaN.
pub(super) fn mark_numbering(
    columns: &mut [Column],
    options: &ReadOptions,
    any_value: impl Fn(usize, &mut dyn FnMut(f64) -> bool) -> Result<bool>,
) -> Result<()> {
    if !options.columns.is_empty() {
        return Ok(());
    }
    for column in columns.iter_mut().filter(|column| column.content == Content::Numbers && column.kind.is_none()) {
        let whole = Column { content: Content::Integers, ..column.clone() };
        let may_be_id = whole.is_identifier() && !column.is_identifier();
        if may_be_id && !any_value(column.position, &mut |value| value.fract().abs() > 0.0)? {
            *column = whole;
        }
    }
    let first = (0..columns.len()).find(|&position| unmeasured(columns, position) != Some(ROW_INDEX));
    if let Some(first) = first.filter(|&first| columns[first].name.is_some() && !names_axis(&columns[first]))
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
