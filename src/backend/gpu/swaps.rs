//! The host side of `swaps.wgsl`.

use bytemuck::{Pod, Zeroable, cast_slice};

use super::device::Pending;
use super::{Buffer, Fault, Gpu, Input, MAX_TURNS, MAX_WORDS, Shader, THREADS};
use crate::backend::regions::{SwapRegion, TOUCHING, step_length};
use crate::rows::Rows;
use crate::tuning;

// These are as in the shader.
const COST: usize = 1;
const STEP: usize = 4;
const HEADER: usize = 5;
const SUMS: usize = 3;
const FIELDS: usize = 5;

/// Rows that stay on the device, in 64-bit fixed point so that any origin can be taken from them exactly.
pub(crate) struct FixedPointRows {
    buffer: Buffer,
    lowest: Vec<f64>,
    /// The length of one fixed-point step: a power of two.
    step: f64,
    heaviest: f64,
    power: f64,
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

/// What the shader reached, in local units.
pub(crate) struct Reached {
    pub cost: f64,
    pub centers: Vec<f32>,
    pub steps: usize,
}

/// Swap sets on their way through the device.
pub(crate) struct SwapBatch {
    pending: Option<Pending>,
    /// Where each job's state lies; `None` for a job that is too large for the shader.
    states: Vec<Option<std::ops::Range<usize>>>,
}

impl FixedPointRows {
    /// The working memory that the shader needs for a region.
    pub fn words(&self, region: &SwapRegion) -> usize {
        let dim = self.lowest.len();
        region.rows() * (dim + FIELDS) + region.centers.len() / dim * (dim + SUMS)
    }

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
    for (rounds, turns) in std::iter::once(load).chain(std::iter::repeat_n(step, tuning::REPAIR_STEPS).flatten()) {
        let turns = Some(turns + 8).filter(|&turns| turns <= MAX_TURNS)?;
        for _ in 0..rounds {
            (count, spent) = if spent + turns > MAX_TURNS { (count + 1, turns) } else { (count, spent + turns) };
        }
    }
    Some(count)
}

impl Gpu {
    /// Uploads the rows, which must fit one binding.
    pub fn keep(&self, rows: &Rows, power: f64) -> Result<FixedPointRows, Fault> {
        let (n, dim) = (rows.len(), rows.dim());
        Fault::unless_within_limits(2 * n * (dim + 1) <= MAX_WORDS)?;
        let (values, mut lowest) = (rows.to_f64(), rows.row(0));
        values
            .chunks(dim)
            .for_each(|row| lowest.iter_mut().zip(row).for_each(|(lowest, value)| *lowest = value.min(*lowest)));
        let extent =
            values.iter().zip(lowest.iter().cycle()).map(|(value, lowest)| value - lowest).fold(1e-200, f64::max);
        let step = (extent.log2().ceil() - 63.0).exp2();
        let heaviest = (0..n).map(|row| rows.weight(row)).fold(0.0, f64::max);
        let mut words = Vec::with_capacity(2 * n * (dim + 1));
        for (at, row) in values.chunks(dim).enumerate() {
            words.extend(FixedPointRows::fixed_point(&lowest, step, row));
            words.extend([((rows.weight(at) / heaviest).log2() as f32).to_bits(), 0]);
        }
        Ok(FixedPointRows { buffer: self.upload(&words)?, lowest, step, heaviest, power })
    }

    /// Starts the repair of some swap sets, and returns at once.
    pub fn start_swaps(&self, resident: &FixedPointRows, swaps: &[&SwapRegion]) -> Result<SwapBatch, Fault> {
        let dim = resident.lowest.len();
        let (mut jobs, mut lists, mut state, mut states) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let (mut scratch, mut passes) = (0, 0);
        for swap in swaps {
            let (clients, centers) = (swap.rows(), swap.centers.len() / dim);
            let (room, zoom) = (resident.words(swap), swap.frame.zoom * resident.step);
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
            lists.extend(FixedPointRows::fixed_point(&resident.lowest, resident.step, &swap.frame.origin));
            swap.clusters.iter().for_each(|members| lists.extend_from_slice(members));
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
            tuning::REPAIR_STEPS as u32,
            real(tuning::REPAIR_PATIENCE),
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
    pub fn finish_swaps(&self, batch: SwapBatch) -> Result<Vec<Option<Reached>>, Fault> {
        let (words, stamp) = batch.pending.map(|pending| self.wait(pending)).transpose()?.unwrap_or_default();
        Fault::unless_complete(batch.states.iter().flatten().all(|state| words[state.start] == stamp))?;
        let read = |state: &[u32]| Reached {
            cost: f32::from_bits(state[COST]).into(),
            centers: cast_slice(&state[HEADER..]).to_vec(),
            steps: state[STEP] as usize,
        };
        Ok(batch.states.into_iter().map(|state| state.map(|state| read(&words[state]))).collect())
    }
}
