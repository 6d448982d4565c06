//! The host side of `assign.wgsl`.

use bytemuck::{Pod, Zeroable, cast_slice, cast_vec};

use super::{Fault, Gpu, Input, MAX_TURNS, MAX_WORDS, Params, Shader};

const TILE: usize = 64;
const STRIP: usize = 16;
/// Multiply-adds in one submission: tens of milliseconds on a small card.
const MAX_WORK: usize = 1 << 33;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct TwoNearest {
    pub best: f32,
    pub second: f32,
    pub label: u32,
    progress: u32,
}

impl Gpu {
    /// Each row's nearest center in `f32`.
    pub fn rank(&self, rows: &[f32], centers: &[f32], dim: usize) -> Result<Vec<TwoNearest>, Fault> {
        let (k, tiles) = (centers.len() / dim, MAX_TURNS / (dim + 2 * dim.div_ceil(STRIP) + 4));
        Fault::unless_within_limits(tiles > 0 && centers.len() <= MAX_WORDS)?;
        let resident = self.upload(cast_slice(centers))?;
        let chunk = (MAX_WORK / centers.len()).min(MAX_WORDS / 4 / dim).clamp(TILE, 1 << 20);
        let submit = |rows: &[f32]| {
            let count = rows.len() / dim;
            let params =
                |first: usize| [count, dim, first, k.min(first + tiles * TILE), 0, 0, 0].map(|value| value as u32);
            let dispatches: Vec<Params> = (0..k).step_by(tiles * TILE).map(params).collect();
            let inputs = [Input::Words(cast_slice(rows)), Input::Resident(&resident), Input::Zeros(4 * count)];
            self.submit(Shader::Assign, &inputs, &dispatches, count.div_ceil(TILE))
        };
        let visits = (k.div_ceil(TILE) * dim + k.div_ceil(tiles * TILE) * STRIP) as u32;
        let (mut rankings, mut chunks) = (Vec::new(), rows.chunks(chunk * dim).map(submit));
        // The next chunk is uploaded while this one runs.
        let mut running = chunks.next();
        while let Some(pending) = std::mem::replace(&mut running, chunks.next()) {
            let (words, stamp) = self.wait(pending?)?;
            let part: Vec<TwoNearest> = cast_vec(words);
            Fault::unless_complete(
                part.iter().all(|row| row.progress == stamp.wrapping_add(visits) && (row.label as usize) < k),
            )?;
            rankings.extend(part);
        }
        Ok(rankings)
    }
}

#[cfg(all(test, feature = "gpu"))]
mod tests {
    #[test]
    fn shader_matches_its_scalar_twin() {
        let Some(gpu) = crate::backend::for_test() else { return };
        let mut rng = fastrand::Rng::with_seed(1);
        // The last case needs several dispatches to stay within the limit on loops.
        for (n, k, dim) in [(1, 1, 1), (333, 70, 2), (130, 3, 37), (5, 4100, 1000)] {
            let mut draw = |rows: usize| (0..rows * dim).map(|_| rng.f32()).collect::<Vec<_>>();
            let (rows, centers) = (draw(n), draw(k));
            let rankings = gpu.rank(&rows, &centers, dim).unwrap();
            assert_eq!(rankings.len(), n);
            for (row, ranking) in rows.chunks(dim).zip(rankings) {
                let squared =
                    |center: &[f32]| row.iter().zip(center).map(|(a, b)| f64::from(a - b).powi(2)).sum::<f64>();
                let mut twin: Vec<f64> = centers.chunks(dim).map(squared).collect();
                let labelled = twin[ranking.label as usize];
                twin.sort_by(f64::total_cmp);
                let found = [labelled, ranking.best.into(), ranking.second.into()];
                for (found, truth) in found.into_iter().zip([twin[0]].iter().chain(&twin)) {
                    assert!((found - truth).abs() <= 1e-5 * truth, "{found} against {truth} for k={k}, d={dim}");
                }
            }
        }
    }
}
