//! Centers anywhere in space.

mod center;
mod clusters;
mod hartigan;
mod lloyd;
mod patch;
mod pipeline;
mod propose;
mod repair;
mod space;

pub(crate) use pipeline::{Task, solve};
