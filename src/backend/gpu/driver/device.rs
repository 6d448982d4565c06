//! An open device: its submissions, and turning every kind of failure into a [`Fault`].

use std::num::NonZero;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, OnceLock, mpsc};
use std::time::{Duration, Instant};

use wgpu::{BufferUsages, Features};

use super::adapters::{MATRIX_FEATURES, kind, matrices, usable, wishes};
use super::memory::Memory;
use super::pipelines::{Pipelines, parameter_slots};
use super::timer::Timer;
use crate::backend::gpu::{
    AdapterKind, Command, Fault, Fill, KERNEL_BUFFERS, Limits, MATRIX_BYTES, MAX_TURNS, Matrices, Usage, Variant,
};
use crate::numeric::parallel::{self, locked};

/// How long a submission may take. A real GPU takes milliseconds, and a software one on a busy machine a minute.
const PATIENCE: Duration = Duration::from_secs(120);
const SOFTWARE_PATIENCE: Duration = Duration::from_secs(600);
/// The bytes of a binding beyond which a larger one saves nothing. Some drivers overflow at twice this.
const LARGEST_BINDING: u64 = 1 << 30;
/// The most bindings of rows that one kernel reads.
const MOST_BANKS: usize = 16;
/// Time between two signs of life while the host waits.
const HEARTBEAT: Duration = Duration::from_millis(100);

pub(in crate::backend::gpu) struct Submission {
    index: wgpu::SubmissionIndex,
    /// The device's clock at its start and its end.
    timestamps: Option<Memory>,
}

pub(in crate::backend::gpu) struct Device {
    pub name: String,
    pub kind: AdapterKind,
    pub limits: Limits,
    pub matrices: Option<Matrices>,
    /// Whether those gave the right products when they were first tried.
    pub has_sound_matrices: OnceLock<bool>,
    device: wgpu::Device,
    queue: wgpu::Queue,
    pipelines: Pipelines,
    /// The first error or loss.
    failure: Arc<OnceLock<String>>,
    #[cfg(test)]
    pub saboteur: super::tests::Saboteur,
}

/// What the last search for an adapter found.
struct Found {
    /// The process, and the variables that narrowed the choice.
    key: (u32, [String; 2]),
    /// That of the best adapter.
    kind: Option<AdapterKind>,
    /// `None` while nobody has wanted that kind.
    device: Option<Arc<Device>>,
}

fn fault(error: impl std::fmt::Display) -> Fault {
    Fault::Failed(error.to_string().split_whitespace().collect::<Vec<_>>().join(" "))
}

impl Device {
    /// The best device, if it is of the `worst` kind or better. It stays open, with its compiled kernels, for later
    /// calls.
    pub fn shared(worst: AdapterKind) -> Result<Option<Arc<Self>>, Fault> {
        static LAST: Mutex<Option<Found>> = Mutex::new(None);
        let (key, mut last) = ((std::process::id(), wishes()), locked(&LAST));
        // Metal aborts a process that was forked from one that had used it.
        if cfg!(target_vendor = "apple") && last.as_ref().is_some_and(|found| found.key.0 != key.0) {
            return Ok(None);
        }
        let suits = |kind: Option<AdapterKind>| kind.is_some_and(|kind| kind <= worst);
        let is_current = |found: &Found| match &found.device {
            Some(device) => device.failure.get().is_none(),
            None => !suits(found.kind),
        };
        if !last.as_ref().is_some_and(|found| found.key == key && is_current(found)) {
            let adapter = usable().into_iter().next();
            let kind = adapter.as_ref().map(kind);
            let device = adapter.filter(|_| suits(kind)).map(|adapter| Self::open(&adapter)).transpose()?;
            // A device that failed, or belongs to the process that this one was forked from, could hang when dropped.
            std::mem::forget(last.replace(Found { key, kind, device: device.map(Arc::new) }));
        }
        Ok(last.as_ref().filter(|found| suits(found.kind)).and_then(|found| found.device.clone()))
    }

    fn open(adapter: &wgpu::Adapter) -> Result<Self, Fault> {
        let most = adapter.limits();
        let binding = most.max_storage_buffer_binding_size.min(most.max_buffer_size).min(match kind(adapter) {
            // Longer bindings would make longer loops.
            AdapterKind::Software => wgpu::Limits::default().max_storage_buffer_binding_size,
            _ => LARGEST_BINDING,
        });
        let banks = MOST_BANKS.min(most.max_storage_buffers_per_shader_stage as usize - KERNEL_BUFFERS);
        let timing = if cfg!(feature = "bench") { Features::TIMESTAMP_QUERY } else { Features::empty() };
        let matrices = matrices(adapter);
        let optional =
            Features::MEMORY_DECORATION_COHERENT | timing | matrices.map_or(Features::empty(), |_| MATRIX_FEATURES);
        let descriptor = wgpu::DeviceDescriptor {
            required_features: adapter.features() & optional,
            // SAFETY: only cooperative matrices are asked for. One kernel uses them, in a size that the adapter lists,
            // and within its own workgroup memory.
            experimental_features: unsafe { wgpu::ExperimentalFeatures::enabled() },
            required_limits: wgpu::Limits {
                max_storage_buffer_binding_size: binding,
                max_buffer_size: binding,
                max_compute_workgroup_storage_size: most.max_compute_workgroup_storage_size.min(MATRIX_BYTES),
                max_storage_buffers_per_shader_stage: (KERNEL_BUFFERS + banks) as u32,
                ..Default::default()
            },
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(adapter.request_device(&descriptor)).map_err(fault)?;
        let failure = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (Arc::clone(&failure), Arc::clone(&failure));
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| drop(on_error.set(error.to_string()))));
        device
            .set_device_lost_callback(move |reason, _| drop(on_loss.set(format!("the device was lost ({reason:?})"))));
        Ok(Self {
            name: adapter.get_info().name,
            kind: kind(adapter),
            limits: Limits {
                binding: binding as usize,
                banks,
                work: if kind(adapter) == AdapterKind::Discrete { 1 << 37 } else { 1 << 34 },
                turns: if kind(adapter) == AdapterKind::Software { MAX_TURNS } else { 1 << 19 },
                bank_rows: usize::MAX,
                resident: usize::MAX,
            },
            matrices,
            has_sound_matrices: OnceLock::new(),
            device,
            queue,
            pipelines: Pipelines::default(),
            failure,
            #[cfg(test)]
            saboteur: Default::default(),
        })
    }

    /// Runs work that uses the device. wgpu reports some failures by a panic, and others through a callback.
    pub fn guarded<T>(&self, work: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
        let result = catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(fault("its driver gave up")));
        if let Err(Fault::Failed(cause)) = &result {
            self.failure.get_or_init(|| cause.clone());
        }
        self.failure.get().map_or(result, |failure| {
            // Dropping the last handle to a queue waits for its work, which a hung device never ends.
            std::mem::forget(self.queue.clone());
            Err(fault(failure))
        })
    }

    /// It is filled with zeros.
    pub fn allocate(&self, bytes: usize, usage: Usage) -> Memory {
        let usage = BufferUsages::COPY_DST
            | match usage {
                Usage::Storage => BufferUsages::STORAGE | BufferUsages::COPY_SRC,
                Usage::Uniform => BufferUsages::UNIFORM,
                Usage::Readback => BufferUsages::MAP_READ,
            };
        Memory::new(&self.device, bytes, usage)
    }

    /// `None` if the device has no room, which is then no failure.
    pub fn try_allocate(&self, bytes: usize) -> Option<Memory> {
        let scope = self.device.push_error_scope(wgpu::ErrorFilter::OutOfMemory);
        let memory = self.allocate(bytes, Usage::Storage);
        pollster::block_on(scope.pop()).is_none().then_some(memory)
    }

    /// Fills a range of bytes in parts of `part_bytes`, which all threads put straight into staging memory. It takes
    /// effect before all commands of the next submission.
    pub fn write(&self, memory: &Memory, bytes: Range<usize>, part_bytes: usize, fill: Fill) {
        let stage = |size| self.queue.write_buffer_with(&memory.0, bytes.start as u64, size);
        // A write that is refused reports its own error.
        let Some(mut staging) = NonZero::new(bytes.len() as u64).and_then(stage) else { return };
        let mut rest = staging.slice(..);
        if rest.len() <= part_bytes {
            return fill(0, &mut |bytes| rest.copy_from_slice(bytes));
        }
        let parts = std::iter::from_fn(|| rest.split_off(..part_bytes.min(rest.len())).filter(|part| !part.is_empty()));
        parallel::for_each(parts.enumerate(), |(at, mut part)| fill(at, &mut |bytes| part.copy_from_slice(bytes)));
    }

    /// Compiles a kernel unless that has been done, and says whether the driver took it. If not, only its use fails.
    pub fn compile(&self, variant: &Variant) -> bool {
        let scopes =
            [wgpu::ErrorFilter::Validation, wgpu::ErrorFilter::Internal].map(|it| self.device.push_error_scope(it));
        self.pipelines.get(&self.device, variant);
        scopes.into_iter().rev().filter_map(|scope| pollster::block_on(scope.pop())).count() == 0
    }

    /// Starts the commands, in order, and returns at once.
    pub fn submit(&self, commands: &[Command<Memory>]) -> Result<Submission, Fault> {
        self.pipelines.compile_missing(&self.device, commands);
        let slots = parameter_slots(commands);
        let params = self.allocate(size_of_val(&slots[..]), Usage::Uniform);
        self.queue.write_buffer(&params.0, 0, bytemuck::cast_slice(&slots));
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let timer = Timer::start(&self.device, &mut encoder);
        #[cfg(not(test))]
        let survivors = std::convert::identity;
        #[cfg(test)]
        self.saboteur.count_submission();
        #[cfg(test)]
        let survivors = |groups| self.saboteur.strike(&self.device, groups);
        self.pipelines.encode(&self.device, &mut encoder, commands, &params, survivors);
        let timestamps = timer.map(|timer| timer.stop(&self.device, &mut encoder));
        let index = self.queue.submit([encoder.finish()]).ok_or_else(|| fault("it took no more work"))?;
        self.failure.get().map_or(Ok(Submission { index, timestamps }), |failure| Err(fault(failure)))
    }

    fn poll(&self, submission: &Submission, keep_alive: Option<&dyn Fn()>) -> Result<(), Fault> {
        #[cfg(test)]
        if self.saboteur.striking() == Some(super::tests::Sabotage::TimeOut) {
            return Err(fault(wgpu::PollError::Timeout));
        }
        let patience = if self.kind == AdapterKind::Software { SOFTWARE_PATIENCE } else { PATIENCE };
        let (timeout, started) = (Some(keep_alive.map_or(patience, |_| HEARTBEAT)), Instant::now());
        loop {
            match self.device.poll(wgpu::PollType::Wait { submission_index: Some(submission.index.clone()), timeout }) {
                Err(wgpu::PollError::Timeout) if started.elapsed() < patience => {
                    keep_alive.iter().for_each(|call| call())
                }
                result => return result.map(drop).map_err(fault),
            }
        }
    }

    /// Waits for a submission, and returns the time that it took by the device's clock.
    pub fn wait(&self, submission: &Submission, keep_alive: Option<&dyn Fn()>) -> Result<Duration, Fault> {
        self.poll(submission, keep_alive)?;
        let Some(timestamps) = &submission.timestamps else { return Ok(Duration::ZERO) };
        let mut ticks = [0u64; 2];
        self.read(timestamps, submission, bytemuck::cast_slice_mut(&mut ticks))?;
        let nanoseconds = ticks[1].saturating_sub(ticks[0]) as f64 * f64::from(self.queue.get_timestamp_period());
        Ok(Duration::from_nanos(nanoseconds as u64))
    }

    /// What a submission, or one before it, copied to a buffer for reading back.
    pub fn read(&self, memory: &Memory, submission: &Submission, into: &mut [u8]) -> Result<(), Fault> {
        let (sender, mapped) = mpsc::channel();
        memory.0.map_async(wgpu::MapMode::Read, .., move |result| drop(sender.send(result)));
        self.poll(submission, None)?;
        // Another thread's poll may be the one that answers.
        mapped.recv_timeout(PATIENCE).map_err(|_| fault("it returned no result"))?.map_err(fault)?;
        into.copy_from_slice(&memory.0.get_mapped_range(..).map_err(fault)?[..into.len()]);
        Ok(())
    }

    /// Frees the buffers that are no longer in use.
    pub fn tidy(&self) {
        if self.failure.get().is_none() {
            drop(self.guarded(|| self.device.poll(wgpu::PollType::Poll).map_err(fault)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Device {
        /// A device that is not shared.
        pub fn private() -> Option<Self> {
            Self::open(usable().first()?).ok()
        }

        /// Gives the queue something that it drops only once it has waited for its work.
        pub fn hold_until_idle(&self, witness: impl Send + 'static) {
            self.queue.submit([]);
            self.queue.on_submitted_work_done(move || drop(witness));
        }
    }
}
