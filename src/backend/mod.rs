//! Where distances are computed. [`Backend`] lists the operations, and [`Devices`] sends each to SIMD kernels or a GPU.

mod blocks;
mod devices;
mod gpu;
mod operations;
mod regions;
mod resident;
#[cfg(test)]
mod scalar;
pub(crate) mod simd;
mod tables;
mod targets;
#[cfg(test)]
mod tests;

pub(crate) use blocks::{Block, CANDIDATE_GROUP, CANDIDATES, Candidates, MAX_PLACES, Ranking, Sums};
pub(crate) use devices::{Devices, Job};
pub use gpu::Adapter;
pub(crate) use gpu::{MAX_OPEN_SITES, adapters};
#[cfg(all(test, feature = "gpu"))]
pub(crate) use gpu::{Sabotage, for_test};
pub(crate) use operations::SearchedRows;
pub(crate) use regions::{MAX_REGION, Repaired, Repartitioned, SwapRegion};
pub(crate) use resident::Resident;
pub(crate) use simd::Reach;
pub use simd::instruction_set;
pub(crate) use tables::{CostTable, Hold, Kick, Neighborhood, PartialSet, SiteRegion, Table};
pub(crate) use targets::{Guide, Targets};
