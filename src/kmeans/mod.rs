//! The schedules for centers anywhere in space. Each is written once, on a [`Partition`](crate::backend::Partition).

pub(crate) mod baseline;
mod bisect;
mod coreset;
pub(crate) mod hartigan;
mod islands;
pub(crate) mod lloyd;
mod neighbors;
mod projection;
mod reduce;
mod reseed;
pub(crate) mod seeding;
mod split_merge;
mod start;
mod swaps;
#[cfg(test)]
mod tests;
mod views;

pub(crate) use bisect::{Limit, cut_cells};
pub(crate) use coreset::sample;
pub(crate) use neighbors::{NEIGHBORS, neighbor_count};
pub(crate) use projection::{Axes, PROJECTING, Projection};
pub(crate) use reduce::{REDUCING, Reduction, cell_means, reduce};
pub(crate) use reseed::reseed;
pub(crate) use split_merge::promise;
pub(crate) use start::{cut_into, fill};
pub(crate) use swaps::{FreeSearch, search};
pub(crate) use views::Views;
