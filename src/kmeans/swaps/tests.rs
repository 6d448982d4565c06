//! Swap search with free centers, against costs that are summed here from the raw values.

use fastrand::Rng;

use super::space::search;
use super::state::{FreeSearch, FreeSpace};
use crate::backend::{Clients, Cluster, Context, Devices};
use crate::kmeans::views::Views;
use crate::objective::{Loss, Objective};
use crate::rows::Rows;
use crate::runner::Monitor;
use crate::search::{Annealing, Kind, Request, Space};

const GROUPS: usize = 8;
const GROUP_ROWS: usize = 12;
const SEARCH: FreeSearch = FreeSearch {
    annealing: Annealing {
        swap_sets: 60.0,
        swap_size: 4,
        patience: 1.0,
        trial: f64::INFINITY,
        settle_every: 1.0,
        temperature: 0.04,
        pairing_slack: 0.04,
        far_share: 0.5,
    },
    region_neighbors: 9,
    near_miss: 0.1,
    is_wide: false,
    settling_steps: 4,
};

/// Tight groups in the plane, 10 apart and one after another.
fn planted() -> Vec<f64> {
    let rng = &mut Rng::with_seed(7);
    let groups = (0..GROUPS * GROUP_ROWS).map(|row| row / GROUP_ROWS);
    groups.flat_map(|group| [group % 4, group / 4].map(|place| 10.0 * place as f64 + rng.f64())).collect()
}

/// Gives `check` a poor start, in which all centers but the `fixed` ones lie in the first group.
fn with_start(values: &[f64], power: f64, fixed: &[f64], check: impl FnOnce(Clients, Vec<Cluster>)) {
    let (rows, loss, monitor) = (Rows::new(values, 2), Loss::flat(power), &Monitor::silent());
    let (views, devices) = (Views::new(&rows, fixed, loss), &Devices::local(monitor));
    let clients = views.clients(Context { objective: Objective::new(loss, GROUPS, 0.0), seed: 1, monitor, devices });
    check(clients, clients.assigned(&[fixed, &values[..2 * GROUPS - fixed.len()]].concat()));
}

/// Panics unless each row is in exactly one cluster.
fn cost<'a>(values: &[f64], power: f64, clusters: impl IntoIterator<Item = &'a Cluster>) -> f64 {
    let mut paid = vec![None; values.len() / 2];
    for Cluster { center, members, .. } in clusters {
        for row in members.iter().map(|&row| row as usize) {
            let distance = f64::hypot(values[2 * row] - center[0], values[2 * row + 1] - center[1]);
            assert!(paid[row].replace(distance.powf(power)).is_none());
        }
    }
    paid.into_iter().map(Option::unwrap).sum()
}

#[test]
fn every_kind_of_move_changes_the_cost_by_its_price_and_leaves_fixed_centers_alone() {
    let (values, fixed) = (&planted(), [12.0, 3.0, 25.0, 9.0]);
    for power in [1.0, 2.0, 3.0] {
        with_start(values, power, &fixed, |clients, start| {
            let (mut space, mut made) = (FreeSpace::new(clients, start, SEARCH), [0; 4]);
            for seed in 0..80 {
                let kind = [Kind::Open, Kind::Swap(1), Kind::Close, Kind::Swap(2)][seed % 4];
                let (before, open) = (cost(values, power, space.slots.clusters()), space.slots.open());
                let Some(priced) = space.price(&[Request { kind, seed: seed as u64, target: 1e3 * before }]).pop()
                else {
                    continue;
                };
                let Some(action) = priced.action else { continue };
                let change = action.change;
                space.apply(action);
                made[seed % 4] += 1;
                let after = cost(values, power, space.slots.clusters());
                assert!((after - before - change.service).abs() <= 1e-9 * before.max(after), "{kind:?}");
                assert!((after - space.slots.cost).abs() <= 1e-9 * after);
                assert_eq!(space.slots.open() as isize - open as isize, change.centers);
                assert_eq!(space.snapshot()[..fixed.len()], fixed);
            }
            assert!(made.iter().all(|&count| count > 0), "{made:?}");
        });
    }
}

#[test]
fn a_search_finds_the_planted_groups_around_a_fixed_center() {
    let (values, fixed) = (&planted(), [30.25, 10.25]);
    with_start(values, 2.0, &fixed, |clients, start| {
        let (found, _) = search(clients, start, SEARCH);
        assert_eq!((found.len(), &found[0].center[..]), (GROUPS, &fixed[..]));
        for Cluster { members, .. } in &found {
            let group = |row: u32| row as usize / GROUP_ROWS;
            assert_eq!(members.len(), GROUP_ROWS);
            assert!(members.iter().all(|&row| group(row) == group(members[0])));
        }
    });
}
