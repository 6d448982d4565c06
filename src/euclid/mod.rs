//! Centers anywhere in space.

mod clusters;
mod hartigan;
mod lloyd;
mod offload;
mod patch;
mod pipeline;
mod propose;
mod repair;
mod space;

pub(crate) use pipeline::{Task, solve};
