//! Rows that meet one set of centers after another. They are packed for the CPU when it first needs them.

use std::sync::OnceLock;

use super::blocks::{Block, Ranking, Sums};
use super::devices::Devices;
use super::gpu::ReachOnGpu;
use super::operations::Backend;
use super::simd::{HeldOnCpu, Reach};
use crate::rows::{Frame, Rows};

/// Blocks of rows. `lists` has the candidate centers of each block.
pub(crate) struct Resident<'a> {
    devices: &'a Devices<'a>,
    rows: &'a Rows<'a>,
    blocks: &'a [Block<'a>],
    on_cpu: Option<HeldOnCpu<'a>>,
}

impl<'a> Resident<'a> {
    pub fn new(devices: &'a Devices<'a>, rows: &'a Rows<'a>, blocks: &'a [Block<'a>]) -> Self {
        Self { devices, rows, blocks, on_cpu: None }
    }

    /// As [`Backend::nearest`].
    pub fn nearest(&mut self, centers: &Rows, lists: &[&[u32]], places: usize) -> Vec<Ranking> {
        let on_gpu = || {
            self.devices.on_gpu("ranking centers", |gpu| gpu.nearest(self.rows, self.blocks, centers, lists, places))
        };
        let found = if self.on_cpu.is_none() { on_gpu() } else { None };
        found.unwrap_or_else(|| self.packed().nearest(centers, lists, places))
    }

    /// Gives each row to its nearest candidate, and totals the clusters, on the CPU. Every call must have the same
    /// lists, each of 1 to 256 centers.
    pub fn sums(&mut self, centers: &[f64], lists: &[&[u32]]) -> Sums {
        self.packed().sums(centers, lists)
    }

    /// For each row of a block, the position in its list that the last sums gave it. Empty before the first.
    pub fn labels(&self, block: usize) -> &[u8] {
        self.on_cpu.as_ref().map(|held| held.labels(block)).unwrap_or_default()
    }

    fn packed(&mut self) -> &mut HeldOnCpu<'a> {
        self.on_cpu.get_or_insert_with(|| HeldOnCpu::new(self.rows, self.blocks, self.devices.monitor()))
    }
}

/// Rows that each have a squared reach in a frame.
pub(crate) struct Reaching<'a> {
    devices: &'a Devices<'a>,
    rows: &'a Rows<'a>,
    frame: Frame,
    reaches: Vec<f32>,
    on_gpu: Option<ReachOnGpu>,
    on_cpu: OnceLock<Reach<'a>>,
}

impl<'a> Reaching<'a> {
    pub fn new(devices: &'a Devices<'a>, rows: &'a Rows<'a>, frame: Frame, reaches: Vec<f32>) -> Self {
        let on_gpu = devices.on_gpu("finding catchments", |gpu| gpu.hold_reaches(rows, &frame, &reaches));
        Self { devices, rows, frame, reaches, on_gpu, on_cpu: OnceLock::new() }
    }

    /// For each site, the rows that reach it, in order, with their squared distances in the frame.
    pub fn within(&self, sites: &Rows) -> Vec<Vec<(u32, f32)>> {
        let Self { devices, rows, frame, reaches, on_gpu, on_cpu } = self;
        let found =
            on_gpu.as_ref().and_then(|held| devices.on_gpu("finding catchments", |gpu| gpu.within(rows, held, sites)));
        found.unwrap_or_else(|| {
            on_cpu.get_or_init(|| Reach::new(rows, frame.clone(), reaches, devices.monitor())).within(sites)
        })
    }
}
