//! What stands in for the driver in a build without the `gpu` feature. No such device can exist.

use std::convert::Infallible;
use std::ops::Range;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use crate::backend::gpu::{Adapter, AdapterKind, Command, Fault, Fill, Limits, Matrices, Usage, Variant};

pub(crate) const NO_ADAPTER: &str = "this build has no `gpu` feature";

#[derive(Clone)]
pub(crate) struct Memory;
pub(super) struct Submission;

pub(super) struct Device {
    pub name: String,
    pub kind: AdapterKind,
    pub limits: Limits,
    pub matrices: Option<Matrices>,
    pub has_sound_matrices: OnceLock<bool>,
    never: Infallible,
}

pub(crate) fn adapters() -> Vec<Adapter> {
    Vec::new()
}

impl Device {
    pub fn shared(_: AdapterKind) -> Result<Option<Arc<Self>>, Fault> {
        Ok(None)
    }

    pub fn guarded<T>(&self, _: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
        match self.never {}
    }

    pub fn allocate(&self, _: usize, _: Usage) -> Memory {
        match self.never {}
    }

    pub fn try_allocate(&self, _: usize) -> Option<Memory> {
        match self.never {}
    }

    pub fn write(&self, _: &Memory, _: Range<usize>, _: usize, _: Fill) {}

    pub fn compile(&self, _: &Variant) -> bool {
        match self.never {}
    }

    pub fn submit(&self, _: &[Command<Memory>]) -> Result<Submission, Fault> {
        match self.never {}
    }

    pub fn wait(&self, _: &Submission, _: Option<&dyn Fn()>) -> Result<Duration, Fault> {
        match self.never {}
    }

    pub fn read(&self, _: &Memory, _: &Submission, _: &mut [u8]) -> Result<(), Fault> {
        match self.never {}
    }

    pub fn tidy(&self) {}
}
