//! The host side of `stems.wgsl`.

use bytemuck::cast_slice;

use super::{Fault, Gpu, Input, MAX_TURNS, MAX_WORDS, Shader, THREADS};
use crate::kernel::interchange::Table;

impl Gpu {
    /// For each stem of open sites, the lowest cost with one more of `closed`, from the given place in that list on.
    /// `None` if the table is too large for the shader.
    pub fn finish_stems(
        &self,
        table: &Table,
        closed: &[u32],
        stems: &[(&[u32], Option<usize>)],
    ) -> Result<Option<Vec<f32>>, Fault> {
        let (clients, open) = (table.clients(), stems.iter().map(|stem| stem.0.len()).max().unwrap_or(0));
        let turns = clients.div_ceil(THREADS) * (open + 2) + (closed.len() + 1).div_ceil(THREADS) * (clients + 2);
        if turns > MAX_TURNS || table.costs.len().max(stems.len() * clients.max(open + 1) + closed.len()) > MAX_WORDS {
            return Ok(None);
        }
        let (mut lists, mut jobs) = (closed.to_vec(), Vec::new());
        for (open, last_from) in stems {
            jobs.extend([lists.len() as u32, open.len() as u32, last_from.map_or(u32::MAX, |from| from as u32)]);
            lists.extend_from_slice(open);
        }
        let params = [clients, table.width, closed.len(), 0, 0, 0, 0].map(|value| value as u32);
        let (paid, results) = (Input::Zeros(stems.len() * clients), Input::Zeros(2 * stems.len()));
        let inputs = [Input::Words(cast_slice(&table.costs)), Input::Words(&jobs), Input::Words(&lists), paid, results];
        let (words, stamp) = self.wait(self.submit(Shader::Stems, &inputs, &[params], stems.len())?)?;
        let terms = |last_from: Option<usize>| (clients * last_from.map_or(1, |from| closed.len() - from)) as u32;
        Fault::unless_complete(
            words.chunks(2).zip(stems).all(|(result, stem)| result[1] == stamp.wrapping_add(terms(stem.1))),
        )?;
        Ok(Some(words.chunks(2).map(|result| f32::from_bits(result[0])).collect()))
    }
}

#[cfg(all(test, feature = "gpu"))]
mod tests {
    use crate::kernel::interchange::twin;

    #[test]
    fn shader_matches_its_scalar_twin() {
        let Some(gpu) = crate::gpu::for_test() else { return };
        let ((table, _), closed) = (twin::random(6, 300, 310), (3..310).collect::<Vec<u32>>());
        let stems: [(&[u32], _); 4] = [(&[0, 1, 2], None), (&[0, 2], Some(0)), (&[1, 7], Some(290)), (&[], Some(5))];
        for ((open, from), lowest) in stems.iter().zip(gpu.finish_stems(&table, &closed, &stems).unwrap().unwrap()) {
            let finished = |from| {
                closed[from..]
                    .iter()
                    .map(|&last| twin::cost(&table, &[open, &[last][..]].concat()))
                    .fold(f64::MAX, f64::min)
            };
            let truth = from.map_or_else(|| twin::cost(&table, open), finished);
            assert!((f64::from(lowest) - truth).abs() < 1e-5, "{lowest} against {truth}");
        }
    }
}
