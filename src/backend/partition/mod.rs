//! Rows in clusters, with the passes that change them.
//!
//! [`Partition`] lists the passes. The CPU and a GPU each implement it, and [`Clients::partitioned`] chooses.

pub(super) mod centroids;
pub(super) mod clustering;
pub(super) mod clusters;
pub(super) mod gaps;
mod handover;
mod host;
pub(super) mod interface;
pub(super) mod links;
mod membership;
pub(super) mod merge;
mod passes;
mod prices;
#[cfg(test)]
mod tests;

pub(crate) use clustering::Clustering;
pub(crate) use clusters::{Cells, Clients, Cluster, Lift, Opening, total_cost};
pub(crate) use interface::{Cut, HARTIGAN, Partition, Passes, Scope};
