//! wgpu plumbing: adapters, buffers, submissions, and turning every kind of failure into a [`Fault`].

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, mpsc};
use std::time::{Duration, Instant};

use wgpu::{BufferUsages, DeviceType};

use super::{Adapter, Fault, Input, Params, Shader};
use crate::problem::Traffic;

/// Long enough for a software adapter on a busy machine; a real one takes milliseconds.
const PATIENCE: Duration = Duration::from_secs(60);

macro_rules! source {
    ($name:literal) => {
        concat!(
            include_str!("../../../shaders/common.wgsl"),
            include_str!(concat!("../../../shaders/", $name, ".wgsl"))
        )
    };
}
/// In the order of [`Shader`].
const SOURCES: [&str; 6] = [
    source!("assign"),
    source!("swaps"),
    source!("sites"),
    source!("completions"),
    source!("nearest"),
    source!("sums"),
];

pub(crate) struct Buffer(wgpu::Buffer);

/// A submission whose result has not been read yet.
pub(crate) struct Pending {
    index: wgpu::SubmissionIndex,
    readback: wgpu::Buffer,
    mapped: mpsc::Receiver<Result<(), wgpu::BufferAsyncError>>,
    stamp: u32,
}

pub(crate) struct Gpu {
    name: String,
    device: wgpu::Device,
    queue: wgpu::Queue,
    pipelines: [OnceLock<wgpu::ComputePipeline>; SOURCES.len()],
    /// The first error or loss that wgpu reported.
    failure: Arc<OnceLock<String>>,
    traffic: Mutex<Traffic>,
    /// A failure, and the number of the submission that it strikes.
    #[cfg(test)]
    pub sabotage: Option<(Sabotage, u64)>,
}

fn is_hardware(adapter: &wgpu::Adapter) -> bool {
    matches!(
        adapter.get_info().device_type,
        DeviceType::DiscreteGpu | DeviceType::IntegratedGpu | DeviceType::VirtualGpu
    )
}

/// The adapters that can run the shaders, best first. `WGPU_BACKEND` and `WGPU_ADAPTER_NAME` narrow the choice.
fn usable() -> Vec<wgpu::Adapter> {
    let list = || {
        let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
        descriptor.flags = wgpu::InstanceFlags::empty().with_env();
        let backends = descriptor.backends;
        pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(backends))
    };
    let wanted = std::env::var("WGPU_ADAPTER_NAME").unwrap_or_default().to_lowercase();
    let mut adapters = catch_unwind(list).unwrap_or_default();
    adapters.retain(|adapter| {
        let computes = adapter.get_downlevel_capabilities().flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS);
        computes
            && wgpu::Limits::default().check_limits(&adapter.limits())
            && adapter.get_info().name.to_lowercase().contains(&wanted)
    });
    adapters.sort_by_key(|adapter| (!is_hardware(adapter), adapter.get_info().device_type != DeviceType::DiscreteGpu));
    adapters
}

pub(crate) fn adapters() -> Vec<Adapter> {
    let describe = |(rank, adapter): (usize, &wgpu::Adapter)| {
        let info = adapter.get_info();
        let software = info.device_type == DeviceType::Cpu;
        Adapter {
            name: info.name,
            backend: info.backend.to_string(),
            software,
            auto_choice: rank == 0 && is_hardware(adapter),
        }
    };
    usable().iter().enumerate().map(describe).collect()
}

fn fault(error: impl std::fmt::Display) -> Fault {
    Fault::Failed(error.to_string().split_whitespace().collect::<Vec<_>>().join(" "))
}

impl Gpu {
    pub fn open(hardware_only: bool) -> Result<Self, Fault> {
        let missing = "no Vulkan, Metal or DirectX 12 adapter with compute shaders was found; check the graphics driver, \
                       and WGPU_BACKEND and WGPU_ADAPTER_NAME if they are set";
        let adapter = usable()
            .into_iter()
            .find(|adapter| !hardware_only || is_hardware(adapter))
            .ok_or_else(|| fault(missing))?;
        let (device, queue) =
            pollster::block_on(adapter.request_device(&wgpu::DeviceDescriptor::default())).map_err(fault)?;
        let failure = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (Arc::clone(&failure), Arc::clone(&failure));
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| drop(on_error.set(error.to_string()))));
        device
            .set_device_lost_callback(move |reason, _| drop(on_loss.set(format!("the device was lost ({reason:?})"))));
        Ok(Self {
            name: adapter.get_info().name,
            device,
            queue,
            pipelines: Default::default(),
            failure,
            traffic: Mutex::default(),
            #[cfg(test)]
            sabotage: None,
        })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn record<T>(&self, note: impl FnOnce(&mut Traffic) -> T) -> T {
        note(&mut self.traffic.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// wgpu reports some failures by a panic and others through a callback.
    fn guarded<T>(&self, work: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
        let result = catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(fault("its driver gave up")));
        self.failure.get().map_or(result, |failure| Err(fault(failure)))
    }

    fn empty(&self, words: usize, usage: BufferUsages) -> wgpu::Buffer {
        self.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: 4 * words.max(1) as u64,
            usage,
            mapped_at_creation: false,
        })
    }

    /// Unlike a mapped buffer, this cannot panic on a lost device.
    fn filled(&self, words: &[u32], usage: BufferUsages) -> wgpu::Buffer {
        self.record(|traffic| traffic.bytes_up += 4 * words.len() as u64);
        let buffer = self.empty(words.len(), usage | BufferUsages::COPY_DST);
        self.queue.write_buffer(&buffer, 0, bytemuck::cast_slice(words));
        buffer
    }

    pub(super) fn upload(&self, words: &[u32]) -> Result<Buffer, Fault> {
        self.guarded(|| Ok(Buffer(self.filled(words, BufferUsages::STORAGE))))
    }

    fn pipeline(&self, shader: Shader) -> &wgpu::ComputePipeline {
        self.pipelines[shader as usize].get_or_init(|| {
            let source = wgpu::ShaderSource::Wgsl(SOURCES[shader as usize].into());
            self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: None,
                layout: None,
                module: &self.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source }),
                entry_point: Some("main"),
                compilation_options: Default::default(),
                cache: None,
            })
        })
    }

    /// Starts one dispatch of `groups` workgroups for each of `dispatches`, in order, and returns at once.
    pub(super) fn submit(
        &self,
        shader: Shader,
        inputs: &[Input],
        dispatches: &[Params],
        groups: usize,
    ) -> Result<Pending, Fault> {
        /// Words between two dispatches' parameters, for the alignment of bindings.
        const SLOT: usize = 64;
        self.guarded(|| {
            let count = self.record(|traffic| {
                traffic.submissions += 1;
                traffic.submissions
            });
            let stamp = (count as u32).wrapping_mul(0x9E37_79B1) | 1;
            #[cfg(test)]
            let groups = self
                .sabotage
                .filter(|(_, at)| count == *at)
                .map_or(groups, |(sabotage, _)| sabotage.strike(self, groups));
            let mut slots = vec![stamp; SLOT * dispatches.len()];
            slots
                .chunks_mut(SLOT)
                .zip(dispatches)
                .for_each(|(slot, params)| slot[1..=params.len()].copy_from_slice(params));
            let slots = self.filled(&slots, BufferUsages::UNIFORM);
            let storage = BufferUsages::STORAGE | BufferUsages::COPY_SRC;
            let buffer = |input: &Input| match *input {
                Input::Words(words) => self.filled(words, storage),
                Input::Zeros(words) => self.empty(words, storage),
                Input::Resident(buffer) => buffer.0.clone(),
            };
            let buffers: Vec<_> = inputs.iter().map(buffer).collect();
            let pipeline = self.pipeline(shader);
            let layout = pipeline.get_bind_group_layout(0);
            let mut encoder = self.device.create_command_encoder(&Default::default());
            let mut pass = encoder.begin_compute_pass(&Default::default());
            pass.set_pipeline(pipeline);
            for offset in (0..).step_by(4 * SLOT).take(dispatches.len()) {
                let params =
                    wgpu::BufferBinding { buffer: &slots, offset, size: std::num::NonZero::new(4 * SLOT as u64) };
                let resources = std::iter::once(wgpu::BindingResource::Buffer(params))
                    .chain(buffers.iter().map(wgpu::Buffer::as_entire_binding));
                let entries: Vec<_> =
                    resources.zip(0..).map(|(resource, binding)| wgpu::BindGroupEntry { binding, resource }).collect();
                pass.set_bind_group(
                    0,
                    &self.device.create_bind_group(&wgpu::BindGroupDescriptor {
                        label: None,
                        layout: &layout,
                        entries: &entries,
                    }),
                    &[],
                );
                pass.dispatch_workgroups(groups as u32, 1, 1);
            }
            drop(pass);
            let output = &buffers[buffers.len() - 1];
            let readback = self.empty(output.size() as usize / 4, BufferUsages::MAP_READ | BufferUsages::COPY_DST);
            encoder.copy_buffer_to_buffer(output, 0, &readback, 0, output.size());
            let index = self.queue.submit([encoder.finish()]).ok_or_else(|| fault("it took no more work"))?;
            let (sender, mapped) = mpsc::channel();
            readback.map_async(wgpu::MapMode::Read, .., move |result| drop(sender.send(result)));
            Ok(Pending { index, readback, mapped, stamp })
        })
    }

    /// The last buffer of a submission, and the stamp that its finished workgroups must show.
    pub(super) fn wait(&self, pending: Pending) -> Result<(Vec<u32>, u32), Fault> {
        self.guarded(|| {
            let (started, patience) = (Instant::now(), PATIENCE);
            #[cfg(test)]
            let patience = match self.sabotage {
                Some((Sabotage::TimeOut, at)) if self.record(|traffic| traffic.submissions) >= at => Duration::ZERO,
                _ => patience,
            };
            self.device
                .poll(wgpu::PollType::Wait { submission_index: Some(pending.index), timeout: Some(patience) })
                .map_err(fault)?;
            pending.mapped.try_recv().map_err(|_| fault("it returned no result"))?.map_err(fault)?;
            let words: Vec<u32> =
                bytemuck::pod_collect_to_vec(&pending.readback.get_mapped_range(..).map_err(fault)?[..]);
            self.record(|traffic| {
                traffic.bytes_down += 4 * words.len() as u64;
                traffic.waiting += started.elapsed();
            });
            Ok((words, pending.stamp))
        })
    }
}

/// A failure to inject into a run.
#[cfg(test)]
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Sabotage {
    LoseDevice,
    ExhaustMemory,
    TimeOut,
    CutShort,
}

#[cfg(test)]
impl Sabotage {
    /// Returns the workgroups that still run.
    fn strike(self, gpu: &Gpu, groups: usize) -> usize {
        match self {
            Self::LoseDevice => gpu.device.destroy(),
            Self::ExhaustMemory => drop(gpu.empty(1 << 40, BufferUsages::STORAGE)),
            Self::TimeOut => {}
            Self::CutShort => return groups - 1,
        }
        groups
    }
}

/// An adapter for a test. Without one the test is skipped, except in CI.
#[cfg(test)]
pub(crate) fn for_test() -> Option<Gpu> {
    let gpu = Gpu::open(false);
    assert!(gpu.is_ok() || std::env::var_os("CI").is_none(), "CI needs an adapter, such as lavapipe");
    gpu.ok()
}
