//! Pricing a batch of swap sets on the GPU.

use rayon::prelude::*;

use super::propose::Proposal;
use super::repair::Repair;
use super::space::{FreeSpace, Repartition};
use crate::gpu::{Fault, Gpu, Repaired, SwapBatch, SwapJob};
use crate::search::{Quote, Request};

/// Coordinates gathered for one submission, which keeps its buffers small and its run short.
const MAX_VALUES: usize = 4 << 20;

impl FreeSpace<'_> {
    /// The quotes, and how many of them the shader priced.
    pub(super) fn quote_on(&self, gpu: &Gpu, requests: &[Request]) -> Result<(Vec<Quote<Repartition>>, usize), Fault> {
        let resident = match self.resident.get() {
            Some(resident) => resident,
            None => {
                let uploaded = gpu.keep(self.clients.points, self.clients.loss.power)?;
                self.resident.get_or_init(|| uploaded)
            }
        };
        let Some(resident) = resident else { return Ok((self.quote_on_cpu(requests), 0)) };
        let start = |requests: &[Request]| -> Result<(Vec<Proposal>, SwapBatch), Fault> {
            let proposals: Vec<Proposal> = requests.par_iter().filter_map(|&request| self.propose(request)).collect();
            let batch = gpu
                .start_swaps(resident, &proposals.par_iter().map(|proposal| self.job(proposal)).collect::<Vec<_>>())?;
            Ok((proposals, batch))
        };
        let points = self.clients.points;
        let per_job =
            (points.dim() + 5) * points.rows().min(2 * self.style.region_size * points.rows() / self.slots.open());
        // The host proposes the next part, and finishes the last, while the device works on this one.
        let mut parts = requests.chunks((MAX_VALUES / per_job.max(1)).clamp(1, requests.len().div_ceil(2))).map(start);
        let (mut quotes, mut on_gpu, mut running) = (Vec::new(), 0, parts.next());
        while let Some(part) = std::mem::replace(&mut running, parts.next()) {
            let (proposals, batch) = part?;
            let results = gpu.finish_swaps(batch)?;
            on_gpu += results.iter().flatten().count();
            quotes.par_extend(
                proposals.into_par_iter().zip(results).map(|(proposal, result)| self.finish(proposal, result)),
            );
        }
        Ok((quotes, on_gpu))
    }

    fn job<'s>(&'s self, proposal: &'s Proposal) -> SwapJob<'s> {
        let (units, mut centers) = (self.units(proposal), Vec::new());
        self.swapped_centers(proposal, &mut centers);
        SwapJob {
            members: self.region(proposal).map(|cluster| &cluster.members[..]).collect(),
            frame: &proposal.frame,
            centers,
            pinned: proposal.slots.iter().rev().fold(0, |bits, &slot| bits << 1 | u64::from(self.slots.is_fixed(slot))),
            closing: proposal.closing,
            weight_factor: units.weight_factor,
            max_weight: units.max_weight,
            bar: units.target + units.margin,
        }
    }

    /// The host takes up only the swap sets that the shader found near their target.
    fn finish(&self, proposal: Proposal, result: Option<Repaired>) -> Quote<Repartition> {
        let units = self.units(&proposal);
        match result.filter(|(cost, _)| cost.is_finite()) {
            Some((cost, _)) if cost > units.target + units.margin + 1e-5 => units.estimate(proposal.request, cost),
            result => {
                Repair::with(|repair| self.price(repair, proposal, result.as_ref().map(|(_, centers)| &centers[..])))
            }
        }
    }
}

#[cfg(all(test, feature = "gpu"))]
mod tests {
    use crate::euclid::{Task, solve};
    use crate::gpu::{Offload, Sabotage, for_test};
    use crate::problem::{Loss, Monitor, Options, Points, SwapCounts};
    use crate::search::Run;

    #[test]
    fn a_failing_gpu_costs_no_result() {
        // Thirty pairs, with every starting center among the first half.
        let values: Vec<f64> = (0..60).map(|at| f64::from(at / 2 * 100 + at % 2)).collect();
        let (points, options) = (Points::new(&values, 1).unwrap(), Options::<f64>::new(30));
        for sabotage in [Sabotage::LoseDevice, Sabotage::ExhaustMemory, Sabotage::TimeOut, Sabotage::CutShort] {
            let Some(mut gpu) = for_test() else { return };
            gpu.sabotage = Some(sabotage);
            let monitor = Monitor::new(&options, std::time::Instant::now(), <[f64]>::to_vec);
            let run = Run {
                settings: options.check(2.0).unwrap(),
                monitor: &monitor,
                offload: &Offload::forced(gpu, &monitor),
            };
            let task = Task { points: &points, loss: Loss::flat(2.0), fixed: &[], init: Some(&values[..30]), run };
            let mut counts = SwapCounts::default();
            let (mut centers, _) = solve(&task, &mut counts);
            centers.sort_by(f64::total_cmp);
            assert_eq!(centers, (0..30).map(|pair| f64::from(pair) * 100.0 + 0.5).collect::<Vec<_>>(), "{sabotage:?}");
            assert!(counts.tried_on_gpu < counts.tried / 2, "{sabotage:?}: {counts:?}");
            assert!(monitor.notes()[0].contains("goes on on the CPU"), "{sabotage:?}");
        }
    }
}
