//! Where distances are computed. `Backend` lists the operations on rows, and [`Devices`] sends each to SIMD kernels or
//! a GPU. [`Partition`] lists the passes over clusters. Nothing above this folder knows which device does its work.

mod blocks;
mod context;
mod devices;
mod distances;
mod gpu;
mod kept;
mod labelling;
mod operations;
mod partition;
mod race;
mod regions;
mod resident;
#[cfg(test)]
mod scalar;
pub(crate) mod simd;
mod sparse;
mod tables;
mod targets;
#[cfg(test)]
mod tests;

pub(crate) use blocks::{Block, MAX_PLACES, Query, Ranking};
pub(crate) use context::Context;
pub(crate) use devices::{Devices, Sketch, warm_up};
pub use gpu::Adapter;
pub(crate) use gpu::adapters;
#[cfg(all(test, feature = "gpu"))]
pub(crate) use gpu::{Gpu, Sabotage, for_test};
#[cfg(feature = "bench")]
pub(crate) use gpu::{Kernel, Rank};
pub(crate) use labelling::{
    Assignment, BATCH_UNIT, PASS, batches, label, label_batch, nearest_lifted, targets, try_label,
};
pub(crate) use operations::{FreeSwaps, SiteSwaps};
pub(crate) use partition::{
    Cells, Clients, Cluster, Clustering, Cut, HARTIGAN, Lift, Opening, Partition, Passes, Scope, total_cost,
};
pub(crate) use regions::{MAX_REGION, Repaired, Repartitioned, SwapRegion};
pub(crate) use resident::{Reaching, Resident};
#[cfg(test)]
pub(crate) use scalar::ScalarPartition;
pub use simd::instruction_set;
pub(crate) use simd::{CUTTER, LABELLING, code_bytes};
pub(crate) use sparse::{Accumulator, Inverted};
pub(crate) use tables::{CostTable, Hold, Kick, Neighborhood, PartialSet, SiteRegion, Table};
pub(crate) use targets::{Labelled, Layouts, Targets};
