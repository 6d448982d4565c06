//! All that a plan may know of a problem.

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
