//! Lloyd's algorithm, on whatever can assign rows and move centers.

tuned! {
    /// Lloyd steps on all rows.
    pub(crate) LLOYD: LloydTuning;
    /// How far a step goes, as a multiple of the way to the mean. Below 2 it still gains.
    relaxation: f64 = 1.85,
}

/// What giving each row to its nearest center did.
#[derive(Clone, Copy)]
pub(crate) struct Assigned {
    /// The rows that changed clusters.
    pub moved: usize,
    pub cost: f64,
}

/// Rows and their centers.
pub(crate) trait Steps {
    fn assign(&mut self) -> Assigned;

    /// Moves each center toward the best place for its rows: beyond that place if `overshoot` allows it.
    fn move_centers(&mut self, overshoot: bool);
}

/// Takes up to `steps` steps and returns the last cost. `is_done` sees each assignment, and how far the cost fell.
#[inline(always)]
pub(crate) fn descend(rows: &mut impl Steps, steps: usize, mut is_done: impl FnMut(Assigned, f64) -> bool) -> f64 {
    let mut cost = f64::INFINITY;
    for left in (0..steps).rev() {
        let assigned = rows.assign();
        // The last assignment must see centers that are at their best places.
        rows.move_centers(assigned.moved > 0 && left > 1);
        let fall = std::mem::replace(&mut cost, assigned.cost) - assigned.cost;
        if is_done(assigned, fall) {
            break;
        }
    }
    cost
}
