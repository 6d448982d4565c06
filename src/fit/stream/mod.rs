//! k-means on rows that come in batches.

mod plan;
mod stages;
mod summary;

pub(super) use plan::plan;
pub(crate) use stages::{resumed, take_in};
