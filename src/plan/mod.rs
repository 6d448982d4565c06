//! Which stages a fit has, and how large each is: a pure function of the problem's [`Shape`] and the settings.

pub(crate) mod free;
pub(crate) mod limited;
pub(crate) mod line;
pub(crate) mod lloyd;
mod memory;
mod scans;
mod shape;
pub(crate) mod sites;
pub(crate) mod sizes;
pub(crate) mod sparse;
mod step;
pub(crate) mod stream;
#[cfg(test)]
mod tests;

pub(crate) use memory::span_band;
pub(crate) use scans::Scans;
pub(crate) use shape::Shape;
pub use step::PlannedStage;
pub(crate) use step::{Claim, Plan, Step};
