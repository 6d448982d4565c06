//! Mean silhouettes (Rousseeuw, 1987) of several partitions of the same rows, which share one pass over all pairs.

use rayon::prelude::*;

use crate::numeric::group_by_label;
use crate::objective::Loss;
use crate::rows::Rows;

/// Rows whose silhouettes are found side by side: four vectors of AVX2, which hide the latency of an addition.
const LANES: usize = 16;
type Lanes = [f64; LANES];

/// The weighted mean silhouette under each list of labels; `None` where there is only one cluster.
///
/// A row's silhouette is (b - a) / max(a, b), where a is its weighted mean distance to the other rows of its cluster
/// and b that to the rows of the nearest other cluster. It is 0 for a row that is alone. All weights must be positive.
pub(crate) fn silhouettes(rows: &Rows, labellings: &[Vec<u32>], loss: Loss) -> Vec<Option<f64>> {
    let partitions: Vec<Partition> = labellings.iter().map(|labels| Partition::new(rows, labels)).collect();
    let values = rows.to_f64();
    let sum_block = |table: &mut Vec<Lanes>, block: usize| {
        let first = block * LANES;
        vectorized!(fill_table(rows, &values, first, loss, table));
        partitions.iter().map(|partition| partition.weighted_sum(rows, first, table)).collect::<Vec<f64>>()
    };
    let blocks = (0..rows.len().div_ceil(LANES)).into_par_iter();
    let sums: Vec<Vec<f64>> = blocks.map_init(|| vec![[0.0; LANES]; rows.len()], sum_block).collect();
    let mean = |(at, Partition { clusters, .. }): (usize, &Partition)| {
        let mass: f64 = clusters.iter().map(|cluster| cluster.mass).sum();
        (clusters.len() > 1).then(|| sums.iter().map(|block| block[at]).sum::<f64>() / mass)
    };
    partitions.iter().enumerate().map(mean).collect()
}

/// Gives each row its weight times its distances to the rows from `first` on. Lanes past the end repeat the last row.
#[inline(always)]
fn fill_table(rows: &Rows, values: &[f64], first: usize, loss: Loss, table: &mut [Lanes]) {
    let (dim, last) = (rows.dim(), rows.len() - 1);
    let column = |axis: usize| std::array::from_fn(|lane| values[(first + lane).min(last) * dim + axis]);
    let columns: Vec<Lanes> = (0..dim).map(column).collect();
    for (row, (entry, point)) in table.iter_mut().zip(values.chunks(dim)).enumerate() {
        let (mut squared, weight) = ([0.0; LANES], rows.weight(row));
        for (column, value) in columns.iter().zip(point) {
            for lane in 0..LANES {
                squared[lane] += (column[lane] - value) * (column[lane] - value);
            }
        }
        // Apart from the arcs, so that the roots vectorize.
        if loss.arcs {
            *entry = squared.map(|squared| weight * loss.distance(squared));
        } else {
            entry.iter_mut().zip(squared).for_each(|(entry, squared)| *entry = weight * squared.sqrt());
        }
    }
}

struct Partition<'a> {
    labels: &'a [u32],
    /// Those that have members.
    clusters: Vec<Cluster>,
}

struct Cluster {
    label: u32,
    members: Vec<u32>,
    mass: f64,
}

impl<'a> Partition<'a> {
    fn new(rows: &Rows, labels: &'a [u32]) -> Self {
        let groups = group_by_label(labels, labels.iter().max().map_or(0, |&last| last as usize + 1));
        let cluster = |(members, label): (Vec<u32>, u32)| {
            let mass = members.iter().map(|&row| rows.weight(row as usize)).sum();
            (!members.is_empty()).then_some(Cluster { label, members, mass })
        };
        Self { labels, clusters: groups.into_iter().zip(0..).filter_map(cluster).collect() }
    }

    /// The sum of weight times silhouette over the rows from `first` on, whose distances are in `table`.
    fn weighted_sum(&self, rows: &Rows, first: usize, table: &[Lanes]) -> f64 {
        let block = first..rows.len().min(first + LANES);
        let (mut inside, mut outside) = ([None; LANES], [f64::INFINITY; LANES]);
        for cluster in &self.clusters {
            let totals = vectorized!(total(table, &cluster.members));
            for (lane, row) in block.clone().enumerate() {
                if self.labels[row] == cluster.label {
                    let others = cluster.mass - rows.weight(row);
                    inside[lane] = (others > 0.0).then(|| totals[lane] / others);
                } else {
                    outside[lane] = outside[lane].min(totals[lane] / cluster.mass);
                }
            }
        }
        let weighted = |(row, (inside, outside)): (usize, (Option<f64>, f64))| {
            let inside = inside.filter(|&inside| inside != outside)?;
            Some(rows.weight(row) * (outside - inside) / inside.max(outside))
        };
        block.zip(inside.into_iter().zip(outside)).filter_map(weighted).sum()
    }
}

#[inline(always)]
fn total(table: &[Lanes], members: &[u32]) -> Lanes {
    let mut totals = [0.0; LANES];
    for &member in members {
        totals.iter_mut().zip(&table[member as usize]).for_each(|(total, distance)| *total += distance);
    }
    totals
}
