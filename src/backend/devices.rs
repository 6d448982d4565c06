//! Sending each operation to the CPU or to the GPU. A GPU that fails costs no result.

use std::convert::Infallible;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use super::blocks::{Block, Ranking};
use super::clustering::{Census, Choices, Clustering, Pass, Passed, Survey};
use super::gpu::{AdapterKind, Fault, Gpu, GpuBackend, NO_ADAPTER};
use super::operations::{Backend, Priced, SearchedRows};
use super::regions::{Repaired, SwapRegion};
use super::simd::SimdBackend;
use super::tables::{Completion, Neighborhood, PartialSet, SiteRegion};
use super::targets::Targets;
use crate::problem::{Device, Error, Result, Traffic};
use crate::rows::Rows;
use crate::runner::Monitor;
use crate::tuning;

/// The operations of [`Backend`], on whichever device suits; none of them can fail. The others exist only on a GPU.
/// They return `None` where it cannot do them, and the caller then takes its own way on the CPU.
pub(crate) struct Devices<'a> {
    /// Unset until `auto` has seen the plan.
    gpu: OnceLock<Option<Gpu>>,
    /// A batch of repairs is too small to fill a card, so `auto` leaves them to the CPU.
    repairs_on_gpu: bool,
    has_failed: AtomicBool,
    was_used: AtomicBool,
    monitor: &'a Monitor<'a>,
}

/// Makes the same call of [`Backend`] on the GPU if that `is_wanted` and works, and else on the CPU.
macro_rules! dispatch {
    ($devices:expr, $is_wanted:expr, $what:literal, $($call:tt)*) => {{
        let on_gpu = if $is_wanted { $devices.on_gpu($what, |gpu| gpu.$($call)*) } else { None };
        on_gpu.unwrap_or_else(|| {
            let Ok::<_, Infallible>(result) = SimdBackend($devices.monitor).$($call)*;
            result
        })
    }};
}

/// The slowest kind of adapter that repays its opening with so many multiply-adds.
fn worthwhile(multiply_adds: f64) -> Option<AdapterKind> {
    let (discrete, integrated) = tuning::GPU_LEAST_WORK;
    (multiply_adds >= discrete).then_some(if multiply_adds >= integrated {
        AdapterKind::Integrated
    } else {
        AdapterKind::Discrete
    })
}

/// Opens the adapter that `device` may come to use, if there is one.
pub(crate) fn warm_up(device: Device) {
    match device {
        Device::Auto => drop(Gpu::open(AdapterKind::Integrated)),
        Device::Gpu => drop(Gpu::open(AdapterKind::Software)),
        Device::Cpu => {}
    }
}

impl<'a> Devices<'a> {
    pub fn new(device: Device, monitor: &'a Monitor<'a>) -> Result<Self> {
        let open = || match Gpu::open(AdapterKind::Software) {
            Ok(Some(gpu)) => Ok(gpu),
            Ok(None) => Err(Error::NoGpu { cause: NO_ADAPTER.into() }),
            Err(fault) => Err(Error::NoGpu { cause: fault.to_string() }),
        };
        Ok(match device {
            Device::Auto => Self { gpu: OnceLock::new(), ..Self::cpu(monitor) },
            Device::Cpu => Self::cpu(monitor),
            Device::Gpu => Self::gpu(open()?, monitor),
        })
    }

    /// The same, but sparse rows stay on the CPU.
    pub fn for_rows(rows: &Rows, device: Device, monitor: &'a Monitor<'a>) -> Result<Self> {
        if rows.is_sparse() && device == Device::Gpu {
            monitor.note("sparse rows stay on the CPU");
        }
        Self::new(if rows.is_sparse() { Device::Cpu } else { device }, monitor)
    }

    pub fn cpu(monitor: &'a Monitor<'a>) -> Self {
        Self { gpu: None.into(), repairs_on_gpu: false, has_failed: false.into(), was_used: false.into(), monitor }
    }

    pub fn gpu(gpu: Gpu, monitor: &'a Monitor<'a>) -> Self {
        Self { gpu: Some(gpu).into(), repairs_on_gpu: true, ..Self::cpu(monitor) }
    }

    /// Lets `auto` choose, from the work of a plan and the adapter's kind alone, so that a seed repeats.
    pub fn expect(&self, multiply_adds: f64) {
        let open = |worst| Gpu::open(worst).inspect_err(|fault| self.monitor.note(fault.note("all work"))).ok()?;
        self.gpu.get_or_init(|| worthwhile(multiply_adds).and_then(open));
    }

    pub fn monitor(&self) -> &'a Monitor<'a> {
        self.monitor
    }

    pub fn nearest(
        &self,
        rows: &Rows,
        blocks: &[Block],
        centers: &Rows,
        lists: &[&[u32]],
        places: usize,
    ) -> Vec<Ranking> {
        dispatch!(self, true, "ranking centers", nearest(rows, blocks, centers, lists, places))
    }

    /// An empty range does what the first call would do to the rows and the centers, so that it can be timed apart.
    pub fn label(&self, rows: &Rows, range: Range<usize>, targets: &Targets, labels: &mut [u32], squared: &mut [f64]) {
        dispatch!(self, true, "labelling", label(rows, range.clone(), targets, labels, squared));
    }

    pub fn repair_free<'r, P: Send + Sync, T: Send>(
        &self,
        rows: &SearchedRows,
        count: usize,
        propose: impl Fn(usize) -> Option<(SwapRegion<'r>, P)> + Sync,
        confirm: impl Fn(&SwapRegion<'r>, P, Repaired) -> T + Sync,
    ) -> Vec<T> {
        self.count_tried(dispatch!(
            self,
            self.repairs_on_gpu,
            "pricing swap sets",
            repair_free(rows, count, &propose, &confirm)
        ))
    }

    pub fn repair_sites<R: SiteRegion, T: Send>(
        &self,
        count: usize,
        propose: impl Fn(usize) -> Option<R> + Sync,
        confirm: impl Fn(R, Vec<f32>) -> Vec<T> + Sync,
    ) -> Vec<T> {
        self.count_tried(dispatch!(
            self,
            self.repairs_on_gpu,
            "pricing swap sets",
            repair_sites(count, &propose, &confirm)
        ))
    }

    pub fn complete(&self, around: &Neighborhood, sets: &[PartialSet]) -> Vec<Option<Completion>> {
        let Priced { results, on_gpu } = dispatch!(self, true, "pricing swap sets", complete(around, sets));
        let tried = sets.iter().map(|set| around.completions(set)).sum();
        self.monitor.meter.count_tried(tried, if on_gpu > 0 { tried } else { 0 });
        results
    }

    /// See [`GpuBackend::project`].
    pub fn project(&self, rows: &Rows, axes: &[f64]) -> Option<(Rows<'static>, Vec<f64>)> {
        self.on_gpu("projecting", |gpu| gpu.project(rows, axes))
    }

    /// See [`GpuBackend::lloyd`].
    pub fn lloyd(&self, clustering: Clustering, lists: &[&[u32]], steps: usize) -> Option<(Vec<u32>, Census)> {
        self.on_gpu("taking Lloyd steps", |gpu| gpu.lloyd(clustering, lists, steps))
    }

    /// See [`GpuBackend::hartigan`].
    pub fn hartigan(&self, clustering: Clustering, choices: Choices, passes: &[Pass]) -> Option<Passed> {
        self.on_gpu("making Hartigan passes", |gpu| gpu.hartigan(clustering, choices, passes))
    }

    /// See [`GpuBackend::survey`].
    pub fn survey(&self, clustering: Clustering, iterations: usize, seed: u32) -> Option<Survey> {
        self.on_gpu("cutting clusters", |gpu| gpu.survey(clustering, iterations, seed))
    }

    /// Whether work on rows goes to a GPU.
    pub fn uses_gpu(&self) -> bool {
        self.opened().is_some() && !self.has_failed.load(Relaxed)
    }

    /// The name of the GPU and its traffic, if it did any work that was kept.
    pub fn report(&self) -> Option<(String, Traffic)> {
        self.opened().filter(|_| self.was_used.load(Relaxed)).map(|gpu| (gpu.name().to_owned(), *gpu.traffic()))
    }

    fn count_tried<T>(&self, Priced { results, on_gpu }: Priced<T>) -> Vec<T> {
        self.monitor.meter.count_tried(results.len() as u64, on_gpu as u64);
        results
    }

    pub(crate) fn opened(&self) -> Option<&Gpu> {
        self.gpu.get()?.as_ref()
    }

    /// `None` where there is no GPU, or it could not do the work. A failure sends all later work to the CPU.
    pub(super) fn on_gpu<'s, T>(
        &'s self,
        what: &str,
        work: impl FnOnce(GpuBackend<'s>) -> Result<T, Fault>,
    ) -> Option<T> {
        let (gpu, started) = (self.opened().filter(|_| self.uses_gpu())?, Instant::now());
        let result = gpu.guarded(|| work(GpuBackend { gpu, monitor: self.monitor }));
        gpu.traffic().working += started.elapsed();
        self.monitor.meter.count_gpu_time(started.elapsed());
        match &result {
            Ok(_) => self.was_used.store(true, Relaxed),
            Err(fault) => {
                self.has_failed.fetch_or(matches!(fault, Fault::Failed(_)), Relaxed);
                self.monitor.note(fault.note(what));
            }
        }
        result.ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn auto_wants_more_work_for_a_slower_kind_of_adapter_and_never_takes_a_software_one() {
        assert_eq!(
            [1e9, 2e12, 1e30].map(worthwhile),
            [None, Some(AdapterKind::Discrete), Some(AdapterKind::Integrated)]
        );
        let monitor = Monitor::silent();
        let devices = Devices::new(Device::Auto, &monitor).unwrap();
        devices.expect(1e30);
        assert_eq!(devices.uses_gpu(), super::super::adapters().iter().any(|adapter| adapter.is_auto_choice()));
    }
}
