//! All that touches wgpu. In a build without the `gpu` feature, `absent.rs` takes its place.

mod adapters;
mod device;
#[cfg(test)]
mod sabotage;

pub(crate) use adapters::{NO_ADAPTER, adapters};
pub(super) use device::{Device, Memory, Submission};
#[cfg(test)]
pub(crate) use sabotage::Sabotage;
