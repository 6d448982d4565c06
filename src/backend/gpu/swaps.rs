//! The repair of swap sets of free centers.

use super::Fault;
use super::batch::{Download, READ_WORK, Sent};
use super::interface::{Coherent, Constant};
use super::kernels::{Client, Gather, Progress, Repair, Swap, THREADS};
use super::pages::Pages;
use super::session::GpuBackend;
use crate::backend::regions::{REPAIR, SwapRegion, TOUCHING, step_length};
use crate::numeric::squared_length;

/// The shader's values for each center and for each client, beside their coordinates.
const SUMS: usize = 3;
/// The shader's phase once a repair has ended.
const DONE: usize = 3;
/// The most that narrowing may have moved a region's rows, in its local units.
const MOST_BLUR: f64 = 1e-3;

/// What the shader reached, in local units.
pub(super) struct Reached {
    pub cost: f64,
    pub labels: Vec<u8>,
    pub centers: Vec<f64>,
}

/// Swap sets on their way through the device.
pub(super) struct SwapBatch<'a> {
    sent: Sent<'a>,
    progress: Download<Progress>,
    centers: Download<f32>,
    labels: Download<u32>,
    /// The rows of each swap set, and the coordinates of its centers; `None` for one that the shader cannot take.
    taken: Vec<Option<(usize, usize)>>,
}

/// The working memory that the shader needs for a region.
pub(super) fn scratch_words(region: &SwapRegion) -> usize {
    let dim = region.frame.origin.len();
    (region.size() + region.centers.len() / dim) * (dim + SUMS)
}

/// The dispatches that a job needs at most, by the shader's own accounting; `None` if one round exceeds the `allowance`
/// of loop turns.
fn dispatches(clients: usize, centers: usize, dim: usize, allowance: usize) -> Option<usize> {
    let (items, client_rounds) = (centers * (dim + SUMS), clients.div_ceil(THREADS).max(1));
    let slices = (THREADS / items).max(1);
    let step = [
        (client_rounds, centers * (dim + 2)),
        (items.div_ceil(THREADS), clients.div_ceil(slices) + slices),
        (1, 2 * dim + centers),
    ];
    let (mut count, mut spent) = (1, 0);
    for (rounds, turns) in std::iter::repeat_n(step, REPAIR.most_steps).flatten() {
        let turns = Some(turns + 8).filter(|&turns| turns <= allowance)?;
        for _ in 0..rounds {
            (count, spent) = if spent + turns > allowance { (count + 1, turns) } else { (count, spent + turns) };
        }
    }
    (client_rounds * (dim + 1) <= allowance).then_some(count)
}

impl<'a> GpuBackend<'a> {
    /// Starts the repair of one or more swap sets of the same search, and returns at once.
    pub(super) fn start_swaps(self, pages: &Pages, regions: &[&SwapRegion]) -> SwapBatch<'a> {
        let (&SwapRegion { rows, power, .. }, dim, mut batch) = (regions[0], pages.dim, self.batch());
        let (mut jobs, mut clients, mut origins, mut centers) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let (mut words, mut passes, mut work, mut taken) = (0, 0, 0, Vec::new());
        let allowance = batch.limits().turns;
        for region in regions {
            let (origin, zoom) =
                (Vec::from_iter(pages.frame.local(&region.frame.origin)), region.frame.zoom / pages.frame.zoom);
            let is_sharp = squared_length(&origin).sqrt() * zoom * f64::from(f32::EPSILON) < MOST_BLUR
                && (1e-6..1e6).contains(&zoom);
            let fits = words + scratch_words(region) <= self.room::<f32>();
            let needed =
                dispatches(region.size(), region.centers.len() / dim, dim, allowance).filter(|_| is_sharp && fits);
            taken.push(needed.map(|_| (region.size(), region.centers.len())));
            let Some(needed) = needed else {
                self.monitor
                    .note(if is_sharp { Fault::TooLarge } else { Fault::Blurred }.note("pricing some swap sets"));
                continue;
            };
            jobs.push(Swap {
                clients_at: clients.len() as u32,
                clients: region.size() as u32,
                centers_at: centers.len() as u32,
                centers: (region.centers.len() / dim) as u32,
                scratch_at: words as u32,
                closing: region.closing.map_or(u32::MAX, |at| at as u32),
                pinned: [region.pinned as u32, (region.pinned >> 32) as u32],
                zoom: zoom as f32,
                bar: region.bar.clamp(-1e30, 1e30) as f32,
            });
            let client = |&row: &u32| Client { row, weight: region.local_weight(rows.weight(row as usize)) as f32 };
            region.clusters.iter().for_each(|members| clients.extend(members.iter().map(client)));
            origins.extend(origin.into_iter().map(|value| value as f32));
            centers.extend(region.centers.iter().map(|&value| value as f32));
            (words, passes) = (words + scratch_words(region), passes.max(needed));
            work += REPAIR.most_steps * region.size() * region.centers.len();
        }
        let (threads, progress) = (jobs.len() * THREADS, &mut batch.zeros(jobs.len()));
        let (jobs, clients, origins) = (&batch.upload(&jobs), &batch.upload(&clients), &batch.upload(&origins));
        let (scratch, labels, centers) =
            (&mut batch.zeros(words), &mut batch.zeros(clients.len), &mut batch.upload(&centers));
        pages.visit(&mut batch, rows, 0..rows.len(), |batch, page| {
            batch.run(threads, READ_WORK * words, Gather { page, jobs, clients, origins, scratch });
        });
        for _ in 0..passes {
            let kernel = Repair {
                sums: Constant(SUMS),
                done: Constant(DONE),
                dim,
                power: power as f32,
                step_length: step_length(power) as f32,
                max_steps: REPAIR.most_steps,
                patience: REPAIR.patience as f32,
                touching: TOUCHING as f32,
                allowance,
                jobs,
                clients,
                scratch: Coherent(scratch),
                labels: Coherent(labels),
                centers: Coherent(centers),
                progress,
            };
            batch.run(threads, READ_WORK * work / passes, kernel);
        }
        let (progress, centers) = (batch.download(progress, progress.len), batch.download(centers, centers.len));
        let labels = batch.download(labels, labels.len);
        SwapBatch { sent: batch.send(), progress, centers, labels, taken }
    }
}

impl SwapBatch<'_> {
    /// The result of each swap set that the shader took.
    pub fn finish(self) -> Result<Vec<Option<Reached>>, Fault> {
        let done = self.sent.wait()?;
        let (progress, centers) = (done.read(&self.progress)?, done.read(&self.centers)?);
        Fault::unless_complete(progress.iter().all(|progress| progress.phase == DONE as u32))?;
        let (mut progress, mut labels, mut centers) =
            (progress.into_iter(), done.read(&self.labels)?.into_iter(), centers.into_iter());
        let mut read = |(rows, values): (usize, usize)| {
            let labels = labels.by_ref().take(rows).map(|label| label as u8).collect();
            let centers = centers.by_ref().take(values).map(f64::from).collect();
            Some(Reached { cost: progress.next()?.cost.into(), labels, centers })
        };
        Ok(self.taken.into_iter().map(|taken| taken.and_then(&mut read)).collect())
    }
}
