//! Searches among a fixed set of points: a kd-tree in few dimensions, a scan in many.

use std::num::NonZero;

use kiddo::{ImmutableKdTree, SquaredEuclidean};
use rayon::prelude::*;

use crate::kernel::{Frame, Keys, Panel, Probes, rank, squared_distance, vectorized};
use crate::problem::{Points, with_rows};

/// Rows of fewer coordinates are padded with zeros, so that two tree types serve all.
enum Tree {
    Plane(ImmutableKdTree<f64, 2>),
    Space(ImmutableKdTree<f64, 4>),
}

pub(crate) struct Index<'a> {
    points: Points<'a>,
    tree: Option<Tree>,
}

fn padded<const K: usize>(row: &[f64]) -> [f64; K] {
    std::array::from_fn(|axis| row.get(axis).copied().unwrap_or(0.0))
}

fn plant<const K: usize>(points: &Points) -> Option<ImmutableKdTree<f64, K>> {
    let rows: Vec<[f64; K]> = points.to_f64().chunks(points.dim()).map(padded).collect();
    ImmutableKdTree::new_from_slice(&rows).ok()
}

/// Runs a query on either tree, giving `(squared distance, row)` pairs.
macro_rules! ask {
    ($tree:expr, $at:expr, $($query:tt)*) => {
        match $tree {
            Tree::Plane(tree) => tree.query(&padded($at))$($query)*.execute().into_iter().map(|hit| (hit.distance, hit.item)).collect(),
            Tree::Space(tree) => tree.query(&padded($at))$($query)*.execute().into_iter().map(|hit| (hit.distance, hit.item)).collect(),
        }
    };
}

impl<'a> Index<'a> {
    pub fn new(points: Points<'a>) -> Self {
        let tree = match points.dim() {
            _ if points.rows() < 64 => None,
            ..=2 => plant(&points).map(Tree::Plane),
            3..=4 => plant(&points).map(Tree::Space),
            _ => None,
        };
        Self { points, tree }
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
            (Some(tree), Some(count)) if count.get() < self.points.rows() / 16 => {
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
        let mut found = vec![(0.0, 0); self.points.rows()];
        with_rows!(self.points, rows => vectorized(#[inline(always)] || {
            for (index, (hit, row)) in found.iter_mut().zip(rows.chunks_exact(at.len())).enumerate() {
                *hit = (squared_distance(row, at), index as u32);
            }
        }));
        found
    }
}

/// For each center, up to `count` others near it, nearest first.
pub(crate) fn neighbor_lists(centers: &[f64], dim: usize, count: usize) -> Vec<Vec<u32>> {
    const PLACES: usize = 25;
    let points = Points::of_centers(centers, dim);
    let index = Index::new(Points::of_centers(centers, dim));
    let others = |own: usize, near: &mut dyn Iterator<Item = u32>| {
        near.filter(|&other| other as usize != own).take(count).collect()
    };
    if index.tree.is_some() || points.rows() <= 128 || count >= PLACES {
        let list = |(own, center)| others(own, &mut index.nearest(center, count + 1).into_iter().map(|hit| hit.1));
        return centers.par_chunks(dim).enumerate().with_min_len(16).map(list).collect();
    }
    // These lists only steer the search, so the f32 kernel is precise enough.
    let (frame, mut probes) = (Frame::around(centers.chunks(dim)), Probes::default());
    centers.chunks(dim).for_each(|center| probes.push(frame.local(center)));
    let all: Vec<u32> = (0..points.rows() as u32).collect();
    let block_lists = |block: &[u32]| {
        let (mut panel, mut ranked) = (Panel::default(), Vec::new());
        panel.pack(&points, block, &frame);
        rank::<PLACES>(&panel, &probes, &mut Keys::default(), &mut ranked);
        let lists =
            block.iter().zip(ranked).map(|(&own, list)| others(own as usize, &mut list.into_iter().map(|hit| hit.1)));
        lists.collect::<Vec<_>>()
    };
    all.par_chunks(64).flat_map_iter(block_lists).collect()
}
