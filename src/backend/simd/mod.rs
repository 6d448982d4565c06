//! The backend of SIMD kernels. The instruction set is chosen at run time.

mod backend;
mod block;
mod bytes;
mod candidates;
mod coded;
mod coded_rows;
pub(crate) mod codes;
mod cutter;
mod direct;
mod filter;
mod held;
pub(crate) mod interchange;
mod labels;
mod means;
pub(crate) mod panel;
pub(crate) mod products;
mod projection;
mod reach;
mod repair;
pub(crate) mod shortlist;
mod steps;

pub(super) use backend::SimdBackend;
pub(super) use coded::CodedMeans;
pub(super) use coded_rows::codes_resolve;
pub(crate) use codes::code_bytes;
pub(crate) use cutter::CUTTER;
pub(super) use cutter::Cutter;
pub(super) use filter::{LowerBoundFilter, Scratch};
pub(super) use held::HeldOnCpu;
pub(crate) use labels::LABELLING;
pub(super) use means::DenseMeans;
pub(super) use reach::Reach;
pub(super) use repair::repair;
pub(super) use steps::lloyd_among_neighbors;

/// The name of the SIMD instruction set that the kernels use on this machine.
pub fn instruction_set() -> &'static str {
    match pulp::Arch::new() {
        #[cfg(target_arch = "x86_64")]
        pulp::Arch::V4(_) => "AVX-512",
        #[cfg(target_arch = "x86_64")]
        pulp::Arch::V3(_) => "AVX2",
        #[cfg(target_arch = "aarch64")]
        pulp::Arch::Neon(_) => "NEON",
        _ => "scalar",
    }
}

#[cfg(test)]
mod tests {
    /// Every instruction set that this machine can run.
    pub(super) fn every_arch() -> Vec<pulp::Arch> {
        let all = [pulp::Arch::Scalar, pulp::Arch::new()].into_iter();
        #[cfg(target_arch = "x86_64")]
        let all = all.chain(pulp::x86::V3::try_new().map(pulp::Arch::V3));
        all.collect()
    }
}
