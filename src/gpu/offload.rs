//! Deciding, batch by batch, whether the CPU or the GPU does the work.

use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use super::{Fault, Gpu};
use crate::problem::{Device, Error, Monitor, Result, Traffic};

/// `auto` looks for a GPU once the CPU has spent this long on work that one could do. Starting a GPU takes a fraction
/// of that, so trying it never makes a job much slower.
const LARGE_JOB: Duration = Duration::from_millis(1500);

/// The kinds of work, each of which is timed on its own.
#[derive(Clone, Copy)]
pub(crate) enum Job {
    Labels,
    Swaps,
    Sites,
    Stems,
}

#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    /// The first batch on a GPU also compiles the shader, so it is not timed.
    WarmUp,
    Race,
    Gpu,
    Cpu,
}

struct State {
    verdicts: [Verdict; 4],
    on_cpu: Duration,
    used: bool,
}

pub(crate) struct Offload<'a> {
    /// Unset while `auto` has not looked yet.
    gpu: OnceLock<Option<Gpu>>,
    state: Mutex<State>,
    monitor: &'a Monitor<'a>,
}

impl<'a> Offload<'a> {
    pub fn new(device: Device, monitor: &'a Monitor<'a>) -> Result<Self> {
        Ok(match device {
            Device::Auto => Self::with(OnceLock::new(), Verdict::WarmUp, monitor),
            Device::Cpu => Self::with(None.into(), Verdict::Cpu, monitor),
            Device::Gpu => Self::forced(Gpu::open(false).map_err(|fault| Error::NoGpu { cause: fault.0 })?, monitor),
        })
    }

    pub fn forced(gpu: Gpu, monitor: &'a Monitor<'a>) -> Self {
        Self::with(Some(gpu).into(), Verdict::Gpu, monitor)
    }

    fn with(gpu: OnceLock<Option<Gpu>>, verdict: Verdict, monitor: &'a Monitor<'a>) -> Self {
        Self { gpu, state: Mutex::new(State { verdicts: [verdict; 4], on_cpu: Duration::ZERO, used: false }), monitor }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn gpu(&self) -> Option<&Gpu> {
        self.gpu.get()?.as_ref()
    }

    /// Whether the next batch of this job goes to a GPU.
    pub fn uses_gpu(&self, job: Job) -> bool {
        self.gpu().is_some() && self.state().verdicts[job as usize] != Verdict::Cpu
    }

    /// The name of the GPU and its traffic, if it did any work that was kept.
    pub fn report(&self) -> Option<(String, Traffic)> {
        self.gpu().filter(|_| self.state().used).map(|gpu| (gpu.name().to_owned(), gpu.record(|traffic| *traffic)))
    }

    /// Does a batch on the device that is known to be faster, or on both to find out. A fault sends all work to the CPU.
    pub fn race<T>(&self, job: Job, on_cpu: impl FnOnce() -> T, on_gpu: impl FnOnce(&Gpu) -> Result<T, Fault>) -> T {
        let started = Instant::now();
        let Some(gpu) = self.gpu().filter(|_| self.uses_gpu(job)) else {
            let result = on_cpu();
            self.state().on_cpu += started.elapsed();
            let has_time = self.monitor.deadline().is_none_or(|deadline| deadline > started + LARGE_JOB);
            if self.state().on_cpu > LARGE_JOB && has_time {
                self.gpu.get_or_init(|| Gpu::open(true).ok());
            }
            return result;
        };
        let result = match on_gpu(gpu) {
            Ok(result) => result,
            Err(Fault(cause)) => {
                self.state().verdicts = [Verdict::Cpu; 4];
                self.monitor.note(format!("the GPU failed, so the work goes on on the CPU: {cause}"));
                return on_cpu();
            }
        };
        let (gpu_time, verdict) = (started.elapsed(), self.state().verdicts[job as usize]);
        gpu.record(|traffic| traffic.working += gpu_time);
        let verdict = match verdict {
            Verdict::WarmUp => Verdict::Race,
            Verdict::Race => {
                on_cpu();
                if started.elapsed() > 2 * gpu_time { Verdict::Gpu } else { Verdict::Cpu }
            }
            settled => settled,
        };
        let mut state = self.state();
        (state.verdicts[job as usize], state.used) = (verdict, true);
        result
    }
}

#[cfg(all(test, feature = "gpu"))]
mod tests {
    use super::*;
    use crate::problem::Options;

    #[test]
    fn auto_keeps_the_faster_device_for_each_job() {
        let (Some(gpu), options) = (crate::gpu::for_test(), Options::<f64>::default()) else { return };
        let monitor = Monitor::new(&options, Instant::now(), <[f64]>::to_vec);
        let offload = Offload::with(Some(gpu).into(), Verdict::WarmUp, &monitor);
        let slowly = |name| {
            std::thread::sleep(Duration::from_millis(300));
            name
        };
        let slow_gpu = [(); 3].map(|()| offload.race(Job::Swaps, || "cpu", |_| Ok(slowly("gpu"))));
        let slow_cpu = [(); 3].map(|()| offload.race(Job::Labels, || slowly("cpu"), |_| Ok("gpu")));
        assert_eq!((slow_gpu, slow_cpu), (["gpu", "gpu", "cpu"], ["gpu"; 3]));
    }
}
