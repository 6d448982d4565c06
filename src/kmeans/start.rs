//! First clusters, and more of them while a solution has too few.

use super::bisect::{Limit, bisected, cut_cells};
use crate::backend::{Cells, Clients, Cluster, Clustering, total_cost};
use crate::geometry::merge_into;
use crate::numeric::{parallel, squared_distance};
use crate::rows::Nonzeros;
use crate::search::share_openings;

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
        let mut centers = clients.centers(&clusters);
        centers.extend(parallel::flat_map(shares, |(slot, count)| more_centers(clients, &clusters[slot], count)));
        let gains = |grown: &Vec<Cluster>| {
            total(grown) < total(&clusters) || (total(grown) == total(&clusters) && grown.len() > clusters.len())
        };
        let Some(grown) = clients.try_assigned(&centers).filter(gains) else { return clusters.into() };
        found = grown.into();
    }
    found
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
