//! Rows that meet one set of centers after another. They are packed for the CPU when it first needs them.

use std::sync::OnceLock;

use super::blocks::{Block, Query, Ranking};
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
        let Self { devices, rows, blocks, on_cpu } = self;
        let query = Query { rows, blocks, centers, lists, places };
        let found = if on_cpu.is_none() { devices.on_gpu("ranking centers", |gpu| gpu.nearest(query)) } else { None };
        let hold = || HeldOnCpu::new(rows, blocks, devices.monitor);
        found.unwrap_or_else(|| on_cpu.get_or_insert_with(hold).nearest(centers, lists, places))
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
            on_cpu.get_or_init(|| Reach::new(rows, frame.clone(), reaches, devices.monitor)).within(sites)
        })
    }
}
