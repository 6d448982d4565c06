//! Failures that tests inject.

use std::sync::{Mutex, OnceLock};
use std::time::Instant;

use super::memory::Memory;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Sabotage {
    LoseDevice,
    ExhaustMemory,
    TimeOut,
    CutShort,
}

impl Sabotage {
    pub const ALL: [Self; 4] = [Self::LoseDevice, Self::ExhaustMemory, Self::TimeOut, Self::CutShort];
}

/// A sabotage that strikes every kernel once some submissions have been spared.
#[derive(Default)]
pub(in crate::backend::gpu) struct Saboteur {
    /// With the number of the first submission that it strikes.
    planned: OnceLock<(Sabotage, usize)>,
    pub submissions: Mutex<Vec<Instant>>,
}

impl Saboteur {
    pub fn plan(&self, sabotage: Sabotage, spared: usize) {
        self.planned.get_or_init(|| (sabotage, self.submissions.lock().unwrap().len() + spared));
    }

    pub(super) fn count_submission(&self) {
        self.submissions.lock().unwrap().push(Instant::now());
    }

    pub(super) fn striking(&self) -> Option<Sabotage> {
        self.planned
            .get()
            .filter(|(_, first)| self.submissions.lock().unwrap().len() > *first)
            .map(|(sabotage, _)| *sabotage)
    }

    /// Returns the workgroups of a dispatch that still run.
    pub(super) fn strike(&self, device: &wgpu::Device, groups: u32) -> u32 {
        match self.striking() {
            Some(Sabotage::LoseDevice) => device.destroy(),
            Some(Sabotage::ExhaustMemory) => drop(Memory::new(device, 1 << 42, wgpu::BufferUsages::STORAGE)),
            Some(Sabotage::CutShort) => return groups - 1,
            Some(Sabotage::TimeOut) | None => {}
        }
        groups
    }
}
