//! Fits on points: from the user's coordinates to a job, and from a job to the kind of fit that does it.

mod calls;
pub(super) mod dispatch;
pub(super) mod embedding;
pub(super) mod numbering;
pub(super) mod prepare;
pub(super) mod scales;
mod serving;
mod tools;

pub(crate) use calls::{baseline, fit, plan};
pub(crate) use scales::standard_deviations;
pub(crate) use serving::Centers;
pub(crate) use tools::{principal_axes, summarize};
