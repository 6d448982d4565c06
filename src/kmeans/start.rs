//! First clusters, and more of them while a solution has too few.

use super::bisect::{Limit, bisected, cut_cells};
use crate::backend::{Cells, Clients, Cluster, Clustering, Devices, total_cost, try_label};
use crate::geometry::merge_into;
use crate::numeric::{parallel, squared_distance};
use crate::rows::Nonzeros;
use crate::search::share_openings;

tuned! {
    /// When new centers take rows only from their own clusters, which spares labelling all.
    FILLING: FillTuning;
    /// The fewest multiply-adds of such a pass.
    long_pass: usize = 1 << 30,
    /// The fewest clusters for each that gets a new center.
    clusters_per_change: usize = 16,
}

/// Up to `count` clusters, made by cutting the costliest into a number of `cells`, and merging those that are too many.
pub(crate) fn cut_into(clients: &Clients, cells: usize, count: usize) -> Clustering {
    let (rows, monitor, limit) = (clients.rows, clients.context.monitor, Limit::count(cells, clients.loss.power()));
    if rows.is_sparse() || cells == count {
        return bisected(clients, None, count);
    }
    if cells >= rows.len() {
        return clients
            .occupied(merge_into(rows, count, monitor).into_iter().map(|group| Cluster::rough(&[], group)))
            .into();
    }
    let cells = cut_cells(rows, limit, clients.context.devices);
    let groups = match cells.len() > count {
        true => merge_into(&cells.means, count, monitor),
        false => (0..cells.len() as u32).map(|cell| vec![cell]).collect(),
    };
    let cluster = |group: &Vec<u32>| {
        let members = group.iter().flat_map(|&cell| cells.members(cell as usize)).copied().collect();
        Cluster::rough(&cells.means.row(group[0] as usize), members)
    };
    clients.occupied(groups.iter().map(cluster)).into()
}

/// Opens centers in the costliest clusters for as long as there is room, it pays, and the monitor allows.
pub(crate) fn fill(clients: &Clients, mut found: Clustering) -> Clustering {
    let objective = clients.context.objective;
    let total = |clusters: &[Cluster]| objective.total(total_cost(clusters), clusters.len());
    while objective.room(found.len()) > 0 {
        let clusters = found.exact(clients);
        let costs: Vec<f64> = clusters.iter().map(|cluster| cluster.cost).collect();
        let shares = share_openings(&costs, objective.room(clusters.len()), objective.opening_cost());
        if shares.is_empty() || clients.context.monitor.must_stop() {
            return clusters.into();
        }
        if clients.rows.is_sparse() {
            return fill_sparse(clients, clusters);
        }
        let added = parallel::map(shares, |(slot, count)| (slot, more_centers(clients, &clusters[slot], count)));
        let gains = |grown: &Vec<Cluster>| {
            total(grown) < total(&clusters) || (total(grown) == total(&clusters) && grown.len() > clusters.len())
        };
        let Some(grown) = with_centers(clients, &clusters, added).filter(gains) else { return clusters.into() };
        found = grown.into();
    }
    found
}

/// The clusters once centers are `added` in some of them. `None` if the monitor stops the work.
fn with_centers(clients: &Clients, clusters: &[Cluster], added: Vec<(usize, Vec<f64>)>) -> Option<Vec<Cluster>> {
    let (rows, mut centers) = (clients.rows, clients.centers(clusters));
    if rows.len() * centers.len() < FILLING.long_pass || added.len() * FILLING.clusters_per_change > clusters.len() {
        centers.extend(added.into_iter().flat_map(|(_, more)| more));
        return clients.try_assigned(&centers);
    }
    let mut grown = clusters.to_vec();
    for (slot, more) in added {
        let (Cluster { center, members, .. }, devices) = (&clusters[slot], &Devices::local(clients.context.monitor));
        let places = &[center.clone(), more].concat();
        let mut parts = clients.labelled(places, &try_label(&rows.choose(members), places, devices)?.0);
        parts.iter_mut().flat_map(|part| &mut part.members).for_each(|at| *at = members[*at as usize]);
        grown[slot] = parts.remove(0);
        grown.extend(parts);
    }
    Some(clients.occupied(grown))
}

/// Up to `count` more centers for a cluster: the means of its cells, but for the one that its own center serves best.
fn more_centers(clients: &Clients, cluster: &Cluster, count: usize) -> Vec<f64> {
    let (rows, limit) =
        (clients.rows.choose(&cluster.members).decoded(), Limit::count(count + 1, clients.loss.power()));
    let means = Cells::new(&rows, limit, clients.context.monitor).means.to_f64();
    let mut means: Vec<&[f64]> = means.chunks(clients.dim()).collect();
    means.sort_by_cached_key(|mean| std::cmp::Reverse(squared_distance(mean, &cluster.center).to_bits()));
    means.into_iter().take(count).flatten().copied().collect()
}

/// Sparse clusters are only bisected. A fixed center cannot be, so the costliest give up all rows that lie off them.
fn fill_sparse(clients: &Clients, mut clusters: Vec<Cluster>) -> Clustering {
    let objective = clients.context.objective;
    let mut costly = Vec::from_iter((0..clients.fixed).filter(|&slot| clusters[slot].cost > 0.0));
    costly.sort_by(|&a, &b| clusters[b].cost.total_cmp(&clusters[a].cost));
    for slot in costly.into_iter().take(objective.room(clusters.len())) {
        let Cluster { center, columns, members, .. } = &mut clusters[slot];
        let is_off = |row: Nonzeros| row.values != *center || Some(row.columns) != *columns;
        let leaving =
            Vec::from_iter(members.extract_if(.., |row| is_off(Nonzeros::of_row(clients.rows, *row as usize))));
        clusters.extend((!leaving.is_empty()).then(|| Cluster::rough(&[], leaving)));
    }
    bisected(clients, Some(&clusters.into()), objective.max_centers())
}
