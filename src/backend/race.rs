//! Which device prices the swap sets of a long search under `auto`.
//!
//! The host proposes and confirms each swap set, so a card's gain depends on the machine more than any plan can tell.
//! A search that only the clock ends cannot repeat anyway, and so times both devices and keeps the quicker.

use std::time::Duration;

tuned! {
    /// Timing the devices.
    RACE: RaceTuning;
    /// Seconds for which the CPU is timed.
    cpu_seconds: f64 = 1.0,
    /// Share of a search's time after which no GPU is opened for it. With the second above, four more are then left.
    latest_share: f64 = 0.2,
    /// The GPU's trial, after a first batch that compiles and uploads: the most batches, and the most seconds.
    gpu_batches: usize = 8,
    gpu_seconds: f64 = 0.3,
    /// How many times as quick the GPU must be. In its larger batches more moves collide.
    least_gain: f64 = 1.5,
}

/// Swap sets, and the seconds that they took.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Pace {
    sets: f64,
    seconds: f64,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) enum Race {
    /// The problem is not one of dense rows.
    #[default]
    Barred,
    /// No search on the clock is under way.
    Idle,
    TimingCpu(Pace),
    TimingGpu {
        cpu: Pace,
        gpu: Pace,
        batches: usize,
    },
    WonByCpu,
    WonByGpu,
}

impl Race {
    /// Tells it whether the search that asks for a batch `is_on_the_clock`.
    pub fn follow(&mut self, is_on_the_clock: bool) {
        match *self {
            Self::Barred => {}
            Self::Idle if is_on_the_clock => *self = Self::TimingCpu(Pace::default()),
            _ if is_on_the_clock => {}
            _ => *self = Self::Idle,
        }
    }

    /// Whether the next batch goes to the GPU.
    pub fn is_on_gpu(&self) -> bool {
        matches!(self, Self::TimingGpu { .. } | Self::WonByGpu)
    }

    /// Takes the time of a batch, which ended once a share of the search's time was `used`.
    pub fn record(&mut self, sets: usize, time: Duration, used: f64) {
        let add = |pace: Pace| Pace { sets: pace.sets + sets as f64, seconds: pace.seconds + time.as_secs_f64() };
        *self = match *self {
            Self::TimingCpu(cpu) if add(cpu).seconds < RACE.cpu_seconds || used > RACE.latest_share => {
                Self::TimingCpu(add(cpu))
            }
            Self::TimingCpu(cpu) => Self::TimingGpu { cpu: add(cpu), gpu: Pace::default(), batches: 0 },
            Self::TimingGpu { cpu, gpu, batches: 0 } => Self::TimingGpu { cpu, gpu, batches: 1 },
            Self::TimingGpu { cpu, gpu, batches } => match add(gpu) {
                gpu if batches < RACE.gpu_batches && gpu.seconds < RACE.gpu_seconds => {
                    Self::TimingGpu { cpu, gpu, batches: batches + 1 }
                }
                gpu if gpu.sets * cpu.seconds >= RACE.least_gain * cpu.sets * gpu.seconds => Self::WonByGpu,
                _ => Self::WonByCpu,
            },
            ended => ended,
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns the race after 200 batches, and the seconds that it spent on the GPU.
    fn run(gpu_millis: u64, used: f64) -> (Race, f64) {
        let (mut race, mut on_gpu) = (Race::Idle, Vec::new());
        race.follow(true);
        for _ in 0..200 {
            // The CPU prices 10 sets in a millisecond, and the GPU's first batch is slow.
            let time = Duration::from_millis(if !race.is_on_gpu() {
                10
            } else if on_gpu.is_empty() {
                500
            } else {
                gpu_millis
            });
            on_gpu.extend(race.is_on_gpu().then_some(time.as_secs_f64()));
            race.record(if race.is_on_gpu() { 2000 } else { 100 }, time, used);
        }
        (race, on_gpu.iter().sum())
    }

    #[test]
    fn a_gpu_is_kept_only_if_it_is_clearly_quicker_and_is_tried_only_early_and_briefly() {
        assert_eq!([20, 120, 150].map(|millis| run(millis, 0.1).0), [Race::WonByGpu, Race::WonByGpu, Race::WonByCpu]);
        assert_eq!(run(1000, 0.1), (Race::WonByCpu, 1.5));
        assert_eq!(run(20, 0.5).1, 0.0);
    }
}
