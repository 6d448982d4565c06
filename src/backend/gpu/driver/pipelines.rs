//! Compiling kernels, and encoding commands.

use std::collections::HashMap;
use std::num::NonZero;
use std::sync::{Arc, Mutex, OnceLock};

use wgpu::{BindingResource, BufferBindingType};

use super::memory::Memory;
use crate::backend::gpu::{Command, Dispatch, Source, Variant};
use crate::numeric::parallel::{self, locked};

/// Words between two dispatches' parameters, for the alignment of bindings.
const SLOT: usize = 64;
/// The workgroups along one side of a dispatch.
const GRID: u32 = 65_535;

/// Each kernel is compiled once, by the first thread that needs it, and is kept under its name and constants.
#[derive(Default)]
pub(super) struct Pipelines(Mutex<HashMap<Key, Arc<OnceLock<Pipeline>>>>);

type Key = (&'static str, Vec<u32>);

#[derive(Clone)]
pub(super) struct Pipeline {
    compiled: wgpu::ComputePipeline,
    bindings: wgpu::BindGroupLayout,
}

/// The parameters of all commands, for one buffer.
pub(super) fn parameter_slots(commands: &[Command<Memory>]) -> Vec<u32> {
    let mut slots = vec![0; SLOT * commands.len().max(1)];
    for (slot, command) in slots.chunks_mut(SLOT).zip(commands) {
        if let Command::Run(Dispatch { params, .. }) = command {
            slot[..params.len()].copy_from_slice(params);
        }
    }
    slots
}

impl Pipelines {
    pub fn get(&self, device: &wgpu::Device, Variant { name, source, constants }: &Variant) -> Pipeline {
        let entry = Arc::clone(locked(&self.0).entry((name, constants.clone())).or_default());
        let is_coherent = device.features().contains(wgpu::Features::MEMORY_DECORATION_COHERENT);
        entry.get_or_init(|| Pipeline::new(device, source(constants, is_coherent))).clone()
    }

    /// Compiles side by side the kernels that some commands are the first to need.
    pub fn compile_missing(&self, device: &wgpu::Device, commands: &[Command<Memory>]) {
        let (mut missing, known) = (HashMap::new(), locked(&self.0));
        for command in commands {
            if let Command::Run(Dispatch { variant, .. }) = command {
                let key = (variant.name, variant.constants.clone());
                missing.extend((!known.contains_key(&key)).then_some((key, variant)));
            }
        }
        drop(known);
        parallel::for_each(missing.into_values(), |variant| drop(self.get(device, variant)));
    }

    /// `survivors` says how many of a dispatch's workgroups run: all, but for a test.
    pub fn encode(
        &self,
        device: &wgpu::Device,
        encoder: &mut wgpu::CommandEncoder,
        commands: &[Command<Memory>],
        slots: &Memory,
        survivors: impl Fn(u32) -> u32,
    ) {
        let (mut pass, size) = (None, size_of::<[u32; SLOT]>() as u64);
        for (command, offset) in commands.iter().zip((0..).step_by(size as usize)) {
            match command {
                Command::Copy { from, to, bytes } => {
                    pass = None;
                    encoder.copy_buffer_to_buffer(&from.0.0, from.1 as u64, &to.0.0, to.1 as u64, *bytes as u64);
                }
                Command::Clear(memory) => {
                    pass = None;
                    encoder.clear_buffer(&memory.0, 0, None);
                }
                Command::Run(Dispatch { variant, buffers, groups, .. }) => {
                    let pipeline = self.get(device, variant);
                    let slot = wgpu::BufferBinding { buffer: &slots.0, offset, size: NonZero::new(size) };
                    let pass =
                        pass.get_or_insert_with(|| encoder.begin_compute_pass(&Default::default()).forget_lifetime());
                    pass.set_pipeline(&pipeline.compiled);
                    pass.set_bind_group(0, &pipeline.bind(device, slot, buffers), &[]);
                    let (groups, lines) = (survivors(*groups), groups.div_ceil(GRID));
                    pass.dispatch_workgroups(groups.div_ceil(lines), lines, 1);
                }
            }
        }
    }
}

impl Pipeline {
    fn new(device: &wgpu::Device, Source { wgsl, writes }: Source) -> Self {
        let storage = writes.into_iter().map(|writes| BufferBindingType::Storage { read_only: !writes });
        let entry = |(ty, binding)| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty: wgpu::BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None },
            count: None,
        };
        let entries = &Vec::from_iter([BufferBindingType::Uniform; 2].into_iter().chain(storage).zip(0..).map(entry));
        let bindings = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries });
        let layout =
            wgpu::PipelineLayoutDescriptor { label: None, bind_group_layouts: &[Some(&bindings)], immediate_size: 0 };
        let module = wgpu::ShaderModuleDescriptor { label: None, source: wgpu::ShaderSource::Wgsl(wgsl.into()) };
        // SAFETY: every loop of the kernels is counted, and no integer divisor is zero. Each index is a thread's place,
        // clamped to its buffer, or the number of a row or center that the host or an earlier kernel listed. No value
        // in a row becomes an index. Checks would keep the inner loops from being unrolled.
        let module = unsafe { device.create_shader_module_trusted(module, wgpu::ShaderRuntimeChecks::unchecked()) };
        // Each kernel writes its workgroup memory before it reads it.
        let compilation_options =
            wgpu::PipelineCompilationOptions { zero_initialize_workgroup_memory: false, ..Default::default() };
        let compiled = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: None,
            layout: Some(&device.create_pipeline_layout(&layout)),
            module: &module,
            entry_point: Some("main"),
            compilation_options,
            cache: None,
        });
        Self { compiled, bindings }
    }

    fn bind(&self, device: &wgpu::Device, params: wgpu::BufferBinding, buffers: &[Memory]) -> wgpu::BindGroup {
        let whole = buffers.iter().map(|memory| memory.0.as_entire_binding());
        let resources = std::iter::once(BindingResource::Buffer(params)).chain(whole).zip(0..);
        let entries = &Vec::from_iter(resources.map(|(resource, binding)| wgpu::BindGroupEntry { binding, resource }));
        device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout: &self.bindings, entries })
    }
}
