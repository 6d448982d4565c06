//! Searches among a fixed set of rows: a kd-tree in few dimensions, a scan in many.

use std::num::NonZero;

use kiddo::{ImmutableKdTree, SquaredEuclidean};

use crate::numeric::{keep_least, squared_distance};
use crate::rows::{Reader, Rows, with_reader};
use crate::runner::Monitor;

tuned! {
    /// When a kd-tree pays.
    TREE: TreeTuning;
    /// Points below which a scan beats building one.
    least_points: usize = 64,
    /// Points for each one asked for, below which a scan beats a query.
    points_per_hit: usize = 16,
}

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
            _ if rows.len() < TREE.least_points => None,
            ..=2 => plant(&rows).map(Tree::Plane),
            3..=4 => plant(&rows).map(Tree::Space),
            _ => None,
        };
        Self { rows, tree, monitor }
    }

    pub fn has_tree(&self) -> bool {
        self.tree.is_some()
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
            (Some(tree), Some(count)) if count.get() < self.rows.len() / TREE.points_per_hit => {
                ask!(tree, at, .nearest_n::<SquaredEuclidean<f64>>(count))
            }
            _ => self.scan(at).into_iter().filter(|hit| hit.0 <= squared).collect(),
        };
        let order = |&(squared, row): &(f64, u32)| u128::from(squared.to_bits()) << 32 | u128::from(row);
        keep_least(&mut found, count, order);
        found.sort_unstable_by_key(order);
        found
    }

    fn scan(&self, at: &[f64]) -> Vec<(f64, u32)> {
        let mut found = vec![(0.0, 0); self.rows.len()];
        self.monitor.meter.count(found.len() * at.len());
        with_reader!(self.rows, mut reader => vectorized!({
            for (hit, row) in found.iter_mut().zip(0..) {
                *hit = (squared_distance(reader.row::<0>(row), at), row);
            }
        }));
        found
    }
}
