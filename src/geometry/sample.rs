//! A weighted sample that stands for very many rows (a coreset).

use fastrand::Rng;
use rayon::prelude::*;

use super::{Cells, Limit, label_all};
use crate::problem::{Loss, Points};

/// The rows, for each center, from which the pilot solution is made.
const PILOT_ROWS: usize = 32;
/// Rows that share a generator.
const CHUNK: usize = 1 << 14;
const MAX_ROUNDS: usize = 8;

/// About `size` rows, on which any `k` centers cost about what they do on all.
///
/// A row's chance follows its share of the cost of a rough solution, and its share of its cluster there, so that
/// outliers and small groups are kept. Its weight makes up for that chance.
pub(crate) fn sample(points: &Points, k: usize, size: usize, loss: Loss, seed: u64) -> Points<'static> {
    let rng = &mut Rng::with_seed(seed);
    let drawn: Vec<u32> = (0..PILOT_ROWS * k).map(|_| rng.usize(..points.rows()) as u32).collect();
    let pilot = Cells::new(&points.select(&drawn), Limit::count(k, loss.power)).means;
    let (labels, mut costs) = label_all(points, &pilot.to_f64());
    costs.par_iter_mut().enumerate().for_each(|(row, cost)| *cost = points.weight(row) * loss.of_squared(*cost));
    let by_cost = fair_shares(costs.iter().map(|&cost| (0, cost)), 1, 0.75 * size as f64)[0];
    let members = labels.iter().enumerate().map(|(row, &label)| (label as usize, points.weight(row)));
    let by_weight = fair_shares(members, pilot.rows(), 0.25 * (size / pilot.rows()) as f64);
    let chance = |row: usize| (costs[row] / by_cost + points.weight(row) / by_weight[labels[row] as usize]).min(1.0);
    let generators: Vec<Rng> = (0..points.rows().div_ceil(CHUNK)).map(|_| rng.fork()).collect();
    let draw = |(chunk, mut rng): (usize, Rng)| {
        let rows = chunk * CHUNK..points.rows().min((chunk + 1) * CHUNK);
        rows.filter(move |&row| rng.f64() < chance(row)).map(|row| (row as u32, points.weight(row) / chance(row)))
    };
    let (kept, weights): (Vec<u32>, Vec<f64>) = generators.into_par_iter().enumerate().flat_map_iter(draw).unzip();
    points.select(&kept).reweighted(Some(weights))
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

    fn cost(points: &Points, centers: &[f64]) -> f64 {
        let to = |row: &[f64], center: &[f64]| row.iter().zip(center).map(|(a, b)| (a - b) * (a - b)).sum::<f64>();
        let nearest = |row: Vec<f64>| centers.chunks(2).map(|center| to(&row, center)).fold(f64::INFINITY, f64::min);
        (0..points.rows()).map(|row| points.weight(row) * nearest(points.row(row))).sum()
    }

    #[test]
    fn centers_cost_about_the_same_on_the_sample_despite_a_far_and_a_heavy_row() {
        let rng = &mut Rng::with_seed(1);
        let special = [1e9, 1e9, 0.3, 0.3];
        let values: Vec<f64> = special.into_iter().chain((4..200_000).map(|_| rng.f64())).collect();
        let weights: Vec<f64> = (0..100_000).map(|row| if row == 1 { 1e15 } else { 0.5 + rng.f64() }).collect();
        let points = Points::new(&values, 2).unwrap().with_weights(weights).unwrap();
        let drawn = sample(&points, 4, 8000, Loss::flat(2.0), 0);
        assert!((7000..9000).contains(&drawn.rows()), "{} rows", drawn.rows());
        for skipped in [0, 2, 4] {
            let centers: Vec<f64> = special[skipped..].iter().copied().chain((0..4).map(|_| rng.f64())).collect();
            assert!((cost(&drawn, &centers) / cost(&points, &centers) - 1.0).abs() < 0.05, "without {skipped}");
        }
    }
}
