//! What stands in for the device in a build without the `gpu` feature. No such GPU can exist.

use super::{Adapter, Fault, Input, Params, Shader};
use crate::problem::Traffic;

pub(crate) enum Gpu {}
pub(crate) struct Buffer;
pub(crate) struct Pending;

pub(crate) fn adapters() -> Vec<Adapter> {
    Vec::new()
}

impl Gpu {
    pub fn open(_: bool) -> Result<Self, Fault> {
        Err(Fault::Failed("this build has no `gpu` feature".into()))
    }

    pub fn name(&self) -> &str {
        match *self {}
    }

    pub fn record<T>(&self, _: impl FnOnce(&mut Traffic) -> T) -> T {
        match *self {}
    }

    pub(super) fn upload(&self, _: &[u32]) -> Result<Buffer, Fault> {
        match *self {}
    }

    pub(super) fn submit(&self, _: Shader, _: &[Input], _: &[Params], _: usize) -> Result<Pending, Fault> {
        match *self {}
    }

    pub(super) fn wait(&self, _: Pending) -> Result<(Vec<u32>, u32), Fault> {
        match *self {}
    }
}
