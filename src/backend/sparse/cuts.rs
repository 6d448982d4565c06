//! The principal direction of a group of sparse rows.

use fastrand::Rng;

use crate::geometry::SPLITS;
use crate::numeric::{Aligned, dot_f32};
use crate::rows::SparseOffsets;
use crate::runner::Monitor;

/// Values of a dense direction that are measured and cleared in the time that one scattered value takes.
const SWEPT_LINES_PER_NONZERO: usize = 6;

/// How far each member lies from the mean along the principal direction, which is found roughly on a sample.
/// `direction` is working memory, which holds only zeros between calls.
pub(crate) fn along_principal_direction(
    offsets: &SparseOffsets,
    members: &[u32],
    direction: &mut Aligned,
    rng: &mut Rng,
    monitor: &Monitor,
) -> Vec<(f32, u32)> {
    // The direction starts between two rows that differ, so that it separates at least those.
    let (one, turn) = (members[rng.usize(..members.len())], rng.usize(..members.len()));
    let mut others = members[turn..].iter().chain(&members[..turn]);
    let Some(&other) = others.find(|&&other| offsets.row(other) != offsets.row(one)) else { return Vec::new() };
    let spaced = members.iter().step_by(members.len().div_ceil(SPLITS.sparse_sample_rows));
    let sample =
        Vec::from_iter([one, other].into_iter().chain(spaced.copied().filter(|&row| row != one && row != other)));
    let mut parts = vec![(1.0, one), (-1.0, other)];
    direction.resize(offsets.lines);
    for _ in 0..SPLITS.iterations {
        parts = project(offsets, &parts, &sample, direction, monitor);
        let largest = parts
            .iter()
            .map(|&(along, row)| offsets.rows.weight(row as usize) * f64::from(along.abs()))
            .fold(0.0, f64::max);
        parts.iter_mut().for_each(|(along, row)| {
            *along = (offsets.rows.weight(*row as usize) * f64::from(*along) / largest) as f32
        });
    }
    project(offsets, &parts, members, direction, monitor)
}

/// How far each of some rows lies from their mean, along the sum of these multiples of rows.
fn project(
    offsets: &SparseOffsets,
    parts: &[(f32, u32)],
    rows: &[u32],
    direction: &mut [f32],
    monitor: &Monitor,
) -> Vec<(f32, u32)> {
    let mut work = 0;
    for &(factor, row) in parts {
        offsets.row(row).iter().for_each(|&(line, value)| direction[line as usize] += factor * value);
        work += offsets.row(row).len();
    }
    let is_crowded = direction.len() < SWEPT_LINES_PER_NONZERO * work;
    let mut product = |row: u32| {
        let (quads, rest) = offsets.row(row).as_chunks::<4>();
        let term = |(line, value): (u32, f32)| value * direction[line as usize];
        work += offsets.row(row).len();
        let sums = quads.iter().fold([0.0; 4], |sums, entries| std::array::from_fn(|at| sums[at] + term(entries[at])));
        sums.into_iter().chain(rest.iter().copied().map(term)).sum::<f32>()
    };
    let mut along = Vec::from_iter(rows.iter().map(|&row| (product(row), row)));
    let squared = if is_crowded {
        let squared = vectorized!(dot_f32(direction, direction));
        direction.fill(0.0);
        f64::from(squared)
    } else {
        let lines = parts.iter().flat_map(|&(_, row)| offsets.row(row));
        lines.map(|&(line, _)| f64::from(std::mem::take(&mut direction[line as usize])).powi(2)).sum()
    };
    monitor.meter.count(work);
    let weight = |row: u32| offsets.rows.weight(row as usize);
    let mass: f64 = rows.iter().map(|&row| weight(row)).sum();
    let mean: f64 = along.iter().map(|&(along, row)| weight(row) / mass * f64::from(along)).sum();
    along.iter_mut().for_each(|(along, _)| *along = ((f64::from(*along) - mean) / squared.sqrt()) as f32);
    along
}
