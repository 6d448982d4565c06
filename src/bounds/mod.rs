//! Lower bounds on the optimum, by Lagrangian relaxation. `docs/bounds.md` has the proofs.
//!
//! Any prices on the clients give a bound. Finding good prices is heuristic and runs in `f32`; only the valuation of
//! the final prices has to be right, and that runs in `f64` over all clients and all sites.

mod ascent;
mod boxes;
mod columns;
mod listed;
mod prices;
mod spectral;

pub(crate) use boxes::Boxes;
pub(crate) use listed::Listed;
pub(crate) use prices::{Incumbent, Proving, prove};
pub(crate) use spectral::spectral_bound;

use columns::Columns;

/// The places where centers may open, as the bound needs to see them.
pub(crate) trait Places {
    /// Sites, or coordinates.
    type Center;

    /// The columns on which to improve the prices next, and how high each price may go on them.
    /// `None` if the monitor stops the work or the memory does not suffice.
    fn survey(&mut self, round: &Round) -> Option<(Columns, Vec<f64>)>;

    /// A sure upper limit on the summed surplus above `opening_cost` of any `count` places, and on that of the best one
    /// alone. `prices` respect the limits of the last survey.
    fn surplus(&self, prices: &[f64], count: usize, opening_cost: f64, tolerance: f64) -> (f64, f64);

    /// Prices near these under which the bound may meet the incumbent's cost exactly.
    fn tightened(&self, _prices: &[f64]) -> Option<Vec<f64>> {
        None
    }

    /// The centers that some columns of the last survey stand for.
    fn centers(&self, columns: &[usize]) -> Vec<Self::Center>;

    /// The most rounding steps in one cost.
    fn rounding_steps(&self) -> f64;
}

/// What a survey needs to know of the search for prices.
pub(crate) struct Round<'a> {
    prices: &'a [f64],
    /// How high the prices would like to be free to go.
    wishes: &'a [f64],
    /// The surplus of the places that are in use.
    level: f64,
    /// Differences in surplus below this do not matter yet.
    tolerance: f64,
    /// The mean cost of a cluster, in which columns are written.
    unit: f64,
}

const SHORT_OF_MEMORY: &str = "the memory allowed for the lower bound makes it looser than it could be";

/// Whether the solvers may have raised a weight to keep it clear of underflow. That must not raise a bound.
fn was_raised(weight: f64) -> bool {
    weight < 1e10 * crate::objective::LEAST_WEIGHT
}
