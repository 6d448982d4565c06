//! Failures that tests inject.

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
        let (size, usage) = (1 << 42, wgpu::BufferUsages::STORAGE);
        let too_large = wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false };
        match self {
            Self::LoseDevice => device.destroy(),
            Self::ExhaustMemory => drop(device.create_buffer(&too_large)),
            Self::TimeOut => {}
            Self::CutShort => return groups - 1,
        }
        groups
    }
}
