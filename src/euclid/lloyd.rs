//! Lloyd steps over all clients, in which each cluster is compared only with the centers near it.

use rayon::prelude::*;

use super::clusters::{Clients, Cluster, centers_of, total_cost};
use super::patch::Patch;
use crate::kernel::{Frame, squared_distance};
use crate::problem::Monitor;

/// The most members in one group, so that a large cluster is shared among threads.
const GROUP_ROWS: usize = 4096;
const MAX_KEPT_VALUES: usize = 64 << 20;

/// A center moves this many times the way to its mean, which spares most of the steps. Below 2 it still gains.
const OVERSHOOT: f64 = 1.85;

/// Members of one cluster, with the centers that they may pass to. The cluster's own comes first.
struct Group {
    slots: Vec<u32>,
    frame: Frame,
    patch: Patch,
}

impl Group {
    fn new(clients: &Clients, clusters: &[Cluster], slot: usize, members: &[u32], neighbors: &[u32]) -> Self {
        let center = &clusters[slot].center;
        let gap = |other: u32| squared_distance(&clusters[other as usize].center, center);
        let frame = Frame::new(center, neighbors.iter().map(|&other| gap(other)).find(|&gap| gap > 0.0).unwrap_or(1.0));
        let mut patch = Patch::default();
        patch.load(clients.points, std::iter::once(members), neighbors.len() + 1, &frame, |weight| weight);
        // A center more than twice the radius away wins no member; the rest of the margin lets centers move.
        let squared_radius = (0..members.len()).map(|row| patch.panel.squared_length(row)).fold(0.0, f32::max);
        let reach = 6.0 * f64::from(squared_radius) / (frame.zoom * frame.zoom);
        let near = neighbors.iter().copied().filter(|&other| gap(other) <= reach);
        Self { slots: std::iter::once(slot as u32).chain(near).collect(), frame, patch }
    }

    fn reassign(&mut self, centers: &[f64]) -> usize {
        let dim = self.frame.origin.len();
        self.patch.probes.clear();
        for &slot in &self.slots {
            self.patch.probes.push(self.frame.local(&centers[slot as usize * dim..][..dim]));
        }
        self.patch.reassign()
    }
}

/// Runs up to `steps` over-relaxed steps; other powers than 2 get one plain step. The cost never rises.
pub(super) fn relax(
    clients: &Clients,
    clusters: Vec<Cluster>,
    neighbors: &[Vec<u32>],
    steps: usize,
    monitor: &Monitor,
) -> Vec<Cluster> {
    let parts = clusters
        .iter()
        .enumerate()
        .flat_map(|(slot, cluster)| cluster.members.chunks(GROUP_ROWS).map(move |part| (slot, part)));
    let parts: Vec<_> = parts.collect();
    let mut centers = centers_of(&clusters);
    // Several steps need all groups in memory at once, each with copies of its rows and sums for its neighbors.
    let fits = (clients.points.rows() + 100 * clusters.len()) * clients.dim() <= MAX_KEPT_VALUES;
    let steps = if clients.loss.is_k_means() && fits { steps } else { 1 };
    let first_step = |(slot, members): (usize, &[u32])| {
        let mut group = Group::new(clients, &clusters, slot, members, &neighbors[slot]);
        let moved = group.reassign(&centers);
        if steps == 1 {
            group.patch.shed();
        }
        (group, moved > 0)
    };
    let (mut groups, moved): (Vec<Group>, Vec<bool>) = parts.into_par_iter().map(first_step).unzip();
    let any_moved = moved.contains(&true);
    for step in (2..=steps).take_while(|_| any_moved && monitor.poll().is_none()) {
        move_centers(clients, &groups, &mut centers, if step < steps { OVERSHOOT } else { 1.0 });
        if groups.par_iter_mut().map(|group| group.reassign(&centers)).sum::<usize>() == 0 {
            break;
        }
    }
    if !any_moved {
        return clusters;
    }
    let mut sizes = vec![0; clusters.len()];
    for group in &groups {
        group.slots.iter().zip(&group.patch.counts).for_each(|(&slot, &count)| sizes[slot as usize] += count as usize);
    }
    let mut members: Vec<Vec<u32>> = sizes.into_iter().map(Vec::with_capacity).collect();
    for Group { slots, patch, .. } in &groups {
        for (&row, &label) in patch.rows.iter().zip(&patch.labels) {
            members[*slots.get(usize::from(label)).unwrap_or(&slots[0]) as usize].push(row);
        }
    }
    let relaxed = clients.clusters(&centers, members);
    if total_cost(&relaxed) < total_cost(&clusters) { relaxed } else { clusters }
}

/// Moves each center `reach` times the way to the mean of its members.
fn move_centers(clients: &Clients, groups: &[Group], centers: &mut [f64], reach: f64) {
    let dim = clients.dim();
    let (mut pulls, mut masses) = (vec![0.0; centers.len()], vec![0.0; centers.len() / dim]);
    for Group { slots, frame, patch } in groups {
        let unit = frame.zoom.recip();
        for (local, &slot) in slots.iter().enumerate().filter(|(local, _)| patch.counts[*local] > 0) {
            let ((sum, mass), at) = (patch.sum(local), slot as usize * dim);
            masses[slot as usize] += mass;
            for (((pull, sum), origin), center) in
                pulls[at..at + dim].iter_mut().zip(sum).zip(&frame.origin).zip(&centers[at..])
            {
                *pull += sum * unit + mass * (origin - center);
            }
        }
    }
    for ((center, pull), mass) in centers.chunks_mut(dim).zip(pulls.chunks(dim)).zip(masses).skip(clients.fixed) {
        if mass > 0.0 && pull.iter().all(|pull| (pull / mass).is_finite()) {
            center.iter_mut().zip(pull).for_each(|(center, pull)| *center += reach * (pull / mass));
        }
    }
}
