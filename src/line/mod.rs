//! The exact solver for one column.
//!
//! On a line each cluster is a run of the sorted values, so a solution is a list of cuts. The cost of a run obeys the
//! quadrangle inequality: the later a run ends, the later it is best begun. That makes the cheapest cuts at a given
//! price for each run quick to find, and the least cost convex in k, so that some price gives k runs.

mod center;
mod costs;
mod priced;
mod solve;
mod sorted;
mod tuning;

pub(crate) use solve::Solver;
pub(crate) use sorted::Line;
