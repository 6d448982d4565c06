//! A weighted sample that stands for very many rows (a coreset).

use fastrand::Rng;

use super::bisect::{Limit, cut_cells};
use crate::backend::{Assignment, Devices, try_label};
use crate::numeric::parallel;
use crate::objective::Loss;
use crate::rows::Rows;

tuned! {
    /// Drawing a coreset.
    CORESET: CoresetTuning;
    /// Rows for each center from which the rough solution that guides it is made.
    pilot_rows_per_center: usize = 32,
    /// Share of it that is drawn by cost, which keeps outliers. The rest is drawn by cluster, for small groups.
    cost_share: f64 = 0.75,
}

/// Rows that share a generator.
const CHUNK: usize = 1 << 14;
const MAX_ROUNDS: usize = 8;

/// About `size` rows, on which any `k` centers cost about what they do on all.
///
/// A row's chance follows its share of the cost of a rough solution, and its share of its cluster there, so that
/// outliers and small groups are kept. Its weight makes up for that chance.
/// The result is a view. If the monitor stops the work, the rows are evenly spaced instead.
pub(crate) fn sample<'a>(rows: &'a Rows, k: usize, size: usize, loss: Loss, seed: u64, devices: &Devices) -> Rows<'a> {
    let rng = &mut Rng::with_seed(seed);
    let drawn: Vec<u32> = (0..CORESET.pilot_rows_per_center * k).map(|_| rng.usize(..rows.len()) as u32).collect();
    let pilot = cut_cells(&rows.choose(&drawn).decoded(), Limit::count(k, loss.power()), devices).means;
    let Some(nearest) = try_label(rows, &pilot.to_f64(), devices) else { return rows.evenly_spaced(size) };
    let Assignment { labels, costs } = Assignment::charged(rows, nearest, loss);
    let by_cost = fair_shares(costs.iter().map(|&cost| (0, cost)), 1, CORESET.cost_share * size as f64)[0];
    let members = labels.iter().enumerate().map(|(row, &label)| (label as usize, rows.weight(row)));
    let by_weight = fair_shares(members, pilot.len(), (1.0 - CORESET.cost_share) * (size / pilot.len()) as f64);
    let chance = |row: usize| (costs[row] / by_cost + rows.weight(row) / by_weight[labels[row] as usize]).min(1.0);
    let generators: Vec<Rng> = (0..rows.len().div_ceil(CHUNK)).map(|_| rng.fork()).collect();
    let draw = |(chunk, mut rng): (usize, Rng)| {
        let chunk = chunk * CHUNK..rows.len().min((chunk + 1) * CHUNK);
        let drawn = chunk.filter(|&row| rng.f64() < chance(row));
        Vec::from_iter(drawn.map(|row| (row as u32, rows.weight(row) / chance(row))))
    };
    let (kept, weights): (Vec<u32>, Vec<f64>) =
        parallel::flat_map(generators.into_iter().enumerate(), draw).into_iter().unzip();
    rows.choose(&kept).with_weights(weights)
}

/// For each group, the amount that earns one of its `places`. An amount above it can fill only one, so it is left out
/// of the sum: else one far or heavy row would take the places of all the others.
fn fair_shares(amounts: impl Iterator<Item = (usize, f64)> + Clone, groups: usize, places: f64) -> Vec<f64> {
    let mut shares = vec![f64::INFINITY; groups];
    for _ in 0..MAX_ROUNDS {
        let (mut sums, mut largest) = (vec![0.0; groups], vec![0.0f64; groups]);
        for (group, amount) in amounts.clone().filter(|&(group, amount)| amount <= shares[group]) {
            sums[group] += amount;
            largest[group] = largest[group].max(amount);
        }
        let next: Vec<f64> = sums.iter().map(|sum| (sum / places).max(f64::MIN_POSITIVE)).collect();
        let settled = (0..groups).all(|group| largest[group] <= next[group] || next[group] > 0.5 * shares[group]);
        shares = next;
        if settled {
            break;
        }
    }
    shares
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cost(rows: &Rows, centers: &[f64]) -> f64 {
        let to = |row: &[f64], center: &[f64]| row.iter().zip(center).map(|(a, b)| (a - b) * (a - b)).sum::<f64>();
        let nearest = |row: Vec<f64>| centers.chunks(2).map(|center| to(&row, center)).fold(f64::INFINITY, f64::min);
        (0..rows.len()).map(|row| rows.weight(row) * nearest(rows.row(row))).sum()
    }

    #[test]
    fn centers_cost_about_the_same_on_the_sample_despite_a_far_and_a_heavy_row() {
        let rng = &mut Rng::with_seed(1);
        let special = [1e9, 1e9, 0.3, 0.3];
        let values: Vec<f64> = special.into_iter().chain((4..200_000).map(|_| rng.f64())).collect();
        let weights: Vec<f64> = (0..100_000).map(|row| if row == 1 { 1e15 } else { 0.5 + rng.f64() }).collect();
        let (rows, monitor) = (Rows::new(values, 2).with_weights(weights), crate::runner::Monitor::silent());
        let drawn = sample(&rows, 4, 8000, Loss::flat(2.0), 0, &Devices::local(&monitor));
        assert!((7000..9000).contains(&drawn.len()), "{} rows", drawn.len());
        for skipped in [0, 2, 4] {
            let centers: Vec<f64> = special[skipped..].iter().copied().chain((0..4).map(|_| rng.f64())).collect();
            assert!((cost(&drawn, &centers) / cost(&rows, &centers) - 1.0).abs() < 0.05, "without {skipped}");
        }
    }
}
