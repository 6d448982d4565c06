//! All that a plan may know of a problem.

use crate::backend::code_bytes;
use crate::rows::{ROWS, working_copy_bytes};
use crate::runner::Sizes;

/// Sizes alone. Those that depend on the data are measured first.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Shape {
    /// The rows or clients that get a label.
    pub rows: usize,
    /// Those that have weight.
    pub clients: usize,
    /// Those that are left once equal ones are merged.
    pub distinct: usize,
    /// Working coordinates in a row; 0 on a graph.
    pub columns: usize,
    /// The bytes of a stored coordinate.
    pub value_bytes: usize,
    /// The values that are not zero, where only those are visited.
    pub nonzeros: Option<usize>,
    /// Whether `f32` holds the working coordinates as precisely as they are stored.
    pub is_single: bool,
    /// Whether the rows are `f32` in working coordinates, which kernels can read in place.
    pub is_plain_f32: bool,
    /// The centers that the solution will have; an estimate where they have a price.
    pub centers: usize,
    /// Whether there are centers to start from, beside fixed ones.
    pub is_warm: bool,
    /// Whether any center of points is fixed.
    pub has_fixed: bool,
    /// The places where centers may lie; 0 where they may lie anywhere.
    pub sites: usize,
    /// 0 for points.
    pub vertices: usize,
    /// The bytes of working copies that measuring the shape left behind.
    pub prepared_bytes: usize,
    /// Whether memory is too short for the copies that only save time.
    pub is_frugal: bool,
    /// Only the memory depends on them.
    pub threads: usize,
}

/// The size of the rows on which a stage works.
#[derive(Debug, Clone, Copy)]
pub(crate) struct View {
    pub rows: usize,
    pub columns: usize,
    pub centers: usize,
    pub value_bytes: usize,
    pub is_plain_f32: bool,
    pub is_frugal: bool,
    /// Those of all rows, as they are stored.
    pub input_bytes: usize,
}

impl View {
    pub fn of(shape: &Shape, rows: usize) -> Self {
        let Shape { columns, centers, value_bytes, is_plain_f32, is_frugal, .. } = *shape;
        let input_bytes = shape.rows.saturating_mul(columns * value_bytes);
        Self { rows, columns, centers, value_bytes, is_plain_f32, is_frugal, input_bytes }
    }

    /// A number of `cells` in `f64`, such as the means of cells.
    pub fn summarized(self, cells: usize) -> Self {
        Self { rows: cells, value_bytes: 8, is_plain_f32: false, ..self }
    }

    pub fn values(&self) -> usize {
        self.rows * self.columns
    }

    /// Whether there is room for a copy with `value_bytes` for each value, and it is small: in itself or beside the
    /// rows.
    pub fn may_copy(&self, value_bytes: usize) -> bool {
        !self.is_frugal && self.values() * value_bytes <= (self.input_bytes / 2).max(working_copy_bytes(self.columns))
    }

    /// The same for the codes of the rows.
    pub fn may_keep_codes(&self) -> bool {
        Self { columns: code_bytes(self.columns), ..*self }.may_copy(1)
    }

    pub fn is_wide(&self) -> bool {
        self.columns >= ROWS.wide_columns
    }

    /// A row with its weight.
    pub fn row_bytes(&self) -> usize {
        self.columns * self.value_bytes + 8
    }

    /// A row as a kernel holds it: in `f32` twice, with its number, weight, label and key.
    pub fn packed_row_bytes(&self) -> usize {
        8 * self.columns + 21
    }
}

impl From<View> for Sizes {
    fn from(View { rows, columns, centers, .. }: View) -> Self {
        Self { rows, columns, centers }
    }
}
