//! The schedules, on the scalar partition and on the one that fits get. Costs are summed here, from the raw rows.

use fastrand::Rng;

use super::bisect::{Limit, bisect};
use super::hartigan::{Scans, descend, refine};
use super::lloyd::{Epochs, converge};
use super::{baseline, cut_cells};
use crate::backend::{Clients, Cluster, Clustering, Context, Devices, Partition, ScalarPartition, total_cost};
use crate::objective::{Loss, Objective};
use crate::problem::Lloyd;
use crate::rows::Rows;
use crate::runner::Monitor;

const DIM: usize = 3;
const GROUPS: usize = 12;
const ROWS: usize = 20 * GROUPS;

/// Row `i` lies in group `i % GROUPS`. The groups have width 1, and lie 10 apart along a line.
fn groups() -> Rows<'static> {
    let rng = &mut Rng::with_seed(1);
    let place = |at: usize| if at.is_multiple_of(DIM) { 10.0 * (at / DIM % GROUPS) as f64 } else { 0.0 };
    Rows::new(Vec::from_iter((0..ROWS * DIM).map(|at| place(at) + rng.f64())), DIM)
}

fn with_clients<T>(rows: &Rows, fixed: &[f64], check: impl FnOnce(Clients) -> T) -> T {
    let (monitor, objective) = (&Monitor::silent(), Objective::new(Loss::SQUARED, usize::MAX, 0.0));
    let context = Context { objective, seed: 1, monitor, devices: &Devices::local(monitor) };
    check(Clients { spare_clusters: GROUPS, ..Clients::new(rows, Loss::SQUARED, fixed, context) })
}

/// What the rows cost at the means of their clusters.
fn scatter(rows: &Rows, clusters: &[Cluster]) -> f64 {
    let along = |members: &[u32], axis: usize| {
        let values = members.iter().map(|&row| rows.row(row as usize)[axis]);
        let mean = values.clone().sum::<f64>() / members.len() as f64;
        values.map(|value| (value - mean).powi(2)).sum::<f64>()
    };
    clusters.iter().flat_map(|cluster| (0..rows.dim()).map(|axis| along(&cluster.members, axis))).sum()
}

fn is_planted(clusters: &[Cluster]) -> bool {
    let is_group = |members: &[u32]| members.iter().all(|row| row.abs_diff(members[0]).is_multiple_of(GROUPS as u32));
    clusters.len() == GROUPS && clusters.iter().all(|it| it.members.len() == ROWS / GROUPS && is_group(&it.members))
}

/// A local optimum of single moves: two centers share the first group, and one serves the last two.
fn stuck(clients: &Clients) -> Vec<Cluster> {
    let label =
        |row: usize| if row.is_multiple_of(2 * GROUPS) { GROUPS - 1 } else { (row % GROUPS).min(GROUPS - 2) } as u32;
    clients.confirmed(clients.labelled(&[0.0; GROUPS * DIM], &Vec::from_iter((0..ROWS).map(label))))
}

fn scans(split_merges: usize, neighbors: Option<usize>) -> Scans {
    Scans {
        count: 4,
        neighbors,
        split_merges,
        first_depth: 0.1,
        last_depth: 0.1,
        least_return: 0.0,
        passes: 4,
        temperature: 0.0,
        copies_rows: false,
        codes_rows: false,
        keeps_codes: false,
        follows_clock: false,
    }
}

fn descended(clients: &Clients, partition: &mut dyn Partition, scans: Scans) -> Vec<Cluster> {
    descend(clients, partition, scans, &Vec::new).unwrap();
    partition.take().unwrap().groups(clients)
}

#[test]
fn a_split_merge_step_leaves_a_local_optimum_that_hartigan_passes_cannot() {
    with_clients(&groups(), &[], |clients| {
        let start = stuck(&clients);
        for split_merges in [0, 2] {
            let scans = scans(split_merges, None);
            let scalar = descended(&clients, &mut ScalarPartition::new(clients, &start), scans);
            let usual = descended(&clients, &mut *clients.on_cpu(start[..].into()), scans);
            assert_eq!([is_planted(&scalar), is_planted(&usual)], [split_merges > 0; 2]);
            assert!([scalar, usual].iter().all(|found| scatter(clients.rows, found) <= total_cost(&start)));
        }
    });
}

#[test]
fn refining_among_neighbors_finds_the_groups_and_reports_their_exact_cost() {
    with_clients(&groups(), &[], |clients| {
        let mut found = stuck(&clients).into();
        let has_run = refine(&clients, &mut found, Scans { temperature: 0.5, ..scans(2, Some(4)) });
        assert!(has_run && is_planted(&found));
        assert!((total_cost(&found) / scatter(clients.rows, &found) - 1.0).abs() < 1e-12);
    });
}

#[test]
fn refining_never_moves_a_fixed_center() {
    let fixed = [3.0, 0.0, 0.0];
    with_clients(&groups(), &fixed, |clients| {
        let start = stuck(&clients);
        let mut found = Clustering::from(start.clone());
        refine(&clients, &mut found, scans(2, None));
        assert!(found.len() == GROUPS && found[0].center == fixed && total_cost(&found) < total_cost(&start));
    });
}

#[test]
fn bisecting_stops_at_its_count_or_once_every_cell_is_cheap() {
    with_clients(&groups(), &[], |clients| {
        let whole = [Cluster::rough(&[0.0; DIM], (0..ROWS as u32).collect())];
        // A group costs about 5, and any two cost 1,000.
        for (cost, cells, expected) in [(0.0, 7, 7), (0.0, 50, 50), (20.0, 50, GROUPS)] {
            let limit = Limit { cost, ..Limit::count(cells, 2.0) };
            let mut scalar = ScalarPartition::new(clients, &clients.confirmed(whole.to_vec()));
            bisect(&mut scalar, limit, clients.context.monitor);
            for found in [scalar.take_cells().unwrap(), cut_cells(clients.rows, limit, clients.context.devices)] {
                let clusters = Vec::from_iter((0..found.len()).map(|at| Cluster::rough(&[], found.members(at).into())));
                let held: usize = clusters.iter().map(|cluster| cluster.members.len()).sum();
                assert_eq!((held, cost == 0.0 || found.scatters.iter().all(|&it| it <= cost)), (ROWS, true));
                assert!(if cost == 0.0 { found.len() == expected } else { (expected..cells).contains(&found.len()) });
                let summed = found.scatters.iter().sum::<f64>() / scatter(clients.rows, &clusters);
                assert!((summed - 1.0).abs() < 1e-3, "{summed}");
            }
        }
    });
}

#[test]
fn epochs_of_lloyd_steps_end_where_each_row_is_at_its_nearest_mean() {
    let rng = &mut Rng::with_seed(2);
    let rows = Rows::new(Vec::from_iter((0..500 * DIM).map(|_| rng.f64())), DIM);
    with_clients(&rows, &[], |clients| {
        let start = clients.assigned(&rows.slice(0..9).to_f64());
        let found =
            converge(&clients, start.clone().into(), Epochs { count: 50, steps: 3, least_gain: 0.0, probes: true });
        let gap = |row: u32, to: &Cluster| {
            rows.row(row as usize).iter().zip(&to.center).map(|(a, b)| (a - b) * (a - b)).sum::<f64>()
        };
        let is_nearest = |row, own| found.iter().all(|other| gap(row, own) <= gap(row, other) + 1e-6);
        assert!(found.iter().all(|own| own.members.iter().all(|&row| is_nearest(row, own))));
        assert!(total_cost(&found) < total_cost(&start) && (total_cost(&found) - scatter(&rows, &found)).abs() < 1e-9);
    });
}

#[test]
fn plain_lloyd_steps_end_by_each_of_their_three_rules() {
    with_clients(&Rows::new(vec![0.0, 3.0, 9.0, 21.0, 27.0], 1), &[], |clients| {
        let run = |rules| {
            let mut centers = vec![0.0, 3.0];
            let steps = baseline::converge(&clients, clients.rows, &mut centers, rules);
            (centers, Vec::from_iter(steps.iter().map(|step| step.moved)), steps[0].cost, steps[0].shift)
        };
        // The centers go to 0 and 15, then to 1.5 and 19, then to 4 and 24. The variance is 108.
        assert_eq!(run(Lloyd::new(9).tolerance(0.0)), (vec![4.0, 24.0], vec![5, 1, 1, 0], 936.0, 144.0));
        assert_eq!(run(Lloyd::new(1)).0, [0.0, 15.0]);
        assert_eq!(run(Lloyd::new(9).tolerance(0.2)).0, [1.5, 19.0]);
    });
}
