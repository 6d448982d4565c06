//! Groups of clusters that lie so far apart that no `f32` frame serves them all, as where a code stands for "unknown".

use std::cmp::Reverse;

use crate::backend::{Clients, Cluster, Clustering};
use crate::numeric::{median, squared_distance};

tuned! {
    /// Telling islands apart.
    ISLANDS: IslandTuning;
    /// The most squared radii of a usual cluster from the largest of an island to any other.
    squared_size: f64 = 5e5,
    /// The most islands. Where there are more, they are tight groups, which need no fine moves.
    most: usize = 8,
}

/// Lets `improve` replace the clusters of each island, with only its rows for clients. It says whether it could, and
/// so does this function for all.
pub(super) fn by_island(
    clients: &Clients,
    found: &mut Clustering,
    improve: impl Fn(&Clients, &mut Clustering) -> bool,
) -> bool {
    if islands(found, &found.sizes()).0.first().is_some_and(|island| island.len() == found.len()) {
        return improve(clients, found);
    }
    let mut clusters = std::mem::take(found).exact(clients);
    let (islands, mut is_whole) = islands(&clusters, &Vec::from_iter(clusters.iter().map(|it| it.members.len())));
    for island in islands {
        let chosen = Vec::from_iter(island.iter().flat_map(|&slot| &clusters[slot].members).copied());
        let fixed = island.iter().filter(|&&slot| slot < clients.fixed).flat_map(|&slot| &clusters[slot].center);
        let (rows, fixed) = (&clients.rows.choose(&chosen), &Vec::from_iter(fixed.copied()));
        let mut numbers = 0..;
        let renumbered = |&slot: &usize| {
            let cluster = std::mem::take(&mut clusters[slot]);
            Cluster { members: numbers.by_ref().take(cluster.members.len()).collect(), ..cluster }
        };
        let mut own = Vec::from_iter(island.iter().map(renumbered)).into();
        let alone = &Clients::new(rows, clients.loss, fixed, clients.context);
        is_whole &= improve(alone, &mut own);
        for (&slot, mut cluster) in island.iter().zip(own.exact(alone)) {
            cluster.members.iter_mut().for_each(|row| *row = chosen[*row as usize]);
            clusters[slot] = cluster;
        }
    }
    clusters.retain(|cluster| !cluster.center.is_empty());
    *found = clusters.into();
    is_whole
}

/// The rising slots of each island in which rows could move, and whether those are all such islands.
fn islands(clusters: &[Cluster], sizes: &[usize]) -> (Vec<Vec<usize>>, bool) {
    let sized = clusters.iter().filter(|cluster| cluster.cost > 0.0);
    let usual = median(sized.map(|cluster| cluster.cost / cluster.mass).collect()).unwrap_or(0.0);
    let (mut left, mut islands) = (Vec::from_iter(0..clusters.len()), Vec::new());
    for _ in 0..ISLANDS.most {
        let largest = left.iter().copied().min_by_key(|&slot| Reverse(sizes[slot]));
        let Some(largest) = largest.filter(|&slot| sizes[slot] > 1).map(|slot| &clusters[slot]) else {
            return (islands, true);
        };
        let is_near = |slot: &mut usize| {
            squared_distance(&clusters[*slot].center, &largest.center) <= ISLANDS.squared_size * usual
        };
        islands.extend(Some(Vec::from_iter(left.extract_if(.., is_near))).filter(|island| island.len() > 1));
    }
    (islands, left.is_empty())
}
