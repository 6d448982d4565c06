//! The tuned numbers of the solver for one column.

tuned! {
    /// How a line is sorted, viewed coarsely and searched.
    pub(super) LINE: LineTuning;
    /// Values that are sorted with no poll, in about a millisecond. More are first split at their median.
    sorted_at_once: usize = 1 << 16,
    /// Cells for each center in the coarse view of a line. Its price then mostly gives k runs at the first try.
    cells_per_center: usize = 32,
    /// The fewest values for each cell at which that view saves more time than it takes.
    values_per_cell: usize = 4,
    /// The usual optimum, as a share of the cost of runs that were only halved.
    rough_share: f64 = 0.8,
    /// How far a round of the dynamic program looks ahead, as a share of the last run. More is wasted.
    stride: f64 = 0.75,
}
