//! The kernels for sparse rows, whose time grows with the nonzeros.

mod cuts;
mod inverted;
mod means;
mod moments;

pub(super) use cuts::along_principal_direction;
pub(crate) use inverted::Inverted;
pub(super) use means::SparseMeans;
pub(crate) use moments::Accumulator;
pub(super) use moments::means_of;
