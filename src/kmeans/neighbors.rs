//! The centers near each center, by their distances.

use rayon::prelude::*;

use super::bisect::Limit;
use crate::backend::{Block, Cells, Clients, Cluster, Devices, MAX_PLACES};
use crate::geometry::{Index, Served};
use crate::numeric::{keep_least, parallel, squared_distance};
use crate::rows::{Frame, Nonzeros, Rows};

/// Centers whose neighbors are ranked on one packing of the candidates.
const BLOCK_CENTERS: usize = 512;

tuned! {
    /// Neighbor lists.
    pub(crate) NEIGHBORS: NeighborTuning;
    /// Neighbors listed for each center in the plane: about two rings.
    in_plane: usize = 16,
    /// The same in more dimensions.
    in_space: usize = 24,
    /// The same for sparse centers, each of whose distances takes long.
    of_sparse: usize = 4,
    /// The values of such a center by which it is found.
    sketched_values: usize = 64,
    /// Centers up to which the lists come from `f64` distances, which resolve any gaps and take no longer.
    exact_centers: usize = 128,
    /// Centers above which neighbors are sought only in nearby groups. All pairs would take three times as long.
    grouped_centers: usize = 6400,
    /// Centers in such a group. A list then has about 2,000 candidates.
    group_centers: usize = 80,
}

pub(crate) fn neighbor_count(columns: usize) -> usize {
    if columns <= 2 { NEIGHBORS.in_plane } else { NEIGHBORS.in_space }
}

pub(super) fn neighbors_of(clients: &Clients, clusters: &[Cluster]) -> Vec<Vec<u32>> {
    if clients.rows.is_sparse() {
        return sparse_neighbors(clients, clusters);
    }
    neighbor_lists(&clients.centers(clusters), clients.dim(), neighbor_count(clients.dim()), clients.context.devices)
}

/// A few for each sparse center, judged by the largest values of the others.
fn sparse_neighbors(clients: &Clients, clusters: &[Cluster]) -> Vec<Vec<u32>> {
    let place = |cluster: &Cluster| Nonzeros::from_iter(cluster.nonzeros().into_iter().flatten());
    let sketches = parallel::map(clusters, |cluster| place(cluster).largest(NEIGHBORS.sketched_values));
    let (rows, all) = (&Rows::of_nonzeros(sketches, clients.dim()), Vec::from_iter(0..clusters.len() as u32));
    parallel::map(clusters.iter().zip(0..), |(cluster, own)| {
        let squared = Served { rows, ..clients.served(&all) }.squared_distances_sparse(&place(cluster));
        let mut others = Vec::from_iter((0..all.len() as u32).filter(|&other| other != own));
        keep_least(&mut others, NEIGHBORS.of_sparse, |&other| (squared[other as usize].to_bits(), other));
        others
    })
}

/// For each center, up to `count` others near it, nearest first. Lists stay empty once the monitor stops the work.
pub(super) fn neighbor_lists(centers: &[f64], dim: usize, count: usize, devices: &Devices) -> Vec<Vec<u32>> {
    let (rows, monitor) = (Rows::new(centers, dim), devices.monitor);
    let index = Index::new(rows.view(), monitor);
    let others =
        |own: u32, near: &mut dyn Iterator<Item = u32>| near.filter(|&other| other != own).take(count).collect();
    let center = |own: u32| &centers[own as usize * dim..][..dim];
    let exact = |own: u32| others(own, &mut index.nearest(center(own), count + 1).into_iter().map(|hit| hit.1));
    if index.has_tree() || rows.len() <= NEIGHBORS.exact_centers {
        return (0..rows.len() as u32).into_par_iter().with_min_len(count).map(exact).collect();
    }
    let all: Vec<u32> = (0..rows.len() as u32).collect();
    let cells = (rows.len() > NEIGHBORS.grouped_centers)
        .then(|| Cells::new(&rows, Limit::count(rows.len() / NEIGHBORS.group_centers, 2.0), monitor));
    // Each group of centers, with the candidates for their lists.
    let groups: Vec<(&[u32], Vec<u32>)> = match &cells {
        None => vec![(&all, all.clone())],
        Some(cells) => (0..)
            .zip(neighbor_lists(&cells.means.to_f64(), dim, count.max(NEIGHBORS.in_space), devices))
            .map(|(own, near)| {
                let candidates = std::iter::once(own).chain(near).flat_map(|cell| cells.members(cell as usize));
                (cells.members(own as usize), candidates.copied().collect())
            })
            .collect(),
    };
    let (frame, mut lists) = (Frame::around(centers.chunks(dim)), vec![Vec::new(); rows.len()]);
    let parts = groups.iter().flat_map(|(group, near)| group.chunks(BLOCK_CENTERS).map(|part| (part, &near[..])));
    let (blocks, near): (Vec<_>, Vec<_>) =
        parts.map(|(members, near)| (Block { members, frame: frame.clone() }, near)).unzip();
    let rankings = devices.neighbors(&rows, &blocks, &near, MAX_PLACES.min(count + 1));
    for ((block, near), ranking) in blocks.iter().zip(near).zip(rankings) {
        for (at, &own) in block.members.iter().enumerate() {
            lists[own as usize] = others(own, &mut ranking.of_row(at).iter().map(|hit| near[hit.1 as usize]));
        }
    }
    lists.par_iter_mut().enumerate().with_min_len(count).for_each(|(own, list): (_, &mut Vec<u32>)| {
        let own = own as u32;
        if list.first().is_some_and(|&first| !frame.resolves(center(own), squared_distance(center(own), center(first))))
        {
            *list = if monitor.must_stop() { Vec::new() } else { exact(own) };
        }
    });
    lists
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runner::Monitor;

    #[test]
    fn lists_from_groups_hold_nearly_all_true_neighbors() {
        let (mut rng, monitor, dim) = (fastrand::Rng::with_seed(1), Monitor::silent(), 6);
        let centers: Vec<f64> = (0..(NEIGHBORS.grouped_centers + 1) * dim).map(|_| rng.f64()).collect();
        let lists = neighbor_lists(&centers, dim, 10, &Devices::local(&monitor));
        let index = Index::new(Rows::new(&centers[..], dim), &monitor);
        let found = |own: usize| {
            assert!(lists[own].len() == 10 && !lists[own].contains(&(own as u32)));
            index.nearest(&centers[own * dim..][..dim], 11).iter().filter(|hit| lists[own].contains(&hit.1)).count()
        };
        let recalled: usize = (0..500).map(found).sum();
        assert!(recalled > 4800, "{recalled} of 5000");
    }
}
