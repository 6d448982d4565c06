//! Where distances are computed. [`Backend`] lists the operations, and [`Devices`] sends each to SIMD kernels or a GPU.

mod blocks;
mod clustering;
mod devices;
mod gpu;
mod kept;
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
pub(crate) use clustering::{Census, Choices, Clustering, Pass, Passed, Survey};
pub(crate) use devices::{Devices, warm_up};
pub use gpu::Adapter;
pub(crate) use gpu::adapters;
#[cfg(all(test, feature = "gpu"))]
pub(crate) use gpu::{Gpu, Sabotage, for_test};
#[cfg(feature = "bench")]
pub(crate) use gpu::{Kernel, Rank};
pub(crate) use operations::SearchedRows;
pub(crate) use regions::{MAX_REGION, Repaired, Repartitioned, SwapRegion};
pub(crate) use resident::{Reaching, Resident};
pub use simd::instruction_set;
pub(crate) use simd::{Inverted, SimdBackend};
pub(crate) use tables::{CostTable, Hold, Kick, Neighborhood, PartialSet, SiteRegion, Table};
pub(crate) use targets::{Guide, Targets};
