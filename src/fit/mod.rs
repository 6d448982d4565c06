//! Each kind of fit, with its plan beside its stages.
//!
//! A fit checks its input and measures its [shape](shape::Shape). Its plan is a pure function of that and the settings,
//! and the runner hands the plan's tasks to its stages.

mod assign;
mod call;
mod free;
#[cfg(all(test, feature = "gpu"))]
mod gpu_tests;
mod limited;
mod line;
mod lloyd;
mod memory;
pub(crate) mod numbered;
mod outcome;
mod plan;
#[cfg(test)]
mod planted_tests;
pub(crate) mod points;
mod shape;
mod sites;
pub(crate) mod stream;
pub(crate) mod sweep;
mod terms;
#[cfg(test)]
mod tests;
mod units;
