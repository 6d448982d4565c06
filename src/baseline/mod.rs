//! The usual k-means algorithms, on the same kernels as the swap search, for comparison.

mod seeding;

use fastrand::Rng;
use rayon::prelude::*;

use crate::geometry::{Members, group_by_label, label_all};
use crate::kernel::squared_distance;
use crate::problem::{Loss, Monitor, Points, Stage, Stopped};

/// The same limits as scikit-learn's: a number of steps, and the centers' shift as a share of the mean variance.
const MAX_STEPS: usize = 300;
const TOLERANCE: f64 = 1e-4;

/// How Lloyd's algorithm starts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Baseline {
    /// From k rows drawn at random.
    Lloyd,
    /// From greedy k-means++, which keeps the best of 2 + ln k draws for each center.
    KMeansPlusPlus,
}

/// The centers where Lloyd's algorithm stops, for rows of positive weight.
pub(crate) fn solve(points: &Points, method: Baseline, k: usize, seed: u64, monitor: &Monitor) -> (Vec<f64>, Stopped) {
    let (dim, k, rng) = (points.dim(), k.min(points.rows()), &mut Rng::with_seed(seed));
    let rows = match method {
        Baseline::Lloyd => seeding::random(points, k, rng),
        Baseline::KMeansPlusPlus => seeding::greedy(points, k, rng, monitor),
    };
    let mut centers = points.select(&rows).to_f64();
    let members = |rows| Members { points, rows, loss: Loss::flat(2.0) };
    let all: Vec<u32> = (0..points.rows() as u32).collect();
    let variance = members(&all).optimize(&mut vec![0.0; dim], 0.0) / (members(&all).mass() * dim as f64);
    for step in 0..MAX_STEPS {
        if let Some(stopped) = monitor.report(Stage::Search, step as f64 / MAX_STEPS as f64) {
            return (centers, stopped);
        }
        let (mut labels, mut squared) = label_all(points, &centers);
        let mut used = vec![false; rows.len()];
        labels.iter().for_each(|&label| used[label as usize] = true);
        for idle in (0..rows.len()).filter(|&label| !used[label]) {
            let farthest =
                (0..squared.len()).fold(0, |best, row| if squared[row] > squared[best] { row } else { best });
            if std::mem::take(&mut squared[farthest]) > 0.0 {
                labels[farthest] = idle as u32;
            }
        }
        let before = centers.clone();
        let clusters =
            centers.par_chunks_mut(dim).zip(group_by_label(&labels, rows.len())).filter(|(_, rows)| !rows.is_empty());
        clusters.for_each(|(center, rows)| Members { points, rows: &rows, loss: Loss::flat(2.0) }.mean(center));
        if squared_distance(&before, &centers) <= TOLERANCE * variance {
            break;
        }
    }
    (centers, Stopped::Converged)
}
