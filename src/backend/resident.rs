//! Blocks of rows that stay with a device from call to call.

use std::convert::Infallible;

use super::blocks::{Block, Ranking, Sums};
use super::devices::{Devices, Job};
use super::gpu::{Fault, HeldOnGpu};
use super::operations::{Backend, Held};
use super::simd::{HeldOnCpu, SimdBackend};
use crate::rows::Rows;

/// The operations of [`Held`]. If the GPU gives up, the CPU takes the rows over.
pub(crate) struct Resident<'a> {
    devices: &'a Devices<'a>,
    rows: &'a Rows<'a>,
    blocks: &'a [Block<'a>],
    on_gpu: Option<HeldOnGpu<'a>>,
    on_cpu: Option<HeldOnCpu<'a>>,
}

impl<'a> Resident<'a> {
    pub fn new(devices: &'a Devices<'a>, rows: &'a Rows<'a>, blocks: &'a [Block<'a>]) -> Self {
        Self {
            devices,
            rows,
            blocks,
            on_gpu: devices.try_on_gpu(Job::Blocks, |gpu| gpu.hold(rows, blocks)),
            on_cpu: None,
        }
    }

    pub fn nearest(&mut self, centers: &Rows, lists: &[&[u32]], places: usize) -> Vec<Ranking> {
        self.call(|held| held.nearest(centers, lists, places), |held| held.nearest(centers, lists, places))
    }

    pub fn sums(&mut self, centers: &[f64], lists: &[&[u32]]) -> Sums {
        self.call(|held| held.sums(centers, lists), |held| held.sums(centers, lists))
    }

    /// Empty before the first sums.
    pub fn labels(&self, block: usize) -> &[u8] {
        let on_cpu = || self.on_cpu.as_ref().map(|held| held.labels(block));
        self.on_gpu.as_ref().map(|held| held.labels(block)).or_else(on_cpu).unwrap_or_default()
    }

    fn call<T>(
        &mut self,
        on_cpu: impl FnOnce(&mut HeldOnCpu<'a>) -> Result<T, Infallible>,
        on_gpu: impl FnOnce(&mut HeldOnGpu<'a>) -> Result<T, Fault>,
    ) -> T {
        if let Some(result) =
            self.on_gpu.as_mut().and_then(|held| self.devices.try_on_gpu(Job::Blocks, |_| on_gpu(held)))
        {
            return result;
        }
        self.on_gpu = None;
        let Ok(result) = on_cpu(self.on_cpu.get_or_insert_with(|| {
            let Ok(held) = SimdBackend(self.devices.monitor()).hold(self.rows, self.blocks);
            held
        }));
        result
    }
}
