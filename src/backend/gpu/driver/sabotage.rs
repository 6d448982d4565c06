//! Failures that tests inject.

use super::memory::Memory;

/// It strikes the next submission that runs a kernel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Sabotage {
    LoseDevice,
    ExhaustMemory,
    TimeOut,
    CutShort,
}

impl Sabotage {
    pub const ALL: [Self; 4] = [Self::LoseDevice, Self::ExhaustMemory, Self::TimeOut, Self::CutShort];

    /// Returns the workgroups of a dispatch that still run.
    pub(super) fn strike(self, device: &wgpu::Device, groups: u32) -> u32 {
        match self {
            Self::LoseDevice => device.destroy(),
            Self::ExhaustMemory => drop(Memory::new(device, 1 << 42, wgpu::BufferUsages::STORAGE)),
            Self::TimeOut => {}
            Self::CutShort => return groups - 1,
        }
        groups
    }
}
