//! Opening sites while a solution has too few.

use std::collections::HashSet;

use fastrand::Rng;

use super::distances::{Distances, Pair, union};
use super::placement::Placement;
use crate::context::Context;
use crate::geometry::Assignment;
use crate::search::share_openings;

/// Opens sites in the costliest clusters for as long as there is room and it pays.
/// If the monitor stops the work, all the centers that are still owed open at once.
pub(crate) fn grow(distances: &impl Distances, placed: &mut Placement) {
    grow_under(distances, placed, distances.context());
}

/// Adds to `start` about as many sites as are worth their price. Unless it `is_given` by the user, that is judged as if
/// all were cheap: growth takes no heed of which sites are dear, and a search soon swaps those.
pub(crate) fn first_solution(distances: &impl Distances, start: Vec<u32>, is_given: bool) -> Vec<u32> {
    let (context, mut placed) = (distances.context(), Placement::new(distances, start));
    let uniform = Context { objective: context.objective.uniform(), ..context };
    grow_under(distances, &mut placed, if is_given { context } else { uniform });
    placed.open
}

fn grow_under(distances: &impl Distances, placed: &mut Placement, context: Context) {
    let Context { objective, monitor, seed, .. } = context;
    if objective.room(placed.open.len()) == 0 {
        return;
    }
    let (best, rng) = (distances.best_sites(), &mut Rng::with_seed(seed));
    while let room @ 1.. = objective.room(placed.open.len()) {
        let Placement { open, assignment } = &*placed;
        let savings =
            assignment.costs.iter().zip(&best).map(|(cost, best)| (cost - best.cost * (1.0 + 1e-12)).max(0.0));
        let avoidable = Assignment { labels: assignment.labels.clone(), costs: savings.collect() };
        let mut taken: HashSet<u32> = open.iter().copied().collect();
        let is_late = monitor.report(open.len() as f64 / objective.max_centers() as f64).is_some();
        let added = match is_late {
            true if objective.wants_all_centers() => of_costliest_clients(&avoidable.costs, &best, &mut taken, room),
            true => return,
            false => {
                let drawn = draw_from_costliest(&avoidable, open.len(), room, objective.opening_cost(), rng);
                union(drawn.into_iter().map(|client| best[client].site).filter(|site| !taken.contains(site)), &[])
            }
        };
        let grown = (!added.is_empty()).then(|| [&open[..], &added].concat());
        let grown =
            grown.inspect(|open| monitor.stand_by(distances.export(open))).map(|open| Placement::new(distances, open));
        match grown.filter(|grown| grown.cost(context) <= placed.cost(context)) {
            Some(grown) => *placed = grown,
            None => return,
        }
    }
}

/// The best sites of the clients that would save most, up to `room` that are not `taken`.
fn of_costliest_clients(savings: &[f64], best: &[Pair], taken: &mut HashSet<u32>, room: usize) -> Vec<u32> {
    let mut order: Vec<usize> = (0..savings.len()).filter(|&client| savings[client] > 0.0).collect();
    order.sort_unstable_by_key(|&client| (std::cmp::Reverse(savings[client].to_bits()), client));
    order.into_iter().map(|client| best[client].site).filter(|&site| taken.insert(site)).take(room).collect()
}

/// Up to `room` different clients from the costliest clusters, each drawn in proportion to its cost.
pub(super) fn draw_from_costliest(
    Assignment { labels, costs }: &Assignment,
    clusters: usize,
    room: usize,
    opening_cost: f64,
    rng: &mut Rng,
) -> Vec<usize> {
    let clients = || labels.iter().zip(costs);
    let mut totals = vec![0.0; clusters];
    clients().for_each(|(&label, cost)| totals[label as usize] += cost);
    // For each cluster: the cost to pass before the next draw, the cost between draws, and the draws left.
    let mut strides = vec![(0.0, 0.0, 0); clusters];
    for (cluster, count) in share_openings(&totals, room, opening_cost) {
        let spacing = totals[cluster].min(f64::MAX) / count as f64;
        strides[cluster] = (rng.f64() * spacing, spacing, count);
    }
    let is_drawn = |(client, (&label, &cost)): (usize, (&u32, &f64))| {
        let (ahead, spacing, left) = &mut strides[label as usize];
        *ahead -= cost;
        (*left > 0 && cost > 0.0 && *ahead <= 0.0).then(|| {
            (*ahead, *left) = (ahead.rem_euclid(*spacing), *left - 1);
            client
        })
    };
    clients().enumerate().filter_map(is_drawn).collect()
}
