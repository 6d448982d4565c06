//! Searches among a fixed set of rows: a kd-tree in few dimensions, a scan in many.

use std::num::NonZero;

use kiddo::{ImmutableKdTree, SquaredEuclidean};
use rayon::prelude::*;

use super::cells::Cells;
use super::cutter::Limit;
use crate::backend::{Block, Devices, MAX_PLACES};
use crate::numeric::{squared_distance, vectorized};
use crate::rows::{Frame, Reader, Rows, with_reader};
use crate::runner::Monitor;
use crate::tuning;

/// Centers whose neighbors are ranked on one packing of the candidates.
const BLOCK_CENTERS: usize = 512;

/// Rows of fewer coordinates are padded with zeros, so that two tree types serve all.
enum Tree {
    Plane(ImmutableKdTree<f64, 2>),
    Space(ImmutableKdTree<f64, 4>),
}

pub(crate) struct Index<'a> {
    rows: Rows<'a>,
    tree: Option<Tree>,
    monitor: &'a Monitor<'a>,
}

fn padded<const K: usize>(row: &[f64]) -> [f64; K] {
    std::array::from_fn(|axis| row.get(axis).copied().unwrap_or(0.0))
}

fn plant<const K: usize>(rows: &Rows) -> Option<ImmutableKdTree<f64, K>> {
    let rows: Vec<[f64; K]> = rows.to_f64().chunks(rows.dim()).map(padded).collect();
    ImmutableKdTree::new_from_slice(&rows).ok()
}

/// Runs a query on either tree, giving `(squared distance, row)` pairs.
macro_rules! ask {
    ($tree:expr, $at:expr, $($query:tt)*) => {
        match $tree {
            Tree::Plane(tree) => {
                let hits = tree.query(&padded($at))$($query)*.execute();
                hits.into_iter().map(|hit| (hit.distance, hit.item)).collect()
            }
            Tree::Space(tree) => {
                let hits = tree.query(&padded($at))$($query)*.execute();
                hits.into_iter().map(|hit| (hit.distance, hit.item)).collect()
            }
        }
    };
}

impl<'a> Index<'a> {
    pub fn new(rows: Rows<'a>, monitor: &'a Monitor<'a>) -> Self {
        let tree = match rows.dim() {
            _ if rows.len() < tuning::TREE_LEAST_POINTS => None,
            ..=2 => plant(&rows).map(Tree::Plane),
            3..=4 => plant(&rows).map(Tree::Space),
            _ => None,
        };
        Self { rows, tree, monitor }
    }

    /// The `count` nearest rows as `(squared distance, row)`, nearest first.
    pub fn nearest(&self, at: &[f64], count: usize) -> Vec<(f64, u32)> {
        self.nearest_within(at, count, f64::INFINITY)
    }

    /// The same, among the rows within `radius`.
    pub fn nearest_within(&self, at: &[f64], count: usize, radius: f64) -> Vec<(f64, u32)> {
        let squared = radius * radius;
        let mut found: Vec<_> = match (&self.tree, NonZero::new(count)) {
            (Some(tree), _) if squared.is_finite() => {
                ask!(tree, at, .within::<SquaredEuclidean<f64>>(squared).unsorted())
            }
            (Some(tree), Some(count)) if count.get() < self.rows.len() / tuning::TREE_POINTS_PER_HIT => {
                ask!(tree, at, .nearest_n::<SquaredEuclidean<f64>>(count))
            }
            _ => self.scan(at).into_iter().filter(|hit| hit.0 <= squared).collect(),
        };
        let order = |&(squared, row): &(f64, u32)| u128::from(squared.to_bits()) << 32 | u128::from(row);
        if count < found.len() {
            found.select_nth_unstable_by_key(count, order);
            found.truncate(count);
        }
        found.sort_unstable_by_key(order);
        found
    }

    fn scan(&self, at: &[f64]) -> Vec<(f64, u32)> {
        let mut found = vec![(0.0, 0); self.rows.len()];
        self.monitor.meter.count(found.len() * at.len());
        with_reader!(self.rows, mut reader => vectorized(#[inline(always)] || {
            for (hit, row) in found.iter_mut().zip(0..) {
                *hit = (squared_distance(reader.row::<0>(row), at), row);
            }
        }));
        found
    }
}

/// For each center, up to `count` others near it, nearest first. Lists stay empty once the monitor stops the work.
pub(crate) fn neighbor_lists(centers: &[f64], dim: usize, count: usize, devices: &Devices) -> Vec<Vec<u32>> {
    let (rows, monitor) = (Rows::new(centers, dim), devices.monitor());
    let index = Index::new(rows.view(), monitor);
    let others =
        |own: u32, near: &mut dyn Iterator<Item = u32>| near.filter(|&other| other != own).take(count).collect();
    if index.tree.is_some() || rows.len() <= tuning::EXACT_NEIGHBORS_CENTERS {
        let list =
            |(own, center)| others(own as u32, &mut index.nearest(center, count + 1).into_iter().map(|hit| hit.1));
        return centers.par_chunks(dim).enumerate().with_min_len(count).map(list).collect();
    }
    let all: Vec<u32> = (0..rows.len() as u32).collect();
    let cells = (rows.len() > tuning::GROUPED_NEIGHBORS_CENTERS)
        .then(|| Cells::new(&rows, Limit::count(rows.len() / tuning::NEIGHBOR_GROUP, 2.0), monitor));
    // Each group of centers, with the candidates for their lists.
    let groups: Vec<(&[u32], Vec<u32>)> = match &cells {
        None => vec![(&all, all.clone())],
        Some(cells) => (0..)
            .zip(neighbor_lists(&cells.means.to_f64(), dim, count.max(tuning::NEIGHBORS.1), devices))
            .map(|(own, near)| {
                let candidates = std::iter::once(own).chain(near).flat_map(|cell| cells.members(cell as usize));
                (cells.members(own as usize), candidates.copied().collect())
            })
            .collect(),
    };
    // These lists only steer the search, so f32 is precise enough.
    let (frame, mut lists) = (Frame::around(centers.chunks(dim)), vec![Vec::new(); rows.len()]);
    let parts: Vec<(&[u32], &[u32])> =
        groups.iter().flat_map(|(group, near)| group.chunks(BLOCK_CENTERS).map(|part| (part, &near[..]))).collect();
    let work: usize = parts.iter().map(|(members, near)| members.len() * near.len() * dim).sum();
    let devices = if work < tuning::GPU_NEIGHBORS_LEAST_WORK { &Devices::cpu(monitor) } else { devices };
    let at_once = if devices.uses_gpu() { parts.len() } else { 2 * rayon::current_num_threads() };
    for batch in parts.chunks(at_once).take_while(|_| !monitor.must_stop()) {
        let (blocks, near): (Vec<_>, Vec<_>) =
            batch.iter().map(|&(members, near)| (Block { members, frame: frame.clone() }, near)).unzip();
        let rankings = devices.nearest(&rows, &blocks, &rows, &near, MAX_PLACES.min(count + 1));
        for ((members, near), ranking) in batch.iter().zip(rankings) {
            for (at, &own) in members.iter().enumerate() {
                lists[own as usize] = others(own, &mut ranking.of_row(at).iter().map(|hit| near[hit.1 as usize]));
            }
        }
    }
    lists
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_from_groups_hold_nearly_all_true_neighbors() {
        let (mut rng, monitor, dim) = (fastrand::Rng::with_seed(1), Monitor::silent(), 6);
        let centers: Vec<f64> = (0..(tuning::GROUPED_NEIGHBORS_CENTERS + 1) * dim).map(|_| rng.f64()).collect();
        let lists = neighbor_lists(&centers, dim, 10, &Devices::cpu(&monitor));
        let index = Index::new(Rows::new(&centers[..], dim), &monitor);
        let found = |own: usize| {
            assert!(lists[own].len() == 10 && !lists[own].contains(&(own as u32)));
            index.nearest(&centers[own * dim..][..dim], 11).iter().filter(|hit| lists[own].contains(&hit.1)).count()
        };
        let recalled: usize = (0..500).map(found).sum();
        assert!(recalled > 4800, "{recalled} of 5000");
    }
}
