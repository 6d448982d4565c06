//! The host side of `swaps.wgsl`.

use bytemuck::{Pod, Zeroable, cast_slice};

use super::device::Pending;
use super::{Buffer, Fault, Gpu, Input, MAX_TURNS, MAX_WORDS, Shader, THREADS};
use crate::kernel::{Frame, MAX_STEPS, PATIENCE, TOUCHING, step_length};
use crate::problem::Points;

const HEADER: usize = 5;
const SUMS: usize = 3;
const FIELDS: usize = 5;

/// Clients that stay on the device, in 64-bit fixed point so that any origin can be taken from them exactly.
pub(crate) struct Resident {
    buffer: Buffer,
    lowest: Vec<f64>,
    /// The length of one fixed-point step: a power of two.
    step: f64,
    heaviest: f64,
    power: f64,
}

/// A swap set with its region.
pub(crate) struct SwapJob<'a> {
    pub members: Vec<&'a [u32]>,
    pub frame: &'a Frame,
    /// Just after the swap, in local coordinates.
    pub centers: Vec<f64>,
    /// One bit for each center that must not move.
    pub pinned: u64,
    pub closing: Option<usize>,
    pub weight_factor: f64,
    pub max_weight: f64,
    /// The repair is given up when it will not get below this cost.
    pub bar: f64,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Job {
    list_at: u32,
    clients: u32,
    centers: u32,
    closing: u32,
    pinned: [u32; 2],
    scratch_at: u32,
    state_at: u32,
    zoom: f32,
    log_weight_factor: f32,
    max_weight: f32,
    bar: f32,
}

/// The cost and the centers that a repair reached, in local units.
pub(crate) type Repaired = (f64, Vec<f32>);

/// Swap sets on their way through the device.
pub(crate) struct SwapBatch {
    pending: Option<Pending>,
    /// Where each job's state lies; `None` for a job that is too large for the shader.
    states: Vec<Option<std::ops::Range<usize>>>,
}

impl Resident {
    fn fixed_point(lowest: &[f64], step: f64, row: &[f64]) -> impl Iterator<Item = u32> {
        let steps = move |value: f64| (value / step).round() as i128;
        row.iter().zip(lowest).flat_map(move |(&value, &lowest)| {
            let offset = (steps(value) - steps(lowest)).clamp(0, u64::MAX.into()) as u64;
            [offset as u32, (offset >> 32) as u32]
        })
    }
}

/// The dispatches that a job needs at most, by the shader's own accounting; `None` if one round exceeds the allowance.
fn dispatches(clients: usize, centers: usize, dim: usize) -> Option<usize> {
    let (items, client_rounds) = (centers * (dim + SUMS), clients.div_ceil(THREADS).max(1));
    let slices = (THREADS / items).max(1);
    let load = (client_rounds, dim);
    let step = [
        (client_rounds, centers * (dim + 2)),
        (items.div_ceil(THREADS), clients.div_ceil(slices) + slices),
        (1, 2 * dim + centers),
    ];
    let (mut count, mut spent) = (1, 0);
    for (rounds, turns) in std::iter::once(load).chain(std::iter::repeat_n(step, MAX_STEPS).flatten()) {
        let turns = Some(turns + 8).filter(|&turns| turns <= MAX_TURNS)?;
        for _ in 0..rounds {
            (count, spent) = if spent + turns > MAX_TURNS { (count + 1, turns) } else { (count, spent + turns) };
        }
    }
    Some(count)
}

impl Gpu {
    /// Uploads the clients; `None` if they do not fit one binding.
    pub fn keep(&self, points: &Points, power: f64) -> Result<Option<Resident>, Fault> {
        let (n, dim) = (points.rows(), points.dim());
        if 2 * n * (dim + 1) > MAX_WORDS {
            return Ok(None);
        }
        let (values, mut lowest) = (points.to_f64(), points.row(0));
        values
            .chunks(dim)
            .for_each(|row| lowest.iter_mut().zip(row).for_each(|(lowest, value)| *lowest = value.min(*lowest)));
        let extent =
            values.iter().zip(lowest.iter().cycle()).map(|(value, lowest)| value - lowest).fold(1e-200, f64::max);
        let step = (extent.log2().ceil() - 63.0).exp2();
        let heaviest = (0..n).map(|row| points.weight(row)).fold(0.0, f64::max);
        let mut words = Vec::with_capacity(2 * n * (dim + 1));
        for (at, row) in values.chunks(dim).enumerate() {
            words.extend(Resident::fixed_point(&lowest, step, row));
            words.extend([((points.weight(at) / heaviest).log2() as f32).to_bits(), 0]);
        }
        Ok(Some(Resident { buffer: self.upload(&words)?, lowest, step, heaviest, power }))
    }

    /// Starts the repair of some swap sets, and returns at once.
    pub fn start_swaps(&self, resident: &Resident, swaps: &[SwapJob]) -> Result<SwapBatch, Fault> {
        let dim = resident.lowest.len();
        let (mut jobs, mut lists, mut state, mut states) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let (mut scratch, mut passes) = (0, 0);
        for swap in swaps {
            let (clients, centers) =
                (swap.members.iter().map(|members| members.len()).sum::<usize>(), swap.centers.len() / dim);
            let (room, zoom) = (clients * (dim + FIELDS) + centers * (dim + SUMS), swap.frame.zoom * resident.step);
            // A region only a few fixed-point steps across cannot be resolved.
            let Some(needed) = dispatches(clients, centers, dim)
                .filter(|_| scratch + room <= MAX_WORDS && (1e-30..1e-4).contains(&zoom))
            else {
                states.push(None);
                continue;
            };
            jobs.push(Job {
                list_at: lists.len() as u32,
                clients: clients as u32,
                centers: centers as u32,
                closing: swap.closing.map_or(u32::MAX, |at| at as u32),
                pinned: [swap.pinned as u32, (swap.pinned >> 32) as u32],
                scratch_at: scratch as u32,
                state_at: state.len() as u32,
                zoom: zoom as f32,
                log_weight_factor: (swap.weight_factor.log2() + resident.heaviest.log2()) as f32,
                max_weight: swap.max_weight as f32,
                bar: swap.bar.clamp(-1e30, 1e30) as f32,
            });
            lists.extend(Resident::fixed_point(&resident.lowest, resident.step, &swap.frame.origin));
            swap.members.iter().for_each(|members| lists.extend_from_slice(members));
            states.push(Some(state.len()..state.len() + HEADER + swap.centers.len()));
            state.extend([0; HEADER].into_iter().chain(swap.centers.iter().map(|&value| (value as f32).to_bits())));
            (scratch, passes) = (scratch + room, passes.max(needed));
            self.record(|traffic| {
                traffic.busy_threads += clients as u64;
                traffic.started_threads += clients.next_multiple_of(THREADS) as u64;
            });
        }
        let real = |value: f64| (value as f32).to_bits();
        let power = resident.power;
        let params = [
            dim as u32,
            real(power),
            real(step_length(power)),
            MAX_STEPS as u32,
            real(PATIENCE),
            real(TOUCHING),
            MAX_TURNS as u32,
        ];
        let inputs = [
            Input::Resident(&resident.buffer),
            Input::Words(cast_slice(&jobs)),
            Input::Words(&lists),
            Input::Zeros(scratch),
            Input::Words(&state),
        ];
        let pending = (!jobs.is_empty())
            .then(|| self.submit(Shader::Swaps, &inputs, &vec![params; passes], jobs.len()))
            .transpose()?;
        Ok(SwapBatch { pending, states })
    }

    /// The result of each swap set that the shader took.
    pub fn finish_swaps(&self, batch: SwapBatch) -> Result<Vec<Option<Repaired>>, Fault> {
        let (words, stamp) = batch.pending.map(|pending| self.wait(pending)).transpose()?.unwrap_or_default();
        Fault::unless_complete(batch.states.iter().flatten().all(|state| words[state.start] == stamp))?;
        let read = |state: &[u32]| (f32::from_bits(state[1]).into(), cast_slice(&state[HEADER..]).to_vec());
        Ok(batch.states.into_iter().map(|state| state.map(|state| read(&words[state]))).collect())
    }
}

#[cfg(all(test, feature = "gpu"))]
mod tests {
    use super::*;
    use crate::kernel::{squared_distance, squared_length};

    /// The specification of the shader, in `f64`.
    fn twin(points: &Points, job: &SwapJob, power: f64) -> f64 {
        let (dim, mut centers, mut last) = (points.dim(), job.centers.clone(), f64::INFINITY);
        for step in 1.. {
            let mut sums = vec![(vec![0.0; dim], 0.0, 0.0); centers.len() / dim];
            let mut cost = 0.0;
            for &client in job.members.concat().iter() {
                let row: Vec<f64> = job.frame.local(&points.row(client as usize)).collect();
                let weight = (points.weight(client as usize) * job.weight_factor).min(job.max_weight);
                let open = centers.chunks(dim).enumerate().filter(|(at, _)| Some(*at) != job.closing);
                let (at, center) =
                    open.min_by(|a, b| squared_distance(&row, a.1).total_cmp(&squared_distance(&row, b.1))).unwrap();
                let (squared, (pull, stiffness, held)) = (squared_distance(&row, center), &mut sums[at]);
                if power != 2.0 && squared < TOUCHING {
                    *held += weight;
                    continue;
                }
                let spring = weight * squared.powf(power / 2.0 - 1.0);
                (cost, *stiffness) = (cost + spring * squared, *stiffness + spring);
                (0..dim).for_each(|axis| pull[axis] += spring * (row[axis] - center[axis]));
            }
            for (at, (center, (pull, stiffness, held))) in centers.chunks_mut(dim).zip(sums).enumerate() {
                if job.pinned >> at & 1 == 1 || stiffness == 0.0 {
                    continue;
                }
                let share = if power == 1.0 {
                    (1.0 - held / squared_length(&pull).sqrt()).max(0.0)
                } else {
                    stiffness / (stiffness + held)
                };
                cost -= if power == 2.0 { squared_length(&pull) / stiffness } else { 0.0 };
                (0..dim).for_each(|axis| center[axis] += step_length(power) * share * pull[axis] / stiffness);
            }
            let drop = (last - cost).abs();
            last = cost;
            if step == MAX_STEPS || cost - PATIENCE * drop > job.bar || drop < 1e-6 {
                break;
            }
        }
        last
    }

    #[test]
    fn shader_matches_its_scalar_twin() {
        let Some(gpu) = crate::gpu::for_test() else { return };
        let mut rng = fastrand::Rng::with_seed(2);
        // The last case needs many dispatches to stay within the limit on loops.
        for (n, dim, power) in [(300, 2, 2.0), (90, 1, 1.0), (700, 3, 1.5), (200, 5, 3.0), (1500, 300, 2.0)] {
            // Gaps of about 1 beside an offset and an outlier that f32 could not hold.
            let mut values: Vec<f64> = (0..n * dim).map(|at| 1e12 + (at / dim % 5) as f64 + rng.f64()).collect();
            values.extend(vec![0.0; dim]);
            let weights: Vec<f64> = (0..=n).map(|_| 1e9 * (0.5 + rng.f64())).collect();
            let points = Points::new(&values, dim).unwrap().with_weights(weights).unwrap();
            let (frame, members) = (Frame::new(&points.row(0), dim as f64), (0..n as u32).collect::<Vec<_>>());
            let job = |(pinned, closing, bar)| SwapJob {
                members: members.chunks(64).collect(),
                frame: &frame,
                centers: (0..6).flat_map(|row| frame.local(&points.row(row)).collect::<Vec<_>>()).collect(),
                pinned,
                closing,
                weight_factor: 1e-8 / n as f64,
                max_weight: 12.0 / n as f64,
                bar,
            };
            let jobs = [(0, None, f64::INFINITY), (0b110000, Some(1), f64::INFINITY), (0, Some(0), -1e3)].map(job);
            let resident = gpu.keep(&points, power).unwrap().unwrap();
            for (job, result) in jobs.iter().zip(gpu.finish_swaps(gpu.start_swaps(&resident, &jobs).unwrap()).unwrap())
            {
                let ((cost, centers), truth) = (result.unwrap(), twin(&points, job, power));
                assert!((cost - truth).abs() < 1e-3 * truth, "{cost} against {truth} for d={dim}, p={power}");
                let stays =
                    centers.iter().zip(&job.centers).skip(4 * dim).all(|(&after, &before)| after == before as f32);
                assert_eq!(stays, job.pinned != 0);
            }
        }
    }
}
