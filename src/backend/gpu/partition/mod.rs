//! A partition that lives on the device. Only figures of the size of k come down, until someone asks for the labels.
//!
//! `state` has the buffers and their totals, and `descents`, `links` and `splits` the passes. `passes` puts them behind
//! the trait, and `result` is what a schedule leaves.

mod descents;
mod links;
mod passes;
mod result;
mod splits;
pub(super) mod state;

pub(in crate::backend) use passes::GpuPartition;
pub(in crate::backend) use result::GpuLabels;
