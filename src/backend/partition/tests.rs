//! One suite for every partition. Means and costs are summed here, from the raw rows.

use fastrand::Rng;

use super::clusters::{Clients, Cluster};
use super::interface::{Cut, Partition, Passes, Scope};
use crate::backend::scalar::ScalarPartition;
use crate::backend::{Context, Devices};
use crate::objective::{Loss, Objective};
use crate::rows::{Rows, SparseOffsets};
use crate::runner::Monitor;

type Make = for<'a> fn(Clients<'a>, Vec<Cluster>) -> Box<dyn Partition + 'a>;

/// An implementation, with what it runs on.
struct Subject<'a> {
    make: Make,
    devices: &'a Devices<'a>,
    is_sparse: bool,
}

impl Subject<'_> {
    /// Gives `check` a partition of the rows into the clusters of `labels`, of which the first have `fixed` centers.
    fn with(&self, rows: &Rows, labels: &[u32], fixed: &[f64], check: impl FnOnce(&mut dyn Partition, &Clients)) {
        self.with_centers(
            rows,
            &rows.slice(0..1 + *labels.iter().max().unwrap() as usize).to_f64(),
            labels,
            fixed,
            check,
        );
    }

    /// With no `labels`, the centers stay where they are given.
    fn with_centers(
        &self,
        rows: &Rows,
        centers: &[f64],
        labels: &[u32],
        fixed: &[f64],
        check: impl FnOnce(&mut dyn Partition, &Clients),
    ) {
        let rows = &if self.is_sparse { rows.view().sparse(rows.len() * rows.dim()) } else { rows.view() };
        let (objective, packed) = (Objective::new(Loss::SQUARED, usize::MAX, 0.0), SparseOffsets::new(rows, true));
        let context = Context { objective, seed: 1, monitor: self.devices.monitor, devices: self.devices };
        let clients =
            Clients { packed: Some(&packed), spare_clusters: 8, ..Clients::new(rows, Loss::SQUARED, fixed, context) };
        let rough = clients.labelled(centers, labels);
        check(&mut *(self.make)(clients, if labels.is_empty() { rough } else { clients.confirmed(rough) }), &clients);
    }
}

fn on_cpu(check: fn(&Subject), make: Make, is_sparse: bool) {
    check(&Subject { make, devices: &Devices::local(&Monitor::silent()), is_sparse });
}

/// The partition is the GPU's own, so a pass that it declines fails the test.
#[cfg(feature = "gpu")]
fn on_gpu(check: fn(&Subject), gpu: Option<crate::backend::Gpu>) {
    let (Some(gpu), monitor) = (gpu, &Monitor::silent()) else { return };
    let make: Make =
        |clients, clusters| Box::new(crate::backend::gpu::GpuPartition::new(clients, Some(&clusters.into())).unwrap());
    check(&Subject { make, devices: &Devices::on(gpu, monitor), is_sparse: false });
}

macro_rules! on_every_partition {
    ($($check:ident),* $(,)?) => {$(
        mod $check {
            use super::*;

            #[test]
            fn scalar() {
                on_cpu($check, |clients, clusters| Box::new(ScalarPartition::new(clients, &clusters)), false);
            }

            #[test]
            fn simd() {
                on_cpu($check, |clients, clusters| clients.on_cpu(clusters.into()), false);
            }

            #[test]
            fn sparse() {
                on_cpu($check, |clients, clusters| clients.on_cpu(clusters.into()), true);
            }

            #[cfg(feature = "gpu")]
            #[test]
            fn gpu() {
                on_gpu($check, crate::backend::for_test());
            }

            #[cfg(feature = "gpu")]
            #[test]
            fn gpu_with_pages_that_stream() {
                on_gpu($check, crate::backend::Gpu::private(170, 20_000));
            }
        }
    )*};
}

on_every_partition!(
    a_lloyd_step_follows_the_lists,
    more_lloyd_steps_cost_less,
    steps_among_all_centers_refill_idle_ones,
    cold_hartigan_passes_never_raise_the_cost_and_leave_no_move_that_pays,
    a_scan_of_settled_rows_is_the_last,
    linked_lists_reach_two_links_far_and_later_scans_further,
    splits_cross_the_long_axis_and_merges_take_the_cheapest_pairs,
    bisecting_parts_groups,
);

/// Weighted rows with gaps of about 1 around `place(row, axis)`, at an offset that `f32` could not hold.
fn draw(seed: u64, rows: usize, dim: usize, place: impl Fn(usize, usize) -> f64) -> Rows<'static> {
    let rng = &mut Rng::with_seed(seed);
    let values = Vec::from_iter((0..rows * dim).map(|at| 1e9 + place(at / dim, at % dim) + rng.f64()));
    Rows::new(values, dim).with_weights((0..rows).map(|_| 1e20 * (0.5 + rng.f64())).collect())
}

fn in_turn(rows: usize, k: usize) -> Vec<u32> {
    (0..rows).map(|row| (row % k) as u32).collect()
}

fn squared(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}

/// Ends a partition, which must hold each row once.
fn labels(partition: &mut dyn Partition, clients: &Clients) -> Vec<u32> {
    let (count, clusters) = (partition.len(), partition.take().unwrap().groups(clients));
    assert_eq!(count, clusters.len());
    let mut pairs =
        Vec::from_iter(clusters.iter().zip(0..).flat_map(|(it, at)| it.members.iter().map(move |&row| (row, at))));
    pairs.sort_unstable();
    assert!(pairs.iter().zip(0..).all(|(pair, row)| pair.0 == row));
    pairs.into_iter().map(|pair| pair.1).collect()
}

/// The center and the mass of each cluster, and the cost of all.
struct Truth {
    centers: Vec<Vec<f64>>,
    masses: Vec<f64>,
    cost: f64,
}

fn truth(rows: &Rows, labels: &[u32], fixed: &[f64]) -> Truth {
    let (k, dim, origin) = (1 + *labels.iter().max().unwrap() as usize, rows.dim(), rows.row(0));
    let (mut centers, mut masses) = (vec![origin.clone(); k], vec![0.0; k]);
    labels.iter().enumerate().for_each(|(row, &label)| masses[label as usize] += rows.weight(row));
    let mut pulls = vec![vec![0.0; dim]; k];
    for (row, &label) in labels.iter().enumerate() {
        let share = rows.weight(row) / masses[label as usize];
        (0..dim).for_each(|axis| pulls[label as usize][axis] += share * (rows.row(row)[axis] - origin[axis]));
    }
    centers.iter_mut().flatten().zip(pulls.concat()).for_each(|(center, pull)| *center += pull);
    centers.iter_mut().zip(fixed.chunks(dim)).for_each(|(center, fixed)| *center = fixed.to_vec());
    let paid = |(row, &label): (usize, &u32)| rows.weight(row) * squared(&rows.row(row), &centers[label as usize]);
    Truth { cost: labels.iter().enumerate().map(paid).sum(), centers, masses }
}

#[track_caller]
fn assert_near(found: &[f64], truth: &[f64], tolerance: f64) {
    assert_eq!(found.len(), truth.len());
    found
        .iter()
        .zip(truth)
        .for_each(|(found, truth)| assert!((found - truth).abs() <= tolerance, "{found} against {truth}"));
}

/// Cold passes.
fn passes(scan: Option<Scope<'_>>, numbers: std::ops::Range<usize>) -> Passes<'_> {
    Passes { scan, may_settle: false, numbers, temperature: &|_| 0.0 }
}

fn a_lloyd_step_follows_the_lists(subject: &Subject) {
    for dim in [2, 37] {
        let (rows, start) = (&draw(2, 600, dim, |_, _| 0.0), &in_turn(600, 5));
        let (fixed, lists) = (&rows.row(0), [vec![0, 1], vec![1, 4, 0], vec![2], vec![3, 2], vec![4]]);
        subject.with(rows, start, fixed, |partition, clients| {
            let moved = partition.lloyd(Scope::Neighbors(&lists), 1).unwrap().rows;
            let (stepped, centers) = (labels(partition, clients), truth(rows, start, fixed).centers);
            for (row, label) in stepped.iter().enumerate() {
                let (list, to) = (&lists[row % 5], |center: u32| squared(&rows.row(row), &centers[center as usize]));
                assert!(list.contains(label) && list.iter().all(|&other| to(other) > to(*label) - 1e-4));
            }
            assert_eq!((moved > 50, moved), (true, stepped.iter().zip(start).filter(|(new, old)| new != old).count()));
        });
    }
}

fn more_lloyd_steps_cost_less(subject: &Subject) {
    let (rows, start) = (&draw(3, 600, 3, |_, _| 0.0), &in_turn(600, 6));
    let (fixed, lists) =
        (&rows.row(0), Vec::from_iter((0..6).map(|own| Vec::from_iter((own..own + 6).map(|at| at % 6)))));
    let mut costs = vec![truth(rows, start, fixed).cost];
    for steps in [1, 40] {
        subject.with(rows, start, fixed, |partition, clients| {
            partition.lloyd(Scope::Neighbors(&lists), steps).unwrap();
            assert_near(&partition.centers().unwrap()[..3], fixed, 1e-6);
            costs.push(truth(rows, &labels(partition, clients), fixed).cost);
        });
    }
    assert!(costs[1] < 0.9 * costs[0] && costs[2] < 0.95 * costs[1], "{costs:?}");
}

fn steps_among_all_centers_refill_idle_ones(subject: &Subject) {
    // Row 7 lies apart, and the last center further still, on the other side.
    let rows = &draw(4, 400, 5, |row, _| if row == 7 { 9.0 } else { 0.0 });
    let mut centers = [rows.slice(0..3).to_f64(), vec![1e9 - 50.0; 5]].concat();
    subject.with_centers(rows, &centers.clone(), &[], &[], |partition, clients| {
        let mut last = vec![u32::MAX; 400];
        for step in 0..4 {
            let nearest = |row: usize| {
                let measured = centers.chunks(5).map(|center| squared(&rows.row(row), center)).zip(0..);
                measured.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap()
            };
            let (paid, mut expected): (Vec<f64>, Vec<u32>) = (0..400).map(nearest).unzip();
            assert_eq!(std::mem::replace(&mut expected[7], 3) == 3, step > 0);
            let (moved, cost) =
                (partition.lloyd(Scope::All, 1).unwrap(), (0..400).map(|row| rows.weight(row) * paid[row]).sum());
            assert_near(&[moved.cost.unwrap()], &[cost], 1e-4 * cost);
            assert_eq!(moved.rows, expected.iter().zip(&last).filter(|(new, old)| new != old).count());
            (centers, last) = (truth(rows, &expected, &[]).centers.concat(), expected);
            assert_near(&partition.centers().unwrap(), &centers, 1e-4);
        }
        assert_eq!(labels(partition, clients), last);
    });
}

fn cold_hartigan_passes_never_raise_the_cost_and_leave_no_move_that_pays(subject: &Subject) {
    // In clusters of two or three rows, moves that are made together get in each other's way most.
    for (n, dim, k) in [(200, 2, 80), (240, 37, 6)] {
        let rows = &draw(3, n, dim, |_, _| 0.0);
        let (fixed, mut reached) = (&rows.slice(0..2).to_f64(), in_turn(n, k));
        let lists =
            Vec::from_iter((0..k as u32).map(|own| Vec::from_iter((own..own + k as u32).map(|at| at % k as u32))));
        for call in 0..6 {
            let before = truth(rows, &reached, fixed).cost;
            subject.with(rows, &reached.clone(), fixed, |partition, clients| {
                let among = if call % 2 == 0 { Scope::All } else { Scope::Neighbors(&lists) };
                assert!(partition.hartigan(&passes(Some(among), 16 * call..17 * call + 1)).unwrap());
                assert!(partition.hartigan(&passes(None, 16 * call + 8..17 * call + 9)).unwrap());
                let centers = partition.centers().unwrap();
                reached = labels(partition, clients);
                let now = truth(rows, &reached, fixed);
                assert_near(&centers, &now.centers.concat(), 1e-4);
                assert!(now.cost <= before * (1.0 + 1e-5) && (2..k as u32).all(|label| reached.contains(&label)));
            });
        }
        let Truth { centers, masses, .. } = truth(rows, &reached, fixed);
        let pays = |&row: &usize| {
            let change = |cluster: usize, weight: f64| {
                let factor = if cluster < 2 { 1.0 } else { masses[cluster] / (masses[cluster] + weight) };
                factor * squared(&rows.row(row), &centers[cluster])
            };
            let (own, weight) = (reached[row] as usize, rows.weight(row));
            weight < 0.99 * masses[own]
                && (0..k).any(|other| other != own && change(other, weight) < change(own, -weight))
        };
        let left = (0..n).filter(pays).count();
        assert!(left <= n / 50, "{left} of {n} rows would gain");
    }
}

#[test]
fn codes_give_the_same_moves_kept_or_not_and_as_good_as_plain_rows() {
    let (rows, start, monitor) = (&draw(8, 9000, 37, |_, _| 0.0), &in_turn(9000, 40), &Monitor::silent());
    let (fixed, devices) = (&rows.row(0), &Devices::local(monitor));
    let makers: [Make; 3] = [
        |clients, clusters| clients.on_cpu(clusters.into()),
        |clients, clusters| Clients { codes_rows: true, ..clients }.on_cpu(clusters.into()),
        |clients, clusters| Clients { codes_rows: true, keeps_codes: true, ..clients }.on_cpu(clusters.into()),
    ];
    let [plain, made, kept] = makers.map(|make| {
        let mut found = Vec::new();
        Subject { make, devices, is_sparse: false }.with(rows, start, fixed, |partition, clients| {
            for scan in 0..4 {
                partition.price_splits(Cut::Best { round: scan as u32 }).unwrap();
                partition.split(&[3, 9]);
                partition.hartigan(&passes(Some(Scope::All), 5 * scan..5 * scan + 5)).unwrap();
                partition.merge(&[3, 9]).unwrap();
            }
            let centers = partition.centers().unwrap();
            found = labels(partition, clients);
            assert_near(&centers, &truth(rows, &found, fixed).centers.concat(), 2e-3);
        });
        found
    });
    assert!(made == kept && made != plain);
    let [before, plain, coded] = [start, &plain, &kept].map(|labels| truth(rows, labels, fixed).cost);
    assert!(before - coded > 0.97 * (before - plain), "{coded} against {plain}, from {before}");
}

fn a_scan_of_settled_rows_is_the_last(subject: &Subject) {
    let (rows, start) =
        (&draw(5, 300, 4, |row, axis| if axis == 0 { 5.0 * (row % 10) as f64 } else { 0.0 }), &in_turn(300, 10));
    subject.with(rows, start, &[], |partition, clients| {
        assert!(!partition.hartigan(&Passes { may_settle: true, ..passes(Some(Scope::All), 0..1) }).unwrap());
        assert_eq!(&labels(partition, clients), start);
    });
}

fn linked_lists_reach_two_links_far_and_later_scans_further(subject: &Subject) {
    // Groups at even gaps along a line. The last has the 24 before it for its nearest, and each other 12 on either
    // side.
    const K: usize = 80;
    let rows = &draw(5, 30 * K, 4, |row, axis| if axis == 0 { 4.0 * (row % K) as f64 } else { 0.0 });
    let nearest = &|| {
        let around = |own: u32| {
            let mut others = Vec::from_iter((0..K as u32).filter(|&other| other != own));
            others.sort_by_key(|other| other.abs_diff(own));
            others[..24].to_vec()
        };
        (0..K as u32).map(around).collect()
    };
    // Where a light row of some group gets to from the last cluster, in some scans with lists of one length.
    let reached = |stray: usize, scans: usize, length: usize| {
        let rows = &rows.view().with_weights((0..30 * K).map(|row| if row == stray { 1e-6 } else { 1.0 }).collect());
        let mut found = in_turn(30 * K, K);
        found[stray] = K as u32 - 1;
        subject.with(rows, &found.clone(), &[], |partition, clients| {
            for scan in 0..scans {
                partition.hartigan(&passes(Some(Scope::Linked { nearest, length }), scan..scan + 1)).unwrap();
            }
            found = labels(partition, clients);
        });
        found[stray]
    };
    assert_eq!([reached(45, 1, 60), reached(38, 1, 60), reached(38, 2, 60)], [45, 43, 38]);
    assert!(reached(45, 1, 6) > 70);
}

fn splits_cross_the_long_axis_and_merges_take_the_cheapest_pairs(subject: &Subject) {
    for dim in [4, 50] {
        // Cluster 1 is two groups 40 apart on axis 1, and cluster 2 is two that are 20 apart on axis 2. So is the
        // fixed cluster 0, on axis 0. Clusters 3 and 4 share one group.
        let place = |row: usize, axis: usize| match (row % 5, (row / 5).is_multiple_of(3)) {
            (cluster, _) if axis == 3 => 100.0 * cluster.min(3) as f64,
            (cluster @ 0..3, true) if axis == cluster => [60.0, 40.0, 20.0][cluster],
            _ => 0.0,
        };
        let (rows, start) = (&draw(6, 450, dim, place), &in_turn(450, 5));
        let fixed = &rows.row(5);
        subject.with(rows, start, fixed, |partition, clients| {
            let gains = partition.price_splits(Cut::Best { round: 0 }).unwrap();
            assert!(
                gains[0] == 0.0 && (3.5..4.5).contains(&(gains[1] / gains[2])) && gains[3] < 0.01 * gains[2],
                "{gains:?}"
            );
            partition.split(&[2, 1]);
            // A pass finds the candidates, which name the partners. Clusters 3 and 4 may trade rows in it.
            partition.hartigan(&passes(Some(Scope::All), 0..1)).unwrap();
            let merged = partition.merge(&[2, 1]).unwrap();
            assert_eq!((&merged.heirs[..], partition.len()), (&[0, 1, 2, 3, 3, 2, 4][..], 5));
            assert!((0.99..1.02).contains(&(merged.cost / gains[2])), "{} against {}", merged.cost, gains[2]);
            let (centers, found) = (partition.centers().unwrap(), labels(partition, clients));
            assert_near(&centers, &truth(rows, &found, fixed).centers.concat(), 1e-3);
            let expected = |row: usize| match row % 5 {
                1 => found[if (row / 5).is_multiple_of(3) { 1 } else { 6 }],
                cluster => cluster.min(3) as u32,
            };
            assert_eq!((found[1] + found[6], &found), (1 + 4, &Vec::from_iter((0..450).map(expected))));
        });
    }
}

fn bisecting_parts_groups(subject: &Subject) {
    for dim in [3, 50] {
        let place = |row: usize, axis: usize| match axis {
            0 => 200.0 * (row % 2) as f64,
            1 => [30.0, 10.0][row % 2] * (row / 2 % 2) as f64,
            _ => 0.0,
        };
        let rows = &draw(7, 400, dim, place);
        subject.with(rows, &[0; 400], &[], |partition, clients| {
            assert!(partition.price_splits(Cut::Bisect).unwrap()[0] > 0.0);
            partition.split(&[0]);
            let mut prices = partition.price_splits(Cut::Bisect).unwrap();
            prices.sort_by(f64::total_cmp);
            assert!((7.0..10.0).contains(&(prices[1] / prices[0])), "{prices:?}");
            partition.split(&[0, 1]);
            let found = if subject.is_sparse {
                labels(partition, clients)
            } else {
                let (cells, mut found) = (partition.take_cells().unwrap(), vec![0; 400]);
                (0..cells.len())
                    .for_each(|cell| cells.members(cell).iter().for_each(|&row| found[row as usize] = cell as u32));
                let Truth { centers, masses, cost } = truth(rows, &found, &[]);
                assert_near(&cells.means.to_f64(), &centers.concat(), 1e-5);
                assert_near(cells.means.weights().unwrap(), &masses, 1e9);
                assert_near(&[cells.scatters.iter().sum()], &[cost], 1e-3 * cost);
                found
            };
            assert!(
                (0..400).all(|row| found[row] == found[row % 4]) && (0..4).all(|label| found[..4].contains(&label))
            );
        });
    }
}
