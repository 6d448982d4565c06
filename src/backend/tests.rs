//! One suite for every backend. Each check runs on the scalar twin, the SIMD kernels and the shaders.

use std::fmt::Debug;
use std::time::Duration;

use fastrand::Rng;

use super::blocks::{Block, CANDIDATE_GROUP, CANDIDATES, Candidates, MAX_PLACES, Query};
use super::operations::{Backend, FreeSwaps, SiteSwaps};
use super::regions::SwapRegion;
use super::scalar::{ScalarBackend, repair_region};
use super::simd::{HeldOnCpu, SimdBackend};
use super::tables::{CostTable, Hold, Kick, Neighborhood, PartialSet, SiteRegion, Table};
use super::targets::Targets;
use crate::rows::{Frame, Map, Rows};
use crate::runner::Monitor;

macro_rules! on_every_backend {
    ($($check:ident),*) => {$(
        mod $check {
            use super::*;

            #[test]
            fn scalar() {
                let monitor = &Monitor::silent();
                $check(ScalarBackend(monitor), monitor);
            }

            #[test]
            fn simd() {
                let monitor = &Monitor::silent();
                $check(SimdBackend(monitor), monitor);
            }

            #[cfg(feature = "gpu")]
            #[test]
            fn gpu() {
                let (Some(gpu), monitor) = (&crate::backend::for_test(), &Monitor::silent()) else { return };
                $check(crate::backend::gpu::GpuBackend { gpu, monitor }, monitor);
            }

            #[cfg(feature = "gpu")]
            #[test]
            fn gpu_with_pages_that_stream() {
                let (Some(gpu), monitor) = (&crate::backend::Gpu::private(130, 9000), &Monitor::silent()) else { return };
                $check(crate::backend::gpu::GpuBackend { gpu, monitor }, monitor);
            }
        }
    )*};
}

on_every_backend!(ranks, labels, projects, repairs_free_centers, repairs_sites, completes);

/// Gaps of about 1 at an offset that `f32` could not hold.
fn draw(rng: &mut Rng, rows: usize, dim: usize) -> Vec<f64> {
    (0..rows * dim).map(|_| 1e9 + rng.f64()).collect()
}

fn squared(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}

#[track_caller]
fn assert_near(found: f64, truth: f64, tolerance: f64) {
    assert!((found - truth).abs() <= tolerance, "{found} against {truth}");
}

/// The multiply-adds on all devices since the last call.
fn counted(monitor: &Monitor) -> usize {
    monitor.meter.record().gpu_work.working += Duration::from_secs(1);
    monitor.meter.take_counts("test", Duration::from_secs(2)).map(|stage| stage.multiply_adds() as usize).sum()
}

fn ranks<B: Backend<Error: Debug>>(backend: B, monitor: &Monitor) {
    let rng = &mut Rng::with_seed(1);
    // The last case needs several dispatches to stay within a shader's limit on loops.
    for (dim, k, places) in
        [(1, 3, 1), (2, 40, CANDIDATES), (3, 600, MAX_PLACES), (37, 4, 9), (700, 150, 2), (1, 1900, 7)]
    {
        let (rows, centers) = (Rows::new(draw(rng, 300, dim), dim), Rows::new(draw(rng, k, dim), dim));
        let (mut order, mut all): (Vec<u32>, Vec<u32>) = ((0..300).collect(), (0..k as u32).collect());
        rng.shuffle(&mut order);
        rng.shuffle(&mut all);
        let block = |(members, unit): (_, f64)| Block { members, frame: Frame::new(&centers.row(0), unit) };
        let blocks = [(&order[..1], 1.0), (&order[1..9], 4.0), (&order[9..], 0.25)].map(block);
        let lists = [&all[..2], &[], &all];
        let once =
            backend.nearest(Query { rows: &rows, blocks: &blocks, centers: &centers, lists: &lists, places }).unwrap();
        assert_eq!(counted(monitor), (2 + 291 * k) * dim);
        let held = HeldOnCpu::new(&rows, &blocks, monitor).nearest(&centers, &lists, places);
        assert_eq!(counted(monitor), (2 + 291 * k) * dim);
        for ((block, list), ranking) in blocks.iter().zip(lists).cycle().zip(once.iter().chain(&held)) {
            for (at, &row) in block.members.iter().enumerate() {
                let to = |&center: &u32| {
                    squared(&rows.row(row as usize), &centers.row(center as usize)) * block.frame.zoom.powi(2)
                };
                let mut truth: Vec<f64> = list.iter().map(to).collect();
                truth.sort_by(f64::total_cmp);
                assert_eq!(ranking.of_row(at).len(), places.min(list.len()));
                for (&(found, position), truth) in ranking.of_row(at).iter().zip(truth) {
                    assert_near(found.into(), truth, 1e-5 + 1e-4 * truth);
                    assert_near(to(&list[position as usize]), truth, 1e-5 + 1e-4 * truth);
                }
            }
        }
    }
}

#[test]
fn the_cpu_measures_rows_against_their_own_candidates() {
    let (rng, monitor) = (&mut Rng::with_seed(2), &Monitor::silent());
    for dim in [1, 8, 37] {
        let [rows, centers] = [200, 7].map(|count| (0..count * dim).map(|_| rng.f32()).collect::<Vec<_>>());
        let list = |row: u32| Candidates {
            row: 199 - row,
            centers: [0; CANDIDATES].map(|_| rng.u32(..7)),
            in_full: row < 100,
        };
        let lists: Vec<_> = (0..150).map(list).collect();
        let stored = Rows::new(&rows[..], dim);
        let offsets = crate::rows::Offsets::new(&stored, Frame::new(&vec![0.0; dim], 1.0), false);
        let found = SimdBackend(monitor).measure(&offsets, &centers, &lists, |list, squared| (list.row, *squared));
        assert_eq!((found.len(), counted(monitor)), (150, 250 * CANDIDATE_GROUP * dim));
        for (list, (row, distances)) in lists.iter().zip(found) {
            assert_eq!(row, list.row);
            for (place, (center, found)) in list.centers.into_iter().zip(distances).enumerate() {
                let truth = squared(
                    &Rows::new(&rows[..], dim).row(row as usize),
                    &Rows::new(&centers[..], dim).row(center as usize),
                );
                assert_near(
                    found.into(),
                    if list.in_full || place < CANDIDATE_GROUP { truth } else { f32::MAX.into() },
                    1e-5 * truth,
                );
            }
        }
    }
}

fn labels<B: Backend<Error: Debug>>(backend: B, monitor: &Monitor) {
    let rng = &mut Rng::with_seed(3);
    for (dim, k, map) in [
        (1, 1, None),
        (2, 300, None),
        (7, 300, None),
        (40, 70, None),
        (2, 30, Some(Map::Globe(1.0))),
        (9, 9, Some(Map::Length(1.0))),
    ] {
        // Whole numbers make many ties.
        let mut whole = |count: usize| {
            Rows::new((0..count * dim).map(|_| f32::from(rng.u8(1..9))).collect::<Vec<_>>(), dim).mapped(map.clone())
        };
        let (rows, centers) = (whole(2500), whole(k).to_f64());
        let [mut found, mut truth] = [(); 2].map(|()| (vec![0; 2500], vec![0.0; 2500]));
        let targets = || Targets::new(&centers, None);
        let kept = targets();
        for range in [0..0, 0..1031, 1031..2500] {
            backend.label(&rows, range.clone(), &kept, (&mut found.0[range.clone()], &mut found.1[range])).unwrap();
        }
        assert!(counted(monitor) >= 2500 * if dim > 6 { centers.len() } else { dim });
        let Ok(()) = ScalarBackend(&Monitor::silent()).label(&rows, 0..2500, &targets(), (&mut truth.0, &mut truth.1));
        assert_eq!(found, truth);
        for (row, (&label, &distance)) in found.0.iter().zip(&found.1).enumerate() {
            let all: Vec<f64> = centers.chunks(rows.dim()).map(|center| squared(&rows.row(row), center)).collect();
            assert_near(all[label as usize], distance, 1e-12);
            assert!(all.iter().all(|&other| other >= distance - 1e-12));
        }
    }
}

fn projects<B: Backend<Error: Debug>>(backend: B, _: &Monitor) {
    let rng = &mut Rng::with_seed(5);
    for (dim, count) in [(1, 1), (7, 32), (45, 70)] {
        let (rows, axes) =
            (Rows::new(draw(rng, 400, dim), dim), Vec::from_iter((0..count * dim).map(|_| rng.f64() - 0.5)));
        let (projected, origin) = backend.project(&rows, &axes, &rows.row(3)).unwrap().unwrap();
        assert_eq!((projected.len(), projected.dim()), (400, count));
        for (at, found) in projected.to_f64().into_iter().enumerate() {
            let (row, axis) = (rows.row(at / count), &axes[at % count * dim..]);
            assert_near(found, (0..dim).map(|column| (row[column] - origin[column]) * axis[column]).sum(), 1e-5);
        }
    }
}

#[test]
fn the_cpu_totals_the_clusters_of_rows_that_it_holds() {
    let (rng, monitor) = (&mut Rng::with_seed(4), &Monitor::silent());
    for dim in [1, 2, 3, 20] {
        let rows =
            Rows::new(draw(rng, 3000, dim), dim).with_weights((0..3000).map(|_| 1e20 * (0.5 + rng.f64())).collect());
        let order: Vec<u32> = (0..3000).collect();
        let blocks =
            [&order[..2900], &order[2900..]].map(|members| Block { members, frame: Frame::new(&rows.row(0), 9.0) });
        let lists = [&[1, 3, 4][..], &[2, 0, 1]];
        let (mut held, mut last) = (HeldOnCpu::new(&rows, &blocks, monitor), vec![0; 3000]);
        for far in [0.0, 100.0, 0.0] {
            let mut centers = draw(rng, 5, dim);
            centers[4 * dim] += far;
            let (found, labels) = (held.sums(&centers, &lists), [held.labels(0), held.labels(1)].concat());
            let (mut pulls, mut masses, mut costs) = (vec![0.0; 5 * dim], [0.0; 5], [0.0; 5]);
            for (row, &label) in labels.iter().enumerate() {
                let (list, point, weight) = (lists[row / 2900], rows.row(row), rows.weight(row));
                let to = |center: u32| squared(&point, &centers[center as usize * dim..]);
                let own = list[usize::from(label)];
                assert!(list.iter().all(|&other| to(other) > to(own) - 1e-3), "row {row} has a nearer center");
                masses[own as usize] += weight;
                costs[own as usize] += weight * to(own);
                (own as usize * dim..).zip(&point).for_each(|(at, value)| pulls[at] += weight * (value - centers[at]));
            }
            let found_totals = found.pulls.iter().chain(&found.masses).chain(&found.costs);
            found_totals
                .zip(pulls.iter().chain(&masses).chain(&costs))
                .for_each(|(&found, &truth)| assert_near(found, truth, 3e18));
            assert_eq!(found.moved, labels.iter().zip(&last).filter(|(new, old)| new != old).count());
            last = labels;
        }
    }
}

fn repairs_free_centers<B: Backend<Error: Debug>>(backend: B, _: &Monitor) {
    let rng = &mut Rng::with_seed(2);
    // The last case needs many dispatches to stay within a shader's limit on loops.
    for (n, dim, power) in [(300, 2, 2.0), (90, 1, 1.0), (700, 3, 1.5), (200, 5, 3.0), (1500, 300, 2.0)] {
        // Gaps of about 1 beside an offset and an outlier that f32 could not hold.
        let mut values: Vec<f64> = (0..n * dim).map(|at| 1e12 + (at / dim % 5) as f64 + rng.f64()).collect();
        values.extend(vec![0.0; dim]);
        let rows = Rows::new(values, dim).with_weights((0..=n).map(|_| 1e9 * (0.5 + rng.f64())).collect());
        let (frame, members) = (Frame::new(&rows.row(0), dim as f64), (0..n as u32).collect::<Vec<_>>());
        let region = |case: usize| {
            let (pinned, closing, bar) = [(0, None, 1e30), (0b110000, Some(1), 1e30), (0, Some(0), -1e3)][case];
            let centers = (0..6).flat_map(|row| frame.local(&rows.row(row)).collect::<Vec<_>>()).collect();
            let (clusters, frame, weight_factor, max_weight) =
                (vec![&members[..]], frame.clone(), 1e-8 / n as f64, 12.0 / n as f64);
            let region = SwapRegion {
                rows: &rows,
                power,
                clusters,
                frame,
                centers,
                pinned,
                closing,
                weight_factor,
                max_weight,
                before: 0.0,
                bar,
                sweeps: false,
            };
            // The region begins as one cluster, with the best center for it.
            let alone = SwapRegion {
                centers: vec![0.0; dim],
                pinned: 0,
                closing: None,
                frame: region.frame.clone(),
                clusters: region.clusters.clone(),
                ..region
            };
            SwapRegion { before: repair_region(&alone).0, ..region }
        };
        let priced = backend.repair_free(&FreeSwaps {
            count: 4,
            propose: &|case| (case < 3).then(|| (region(case), ())),
            confirm: &|region, (), found| {
                let (truth, _, centers) = repair_region(region);
                // After a shader, the host takes as many steps again.
                let again = SwapRegion { centers, frame: frame.clone(), clusters: region.clusters.clone(), ..*region };
                let least = repair_region(&again).0;
                assert!(
                    (0.999 * least..1.001 * truth).contains(&found.cost),
                    "{} against {truth} for d={dim}, p={power}",
                    found.cost
                );
                let partition = found.partition.filter(|_| region.bar > 0.0)?;
                let stays = partition
                    .centers
                    .iter()
                    .zip(&region.centers)
                    .skip(4 * dim)
                    .all(|(&after, &before)| after as f32 == before as f32);
                assert_eq!(stays, region.pinned != 0);
                let counts: Vec<u32> = (0..6)
                    .map(|at| partition.labels[..n].iter().filter(|&&label| label == at).count() as u32)
                    .collect();
                assert_eq!(partition.counts, counts);
                Some(region.closing.map(|at| counts[at]))
            },
        });
        assert_eq!(priced.unwrap(), [Some(None), Some(Some(0)), None]);
    }
}

struct Kicked(Table, Vec<Kick>);

impl SiteRegion for Kicked {
    fn parts(&mut self) -> (&Table, &mut [Kick]) {
        (&self.0, &mut self.1)
    }
}

fn repairs_sites<B: Backend<Error: Debug>>(backend: B, monitor: &Monitor) {
    let propose = |case: usize| {
        let (clients, sites) = [(40, 7), (90, 32), (61, 70), (270, 300)][case];
        let (mut rng, mut table) = (Rng::with_seed(case as u64), Table::default());
        table.reset(clients, sites, 4.0);
        table.costs.chunks_mut(table.width).for_each(|row| row[..sites].fill_with(|| 4.0 * rng.f32() / clients as f32));
        let kick = |count: usize| {
            let mut open: Vec<u32> = (0..sites as u32).collect();
            rng.shuffle(&mut open);
            open.truncate(count);
            Kick {
                open,
                holds: (0..count)
                    .map(|_| [Hold::Free, Hold::Free, Hold::AtFirst, Hold::Always][rng.usize(..4)])
                    .collect(),
            }
        };
        Some(Kicked(table, [1, 5, 4, 6, 2, 5].map(kick).into()))
    };
    let confirm = |Kicked(table, kicks): Kicked, costs: Vec<f32>| {
        let paid = |row: &[f32], kick: &Kick| {
            f64::from(kick.open.iter().map(|&site| row[site as usize]).fold(f32::MAX, f32::min))
        };
        for (kick, cost) in kicks.iter().zip(costs) {
            assert_near(cost.into(), table.costs.chunks(table.width).map(|row| paid(row, kick)).sum(), 1e-5);
        }
        kicks.into_iter().map(|kick| kick.open).collect()
    };
    let swaps = &SiteSwaps { count: 4, propose: &propose, confirm: &confirm };
    let Ok(truth) = ScalarBackend(monitor).repair_sites(swaps);
    assert_eq!(backend.repair_sites(swaps).unwrap(), truth);
}

fn completes<B: Backend<Error: Debug>>(backend: B, monitor: &Monitor) {
    let rng = &mut Rng::with_seed(6);
    let costs = CostTable { values: (0..300 * 310).map(|_| 1e40 * rng.f64()).collect(), clients: 300 };
    let closed: Vec<u32> = (3..310).collect();
    let around = Neighborhood::new(&costs, &closed, 3e42);
    for (open, last_from) in [(&[0, 1, 2][..], None), (&[0, 2], Some(0)), (&[1, 7], Some(290)), (&[], Some(5))] {
        let with = |last: Option<u32>| {
            let paid = |client: usize| {
                open.iter()
                    .chain(&last)
                    .map(|&site| costs.values[site as usize * 300 + client])
                    .fold(f64::MAX, f64::min)
            };
            ((0..300).map(paid).sum::<f64>(), last)
        };
        let best_from = |from: usize| {
            closed[from..].iter().map(|&last| with(Some(last))).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap()
        };
        let truth = last_from.map_or_else(|| with(None), best_from);
        let sets =
            [1.0 + 1e-12, 0.99].map(|share| PartialSet { open: open.to_vec(), last_from, limit: share * truth.0 });
        let priced = backend.complete(&around, &sets).unwrap();
        let (service, last) = priced[0].unwrap();
        assert_near(service, truth.0, 1e-12 * truth.0);
        assert_eq!(last, truth.1);
        assert_eq!(priced[1], priced[0].filter(|_| monitor.meter.record().swaps.tried_on_gpu() == 0));
    }
}
