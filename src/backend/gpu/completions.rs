//! The prices of the exhaustive search's swap sets.

use super::Fault;
use super::batch::READ_WORK;
use super::interface::Coherent;
use super::kernels::{self, Completions, THREADS};
use super::session::GpuBackend;
use crate::backend::tables::{Neighborhood, PartialSet, STRIP, Table};

/// The costs in `f32` and in the unit, capped where they are too high to matter.
fn narrowed(Neighborhood { costs, unit, .. }: &Neighborhood) -> Table {
    const CEILING: f32 = 2.0;
    let mut table = Table::default();
    table.reset(costs.clients, costs.candidates(), CEILING);
    for site in 0..table.sites {
        for (row, cost) in table.costs.chunks_exact_mut(table.width).zip(costs.column(site as u32)) {
            row[site] = ((cost / unit) as f32).min(CEILING);
        }
    }
    table
}

impl GpuBackend<'_> {
    /// The lowest cost among the completions of each partial set.
    pub(super) fn lowest_completions(self, around: &Neighborhood, sets: &[PartialSet]) -> Result<Vec<f32>, Fault> {
        let (clients, closed, mut batch) = (around.costs.clients, around.closed.len(), self.batch());
        let open = sets.iter().map(|set| set.open.len()).max().unwrap_or(0);
        let turns = clients.div_ceil(THREADS) * (open + 2) + (closed + 1).div_ceil(THREADS) * (clients + 2);
        let most_entries = clients * (around.costs.candidates() + STRIP);
        Fault::unless_within_limits(turns <= batch.limits().turns && most_entries <= self.room::<f32>())?;
        // The table stays on the device from batch to batch.
        let table = around.on_gpu.get_or_init(|| batch.upload(&narrowed(around).costs));
        let (mut lists, mut partials) = (around.closed.to_vec(), Vec::new());
        for PartialSet { open, last_from, .. } in sets {
            let last_from = last_from.map_or(u32::MAX, |from| from as u32);
            partials.push(kernels::PartialSet { open_at: lists.len() as u32, open: open.len() as u32, last_from });
            lists.extend_from_slice(open);
        }
        let (partials, lists) = (&batch.upload(&partials), &batch.upload(&lists));
        let (paid, results) = (Coherent(&mut batch.zeros(sets.len() * clients)), &mut batch.zeros(sets.len()));
        let kernel = Completions { clients, width: table.len / clients, closed, table, partials, lists, paid, results };
        batch.run(sets.len() * THREADS, READ_WORK * sets.len() * clients * closed, kernel);
        batch.read(results, sets.len())
    }
}
