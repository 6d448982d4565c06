//! What the search for prices asks of the places where centers may open.

use super::columns::Column;

/// The places where centers may open, as the bound needs to see them.
pub(crate) trait Places {
    /// A site, or coordinates.
    type Place: Copy + Sync;

    /// The columns on which to improve the prices next. It lowers the caps to what they allow.
    /// `None` if the monitor stops the work or the memory does not suffice.
    fn generate_columns(&mut self, round: &mut Round) -> Option<Vec<Column<Self::Place>>>;

    /// A sure upper limit on the summed surplus above `opening_cost` of any `count` places, and on that of the best one
    /// alone. `prices` respect the caps of the last round.
    fn surplus(&self, prices: &[f64], count: usize, opening_cost: f64, tolerance: f64) -> (f64, f64);

    /// What the incumbent's first `centers` cost beside the opening cost that all share.
    fn own_costs(&self, _centers: usize) -> f64 {
        0.0
    }

    /// Prices near these under which the bound may meet the incumbent's cost exactly.
    fn tightened(&self, _prices: &[f64], _caps: &[f64]) -> Option<Vec<f64>> {
        None
    }

    /// The most rounding steps in one cost.
    fn rounding_steps(&self) -> f64;
}

/// What column generation needs to know of the search for prices.
pub(crate) struct Round<'a> {
    pub prices: &'a [f64],
    /// The requested upper bound on each price.
    pub caps: &'a mut [f64],
    /// The surplus of the places that are in use.
    pub level: f64,
    /// Differences in surplus below this do not matter yet.
    pub tolerance: f64,
    /// The mean cost of a cluster, in which columns are written.
    pub unit: f64,
}

pub(super) const SHORT_OF_MEMORY: &str = "the memory allowed for the lower bound makes it looser than it could be";

/// Whether the solvers may have raised a weight to keep it clear of underflow. That must not raise a bound.
pub(super) fn was_raised(weight: f64) -> bool {
    weight < 1e10 * crate::objective::LEAST_WEIGHT
}
