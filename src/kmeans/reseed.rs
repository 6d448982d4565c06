//! Reseeding: centers go from where they are cheapest to lose to rows that cost much.
//!
//! Cuts at the mean, projections and moves among neighbors all overlook a few far rows beside many. This step sees
//! them, as k-means++ does, and works on the rows themselves.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rayon::prelude::*;

use super::neighbors::neighbors_of;
use crate::backend::{Clients, Cluster, Clustering, Opening, total_cost};
use crate::geometry::{rough_cost, rough_scatter};
use crate::numeric::{first_highest, parallel, sparse_squared_distance, squared_distance};
use crate::rows::{Nonzeros, Rows};

tuned! {
    /// Reseeding.
    RESEEDING: ReseedTuning;
    /// The multiple of what a row of a tight cluster costs, from which a row is tried as a center.
    costly_row: f64 = 2.0,
    /// Such a center is priced on the furthest rows of its cluster, and on one in this many of the others.
    spacing: usize = 16,
    /// The factor by which its gain may grow once it has moved to the middle of its rows.
    optimism: f64 = 2.0,
    /// The least that a merger is taken to cost before any is priced, in such rows.
    least_price: f64 = 2.0,
    /// Share of the cost that a round must promise in order to be made.
    least_promise: f64 = 2e-4,
    /// Share of the cost that a round must gain for all rows to be labelled again, and for another round.
    relabelling_gain: f64 = 0.01,
}

/// Two clusters that might merge, the lower first, after the bits of what that would cost.
type Merger = (u64, usize, usize);

/// Lowers the cost of clusters if it can, and says whether by so much that they should be refined again.
pub(crate) fn reseed(clients: &Clients, clusters: &mut Clustering) -> bool {
    let total = |clusters: &[Cluster]| clients.context.objective.total(total_cost(clusters), clusters.len());
    let mut has_gained = false;
    while let Some(found) = round(clients, clusters).filter(|found| total(found) < total(clusters)) {
        let is_little = total(&found) > (1.0 - RESEEDING.relabelling_gain) * total(clusters);
        *clusters = found.into();
        if is_little {
            break;
        }
        has_gained = true;
        let Some(relabelled) = clients.try_assigned(&clients.centers(clusters)) else { break };
        *clusters = relabelled.into();
    }
    has_gained
}

/// Opens centers for as long as each may gain more than a merger costs, and then makes the cheapest mergers.
/// `None` if none opens.
fn round(clients: &Clients, clusters: &mut Clustering) -> Option<Vec<Cluster>> {
    let (objective, monitor) = (clients.context.objective, clients.context.monitor);
    let row_costs = clusters.iter().zip(clusters.sizes()).map(|(cluster, size)| cluster.cost / size as f64);
    let mut row_costs = Vec::from_iter(row_costs.filter(|&cost| cost > 0.0));
    row_costs.sort_unstable_by(f64::total_cmp);
    let costly = RESEEDING.costly_row * row_costs.get(row_costs.len() / 4)?;
    let openings_in = |clusters: &[Cluster], slots: Vec<usize>| {
        let found = parallel::flat_map(slots, |slot| best_opening(clients, slot, &clusters[slot], costly));
        Some(found).filter(|found| !found.is_empty() && !monitor.must_stop())
    };
    let mut openings = clusters.openings(clients, costly).or_else(|| {
        *clusters = std::mem::take(clusters).with_members(clients).into();
        openings_in(clusters, (0..clusters.len()).collect())
    })?;
    let promise: f64 = openings.iter().map(|it| (it.gain - RESEEDING.least_price * costly).max(0.0)).sum();
    (promise > RESEEDING.least_promise * total_cost(clusters)).then_some(())?;

    let mut mergers = mergers(clients, clusters);
    let vacancies = objective.room(clusters.len()).min(clusters.len());
    let prices = Vec::from_iter(
        std::iter::repeat_n(objective.opening_cost(), vacancies).chain(losses(clients, clusters, &mergers)),
    );

    let best = openings.iter().map(|opening| opening.gain).fold(0.0, f64::max);
    (RESEEDING.optimism * best > *prices.first()?).then_some(())?;
    // A GPU that fails here costs the rows their clusters, and so this round.
    let sizes = clusters.sizes();
    *clusters = std::mem::take(clusters).with_members(clients).into();
    (clusters.sizes() == sizes).then_some(())?;

    let mut grown = clusters.to_vec();
    loop {
        openings.sort_by(|a, b| b.gain.total_cmp(&a.gain));
        let paying = openings.iter().zip(&prices[grown.len() - clusters.len()..]);
        let paying = paying.take_while(|(opening, price)| RESEEDING.optimism * opening.gain > **price);
        let mut changed = Vec::new();
        for (slot, staying, leaving) in parallel::flat_map(paying, |(at, _)| split(clients, &grown[at.slot], at)) {
            grown[slot] = staying;
            grown.push(leaving);
            changed.extend([slot, grown.len() - 1]);
            mergers.extend(merger(clients, &grown, slot, grown.len() - 1));
        }
        let Some(next) = openings_in(&grown, changed) else { break };
        openings = next;
    }
    (grown.len() > clusters.len()).then(|| merge_cheapest(clients, grown, mergers))
}

/// Those of each cluster with its neighbors, cheapest first.
fn mergers(clients: &Clients, clusters: &[Cluster]) -> Vec<Merger> {
    let pairs = neighbors_of(clients, clusters).into_iter().enumerate();
    let mut mergers = parallel::flat_map(pairs, |(own, near)| {
        Vec::from_iter(near.into_iter().filter_map(|other| merger(clients, clusters, own, other as usize)))
    });
    mergers.par_sort_unstable();
    mergers.dedup();
    mergers
}

/// What it costs to make room for each further center. A cluster can be merged away only once.
fn losses(clients: &Clients, clusters: &[Cluster], mergers: &[Merger]) -> Vec<f64> {
    let mut is_gone = vec![false; clusters.len()];
    let losses = mergers.iter().filter_map(|&(cost, one, other)| {
        let going = if one < clients.fixed || clusters[other].mass <= clusters[one].mass { other } else { one };
        (!std::mem::replace(&mut is_gone[going], true)).then_some(f64::from_bits(cost))
    });
    losses.collect()
}

/// The better of a center on the furthest row and one on the costliest, unless no row is `costly`.
fn best_opening(clients: &Clients, slot: usize, cluster: &Cluster, costly: f64) -> Option<Opening> {
    let (Clients { rows, loss, context, .. }, members) = (*clients, &cluster.members);
    (cluster.cost > costly && !context.monitor.must_stop_before(members.len() * rows.dim())).then_some(())?;
    let squared = squared_distances(clients, members, cluster);
    let charge = |at: usize, squared: f64| loss.charge(rows.weight(members[at] as usize), squared);
    let furthest = first_highest(&squared);
    let costliest = match rows.weights() {
        Some(_) => first_highest(&Vec::from_iter(squared.iter().enumerate().map(|(at, &far)| charge(at, far)))),
        None => furthest,
    };
    (charge(costliest, squared[costliest]) > costly).then_some(())?;

    let far = squared[furthest].midpoint(squared.iter().sum::<f64>() / squared.len() as f64);
    let is_sure = |at: usize| squared[at] >= far || at == costliest;
    let probed = Vec::from_iter((0..members.len()).filter(|&at| is_sure(at) || at % RESEEDING.spacing == 0));
    let probed_rows = Vec::from_iter(probed.iter().map(|&at| members[at]));
    let price = |candidate: usize| {
        let row = members[candidate];
        let saving = |(&at, after): (&usize, f64)| {
            let stands_for = if is_sure(at) { 1 } else { RESEEDING.spacing.min(members.len() - at) };
            stands_for as f64 * (charge(at, squared[at]) - charge(at, after)).max(0.0)
        };
        let after = squared_distances(clients, &probed_rows, &on_row(rows, row));
        Opening { slot, row, gain: probed.iter().zip(after).map(saving).sum() }
    };
    let candidates = std::iter::once(furthest).chain((costliest != furthest).then_some(costliest));
    candidates.map(price).max_by(|a, b| a.gain.total_cmp(&b.gain))
}

/// The slot of an opening, with the rows that stay there and those that are nearer to the new center.
fn split(
    clients: &Clients,
    cluster: &Cluster,
    &Opening { slot, row, .. }: &Opening,
) -> Option<(usize, Cluster, Cluster)> {
    let (members, place) = (&cluster.members, on_row(clients.rows, row));
    let [before, after] = [cluster, &place].map(|center| squared_distances(clients, members, center));
    let mut leaves = before.into_iter().zip(after).map(|(before, after)| after < before);
    let (leaving, staying): (Vec<u32>, Vec<u32>) = cluster.members.iter().partition(|_| leaves.next() == Some(true));
    (!leaving.is_empty() && (!staying.is_empty() || slot < clients.fixed)).then_some(())?;
    let staying = confirmed(clients, slot, Cluster::rough(&cluster.center, staying));
    Some((slot, staying, confirmed(clients, usize::MAX, Cluster { members: leaving, ..place })))
}

/// Its cost is Ward's for k-means, and an estimate for other powers. `None` if the two cannot merge.
pub(super) fn merger(clients: &Clients, clusters: &[Cluster], one: usize, other: usize) -> Option<Merger> {
    let (one, other, power) = (one.min(other), one.max(other), clients.loss.power());
    (one != other && other >= clients.fixed).then_some(())?;
    let (staying, going) = (&clusters[one], &clusters[other]);
    let squared = match staying.nonzeros().zip(going.nonzeros()) {
        Some((one, other)) => sparse_squared_distance(0, one, other),
        None => vectorized!(squared_distance(&staying.center, &going.center)),
    };
    let cost = if one < clients.fixed {
        clients.loss.charge(going.mass, squared)
    } else {
        let (mass, lighter) = (staying.mass + going.mass, staying.mass.min(going.mass));
        let within = rough_scatter(staying.mass, staying.cost, power) + rough_scatter(going.mass, going.cost, power);
        let between = squared / (staying.mass.recip() + going.mass.recip());
        let rise = || rough_cost(mass, within + between, power) - rough_cost(mass, within, power);
        if clients.loss.is_squared() { between } else { rise().min(clients.loss.charge(lighter, squared)) }
    };
    Some((cost.abs().to_bits(), one, other))
}

/// Merges while there are too many clusters, or one is not worth its price.
fn merge_cheapest(clients: &Clients, mut clusters: Vec<Cluster>, mergers: Vec<Merger>) -> Vec<Cluster> {
    let (objective, mut left) = (clients.context.objective, clusters.len());
    let (mut heirs, mut has_grown) = (Vec::from_iter(0..left), vec![false; left]);
    let mut queue = BinaryHeap::from_iter(mergers.into_iter().map(Reverse));
    while let Some(Reverse(known @ (cost, one, other))) = queue.pop() {
        if left <= objective.max_centers() && f64::from_bits(cost) >= objective.opening_cost() {
            break;
        }
        let heir = |slot: usize| std::iter::successors(Some(slot), |&at| Some(heirs[at]).filter(|&next| next != at));
        let [first, second] = [one, other].map(|slot| heir(slot).last().unwrap_or(slot));
        let present = merger(clients, &clusters, first, second);
        if present != Some(known) {
            queue.extend(present.map(Reverse));
            continue;
        }
        let (going, staying) = (std::mem::take(&mut clusters[other]), &mut clusters[one]);
        if one >= clients.fixed && staying.columns.is_none() {
            let share = going.mass / (staying.mass + going.mass);
            staying.center.iter_mut().zip(going.center).for_each(|(value, other)| *value += share * (other - *value));
        } else if one >= clients.fixed && going.mass > staying.mass {
            // Until it is confirmed, the heavier of two sparse means stands for both.
            (staying.center, staying.columns) = (going.center, going.columns);
        }
        staying.members.extend(going.members);
        (staying.mass, staying.cost) = (staying.mass + going.mass, staying.cost + going.cost + f64::from_bits(cost));
        (heirs[other], has_grown[one], left) = (one, true, left - 1);
    }
    let kept = clusters.into_iter().enumerate().filter(|&(slot, _)| heirs[slot] == slot);
    parallel::map(kept, |(slot, cluster)| match has_grown[slot] {
        true => confirmed(clients, slot, cluster),
        false => cluster,
    })
}

/// A center on a row, with no members yet.
fn on_row(rows: &Rows, row: u32) -> Cluster {
    let sparse = rows.is_sparse().then(|| Nonzeros::of_row(rows, row as usize));
    let (columns, center) = sparse.map_or_else(|| (None, rows.row(row as usize)), |it| (Some(it.columns), it.values));
    Cluster { center, columns, ..Cluster::default() }
}

/// From some rows to the center of a cluster.
fn squared_distances(clients: &Clients, rows: &[u32], cluster: &Cluster) -> Vec<f64> {
    match cluster.nonzeros() {
        Some(place) => clients.served(rows).squared_distances_sparse(&place.collect()),
        None => clients.served(rows).squared_distances(&cluster.center),
    }
}

/// The cluster in a slot, with its best center and exact cost.
fn confirmed(clients: &Clients, slot: usize, cluster: Cluster) -> Cluster {
    let fixed_centers = clients.fixed_centers.chunks(clients.dim()).nth(slot).unwrap_or_default();
    let alone = Clients { fixed: usize::from(slot < clients.fixed), fixed_centers, ..*clients };
    alone.confirmed(vec![cluster]).pop().unwrap_or_default()
}
