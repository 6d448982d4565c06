//! CPU kernels. The instruction set is chosen at run time, and each kernel is tested against a scalar twin.

pub(crate) mod interchange;
mod panel;
pub(crate) mod rivals;
mod shortlist;
mod vector;

pub(crate) use panel::{Frame, LANES, Panel, Probes};
pub(crate) use shortlist::{Keys, Ranked, rank, shortlist};
pub(crate) use vector::{
    LOOKAHEAD, dot, fixed_dim, prefetch, projection, squared_distance, squared_distance_f32, squared_length,
    sum_of_minima, vectorized, with_dim,
};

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

/// Every instruction set that this machine can run.
#[cfg(test)]
fn every_arch() -> Vec<pulp::Arch> {
    let mut all = vec![pulp::Arch::Scalar, pulp::Arch::new()];
    #[cfg(target_arch = "x86_64")]
    all.extend(pulp::x86::V3::try_new().map(pulp::Arch::V3));
    all
}

/// The most steps in a repair of free centers.
pub(crate) const MAX_STEPS: usize = 12;
/// A repair is given up if this many more drops like the last would still miss its target.
pub(crate) const PATIENCE: f64 = 3.0;
/// In a repair, a client whose squared local distance is below this lies on its center.
pub(crate) const TOUCHING: f64 = 1e-12;

/// How far a repair step goes, as a multiple of the way to the reweighted mean.
pub(crate) fn step_length(power: f64) -> f64 {
    if power <= 2.0 { 1.6 } else { 2.0 / power }
}
