//! Deciding, call by call, whether the CPU or the GPU does the work. A GPU that fails costs no result.

use std::convert::Infallible;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use super::blocks::{Block, CANDIDATES, Candidates, Ranking};
use super::gpu::{Fault, Gpu, GpuBackend};
use super::operations::{Backend, Priced, SearchedRows};
use super::regions::{Repaired, SwapRegion};
use super::simd::SimdBackend;
use super::tables::{Completion, Neighborhood, PartialSet, SiteRegion};
use super::targets::Targets;
use crate::problem::{Device, Error, Result, Traffic};
use crate::rows::Rows;
use crate::runner::Monitor;
use crate::tuning;

/// The kinds of work, each of which is timed on its own.
#[derive(Clone, Copy)]
pub(crate) enum Job {
    Labels,
    Swaps,
    Sites,
    Completions,
    /// Nearest candidates and sums. Their shaders read back too much to be worth racing.
    Blocks,
}

#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    /// The first batch on a GPU also compiles the shader, so it is not timed.
    WarmUp,
    Race,
    Gpu,
    Cpu,
}

type Verdicts = [Verdict; Job::Blocks as usize + 1];
const ALL_ON_CPU: Verdicts = [Verdict::Cpu; 5];
const UNDECIDED: Verdicts = [Verdict::WarmUp, Verdict::WarmUp, Verdict::WarmUp, Verdict::WarmUp, Verdict::Cpu];

struct State {
    verdicts: Verdicts,
    /// The time spent on the CPU on work that a GPU could have done.
    on_cpu: Duration,
    used: bool,
}

/// The operations of [`Backend`], on whichever device suits. None of them can fail.
pub(crate) struct Devices<'a> {
    /// Unset while `auto` has not looked yet.
    gpu: OnceLock<Option<Gpu>>,
    state: Mutex<State>,
    monitor: &'a Monitor<'a>,
}

/// Makes the same call of [`Backend`] on the device that [`Devices::race`] chooses.
macro_rules! dispatch {
    ($devices:expr, $job:expr, $($call:tt)*) => {
        $devices.race($job, || SimdBackend($devices.monitor).$($call)*, |gpu| gpu.$($call)*)
    };
}

impl<'a> Devices<'a> {
    pub fn new(device: Device, monitor: &'a Monitor<'a>) -> Result<Self> {
        Ok(match device {
            Device::Auto => Self::with(OnceLock::new(), UNDECIDED, monitor),
            Device::Cpu => Self::cpu(monitor),
            Device::Gpu => {
                Self::gpu(Gpu::open(false).map_err(|fault| Error::NoGpu { cause: fault.to_string() })?, monitor)
            }
        })
    }

    pub fn cpu(monitor: &'a Monitor<'a>) -> Self {
        Self::with(None.into(), ALL_ON_CPU, monitor)
    }

    pub fn gpu(gpu: Gpu, monitor: &'a Monitor<'a>) -> Self {
        Self::with(Some(gpu).into(), ALL_ON_CPU.map(|_| Verdict::Gpu), monitor)
    }

    fn with(gpu: OnceLock<Option<Gpu>>, verdicts: Verdicts, monitor: &'a Monitor<'a>) -> Self {
        Self { gpu, state: Mutex::new(State { verdicts, on_cpu: Duration::ZERO, used: false }), monitor }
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
        dispatch!(self, Job::Blocks, nearest(rows, blocks, centers, lists, places))
    }

    pub fn measure<T: Copy + Default + Send>(
        &self,
        values: (&[f32], &[f32], usize),
        lists: &[Candidates],
        judge: impl Fn(&Candidates, &[f32; CANDIDATES]) -> T + Sync + Copy,
    ) -> Vec<T> {
        dispatch!(self, Job::Blocks, measure(values, lists, judge))
    }

    /// Does now what the first [`Self::label`] would do to the centers, so that it can be timed apart.
    pub fn prepare(&self, dim: usize, targets: &Targets) {
        let Ok(()) = SimdBackend(self.monitor).label(&Rows::new::<f32>(&[][..], dim), targets, &mut [], &mut []);
    }

    pub fn label(&self, rows: &Rows, targets: &Targets, labels: &mut [u32], squared: &mut [f64]) {
        // Either device may be the one to write, and they write the same.
        let outputs = std::cell::RefCell::new((labels, squared));
        macro_rules! on {
            ($backend:expr) => {{
                let (labels, squared) = &mut *outputs.borrow_mut();
                $backend.label(rows, targets, labels, squared)
            }};
        }
        self.race(Job::Labels, || on!(SimdBackend(self.monitor)), |gpu| on!(gpu));
    }

    pub fn repair_free<'r, P: Send + Sync, T: Send>(
        &self,
        rows: &SearchedRows,
        count: usize,
        propose: impl Fn(usize) -> Option<(SwapRegion<'r>, P)> + Sync,
        confirm: impl Fn(&SwapRegion<'r>, P, Repaired) -> T + Sync,
    ) -> Vec<T> {
        self.count_tried(dispatch!(self, Job::Swaps, repair_free(rows, count, &propose, &confirm)))
    }

    pub fn repair_sites<R: SiteRegion, T: Send>(
        &self,
        count: usize,
        propose: impl Fn(usize) -> Option<R> + Sync,
        confirm: impl Fn(R, Vec<f32>) -> Vec<T> + Sync,
    ) -> Vec<T> {
        self.count_tried(dispatch!(self, Job::Sites, repair_sites(count, &propose, &confirm)))
    }

    pub fn complete(&self, around: &Neighborhood, sets: &[PartialSet]) -> Vec<Option<Completion>> {
        let Priced { results, on_gpu } = dispatch!(self, Job::Completions, complete(around, sets));
        let tried = sets.iter().map(|set| around.completions(set)).sum();
        self.monitor.meter.count_tried(tried, if on_gpu > 0 { tried } else { 0 });
        results
    }

    /// Whether the next batch of this job goes to a GPU.
    pub fn uses_gpu(&self, job: Job) -> bool {
        self.opened().is_some() && self.state().verdicts[job as usize] != Verdict::Cpu
    }

    /// The name of the GPU and its traffic, if it did any work that was kept.
    pub fn report(&self) -> Option<(String, Traffic)> {
        self.opened().filter(|_| self.state().used).map(|gpu| (gpu.name().to_owned(), gpu.record(|traffic| *traffic)))
    }

    fn count_tried<T>(&self, Priced { results, on_gpu }: Priced<T>) -> Vec<T> {
        self.monitor.meter.count_tried(results.len() as u64, on_gpu as u64);
        results
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn opened(&self) -> Option<&Gpu> {
        self.gpu.get()?.as_ref()
    }

    /// `None` where the job is not for the GPU, or the GPU could not do it. A failure sends all later work to the CPU.
    pub(super) fn try_on_gpu<'s, T>(
        &'s self,
        job: Job,
        work: impl FnOnce(GpuBackend<'s>) -> Result<T, Fault>,
    ) -> Option<T> {
        let (gpu, started) = (self.opened().filter(|_| self.uses_gpu(job))?, Instant::now());
        let result = work(GpuBackend { gpu, monitor: self.monitor });
        match &result {
            Ok(_) => {
                gpu.record(|traffic| traffic.working += started.elapsed());
                self.monitor.meter.count_gpu_time(started.elapsed());
                self.state().used = true;
            }
            Err(Fault::TooLarge) => self.monitor.note("some work exceeds the GPU's limits, so it is done on the CPU"),
            Err(Fault::Failed(cause)) => {
                self.state().verdicts = ALL_ON_CPU;
                self.monitor.note(format!("the GPU failed, so the work goes on on the CPU: {cause}"));
            }
        }
        result.ok()
    }

    /// Does a batch on the device that is known to be faster, or on both to find out.
    fn race<'s, T>(
        &'s self,
        job: Job,
        on_cpu: impl FnOnce() -> Result<T, Infallible>,
        on_gpu: impl FnOnce(GpuBackend<'s>) -> Result<T, Fault>,
    ) -> T {
        let (started, verdict) = (Instant::now(), self.state().verdicts[job as usize]);
        let Some(result) = self.try_on_gpu(job, on_gpu) else {
            let Ok(result) = on_cpu();
            if verdict == Verdict::WarmUp {
                self.consider_opening(started.elapsed());
            }
            return result;
        };
        let gpu_time = started.elapsed();
        let verdict = match verdict {
            Verdict::WarmUp => Verdict::Race,
            Verdict::Race => {
                let Ok(_) = on_cpu();
                if started.elapsed() > 2 * gpu_time { Verdict::Gpu } else { Verdict::Cpu }
            }
            settled => settled,
        };
        self.state().verdicts[job as usize] = verdict;
        result
    }

    fn consider_opening(&self, more_on_cpu: Duration) {
        self.state().on_cpu += more_on_cpu;
        if self.state().on_cpu > tuning::GPU_WORTH_OPENING && self.monitor.has_time_for(tuning::GPU_WORTH_OPENING) {
            self.gpu.get_or_init(|| Gpu::open(true).ok());
        }
    }
}

#[cfg(all(test, feature = "gpu"))]
mod tests {
    use super::*;

    #[test]
    fn auto_keeps_the_faster_device_for_each_job() {
        let (Some(gpu), monitor) = (crate::backend::for_test(), Monitor::silent()) else { return };
        let devices = Devices::with(Some(gpu).into(), UNDECIDED, &monitor);
        let slowly = |name| {
            std::thread::sleep(Duration::from_millis(300));
            name
        };
        let slow_gpu = [(); 3].map(|()| devices.race(Job::Swaps, || Ok("cpu"), |_| Ok(slowly("gpu"))));
        let slow_cpu = [(); 3].map(|()| devices.race(Job::Labels, || Ok(slowly("cpu")), |_| Ok("gpu")));
        assert_eq!((slow_gpu, slow_cpu), (["gpu", "gpu", "cpu"], ["gpu"; 3]));
    }
}
