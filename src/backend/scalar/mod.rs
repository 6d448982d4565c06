//! The scalar twin: everything as the plainest loop in `f64`. It is the specification of the other backends.

mod operations;
mod partition;

pub(super) use operations::{ScalarBackend, repair_region};
pub(crate) use partition::ScalarPartition;
