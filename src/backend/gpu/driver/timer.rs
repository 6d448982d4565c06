//! Timing a submission by the device's own clock.

use wgpu::BufferUsages;

use super::memory::Memory;

pub(super) struct Timer(wgpu::QuerySet);

impl Timer {
    /// `None` unless the device was opened with a clock.
    pub fn start(device: &wgpu::Device, encoder: &mut wgpu::CommandEncoder) -> Option<Self> {
        device.features().contains(wgpu::Features::TIMESTAMP_QUERY).then(|| {
            let descriptor = wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count: 2 };
            let timer = Self(device.create_query_set(&descriptor));
            timer.stamp(encoder, 0);
            timer
        })
    }

    /// Returns a buffer from which the two readings can be read back.
    pub fn stop(self, device: &wgpu::Device, encoder: &mut wgpu::CommandEncoder) -> Memory {
        let bytes = size_of::<[u64; 2]>();
        let resolved = Memory::new(device, bytes, BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC);
        let readback = Memory::new(device, bytes, BufferUsages::COPY_DST | BufferUsages::MAP_READ);
        self.stamp(encoder, 1);
        encoder.resolve_query_set(&self.0, 0..2, &resolved.0, 0);
        encoder.copy_buffer_to_buffer(&resolved.0, 0, &readback.0, 0, bytes as u64);
        readback
    }

    /// The end of a pass is the one place where every device with a clock can read it.
    fn stamp(&self, encoder: &mut wgpu::CommandEncoder, index: u32) {
        let timestamp_writes = Some(wgpu::ComputePassTimestampWrites {
            query_set: &self.0,
            beginning_of_pass_write_index: None,
            end_of_pass_write_index: Some(index),
        });
        encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes });
    }
}
