//! The host side of `sites.wgsl`.

use bytemuck::cast_slice;

use super::{Fault, Gpu, Input, MAX_TURNS, MAX_WORDS, Shader, THREADS};
use crate::backend::tables::{Kick, MIN_GAIN, Table};
use crate::tuning;

/// The most open sites in a region, as in the shader.
pub(crate) const MAX_OPEN_SITES: usize = 64;
const HEADER: usize = 3;

impl Gpu {
    /// Repairs each table's kicks in place and returns their costs; `None` for a table that the shader cannot take.
    pub fn repair_sites(&self, mut regions: Vec<(&Table, &mut [Kick])>) -> Result<Vec<Option<Vec<f32>>>, Fault> {
        let (mut tables, mut jobs, mut state, mut served) = (Vec::new(), Vec::new(), Vec::new(), 0);
        let mut load = |(table, kicks): &(&Table, &mut [Kick])| {
            let clients = table.clients();
            let turns = table.sites.div_ceil(THREADS) * (clients + 3 * MAX_OPEN_SITES)
                + clients.div_ceil(THREADS) * MAX_OPEN_SITES;
            let fits = tables.len() + table.costs.len() <= MAX_WORDS && turns <= MAX_TURNS;
            if !fits || kicks.iter().any(|kick| kick.open.len() > MAX_OPEN_SITES) {
                return false;
            }
            for kick in kicks.iter() {
                let places = [tables.len(), table.width, table.sites, clients, kick.open.len(), served, state.len()];
                jobs.extend(places.map(|value| value as u32).into_iter().chain([table.ceiling.to_bits()]));
                state.extend([0, 0, kick.first_firmness() as u32].iter().chain(&kick.open));
                state.extend(kick.holds.iter().map(|&hold| hold as u32));
                served += clients;
            }
            tables.extend_from_slice(cast_slice(&table.costs));
            true
        };
        let loaded: Vec<bool> = regions.iter().map(&mut load).collect();
        if jobs.is_empty() {
            return Ok(vec![None; regions.len()]);
        }
        let steps: Vec<_> = (0..=tuning::REPAIR_SWAPS as u32)
            .map(|step| [step, tuning::REPAIR_SWAPS as u32, MIN_GAIN.to_bits(), 0, 0, 0, 0])
            .collect();
        let inputs =
            [Input::Words(&tables), Input::Words(&jobs), Input::Zeros(3 * served.max(1)), Input::Words(&state)];
        let (words, stamp) = self.wait(self.submit(Shader::Sites, &inputs, &steps, jobs.len() / 8)?)?;
        let mut rest = &words[..];
        let mut read = |table: &Table, kick: &mut Kick| {
            let (state, open);
            (state, rest) = rest.split_at(HEADER + 2 * kick.open.len());
            open = &state[HEADER..HEADER + kick.open.len()];
            Fault::unless_complete(state[0] == stamp && open.iter().all(|&site| (site as usize) < table.sites))?;
            kick.open.copy_from_slice(open);
            Ok(f32::from_bits(state[1]))
        };
        let costs = regions.iter_mut().zip(loaded).map(|((table, kicks), loaded)| {
            loaded.then(|| kicks.iter_mut().map(|kick| read(table, kick)).collect()).transpose()
        });
        costs.collect()
    }
}
