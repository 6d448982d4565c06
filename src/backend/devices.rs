//! Sending each operation to the CPU or to the GPU. A GPU that fails costs no result.

use std::convert::Infallible;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Instant;

use super::blocks::{Block, Query, Ranking};
use super::gpu::{AdapterKind, Fault, Gpu, GpuBackend, NO_ADAPTER, Pages};
use super::operations::{Backend, FreeSwaps, Projected, SiteSwaps};
use super::race::Race;
use super::simd::SimdBackend;
use super::tables::{Completion, Neighborhood, PartialSet, SiteRegion};
use crate::numeric::parallel::locked;
use crate::problem::{Device, Error, Result};
use crate::rows::Rows;
use crate::runner::Monitor;

tuned! {
    /// What is worth sending to a GPU. No card has been timed.
    pub(super) DEVICES: DeviceTuning;
    /// Planned multiply-adds from which `auto` opens a card. Below, eight cores should finish in the time that opening
    /// it and the host's serial part take.
    least_discrete_work: f64 = 1e12,
    /// The same for a GPU that shares the CPU's memory.
    least_integrated_work: f64 = 1e13,
    /// Coordinates below which the CPU bisects rows, or confirms a result in `f64`, sooner than a GPU answers.
    least_resident_values: usize = 1 << 16,
    /// Batches that a search keeps at the least, however many swap sets would fill a GPU. With as many, batches of
    /// 1,024 ended within 0.07% of small ones.
    least_batches: f64 = 32.0,
    /// Multiply-adds below which the CPU lists the neighbors of all centers before a GPU has compiled its kernel.
    least_neighbor_work: usize = 1 << 30,
}

/// The operations of [`Backend`], on whichever device suits. None of them can fail.
pub(crate) struct Devices<'a> {
    /// Empty until `auto` has seen a plan that is worth one.
    gpu: OnceLock<Option<Gpu>>,
    /// One that `auto` opens for the swap sets alone, and how it fares.
    rival: OnceLock<Option<Gpu>>,
    race: Mutex<Race>,
    wanted: Device,
    has_failed: AtomicBool,
    pub monitor: &'a Monitor<'a>,
}

/// A projection of some rows that exists only on a GPU.
pub(crate) struct Sketch(pub(super) Arc<Pages>);

const PRICING: &str = "pricing swap sets";

/// Makes the same call of [`Backend`] on the GPU if that `is_wanted` and works, and else on the CPU.
macro_rules! dispatch {
    ($devices:expr, $is_wanted:expr, $what:expr, $($call:tt)*) => {{
        let on_gpu = if $is_wanted { $devices.on_gpu($what, |gpu| gpu.$($call)*) } else { None };
        on_gpu.unwrap_or_else(|| {
            let Ok::<_, Infallible>(result) = SimdBackend($devices.monitor).$($call)*;
            result
        })
    }};
}

/// The slowest kind of adapter that repays its opening with so many multiply-adds.
fn worthwhile(multiply_adds: f64) -> Option<AdapterKind> {
    let kind =
        if multiply_adds >= DEVICES.least_integrated_work { AdapterKind::Integrated } else { AdapterKind::Discrete };
    (multiply_adds >= DEVICES.least_discrete_work).then_some(kind)
}

/// Opens the adapter that `device` may come to use, if there is one, and compiles the usual kernels.
pub(crate) fn warm_up(device: Device) {
    let worst = match device {
        Device::Auto => AdapterKind::Integrated,
        Device::Gpu => AdapterKind::Software,
        Device::Cpu => return,
    };
    if let Ok(Some(gpu)) = Gpu::open(worst) {
        gpu.compile_kernels();
    }
}

impl<'a> Devices<'a> {
    /// Opens nothing yet.
    pub fn new(wanted: Device, monitor: &'a Monitor<'a>) -> Self {
        Self {
            gpu: OnceLock::new(),
            rival: OnceLock::new(),
            race: Mutex::default(),
            wanted,
            has_failed: false.into(),
            monitor,
        }
    }

    /// For work that is too small, or too scattered among threads, to repay a round trip to a GPU.
    pub fn local(monitor: &'a Monitor<'a>) -> Self {
        Self::new(Device::Cpu, monitor)
    }

    /// Tells a caller who asked for a GPU why some work has none.
    pub fn excuse(&self, note: &str) {
        if self.wanted == Device::Gpu {
            self.monitor.note(note);
        }
    }

    /// Whether dense rows that are mostly zeros may be compressed, which keeps them from a GPU.
    pub fn may_compress(&self) -> bool {
        self.wanted != Device::Gpu
    }

    /// Opens the GPU that the caller asked for, or lets `auto` choose for a plan of `multiply_adds` on these rows. It
    /// looks at those and the adapter's kind alone, so that a seed repeats.
    pub fn open_for(&self, rows: &Rows, multiply_adds: f64) -> Result<()> {
        if self.wanted == Device::Auto && !rows.is_sparse() {
            *locked(&self.race) = Race::Idle;
        }
        match (self.wanted, worthwhile(multiply_adds)) {
            _ if rows.is_sparse() => self.excuse("sparse rows stay on the CPU"),
            (Device::Gpu, _) if self.gpu.get().is_none() => {
                let opened = Gpu::open(AdapterKind::Software).map_err(|fault| fault.to_string());
                let gpu =
                    opened.and_then(|gpu| gpu.ok_or(NO_ADAPTER.into())).map_err(|cause| Error::NoGpu { cause })?;
                self.gpu.get_or_init(|| Some(gpu));
            }
            (Device::Auto, Some(worst)) => {
                let open = || Gpu::open(worst).inspect_err(|fault| self.monitor.note(fault.note("all work"))).ok()?;
                self.gpu.get_or_init(open);
            }
            _ => {}
        }
        Ok(())
    }

    pub fn nearest(&self, query: Query) -> Vec<Ranking> {
        dispatch!(self, true, "ranking centers", nearest(query))
    }

    /// The same for blocks of centers among themselves. The last rankings are missing if the monitor stops the work.
    pub fn neighbors(&self, centers: &Rows, blocks: &[Block], lists: &[&[u32]], places: usize) -> Vec<Ranking> {
        let pairs: usize = blocks.iter().zip(lists).map(|(block, list)| block.members.len() * list.len()).sum();
        let on_gpu = self.uses_gpu() && pairs * centers.dim() >= DEVICES.least_neighbor_work;
        let at_once = if on_gpu { blocks.len() } else { 2 * rayon::current_num_threads() };
        let batches = blocks.chunks(at_once).zip(lists.chunks(at_once)).take_while(|_| !self.monitor.must_stop());
        let queries = batches.map(|(blocks, lists)| Query { rows: centers, blocks, centers, lists, places });
        queries.flat_map(|query| dispatch!(self, on_gpu, "ranking centers", nearest(query))).collect()
    }

    /// How many swap sets to price at once, given the `usual` number and the search's whole `budget`. That is infinite
    /// where only the clock ends it.
    pub fn swap_batch(&self, usual: usize, budget: f64) -> usize {
        locked(&self.race).follow(budget.is_infinite());
        let filling = self.for_repairs().map_or(0, Gpu::swap_sets);
        usual.max(filling.min((budget / DEVICES.least_batches) as usize))
    }

    pub fn repair_free<P: Send + Sync, T: Send>(&self, swaps: &FreeSwaps<P, T>) -> Vec<T> {
        self.repair(|gpu| gpu.repair_free(swaps), |cpu| cpu.repair_free(swaps))
    }

    pub fn repair_sites<R: SiteRegion, T: Send>(&self, swaps: &SiteSwaps<R, T>) -> Vec<T> {
        self.repair(|gpu| gpu.repair_sites(swaps), |cpu| cpu.repair_sites(swaps))
    }

    pub fn complete(&self, around: &Neighborhood, sets: &[PartialSet]) -> Vec<Option<Completion>> {
        self.monitor.meter.record().swaps.tried += sets.iter().map(|set| around.completions(set)).sum::<u64>();
        dispatch!(self, true, PRICING, complete(around, sets))
    }

    pub fn project(&self, rows: &Rows, axes: &[f64], near: &[f64]) -> Option<Projected> {
        dispatch!(self, true, "projecting", project(rows, axes, near))
    }

    /// The same, if a GPU can make it and keep it there.
    pub fn sketch(&self, rows: &Rows, axes: &[f64]) -> Option<Sketch> {
        self.on_gpu("projecting", |gpu| gpu.sketch(rows, axes)).map(|pages| Sketch(Arc::new(pages)))
    }

    /// Whether work on rows goes to a GPU.
    pub(super) fn uses_gpu(&self) -> bool {
        self.opened().is_some() && !self.has_failed.load(Relaxed)
    }

    /// The GPU for the next batch of swap sets, if it goes to one.
    fn for_repairs(&self) -> Option<&Gpu> {
        let open =
            || Gpu::open(AdapterKind::Integrated).inspect_err(|fault| self.monitor.note(fault.note(PRICING))).ok()?;
        let is_racing = locked(&self.race).is_on_gpu();
        let gpu = match self.wanted {
            Device::Gpu => self.opened(),
            _ if is_racing => self.opened().or_else(|| self.rival.get_or_init(open).as_ref()),
            _ => None,
        };
        gpu.filter(|_| !self.has_failed.load(Relaxed))
    }

    fn repair<T>(
        &self,
        on_gpu: impl FnOnce(GpuBackend) -> Result<Vec<T>, Fault>,
        on_cpu: impl FnOnce(SimdBackend) -> Result<Vec<T>, Infallible>,
    ) -> Vec<T> {
        let (gpu, started) = (self.for_repairs(), Instant::now());
        let Ok(results) =
            gpu.and_then(|gpu| self.run(gpu, PRICING, on_gpu)).map_or_else(|| on_cpu(SimdBackend(self.monitor)), Ok);
        locked(&self.race).record(results.len(), started.elapsed(), self.monitor.time_used());
        self.monitor.meter.record().swaps.tried += results.len() as u64;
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
        self.run(self.opened().filter(|_| self.uses_gpu())?, what, work)
    }

    fn run<'s, T>(
        &'s self,
        gpu: &'s Gpu,
        what: &str,
        work: impl FnOnce(GpuBackend<'s>) -> Result<T, Fault>,
    ) -> Option<T> {
        let started = Instant::now();
        let result = gpu.guarded(|| work(GpuBackend { gpu, monitor: self.monitor }));
        self.monitor.meter.record().gpu_work.working += started.elapsed();
        match &result {
            Ok(_) => self.monitor.meter.record().gpu = Some(gpu.name().to_owned()),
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

    #[cfg(feature = "gpu")]
    impl<'a> Devices<'a> {
        pub fn on(gpu: Gpu, monitor: &'a Monitor<'a>) -> Self {
            Self { gpu: Some(gpu).into(), ..Self::new(Device::Gpu, monitor) }
        }
    }

    #[cfg(feature = "gpu")]
    #[test]
    fn batches_fill_a_gpu_in_long_searches_and_under_auto_only_once_it_races() {
        let (Some(gpu), monitor) = (Gpu::private(usize::MAX, usize::MAX), &Monitor::silent()) else { return };
        let (full, sizes) =
            (gpu.swap_sets(), |devices: &Devices| [1e3, 3200.0, 1e9].map(|budget| devices.swap_batch(48, budget)));
        let asked = Devices::on(gpu, monitor);
        assert_eq!(sizes(&asked), [48, 100, full]);
        let auto = Devices { rival: asked.gpu, ..Devices::new(Device::Auto, monitor) };
        auto.open_for(&Rows::new(&[0.0][..], 1), 0.0).unwrap();
        assert_eq!((sizes(&auto), auto.swap_batch(48, f64::INFINITY)), ([48; 3], 48));
        locked(&auto.race).record(48, std::time::Duration::from_secs(2), 0.0);
        assert_eq!((auto.swap_batch(48, f64::INFINITY), auto.uses_gpu()), (full, false));
        assert_eq!(auto.repair(|_| Ok(vec!["gpu"]), |_| Ok(vec!["cpu"])), ["gpu"]);
        assert_eq!(auto.swap_batch(48, 1e9), 48);
    }

    #[test]
    fn auto_wants_more_work_for_a_slower_kind_of_adapter_and_never_takes_a_software_one() {
        assert_eq!(
            [1e9, 2e12, 1e30].map(worthwhile),
            [None, Some(AdapterKind::Discrete), Some(AdapterKind::Integrated)]
        );
        let monitor = Monitor::silent();
        let devices = Devices::new(Device::Auto, &monitor);
        devices.open_for(&Rows::new(&[0.0][..], 1), 1e30).unwrap();
        assert_eq!(devices.uses_gpu(), super::super::adapters().iter().any(|adapter| adapter.is_auto_choice()));
    }
}
