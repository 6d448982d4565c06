//! The host side of `completions.wgsl`.

use bytemuck::cast_slice;

use super::{Fault, Gpu, Input, MAX_TURNS, MAX_WORDS, Shader, THREADS};
use crate::backend::tables::{PartialSet, Table};

impl Gpu {
    /// The lowest cost among the completions of each partial set.
    pub fn lowest_completions(&self, table: &Table, closed: &[u32], sets: &[PartialSet]) -> Result<Vec<f32>, Fault> {
        let (clients, open) = (table.clients(), sets.iter().map(|set| set.open.len()).max().unwrap_or(0));
        let turns = clients.div_ceil(THREADS) * (open + 2) + (closed.len() + 1).div_ceil(THREADS) * (clients + 2);
        let words = table.costs.len().max(sets.len() * clients.max(open + 1) + closed.len());
        Fault::unless_within_limits(turns <= MAX_TURNS && words <= MAX_WORDS)?;
        let (mut lists, mut jobs) = (closed.to_vec(), Vec::new());
        for PartialSet { open, last_from, .. } in sets {
            jobs.extend([lists.len() as u32, open.len() as u32, last_from.map_or(u32::MAX, |from| from as u32)]);
            lists.extend_from_slice(open);
        }
        let params = [clients, table.width, closed.len(), 0, 0, 0, 0].map(|value| value as u32);
        let (paid, results) = (Input::Zeros(sets.len() * clients), Input::Zeros(2 * sets.len()));
        let inputs = [Input::Words(cast_slice(&table.costs)), Input::Words(&jobs), Input::Words(&lists), paid, results];
        let (words, stamp) = self.wait(self.submit(Shader::Completions, &inputs, &[params], sets.len())?)?;
        let terms = |last_from: Option<usize>| (clients * last_from.map_or(1, |from| closed.len() - from)) as u32;
        Fault::unless_complete(
            words.chunks(2).zip(sets).all(|(result, set)| result[1] == stamp.wrapping_add(terms(set.last_from))),
        )?;
        Ok(words.chunks(2).map(|result| f32::from_bits(result[0])).collect())
    }
}
