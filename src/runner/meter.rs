//! Counters of the work done.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use crate::problem::{Device, Solution, StageReport, SwapCounts};

const SHARDS: usize = 16;

/// On a cache line of its own, so that threads which count often do not slow each other.
#[derive(Default)]
#[repr(align(128))]
struct Shard(AtomicU64);

#[derive(Default)]
pub(crate) struct Meter {
    on_cpu: [Shard; SHARDS],
    on_gpu: AtomicU64,
    gpu_nanoseconds: AtomicU64,
    clocked_nanoseconds: AtomicU64,
    tried: AtomicU64,
    tried_on_gpu: AtomicU64,
    accepted: AtomicU64,
}

impl Meter {
    /// Counts multiply-adds on the CPU.
    #[inline]
    pub fn count(&self, multiply_adds: usize) {
        self.on_cpu[rayon::current_thread_index().unwrap_or(0) % SHARDS].0.fetch_add(multiply_adds as u64, Relaxed);
    }

    pub fn count_on_gpu(&self, multiply_adds: u64) {
        self.on_gpu.fetch_add(multiply_adds, Relaxed);
    }

    /// Counts time by the GPU's own clock.
    pub fn count_gpu_clock(&self, time: Duration) {
        self.clocked_nanoseconds.fetch_add(time.as_nanos() as u64, Relaxed);
    }

    pub fn count_gpu_time(&self, time: Duration) {
        self.gpu_nanoseconds.fetch_add(time.as_nanos() as u64, Relaxed);
    }

    pub fn count_tried(&self, swap_sets: u64, on_gpu: u64) {
        self.tried.fetch_add(swap_sets, Relaxed);
        self.tried_on_gpu.fetch_add(on_gpu, Relaxed);
    }

    pub fn count_accepted(&self, swap_sets: u64) {
        self.accepted.fetch_add(swap_sets, Relaxed);
    }

    /// Counts the work of another call that was made for this one.
    pub fn count_all<C>(&self, solution: &Solution<C>) {
        for stage in &solution.stages {
            if stage.device == Device::Gpu {
                self.count_on_gpu(stage.multiply_adds);
                self.count_gpu_time(stage.duration);
                self.count_gpu_clock(stage.clocked);
            } else {
                self.count(stage.multiply_adds as usize);
            }
        }
        self.count_tried(solution.swaps.tried, solution.swaps.tried_on_gpu);
        self.count_accepted(solution.swaps.accepted);
    }

    pub fn swaps(&self) -> SwapCounts {
        let [tried, tried_on_gpu, accepted] =
            [&self.tried, &self.tried_on_gpu, &self.accepted].map(|count| count.load(Relaxed));
        SwapCounts { tried, tried_on_gpu, accepted }
    }

    /// Takes what was counted during a stage of this length: the CPU's part, and the GPU's if it had one.
    pub fn close_stage(&self, name: &'static str, duration: Duration) -> impl Iterator<Item = StageReport> + use<> {
        let gpu_time = Duration::from_nanos(self.gpu_nanoseconds.swap(0, Relaxed)).min(duration);
        let multiply_adds = self.on_cpu.iter().map(|shard| shard.0.swap(0, Relaxed)).sum();
        let cpu = StageReport {
            name,
            device: Device::Cpu,
            duration: duration - gpu_time,
            multiply_adds,
            clocked: Duration::ZERO,
        };
        let (multiply_adds, clocked) =
            (self.on_gpu.swap(0, Relaxed), Duration::from_nanos(self.clocked_nanoseconds.swap(0, Relaxed)));
        let gpu = StageReport { name, device: Device::Gpu, duration: gpu_time, multiply_adds, clocked };
        [cpu].into_iter().chain((!gpu_time.is_zero()).then_some(gpu))
    }
}
