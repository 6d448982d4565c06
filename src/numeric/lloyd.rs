//! Lloyd's algorithm, on whatever can assign rows and move centers.

/// What giving each row to its nearest center did.
#[derive(Clone, Copy)]
pub(crate) struct Assigned {
    /// The rows that changed clusters.
    pub moved: usize,
    pub cost: f64,
}

/// Rows and their centers.
pub(crate) trait Partition {
    fn assign(&mut self) -> Assigned;

    /// Moves each center toward the best place for its rows: beyond that place if `overshoot` allows it.
    fn move_centers(&mut self, overshoot: bool);
}

/// Takes up to `steps` steps and returns the last cost. `is_done` sees each assignment, and how far the cost fell.
#[inline(always)]
pub(crate) fn descend<P: Partition>(
    partition: &mut P,
    steps: usize,
    mut is_done: impl FnMut(&P, Assigned, f64) -> bool,
) -> f64 {
    let mut cost = f64::INFINITY;
    for left in (0..steps).rev() {
        let assigned = partition.assign();
        // The last assignment must see centers that are at their best places.
        partition.move_centers(assigned.moved > 0 && left > 1);
        let fall = std::mem::replace(&mut cost, assigned.cost) - assigned.cost;
        if is_done(partition, assigned, fall) {
            break;
        }
    }
    cost
}
