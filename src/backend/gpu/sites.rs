//! The repair of swap sets of sites.

use super::Fault;
use super::batch::READ_WORK;
use super::interface::{Coherent, Constant};
use super::kernels::{self, Outcome, Sites, THREADS};
use super::session::GpuBackend;
use crate::backend::regions::REPAIR;
use crate::backend::tables::{Hold, Kick, MIN_GAIN, Table};

/// The most open sites in a region: each thread keeps a sum for each.
const MAX_OPEN: usize = 64;

impl GpuBackend<'_> {
    /// Repairs each table's kicks in place and returns their costs; `None` for a table that the shader cannot take.
    pub(super) fn repair_kicks(self, mut regions: Vec<(&Table, &mut [Kick])>) -> Result<Vec<Option<Vec<f32>>>, Fault> {
        let (mut tables, mut jobs, mut outcomes) = (Vec::new(), Vec::new(), Vec::new());
        let (mut open, mut holds, mut served, mut work) = (Vec::new(), Vec::new(), 0, 0);
        let mut load = |(table, kicks): &(&Table, &mut [Kick])| {
            let clients = table.clients();
            let turns = table.sites.div_ceil(THREADS) * (clients + 3 * MAX_OPEN) + clients.div_ceil(THREADS) * MAX_OPEN;
            let fits = tables.len() + table.costs.len() <= self.room::<f32>() && turns <= self.device().limits.turns;
            if !fits || kicks.iter().any(|kick| kick.open.len() > MAX_OPEN) {
                self.monitor.note(Fault::TooLarge.note("pricing some swap sets"));
                return false;
            }
            for kick in kicks.iter() {
                jobs.push(kernels::Kick {
                    table_at: tables.len() as u32,
                    width: table.width as u32,
                    sites: table.sites as u32,
                    clients: clients as u32,
                    open_at: open.len() as u32,
                    open: kick.open.len() as u32,
                    served_at: served as u32,
                    ceiling: table.ceiling,
                });
                outcomes.push(Outcome { cost: 0.0, firmness: kick.first_firmness() as u32 });
                open.extend_from_slice(&kick.open);
                holds.extend(kick.holds.iter().map(|&hold| hold as u32));
                (served, work) = (served + clients, work + READ_WORK * table.costs.len());
            }
            tables.extend_from_slice(&table.costs);
            true
        };
        let (loaded, mut batch) = (Vec::from_iter(regions.iter().map(&mut load)), self.batch());
        let (tables, jobs, holds) = (&batch.upload(&tables), &batch.upload(&jobs), &batch.upload(&holds));
        let (served, open, outcomes) =
            (&mut batch.zeros(served), &mut batch.upload(&open), &mut batch.upload(&outcomes));
        for step in 0..=REPAIR.most_swaps {
            let (max_open, at_first, served) = (Constant(MAX_OPEN), Constant(Hold::AtFirst as usize), Coherent(served));
            let (max_swaps, min_gain) = (REPAIR.most_swaps, MIN_GAIN);
            let kernel =
                Sites { max_open, at_first, step, max_swaps, min_gain, tables, jobs, holds, served, open, outcomes };
            batch.run(jobs.len * THREADS, work, kernel);
        }
        let (open, outcomes) = (batch.download(open, open.len), batch.download(outcomes, outcomes.len));
        let done = batch.finish()?;
        let (open, outcomes) = (done.read(&open)?, done.read(&outcomes)?);
        Fault::unless_complete(outcomes.iter().all(|outcome| outcome.firmness == u32::MAX))?;
        let (mut open, mut outcomes) = (open.into_iter(), outcomes.into_iter());
        let mut read = |kicks: &mut [Kick]| {
            kicks.iter_mut().flat_map(|kick| &mut kick.open).zip(&mut open).for_each(|(site, found)| *site = found);
            outcomes.by_ref().take(kicks.len()).map(|outcome| outcome.cost).collect()
        };
        Ok(regions.iter_mut().zip(loaded).map(|((_, kicks), loaded)| loaded.then(|| read(kicks))).collect())
    }
}
