//! A buffer of bytes.

#[derive(Clone)]
pub(crate) struct Memory(pub(super) wgpu::Buffer);

impl Memory {
    pub(super) fn new(device: &wgpu::Device, bytes: usize, usage: wgpu::BufferUsages) -> Self {
        let size = bytes as u64;
        Self(device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false }))
    }
}
