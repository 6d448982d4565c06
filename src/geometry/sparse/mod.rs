//! Cuts and means of sparse rows, in time that grows with their nonzeros.

mod cuts;
mod means;

pub(crate) use cuts::{along_principal_direction, cut_groups};
pub(crate) use means::{Accumulator, SparseMean, means_of};
