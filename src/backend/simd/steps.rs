//! Lloyd steps on the CPU, in which each cluster's rows meet only the centers in its list.

use super::held::{HeldOnCpu, Sums};
use crate::backend::Context;
use crate::backend::blocks::{Block, Query};
use crate::backend::partition::clusters::{Clients, Cluster, Moved};
use crate::numeric::lloyd::{self, Assigned, LLOYD, Steps};
use crate::numeric::squared_distance;
use crate::rows::{Frame, Rows};

/// The most members in one block, so that a large cluster is shared among threads.
const BLOCK_ROWS: usize = 4096;

/// Rough clusters after up to `steps` steps.
pub(in crate::backend) fn lloyd_among_neighbors(
    clients: &Clients,
    clusters: &[Cluster],
    neighbors: &[Vec<u32>],
    steps: usize,
) -> (Vec<Cluster>, Moved) {
    let (Context { devices, monitor, .. }, dim, mut centers) =
        (clients.context, clients.dim(), clients.centers(clusters));
    let (mut blocks, mut lists, center) = (Vec::new(), Vec::new(), |at: u32| &centers[at as usize * dim..][..dim]);
    for (cluster, list) in clusters.iter().zip(neighbors) {
        let mut gaps = list[1..].iter().map(|&other| squared_distance(center(other), center(list[0])));
        let squared_unit = gaps.find(|&gap| gap > 0.0).unwrap_or(1.0);
        for members in cluster.members.chunks(BLOCK_ROWS) {
            blocks.push(Block { members, frame: Frame::new(center(list[0]), squared_unit) });
            lists.push(&list[..]);
        }
    }
    let (groups, moved) = if steps == 1 {
        let (rows, centers) = (clients.rows, &Rows::new(&centers[..], dim));
        let rankings = devices.nearest(Query { rows, blocks: &blocks, centers, lists: &lists, places: 1 });
        regroup(&blocks, &lists, clusters.len(), |block, row| rankings[block].of_row(row)[0].1 as usize)
    } else {
        let held = HeldOnCpu::new(clients.rows, &blocks, monitor);
        let mut rows = HeldRows { held, lists: &lists, centers: &mut centers, fixed: clients.fixed, sums: None };
        lloyd::descend(&mut rows, steps, |assigned, fall| assigned.moved == 0 || fall <= 0.0 || monitor.must_stop());
        let labels = Vec::from_iter((0..blocks.len()).map(|block| rows.held.labels(block)));
        regroup(&blocks, &lists, clusters.len(), |block, row| labels[block][row].into())
    };
    let stepped = centers.chunks(dim).zip(groups).map(|(center, members)| Cluster::rough(center, members));
    (stepped.collect(), Moved { rows: moved, cost: None })
}

/// The members of `k` clusters and the rows that moved, given the position of each row's center in its block's list.
fn regroup(
    blocks: &[Block],
    lists: &[&[u32]],
    k: usize,
    label: impl Fn(usize, usize) -> usize,
) -> (Vec<Vec<u32>>, usize) {
    let mut members: Vec<Vec<u32>> = vec![Vec::new(); k];
    for (block, list) in blocks.iter().zip(lists) {
        // Clusters change little, so few of these grow again.
        let own = &mut members[list[0] as usize];
        own.reserve(block.members.len() + block.members.len() / 8);
    }
    let mut moved = 0;
    for (at, (block, list)) in blocks.iter().zip(lists).enumerate() {
        for (row, &member) in block.members.iter().enumerate() {
            let position = label(at, row);
            moved += usize::from(position != 0);
            // Only a row that overflowed f32 can name a center that is not there.
            members[*list.get(position).unwrap_or(&list[0]) as usize].push(member);
        }
    }
    (members, moved)
}

struct HeldRows<'a> {
    held: HeldOnCpu<'a>,
    lists: &'a [&'a [u32]],
    centers: &'a mut [f64],
    fixed: usize,
    /// Those of the last assignment.
    sums: Option<Sums>,
}

impl Steps for HeldRows<'_> {
    fn assign(&mut self) -> Assigned {
        let sums = self.sums.insert(self.held.sums(self.centers, self.lists));
        Assigned { moved: sums.moved, cost: sums.costs.iter().sum() }
    }

    fn move_centers(&mut self, overshoot: bool) {
        let Some(Sums { pulls, masses, .. }) = self.sums.take() else { return };
        let (dim, step) = (pulls.len() / masses.len(), if overshoot { LLOYD.relaxation } else { 1.0 });
        for ((center, pull), mass) in self.centers.chunks_mut(dim).zip(pulls.chunks(dim)).zip(masses).skip(self.fixed) {
            let share = step / mass;
            if mass > 0.0 && pull.iter().all(|pull| (share * pull).is_finite()) {
                center.iter_mut().zip(pull).for_each(|(center, pull)| *center += share * pull);
            }
        }
    }
}
