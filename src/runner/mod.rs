//! Runs plans. A call has one clock and one record of stages, however many fits it is made of.

mod clock;
mod memory;
mod meter;
mod monitor;
mod plan;
mod run;

pub(crate) use memory::{MEMORY_MARGIN, check_memory, check_plan, is_available};
pub(crate) use monitor::Monitor;
pub use plan::PlannedStage;
pub(crate) use plan::{Claim, Memory, Plan, Sizes, Step, peak};
pub(crate) use run::{Runner, State};
