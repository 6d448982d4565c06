//! Counters of the work done, and the record of the stages that did it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

use crate::numeric::parallel::locked;
use crate::problem::{Device, GpuWork, Record, StageReport};

const SHARDS: usize = 16;

/// On a cache line of its own, so that threads which count often do not slow each other.
#[derive(Default)]
#[repr(align(128))]
struct Shard(AtomicU64);

#[derive(Default)]
pub(crate) struct Meter {
    on_cpu: [Shard; SHARDS],
    record: Mutex<Record>,
    /// Each stage begins where the last ended, so that no time goes unrecorded.
    last_end: Mutex<Option<Instant>>,
    /// The part of the GPU's work that some stage has been given.
    counted: Mutex<GpuWork>,
}

impl Meter {
    /// Counts multiply-adds on the CPU.
    #[inline]
    pub fn count(&self, multiply_adds: usize) {
        self.on_cpu[rayon::current_thread_index().unwrap_or(0) % SHARDS].0.fetch_add(multiply_adds as u64, Relaxed);
    }

    /// All else is counted here, a batch at a time.
    pub fn record(&self) -> MutexGuard<'_, Record> {
        locked(&self.record)
    }

    pub(super) fn open_record(&self, started: Instant) {
        *locked(&self.last_end) = Some(started);
    }

    pub(super) fn close_stage(&self, name: &'static str) {
        let now = Instant::now();
        let reports = self.take_counts(name, now - locked(&self.last_end).replace(now).unwrap_or(now));
        self.record().stages.extend(reports);
    }

    /// Takes what was counted during a stage of this length: the CPU's part, and the GPU's if it had one.
    pub fn take_counts(&self, name: &'static str, whole: Duration) -> impl Iterator<Item = StageReport> + use<> {
        let now = self.record().gpu_work;
        let before = std::mem::replace(&mut *locked(&self.counted), now);
        let (duration, clocked) = ((now.working - before.working).min(whole), now.clocked - before.clocked);
        let multiply_adds = now.multiply_adds - before.multiply_adds;
        let gpu = StageReport { name, device: Device::Gpu, duration, multiply_adds, clocked };
        let multiply_adds = self.on_cpu.iter().map(|shard| shard.0.swap(0, Relaxed)).sum();
        let cpu = StageReport { device: Device::Cpu, duration: whole - duration, multiply_adds, ..gpu };
        [StageReport { clocked: Duration::ZERO, ..cpu }].into_iter().chain((!duration.is_zero()).then_some(gpu))
    }
}
