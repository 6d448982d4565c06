//! What every method needs.

use super::devices::Devices;
use crate::objective::Objective;
use crate::runner::Monitor;

#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub objective: Objective<'a>,
    pub seed: u64,
    pub monitor: &'a Monitor<'a>,
    pub devices: &'a Devices<'a>,
}
