//! Exact labels with the help of a GPU.

use rayon::prelude::*;

use super::label_all;
use crate::gpu::{Fault, Gpu};
use crate::kernel::{Frame, squared_distance};
use crate::problem::{Points, with_rows};

/// The same result as [`label_all`]. The shader ranks the centers in `f32`, and the CPU settles what that leaves in doubt.
pub(crate) fn label_on(gpu: &Gpu, points: &Points, centers: &[f64]) -> Result<(Vec<u32>, Vec<f64>), Fault> {
    let dim = points.dim();
    let frame = Frame::around(centers.chunks(dim));
    let (rows, local_centers) = (frame.narrow(points), frame.narrow(&Points::of_centers(centers, dim)));
    let Some(rankings) = gpu.rank(&rows, &local_centers, dim)? else { return Ok(label_all(points, centers)) };
    // Rounding moves a distance by a share of itself, and by a share of the row's distance from the origin.
    let rounding = (dim + 8) as f32 * f32::EPSILON;
    let is_sure = |row: usize| {
        let length = rows[row * dim..][..dim].iter().map(|value| value * value).sum::<f32>().sqrt();
        let (best, second) = (rankings[row].best.sqrt(), rankings[row].second.sqrt());
        length < 1e9 && second * (1.0 - rounding) - best > 4.0 * f32::EPSILON * length + 1e-15
    };
    let doubtful: Vec<u32> = (0..points.rows() as u32).into_par_iter().filter(|&row| !is_sure(row as usize)).collect();
    let mut labels: Vec<u32> = rankings.iter().map(|ranking| ranking.label).collect();
    doubtful
        .iter()
        .zip(label_all(&points.select(&doubtful), centers).0)
        .for_each(|(&row, label)| labels[row as usize] = label);
    let center = |label: u32| &centers[label as usize * dim..][..dim];
    let squared = with_rows!(points, values => values.par_chunks(dim).zip(&labels).map(|(row, &label)| squared_distance(row, center(label))).collect());
    Ok((labels, squared))
}
