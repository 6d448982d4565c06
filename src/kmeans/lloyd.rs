//! Lloyd steps over all rows, in which each cluster is compared only with the centers near it.

use super::clusters::{Clients, Cluster, centers_of, total_cost};
use crate::backend::{Block, Clustering, Resident, Sums};
use crate::geometry::{group_by_label, labels_of_groups, neighbor_lists};
use crate::numeric::lloyd::{self, Assigned, Partition};
use crate::numeric::squared_distance;
use crate::rows::{Frame, Rows};
use crate::tuning;

/// The most members in one block, so that a large cluster is shared among threads.
const BLOCK_ROWS: usize = 4096;

/// Lloyd steps, in epochs that each have their own lists of neighbors.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Epochs {
    pub count: usize,
    pub steps: usize,
    /// An epoch that gains less than this share of the cost is the last.
    pub least_gain: f64,
    /// Whether they follow a single step that finds a row to move. That spares packing rows that are at rest already.
    pub probes: bool,
}

pub(crate) fn neighbor_count(columns: usize) -> usize {
    if columns <= 2 { tuning::NEIGHBORS.0 } else { tuning::NEIGHBORS.1 }
}

pub(super) fn neighbors_of(clients: &Clients, clusters: &[Cluster]) -> Vec<Vec<u32>> {
    neighbor_lists(&centers_of(clusters), clients.dim(), neighbor_count(clients.dim()), clients.context.devices)
}

/// Runs epochs until one gains little. The cost never rises.
pub(crate) fn converge(clients: &Clients, mut clusters: Vec<Cluster>, epochs: Epochs) -> Vec<Cluster> {
    let steps = epochs.probes.then_some(1).into_iter().chain(std::iter::repeat_n(epochs.steps, epochs.count));
    for (epoch, steps) in steps.enumerate() {
        if clients.context.monitor.report((epoch as f64 / epochs.count as f64).min(1.0)).is_some() {
            break;
        }
        let (before, neighbors) = (total_cost(&clusters), neighbors_of(clients, &clusters));
        clusters = run_epoch(clients, clusters, &neighbors, steps);
        clients.checkpoint(|| centers_of(&clusters));
        let least_gain = if epochs.probes && epoch == 0 { 0.0 } else { epochs.least_gain };
        if before - total_cost(&clusters) <= least_gain * before {
            break;
        }
    }
    clusters
}

/// Takes up to `steps` steps with one set of neighbor lists. Only k-means can take more than one.
pub(super) fn run_epoch(
    clients: &Clients,
    clusters: Vec<Cluster>,
    neighbors: &[Vec<u32>],
    steps: usize,
) -> Vec<Cluster> {
    if clients.context.monitor.must_stop_before(clients.rows.len() * clients.dim()) {
        return clusters;
    }
    // A cluster's own center comes first, so that a label of 0 is a row that stays.
    let candidates: Vec<Vec<u32>> = neighbors.iter().zip(0..).map(|(near, own)| [&[own], &near[..]].concat()).collect();
    let mut centers = centers_of(&clusters);
    let members = descend_on_gpu(clients, &clusters, &centers, &candidates, steps)
        .unwrap_or_else(|| descend_in_blocks(clients, &clusters, &mut centers, &candidates, steps));
    let improved = members.map(|members| clients.clusters(&centers, members));
    improved.filter(|improved| total_cost(improved) < total_cost(&clusters)).unwrap_or(clusters)
}

/// The members of each cluster; `None` if no row moved.
type Regrouped = Option<Vec<Vec<u32>>>;

/// `None` unless a GPU takes the steps, which it can for means.
fn descend_on_gpu(
    clients: &Clients,
    clusters: &[Cluster],
    centers: &[f64],
    candidates: &[Vec<u32>],
    steps: usize,
) -> Option<Regrouped> {
    (clients.context.devices.uses_gpu() && clients.loss.is_k_means()).then_some(())?;
    let before = labels_of_groups(clusters.iter().map(|cluster| &cluster.members), clients.rows.len());
    let lists = Vec::from_iter(candidates.iter().map(Vec::as_slice));
    let centers = &Rows::new(centers, clients.dim());
    let clustering = Clustering { rows: clients.rows, labels: &before, centers, fixed: clients.fixed };
    let (labels, _) = clients.context.devices.lloyd(clustering, &lists, steps)?;
    Some((labels != before).then(|| group_by_label(&labels, clusters.len())))
}

fn descend_in_blocks(
    clients: &Clients,
    clusters: &[Cluster],
    centers: &mut [f64],
    candidates: &[Vec<u32>],
    steps: usize,
) -> Regrouped {
    let (devices, monitor) = (clients.context.devices, clients.context.monitor);
    let (mut blocks, mut lists) = (Vec::new(), Vec::new());
    for (Cluster { center, members, .. }, list) in clusters.iter().zip(candidates) {
        let mut gaps = list[1..].iter().map(|&other| squared_distance(&clusters[other as usize].center, center));
        let squared_unit = gaps.find(|&gap| gap > 0.0).unwrap_or(1.0);
        for members in members.chunks(BLOCK_ROWS) {
            blocks.push(Block { members, frame: Frame::new(center, squared_unit) });
            lists.push(&list[..]);
        }
    }
    if steps == 1 {
        let rankings = devices.nearest(clients.rows, &blocks, &Rows::new(&centers[..], clients.dim()), &lists, 1);
        regroup(&blocks, &lists, clusters.len(), |block, row| rankings[block].of_row(row)[0].1 as usize)
    } else {
        let resident = Resident::new(devices, clients.rows, &blocks);
        let mut partition = HeldRows { resident, lists: &lists, centers, fixed: clients.fixed, sums: None };
        lloyd::descend(&mut partition, steps, |_, assigned, fall| {
            assigned.moved == 0 || fall <= 0.0 || monitor.must_stop()
        });
        let labels: Vec<&[u8]> = (0..blocks.len()).map(|block| partition.resident.labels(block)).collect();
        regroup(&blocks, &lists, clusters.len(), |block, row| labels[block][row].into())
    }
}

/// The members of `k` clusters, given the position of each row's center in its block's list.
fn regroup(blocks: &[Block], lists: &[&[u32]], k: usize, label: impl Fn(usize, usize) -> usize) -> Regrouped {
    let mut members: Vec<Vec<u32>> = vec![Vec::new(); k];
    for (block, list) in blocks.iter().zip(lists) {
        // Clusters change little, so few of these grow again.
        let own = &mut members[list[0] as usize];
        own.reserve(block.members.len() + block.members.len() / 8);
    }
    let mut any_moved = false;
    for (at, (block, list)) in blocks.iter().zip(lists).enumerate() {
        for (row, &member) in block.members.iter().enumerate() {
            let position = label(at, row);
            any_moved |= position != 0;
            // Only a row that overflowed f32 can name a center that is not there.
            members[*list.get(position).unwrap_or(&list[0]) as usize].push(member);
        }
    }
    any_moved.then_some(members)
}

struct HeldRows<'a> {
    resident: Resident<'a>,
    lists: &'a [&'a [u32]],
    centers: &'a mut [f64],
    fixed: usize,
    /// Those of the last assignment.
    sums: Option<Sums>,
}

impl Partition for HeldRows<'_> {
    fn assign(&mut self) -> Assigned {
        let sums = self.sums.insert(self.resident.sums(self.centers, self.lists));
        Assigned { moved: sums.moved, cost: sums.costs.iter().sum() }
    }

    fn move_centers(&mut self, overshoot: bool) {
        let Some(Sums { pulls, masses, .. }) = self.sums.take() else { return };
        let (dim, step) = (pulls.len() / masses.len(), if overshoot { tuning::LLOYD_RELAXATION } else { 1.0 });
        for ((center, pull), mass) in self.centers.chunks_mut(dim).zip(pulls.chunks(dim)).zip(masses).skip(self.fixed) {
            let share = step / mass;
            if mass > 0.0 && pull.iter().all(|pull| (share * pull).is_finite()) {
                center.iter_mut().zip(pull).for_each(|(center, pull)| *center += share * pull);
            }
        }
    }
}
