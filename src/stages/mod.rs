//! The state of each kind of fit, and what each task of its plan does to that state.

pub(crate) mod assign;
mod baseline;
mod free;
mod limited;
mod line;
mod sites;
mod sparse;
#[cfg(all(test, feature = "gpu"))]
mod tests;

pub use baseline::Baseline;
pub(crate) use baseline::BaselineFit;
pub(crate) use free::{FreeFit, FreeProblem};
pub(crate) use limited::{Allocated, LimitedFit, LimitedProblem};
pub(crate) use line::LineFit;
pub(crate) use sites::{SiteFit, SiteProblem};
pub(crate) use sparse::SparseFit;
