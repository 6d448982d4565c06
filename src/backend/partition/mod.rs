//! Rows in clusters, with the passes that change them.
//!
//! [`Partition`] lists the passes. The CPU and a GPU each implement it, and a [`Handover`] chooses between them.

pub(super) mod centroids;
pub(super) mod clusters;
mod handover;
mod host;
pub(super) mod interface;
pub(super) mod links;
pub(super) mod membership;
pub(super) mod merge;
mod passes;
#[cfg(test)]
mod tests;

pub(crate) use clusters::{Cells, Clients, Cluster, Lift, total_cost};
pub(crate) use handover::Handover;
pub(crate) use interface::{Cut, HARTIGAN, Partition, Passes, Scope};
pub(crate) use links::Links;
