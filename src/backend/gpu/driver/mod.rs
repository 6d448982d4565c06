//! All that touches wgpu. In a build without the `gpu` feature, `absent.rs` takes its place.

mod adapters;
mod device;
mod memory;
mod pipelines;
#[cfg(test)]
mod tests;
mod timer;

pub(crate) use adapters::{NO_ADAPTER, adapters};
pub(super) use device::{Device, Submission};
pub(super) use memory::Memory;
#[cfg(test)]
pub(crate) use tests::Sabotage;
